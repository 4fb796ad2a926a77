"""The error floor, where plain samples see no failure.

The work goes in rounds, each twice as long as the one before. A round looks for light failures, follows heavy ones
down (`descent.py`), and samples around the light ones (`cores.py`). Like all of `rates`, it rests on nominal costs.
"""

import math
import random
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from verifier.engine.pool import in_order
from verifier.rates.cores import Cores, CoreSample
from verifier.rates.curve import LOOKS, Asymptote
from verifier.rates.descent import Descend
from verifier.rates.frames import Frames, OfWeight, Shrink, WithNoise
from verifier.rates.sampler import Sampler
from verifier.rates.strata import FLOOR_ROUNDS, Strata
from verifier.search.searcher import Searcher
from verifier.support.types import Array, Bits

# The nominal time for each part of the first round, and of one task.
_FIRST_SECONDS, _TASK_SECONDS = 0.25, 0.1
_MOST_ERRORS_A_TASK = 1 << 21
_TASKS = 2
# A descent starts from so many random failures in the first round, and from a few more in each later one.
_FIRST_STARTS, _MORE_STARTS = 32, 16
# Cores lack at most so many errors of a failure. Failures with more errors beyond the lightest are not kept.
_MOST_DROPPED, _MOST_HEAVIER = 3, 8
# A sample of cores grows until it is worth so many failures. Around whole failures more are cheap, and raise the
# low bound.
_ENOUGH, _ENOUGH_WHOLE = 100, 500
_CODEWORDS_A_FAILURE = 64


