"""Decoding sampled and exhaustive units on demand, for error rates."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from verifier.decoders.model import Decoder
from verifier.engine.job import Job, Scope
from verifier.engine.plan import nominal_picoseconds
from verifier.engine.pool import Pool
from verifier.engine.run import Execution, confirm
from verifier.engine.runner import Runner, UnitResult
from verifier.engine.tally import Tally
from verifier.enumeration.sampled import Sample
from verifier.enumeration.source import Unit
from verifier.graph.code import Code
from verifier.graph.symmetry import Group

_UNIT_SECONDS = 0.1

Remark = Callable[[str], None]


@dataclass(frozen=True)
class Question:
    code: Code
    probabilities: list[float]
    seed: int = 0
    # The aim for (high - low) / high at every point.
    precision: float = 0.1


class _Decodings:
    """Runs a decoder's sampled units, and its exhaustive ones, on one pool."""

    def __init__(self, code: Code, decoder: Decoder, group: Group, seed: int) -> None:
        self.orbits = Runner(Job(code, decoder, 1, group, max_failures=0))
        self.sample = Runner(Job(code, decoder, 1, Group.trivial(code.n), Scope("sampled", seed=seed), max_failures=0))

    def __call__(self, item: tuple[bool, Unit]) -> UnitResult:
        return (self.orbits if item[0] else self.sample)(item[1])


class Bench:
    def __init__(self, decodings: _Decodings, pool: Pool[tuple[bool, Unit], UnitResult], how: Execution) -> None:
        self.decodings, self.pool, self.how = decodings, pool, how
        self.job = decodings.orbits.job
        self.seconds_an_iteration = nominal_picoseconds(decodings.orbits.kernel, self.job, 1) / 1e12
        self.iterations, self.decoded = Counter[int](), Counter[int]()
        self._arrivals = 0

    def cost(self, weight: int) -> float:
        """Nominal seconds for a pattern."""
        return self.seconds_an_iteration * (self.iterations[weight] + 2) / (self.decoded[weight] + 1)

    def unit_size(self, weight: int) -> int:
        return int(_UNIT_SECONDS / self.cost(weight)) + 1

    def run(self, exhaustive: bool, units: Iterable[Unit], tick: Callable[[], None]) -> dict[int, Tally]:
        tallies: dict[int, Tally] = {}
        for answer in self.pool.map(((exhaustive, unit) for unit in units), self.how.stop):
            if answer:
                tally, witnesses = answer[1]
                self._arrivals += 1
                for decoding in witnesses if self._arrivals.bit_count() == 1 else ():
                    confirm(self.job.code, self.job.decoder, decoding)
                tallies.setdefault(tally.weight, Tally(tally.weight)).add(tally, 0)
            tick()
        for weight, tally in tallies.items():
            corrected = sum(used * count for used, count in tally.orbits_by_iterations.items())
            self.iterations[weight] += corrected + tally.failing_orbits * 100 * self.job.decoder.stage_count
            self.decoded[weight] += tally.orbits
        return tallies

    def draws(self, weight: int, start: int, stop: int) -> Iterator[Unit]:
        return Sample(self.job.code.n, stop, 0).units(weight, self.unit_size(weight), start)


@contextmanager
def open_bench(question: Question, decoder: Decoder, group: Group, how: Execution) -> Iterator[Bench]:
    decodings = _Decodings(question.code, decoder, group, question.seed)
    for runner in (decodings.orbits, decodings.sample):
        how.stop.wait_for(runner.warm_up)
    with closing(Pool(decodings, how.workers, how.start_method)) as pool:
        yield Bench(decodings, pool, how)
