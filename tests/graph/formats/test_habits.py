"""A file in any mixture of habits loads as exactly its code, or is refused."""

import random
from pathlib import Path

import numpy as np
import pytest
from habits import LITERALS, WRITERS, lifted, random_shifts, wrapped
from helpers import ROOT, circulant_code

import verifier
from verifier import InputError, load_code

FILES = ROOT / "tests/matrices"
SHIFTS = [[0, 1, -1, 3, 0, -1], [2, -1, 5, 1, 0, 0], [-1, 4, 6, 2, -1, 0]]
SINGLE = circulant_code(SHIFTS, 7)
DOUBLE = lifted(7, [[[0, 2], [1, 5], [0, 3], [4, 6]], [[1, 2], [0, 4], [2, 5], [3, 6]]])
DVB = {"length": 48, "circulant": 6}
Z7 = {"circulant": 7}


def read(text, **options):
    Path("h").write_text(text, encoding="utf-8")
    return load_code("h", **options)


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("writer", WRITERS)
def test_no_mixture_of_habits_gives_another_code(writer):
    loaded = 0
    for seed in range(80):
        code, text, options = writer(random.Random(seed))
        try:
            assert read(text, **options).sha256 == code.sha256, text
        except InputError:
            continue
        loaded += 1
    assert loaded > 22


@pytest.mark.parametrize("language", LITERALS)
def test_an_array_literal_loads_as_it_stands(language):
    size, table = random_shifts(random.Random(language), sums=False)
    code = lifted(size, table)
    shifts = [[cell[0] if cell else -1 for cell in row] for row in table]
    forms = [(shifts, {"circulant": size}), (SINGLE.to_array().tolist(), {}), (SINGLE.rows, {})]
    found = [read(wrapped(rows, ", ", LITERALS[language]), **options).sha256 for rows, options in forms]
    assert found == [code.sha256, SINGLE.sha256, SINGLE.sha256]


