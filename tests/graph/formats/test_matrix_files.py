"""Each format of matrices and patterns, whole and damaged."""

import gzip
import io
import random
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from helpers import circulant_code, random_code
from hypothesis import given, settings
from hypothesis import strategies as st

from verifier import Code, InputError, load_code
from verifier.graph.formats.alist import alist_text
from verifier.graph.formats.patterns import read_patterns

EXPONENTS = [[0, 1, -1, 2], [3, 0, 4, -1], [1, 2, 0, 3]]
CODE = circulant_code(EXPONENTS, 5)
H = CODE.to_array()


def lines(rows, separator=" ", add=0):
    return "".join(separator.join(str(value + add) for value in row) + "\n" for row in rows)


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def pchk(code):
    words = [word for check, row in enumerate(code.rows) for word in [-check - 1, *(bit + 1 for bit in row)]]
    return np.array([0x5080, code.m, code.n, *words, 0], "<i4").tobytes()


ALIST = alist_text(CODE)
INDEXED = [[index, *row] for index, row in enumerate(H.tolist())]
TEXTS = {
    "alist": ALIST,
    "alist, unpadded": ALIST.replace(" 0\n", "\n"),
    "alist, rows first": alist_text(CODE.transposed()),
    "alist, reduced": "20 15\n3 4\n" + lines(CODE.columns, add=1),
    "alist, comments": "# a code\n" + ALIST.replace("\n", "\n# next\n", 4),
    "qc": "4 3 5\n" + lines(EXPONENTS),
    "qc, punctured": "4 3 5\n\n" + lines(EXPONENTS) + "\n1 1 1 0\nFound on 2020-01-01 with seed 7\n",
    "rows, header": "20 15\n" + lines(CODE.rows, add=1),
    "rows, from 0": lines(CODE.rows),
    "rows, from 1": lines(CODE.rows, add=1),
    "dense": lines(H),
    "dense, commas": lines(H, ","),
    "dense, semicolons": lines(H, ";").replace("1", "1,0"),
    "dense, packed": lines(H, ""),
    "dense, NumPy": lines(H).replace("0", "0.000e+00").replace("1", "1.000e+00"),
    "dense, MATLAB": "H = [" + lines(H).replace("\n", ";\n") + "];\n",
    "dense, header row": ",".join(f"v{i}" for i in range(20)) + "\n" + lines(H, ","),
    "dense, pandas": "," + lines([range(20)], ",") + lines(INDEXED, ","),
    "dense, labelled": "".join(f"check{index}," + lines([row], ",") for index, row in enumerate(H)),
    "dense, from column C": ",," + lines(H, ",").replace("\n", "\n,,"),
    "dense, index": lines(INDEXED, ";"),
    "mtx": saved(lambda file: scipy.io.mmwrite(file, scipy.sparse.coo_matrix(H.astype(int)))).decode(),
    "edges": f"nc: 20\nmc: 15\nnnz: {CODE.edges}\nshorten [0]: \n" + lines(np.argwhere(H)),
}
BINARIES = {
    "npy": saved(lambda file: np.save(file, H)),
    "npz": saved(lambda file: np.savez(file, H=H, G=H[::-1])),
    "sparse npz": saved(lambda file: scipy.sparse.save_npz(file, scipy.sparse.csc_matrix(H))),
    "mat": saved(lambda file: scipy.io.savemat(file, {"G": H[::-1], "H": scipy.sparse.csc_matrix(H * 1.0)})),
    "mat, one matrix": saved(lambda file: scipy.io.savemat(file, {"n": 20, "parity": H})),
    "pchk": pchk(CODE),
    "gzip": gzip.compress(ALIST.encode()),
}
SAVINGS = {
    "plain": lambda text: text.encode(),
    "mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "code page": lambda text: f"# Vasi\xe9\n{text}".encode("cp1252"),
    "tabs and blanks": lambda text: text.replace(" ", "\t").replace("\n", " \n\n").rstrip().encode(),
    "title": lambda text: f"Matrix of rate 1/4, 20 15\n{text}".encode(),
}


