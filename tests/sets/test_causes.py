"""Naming the cause of a failure."""

from pathlib import Path

import numpy as np
from helpers import circulant_code

import verifier
from verifier.graph.subgraph import Subgraph
from verifier.sets.causes import cause_of, name_of


def test_the_tutorials_failures_all_lie_in_codewords():
    code = circulant_code([[0, 0, 0, 0, 0], [0, 1, 4, 11, 29], [0, 2, 8, 17, 22]], 31)
    report = verifier.verify(code, decoder="min-sum:bits=4,channel=3,offset=1", weight=4, out="run")
    page = Path("run/report.html").read_text()
    assert page.count("<section") == 1 and page.count("<circle") == 8
    assert "4 errors → a codeword of weight 8" in page and "in 70 orbits; all errors lie inside it" in page
    inspection = verifier.inspect(report, failure=30)
    assert "form a codeword of weight 8" in str(inspection)
    inspection.save("page")
    assert all(f">{bit}</text>" in Path("page/pattern.svg").read_text() for bit in inspection.structure.bits)


def test_an_absorbing_set_is_named(tanner):
    structure = verifier.inspect(tanner, decoder="gallager-a", pattern=[0, 2, 12]).structure
    assert name_of(structure) == "a (5,3) absorbing set" and name_of(Subgraph(tanner, (0, 2, 12))) == "a (3,9) set"


def test_a_chain_is_named():
    stairs = np.eye(8, dtype=int) + np.eye(8, k=-1, dtype=int)
    code = verifier.load_code(np.hstack([stairs, np.isin(np.arange(8), [0, 4, 6])[:, None]]))
    names = [name_of(Subgraph(code, bits)) for bits in [(1, 2, 3), (5, 6, 7), (4, 5, 8), (1, 3)]]
    assert names == [
        "a chain of 3 degree-2 bits",
        "a chain of 2 degree-2 bits and a degree-1 bit",
        "a (3,1) absorbing set, with a chain of 2 degree-2 bits",
        "a (2,4) set",
    ]


def test_scattered_bits_are_no_structure(tanner):
    times = np.zeros(155, int)
    times[::3] = 5
    assert cause_of(tanner, (0, 3, 6, 9, 12), tuple(range(0, 155, 3)), times) is None
