"""What only long runs meet: unrolled sweeps, smaller circuits, and batches of several slices."""

import numpy as np
import pytest
from helpers import random_faid, random_patterns, seeds

from verifier import load_decoder, verify
from verifier.enumeration import sampled
from verifier.kernels import kernel, program
from verifier.kernels.batch import Batch
from verifier.kernels.driver.loop import SLICE
from verifier.kernels.kernel import Kernel
from verifier.kernels.results import UNDECIDED
from verifier.kernels.tracing import simplify
from verifier.kernels.tracing.network import Network
from verifier.kernels.tracing.unroll import unrolled
from verifier.support.errors import InternalError


def gates(loop):
    """A negation mostly becomes part of the next instruction."""
    return sum(each.is_gate() and each.operation != "not" for each in loop.instructions)


@pytest.mark.parametrize("seed", [None, *seeds(1)])
def test_a_long_run_goes_on_with_other_code_and_the_same_results(tanner, monkeypatch, seed):
    monkeypatch.setattr(simplify, "_PASSES", 1)
    monkeypatch.setattr(program, "vector_bytes", lambda: 32)
    monkeypatch.setattr(kernel, "_LONG_RUN", 3000)
    compiled = Kernel.compile(tanner, load_decoder("faid") if seed is None else random_faid(seed))
    patterns = random_patterns(0, 155, 2000, 14)
    before, calls = compiled.decode(patterns), compiled.tables.calls.copy()
    assert compiled.decode(patterns) == compiled.decode(patterns) == before
    assert not np.array_equal(calls, compiled.tables.calls)


@pytest.mark.parametrize("name", ["adfaid", "faid:schedule=row-layered", "faid:schedule=column-layered"])
def test_unrolled_sweeps_give_the_same_results(tanner, monkeypatch, name):
    monkeypatch.setattr(program, "vector_bytes", lambda: 64)
    compiled, patterns = Kernel.compile(tanner, load_decoder(name)), random_patterns(1, 155, 2000, 14)
    before, calls = compiled.decode(patterns), compiled.tables.calls.copy()
    compiled.program.tune(compiled.tables)
    assert compiled.decode(patterns) == before
    assert not np.array_equal(calls, compiled.tables.calls)


@pytest.mark.parametrize(("weight", "tunings"), [(3, 0), (4, 1)])
def test_a_long_job_is_tuned_once_and_early(monkeypatch, weight, tunings):
    tuned = []
    monkeypatch.setattr(kernel, "_LONG_JOB", 10_000)
    monkeypatch.setattr(kernel, "_FIRST_BATCHES", 20_000)
    monkeypatch.setattr(Kernel, "_tune", lambda self, _batch: tuned.append(self))
    verify("tanner155", decoder="faid", weight=weight, workers=1)
    assert len(tuned) == tunings


def changing(operation, change):
    """A pass that unrolls, and spoils each instruction of one kind."""

    def spoilt(loop, table):
        whole = unrolled(loop, table)
        return whole._replace(
            instructions=tuple(change(e) if e.operation == operation else e for e in whole.instructions)
        )

    return spoilt


def test_tuned_code_that_no_longer_judges_is_caught_on_easy_patterns(tanner, monkeypatch):
    def elsewhere(gather):
        return gather._replace(detail=2 * gather.detail)  # UNSATISFIED is at 0, and so stays

    monkeypatch.setattr(kernel, "_LONG_RUN", 100)
    monkeypatch.setattr(program, "vector_bytes", lambda: 64)
    monkeypatch.setattr(program, "unrolled", changing("gather", elsewhere))
    with pytest.raises(InternalError, match="after it was tuned"):
        Kernel.compile(tanner, load_decoder("faid")).decode([(bit,) for bit in range(155)])


def test_tuned_code_that_gives_other_results_is_caught(tanner, monkeypatch):
    monkeypatch.setattr(program, "vector_bytes", lambda: 64)
    monkeypatch.setattr(kernel, "_LONG_RUN", 100)
    monkeypatch.setattr(program, "unrolled", changing("xor", lambda each: each._replace(operation="or")))
    with pytest.raises(InternalError, match="after it was tuned"):
        Kernel.compile(tanner, load_decoder("faid")).decode(random_patterns(0, 155, 500, 14))


@pytest.mark.parametrize("count", [SLICE, SLICE + 1, 2 * SLICE, 3 * SLICE + 77])
def test_slices_change_no_result(tanner, count):
    compiled, patterns = Kernel.compile(tanner, load_decoder("adfaid")), sampled.random_patterns(155, 8, 0, count)
    due = np.concatenate([compiled.run(Batch.of(part))[0] for part in np.array_split(patterns, 20)])
    assert np.array_equal(compiled.run(Batch.of(patterns))[0], due)
    results, slow = compiled.run(Batch.of(patterns), finish=False)
    assert 0 < len(slow) <= compiled.lanes
    due[slow] = UNDECIDED
    assert np.array_equal(results, due)


def test_the_results_of_an_earlier_batch_never_pass_for_new_ones(tanner, monkeypatch):
    compiled, batch = Kernel.compile(tanner, load_decoder("faid")), Batch.of(np.zeros((2 * SLICE, 1), np.int32))
    assert UNDECIDED not in compiled.run(batch, finish=False)[0]
    monkeypatch.setattr(kernel, "decode_passes", lambda *arguments: 0)
    results, _ = compiled.run(batch, finish=False)
    assert UNDECIDED in results[:SLICE] and UNDECIDED in results[SLICE:]


def test_a_circuit_shrinks_and_a_wrong_one_is_caught(tanner, monkeypatch):
    loops = Kernel.compile(tanner, load_decoder("faid")).program._loops.values()
    source = max((each for each in loops if simplify._circuit_of(each).network.inputs), key=gates)
    monkeypatch.setattr(simplify, "_PASSES", 1)
    assert gates(simplify.simplified(source)) < gates(source)
    monkeypatch.setattr(Network, "shrink", lambda self, passes: self.outputs.reverse())
    with pytest.raises(InternalError, match="differs from the one that was traced"):
        simplify.simplified(source)