def read(content, **options):
    Path("h").write_bytes(content.encode() if isinstance(content, str) else content)
    return load_code("h", **options)


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", TEXTS)
def test_text_formats_however_they_were_saved(name, saving):
    assert read(SAVINGS[saving](TEXTS[name])).sha256 == CODE.sha256


@pytest.mark.parametrize("name", BINARIES)
def test_binary_formats(name):
    assert read(BINARIES[name]).sha256 == CODE.sha256


def test_matrices_in_memory():
    assert {load_code(matrix).sha256 for matrix in (H, H.tolist(), scipy.sparse.csr_array(H))} == {CODE.sha256}


def test_options_settle_ambiguity():
    assert read(lines(EXPONENTS), circulant=5).sha256 == CODE.sha256
    assert read(lines(H.astype(int) - 1), circulant=1).sha256 == CODE.sha256
    assert read(TEXTS["alist, rows first"], transpose=True).sha256 == CODE.transposed().sha256
    assert read(saved(lambda file: scipy.io.savemat(file, {"A": H[::-1], "B": H})), variable="B").sha256 == CODE.sha256
    assert read("1 2 3\n2 3 4\n3 4 1\n", index_column=False).rows == [[0, 1, 2], [1, 2, 3], [0, 2, 3]]
    assert read("2 1 3\n0&2 1\n").rows == [[0, 2, 4], [0, 1, 5], [1, 2, 3]]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (TEXTS["alist, rows first"], "read rows first, as 15 checks and 20 bits; --transpose"),
        (TEXTS["qc, punctured"], "5 columns are marked as punctured; they are treated as transmitted"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 3\n2 1\n2 2\n2 3\n", "1 empty row, first row 1"),
    ],
)
def test_the_reading_taken_is_stated(content, note, caplog):
    read(content)
    assert note in caplog.text


def with_line(text, number, line):
    rows = text.split("\n")
    rows[number - 1] = line
    return "\n".join(rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_line(ALIST, 5, "1 8 16"), "line 5: column 1 lists check 16, but the header says there are 15 checks"),
        (with_line(ALIST, 5, "2 8 15"), r"line 5: column 1 lists check 2, but row 2 \(line 26\) does not list bit 1"),
        (with_line(ALIST, 5, "1 8"), "line 5: column 1 lists 2 checks, but its weight is given as 3"),
        (with_line(ALIST, 5, "1 1 8"), "line 5: column 1 lists check 1 twice"),
        (with_line(ALIST, 5, "1 8 l5"), "line 5: expected a whole number"),
        ("\n".join(ALIST.split("\n")[:-4]), "last 3 of 15 row lists are missing"),
        (ALIST + "1 2 3\n", "more lists"),
        ("4 2 8\n1 2\n1 1 1 1\n2 2\n1 3\n1 5\n2 1\n2 7\n1 3 2 5\n3 1 4 7\n", r"non-binary alist, over GF\(8\)"),
        ("4000000000 2000000000\n3 6\n3 3 3\n", "beyond the limit"),
        ("4 3 2000000000\n" + lines(EXPONENTS), "beyond the limit"),
        ("%%MatrixMarket matrix coordinate integer general\n9000000000 9 1\n1 1 1\n", "beyond the limit"),
        ("%%MatrixMarket matrix coordinate integer general\n2 2 1\n1 1 1.5\n", "is 1.5"),
        ("4 3 5\n" + lines(EXPONENTS[:2]), "promises 3 rows"),
        ("4 3 4\n" + lines(EXPONENTS), "line 3: exponent '4'"),
        (lines(EXPONENTS), "--circulant"),
        ("1 2 4 8 16\n5 10 20 9 18\n25 19 7 14 28\n", "--circulant"),
        ("20 15\n" + lines(CODE.rows[:-1], add=1), "promises 15 row lists"),
        ("1 2 3\n2 3 4\n3 4 1\n", "--index-column"),
        (with_line(lines(H), 2, "0 1 0"), "line 2: this row has 3 entries"),
        (lines(H).replace("0", "2", 1), "line 1: entry 2 is 2"),
        (lines(H, ",").replace(",0,", ",,", 1), "line 1: .*empty cell"),
        (saved(lambda file: scipy.io.savemat(file, {"A": H, "B": H})), r"--variable: A \(15×20\), B"),
        (saved(lambda file: np.save(file, np.array([[{}]]))), "not a readable NumPy file"),
        *(
            (word + lines(H, ",")[1:], "line 1: expected a whole number")
            for word in ("nan", "#N/A", "unknown", "about 1")
        ),
        ("a,b,c\n,0,1\n,1,1\n", "line 2: .*empty cell"),
        (pchk(CODE)[:-4], "cut short"),
        ("", "supported formats are alist"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_fault_is_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("name", ["alist", "alist, unpadded", "alist, rows first"])
def test_no_single_slip_in_an_alist_gives_another_matrix(name):
    rng, rows = random.Random(0), TEXTS[name].splitlines()
    for index in range(len(rows)):
        cells = rows[index].split()
        cells[rng.randrange(len(cells))] = str(rng.randint(0, 22))
        for changed in ([], [rows[index]] * 2, [" ".join(cells)]):
            try:
                code = read("\n".join(rows[:index] + changed + rows[index + 1 :]))
            except InputError:
                continue
            assert code.sha256 == CODE.sha256, (index, changed)


EDITS = st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 9), st.text("0123456789 -&,;.e\n#x[]\x00", max_size=6)))


