"""Decoding on demand, for error rates: whole weights, samples of a weight, and frames of the channel."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from verifier.decoders.model import Decoder
from verifier.engine.execution import Execution
from verifier.engine.job import Job
from verifier.engine.plan import nominal_picoseconds
from verifier.engine.pool import Pool
from verifier.engine.probes import confirm
from verifier.engine.tally import Tally
from verifier.engine.unit_decoder import UnitDecoder, UnitResult
from verifier.enumeration.sampled import BLOCK, random_frames, random_patterns
from verifier.enumeration.source import Unit
from verifier.graph.code import Code
from verifier.graph.cyclic import AnyGroup
from verifier.kernels.kernel import Batch
from verifier.rates.curve import Sampled

_UNIT_SECONDS = 0.1
_MOST_BITS_A_UNIT = 1 << 21

Remark = Callable[[str], None]
# What is sampled: a weight (an int), or the frames at a crossover probability (a float).
Population = int | float


@dataclass(frozen=True)
class RateRequest:
    code: Code
    probabilities: list[float]
    seed: int = 0
    # The aim for (high - low) / high at every point.
    precision: float = 0.1


class Draw(NamedTuple):
    """So many members of a population, after `start` others. Draws that start apart are independent."""

    population: Population
    start: int
    size: int


class _Decodings:
    def __init__(self, unit_decoder: UnitDecoder, seed: int) -> None:
        self.unit_decoder, self.seed = unit_decoder, seed

    def __call__(self, item: Unit | Draw) -> UnitResult:
        if isinstance(item, Unit):
            return self.unit_decoder(item)
        self.unit_decoder.self_check()
        population, n = item.population, self.unit_decoder.job.code.n
        # A draw of k patterns uses at most k blocks of the stream, so numbering blocks by patterns keeps draws apart.
        if isinstance(population, int):
            patterns = random_patterns(n, population, self.seed, item.size, item.start)
        else:
            patterns = random_frames(n, population, self.seed, item.size, item.start)
        return self.unit_decoder.decode(Unit(1, (), 0, 0, 0), [Batch.of(patterns)] if len(patterns) else [], 0)


class Sampler:
    def __init__(
        self, unit_decoder: UnitDecoder, pool: Pool[Unit | Draw, UnitResult], execution: Execution, remark: Remark
    ) -> None:
        self.unit_decoder, self.job, self.pool, self.execution, self.remark = (
            unit_decoder,
            unit_decoder.job,
            pool,
            execution,
            remark,
        )
        self.seconds_an_iteration = nominal_picoseconds(self.job, 1) / 1e12
        # A smaller sample would cost as much, since it would leave lanes empty.
        self.least_sample = BLOCK if self.job.code.edges < 1000 else unit_decoder.kernel.program.lanes
        self._iterations, self._decoded = Counter[Population](), Counter[Population]()
        self._arrivals = 0

    def cost(self, population: Population) -> float:
        """Nominal seconds for a pattern."""
        return self.seconds_an_iteration * (self._iterations[population] + 2) / (self._decoded[population] + 1)

    def _run(self, items: Iterable[Unit | Draw], activity: str) -> dict[Population, Tally]:
        tallies: dict[Population, Tally] = {}
        for answer in self.pool.map(items, self.execution.stop):
            if answer:
                tally, witnesses = answer[1]
                self._arrivals += 1
                for decoding in witnesses if self._arrivals.bit_count() == 1 else ():
                    confirm(self.job.code, self.job.decoder, decoding)
                tallies.setdefault(answer[0][0], Tally(tally.weight)).add(tally, 0)
            self.remark(activity)
        for population, tally in tallies.items():
            corrected = sum(used * count for used, count in tally.orbits_by_iterations.items())
            self._iterations[population] += corrected + tally.failing_orbits * 100 * self.job.decoder.stage_count
            self._decoded[population] += tally.orbits
        return tallies

    def exhaust(self, weight: int) -> Tally:
        units = self.unit_decoder.source.units(weight, int(4 * _UNIT_SECONDS / self.cost(weight)) + 1)
        return self._run(units, f"all of weight {weight}")[weight]

    def _draws(self, population: Population, start: int, stop: int) -> Iterator[Draw]:
        weight = population if isinstance(population, int) else population * self.job.code.n + 1
        size = min(_UNIT_SECONDS / self.cost(population), _MOST_BITS_A_UNIT / weight)
        step = max(int(size) // self.least_sample, 1) * self.least_sample
        return (Draw(population, first, min(step, stop - first)) for first in range(start, stop, step))

    def double(self, samples: Mapping[Population, Sampled]) -> float:
        """Double each population's sample, and return the nominal seconds that it took."""
        added = {population: max(sample.trials, self.least_sample) for population, sample in samples.items()}
        spans = [(each, sample.trials, sample.trials + added[each]) for each, sample in samples.items()]
        first = next(iter(samples))
        activity = f"sampling weight {first}" if isinstance(first, int) else f"frames at p = {first:g}"
        for population, tally in self._run((draw for span in spans for draw in self._draws(*span)), activity).items():
            samples[population].trials += added[population]
            samples[population].failures += tally.failing_orbits
        return sum(trials * self.cost(population) for population, trials in added.items())


@contextmanager
def open_sampler(
    request: RateRequest, decoder: Decoder, group: AnyGroup, execution: Execution, remark: Remark
) -> Iterator[Sampler]:
    unit_decoder = UnitDecoder(Job(request.code, decoder, 1, group, max_failures=0))
    decodings = _Decodings(unit_decoder, request.seed)
    for warm_up in (unit_decoder.warm_up, lambda: decodings(Draw(1, 0, 1))):
        execution.stop.wait_for(warm_up, "compiling and checking the decoder")
    with closing(Pool(decodings, execution.workers, execution.start_method)) as pool:
        yield Sampler(unit_decoder, pool, execution, remark)
