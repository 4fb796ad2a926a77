"""The plain layered loop against the node rules of flooding, one turn at a time."""

from operator import methodcaller

import numpy as np
import pytest
from helpers import ROOT, random_code, random_faid, random_patterns

import verifier
from verifier import load_code, load_decoder
from verifier.decoders import layered
from verifier.decoders.faid import Faid
from verifier.decoders.nodes import FaidNodes, nodes_by_iteration, with_puncturing
from verifier.decoders.schedule import Schedule

THRESHOLD = {"channel": 1.5, "levels": [1.1, 2.3, 6.6], "thresholds": [0.8, 2.8, 4]}
DEFINITIONS = [
    {"kind": "min-sum", "bits": 4, "channel": 3, "offset": 1},
    {"kind": "min-sum", "scale": 0.75},
    {"kind": "bp"},
    {"stages": [{"table": THRESHOLD}]},
    {"kind": "gallager-b"},
    {"kind": "gallager-a"},
]


def by_turns(code, schedule, nodes, word, to_checks, to_bits):
    def bit_sends(bit, only=None):
        edges = np.flatnonzero(code.edge_bit == bit)
        if len(edges):
            rule = methodcaller("variable_to_check", word.y[[bit]], to_bits[edges, None])
            sent = with_puncturing(nodes, code.is_punctured[[bit]], rule)[:, 0]
            chosen = edges == only if only is not None else ...
            to_checks[edges[chosen]] = sent[chosen]

    def check_sends(check, only=None):
        edges = np.flatnonzero(code.edge_check == check)
        if len(edges):
            chosen = edges == only if only is not None else ...
            to_bits[edges[chosen]] = nodes.check_to_variable(to_checks[edges, None], word.unsatisfied[[check]])[
                chosen, 0
            ]

    sides = [(code.edge_check, check_sends), (code.edge_bit, bit_sends)]
    (own, sends), (other, other_sends) = sides if schedule.by_rows else sides[::-1]
    for node in schedule.turns(code):
        for edge in np.flatnonzero(own == node):
            other_sends(other[edge], edge)
        sends(node)


@pytest.mark.parametrize("kind", ["row-layered", "column-layered"])
@pytest.mark.parametrize("seed", range(9))
def test_the_loop_gives_the_messages_of_the_node_rules(kind, seed):
    if seed < len(DEFINITIONS):
        code = load_code(random_code(seed, 30, 16 + seed, (0, 1, 2, 3, 4, 7)), punctured=[3, 5] * (seed < 4))
        decoder = load_decoder(DEFINITIONS[seed])
    else:
        code, decoder = random_code(seed, 24, 16), random_faid(seed)
    is_faid = isinstance(decoder, Faid)
    nodes = FaidNodes(decoder, *decoder.stages[0].bit_rules[0]) if is_faid else nodes_by_iteration(decoder)[0]
    for bits in random_patterns(seed, code.n, 2, 8):
        received = np.isin(np.arange(code.n), bits) & ~code.is_punctured
        word = layered.Word(1 - 2 * received, np.zeros(code.n, bool), code.syndrome(received), np.zeros(code.n, int))
        found, due = np.full((2, 2, code.edges), nodes.zero_message)
        for _ in range(3):
            layered.iterate(code, Schedule(kind), nodes.in_numbers(code), word, *found)
            by_turns(code, Schedule(kind), nodes, word, *due)
            assert np.array_equal(found, due)


def test_a_staircase_is_proven():
    code = load_code(ROOT / "tests/matrices/staircase_16200.txt", length=16200)
    decoder = "min-sum:schedule=row-layered,bits=6,channel=4,offset=1"
    assert verifier.verify(code, decoder=decoder, weight=1, method="blocks").verdict == "guaranteed"
