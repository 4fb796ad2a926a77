"""Finding the arrays in source code.

No language's declarations are known here. An array is whatever stands behind an `=` and is mostly numbers in brackets.
All before it is skipped, but for its name and its sizes. What is done to the array is never skipped.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from verifier.graph.formats.lines import LineError, blanked
from verifier.support.abandon import check_abandoned
from verifier.support.errors import InputError, option

# Where a value starts: after an assignment, after `return`, or after the name in C++'s `vector<int> h{`.
_VALUE_START = re.compile(
    r"=>|(?<![=!<>])=(?!=)|<=(?=\s{0,99}+['({])|<-(?=\s)|\breturn\b"
    r"|>[ \t]{0,9}+\w{1,99}+(?=\s{0,99}+\(?\{)"
    r"|(?<=[^\W\d])(?=[ \t]{0,9}+\{\s{0,99}+\{)|\w\[\w{0,40}+\](?=[ \t]{0,9}+\{)"
)
_TOKEN = re.compile(
    r"(?P<numbers>\d[\w.']*+(?:[ \t]++-?\d[\w.']*+)*+)"
    r"|(?P<neutral>(?:Some|None|null|nan|NaN)\b|dtype\s*+=|[^\W\d]\w*+[ \t]*+(?::|=(?=[ \t]*+-?\d++\s*+[,})]))(?![:=]))"
    r"|(?P<word>[^\W\d]\w*+)|(?P<template><(?:[\w\s:,]|<(?:[\w\s:,]|<[\w\s:,]*+>)*+>)*+>)|(?P<sign>[][(){};,\n=])"
)
# An expression goes on over a line end if the next line starts with an operator.
_GOES_ON = re.compile(r"\s{0,200}+(?:\.[^\W\d]|[+*@]|-[ \t]*+\w++[ \t]*+(?:;|\Z)|\{)")
_TYPE = r"(?:[^\W\d]\w{0,60}+(?:\.|::)){0,6}+([^\W\d]\w{0,60}+)"
_TEMPLATE = r"<(?:[\w\s:,]|<(?:[\w\s:,]|<[\w\s:,]*+>)*+>){0,300}+>"
_SIZES = r"(?:\[[\w ,]{0,40}+\]){1,4}+"
_CALL = re.compile(
    rf"(?<![\w.:]){_TYPE}((?:::)?[ \t]?{_TEMPLATE}(?:::(?:from|new))?|!)?(?=\s{{0,99}}+(?:[({{]|'\{{)|\[)"
)
_MAKES_AN_ARRAY = re.compile(
    r"(?i:.*(array|vec|vector|matrix|list|tensor|tuple|seq|slice)(of)?\d?d?|mat|arr\d|sparse|logical|double|single"
    r"|u?int\d*|c[so][rco]_\w+|from|of|new)|[A-Z]\w*"
)
_CHANGES_AN_ARRAY = re.compile(r"(?i:.*(transp|revers|flip|rot|shape|roll|shift$|sort|repmat).*)|T")
# What languages put around an array without changing its entries.
_WRAPPING = re.compile(
    rf"\bnew[ \t]{{1,9}}+[\w.]{{1,60}}+[ \t]?(?:{_TEMPLATE}|{_SIZES})?+"
    rf"|(?:\[\w{{0,40}}+\]){{1,4}}+[\w.]{{1,60}}+(?=\{{)"
    rf"|\([\w \t]{{1,60}}+{_SIZES}\)(?=\s{{0,99}}+\{{)|(?:\b\w{{1,60}}+)?'(?=\{{)|&(?=[\[(])"
    r"|,\s{0,99}+(?:dtype\s{0,9}+=\s{0,9}+[\w.'\"]{1,40}+|(?:np|numpy|torch)\.\w{1,20}+|int)(?=\s{0,99}+\))"
    r"|\.(?:to_vec|into|copy|tolist)\(\)|\.astype\([\w.'\"]{1,40}+\)|\bas const\b"
)
_SPELT_NUMBER = re.compile(
    r"\bSome\((?P<some>\d++)\)|\b(?P<typed>\d++)(?:_?[iu](?:8|16|32|64|size)|[uUL]{1,3})\b"
    r"|\b0[xX](?P<hexadecimal>[0-9a-fA-F]{1,12})[uUL]{0,3}\b|(?:\b\d{1,2})?'d(?P<verilog>\d++)\b"
)
_LEAST_NUMBERS = 6
# Types and constructors have so many words before the numbers begin.
_SPARE_WORDS = 24
_LONGEST_DECLARATION = 400
_MOST_LISTED = 12


class SourceArray(NamedTuple):
    name: str
    # What its declaration has in square brackets.
    sizes: str
    # Places in the text: where its declaration starts, and where its value starts and ends.
    declared: int
    start: int
    end: int
    numbers: int
    line: int


def _without_wrapping(text: str) -> str:
    def unless_it_changes(call: re.Match[str]) -> str:
        is_constructor = call[2] or _MAKES_AN_ARRAY.fullmatch(call[1])
        is_index = call.string[call.end()] == "[" and call[2] != "!"
        return (
            blanked(call[0])
            if is_constructor and not is_index and not _CHANGES_AN_ARRAY.fullmatch(call[1])
            else call[0]
        )

    return _CALL.sub(unless_it_changes, _WRAPPING.sub(lambda wrapping: blanked(wrapping[0]), text))


def plain_numbers(text: str) -> str:
    """Brackets and decimal numbers, without the types and the constructors around them."""

    def decimal(number: re.Match[str]) -> str:
        return str(int(number["hexadecimal"], 16)) if number["hexadecimal"] else number[number.lastgroup or 0]

    return _without_wrapping(_SPELT_NUMBER.sub(decimal, text))


def _value_end(text: str, start: int) -> tuple[int, int]:
    """Where the value that starts here ends, and how many numbers it has. That is 0 if it is no array."""
    depth = numbers = words = brackets = 0
    for token in _TOKEN.finditer(text, start):
        sign = token["sign"]
        numbers += len((token["numbers"] or "").split())
        words += token.lastgroup == "word"
        if sign == "=" or token[0] == "return" or words > _SPARE_WORDS + numbers:
            return token.start(), 0
        if sign == "\n":
            check_abandoned()
            has_begun = numbers or words or brackets
            if depth or not has_begun or text.endswith(("...", "\\"), 0, token.start()):
                continue
            if (going_on := _GOES_ON.match(text, token.end())) and not (
                brackets and numbers and going_on[0][-1] == "{"
            ):
                continue
        if sign and sign in "([{":
            depth, brackets = depth + 1, brackets + 1
        elif sign and depth:
            depth -= sign in ")]}"
        elif sign:
            return token.start(), numbers if brackets and numbers > words else 0
    return len(text), numbers if brackets and numbers > words else 0


def _declaration(text: str, after: int, end: int) -> tuple[int, str]:
    """Where the declaration that ends here starts, and its text. It is on the last line that is not blank."""
    start = max(after, end - _LONGEST_DECLARATION)
    start += text[start:end].rstrip(" \t\n=").rfind("\n") + 1
    depth = 0
    for at in range(end - 1, start - 1, -1):
        depth += (text[at] in ")]}") - (text[at] in "([{")
        if depth < 0 or (text[at] == ";" and not depth):
            return at + 1, text[at + 1 : end]
    return start, text[start:end]


def _name(declaration: str) -> tuple[str, str]:
    """A declaration's name, and what follows it. A type may stand before the name, or behind a colon."""
    declaration = re.sub(r"\][ \t]*[A-Z_]+\s*=?\s*$", "]", declaration)  # an attribute, such as PROGMEM
    head = re.split(r"(?<!:):(?![:=])(?![^][]*\])", declaration)[0]
    outside = re.sub(r"\[.*?\]|\(.*?\)|<.*>|\breturn\b", lambda inner: " " * len(inner[0]), head)
    names = list(re.finditer(r"[^\W\d]\w*(\{[\w, ]*\})?", outside))
    return (names[-1][0], declaration[names[-1].end() :]) if names else ("", declaration)


