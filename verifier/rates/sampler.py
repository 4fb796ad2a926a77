"""Decoding on demand, for error rates: whole weights, samples of a weight, and frames of the channel."""

import math
import random
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from math import comb
from typing import Any, NamedTuple

import numpy as np

from verifier.blocks.audit import check_covers
from verifier.blocks.plan import BlockPlan
from verifier.blocks.prover import BlockProver
from verifier.decoders.budget import plain_iteration_seconds
from verifier.decoders.model import Decoder, Decoding
from verifier.engine.execution import Execution
from verifier.engine.job import MAX_FAILURES, Job
from verifier.engine.pool import Executor
from verifier.engine.probes import confirm_all, spoils_clean_word
from verifier.engine.tally import Failure, Tally
from verifier.engine.timing import nominal_picoseconds
from verifier.engine.unit_decoder import UnitDecoder
from verifier.engine.workers import open_workers
from verifier.enumeration.counting import orbit_counts
from verifier.enumeration.sampled import CHUNK, random_frames, random_patterns
from verifier.enumeration.source import Unit
from verifier.graph.codewords import seeded_numbers
from verifier.graph.cyclic import AnyGroup
from verifier.graph.symmetry import Group
from verifier.kernels.batch import Batch
from verifier.rates.curve import Sampled
from verifier.rates.frames import FrameDecoder
from verifier.rates.request import RateRequest, Remark
from verifier.rates.strata import DENSE_WEIGHTS
from verifier.search.scout import Scout
from verifier.search.scout import Task as SearchTask
from verifier.support.errors import InputError, InternalError

_UNIT_SECONDS = 0.1
# The blocks' size is chosen for this weight, and serves the others too.
_TUNED_WEIGHT = 4
_MOST_BITS_A_UNIT = 1 << 21
_COMMON_LANES = 256
_FIRST_CONFIRMING_SECONDS, _CONFIRMING_SHARE = 1.0, 0.1

# What is sampled: a weight (an int), or the frames at a crossover probability (a float).
Population = int | float


class Draw(NamedTuple):
    """So many members of a population, after `start` others. Draws that start apart are independent."""

    population: Population
    start: int
    size: int
    # If given, only these orbits are drawn from.
    among: tuple[Failure, ...] = ()


class ByBlocks(NamedTuple):
    weight: int
    unit: Unit


Item = Unit | Draw | ByBlocks


class _Decodings:
    def __init__(self, unit_decoder: UnitDecoder, prover: BlockProver | None, seed: int) -> None:
        self.unit_decoder, self.prover, self.seed = unit_decoder, prover, seed
        job = unit_decoder.job
        # A proof is about every codeword, but the channel carries random ones.
        depends = job.decoder.codeword_dependence(job.code) and job.scope.codeword is None
        self.drawing = UnitDecoder(replace(job, on_random_codewords=True)) if depends else unit_decoder
        self.scout, self.frames = Scout(unit_decoder), FrameDecoder(self.drawing)

    def __call__(self, item: Any) -> Any:
        """All of a curve's work goes through here, so that one set of workers serves it."""
        if isinstance(item, SearchTask):
            return self.scout(item)
        if not isinstance(item, Item):
            return self.frames(item)
        if isinstance(item, ByBlocks):
            assert self.prover is not None
            return self.prover(item.unit)
        if isinstance(item, Unit):
            return self.unit_decoder(item)
        self.drawing.self_check()
        population, n = item.population, self.unit_decoder.job.code.sent
        # A draw of k patterns uses at most k chunks of the stream, so numbering chunks by patterns keeps draws apart.
        code, stream = self.drawing.job.code, f"{self.seed} {population} {item.start}"
        if item.among:
            sizes = [orbit.orbit_size for orbit in item.among]
            chosen = random.Random(f"orbits {stream}").choices([orbit.bits for orbit in item.among], sizes, k=item.size)
            patterns = np.searchsorted(code.transmitted, chosen)
        elif isinstance(population, int):
            patterns = random_patterns(n, population, self.seed, item.size, item.start)
        else:
            patterns = random_frames(n, population, self.seed, item.size, item.start)
        batch = Batch.of(code.numbered(patterns))
        if self.drawing.job.on_random_codewords:
            batch = batch._replace(codewords=seeded_numbers(len(patterns), stream))
        return self.drawing.decode(Unit(1, (), 0, 0, 0), [batch] if len(patterns) else [], 0)