@settings(max_examples=100)
@given(st.sampled_from([*TEXTS.values(), BINARIES["pchk"].decode("latin-1"), ""]), EDITS)
def test_any_input_gives_a_matrix_or_a_clear_error(text, edits):
    for start, length, insert in edits[:4]:
        start %= len(text) + 1
        text = text[:start] + insert + text[start + length :]
    Path("h").write_bytes(text.encode("latin-1"))
    for reader in (load_code, lambda path: read_patterns(path, CODE)):
        try:
            assert isinstance(reader("h"), Code | list)
        except InputError as error:
            assert str(error).startswith("h")


@pytest.mark.parametrize("suffix", ["alist", "mtx", "npz"])
def test_convert_round_trips(cli, suffix):
    code = random_code(1, 30, 20, (0, 1, 3, 5))
    np.save("h.npy", code.to_array())
    assert cli(f"code convert h.npy out.{suffix}").code == 0
    assert load_code(f"out.{suffix}").sha256 == code.sha256


def test_a_long_code_loads_and_stays_sparse():
    rng = np.random.default_rng(0)
    code = circulant_code(np.where(rng.random((18, 180)) < 0.1, rng.integers(360, size=(18, 180)), -1), 360)
    loaded = read(alist_text(code))
    assert (loaded.n, loaded.sha256) == (64_800, code.sha256)


PATTERNS = [(0, 1, 13), (5, 9), (2, 7, 11, 19)]


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize(
    "text",
    [
        "0 1 13\n5,9  # two\n\n2, 7, 11, 19\n",
        "a;b;c;d\n0;1;13;\n5;9;;\n2;7;11;19\n",
        ",0,1,2,3\n0,0,1,13.0,\n1,5,9,,\n2,2,7,11.0,19.0\n",
        'index,bits\n1,"0 1 13"\n2,"5 9"\n3,"2 7 11 19"\n',
        "[0, 1, 13]\n[5, 9]\n[2, 7, 11, 19]\n",
    ],
)
def test_pattern_files(text, saving):
    Path("p").write_bytes(SAVINGS[saving](text))
    assert read_patterns("p", CODE) == PATTERNS


def test_patterns_numbered_from_one():
    Path("p").write_text(lines(PATTERNS, add=1))
    assert read_patterns("p", CODE, one_based=True) == PATTERNS
    with pytest.raises(InputError, match=r"line 3: bit 20 is outside 0 to 19.*one_based=True"):
        read_patterns("p", CODE)


@pytest.mark.parametrize(
    "line", ["nan 1 2", "#N/A,1,2", "1,#DIV/0!", "TBD,1", ",1,2", "5% 1", "1 1", "1 x", "O 1 2", "1.5", "-1", "1,,2"]
)
def test_a_bad_pattern_is_never_skipped(line):
    Path("p").write_text(f"{line}\n3 4\n")
    with pytest.raises(InputError, match="line 1"):
        read_patterns("p", CODE)