def _arrays(text: str) -> Iterator[SourceArray]:
    at = after = counted = 0
    line = 1
    while found := _VALUE_START.search(text, at):
        check_abandoned()
        end, numbers = _value_end(text, found.end())
        if numbers:
            declared, declaration = _declaration(text, after, found.end())
            name, rest = _name(declaration)
            line, counted = line + text.count("\n", counted, found.end()), found.end()
            sizes = re.search(r"\[.*\]|\bdownto\b", rest)
            yield SourceArray(name, sizes[0] if sizes else "", declared, found.end(), end, numbers, line)
            after = end
        # A block of code may have swallowed the last word of a declaration inside it.
        at = end if numbers else max(end - len("return"), found.end() + (found.end() == found.start()))


def find_arrays(text: str, *, small_too: bool = False) -> list[SourceArray]:
    """`text` has no comments. A few numbers are an array only if there is no larger one, and not in parentheses."""
    if not re.search(r"=|\breturn\b|<-|[\w\]]\s{0,99}+\(?\{", text):
        return []
    arrays = [
        each
        for each in _arrays(text)
        if each.numbers >= _LEAST_NUMBERS or re.search(r"[\[{]", text[each.start : each.end])
    ]
    return [each for each in arrays if each.numbers >= _LEAST_NUMBERS or small_too] or arrays


