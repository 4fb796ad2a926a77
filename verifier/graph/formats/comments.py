"""Taking out what a compiler would not see: comments, and the lines under `#if 0`."""

import re
from typing import NamedTuple

from verifier.graph.formats.lines import Line, LineError, blanked
from verifier.support.abandon import check_abandoned

_OTHER_LINE_ENDS = re.compile("[\x0b\x0c\x1c-\x1e\x85\u2028\u2029]")
# A spreadsheet's #N/A or #DIV/0! is a bad cell, not the start of a comment.
_START = re.compile(r"""/\*|//|#(?!N/A|[A-Z/0]{1,9}[!?])|(?<!\d)%|"{3}|'{3}""")
_MATLAB_BLOCK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_CONDITIONAL = re.compile(r"#[ \t]*+(if|ifdef|ifndef|elif|elifdef|elifndef|else|endif)\b(.*)")
# What may add entries to a table or take some away, though it looks like a comment.
_DIRECTIVE = re.compile(r"#(include|define|undef|if|ifdef|ifndef|elif|else)\b|#\[")
_OPERATION = re.compile(r"(//|%)[ \t]*+\d++[ \t]*+[,}\])]")
_CONSTANTS = {"0": False, "false": False, "1": True, "true": True}
# How far back on its line the start of a comment is looked at.
_NEAR = 200


class Uncommented(NamedTuple):
    text: str
    # Lines on which a compiler may see more than a comment. Each says why.
    doubts: list[Line]

    def check_lines(self, first: int, last: int) -> None:
        """Ask if a doubt lies among these lines, which hold a table."""
        for number, cause in self.doubts:
            if first <= number <= last:
                raise LineError(number, f"{cause}; leave only the entries that count")

    def check_table(self) -> None:
        """The same for a text that is one table."""
        if self.doubts:
            text = self.text.rstrip()
            self.check_lines(text.count("\n", 0, len(text) - len(text.lstrip())) + 1, text.count("\n") + 1)


class _Branch(NamedTuple):
    """An `#if` that is open. None stands for a condition that only a compiler knows."""

    is_taken: bool | None
    was_taken: bool | None


class _Scanner:
    def __init__(self, text: str) -> None:
        self.text, self.at, self.line = text, 0, 1
        self.kept: list[str] = []
        self.doubts: list[Line] = []
        self.branches: list[_Branch] = []
        self.skipping = 0
        self.has_conditionals = bool(re.search(r"^[ \t]*+#[ \t]*+endif\b", text, re.MULTILINE))
        # Searching again for what is not there would take quadratic time.
        self.missing: set[str] = set()

    def _pass(self, end: int, *, keep: bool) -> None:
        piece = self.text[self.at : end]
        self.kept.append(piece if keep and not self.skipping else blanked(piece))
        self.at, self.line = end, self.line + piece.count("\n")

    def _after(self, closer: str, start: int) -> int | None:
        found = -1 if closer in self.missing else self.text.find(closer, start)
        if found < 0:
            self.missing.add(closer)
            return None
        return found + len(closer)

    def _after_matlab_block(self, line_end: int) -> int:
        depth = 1
        for mark in _MATLAB_BLOCK.finditer(self.text, line_end):
            depth += 1 if mark[1] == "{" else -1
            if not depth:
                return mark.end()
        raise LineError(self.line, "this block comment is never closed, so the file may be cut short")

    def _doubt(self, cause: str) -> None:
        if not self.skipping:
            self.doubts.append(Line(self.line, cause))

    def _follow(self, word: str, condition: str) -> None:
        """A line of C's preprocessor."""
        value = _CONSTANTS.get(re.split("/[/*]", condition)[0].strip(" \t()")) if word in ("if", "elif") else None
        if word.startswith("if"):
            branch = _Branch(value, value)
        elif not self.branches:
            raise LineError(self.line, f"this #{word} has no #if")
        else:
            before = self.branches.pop()
            self.skipping -= before.is_taken is False
            if word == "endif":
                if before.was_taken is None:
                    self._doubt("only a compiler knows whether the #if that ends here holds")
                return
            value = True if word == "else" else value
            is_taken = {True: False, False: value, None: None}[before.was_taken]
            branch = _Branch(is_taken, is_taken if before.was_taken is False else before.was_taken)
        if branch.is_taken is None:
            self._doubt(f"only a compiler knows whether this #{word} holds")
        self.branches.append(branch)
        self.skipping += branch.is_taken is False

    def _after_line_comment(self, before: str) -> int:
        end = (self._after("\n", self.at) or len(self.text) + 1) - 1
        comment, starts_line = self.text[self.at : end], not before.strip()
        if starts_line and comment.rstrip() in ("%{", "#{"):
            return self._after_matlab_block(end)
        if comment[:3].rstrip() == "#=" and (after := self._after("=#", self.at + 2)):  # Julia's block comment
            return after
        if starts_line and self.has_conditionals and (conditional := _CONDITIONAL.match(comment)):
            self._follow(*conditional.groups())
        elif directive := _DIRECTIVE.match(comment):
            self._doubt(f"only a compiler knows what {directive[0]} does to the table")
        elif comment.startswith("//") and comment.rstrip().endswith("\\") and not comment.rstrip().endswith("\\\\"):
            self._doubt("in C, the backslash makes the next line a comment too")
        elif "," in before and before.rstrip()[-1].isdigit() and (operation := _OPERATION.match(comment)):
            self._doubt(f"{operation[1]} could start a comment or be an operator")
        return end

    def _after_comment(self, opener: str) -> int | None:
        """None if this starts no comment."""
        before = self.text[max(self.at - _NEAR, 0) : self.at].rpartition("\n")[2]
        if opener == "/*":
            return None if before.count('"') % 2 else self._after("*/", self.at + 2)
        if opener[0] in "\"'":  # Python's text on lines of its own is a comment
            return None if before.strip() else self._after(opener, self.at + 3)
        return self._after_line_comment(before)

    def scan(self) -> Uncommented:
        while start := _START.search(self.text, self.at):
            check_abandoned()
            self._pass(start.start(), keep=True)
            end = self._after_comment(start[0])
            self._pass(start.end() if end is None else end, keep=end is None)
        self._pass(len(self.text), keep=True)
        if self.skipping:
            raise LineError(self.line, "an #if 0 is never closed, so the file may be cut short")
        return Uncommented("".join(self.kept), self.doubts)


def uncommented(text: str) -> Uncommented:
    found = _Scanner(_OTHER_LINE_ENDS.sub("\n", text)).scan()
    if stray := re.search(r"(?<!\S)\*/", found.text):
        number = found.text.count("\n", 0, stray.start()) + 1
        raise LineError(
            number, "this */ ends no comment; languages differ on comments inside comments, so remove those"
        )
    return found
