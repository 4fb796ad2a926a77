"""Choosing few stages that between them correct all hard patterns.

This is a local search for a set cover. Patterns that stay uncorrected grow in worth, so that the rare ones get
most of the effort, and a stage will give up easy patterns for them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from verifier.decoders.stages import Stage
from verifier.design.stage_search import Task
from verifier.kernels.results import CORRECTED, UNCONVERGED
from verifier.support.types import Array

_MOST_TARGETS = 1500
_PROGRESS = 0.97


def _as_set(flags: Array) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _members(patterns: int) -> Array:
    packed = np.frombuffer(patterns.to_bytes(-(-patterns.bit_length() // 8), "little"), np.uint8)
    places = np.flatnonzero(packed != 0)
    rows, bits = np.nonzero(np.unpackbits(packed[places, None], axis=1, bitorder="little"))
    return np.asarray(8 * places[rows] + bits)


@dataclass(frozen=True, eq=False)
class ScoredStage:
    stage: Stage
    # On every hard pattern. A codeword that is not accepted counts as none.
    outcomes: Array

    @cached_property
    def corrects(self) -> int:
        """The patterns that it corrects, as the bits of an integer."""
        return _as_set(self.outcomes == CORRECTED)

    @cached_property
    def passes_on(self) -> int:
        return _as_set(self.outcomes == UNCONVERGED)


class StageCover:
    def __init__(self, stages: list[ScoredStage], worth: Array) -> None:
        self.stages, self.worth, self._wanted = stages, worth, _as_set(worth > 0)

    def _left(self, stages: list[ScoredStage]) -> int:
        corrected = 0
        for scored in reversed(stages):  # a miscorrection is final
            corrected = scored.corrects | (scored.passes_on & corrected)
        return self._wanted ^ (self._wanted & corrected)

    def left(self, stages: list[ScoredStage] | None = None) -> Array:
        """For each pattern, whether it is worth something and not corrected."""
        flags = np.zeros(len(self.worth), bool)
        flags[_members(self._left(self.stages if stages is None else stages))] = True
        return flags

    def loss(self, stages: list[ScoredStage]) -> int:
        return int(self.worth[_members(self._left(stages))].sum())

    def _without(self, index: int) -> list[ScoredStage]:
        return self.stages[:index] + self.stages[index + 1 :]

    def drop_redundant(self) -> None:
        left = self._left(self.stages)
        for index in reversed(range(len(self.stages))):
            if (after := self._left(self._without(index))) | left == left:
                self.stages, left = self._without(index), after

    def drop_weakest(self) -> None:
        self.stages = min(map(self._without, range(len(self.stages))), key=self.loss)

    def tasks(self, seed: tuple[int, ...], count: int, effort: int, parents: list[Stage], *, grow: bool) -> list[Task]:
        """Searches for an added stage if `grow`, and for replacements of present ones."""
        rng, left, tasks = np.random.default_rng(seed), self._left(self.stages), []
        parents, missed = parents + [scored.stage for scored in self.stages], _members(left)
        duties = [_members(self._left(self._without(index)) | left) for index in range(len(self.stages))]
        # What each stage alone corrects.
        own = np.array([self.worth[duty].sum() for duty in duties]) - self.worth[missed].sum() + 1.0
        for number in range(count):
            parent, targets, hunting = parents[rng.integers(len(parents))], missed, number % 4 == 0
            held = np.zeros(0, int)
            if self.stages and not (grow and number < count * 3 // 8):
                # A stranger can only take over from a stage that few patterns depend on.
                odds = own ** (-3 if hunting else -0.5)
                index = rng.choice(len(duties), p=odds / odds.sum())
                parent, targets = self.stages[index].stage, duties[index]
                held = np.setdiff1d(targets, missed, assume_unique=True)
            must_correct = int(rng.choice(missed, p=self.worth[missed] / self.worth[missed].sum())) if hunting else -1
            worth = self.worth[targets]
            if len(targets) > _MOST_TARGETS:
                # Priority sampling: a pattern that is drawn stands for those that are not.
                order = np.argsort(-(priority := worth / (1 - rng.random(len(targets)))))
                kept, bar = order[:_MOST_TARGETS], int(priority[order[_MOST_TARGETS]])
                targets, worth = targets[kept], np.maximum(worth[kept], bar)
            to_beat = int(worth @ np.isin(targets, held))
            tasks.append(Task((*seed, number), parent, targets, worth, to_beat, must_correct, effort))
        return tasks

    def consider(self, found: list[ScoredStage], *, grow: bool) -> None:
        """Swap in each stage that does no harm; if `grow`, add the most useful one too."""
        before = self.loss(self.stages)
        for scored in found:
            swaps = [[*self.stages[:i], scored, *self.stages[i + 1 :]] for i in range(len(self.stages))]
            self.stages = min([*swaps, self.stages], key=self.loss)
        if grow:
            longer = [stages for scored in found for stages in ([*self.stages, scored], [scored, *self.stages])]
            self.stages = min([self.stages, *longer], key=self.loss)
        self.drop_redundant()
        # While swaps still pay, more worth would only make the stages trade patterns back and forth.
        if grow or self.loss(self.stages) > _PROGRESS * before:
            self.worth = np.minimum(self.worth + self.left() * (1 + self.worth // 32), 10**6)
