"""Finding a code's automorphisms."""

import random
from itertools import permutations
from math import factorial

import numpy as np
import pytest
from habits import lifted
from helpers import (
    SYMMETRIC_CODES,
    array_code,
    random_code,
    shuffled,
)

import verifier
from verifier import load_code
from verifier.graph import bliss, symmetry
from verifier.graph.asymmetry import is_asymmetric
from verifier.graph.symmetry import automorphism_count, find_group, is_automorphism

LAYERED = "min-sum:schedule=row-layered,bits=6,channel=4,offset=1"


RAPTOR = [[3, 1, 4, 0, -1, -1], [5, 9, 2, 6, -1, -1], [8, -1, 7, 3, 0, -1], [2, 10, -1, 1, -1, 0]]


@pytest.mark.parametrize("seed", range(12))
def test_the_quick_proof_of_asymmetry_agrees_with_the_search(seed):
    code = shuffled(array_code(7, 3 + seed % 4), seed) if seed % 2 else random_code(seed, 60, 30)
    assert is_asymmetric(code, (), ()) == (symmetry.automorphism_count(code) == 1)


def test_the_search_in_a_child_process_gives_the_same_group(monkeypatch):
    here = symmetry.find_group(array_code(7, 4))
    monkeypatch.setattr(bliss, "_MOST_EDGES_HERE", 0)
    assert (symmetry.find_group(array_code(7, 4)).elements == here.elements).all()


def test_lost_symmetry_is_explained():
    def notes(code, decoder):
        return " ".join(verifier.verify(code, decoder=decoder, weight=1).notes)

    rng = random.Random(0)
    doubled = lifted(31, [[rng.sample(range(31), 2) for _ in range(6)] for _ in range(2)])
    assert "rows of one circulant share a bit" in notes(doubled, LAYERED)
    assert "flooding would keep them" in notes(shuffled(load_code("tanner155"), 0), LAYERED)
    assert "whole circulants, from one multiple of Z = 17" in notes(
        load_code(RAPTOR, circulant=17, shortened="30-33"), LAYERED
    )
    assert not notes(doubled, "min-sum") and not notes(load_code(RAPTOR, circulant=17, shortened="17-33"), LAYERED)


@pytest.mark.parametrize("seed", range(6))
def test_the_group_order_equals_brute_force(seed):
    matrix = random_code(seed, 6, 4, (1, 2, 3)).to_array()
    code = verifier.load_code(np.vstack([matrix, matrix[: seed % 2]]))
    expected = sum(is_automorphism(code, np.array(image)) for image in permutations(range(6)))
    assert automorphism_count(code) == find_group(code).order == expected


def test_a_huge_group_is_counted_and_a_subgroup_is_used():
    code = SYMMETRIC_CODES["too large to list"]
    assert automorphism_count(code) == automorphism_count(array_code(3)) * factorial(3) ** 9
    group = find_group(code)
    assert 1 < group.order <= symmetry.MAX_ORDER
    assert all(is_automorphism(code, element) for element in group.elements[::97])


def test_a_false_generator_is_caught(monkeypatch):
    code = random_code(9, 12, 8)
    swap = np.array([1, 0, *range(2, 12)], np.int32)
    monkeypatch.setattr(symmetry, "full_symmetry", lambda *_: symmetry.FullSymmetry(2, [swap], []))
    with pytest.raises(verifier.RunError, match="does not preserve the matrix"):
        find_group(code)


@pytest.mark.parametrize("seed", range(6))
def test_a_colouring_keeps_exactly_the_automorphisms_that_respect_it(seed):
    code, rng = SYMMETRIC_CODES[["transitive", "repeated columns"][seed % 2]], random.Random(seed)
    bits, checks = (tuple(int(node < rng.choice([0, 3, 5])) for node in range(count)) for count in (code.n, code.m))
    colouring, whole = symmetry.Colouring(bits, checks), find_group(code)
    rows = sorted(zip(checks, code.rows, strict=True))
    expected = {
        tuple(image)
        for image in whole.elements.tolist()
        if tuple(bits[bit] for bit in image) == bits
        and sorted((colour, sorted(image[bit] for bit in row)) for colour, row in rows) == rows
    }
    for group in (find_group(code, colouring), symmetry.keeping(whole, code, colouring)):
        assert set(map(tuple, group.elements.tolist())) == expected
