"""Random codes, written in random mixtures of the habits that people and programs have."""

from typing import NamedTuple

import numpy as np

from verifier import Code
from verifier.graph.formats.quasi_cyclic import lift


class Written(NamedTuple):
    code: Code
    text: str
    options: dict


ZERO_BLOCKS = ["-1"] * 6 + ["-", "–1", "—", "NaN", "", "(1)", "None", "−1", "- 1"]
SUMS = ["{}&{}", "{}+{}", "{} + {}", "{},{}", "{}, {}", "({},{})", "({}, {})", "[{}, {}]", "[{} {}]", "{{{},{}}}"]
SUMS += ['"{},{}"', '"{} {}"', "{}/{}", "{};{}"]
SEPARATORS = [" ", " ", "  ", "\t", ",", ", ", ";", "; "]
# The text before the table, before a row, after a row and after the table.
LITERALS = {
    "C": ("static const int16_t h[{rows}][{columns}] = {{\n", "  {{", "}},\n", "}};\n"),
    "C on one line": ("int h[][COLS] = {{", "{{", "}}, ", "}};"),
    "C with comments": ("/* the matrix\n * 1 2 3 */\nconst short H[M][N] =\n{{\n", "\t{{ ", " }}, // row\n", "}};\n"),
    "Rust": ("pub const H: [[i16; {columns}]; {rows}] = [\n", "    [", "],\n", "];\n"),
    "Rust slices": ("static H: &[&[i32]] = &[\n", "    &[", "],\n", "];\n"),
    "Rust vectors": ("let h: Vec<Vec<i32>> = vec![\n", "    vec![", "],\n", "];\n"),
    "Python": ("H = [\n", "    [", "],\n", "]\n"),
    "Python tuples": ("H = (\n", "    (", "),\n", ")\n"),
    "NumPy": ("base = np.array([", "[", "],\n  ", "], dtype=np.int16)\n"),
    "MATLAB": ("H = [ ...\n", "  ", ";\n", "];\n"),
    "MATLAB, continued": ("Hb = [", "", "; ...\n", "];\n"),
    "MATLAB, by lines": ("% base matrix\nH = [\n", "", "\n", "];\n"),
}
WRAPPINGS = [
    *LITERALS.values(),
    *[("", "", "\n", "")] * 10,
    ("", "{{", "}},\n", ""),
    ("", '"', '"\n', ""),
    ("", "", ",\n", ""),
    ("h:\n", "- [", "]\n", ""),
    ("```text\n", "", "\n", "```\n"),
    ("Our code of 2019\n\n", "", "\n", ""),
    ("int h[] = {{\n", "", ",\n", "}};\n"),
    ("H = [", "", ";\n", "]';\n"),
    ("H = np.array([", "[", "],\n", "]).T\n"),
]


def wrapped(rows, separator, wrapping):
    sizes = {"rows": len(rows), "columns": max(map(len, rows))}
    start, before, after, end = (part.format(**sizes) for part in wrapping)
    return start + "".join(before + separator.join(map(str, row)) + after for row in rows) + end


def _laid_out(rng, rows, separators=SEPARATORS):
    wrapping = rng.choice(WRAPPINGS)
    if wrapping[3].rstrip().endswith(("';", ".T")):
        width = max(map(len, rows))
        if any(len(row) < width for row in rows):
            wrapping = LITERALS["Python"]
        else:
            rows = list(zip(*rows, strict=True))
    if rng.random() < 0.15:  # aligned columns
        width = max(len(str(cell)) for row in rows for cell in row)
        rows = [[str(cell).rjust(width) for cell in row] for row in rows]
    return wrapped(rows, rng.choice(separators), wrapping)


def _decorated(rng, rows, paddings):
    """With some of: a count before each row, a mark after it, padding, and row numbers."""
    counted, padding = rng.random() < 0.3, rng.choice(paddings)
    rows = [[len(row)] * counted + list(row) for row in rows]
    if rng.random() < 0.2:
        rows = [[*row, padding] for row in rows]
    if rng.random() < 0.3:
        rows = [row + [padding] * (max(map(len, rows)) - len(row)) for row in rows]
    if not counted and rng.random() < 0.15:
        rows = [[number, *row] for number, row in enumerate(rows, rng.randint(0, 1))]
    return rows


