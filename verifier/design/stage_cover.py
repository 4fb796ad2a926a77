"""Choosing few stages that between them correct all hard patterns.

This is a local search for a set cover. Patterns that stay uncorrected grow in worth, so that the rare ones get
most of the effort, and a stage will give up easy patterns for them.
"""

from dataclasses import dataclass

import numpy as np

from verifier._types import Array
from verifier.decoders.stages import Stage
from verifier.design.stage_search import Task
from verifier.kernels.results import CORRECTED, UNCONVERGED

_MOST_TARGETS = 1500


@dataclass(frozen=True, eq=False)
class ScoredStage:
    stage: Stage
    # On every hard pattern.
    outcomes: Array


def uncorrected(stages: list[ScoredStage], count: int) -> Array:
    """Which hard patterns the stages fail on, in this order: a miscorrection is final."""
    ending = np.full(count, UNCONVERGED, np.int8)
    for scored in stages:
        ending = np.where(ending == UNCONVERGED, scored.outcomes, ending)
    return np.asarray(ending != CORRECTED)


class StageCover:
    def __init__(self, stages: list[ScoredStage], worth: Array) -> None:
        self.stages, self.worth = stages, worth

    def left(self, stages: list[ScoredStage] | None = None) -> Array:
        """The patterns that are worth something and not corrected."""
        return np.asarray(uncorrected(self.stages if stages is None else stages, len(self.worth)) & (self.worth > 0))

    def loss(self, stages: list[ScoredStage]) -> int:
        return int(self.left(stages) @ self.worth)

    def _without(self, index: int) -> list[ScoredStage]:
        return self.stages[:index] + self.stages[index + 1 :]

    def drop_redundant(self) -> None:
        for index in reversed(range(len(self.stages))):
            if not (self.left(self._without(index)) & ~self.left()).any():
                self.stages = self._without(index)

    def drop_weakest(self) -> None:
        self.stages = min(map(self._without, range(len(self.stages))), key=self.loss)

    def tasks(self, seed: tuple[int, ...], count: int, effort: int, parents: list[Stage], *, grow: bool) -> list[Task]:
        """Searches for an added stage if `grow`, and for replacements of present ones."""
        rng, left, tasks = np.random.default_rng(seed), self.left(), []
        parents = parents + [scored.stage for scored in self.stages]
        duties = [self.left(self._without(index)) | left for index in range(len(self.stages))]
        for number in range(count):
            parent, duty = parents[rng.integers(len(parents))], left
            hunting = number % 2 == 0
            if self.stages and not (grow and (number % 4 != 3)):
                # A stranger can only take over from a stage that few patterns depend on.
                odds = np.array([1.0 / (duty @ self.worth) for duty in duties]) ** (3 if hunting else 0.5)
                index = rng.choice(len(duties), p=odds / odds.sum())
                parent, duty = self.stages[index].stage, duties[index]
            quarry = int(rng.choice(len(left), p=left * self.worth / (left @ self.worth))) if hunting else -1
            targets = np.flatnonzero(duty)
            if len(targets) > _MOST_TARGETS:
                targets = targets[np.argsort(-self.worth[targets] * rng.random(len(targets)))[:_MOST_TARGETS]]
            tasks.append(Task((*seed, number), parent, targets, self.worth[targets], quarry, effort))
        return tasks

    def consider(self, found: list[ScoredStage], *, grow: bool) -> None:
        """Swap in each stage that does no harm; if `grow`, add the most useful one too."""
        for scored in found:
            swaps = [[*self.stages[:i], scored, *self.stages[i + 1 :]] for i in range(len(self.stages))]
            self.stages = min([*swaps, self.stages], key=self.loss)
        if grow:
            longer = [stages for scored in found for stages in ([*self.stages, scored], [scored, *self.stages])]
            self.stages = min([self.stages, *longer], key=self.loss)
        self.drop_redundant()
        left = self.left()
        self.worth = np.minimum(self.worth + left * (1 + self.worth // 8), 10**6)
