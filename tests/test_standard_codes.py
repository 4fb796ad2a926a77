"""What the standards' codes need: layers, deep schedules, and a word on symmetry that is lost."""

import random
import time
from pathlib import Path

import numpy as np
import pytest
from habits import lifted
from helpers import ROOT, array_code, circulant_code, random_code, random_faid, random_patterns, shuffled

import verifier
from verifier import InputError, load_code, load_decoder
from verifier.blocks.reference import reference_bound
from verifier.decoders import edge_by_edge
from verifier.decoders.reference import Iteration, reference_decode
from verifier.graph import bliss, symmetry
from verifier.graph.asymmetry import is_asymmetric
from verifier.runs import code_info

LAYERED = "min-sum:schedule=row-layered,bits=6,channel=4,offset=1"
# As in 5G, each later layer brings one new block column.
RAPTOR = [[3, 1, 4, 0, -1, -1], [5, 9, 2, 6, -1, -1], [8, -1, 7, 3, 0, -1], [2, 10, -1, 1, -1, 0]]
THRESHOLD = {"channel": 1.5, "levels": [1.1, 2.3, 6.6], "thresholds": [0.8, 2.8, 4]}


def test_layers_keep_the_first_block_rows_and_their_columns(cli):
    Path("h.qc").write_text("6 4 17\n" + "".join(" ".join(map(str, row)) + "\n" for row in RAPTOR) + "0 1 1 1 1 1\n")
    three = circulant_code([row[:5] for row in RAPTOR[:3]], 17)
    verifier.save_code(circulant_code(RAPTOR, 17), "h.alist")
    assert load_code("h.qc", layers=3).sha256 == three.sha256
    assert load_code("h.alist", layers=3, circulant=17).sha256 == three.sha256
    assert load_code(RAPTOR, circulant=17, layers=3).sha256 == three.sha256
    assert load_code("h.qc", layers=3, punctured="file,80-84").punctured == (*range(17), *range(80, 85))
    assert cli("--code h.qc --layers 3 --decoder min-sum --weight 1 --out run --json").json["code"]["n"] == 85
    assert cli("check run").code == 0
    for options, message in (("h.qc --layers 5", "from 1 to 4"), ("h.alist --layers 2", "--circulant Z")):
        assert message in cli(f"code info {options}").err


def messages(code, decoder, bits):
    steps = []
    decoding = reference_decode(code, decoder, bits, observe=steps.append)
    return decoding, [(step.to_checks.tolist(), step.to_bits.tolist()) for step in steps if isinstance(step, Iteration)]


def bound_messages(code, decoder, bits):
    trace = reference_bound(code, decoder, bits, 6)
    return trace.cleared, {phase: np.array(steps).tolist() for phase, steps in trace.to_bits.items()}


@pytest.mark.parametrize("schedule", ["row-layered", "column-layered"])
@pytest.mark.parametrize("seed", range(12))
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


def test_a_search_for_leafless_sets_says_what_it_cannot_see(cli):
    verifier.save_code(circulant_code([[0, 0, 0, -1], [0, 1, 0, 0], [0, 3, -1, 1]], 7), "h.alist")
    for command in ("sets --trapping 4,2", "--decoder min-sum --weight 2 --within trapping:4,2"):
        assert "they have leaves" in cli(f"{command} --code h.alist").err
    assert "leaves" not in cli("sets --code tanner155 --trapping 4,2").err


def test_an_estimate_includes_the_start(monkeypatch):
    clock = iter(range(0, 10**6, 100))
    monkeypatch.setattr(code_info, "time", type("Clock", (), {"perf_counter": lambda: next(clock) + time.time()}))
    row = verifier.code_info("tanner155", decoder="faid", weight=1).weights[0]
    assert 150 < row.seconds < 250 < row.block_seconds < 350