def random_shifts(rng, *, sums):
    """The size, and for each block its shifts. No block row or column is empty."""
    size, height = rng.choice([7, 11, 16, 27, 61]), rng.randint(3, 5)
    width, zeros = height + rng.randint(2, 6), rng.choice([0, 0.3])
    weights = rng.choice([[2], [1, 1, 2]]) if sums else [1]
    while True:
        table = [
            [[] if rng.random() < zeros else rng.sample(range(size), rng.choice(weights)) for _ in range(width)]
            for _ in range(height)
        ]
        if all(sum(map(bool, line)) > 1 for line in [*table, *zip(*table, strict=True)]):
            return size, table


def lifted(size, table):
    blocks = [(i, j, shift) for i, row in enumerate(table) for j, shifts in enumerate(row) for shift in shifts]
    return lift(blocks, len(table), len(table[0]), size)


def shift_table(rng):
    size, table = random_shifts(rng, sums=rng.random() < 0.4)
    zero, joined, single = rng.choice(ZERO_BLOCKS), rng.choice(SUMS), rng.choice(["{}"] * 6 + ['"{}"', "[{}]", "{}.0"])
    rows = [[(zero, single, joined)[len(shifts)].format(*shifts) for shifts in row] for row in table]
    # With the same separator inside a block and between blocks, the file would be that of another code.
    separators = [
        each
        for each in SEPARATORS
        if joined.replace(" ", "") != f"{{}}{each.strip()}{{}}" or len(each) > len(joined) - 4
    ]
    if rng.random() < 0.25:
        rows = _decorated(rng, rows, [0, -1])
    if rng.random() < 0.05 and len(set(map(len, rows))) == 1:
        rows = list(zip(*rows, strict=True))
    return Written(lifted(size, table), _laid_out(rng, rows, separators), {"circulant": size})


def triples(rng):
    size, table = random_shifts(rng, sums=rng.random() < 0.2)
    base, order = rng.randint(0, 1), rng.choice([(0, 1, 2), (0, 1, 2), (1, 0, 2), (2, 0, 1)])
    entries = [
        (i + base, j + base, shift) for i, row in enumerate(table) for j, cell in enumerate(row) for shift in cell
    ]
    rows = [[entry[at] for at in order] for entry in entries]
    names = [("row", "col", "shift")[at] for at in order]
    if rng.random() < 0.3:
        records = [[f"{name}: {value}" for name, value in zip(names, row, strict=True)] for row in rows]
        text = wrapped(records, ", ", rng.choice([("", "- {{", "}}\n", ""), ("[\n", "{{", "}},\n", "]")]))
    else:
        text = _laid_out(rng, [names] * (rng.random() < 0.5) + rows)
    return Written(lifted(size, table), text, {"circulant": size})


def row_lists(rng):
    code, base = lifted(*random_shifts(rng, sums=False)), rng.randint(0, 1)
    rows = [[bit + base for bit in row] for row in code.rows]
    return Written(code, _laid_out(rng, _decorated(rng, rows, [-1, 0 if base else -1])), {})


def address_table(rng):
    group, step, lines = 6, 4, rng.randint(4, 8)
    m, k = group * step, group * lines
    rows = [rng.sample(range(m), rng.randint(3, 5)) for _ in range(lines)]
    ones = [((a + i * step) % m, line * group + i) for line, row in enumerate(rows) for a in row for i in range(group)]
    ones += [(check, k + check) for check in range(m)] + [(check + 1, k + check) for check in range(m - 1)]
    code = Code.from_edges(k + m, m, *np.array(ones).T)
    return Written(code, _laid_out(rng, _decorated(rng, rows, [0, -1])), {"length": k + m, "circulant": group})


WRITERS = [shift_table, triples, row_lists, address_table]
