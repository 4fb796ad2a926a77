"""Error rates from the failing fraction of each weight, with the effort spent where it narrows them most.

Every choice here rests on counts and on nominal costs, never on the clock. So a seed fixes the whole sequence
of steps, for any number of workers, and a time limit only decides how far along it a run gets.
"""

from math import comb

import numpy as np
from scipy.stats import binom

from verifier._errors import InternalError
from verifier.analysis.bench import Bench, Question, Remark, open_bench
from verifier.analysis.curve import LOOKS, Curve, Strata, Stratum
from verifier.decoders.model import Decoder
from verifier.engine.result import Report
from verifier.engine.run import Execution
from verifier.engine.stop import Stopped
from verifier.enumeration.counting import orbit_counts
from verifier.enumeration.sampled import BLOCK
from verifier.graph.symmetry import find_group

# Weights whose exhaustive runs are this cheap are done first, whatever they add.
_FREE_SECONDS = 0.5
# So is a whole code with no more orbits than this.
_FREE_ORBITS = 1 << 22
_EXHAUSTIVE_WEIGHTS = 64
# The weights left out have at most this probability at the largest p.
_TAIL = 1e-9


def _top_weight(question: Question) -> int:
    n = question.code.n
    return min(n, max(int(binom.isf(_TAIL, n, max(question.probabilities))) + 1, 32))


class _ByWeight:
    def __init__(self, strata: Strata, bench: Bench, remark: Remark) -> None:
        self.strata, self.bench, self.remark = strata, bench, remark
        self.orbits = orbit_counts(bench.job.group, min(len(strata.strata), _EXHAUSTIVE_WEIGHTS))

    def _exhaustive_seconds(self, weight: int) -> float:
        return self.orbits[weight] * self.bench.cost(weight) if weight < len(self.orbits) else float("inf")

    def exhaust(self, weight: int) -> None:
        units = self.bench.decodings.orbits.source.units(weight, 4 * self.bench.unit_size(weight))
        tally = self.bench.run(True, units, lambda: self.remark(f"all of weight {weight}"))[weight]
        if (tally.patterns, tally.orbits) != (comb(self.strata.n, weight), self.orbits[weight]):
            raise InternalError(f"a counting identity fails at weight {weight}")
        self.strata.settle(weight, tally.failing_patterns)

    def double(self, strata: list[Stratum]) -> None:
        draws = (self.bench.draws(each.weight, each.trials, max(2 * each.trials, BLOCK)) for each in strata)
        units = (unit for units in draws for unit in units)
        tallies = self.bench.run(False, units, lambda: self.remark(f"sampling weight {strata[0].weight}"))
        for stratum in strata:
            stratum.trials += tallies[stratum.weight].patterns
            stratum.failures += tallies[stratum.weight].failing_patterns

    def start(self) -> None:
        tiny = len(self.orbits) > self.strata.n and sum(self.orbits) <= _FREE_ORBITS
        for stratum in self.strata.strata:
            if not stratum.exact and tiny:
                self.exhaust(stratum.weight)
            elif not stratum.exact and self._exhaustive_seconds(stratum.weight) < _FREE_SECONDS:
                if self.orbits[stratum.weight] > BLOCK:
                    self.double([stratum])  # to learn its cost
                if self._exhaustive_seconds(stratum.weight) < _FREE_SECONDS:
                    self.exhaust(stratum.weight)

    def step(self, precision: float) -> bool:
        """Take the step that narrows the intervals most for its cost; False once they are narrow enough."""
        table = self.strata
        fractions = table.fractions()
        sums = table.sums(fractions)
        high = np.maximum(sums[:, 2], 1e-300)
        wide = (sums[:, 2] - sums[:, 1] - table.left_out) / high > precision
        # Each weight's share of the relative width, summed over the points that are still too wide.
        blame = (table.mass[wide] / high[wide, None]).sum(axis=0) * (fractions[:, 2] - fractions[:, 1])
        options = []
        for stratum, share in zip(table.strata, blame.tolist(), strict=True):
            if share > 0:
                if stratum.trials < BLOCK << (LOOKS - 1):
                    seconds = max(stratum.trials, BLOCK) * self.bench.cost(stratum.weight) + 0.002
                    options.append((share * (0.3 if stratum.failures > 10 else 0.5) / seconds, False, stratum.weight))
                if stratum.trials:
                    # A weight that shows no failure keeps its blame however far it is sampled.
                    bonus = 1 if stratum.failures else 8
                    options.append((bonus * share / self._exhaustive_seconds(stratum.weight), True, stratum.weight))
        if not options:
            return False
        options.sort(reverse=True)
        best, exhaustive, weight = options[0]
        if exhaustive:
            self.exhaust(weight)
        else:  # near ties go together, which keeps all workers busy
            self.double([table.strata[w - 1] for gain, whole, w in options[:8] if not whole and gain > best / 2])
        return True


def curve_by_weight(question: Question, decoder: Decoder, saved: list[Report], how: Execution, remark: Remark) -> Curve:
    strata = Strata(question.code.n, question.probabilities, _top_weight(question))
    for report in saved:
        for tally in report.weights:
            if report.decoder == decoder and report.code.sha256 == question.code.sha256 and report.covers(tally):
                strata.settle(tally.weight, tally.failing_patterns)
    stopped = None
    try:
        with open_bench(question, decoder, how.stop.wait_for(lambda: find_group(question.code)), how) as bench:
            search = _ByWeight(strata, bench, remark)
            search.start()
            while search.step(question.precision):
                pass
    except Stopped as error:
        stopped = str(error)
    return Curve(decoder.name, "weights", strata.points(), strata.strata, stopped)