class Sampler:
    def __init__(
        self,
        decodings: _Decodings,
        blocks: BlockPlan | None,
        pool: Executor[Any, Any],
        execution: Execution,
        remark: Remark,
    ) -> None:
        self.unit_decoder, self.drawing, self.job = (
            decodings.unit_decoder,
            decodings.drawing,
            decodings.unit_decoder.job,
        )
        self.scout, self.pool, self.execution, self.remark = decodings.scout, pool, execution, remark
        self.seconds_an_iteration = nominal_picoseconds(self.job, 1) / 1e12
        # A smaller sample would cost as much, since it would leave lanes empty. Some processors have more lanes.
        self.least_batch = min(self.unit_decoder.kernel.lanes, _COMMON_LANES)
        self.least_sample = CHUNK if self.job.code.edges < 1000 else self.least_batch
        self._iterations, self._decoded = Counter[Population](), Counter[Population]()
        self._arrivals = 0
        # The nominal seconds that the reference decoder may still take.
        self._credit = _FIRST_CONFIRMING_SECONDS
        # Nothing shows that a plug-in which depends on the codeword corrects a pattern on all of them.
        self.can_exhaust = not (self.job.decoder.OPAQUE and self.drawing.job.on_random_codewords)
        self.blocks, self.orbits = blocks, orbit_counts(self.job.group, min(self.job.code.sent, DENSE_WEIGHTS))

    def cost(self, population: Population) -> float:
        """Nominal seconds for a pattern."""
        return self.seconds_an_iteration * (self._iterations[population] + 2) / (self._decoded[population] + 1)

    def _confirm(self, witnesses: list[Decoding]) -> None:
        """A slow failure waits until the work so far can pay for it. The probes have shown that failures are seen."""
        for witness in witnesses:
            if (seconds := witness.iterations * plain_iteration_seconds(self.job.code)) <= self._credit:
                self._credit -= seconds
                confirm_all(self.job.code, self.job.decoder, [witness], self.execution.stop)

    def _run(self, items: Iterable[Item], activity: str) -> dict[Population, Tally]:
        tallies: dict[Population, Tally] = {}
        for answer in self.pool.map(items, self.execution.stop):
            if answer:
                (population, *_), (tally, witnesses, _) = answer
                self._arrivals += 1
                self._credit += _CONFIRMING_SHARE * _UNIT_SECONDS
                if self._arrivals.bit_count() == 1:
                    self._confirm(witnesses)
                tallies.setdefault(population, Tally(tally.weight)).add(tally, self.job.max_failures)
            self.remark(activity)
        for population, tally in tallies.items():
            if tally.blocks:
                continue
            corrected = sum(used * count for used, count in tally.orbits_by_iterations.items())
            self._iterations[population] += corrected + tally.failing_orbits * 100 * self.job.decoder.stage_count
            self._decoded[population] += tally.orbits
        return tallies

    def _block_seconds(self, weight: int) -> float:
        if self.blocks is None or self.job.decoder.reason_against_blocks(self.job.code, weight):
            return math.inf
        return self.blocks.nominal_seconds_at(weight)

    def exhaustive_seconds(self, weight: int) -> float:
        """The nominal time for all of a weight, by the quicker method."""
        if weight >= len(self.orbits) or not self.can_exhaust:
            return math.inf
        return min(self.orbits[weight] * self.cost(weight), self._block_seconds(weight))

    def exhaust(self, weight: int) -> Tally:
        activity = f"all of weight {weight}"
        if self.blocks is not None and self._block_seconds(weight) == self.exhaustive_seconds(weight):
            self.execution.stop.wait_for(partial(check_covers, self.blocks.settler, weight), "checking the blocks")
            tally = self._run((ByBlocks(weight, unit) for unit in self.blocks.units_of(weight)), activity)[weight]
            whole = tally.blocks == self.blocks.settler.blocks_at(weight)
        else:
            units = self.unit_decoder.source.units(weight, int(4 * _UNIT_SECONDS / self.cost(weight)) + 1)
            tally = self._run(units, activity)[weight]
            whole = (tally.patterns, tally.orbits) == (comb(self.job.code.sent, weight), self.orbits[weight])
        if not whole:
            raise InternalError(f"a counting identity fails at weight {weight}")
        return tally

    def _draws(self, population: Population, start: int, stop: int, among: tuple[Failure, ...]) -> Iterator[Draw]:
        weight = population if isinstance(population, int) else population * self.job.code.sent + 1
        size = min(_UNIT_SECONDS / self.cost(population), _MOST_BITS_A_UNIT / weight)
        step = max(int(size) // self.least_sample, 1) * self.least_sample
        return (Draw(population, first, min(step, stop - first), among) for first in range(start, stop, step))

    def double(self, samples: Mapping[Population, Sampled]) -> float:
        """Double each population's sample, and return the nominal seconds that it took."""
        added = {population: max(sample.trials, self.least_sample) for population, sample in samples.items()}
        spans = [(each, sample.trials, sample.trials + added[each], sample.among) for each, sample in samples.items()]
        first = next(iter(samples))
        activity = f"sampling weight {first}" if isinstance(first, int) else f"frames at p = {first:g}"
        for population, tally in self._run((draw for span in spans for draw in self._draws(*span)), activity).items():
            samples[population].trials += added[population]
            samples[population].failures += tally.failing_orbits
        return sum(trials * self.cost(population) for population, trials in added.items())


@contextmanager
def open_sampler(
    request: RateRequest, decoder: Decoder, group: AnyGroup | None, execution: Execution, remark: Remark
) -> Iterator[Sampler]:
    """Without a group, it only samples."""
    code = request.code
    # Where the codeword matters, a whole weight's failures are listed, to be sampled on random codewords.
    listed = MAX_FAILURES if request.sends_random_codewords(decoder) else 0
    weight, scope = min(code.sent, _TUNED_WEIGHT), request.scope_for(decoder)
    unit_decoder = UnitDecoder(
        Job(code, decoder, weight, group or Group.trivial(code.sent), scope, max_failures=listed)
    )
    decodings = _Decodings(unit_decoder, None, request.seed)

    def get_ready() -> BlockPlan | None:
        unit_decoder.warm_up()
        if spoilt := spoils_clean_word(code, decoder, unit_decoder.kernel):
            raise InputError(f"{spoilt}; error rates assume that a word without errors is kept")
        decodings(Draw(1, 0, 1))
        if group is None or not unit_decoder.job.may_pay_by_blocks:
            return None
        plan = BlockPlan(unit_decoder)
        plan.worker.warm_up()
        return plan

    blocks = execution.stop.wait_for(get_ready, "compiling and checking the decoder")
    decodings.prover = blocks.worker if blocks else None
    with open_workers(decodings, execution) as pool:
        yield Sampler(decodings, blocks, pool, execution, remark)