def chosen_array(arrays: list[SourceArray], variable: str | None) -> SourceArray:
    """A name that is missing or not unique is told apart by its line, as in H@12."""
    counts = Counter(each.name for each in arrays)
    labels = {
        each.name if each.name and counts[each.name] == 1 else f"{each.name}@{each.line}": each for each in arrays
    }
    if variable is None and len(arrays) == 1:
        return arrays[0]
    if variable is not None and variable in labels and len(labels) == len(arrays):
        return labels[variable]
    listing = ", ".join(list(labels)[:_MOST_LISTED]) + (", ..." if len(labels) > _MOST_LISTED else "")
    problem = "the file assigns several arrays" if variable is None else f"no single array is named {variable}"
    raise InputError(f"{problem}; choose one with {option('variable')}: {listing}")


def _line_in(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def check_entries(text: str, array: SourceArray) -> None:
    """Ask about what a compiler would read in another way than a table's reader does."""
    value = text[array.start : array.end]
    doubts = {
        r"(?<=\d)[ \t]{0,9}+[+&][ \t]{0,9}+\d": "a compiler would work this out; write a sum of circulants as (0, 2)",
        r"[\[{(,]\s{0,99}+\[-?\d{1,9}+;[ \t]*+\w++\]": "a repeated entry is not understood; write the row out",
    }
    if "{" in value:
        doubts[r"(?<![\w.'])0++(?:[1-7][0-7]++)\b"] = "in C, a leading 0 makes a number octal; remove it, or convert it"
    for pattern, cause in doubts.items():
        if found := re.search(pattern, value):
            raise LineError(_line_in(text, array.start + found.end()), cause)
    if re.search(r"\[[^][:]*[^][:0 ][^][:]*:\s*0\s*\]|downto", array.sizes):
        raise LineError(array.line, "the array's indices count down, so its first entry is its last; write them upward")


def check_later_uses(text: str, array: SourceArray, *, was_named: bool) -> None:
    """Code is not run, so whatever it does to the array would be lost. An array that the user has named may be read."""
    if not array.name:
        return
    name, index = rf"(?<![\w]){re.escape(array.name)}(?!\w)", r"(?:\[[^]\n]{0,80}+\]|\([^)\n]{0,80}+\)){0,4}+"
    changing = r"\.(?:append|push|insert|extend|pop|reverse|resize|erase|remove|sort|fill|emplace)"
    for use in re.compile(rf"{name}(?P<change>{index}[ \t]{{0,9}}+(?:[-+*/%&|^]?=(?![=>])|{changing}))?").finditer(
        text, array.end
    ):
        before = text[max(use.start() - _LONGEST_DECLARATION, array.end) : use.start()].rpartition("\n")[2]
        is_declared_anew = re.search(r"[\w>*&][ \t]+$", before) and not re.search(
            r"\b(assign|do|then|else)[ \t]+$", before
        )
        if (
            use["change"]
            and not is_declared_anew
            and not (was_named and re.match(r"\s*=\s*'?[\[{]", text[use.start("change") :][:99]))
        ):
            raise LineError(_line_in(text, use.start()), f"this changes {array.name}; save the finished array instead")
        if not was_named and ("=" in before or text.startswith(("'", ".T", ".'"), use.end())):
            raise LineError(
                _line_in(text, use.start()),
                f"this makes something of {array.name}, and code is not run; "
                f"give {option('variable', array.name)} to take the array as it stands",
            )
