"""Error rates from the failing fraction of each weight, with the effort spent where it narrows them most.

Every choice here rests on counts and on nominal costs, never on the clock. So a seed fixes the whole sequence
of steps, for any number of workers, and a time limit only decides how far along it a run gets.
"""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from verifier.decoders.model import Decoder
from verifier.engine.execution import Execution
from verifier.engine.job import usable_group
from verifier.engine.result import RunResult
from verifier.engine.stop import keeping_what_is_done
from verifier.enumeration.sampled import CHUNK
from verifier.graph.cyclic import AnyGroup
from verifier.graph.symmetry import Group
from verifier.rates.curve import LOOKS, Curve, Sampled
from verifier.rates.floor import Floor
from verifier.rates.request import RateRequest, Remark
from verifier.rates.sampler import Population, Sampler, open_sampler
from verifier.rates.strata import Strata
from verifier.support.types import Array

# Weights whose exhaustive runs are this cheap are done first, whatever they add.
_FREE_SECONDS = 0.5
# So is a whole code with no more orbits than this.
_FREE_ORBITS = 1 << 22
# The weights left out have at most this probability at the largest p.
_TAIL = 1e-20
# The floor's methods begin after so many nominal seconds, at the points whose bounds are this factor apart.
_HEAD_START_SECONDS, _FLOOR_WIDTH = 0.25, 3
# They then get so many times as long as the plain samples.
_FLOOR_SHARE = 2


def _top_weight(request: RateRequest) -> int:
    n = request.code.sent
    heavier = binom.sf(np.arange(n + 1), n, max(request.probabilities))
    return min(n, max(int((heavier > _TAIL).sum()), 32))


class _WeightOption(NamedTuple):
    gain_a_second: float
    # Whether to cover the weight whole, instead of doubling its sample.
    exhaustive: bool
    stratum: int


