"""Octave's text files, whose comment lines give each variable's name, type and size."""

import re

import numpy as np

from verifier.graph.code import Code, check_size
from verifier.graph.formats.containers import choose_variable, from_variable
from verifier.graph.formats.lines import LineError
from verifier.graph.formats.options import Lifting
from verifier.graph.formats.table import parse_table
from verifier.support.errors import InputError

_NAME = re.compile(r"^[ \t]*[#%][ \t]*name:[ \t]*(\S+)[ \t]*\n\s*[#%][ \t]*type:", re.MULTILINE)


def is_octave(text: str) -> bool:
    return bool(_NAME.search(text[:4000]))


def _facts(block: str) -> dict[str, int]:
    pairs = re.findall(r"^[ \t]*[#%][ \t]*(rows|columns|nnz|ndims):\s*([0-9]{1,18})", block, re.MULTILINE)
    return {key: int(value) for key, value in pairs}


def _shape(block: str) -> tuple[int, ...]:
    if "ndims" in (facts := _facts(block)):  # the sizes are then on a line of their own
        sizes = re.search(r"^[ \t]*[0-9]{1,18}([ \t]+[0-9]{1,18})+[ \t]*$", block, re.MULTILINE)
        return tuple(map(int, sizes[0].split())) if sizes else ()
    return tuple(facts[key] for key in ("rows", "columns") if key in facts)


def read_octave(text: str, variable: str | None, lifting: Lifting | None) -> Code:
    import scipy.sparse

    names = list(_NAME.finditer(text))
    ends = [name.start() for name in names[1:]] + [len(text)]
    spans = {name[1]: (name.start(), end) for name, end in zip(names, ends, strict=False)}
    shapes = {name: _shape(text[start:end]) for name, (start, end) in spans.items()}
    name = choose_variable(shapes, variable)
    start, end = spans[name]
    if len(shapes[name]) != 2:
        raise InputError(f"{name} is not a matrix")
    (m, n), facts = shapes[name], _facts(text[start:end])
    check_size(n, m)
    table = parse_table("\n" * text.count("\n", 0, start) + text[start:end])
    rows = (table.heading + table.rows)["ndims" in facts :]
    count, width = (facts["nnz"], 3) if "nnz" in facts else (m * n, 1) if "ndims" in facts else (m, n)
    for row in rows:
        if len(row.values) != width:
            raise LineError(row.line, f"expected {width} numbers, found {len(row.values)}")
    if len(rows) != count:
        raise InputError(f"the header of {name} promises {count} lines, but there are {len(rows)}")
    numbers = np.array([row.values for row in rows], np.int64).reshape(count, width)
    if "nnz" not in facts:
        return from_variable(numbers.reshape(n, m).T if "ndims" in facts else numbers, name, "Octave", lifting)
    outside = np.flatnonzero(((numbers[:, :2] < 1) | (numbers[:, :2] > (m, n))).any(axis=1))
    if len(outside):
        raise LineError(rows[outside[0]].line, f"expected a row from 1 to {m} and a column from 1 to {n}")
    matrix = scipy.sparse.coo_array((numbers[:, 2], (numbers[:, 0] - 1, numbers[:, 1] - 1)), shape=(m, n))
    return from_variable(matrix, name, "Octave", lifting)
