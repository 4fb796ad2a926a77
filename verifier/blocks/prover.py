"""Running one work unit by blocks: a pure function from a job and a range of blocks to a tally."""

import random
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import combinations, islice
from typing import Any

import numpy as np

from verifier.blocks.audit import Audit, check_intervals, check_members
from verifier.blocks.cover import Cover, Geometry, locate
from verifier.blocks.handover import Handover
from verifier.blocks.ledger import Ledger
from verifier.blocks.settler import Effort, Settler
from verifier.blocks.splitting import Cases
from verifier.engine.tally import Tally
from verifier.engine.unit_decoder import UnitDecoder, UnitResult
from verifier.engine.workers import SelfChecking
from verifier.enumeration.source import Unit
from verifier.enumeration.testing import clustered
from verifier.kernels.batch import Batch
from verifier.support.errors import InternalError

_REHEARSED_WEIGHT = 4
_REHEARSED_PATTERNS = 2


class BlockProver(SelfChecking):
    """A unit's prefix is its cover's place in the design. It pickles as its inputs, and compiles where it is called."""

    def __init__(self, unit_decoder: UnitDecoder, settler: Settler) -> None:
        self.unit_decoder = unit_decoder
        self.settler = settler
        self.job = unit_decoder.job
        # By weight, how many units this process has run.
        self._units = Counter[int]()

    def __reduce__(self) -> tuple[Any, ...]:
        return BlockProver, (self.unit_decoder, self.settler)

    def _decode(self, unit: Unit, batches: Iterable[Batch]) -> UnitResult:
        """Of the real decoder's tally, a run by blocks keeps the failures and the number of decodings."""
        real = self.unit_decoder.decode(unit, batches, self.job.max_failures)
        tally = Tally(unit.weight, work=unit.size, decodings=real.tally.orbits)
        tally.take_failures(real.tally)
        return UnitResult(tally, real.witnesses)

    def _run(self, unit: Unit, blocks: Iterable[Cases], geometry: Geometry, audit: Audit | None) -> UnitResult:
        code, effort = self.job.code, Effort()
        ledger = Ledger(unit.start, unit.stop, code.sent, unit.weight)
        handover = Handover(geometry, self.settler.orbits.action, ledger)

        def made() -> Iterator[Cases]:
            entered = (ledger.enter(cases, len(geometry.roots)) for cases in blocks)
            for finished in self.settler.settle(entered, unit.weight, effort, audit.cutoff if audit else None):
                ledger.subtract(finished.cases, finished.cleared)
                if audit:
                    audit.watch(finished)
                yield finished.made

        batches = (batch.numbered(code) for batch in handover.batches(made()))
        result = self._decode(unit, audit.counting(batches) if audit else batches)
        tally = result.tally
        tally.blocks, tally.tests = effort.blocks, effort.tests
        ledger.check()
        if tally.decodings != handover.owned:
            raise InternalError(f"the real decoder got {tally.decodings} of the {handover.owned} patterns handed to it")
        return result._replace(audited=audit.check(tally) if audit else 0)

    def _check_planted_failures(self) -> None:
        """A set around a failure is not cleared, in any lane."""
        code, probes = self.job.code, self.unit_decoder.checked_probes()
        limit = self.job.decoder.acceptance_limit or code.n
        # Only these have surely failed in the first stage, which is the one that is bounded.
        failing = [
            probe.bits
            for probe in probes.failures
            if probe.outcome == "unconverged" or probe.stage == 1 or len(probe.bits) <= limit
        ]
        ends = code.transmitted[[0, -1]].tolist()
        planted = [tuple(dict.fromkeys([*bits, *ends])) for bits in sorted(failing, key=len)[:2]]
        # Sets are sorted by size, so each fills a batch. One more of each puts unlike sets side by side.
        copies = self.settler.bound.program.lanes + 1
        # A probe has failed only within its cutoff. A decoder that never stops heeds no other limit.
        cutoff = probes.cutoff if self.job.decoder.stop == "never" else None
        iterations = min(self.settler.tuning.iteration_limit, probes.cutoff)
        verdicts = self.settler.bound.clear([*planted, ()], iterations, copies=copies, cutoff=cutoff)
        if verdicts.cleared[: len(planted) * copies].any():
            raise InternalError("the bound cleared a block with a planted failure")

    def _check_tally(self) -> None:
        """Failures of the real decoder are counted."""
        probes = self.unit_decoder.checked_probes()
        for failure in probes.failures[:1]:  # the quickest
            with self.unit_decoder.kernel.cut_off(probes.cutoff):
                tally = self._decode(Unit(1, (), 0, 0, 0), [Batch.chosen([failure.bits], [0])]).tally
            if not tally.failing_orbits == tally.failing_patterns // self.job.group.order == 1:
                raise InternalError("a planted failure did not reach the tally")

    def _rehearse(self, cutoff: int) -> None:
        """Run a small block of close bits with a bound that gives up after `cutoff` iterations.

        Most real blocks are cleared at once. This one must be split down to single patterns for the real decoder.
        """
        code, orbits, rng = self.job.code, self.settler.orbits, random.Random(cutoff)
        weight = min(_REHEARSED_WEIGHT, code.sent, self.job.decoder.acceptance_limit or code.sent)
        size = min(2 * weight + 4, code.sent)  # large enough to be dealt into parts
        close = np.searchsorted(code.transmitted, clustered(code, size, rng)).tolist()
        block = list(dict.fromkeys([*close, *rng.sample(range(code.sent), size)]))[:size]
        # In a cover of one block, that block owns the least pattern of every orbit.
        geometry = orbits.geometry(Cover(0, len(orbits.leaders), rooted=False, dimension=weight, q=1))
        owned = locate(geometry, orbits.action, np.array(block[:weight], np.int32))[1].tolist()
        block = list(dict.fromkeys([*owned, *block]))[:size]
        audit = Audit(self.settler, geometry, weight, cutoff)
        for pattern in islice(combinations(block, weight), _REHEARSED_PATTERNS):
            audit.follow(0, pattern)
        cases = Cases.of_blocks(np.array([0, size]), np.array(block, np.int32), 0, 0)
        self._run(Unit(weight, (), 0, 1, 1), [cases], geometry, audit)

    def warm_up(self) -> None:
        """Compile everything and find the probes now, so that workers inherit them or find them cached."""
        self.unit_decoder.find_probes()
        self._rehearse(cutoff=0)
        shared = self.unit_decoder.shared
        if "intervals hold" not in shared:
            check_intervals(self.settler)
            shared["intervals hold"] = True

    def _check(self) -> None:
        self._check_planted_failures()
        self._check_tally()
        self._rehearse(cutoff=0)
        self._rehearse(cutoff=1)
        self._units.clear()

    def __call__(self, unit: Unit) -> UnitResult:
        self.self_check()
        cover = self.settler.covers(unit.weight)[unit.prefix[0]]
        geometry = self.settler.geometry(cover)
        check_members(self.settler, cover, geometry)
        self._units[unit.weight] += 1
        audit = None
        if self._units[unit.weight].bit_count() == 1:  # the 1st, 2nd, 4th, ... unit
            audit = Audit(self.settler, geometry, unit.weight)
            audit.follow_random(unit.start, unit.stop)
        return self._run(unit, self.settler.blocks(cover, unit.start, unit.stop), geometry, audit)