class _ByWeight:
    def __init__(self, table: Strata, sampler: Sampler, floor: Floor) -> None:
        self.table, self.sampler, self.floor = table, sampler, floor
        self._floor_steps = floor.steps(self._in_the_floor)
        self.orbits = sampler.orbits
        # Nominal seconds spent on weights and on frames.
        self.on_weights = self.on_frames = 0.0

    def _in_the_floor(self) -> list[float]:
        bounds = dict(zip(self.table.probabilities, self.table.bounds(), strict=True))
        return [p for p, (low, high) in bounds.items() if high > _FLOOR_WIDTH * low]

    def _doubling_seconds(self, population: Population, sample: Sampled) -> float:
        return max(sample.trials, self.sampler.least_sample) * self.sampler.cost(population) + 0.002

    def _can_double(self, sample: Sampled) -> bool:
        return sample.trials < self.sampler.least_sample << (LOOKS - 1)

    def exhaust(self, weight: int) -> None:
        self.table.take(self.sampler.exhaust(weight), codeword_matters=self.sampler.drawing.job.on_random_codewords)

    def start(self) -> None:
        tiny = len(self.orbits) > self.table.n and sum(self.orbits) <= _FREE_ORBITS and self.sampler.can_exhaust
        if not tiny:
            self.sampler.double(dict(self.table.frames.items()))  # a first look at every point, however short the time
        for stratum in self.table.strata:
            if not stratum.covered and tiny:
                self.exhaust(stratum.weight)
            elif not stratum.covered and self.sampler.exhaustive_seconds(stratum.weight) < _FREE_SECONDS:
                if self.orbits[stratum.weight] > CHUNK:
                    self.sampler.double({stratum.weight: stratum})  # to learn its cost
                if self.sampler.exhaustive_seconds(stratum.weight) < _FREE_SECONDS:
                    self.exhaust(stratum.weight)

    def _weight_options(self, wide: Array, precision: float) -> list[_WeightOption]:
        """For each stratum, by its index: what doubling its sample or exhausting it gains for its cost, best first."""
        table, fractions = self.table, self.table.fractions()
        low, high = table.mass @ fractions[:, 1], np.maximum(table.mass @ fractions[:, 2], 1e-300)
        wide = wide & (high - low > precision * high / 2)
        # Each weight's share of the relative width, summed over the points that are still too wide.
        blame = (table.mass[wide] / high[wide, None]).sum(axis=0) * (fractions[:, 2] - fractions[:, 1])
        options = []
        for index, (stratum, share) in enumerate(zip(table.strata, blame.tolist(), strict=True)):
            if share > 0 and self._can_double(stratum):
                gain = share * (0.3 if stratum.failures > 10 else 0.5)
                options.append(_WeightOption(gain / self._doubling_seconds(stratum.weight, stratum), False, index))
            if (
                share > 0
                and stratum.trials
                and not stratum.covered
                # A time limit would take all of a long step's work with it.
                and self.sampler.exhaustive_seconds(stratum.weight) < _FREE_SECONDS + self.on_weights + self.on_frames
            ):
                # A weight that shows no failure keeps its blame however far it is sampled.
                gain = share * (1 if stratum.failures else 8)
                options.append(_WeightOption(gain / self.sampler.exhaustive_seconds(stratum.weight), True, index))
        return sorted(options, reverse=True)

    def _frame_options(self, highs: dict[float, float]) -> list[tuple[float, float]]:
        """The points whose frames are within a few doublings of mattering, cheapest first."""
        frames, risk = self.table.frames, self.table.frame_risk
        useful = {p for p, high in highs.items() if frames[p].fractions(risk)[2] < 8 * high}
        return sorted((self._doubling_seconds(p, frames[p]), p) for p in useful if self._can_double(frames[p]))

    def step(self, precision: float) -> bool:
        """Take the step that narrows the intervals most for its cost; False once they are narrow enough."""
        table = self.table
        if (
            self.floor.seconds + _HEAD_START_SECONDS < _FLOOR_SHARE * (self.on_weights + self.on_frames)
            and self._in_the_floor()
        ):
            next(self._floor_steps, None)
        low, high = np.array(table.bounds()).T
        wide = high - low - table.left_out > precision * high
        highs = dict(compress(zip(table.probabilities, high.tolist(), strict=True), wide))
        options, frames = self._weight_options(wide, precision), self._frame_options(highs)
        # Frames bound a point whatever its weights do, and weights reach further down. They share the time.
        if frames and (not options or self.on_frames <= self.on_weights):
            least_cost, _ = frames[0]
            cheap = {p: table.frames[p] for cost, p in frames[:8] if cost < 2 * least_cost}
            self.on_frames += self.sampler.double(cheap)
        elif options and options[0].exhaustive:
            weight = table.strata[options[0].stratum].weight
            self.on_weights += self.sampler.exhaustive_seconds(weight)
            self.exhaust(weight)
        elif options:  # near ties go together, which keeps all workers busy
            best = options[0]
            tied = [each for each in options[:8] if not each.exhaustive and each.gain_a_second > best.gain_a_second / 2]
            strata = [table.strata[each.stratum] for each in tied or [best]]
            self.on_weights += self.sampler.double({stratum.weight: stratum for stratum in strata})
        return bool(options or frames)


def curve_by_weight(
    request: RateRequest, decoder: Decoder, saved: list[RunResult], execution: Execution, remark: Remark
) -> Curve:
    """`saved` are reports on this code and this decoder."""
    strata = Strata(request.code.sent, request.probabilities, _top_weight(request))
    codeword = request.scope_for(decoder).codeword
    for report in saved:
        for tally in report.weights:
            # A weight that is corrected on every codeword is so on the one that is sent.
            is_clean = report.scope.PROVES and not tally.failing_orbits + tally.open_orbits
            if report.scope.COVERS_ALL and report.covers(tally) and (report.scope.codeword == codeword or is_clean):
                strata.take(tally, codeword_matters=request.sends_random_codewords(decoder))
    curve = Curve(decoder.name, "weights")
    known = [failure.bits for report in saved for failure in report.known_failures]
    with keeping_what_is_done(curve.note_stop):
        group: AnyGroup = Group.trivial(request.code.sent)
        if codeword in (None, "0"):  # an automorphism maps any other codeword onto another
            group = execution.stop.wait_for(lambda: usable_group(request.code, decoder), "finding the code's symmetry")
        with open_sampler(request, decoder, group, execution, remark) as sampler:
            search = _ByWeight(strata, sampler, Floor(strata, sampler, request.seed, known))
            search.start()
            while search.step(request.precision):
                pass
    return replace(curve, points=strata.points(), strata=strata.strata, asymptote=strata.asymptote)
