"""A file is read as what it is, or the user is asked. It is never read as something else."""

import gzip
import io
import json
import random
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from helpers import circulant_code, random_code, thinned
from hypothesis import given, settings
from hypothesis import strategies as st

import verifier
from verifier import Code, InputError, load_code
from verifier.graph.formats.alist import alist_text
from verifier.graph.formats.patterns import read_patterns

EXPONENTS = [[0, 2, -1, 4], [3, -1, 1, 0]]
LIFTED = circulant_code(EXPONENTS, 5)
SMALL = [[1, 1, 0], [0, 1, 1]]
HAMMING = "1 2 4 5\n1 3 4 6\n2 3 4 7\n"


def read(content, **options):
    Path("h").write_bytes(content.encode() if isinstance(content, str) else content)
    return load_code("h", **options)


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def saved(write, *args):
    write(buffer := io.BytesIO(), *args)
    return buffer.getvalue()


def layouts(code):
    """Text forms of a matrix: those that must be read, and those that may be asked about."""
    n, m, matrix = code.n, code.m, code.to_array()
    rows, columns = ([[entry + 1 for entry in each] for each in side] for side in (code.rows, code.columns))
    width = max(map(len, rows))
    padded = [row + [0] * (width - len(row)) for row in rows]
    pairs = (np.argwhere(matrix) + 1).tolist()
    by_column = sorted(pairs, key=lambda pair: pair[::-1])
    alist, dense = alist_text(code).splitlines(keepends=True), matrix.tolist()
    octave = f"# Created by Octave\n# name: H\n# type: %s\n%s# rows: {m}\n# columns: {n}\n"
    known = {
        "three header lines": lines([[n], [m], [width], *padded]),
        "two header lines": lines([[n], [m], *rows]),
        "padded header": lines([[n, m, width] + [0] * (width - 3), *padded]),
        "header, m first": lines([[m, n, width], *padded]),
        "header with ones": lines([[n, m, code.edges], *rows]),
        "header with k": lines([[n, n - m, m], *rows]),
        "column lists": lines([[n, m], *columns]),
        "labels": "".join(f"c{index}: {lines([row])}" for index, row in enumerate(rows)),
        "number labels": "".join(f"{index}: {lines([row])}" for index, row in enumerate(rows, 1)),
        "JSON rows": json.dumps(code.rows, indent=1),
        "pairs": lines(pairs, ","),
        "pairs by column, from 0": lines(np.array(by_column) - 1),
        "pairs, named": "col,row\n" + lines([pair[::-1] for pair in pairs], ","),
        "pairs under a size": lines([[m, n], *pairs]),
        "triples": lines([*([*pair, 1] for pair in by_column), [m, n, 0]]),
        "triples under a size": lines([[m, n, code.edges], *([*pair, 1] for pair in pairs)]),
        "MATLAB's display": "".join(f"  ({a},{b})   1\n" for a, b in by_column),
        "JSON": json.dumps(dense, indent=2),
        "NumPy's print": np.array2string(matrix, max_line_width=n + 3, threshold=10**6),
        "C": "{" + ",".join("{" + ",".join(map(str, row)) + "}" for row in dense) + "}",
        "MATLAB, two a line": "H = ["
        + "".join(lines([row])[:-1] + ";" + "\n" * (i % 2) for i, row in enumerate(dense))
        + "]",
        "Octave, sparse": octave % ("sparse matrix", f"# nnz: {code.edges}\n")
        + lines([*pair, 1] for pair in by_column),
        "Octave, full": octave % ("matrix", "")
        + lines(dense)
        + "\n\n# name: G\n# type: matrix\n# rows: 2\n# columns: 2\n1 0\n0 1",
        "Octave, integers": f"# name: A\n# type: int8 matrix\n# ndims: 2\n {m} {n}\n" + lines(matrix.T.reshape(-1, 1)),
    }
    doubtful = {
        "n alone": lines([[n], *rows]),
        "m alone": lines([[m], *rows]),
        "a header with a stray number": lines([[n, m, n - 1], *rows]),
        "a header, and a row lost": lines([[n, m, width], *padded[:-1]]),
        "a header, and a row twice": lines([[n, m, width], *padded, padded[0]]),
        "the largest weights": lines([[max(map(len, columns)), width], *rows]),
        "weights first": lines([len(row), *row] for row in rows),
        "numbered": lines([index, *row] for index, row in enumerate(rows, 1)),
        "a count at the end": lines([*rows, [m]]),
        "bare columns": lines(columns),
        "dense, transposed": lines(matrix.T),
        "dense, flat": lines([matrix.ravel()]),
        "dense, a column": lines(matrix.reshape(-1, 1)),
        "dense, a typo": "O" + lines(dense, "")[1:],
        "pairs, swapped": lines([pair[::-1] for pair in pairs]),
        "pairs, across": lines(np.array(pairs).T),
        "a labelled first row": "first " + lines(rows),
        "a first row behind words": "the first of all the checks of our new code is: " + lines(rows),
        "two arrays": f"G = {dense[:2]}\nH = {dense}\n",
        "alist on one line": " ".join(alist_text(code).split()),
        **{f"alist without {count} lines": "".join(alist[count:]) for count in (1, 2, 4)},
    }
    return known, doubtful


