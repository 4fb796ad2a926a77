"""The search for one stage: a hunt among random candidates, then hill climbing. A pure function of its task."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from verifier._types import Array, Bits
from verifier.decoders.faid import Faid
from verifier.decoders.stages import Stage
from verifier.design.genomes import Genomes, Space, random_schedule
from verifier.graph.code import Code
from verifier.kernels.candidates import CandidateKernel
from verifier.kernels.results import CORRECTED, Results

# Failing candidates cost the most, and few succeed late, so the search stops decoding early.
_SEARCH_ITERATIONS = 32
_GENERATION = 256
_HUNT = 4096
_LANES_A_HEAT = 512


class Task(NamedTuple):
    seed: tuple[int, ...]
    parent: Stage
    # Indices of the hard patterns that the stage should correct, and what each is worth.
    targets: Array
    worth: Array
    # A hard pattern that the parent fails on, for which to hunt first; -1 for none.
    quarry: int
    # Decodings to spend on each of the hunt and the climb.
    effort: int


class StageSearch:
    def __init__(self, code: Code, decoder: Faid, patterns: list[Bits]) -> None:
        self.code, self.decoder, self.patterns = code, decoder, patterns
        self.space = Space(len(decoder.level_weights))
        self.weights = np.array([len(bits) for bits in patterns])
        self.padded = np.array([bits + (0,) * (self.weights.max() - len(bits)) for bits in patterns], np.int32)
        self.spent = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return StageSearch, (self.code, self.decoder, self.patterns)

    @cached_property
    def kernel(self) -> CandidateKernel:
        return CandidateKernel(self.code, self.decoder)

    def outcomes(self, genomes: Genomes, targets: Array) -> Array:
        """The outcome of each candidate (rows) on each target (columns)."""
        outcomes = np.empty((len(genomes.tables), len(targets)), np.int8)
        for weight in np.unique(self.weights[targets]):
            chosen = self.weights[targets] == weight
            outcomes[:, chosen] = Results(self.kernel.run(*genomes, self.padded[targets[chosen], :weight])).outcomes
        self.spent += max(outcomes.size, _GENERATION)
        return outcomes

    def _race(self, genomes: Genomes, task: Task, order: Array, fragile: Array) -> tuple[Genomes, Array]:
        """The best candidate and what it corrects. Ever fewer candidates meet ever more patterns."""
        alive = np.arange(len(genomes.tables))
        corrects = np.zeros((len(alive), len(order)), bool)
        start = 0
        while start < len(order):
            heat = order[start : start + (_LANES_A_HEAT // len(alive) if len(alive) > 1 else len(order))]
            results = self.outcomes(genomes.take(alive), task.targets[heat]) == CORRECTED
            corrects[np.ix_(alive, heat)] = results
            fragile[heat] = 0.7 * fragile[heat] + 0.3 * (1 - results.mean(axis=0))
            alive = alive[np.argsort(-(corrects[alive] @ task.worth), kind="stable")[: max(len(alive) // 3, 1)]]
            start += len(heat)
        return genomes.take(alive[:1]), corrects[alive[0]]

    def _hunt(self, parent: Genomes, task: Task, rng: Generator) -> Genomes | None:
        """Candidates that correct the quarry: distant relatives of the parent, or strangers."""
        while self.spent < task.effort:
            schedule = random_schedule(_SEARCH_ITERATIONS, rng)
            if rng.random() < 0.5:
                genomes = self.space.random(_HUNT, schedule, rng)
            else:
                relative = parent if rng.random() < 0.5 else parent._replace(schedule=schedule)
                genomes = self.space.mutants(relative, _HUNT, int(rng.choice([4, 12, 30])), rng)
            hits = np.flatnonzero(self.outcomes(genomes, np.array([task.quarry]))[:, 0] == CORRECTED)
            if len(hits):
                return genomes.take(hits[:_GENERATION])
        return None

    def __call__(self, task: Task) -> tuple[Stage, Array] | None:
        """The best stage found, and its outcome on every hard pattern."""
        rng, self.spent = np.random.default_rng(task.seed), 0
        parent = self.space.encode(task.parent)
        parent = parent._replace(schedule=parent.schedule._replace(iterations=_SEARCH_ITERATIONS))
        starts = parent if task.quarry < 0 else self._hunt(parent, task, rng)
        if starts is None:
            return None
        fragile, self.spent = np.full(len(task.targets), 0.3), 0
        best, corrects = self._race(starts, task, rng.permutation(len(task.targets)), fragile)
        while self.spent < task.effort and not corrects.all():
            relative = best if rng.random() < 0.9 else best._replace(schedule=random_schedule(_SEARCH_ITERATIONS, rng))
            mutants = self.space.mutants(relative, _GENERATION, int(rng.choice([1, 2, 4])), rng)
            # First the patterns that tell mutants apart: often won or lost, and worth much.
            telling = (np.where(corrects, fragile, 1 - fragile) + 0.05) * task.worth * rng.random(len(fragile))
            winner, won = self._race(mutants, task, np.argsort(-telling), fragile)
            if won @ task.worth >= corrects @ task.worth:
                best, corrects = winner, won
        stage = self.space.decode(best)
        return stage, self.outcomes(self.space.encode(stage), np.arange(len(self.patterns)))[0]
