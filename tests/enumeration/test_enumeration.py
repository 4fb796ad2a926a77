"""Groups and pattern sources against brute force."""

import random
from collections import Counter
from itertools import combinations, pairwise, product
from math import comb

import numpy as np
import pytest
from helpers import (
    MORE_SEEDS,
    SYMMETRIC_CODES,
    array_code,
    circulant_code,
    failures_by_weight,
    shuffled,
    subsets,
    thinned,
)
from scipy.stats import chisquare

import verifier
from verifier.enumeration.counting import orbit_counts
from verifier.enumeration.orbits import Orbits, bit_masks
from verifier.enumeration.sampled import random_patterns
from verifier.graph import symmetry
from verifier.graph.cyclic import CyclicGroup
from verifier.graph.symmetry import Group, find_group, generated


def enumerated(source, weight, target):
    found = []
    for unit in source.units(weight, target):
        for batch in source.batches(unit):
            patterns = batch.patterns(np.arange(len(batch.last))).tolist()
            found += zip(map(tuple, patterns), batch.stabilisers.tolist(), strict=True)
    return found


def orbits_of(group, patterns):
    left, found = set(patterns), []
    for bits in sorted(left):
        if bits in left:
            orbit = set(map(tuple, np.sort(group.elements[:, bits], axis=1).tolist()))
            left -= orbit
            found.append((bits, group.order // len(orbit)))
    return found


@pytest.mark.parametrize("name", SYMMETRIC_CODES)
def test_each_orbit_comes_once_with_its_stabiliser(name):
    code = SYMMETRIC_CODES[name]
    group = find_group(code)
    for weight in range(1, 6 if code.n < 22 or MORE_SEEDS else 5):
        expected = orbits_of(group, combinations(range(code.n), weight))
        assert len(expected) == orbit_counts(group, 5)[weight]
        for target in (7, 300, 10**9):
            assert enumerated(Orbits(group), weight, target) == expected


@pytest.mark.parametrize("seed", range(8))
def test_any_permutation_group_at_every_weight(seed):
    rng = np.random.default_rng(seed)
    generators = [np.concatenate([rng.permutation(4), 4 + rng.permutation(6)]).astype(np.int32) for _ in range(2)]
    relabel = rng.permutation(10).astype(np.int32)
    group = generated(10, [relabel[each[np.argsort(relabel)]] for each in generators], 3000)
    for weight in range(1, 11):
        assert enumerated(Orbits(group), weight, 5) == orbits_of(group, combinations(range(10), weight))


@pytest.mark.parametrize("name", ["transitive", "several orbits", "trivial"])
def test_patterns_inside_sets_come_once(name):
    code, rng = SYMMETRIC_CODES[name], random.Random(1)
    group = find_group(code)
    sets = [tuple(s) for size in (3, 6, 7) for s in group.orbit(rng.sample(range(code.n), size)).tolist()]
    for weight in range(1, 9):
        expected = orbits_of(group, {part for bits in sets for part in combinations(bits, weight)})
        for target in (3, 10**9):
            assert enumerated(Orbits(group, bit_masks(sets, code.n)), weight, target) == expected


@pytest.mark.parametrize(("decoder", "name"), thinned(product(["adfaid", "bp:iterations=20"], SYMMETRIC_CODES), 3, 1))
def test_no_symmetry_gives_the_same_pattern_counts(name, decoder):
    code = SYMMETRIC_CODES[name]
    reduced, plain = (verifier.verify(code, decoder=decoder, weight=3, symmetry=flag) for flag in (True, False))
    for a, b in zip(reduced.weights, plain.weights, strict=True):
        assert a.patterns == b.patterns == b.orbits == comb(code.n, a.weight)
        assert (a.failing_patterns, a.miscorrected_patterns) == (b.failing_patterns, b.miscorrected_patterns)
        assert (a.patterns_by_iterations, a.patterns_by_stage) == (b.patterns_by_iterations, b.patterns_by_stage)
    listed = failures_by_weight(code, decoder, subsets(range(code.n), 3))
    assert {tally.weight: tally.failing_patterns for tally in reduced.weights} == listed


def test_samples_are_uniform_and_depend_only_on_seed_and_position():
    patterns = random_patterns(8, 3, 5, 56_000)
    counts = Counter(map(frozenset, patterns.tolist()))
    assert len(counts) == comb(8, 3)
    assert chisquare(list(counts.values())).pvalue > 0.001
    assert (random_patterns(8, 3, 5, 100, first_chunk=2) == patterns[2048:2148]).all()
    assert (random_patterns(8, 3, 6, 100) != patterns[:100]).any()


@pytest.mark.parametrize("lengths", [(12,), (6, 6), (4, 6, 1, 2), (5, 3, 5)])
def test_a_cyclic_group_acts_as_its_table(lengths):
    n, ends = sum(lengths), np.cumsum([0, *lengths])
    generator = np.concatenate([np.roll(np.arange(a, b), 1) for a, b in pairwise(ends)])
    relabel = np.random.default_rng(n).permutation(n)
    cyclic = CyclicGroup(relabel[generator[np.argsort(relabel)]].astype(np.int32))
    table = generated(n, cyclic.generators)
    assert (cyclic.order, orbit_counts(cyclic, 6)) == (table.order, orbit_counts(table, 6))
    for weight in range(1, 7):
        assert enumerated(Orbits(cyclic), weight, 9) == orbits_of(table, combinations(range(n), weight))


@pytest.mark.parametrize(("method", "shuffle"), thinned(product(["orbits", "blocks"], [False, True]), 3))
def test_a_shift_too_large_for_a_table_is_kept_and_a_cut_is_said(monkeypatch, method, shuffle):
    def code():
        tanner = verifier.load_code("tanner155")
        return shuffled(tanner, 0) if shuffle else tanner

    whole = verifier.verify(code(), decoder="gallager-a", weight=3)
    monkeypatch.setattr(symmetry, "MAX_ORDER", 10)
    cut = verifier.verify(code(), decoder="gallager-a", weight=3, method=method)
    assert (cut.group_order, cut.failing_patterns) == (31, whole.failing_patterns)
    assert (whole.notes, "31 of the 465 automorphisms" in cut.notes[0]) == ((), True)


def test_permutations_that_are_no_group_are_caught():
    with pytest.raises(verifier.RunError, match="no group"):
        orbit_counts(Group(np.array([[0, 1, 2], [1, 2, 0]])), 1)


@pytest.mark.parametrize("weight", [4, 5, 7])
@pytest.mark.parametrize(
    "code",
    [array_code(5, 4), array_code(3), circulant_code([[0, 0, 0, 0], [0, 1, 3, 4], [0, 2, 1, 5]], 6), array_code(11, 6)],
)
def test_the_table_of_triples_changes_no_pattern(code, weight, monkeypatch):
    def patterns(least_weight):
        monkeypatch.setattr("verifier.enumeration.orbits._LEAST_TABULATED_WEIGHT", least_weight)
        monkeypatch.setattr("verifier.enumeration.orbits._BATCH", 4096)
        source = Orbits(find_group(code))
        batches = (batch for unit in source.units(weight, 30_000) for batch in source.batches(unit))
        return np.concatenate([np.column_stack([batch.rows, batch.stabilisers]) for batch in batches])

    weight -= weight == 7 and code.n > 60
    assert np.array_equal(patterns(4), patterns(99))
