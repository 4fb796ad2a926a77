"""Formulas against Python's own evaluation: parsed, as terms, as machine code and on intervals."""

import random
from itertools import product

import numpy as np
import pytest
from datapaths import FUNCTIONS, TABLES, random_formula
from helpers import seeds

from verifier import InputError
from verifier.formulas.facts import FALLS, RISES, are_equal, direction, lift, mirrored, tightened
from verifier.formulas.faults import possible_fault
from verifier.formulas.intervals import Interval, interval_of
from verifier.formulas.parse import parse
from verifier.formulas.sums import with_difference
from verifier.formulas.tables import evaluated
from verifier.formulas.terms import Overflow, Range, terms_of, variable
from verifier.kernels.tracing.native import compile_loop
from verifier.kernels.tracing.sweep import Sweep
from verifier.kernels.tracing.terms import TermWriter, width_of

NAMES = ["x", "y"]
LISTS = {name: tuple(entries) for name, entries in TABLES.items()}


def case(seed, ranges):
    """A formula's text as a function, its term, and the term's variables."""
    text = random_formula(random.Random(seed), NAMES, 1 + seed % 3)
    expression, compiled = parse(text, NAMES, LISTS), compile(text, "formula", "eval")
    variables = {name: variable(name, limits) for name, limits in zip(NAMES, ranges, strict=True)}
    assert possible_fault(expression, variables, {}) is None
    term = terms_of(expression, variables)[expression]
    return (lambda x, y: int(eval(compiled, {**FUNCTIONS, **TABLES}, {"x": x, "y": y}))), term, list(variables.values())


def table(function, ranges):
    return np.array(
        [
            [function(x, y) for y in range(ranges[1].low, ranges[1].high + 1)]
            for x in range(ranges[0].low, ranges[0].high + 1)
        ]
    )


def test_a_term_has_pythons_values_and_what_is_shown_of_it_holds():
    ranges, shown = (Range(-9, 9), Range(-5, 5)), set()
    for seed in range(500):
        function, term, (x, y) = case(seed, ranges)
        values, xs = table(function, ranges), np.arange(-9, 10)[:, None]
        assert (evaluated([term], {x: xs, y: np.arange(-5, 6)})[0] == values).all()
        assert tightened(term).range == (values.min(), values.max()) and term.range.holds(tightened(term).range)
        assert are_equal(term, mirrored(term, ())) == (values == -values[::-1, ::-1]).all()
        for axis, name in enumerate(NAMES):
            way, steps = direction(term, name), np.diff(values, axis=axis)
            shown.add(way)
            assert way is None or ((steps * way >= 0).all() and (way or not steps.any()))
        assert (values <= np.maximum(xs, -(10**9) if lift(term, x) is None else lift(term, x))).all()
    assert shown == {RISES, FALLS, 0, None}


def test_an_interval_holds_a_formula_and_its_mirror_image_and_is_exact_on_points():
    ranges = (Range(-4, 4), Range(-3, 3))
    ends = {
        f"{name} {end}": variable(f"{name} {end}", limits)
        for name, limits in zip(NAMES, ranges, strict=True)
        for end in ("up", "down")
    }
    box = {name: Interval(ends[f"{name} up"], ends[f"{name} down"]) for name in NAMES}
    boxes = np.array(
        [
            each
            for each in product(range(-4, 5), range(-4, 5), range(-3, 4), range(-3, 4))
            if each[0] <= each[1] and each[2] <= each[3]
        ]
    )
    given = dict(zip(ends.values(), (boxes[:, 1], -boxes[:, 0], boxes[:, 3], -boxes[:, 2]), strict=True))
    inside_x = (boxes[:, :1] <= np.arange(-4, 5)) & (np.arange(-4, 5) <= boxes[:, 1:2])
    inside_y = (boxes[:, 2:3] <= np.arange(-3, 4)) & (np.arange(-3, 4) <= boxes[:, 3:])
    inside = inside_x[:, :, None] & inside_y[:, None, :]
    is_point = inside.sum(axis=(1, 2)) == 1
    for seed in range(400):
        function, term, _ = case(seed, ranges)
        values = table(function, ranges)
        both = np.stack([values, -values[::-1, ::-1]])[:, None]
        interval = interval_of(term, box, ())
        for end, sign in zip(evaluated([interval.up, interval.down], given), (1, -1), strict=True):
            due = np.where(inside, sign * both, -(10**12)).max(axis=(0, 2, 3))
            assert (end >= due).all() and (end == due)[is_point].all()


def compiled_values(term, variables, columns):
    """The term on 32 lanes at a time, with each variable stored as narrowly as a kernel would."""
    import ctypes

    count, sweep = len(columns[0]) // 32, Sweep(32)
    work = np.zeros((3, count, 32 * 8), np.uint8)
    places = [sweep.place((row * count + np.arange(count)) * 256, 256) for row in range(3)]
    widths = [width_of(each.range) for each in (*variables, term)]
    for row, column in enumerate(columns):
        work[row, :, : 4 * widths[row]] = column.astype(f"i{widths[row] // 8}").view(np.uint8).reshape(count, -1)

    def load(name):
        row = NAMES.index(name)
        return sweep.vector(writer.kind_of(widths[row]), places[row]), widths[row]

    writer = TermWriter(sweep, load)
    sweep.store_vector(places[2], writer.write(term, widths[2]))
    function = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)(compile_loop(sweep.traced()))
    rows = sweep.table()
    function(work.ctypes.data, rows.ctypes.data, count)
    return work[2, :, : 4 * widths[2]].copy().view(f"i{widths[2] // 8}").ravel()


