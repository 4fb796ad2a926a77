"""Each check of a run by blocks, against a fault that it alone would see."""

import random
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from helpers import circulant_code, random_code

import verifier
from verifier.blocks import audit, plan, settler
from verifier.blocks.bound import BoundKernel
from verifier.blocks.cover import BitOrbits
from verifier.blocks.handover import Handover
from verifier.blocks.ledger import Ledger
from verifier.blocks.pilot import Trial
from verifier.blocks.prover import BlockProver
from verifier.blocks.reference import reference_bound
from verifier.blocks.splitting import FORCED, REQUIRED, Cases
from verifier.engine.tally import Tally

LONG = circulant_code([[0, 0, 0, 0, 0], [0, 1, 4, 11, 29], [0, 2, 8, 17, 22]], 43)
WEAK = {"code": random_code(0, 30, 15), "decoder": "gallager-a"}


def caught(cause, code=LONG, decoder="faid", **options):
    with pytest.raises(verifier.RunError, match=cause):
        verifier.verify(code, decoder=decoder, weight=3, method="blocks", workers=1, **options)


@pytest.fixture
def after(monkeypatch):
    """Passes each result of a method through a change."""

    def patch(owner, name, change):
        method = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args, **options: change(method(*args, **options), *args))

    return patch


@pytest.fixture
def without(monkeypatch):
    """Switches checks off, so that another one must see the fault."""

    def patch(owner, *names):
        for name in names:
            monkeypatch.setattr(owner, name, lambda *_, **__: 0)

    return patch


@pytest.fixture
def block_size(monkeypatch):
    def fix(size):
        def tune(tuned, _):
            tuned.tuning = settler.Tuning(size, 12)
            return Trial(tuned.tuning, 0, 1)

        monkeypatch.setattr(plan, "tune", tune)

    return fix


def all_cleared(verdicts, *_):
    return verdicts._replace(cleared=verdicts.cleared | True)


def test_a_bound_that_clears_everything_is_caught(after, without, block_size):
    block_size(8)
    after(BoundKernel, "run", all_cleared)
    without(BlockProver, "_rehearse")
    without(audit, "check_bound")
    caught("planted failure")


@pytest.mark.parametrize("cutoff", [0, 1])
def test_the_rehearsal_meets_small_sets_that_are_not_cleared(after, block_size, cutoff):
    block_size(8)
    after(BoundKernel, "run", lambda verdicts, *args: all_cleared(verdicts) if args[5:] == (cutoff,) else verdicts)
    caught("plain bound decoder does not clear it")


def test_real_units_are_followed_to_the_plain_bound(after, without, block_size):
    block_size(60)
    after(BoundKernel, "run", all_cleared)
    without(BlockProver, "self_check", "warm_up")
    without(audit, "check_bound")
    caught("plain bound decoder does not clear it")


def test_a_verdict_that_depends_on_the_batch_is_caught(after, without, block_size):
    block_size(4)
    after(
        BoundKernel, "run", lambda found, *_: found._replace(iterations=found.iterations + (len(found.cleared) > 256))
    )
    without(BlockProver, "self_check")
    caught("otherwise in another", symmetry=False)


def test_a_lost_block_is_caught(monkeypatch, without):
    blocks = settler.Settler.blocks
    monkeypatch.setattr(settler.Settler, "blocks", lambda self, cover, a, b: blocks(self, cover, a, b - (b > 20)))
    without(audit.Audit, "follow_random")
    caught("counting identity fails")


def test_a_block_with_other_bits_is_caught(monkeypatch):
    hyperplanes = settler.hyperplanes

    def with_other_points(geometry, start, stop):
        return hyperplanes(geometry._replace(points=np.roll(geometry.points, 1, axis=1)), start, stop)

    monkeypatch.setattr(settler, "hyperplanes", with_other_points)
    caught("ended in 0 cases")


def test_a_design_with_a_hole_is_caught(after):
    after(
        BitOrbits, "geometry", lambda made, _, cover: made._replace(members=made.members[:: 1 + (cover.q > 1)].copy())
    )
    caught("lies in no block")


def test_a_cover_without_one_bit_is_caught(after, without):
    after(BitOrbits, "geometry", lambda made, *_: made._replace(members=made.members[:-1]))
    without(plan, "check_covers")
    caught("a cover holds")


def test_a_list_of_covers_without_an_orbit_is_caught(after, block_size):
    block_size(3)
    after(settler, "choose_covers", lambda covers, *_: covers[:-1] or covers)
    caught("leave out an orbit")


def test_a_bound_that_is_too_high_or_too_quick_is_caught(monkeypatch, without, block_size):
    def changed(change):
        monkeypatch.setattr(audit, "reference_bound", lambda *args: change(reference_bound(*args)))

    block_size(5)
    without(BlockProver, "_rehearse")
    changed(lambda trace: replace(trace, to_bits={"final": [np.abs(each) for each in trace.to_bits["final"]]}))
    caught("below the bound's")
    changed(lambda trace: replace(trace, iterations=trace.iterations + 1))
    caught("plain form disagrees")


def test_a_lost_case_breaks_the_counting_identity(after, without):
    after(settler, "split", lambda made, *_: made.part(1, made.total) if made.total else made)
    without(audit.Audit, "check")
    caught("do not add up", **WEAK)


def test_a_lost_batch_is_caught(after, without):
    after(Handover, "batches", lambda batches, *_: list(batches)[:-1])
    without(audit.Audit, "check")
    caught("patterns handed to it", **WEAK)


def test_a_pattern_that_never_reaches_the_real_decoder_is_caught(after):
    after(Handover, "batches", lambda batches, *_: (batch._replace(last=batch.last * 0) for batch in batches))
    caught("reached the real decoder 0 times", **WEAK)


def test_failures_that_never_reach_the_tally_are_caught(without):
    without(Tally, "take_failures")
    without(audit.Audit, "check")
    caught("did not reach the tally")


def test_a_followed_failure_must_be_in_the_tally(without):
    without(Tally, "take_failures")
    without(BlockProver, "_check_tally")
    caught("which the tally lacks", **WEAK)


@pytest.mark.parametrize("seed", range(40))
def test_a_case_is_counted_as_its_patterns_are(seed):
    rng = random.Random(seed)
    size, weight = rng.randint(4, 11), rng.randint(1, 4)
    case = Cases.of_blocks(np.array([0, size]), np.arange(size, dtype=np.int32), 0, 0)
    case.meets[:] = [rng.getrandbits(6) & rng.getrandbits(6) for _ in range(size)]
    case.facts[0, [FORCED, REQUIRED]] = rng.randint(0, weight), rng.getrandbits(6)
    ledger = Ledger(0, 1, size, weight)
    ledger.balance[0] = sum(case.holds(0, frozenset(bits)) for bits in combinations(range(size), weight))
    ledger.subtract(case, np.array([True]))
    assert ledger.balance[0] == 0