def sound_codes():
    """Codes with nothing suspicious about them: no empty or single-bit check, and no two the same."""
    for seed in range(30):
        code = random_code(seed, 12 + 2 * seed, 6 + seed, [(3,), (2, 3, 4), (2,)][seed % 3])
        if code.row_weights.min() > 1 and len(set(map(tuple, code.rows))) == code.m:
            yield code
    yield from (load_code("tanner155"), circulant_code([[0, 1, 2, 3], [0, 2, 4, 1], [0, 3, 1, 4]], 5))


@pytest.mark.parametrize("code", thinned(sound_codes(), 3), ids=lambda code: f"{code.n}")
def test_no_layout_is_read_as_another_matrix(code):
    known, doubtful = layouts(code)
    for name, text in (known | doubtful).items():
        try:
            assert read(text).sha256 == code.sha256, name
        except InputError as error:
            assert name in doubtful, f"{name}: {error}"


def test_the_header_of_the_peg_program_changes_the_verdict(cli):
    Path("peg.dat").write_text("7\n3\n4\n" + HAMMING)
    ending = cli("--code peg.dat --decoder gallager-a --weight 1 --out run")
    assert ending.code == 1
    assert ending.out.startswith("Code peg.dat (n = 7, m = 3, k = 4), read as row lists from 1 under a header\n")
    code = json.loads(Path("run/report.json").read_text())["code"]
    assert (code["k"], code["reading"], code["sha256"]) == (4, "row lists from 1 under a header", read(HAMMING).sha256)


