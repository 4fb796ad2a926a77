"""A table inside source code is read as its compiler would see it, or the tool asks."""

from pathlib import Path

import pytest
from helpers import circulant_code

from verifier import InputError, load_code

SHIFTS = [[4, -1, 2, 9, 0, -1, 0, -1], [-1, 7, 3, -1, 5, 1, 0, 0], [8, 2, -1, 6, -1, 10, -1, 0]]
TRUTH = circulant_code(SHIFTS, 11).sha256
OTHER = [1, 1, 2, 3, 5, 8, 2, 0]


def row(entries, brackets="{}"):
    return brackets[:-1] + ", ".join(map(str, entries)) + brackets[-1]


def rows(brackets="{}", between="", shifts=SHIFTS):
    first, *others = (row(each, brackets) for each in shifts)
    return f"\n  {first},\n{between}  " + ",\n  ".join(others) + "\n"


def matlab(between=""):
    first, *others = (" ".join(map(str, each)) for each in SHIFTS)
    return f"[\n{first}\n{between}" + "\n".join(others) + "\n]"


def read(name, text, **options):
    Path(name).write_text(text)
    return load_code(name, circulant=11, **options).sha256


C, SQUARE, EXTRA = "{" + rows() + "}", "[" + rows("[]") + "]", f"  {row(OTHER)},\n"


def c_with(between):
    return "int h[R][C] = {" + rows(between=between) + "};"


READ = {
    "block comment.m": "H = " + matlab("%{\n1 1 2 3 5 8 2 0\n%}\n") + ";",
    "nested block comment.m": "H = " + matlab("%{\n%{\n%}\n1 1 2 3 5 8 2 0\n%}\n") + ";",
    "cell.m": f"tables{{2}} = {matlab()};",
    "field.m": f"code(1).base = {matlab()};",
    "if zero.h": c_with(f"#if 0\n{EXTRA}#endif\n"),
    "else of if one.h": c_with(f"#if 1\n#else\n{EXTRA}#endif\n"),
    "guarded.h": f"#ifndef H_\n#define H_\nstatic const short h[3][8] = {C};\n#endif\n",
    "equals below.h": f"const int8_t h[3][8]\n  = {C};",
    "member.cpp": f"this->h = std::vector<std::vector<int>>({C});",
    "braces.cpp": f"std::vector<std::vector<int>> h{C};",
    "types.rs": f"static H: [[i8; Size::COLS]; Size::ROWS] = {SQUARE};",
    "pattern.svh": "h = '{" + rows("'{}") + "};",
    "new.java": f"private static final int[][] H = new int[][] {C};",
    "array.py": f"import numpy as np\n\nH = np.array({SQUARE}, dtype=np.int8)\n",
    "returned.py": f"def table():\n    return {SQUARE}\n",
}
ASKED = {
    "condition.h": (c_with(f"#ifdef WIDE\n{EXTRA}#endif\n"), "only a compiler knows"),
    "open condition.h": (c_with(f"#ifdef WIDE\n{EXTRA}") + "\n#endif\n", "only a compiler knows"),
    "include.h": (c_with('#include "more.h"\n'), "only a compiler knows"),
    "continued comment.h": (c_with("// old \\\n" + EXTRA), "backslash"),
    "unclosed.m": ("H = " + matlab("%{\n"), "never closed"),
    "marker.h": (f"const uint8_t h[3][8] = {C.replace('-1', '255')};", "mark a zero block"),
    "octal.h": (f"int h[3][8] = {C.replace('10', '010')};", "octal"),
    "sum.h": (f"int h[3][8] = {C.replace('10', '9 + 1')};", "would work this out"),
    "short rows.h": (f"int h[3][9] = {C};", "9 columns"),
    "changed.m": (f"H = {matlab()};\nH(1, 2) = 5;", "this changes H"),
    "transposed.m": (f"H = {matlab()}';", "not understood"),
    "lowered.py": (f"H = np.array({SQUARE}) - 1", "not understood"),
    "used.py": (f"H = np.array({SQUARE})\nG = H.T\n", "code is not run"),
    "downward.svh": ("int h [2:0][7:0] = '{" + rows("'{}") + "};", "count down"),
}


@pytest.mark.parametrize("name", READ)
def test_whatever_declares_a_table_is_skipped(name):
    assert read(name, READ[name]) == TRUTH


@pytest.mark.parametrize("name", ASKED)
def test_what_only_a_compiler_knows_is_a_question(name):
    text, cause = ASKED[name]
    with pytest.raises(InputError, match=cause):
        read(name, text)


def test_a_variable_picks_one_of_several_arrays():
    other = [OTHER, *SHIFTS]
    text = f"int small[3][8] = {C};\nint large[4][8] = {{{rows(shifts=other)}}};\n"
    with pytest.raises(InputError, match=r"several arrays.*small, large"):
        read("two.h", text)
    with pytest.raises(InputError, match="no single array is named third"):
        read("two.h", text, variable="third")
    assert read("two.h", text, variable="small") == TRUTH
    assert read("two.h", text, variable="large") == circulant_code(other, 11).sha256


def test_records_of_shifts_ask_plainly_for_their_size():
    records = [(r, c, shift) for r, each in enumerate(SHIFTS) for c, shift in enumerate(each) if shift >= 0]
    lines = (f"    - {{row: {r}, col: {c}, shift: {shift}}}\n" for r, c, shift in records)
    assert read("own.yml", "code:\n  n: 88\n  p: 11\n  blocks:\n" + "".join(lines)) == TRUTH
    with pytest.raises(InputError, match="circulant"):
        load_code("own.yml")


@pytest.mark.parametrize(
    "text",
    ["1,0,1," + " " * 200_000 + "x\n", "/* " * 60_000, "1." * 60_000, "[]" * 30_000, "h = [" * 20_000],
    ids=["blanks", "comments", "points", "brackets", "assignments"],
)
def test_a_repetitive_text_is_refused(text):
    """Quadratic work on one of these would take minutes."""
    with pytest.raises(InputError):
        read("long.txt", text)