class Floor:
    """Enters what it finds in `table`. `known` are failures from saved reports."""

    def __init__(self, table: Strata, sampler: Sampler, seed: int, known: list[Bits]) -> None:
        self.table, self.sampler = table, sampler
        self.n, self.seconds = table.n, 0.0
        self._seed, self._rng, self._reported = seed, random.Random(seed), known
        self._budget, self._round = _FIRST_SECONDS, 0
        # Failures that contain no lighter known one, by weight, and frames that may lead to more.
        self._failures: dict[int, Array] = {}
        self._unexplained: list[Frames] = []
        # Random failures of the lightest weight that has shown enough of them.
        self._start: Frames | None = None
        # Nominal seconds for a frame, by the kind of work.
        self._costs: dict[object, float] = {}

    @cached_property
    def searcher(self) -> Searcher:
        sampler = self.sampler
        sampler.execution.stop.wait_for(sampler.scout.warm_up, "compiling and checking the decoder")
        searcher = Searcher(sampler.scout, sampler.pool, sampler.execution, self._seed)
        searcher.on_step = lambda: sampler.remark("searching for light failures")
        searcher.start_from(self._reported)
        return searcher

    def _next_seed(self) -> int:
        return self._rng.getrandbits(62)

    def _run(self, tasks: list[Any], activity: str) -> list[tuple[Any, float]]:
        self.sampler.remark(activity)
        answers: list[tuple[Any, float]] = in_order(self.sampler.pool, tasks, self.sampler.execution.stop)
        self.seconds += sum(seconds for _, seconds in answers)
        return answers

    def _cost(self, kind: object) -> float:
        return self._costs.get(kind) or 20 * self.sampler.seconds_an_iteration

    def _sizes(self, frames: int, kind: object, weight: float) -> list[int]:
        """So many frames, cut into tasks."""
        least = self.sampler.least_batch
        size = max(int(min(_TASK_SECONDS / self._cost(kind), _MOST_ERRORS_A_TASK / weight, frames / _TASKS)), least)
        return [min(size, frames - start) for start in range(0, frames, size)]

    def _keep(self, rows: Array) -> None:
        """Add failures of one weight."""
        earlier = self._failures.get(rows.shape[1], rows[:0])
        if len(rows):
            self._failures[rows.shape[1]] = self.searcher.scout.least(np.concatenate([earlier, rows]))

    def _cores(self, dropped: int) -> Cores:
        failures = (self._failures[weight] for weight in sorted(self._failures))
        return Cores.inside(failures, dropped, self.searcher.scout.least, self.searcher.scout.action)

    def _set_asymptote(self, weight: int) -> None:
        job, beam = self.sampler.job, self.searcher.failures(weight)
        sizes = job.group.order / beam.stabilisers
        patterns = float(sizes.sum())
        if self.sampler.drawing.job.on_random_codewords:  # each fails only on a share of the codewords
            trials = _CODEWORDS_A_FAILURE * min(len(sizes), _CODEWORDS_A_FAILURE)
            times = np.random.default_rng(self._next_seed()).multinomial(trials, sizes / patterns)
            ((failing, _),) = self._run([WithNoise(beam.rows, times, 0.0, self._next_seed())], "trying codewords")
            patterns *= len(failing.rows) / trials
        self.table.lightest = Asymptote(weight, patterns, exact=False)

    def _search(self) -> None:
        searcher, before = self.searcher, self.searcher.seconds
        if not searcher.rounds or searcher.next_seconds < 2 * self._budget:
            searcher.run_round()
        if lightest := searcher.lightest:
            self._keep(searcher.collect(lightest, self._budget).rows)
            searcher.confirmed(1, 0)
            self._set_asymptote(lightest)
        if not self._round:
            for weight in {len(bits) for bits in self._reported}:
                self._keep(searcher.failures(weight).rows)
        self.seconds += searcher.seconds - before

    def _random_failures(self, weight: int, wanted: int, end: float) -> Frames | None:
        """So many of them, unless the nominal time ends first."""
        found, failures, trials = None, 0, 0
        while failures < wanted and (not trials or self.seconds + trials * self._cost("plain") < end):
            sizes = self._sizes(max(trials, self.sampler.least_batch), "plain", weight)
            answers = self._run([OfWeight(weight, size, self._next_seed()) for size in sizes], f"weight {weight}")
            for (count, frames), _ in answers:
                found, failures = frames if found is None else found.joined(frames), failures + count
            trials += sum(sizes)
            self._costs["plain"] = sum(seconds for _, seconds in answers) / sum(sizes)
        if failures < wanted:
            return None
        self.table.descended[weight] = failures / trials
        return found

    def _find_start(self) -> bool:
        """Go down the weights while random failures are cheap enough. Return whether there is a new start."""
        if self._start is None:
            low, high = 0, self.n // 2 + 1
            while high - low > 1 + high // 16:
                middle = max(math.isqrt(low * high), low + 1) if low else max(high // 8, 1)
                if found := self._random_failures(middle, self.sampler.least_batch // 8, 0):
                    high, self._start = middle, found
                else:
                    low = middle
        end, earlier = self.seconds + 2 * self._budget, self._start
        while self._start is not None and (weight := self._start.rows.shape[1]) > 1:
            lighter = weight - max(weight // 24, 1)
            if not (found := self._random_failures(lighter, _FIRST_STARTS + _MORE_STARTS * self._round, end)):
                break
            self._start = found
        return self._start is not None and (self._start is not earlier or not self._round)

    def _descend(self) -> None:
        if not self._find_start() or self._start is None:
            return
        start, weight = self._start, self._start.rows.shape[1]
        cost = self._costs.get("descent", math.inf)
        size = min(
            max(int(2 * self._budget / cost / _TASKS), self.sampler.least_batch), _MOST_ERRORS_A_TASK // weight + 1
        )
        answers = self._run([Descend(start, size, self._next_seed()) for _ in range(_TASKS)], "descending")
        self._costs["descent"] = sum(seconds for _, seconds in answers) / (size * _TASKS)
        self.table.descend(weight, [descent.ratios for descent, _ in answers])
        self._unexplained += [start, *(frames for descent, _ in answers for frames in descent.lightest)]

    def _shrink(self) -> None:
        """Make new failures from the frames that contain no known one."""
        known, most = self._cores(0), (self.searcher.lightest or self.n) + _MOST_HEAVIER
        tasks, share = [], self._budget / max(len(self._unexplained), 1)
        for frames in self._unexplained:
            width = frames.rows.shape[1]
            affordable = max(int(share / self._costs.get("shrinking", math.inf)), 32)
            frames = frames.part(slice(4 * affordable))
            frames = frames.part(np.flatnonzero(known.count_in(frames.rows) == 0)[:affordable])
            if len(frames.rows) and width:
                tasks.append(Shrink(frames, most, self._next_seed()))
        self._unexplained = []
        answers = self._run(tasks, "shrinking failures")
        if tasks:
            self._costs["shrinking"] = sum(spent for _, spent in answers) / sum(
                len(task.failing.rows) for task in tasks
            )
        for rows, _ in answers:
            weights = (rows < self.n).sum(axis=1)
            for weight in np.unique(weights[weights > 0]).tolist():
                self._keep(rows[weights == weight, :weight])
        self._drop_supersets()
        if self._failures:
            lightest = self._failures[min(self._failures)]
            self.searcher.start_from(map(tuple, self.sampler.job.code.numbered(lightest).tolist()))

    def _drop_supersets(self) -> None:
        minimal: dict[int, Array] = {}
        for weight, rows in sorted(self._failures.items()):
            rows = rows[Cores(minimal.values(), self.searcher.scout.action).count_in(rows) == 0]
            if len(rows) and weight <= min(self._failures) + _MOST_HEAVIER:
                minimal[weight] = rows
        self._failures = minimal

    def _double(self, cores: Cores, samples: dict[float, CoreSample], left: dict[float, float]) -> dict[float, Frames]:
        """Double each sample, and take its time from what its point has `left`. Return some of the failing frames."""
        tasks, rng = [], np.random.default_rng(self._next_seed())
        for p, sample in samples.items():
            shares, weight = cores.shares(p), p * self.n + cores.rows.shape[1]
            for size in self._sizes(max(sample.trials, self.sampler.least_batch), p, weight):
                chosen, times = np.unique(rng.choice(len(shares), size, p=shares), return_counts=True)
                tasks.append(WithNoise(cores.rows[chosen], times, p, self._next_seed()))
        failing: dict[float, Frames] = {}
        for task, (frames, seconds) in zip(tasks, self._run(tasks, "sampling around light failures"), strict=True):
            samples[task.p].add(cores, trials := int(task.times.sum()), frames.rows)
            left[task.p] -= seconds
            self._costs[task.p] = seconds / trials
            failing[task.p] = max(failing.get(task.p, frames), frames, key=lambda each: len(each.rows))
        return failing

    def _sample_cores(self, points: list[float]) -> None:
        """At each point, go on to smaller cores for as long as the time allows."""
        left, pilots = dict.fromkeys(points, 4 * self._budget / len(points)), list[Frames]()
        for p in points:
            self.table.cores[p].append([])
        for dropped in range(_MOST_DROPPED + 1):
            cores = self._cores(dropped)
            growing = {p: CoreSample(cores.mass(p)) for p in points if len(cores.rows) and (left[p] > 0 or not dropped)}
            for p, sample in growing.items():
                self.table.cores[p][-1].append(sample)
            while growing:
                failing = self._double(cores, growing, left)
                done = [p for p, sample in growing.items() if not self._may_grow(p, sample, dropped, left[p])]
                pilots += [failing[p] for p in done if dropped]
                points = [p for p in points if p not in done or growing[p].failures >= _ENOUGH]
                growing = {p: sample for p, sample in growing.items() if p not in done}
            if not points:
                break
        self._unexplained += pilots

    def _may_grow(self, p: float, sample: CoreSample, dropped: int, seconds: float) -> bool:
        has_looks = sample.trials < self.sampler.least_batch << (LOOKS - 1)
        is_short = sample.failures < _ENOUGH or (not dropped and sample.counted.total() < _ENOUGH_WHOLE)
        return is_short and has_looks and sample.trials * self._cost(p) < 1.5 * seconds

    def steps(self, points: Callable[[], list[float]]) -> Iterator[None]:
        """Do a part of a round at each step. `points` gives the p that still need the floor."""
        for self._round in range(FLOOR_ROUNDS):
            self._budget = _FIRST_SECONDS * 2**self._round
            self._search()
            if self._round:
                self._descend()
                yield
                self._shrink()
            if wide := points():
                self._sample_cores(wide)
            if not self._round:
                self._descend()
            yield