@pytest.mark.parametrize(
    ("content", "sizes"),
    [
        ("8 3 5 0 0\n1 2 4 5 8\n1 3 4 6 0\n2 3 4 7 0\n", (8, 3, 13)),
        ("1,2\n1,3\n1,5\n2,1\n2,3\n2,4\n3,1\n3,2\n3,6\n", (6, 3, 9)),
        (json.dumps(SMALL, indent=1), (3, 2, 4)),
        ("a,b,c,d\n1,1,0,\n0,1,1,\n", (4, 2, 4)),
        ("v1,v2,v3,comment\n1,1,0,\n0,1,1,\n", (3, 2, 4)),
        ("4 2 2\n2 3\n1 2 2 1\n3 3\n1 1\n1 1 2 1\n1 1 2 1\n2 1\n1 1 2 1 3 1\n2 1 3 1 4 1\n", (4, 2, 6)),
        ("4 2 2\n2 3\n1 2 2 1\n3 3\n1 0 0 0\n1 0 2 0\n1 0 2 0\n2 0 0 0\n1 0 2 0 3 0\n2 0 3 0 4 0\n", (4, 2, 6)),
        ("4 2 2\n2 3\n1 2 2 1\n3 3\n1 0\n1 2\n1 2\n2 0\n1 2 3\n2 3 4\n", (4, 2, 6)),
        (saved(scipy.io.savemat, {"code": {"H": SMALL, "G": [[1, 1], [1, 1]], "name": "x"}}), (3, 2, 4)),
        (saved(scipy.io.savemat, {"a": {"b": {"parity": SMALL}}, "n": 3}), (3, 2, 4)),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_small_look_alikes(content, sizes):
    code = read(content)
    assert (code.n, code.m, code.edges) == sizes


@pytest.mark.parametrize(
    ("content", "circulant"),
    [
        ("nb_rows 2\nnb_cols 4\nsrc_indx 0:1:1\nmax_col_deg 2\nqc_base_matrix\n" + lines(EXPONENTS), 5),
        ("Z = 5\n" + lines(EXPONENTS), None),
        *((lines(EXPONENTS).replace("-1", dash), 5) for dash in "-–—"),
        ("35 2 -1 14\n3 -1 11 0\n", 5),
        (saved(scipy.io.savemat, {"P": np.array(EXPONENTS, float)}), 5),
        (saved(np.save, EXPONENTS), 5),
        *(
            (f"{header}\n{lines(EXPONENTS)}", None)
            for header in ("5 2 4", "2 4 5", "5 4 2", "2\n4\n5", "20 10 5", "4 2 5 0")
        ),
        ("2 4\n" + lines(EXPONENTS), 5),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_exponents_in_many_forms(content, circulant):
    assert read(content, circulant=circulant).sha256 == LIFTED.sha256


NR_BLOCKS = [(0, 0), (0, 1), (0, 3), (1, 0), (1, 2), (1, 3), (2, 1), (2, 2), (2, 4), (2, 5)]
NR = [[*place, *random.Random(index).sample(range(384), 8)] for index, place in enumerate(NR_BLOCKS)]
NR_BLANKED = [["" if index and row[0] == NR[index - 1][0] else row[0], *row[1:]] for index, row in enumerate(NR)]


@pytest.mark.parametrize(
    "text",
    [
        "Row index;Column index;Set index ;;;;;;;\n;;0;1;2;3;4;5;6;7\n" + lines(NR_BLANKED, ";"),
        "row,column," + lines([[f"set{i}" for i in range(8)], *NR], ","),
        lines(NR),
        lines(NR_BLANKED, "\t"),
        lines([left + right for left, right in zip(NR[:5], NR[5:], strict=True)]),
    ],
    ids=["as printed", "named", "bare", "copied", "side by side"],
)
def test_the_5g_table_takes_the_set_of_its_lifting_size(text):
    for size, lifting_set in ((4, 0), (384, 1), (20, 2), (52, 6), (240, 7)):
        exponents = np.full((3, 6), -1)
        exponents[tuple(np.array(NR_BLOCKS).T)] = [row[2 + lifting_set] % size for row in NR]
        assert read(text, circulant=size).sha256 == circulant_code(exponents, size).sha256
    assert read(text, circulant=17, lifting_set=3).n == 102
    for options, message in (({}, "circulant"), ({"circulant": 17}, "no lifting size.*lifting.set")):
        with pytest.raises(InputError, match=message):
            read(text, **options)


def test_a_dvb_address_table_encodes_as_the_standard_says():
    rng, n, k = random.Random(0), 2880, 1440
    table = [rng.sample(range(n - k), count) for count in (8, 8, 3, 3)]
    word = np.append(np.random.default_rng(0).integers(2, size=k), np.zeros(n - k, int))
    for bit in np.flatnonzero(word):
        for address in table[bit // 360]:
            word[k + (address + bit % 360 * 4) % (n - k)] ^= 1
    word[k:] = np.cumsum(word[k:]) % 2
    code = read(lines(table), length=n)
    assert (code.m, code.edges, code.syndrome(word == 1).any()) == (1440, 22 * 360 + 2879, False)
    for options, message in (({}, "length"), ({"length": 2881}, "multiple of 360"), ({"length": 64800}, "do not fill")):
        with pytest.raises(InputError, match=message):
            read(lines(table), **options)


ALIST = alist_text(LIFTED)


@pytest.mark.parametrize(
    ("content", "options", "message", "answer"),
    [
        (" ".join(ALIST.split()), {}, "alist that has lost its line breaks", {"format": "alist"}),
        (ALIST.split("\n", 1)[1], {}, "alist that lacks its header", {"format": "alist"}),
        ("1 2 3 6\n4\n2 3 5 7\n1 4 5 6 7\n", {}, "check 1 .* single bit", {"format": "rows"}),
        ("1 0 0 0\n0 1 1 1\n1 1 0 1\n", {}, "check 0 .* single bit", {"format": "dense"}),
        ("1 1 0\n0 1 1\n1 1 1\n", {}, "k = 0", {"format": "dense"}),
        (saved(np.save, load_code(SMALL).to_array().T), {}, "k = 0.*transpose", {"transpose": True}),
        ("0 1 2 3 4\n0 2 4 1 3\n0 3 1 4 2\n", {}, "two checks would be the same", {"circulant": 5}),
        ("0 1 2 4\n5 3 6 0\n", {}, "one check only", {"circulant": 7}),
        ("n = 8\n" + HAMMING, {}, "heading says n = 8", {"format": "rows"}),
        ("7 3 4\n0 1 3 4\n0 2 5 -1\n1 2 3 6\n", {}, "fits both", {"format": "rows-header"}),
        ("1 2\n2 3\n1 3\n1 4\n2 4\n", {"transpose": True}, "a bit's two checks", {"format": "rows"}),
        ("0 3 -1 1\n1 -1 2 4\n2 0 0 3\n", {"circulant": 5}, "row numbers or exponents", {"index_column": False}),
        (saved(scipy.io.savemat, {"G": SMALL}), {}, r"variable.*G \(2×3\)", {"variable": "G"}),
        (saved(scipy.io.savemat, {"s": {"A": SMALL, "B": SMALL}}), {}, r"s\.A \(2×3\), s\.B", {"variable": "s.B"}),
        ("1 5 0 2\n3 0 1 4\n", {"circulant": 5}, "0 could mean a zero block", None),
        ("nb_rows 3\n" + lines(EXPONENTS), {"circulant": 5}, "nb_rows as 3, but there are 2", None),
        ("Z = 7\n" + lines(EXPONENTS), {"circulant": 5}, "circulant size 7", None),
        (lines(EXPONENTS) + "last 1 1 0 2\n", {"circulant": 5}, "line 3.*title or content", None),
        ("4 2 5\n" + lines(EXPONENTS) + "0 0 0 0\n", {}, "line 4: there are more", None),
        ("4 2 5\n" + lines(EXPONENTS) + "last 1 1 0 2\n", {}, "line 4: there are more", None),
        (lines([range(6), [0, -1, 3, 1, 1, 2]]), {"circulant": 7}, "could number the columns", None),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_a_doubt_is_a_question_whose_answer_works(content, options, message, answer):
    with pytest.raises(InputError, match=message):
        read(content, **options)
    if answer:
        assert read(content, **options, **answer).edges


def test_a_blank_last_column_without_a_header_is_noted():
    assert "left blank" in read(lines(EXPONENTS, ",").replace("\n", ",\n"), circulant=5).notes[0]


def test_an_endless_line_is_refused_before_it_is_unpacked():
    endless = gzip.compress(b"1 " * 20_000_000, 1)
    with pytest.raises(InputError, match="a line is longer"):
        read(endless[:-100])  # cut short, which only unpacking all of it would show


def test_a_report_carries_every_note_on_its_inputs(cli):
    Path("h.qc").write_text("4 2 5\n" + lines(EXPONENTS) + "1 1 1 0\n")
    Path("d.toml").write_text('Our decoder\nkind = "min-sum"\n')
    Path("sets.txt").write_text("Two sets\n0 1 2\n4 5 9\n")
    job = "--code h.qc --decoder d.toml --weight 2 --within sets.txt --json"
    for shard in (1, 2):
        cli(f"{job} --shard {shard}/2 --out s{shard}")
    notes = cli("merge s1 s2 --out all --json").json["notes"]
    assert [note.split(": ")[1] for note in notes] == [
        "5 columns are marked as punctured; they are treated as transmitted, like the rest, "
        "unless you give --punctured file",
        "line 1 is taken as a title",
        "line 1 is taken as text",
    ]
    assert "marked as punctured" in Path("all/report.html").read_text()
    assert "marked as punctured" in cli("check all").out


@pytest.mark.parametrize(
    "line", ["iterations: 1", "iterations 1", "Iteration - 1", "max iterations: 1", "iters: 1", "stages]]", "name: x"]
)
def test_a_mistyped_first_setting_is_no_title(cli, line):
    Path("d.toml").write_text(f'{line}\nkind = "min-sum"\n')
    ending = cli("--code tanner155 --decoder d.toml --weight 2")
    assert (ending.code, "line 1" in ending.err) == (2, True)


def test_a_repeated_key_in_json_is_refused():
    Path("d.json").write_text('{"kind": "min-sum", "iterations": 1, "iterations": 100}')
    with pytest.raises(InputError, match="'iterations' is given twice"):
        verifier.load_decoder("d.json")


@pytest.mark.parametrize(
    ("name", "encoding"), [("Декодер", "cp1251"), ("译码器", "gbk"), ("복호기", "cp949"), ("表", "cp932")]
)
def test_a_name_in_a_code_page_gets_the_cause_or_a_note(cli, name, encoding):
    Path("d.toml").write_bytes(f'kind = "bp"\nname = "{name}"\n'.encode(encoding))
    assert "not UTF-8" in cli("decoder show d.toml").err


SET = (0, 2, 12, 77, 139)


def patterns(text, code):
    Path("p").write_text(text)
    return read_patterns("p", code)


@pytest.mark.parametrize(
    "text",
    [
        "(5, 3) 0 2 12 77 139", "(5,3): 0, 2, 12, 77, 139", "TS(5,3) [0, 2, 12, 77, 139]", "(5,3)#1  0,2,12,77,139",
        "0 2 12 77 139 (5,3)", '"(5,3)",0,2,12,77,139',
        "(5\t3) 0 2 12 77 139", "(5,3) sets:\n0 2 12 77 139", "(5, 3) (0, 2, 12, 77, 139)",
        "set 1: 0 2 12 77 139", "[0; 2; 12; 77; 139]", json.dumps([SET], indent=1), json.dumps(SET, indent=1),
        "[0, 2, 12,\n 77, 139]",
        *(separator.join(str(int(bit in SET)) for bit in range(155)) for separator in (" ", ",", "", "\n")),
        lines([range(155), [int(bit in SET) for bit in range(155)]], ","),
    ],
    ids=lambda text: text[:20],
)  # fmt: skip
def test_a_set_behind_a_label_or_as_a_vector(tanner, text):
    assert patterns(text, tanner) == [SET]


def test_pairs_in_brackets_are_patterns(tanner):
    assert patterns("(5, 3)\n(2, 9) (4, 1)\n", tanner) == [(5, 3), (2, 9), (4, 1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(4, 3) 0 2 12 77 139", "promises 4 bits, but there are 5"),
        ("5 3 0 2 12 77 139", "the a and b"),
        ("5 0 2 12 77 139", "a size or a bit"),
        ("0 0 0 1 0 1 0", "vector of 7 zeros and ones, but the code has 155 bits"),
        ("abc 0 2 12\n4 5", "line 1.*title or content"),
    ],
)
def test_a_doubtful_pattern_is_a_question(tanner, text, message):
    with pytest.raises(InputError, match=message):
        patterns(text, tanner)


def test_every_command_takes_the_label_off(cli):
    Path("s.txt").write_text("(5, 3) 0 2 12 77 139\n")
    assert cli("decode --code tanner155 --patterns s.txt --json").json["results"][0]["bits"] == list(SET)
    assert cli("--code tanner155 --weight 1 --within s.txt --json").json["weights"][0]["patterns"] == 5
    assert cli("sets --code tanner155 --read s.txt --json").json["classes"][0]["a"] == 5
    assert cli("inspect --code tanner155 --json --pattern", Path("(5,3) 0 2 12 77 139")).json["bits"] == list(SET)


SEEDS = [
    *(text for forms in layouts(LIFTED) for text in forms.values()),
    lines(NR),
    lines(NR_BLANKED, ";"),
    "(2,4) 0 7",
]
EDITS = st.lists(
    st.tuples(st.integers(0, 900), st.integers(0, 30), st.text("0129 -&,;.:=\n#x[]()", max_size=6)), max_size=3
)
OPTIONS = [{}, {}, {"circulant": 4}, {"length": 800, "circulant": 4}, {"index_column": True}]
OPTIONS += [{"format": name} for name in ("alist", "qc", "rows", "rows-header", "pairs", "dense", "octave")]


@settings(max_examples=100)
@given(st.sampled_from(SEEDS), EDITS, st.sampled_from([*OPTIONS, {"format": "nr", "circulant": 4}]))
def test_any_edit_gives_a_matrix_or_a_clear_error(text, edits, options):
    for start, length, insert in edits:
        start %= len(text) + 1
        text = text[:start] + insert + text[start + length :]
    Path("h").write_text(text)
    for reader in (lambda: load_code("h", **options), lambda: read_patterns("h", LIFTED)):
        try:
            assert isinstance(reader(), Code | list)
        except InputError as error:
            assert str(error).startswith("h")