def test_machine_code_has_pythons_values_at_the_limits_of_every_width():
    choices = [Range(-128, 127), Range(-128, 127), Range(0, 128), Range(-3, 4), Range(-200, 130), Range(-32768, 32767)]
    for seed in seeds(60):
        rng = random.Random(seed)
        ranges = [rng.choice(choices), rng.choice(choices[:-1])]
        text = random_formula(rng, NAMES, 1 + seed % 3)
        text = rng.choice(["{}", "clip({} + y, -128, 127)", "abs(x - y) <= 63 and {}"]).format(text)
        expression, variables = parse(text, NAMES, LISTS), list(map(variable, NAMES, ranges))
        try:
            term = terms_of(expression, dict(zip(NAMES, variables, strict=True)))[expression]
        except Overflow:
            continue
        picks = [[*limits, max(limits.low, -1), 0, 1, *(rng.randint(*limits) for _ in range(11))] for limits in ranges]
        points = list(product(*picks))
        due = [int(eval(text, {**FUNCTIONS, **TABLES}, {"x": x, "y": y})) for x, y in points]
        assert compiled_values(term, variables, np.array(points).T).tolist() == due, text


@pytest.mark.parametrize(
    "text", ["x - y", "-y + 3 + x", "x + t[0] - y", "y - x", "2 * x - y", "min(x, 2) - y", "x - y - y"]
)
def test_a_difference_becomes_one_variable_of_the_same_value(text):
    variables = {name: variable(name, Range(-9, 9)) for name in ("x", "y", "d")}
    expression = with_difference(parse(text, NAMES, LISTS), "x", "y", "d")
    term = terms_of(expression, variables)[expression]
    assert evaluated([term], dict(zip(variables.values(), (7, 2, 5), strict=True))) == [
        eval(text, TABLES | {"x": 7, "y": 2})
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').system('touch ran')", "column 12"),
        ("x.__class__", "column 1, 'x.__class__'"),
        ("exec(x)", "the only functions are"),
        ("(lambda: 1)()", "column 8"),
        ("[x for x in t]", "a formula has whole numbers"),
        ("x ** 99999999", "a formula has whole numbers"),
        ("x % 2", "column 3, '%'"),
        ("x / 2", "write // for a division"),
        ("x * 0.75", "write 0.75 x as"),
        ("True", "only whole numbers"),
        ("9" * 30, "up to 2^62"),
        ("1 + z", "column 5, 'z': unknown name; this formula may use x, y"),
        ("t", "a table needs an index"),
        ("x[0]", "only a list under [tables]"),
        ("t[1, 2]", "a formula has whole numbers"),
        ("min(x)", "min takes 2 or more arguments"),
        ("abs(x, y)", "abs takes exactly 1 argument"),
        ("min(x, y, key=x)", "min takes"),
        ("min(*t, x)", "a formula has whole numbers"),
        ("clip(x, 7, -8)", "with the lowest first"),
        ("x is y", "the comparisons are"),
        ("x = 1", "column"),
        ("x +", "invalid syntax"),
        ("1if x else y", "invalid decimal literal"),
        ("x \N{MINUS SIGN} y", "column 3"),
        ("x\0", "column 2"),
        ("", "invalid syntax"),
        ("x + " * 600 + "x", "2,401 characters"),
        ("-" * 1500 + "x", "nested more than 100 deep"),
        ("x+" * 900 + "x", "nested more than 100 deep"),
        ("x<" * 900 + "x", "nested more than 100 deep"),
        ("(" * 900 + "x" + ")" * 900, "nested"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_anything_else_is_refused_with_its_place_and_nothing_runs(text, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError) as error:
        parse(text, NAMES, LISTS)
    assert cause in str(error.value) and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("5 // (x + y)", "it can divide by 0 at x + y = 0"),
        ("t[x]", "it can use an index outside 0 to 3 at x = -1"),
        ("t[abs(x)] if x < 4 else 0", "it can use an index outside 0 to 3 at x = -4"),
        ("x >> y", "it can shift by less than 0 or by more than 62 at y = -1"),
        ("t[abs(x)] if abs(x) < 4 else 0", None),
        ("y and x // y", None),
    ],
)
def test_a_fault_counts_only_in_a_branch_that_is_taken(text, fault):
    assert (
        possible_fault(parse(text, NAMES, LISTS), {name: variable(name, Range(-9, 9)) for name in NAMES}, {}) == fault
    )


def test_a_term_that_could_overflow_cannot_be_built():
    expression = parse("(x << 40) * (y << 40) // 7", NAMES, LISTS)
    with pytest.raises(Overflow):
        terms_of(expression, {name: variable(name, Range(-9, 9)) for name in NAMES})
