"""Small seeded codes and decoders, and comparisons that several tests share."""

import os
import random
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import numpy as np

from verifier import Code, load_code, load_decoder
from verifier.graph.formats.quasi_cyclic import lift
from verifier.kernels.kernel import Kernel

ROOT = Path(__file__).resolve().parent.parent
VERIFY = [sys.executable, "-m", "verifier"]
TANNER_CODEWORD = (12, 28, 37, 49, 58, 59, 68, 69, 77, 78, 82, 92, 97, 104, 110, 134, 142, 144, 149, 152)

# MORE_SEEDS=100 makes a long search of the seeded tests, and gives every other test all of its cases.
MORE_SEEDS = int(os.environ.get("MORE_SEEDS", "0"))


def seeds(count):
    return range(max(count, MORE_SEEDS))


def thinned(cases, step, start=0):
    return list(cases) if MORE_SEEDS else list(cases)[start::step]


def process(*args, **options):
    return subprocess.run([*VERIFY, *map(str, args)], capture_output=True, text=True, timeout=200, **options)


def random_code(seed, n, m, weights=(3,)):
    rng = random.Random(seed)
    edges = [(check, bit) for bit in range(n) for check in rng.sample(range(m), rng.choice(weights))]
    return Code.from_edges(n, m, *zip(*edges, strict=True))


def circulant_code(exponents, size):
    blocks = [(i, j, shift) for i, row in enumerate(exponents) for j, shift in enumerate(row) if shift >= 0]
    return lift(blocks, len(exponents), len(exponents[0]), size)


def array_code(size, columns=None):
    return circulant_code([[i * j % size for j in range(columns or size)] for i in range(3)], size)


def shuffled(code, seed):
    rng = np.random.default_rng(seed)
    checks, bits = rng.permutation(code.m), rng.permutation(code.n)
    return Code.from_edges(code.n, code.m, checks[code.edge_check], bits[code.edge_bit])


def random_table(rng, s, monotone):
    levels = range(-s, s + 1)
    value = {level: level * rng.uniform(0.6, 1.2) for level in levels}
    value = dict(zip(levels, sorted(value.values()), strict=True)) | {0: 0}
    bias = rng.uniform(0.6, 1.4)
    table = [[max(-s, min(s, round(value[a] + value[b] + bias))) for b in levels] for a in levels]
    for _ in range(0 if monotone else s + 1):
        a, b = rng.randrange(2 * s + 1), rng.randrange(2 * s + 1)
        table[a][b] = table[b][a] = rng.randint(0 if a == b == s else -s, s)
    return table


def random_faid(seed):
    rng = random.Random(seed)
    s, monotone = rng.choice([1, 2, 3, 3, 3, 4, 7]), seed % 3 != 0

    def rule():
        return [[rng.randint(0, s), rng.randint(-1, s), rng.randint(-s, s)] for _ in range(rng.randint(0, 3))]

    def stage():
        decimation = {
            "table": random_table(rng, s, monotone),
            "first_after": rng.randint(1, 5),
            "first_rule": rule(),
            "every": rng.randint(1, 3),
            "rule": rule(),
            "max_rounds": rng.choice([None, None, 1, 2, 4]),
        }
        plain = {"table": random_table(rng, s, monotone), "iterations": rng.randint(1, 9)}
        return {**plain, "decimation": decimation if rng.random() < 0.7 else None}

    decision = {"channel": rng.randint(1, 3), "levels": sorted(rng.sample(range(1, 3 * s + 1), s))}
    return load_decoder({"stages": [stage() for _ in range(rng.randint(1, 3))], "decision": decision})


def random_patterns(seed, n, count, most):
    rng = random.Random(seed)
    return [tuple(rng.sample(range(n), rng.randint(1, most))) for _ in range(count)]


def subsets(bits, most=None):
    return [part for size in range(1, (most or len(bits)) + 1) for part in combinations(bits, size)]


def failures_by_weight(code, decoder, patterns):
    counts = {}
    for result in Kernel.compile(code, load_decoder(decoder)).decode(patterns):
        counts[len(result.bits)] = counts.get(len(result.bits), 0) + (result.outcome != "corrected")
    return counts


def results(document):
    """What must not depend on how a run was carried out."""
    rows = [{key: value for key, value in row.items() if key != "work"} for row in document["weights"]]
    return document["verdict"], document["guaranteed_weight"], rows, document["failures"]


def findings(document):
    """What must not depend on the method either."""
    keys = ("patterns", "failing_patterns", "miscorrected_patterns", "open_patterns")
    counts = [[row.get(key) for key in keys] for row in document["weights"]]
    return document["verdict"], document["guaranteed_weight"], counts, document["failures"]


def without_paths(value):
    """A document without what depends on where its folder lies."""
    if not isinstance(value, dict):
        return value
    return {key: without_paths(item) for key, item in value.items() if key != "absolute_source"}


def listed(name):
    lines = (ROOT / "patterns" / name).read_text().splitlines()
    return [tuple(map(int, line.split())) for line in lines if not line.startswith("#")]


# Small codes with each kind of symmetry.
SYMMETRIC_CODES = {
    "transitive": array_code(5),
    "shuffled": shuffled(array_code(5), 1),
    "several orbits": circulant_code([[0, 0, 0, 0], [0, 1, 3, 4], [0, 2, 1, 5]], 6),
    "trivial": random_code(3, 18, 12),
    "repeated columns": load_code(np.repeat(array_code(3).to_array(), [3, 1, 1, 2, 1, 1, 2, 1, 1], axis=1)),
    "too large to list": load_code(np.repeat(array_code(3).to_array(), 3, axis=1)),
}
