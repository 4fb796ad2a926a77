"""The compiled plain decoder, for schedules of many turns."""

import numpy as np
import pytest
from helpers import ROOT, random_code, random_faid, random_patterns

import verifier
from verifier import InputError, load_code, load_decoder
from verifier.blocks.reference import reference_bound
from verifier.decoders import edge_by_edge
from verifier.decoders.reference import Iteration, reference_decode

LAYERED = "min-sum:schedule=row-layered,bits=6,channel=4,offset=1"


THRESHOLD = {"channel": 1.5, "levels": [1.1, 2.3, 6.6], "thresholds": [0.8, 2.8, 4]}


def messages(code, decoder, bits):
    steps = []
    decoding = reference_decode(code, decoder, bits, observe=steps.append)
    return decoding, [(step.to_checks.tolist(), step.to_bits.tolist()) for step in steps if isinstance(step, Iteration)]


def bound_messages(code, decoder, bits):
    trace = reference_bound(code, decoder, bits, 6)
    return trace.cleared, {phase: np.array(steps).tolist() for phase, steps in trace.to_bits.items()}


@pytest.mark.parametrize("schedule", ["row-layered", "column-layered"])
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_the_loops_give_the_messages_of_the_arrays(monkeypatch, schedule, seed):
    entries = [
        {"kind": "min-sum", "bits": 4, "channel": 3, "offset": [1, 0], "iterations": 6},
        {"kind": "min-sum", "scale": 0.75, "tie": "flip", "iterations": 6},
        {"kind": "min-sum", "iterations": 6} | ({"posterior_bits": 5} if schedule == "row-layered" else {}),
        {"kind": "bp", "iterations": 6},
        {"stages": [{"table": THRESHOLD, "iterations": 6}]},
        {"kind": "gallager-b", "iterations": 6},
        {"kind": "gallager-a", "iterations": 6},
    ]
    if seed < len(entries):
        code = load_code(random_code(seed, 40, 20 + seed, (0, 1, 2, 3, 4, 7)), punctured=[3, 5] * (seed < 5))
        definition = entries[seed]
    else:
        code, definition = random_code(seed, 30, 20), random_faid(seed + 1).to_dict()
    try:
        decoder = load_decoder({**definition, "schedule": schedule})
    except InputError:
        decoder = load_decoder(f"adfaid:schedule={schedule}")
    patterns = [tuple(code.transmitted[list(bits)].tolist()) for bits in random_patterns(seed, code.sent, 12, 8)]
    views = [messages] if decoder.reason_against_bound(code) else [messages, bound_messages]
    found = []
    for loops in (False, True):
        monkeypatch.setattr(edge_by_edge, "serves", lambda *_, loops=loops: loops)
        found.append([view(code, decoder, bits) for bits in patterns for view in views])
    assert found[0] == found[1]


def test_a_staircase_takes_the_loops_and_is_proven():
    code = load_code(ROOT / "tests/matrices/staircase_16200.txt", length=16200)
    assert edge_by_edge.serves(code, load_decoder(LAYERED).schedule)
    assert verifier.verify(code, decoder=LAYERED, weight=2, method="blocks").verdict == "guaranteed"