@pytest.mark.parametrize(
    ("names", "options", "code"),
    [
        ("triples.csv triples.yml nan_blocks.txt blank_blocks.csv en_dash_one.txt c_array.h c_comment.h", Z7, SINGLE),
        ("keyword_lists.bmat", Z7, SINGLE),
        ("zero_terminated_rows.txt", {}, SINGLE),
        ("scaled_shifts.txt", {"circulant": 7, "scale_from": 28}, SINGLE),
        ("two_shifts_comma.txt two_shifts_nested.json two_shifts_paren.txt two_shifts_plus.txt", Z7, DOUBLE),
        ("addresses_counted.txt addresses_counted_padded.txt", DVB, load_code(FILES / "truth_addresses.txt", **DVB)),
        ("gf2_header_padded_with_1.alist", {}, verifier.Code.from_rows(6, [[0, 2, 3], [0, 1, 4], [1, 2, 5]])),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_files_as_engineers_hold_them(names, options, code):
    for name in names.split():
        assert load_code(FILES / name, **options).sha256 == code.sha256, name
        fenced = f"Here it is:\n\n```text\n{(FILES / name).read_text(encoding='utf-8')}```\n"
        assert read(fenced, **options).sha256 == code.sha256, name


FLAT = [shift for row in SHIFTS for shift in row]


@pytest.mark.parametrize(
    "text",
    [
        f"const int8_t h[3 * 6] = {{{lines([FLAT[:9], FLAT[9:]], ', ').replace(chr(10), ',' + chr(10))}}};",
        "const H: [[Option<u8>; 6]; 3] = "
        + str([[f"Some({s})" if s >= 0 else None for s in r] for r in SHIFTS]).replace("'", ""),
        "let h = " + str([[f"{shift}i8" for shift in row] for row in SHIFTS]).replace("'", "") + ";",
        lines(SHIFTS, "\t").replace("-1", ""),
        "H = {"
        + lines([["[]" if s < 0 else f"[{s}]" for s in row] for row in SHIFTS], ", ").replace("\n", ";\n")
        + "};",
        lines([[f"{shift},0" for shift in row] for row in SHIFTS], "\t"),
    ],
    ids=["flat C array", "Rust options", "typed numbers", "blank between tabs", "MATLAB cells", "decimal commas"],
)
def test_further_ways_to_write_shifts(text):
    assert read(text, **Z7).sha256 == SINGLE.sha256


FULL = [[3, 1, 2, 4, 6], [0, 2, 4, 1, 5], [5, 3, 6, 2, 1]]
WIMAX = [[(7 * row + 11 * column) % 96 for column in range(24)] for row in range(4, 8)]


@pytest.mark.parametrize(
    ("text", "options", "message", "answer"),
    [
        ((FILES / "bracket_negatives.csv").read_text(), Z7, r"\(1\) could be the shift 1", None),
        ((FILES / "scaled_shifts.txt").read_text(), Z7, "scale_from=28", {"scale_from": 28}),
        (lines(WIMAX), {"circulant": 24}, "scale_from=96", {"format": "qc"}),
        ("0,2 1,5 0,3 4,6\n1,2 0,4 2,5 3,6\n", Z7, "commas and spaces", None),
        ("0 2  1 5  0 3  4 6\n1 2  0 4  2 5  3 6\n", Z7, "in groups", None),
        ("0,2, 1, 0,3\n1, 0,4, 2,5\n", Z7, "in groups", None),
        (lines(SHIFTS).replace("-1", " "), Z7, "expected 4 exponents|gaps", None),
        ("0 1   3 2\n2   5 1 0\n  4 6 2 3\n", Z7, "gaps in these rows", None),
        (lines(SHIFTS, ",").replace("-1", "NaN", 1), Z7, "zero block or a lost shift", None),
        ("0 - 1 2 3\n- 1 4 5 6\n", Z7, "one entry or two", None),
        (lines([*row, 0] for row in FULL), Z7, "every row ends with 0", {"format": "qc"}),
        (lines([5, *row] for row in FULL), Z7, "number of its other entries", {"index_column": True}),
        (lines(zip(*SHIFTS[:2], strict=True)), Z7, "more checks", {"transpose": True}),
        (lines([FLAT]), Z7, "no bit would be in two checks", {"format": "qc"}),
        ("3 1 2 5\n0 2 4 1\n5 3 6 0\n1 1 0 2\n", Z7, "k = |as many checks", {"format": "qc"}),
        (lines(np.eye(9, dtype=int)[:-1] + np.eye(9, dtype=int)[1:]), {}, "only k = 1", {"format": "dense"}),
        ("int h[] = {\n" + lines([FLAT[:9], FLAT[9:]], ", ").replace("\n", ",\n") + "};", Z7, "one flat list", None),
        (f"H = np.array({SHIFTS}).T", Z7, "read as it stands", None),
        (f"{SHIFTS}.T", Z7, "read as it stands", None),
        (f"H = {SHIFTS} - 1", Z7, "read as it stands", None),
        (f"int h[4][6] = {SHIFTS};", Z7, "declared with 4 rows", None),
        ("{\n{0, 1, 2, 3},\n{3, 1, 0, 2},\n", Z7, "never closed", None),
        ("0 0 1\n1 0 2\n2 0 3\n0 1 4\n2 1 5\n", Z7, "no more bits than checks", {"format": "triples"}),
        ("0 7 13 0\n2 9 19 22\n8 11 17 0\n1 6 20 0\n", DVB, "padding or an address", None),
        ("0 7 13\n1 9 19 22\n2 11 17\n3 6 20\n", DVB, "line numbers or addresses", {"index_column": False}),
        (lines([*row, 42] for row in SINGLE.rows), {}, "in every check", {"format": "rows"}),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_evidence_of_another_reading_is_a_question(text, options, message, answer):
    with pytest.raises(InputError, match=message):
        read(text, **options)
    if answer:
        assert read(text, **options, **answer).edges


def test_shifts_are_scaled_from_a_header_and_in_memory():
    written = np.where(np.array(SHIFTS) < 0, -1, np.array(SHIFTS) * 4 + 3)
    assert read("6 3 28\n" + lines(written), circulant=7, scale_from=28).sha256 == SINGLE.sha256
    assert load_code(written, circulant=7, scale_from=28).sha256 == SINGLE.sha256
    with pytest.raises(InputError, match="too large"):
        load_code(written, circulant=7, scale_from=14)


def test_a_decoder_file_in_a_fence():
    Path("d.toml").write_text('```toml\nkind = "min-sum"\nbits = 5\n```\n')
    assert verifier.load_decoder("d.toml") == verifier.load_decoder("min-sum:bits=5")


def test_a_dense_matrix_gets_an_early_word():
    assert "not sparse" in load_code(np.random.default_rng(0).integers(2, size=(150, 300))).notes[0]
    assert not load_code(SINGLE.to_array()).notes


def test_a_note_names_an_option_as_its_caller_spells_it(cli):
    Path("shifts.txt").write_text("0 9 3 -1\n12 1 -1 5\n")
    assert "; scale_from=Z0 scales" in load_code("shifts.txt", circulant=7).notes[0]
    assert "; --scale-from Z0 scales" in cli("code convert shifts.txt h.alist --circulant 7").err
