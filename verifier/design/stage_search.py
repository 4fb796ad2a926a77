"""The search for one stage. It is a pure function of its task.

First it tries random candidates until some correct one chosen hard pattern. Then it climbs: it mutates the best
candidate, and keeps a mutant that corrects at least as much. Mutants are compared in *heats*, a few patterns at a
time, and only the best quarter goes on to the next heat.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from verifier.decoders.faid import Faid
from verifier.decoders.stages import Stage
from verifier.design.genomes import Genomes, Space, nudged_timing, random_timing
from verifier.graph.code import Code
from verifier.kernels.batch import Batch, BatchDecoder
from verifier.kernels.candidates import CandidateKernel
from verifier.kernels.results import CORRECTED, MISCORRECTED, UNCONVERGED, Results
from verifier.support.types import Array, Bits

# Failing candidates cost the most, and few succeed late, so the search stops decoding early.
_SEARCH_ITERATIONS = 20
_GENERATION = 64
_HUNT = 2048
# A random stage corrects a tenth as many hard patterns as a relative of a good one.
_RANDOM_SHARE = 0.1
_LANES_A_HEAT = 512


class Task(NamedTuple):
    seed: tuple[int, ...]
    parent: Stage
    # Indices of the hard patterns that the stage should correct, and what each is worth.
    targets: Array
    worth: Array
    # The worth of those that the stage to be replaced corrects.
    to_beat: int
    # A hard pattern that the parent fails on, for which to hunt first; -1 for none.
    must_correct: int
    # Iterations of a lane to spend on each of the hunt and the climb.
    effort: int


def passing_on(kernel: BatchDecoder, limit: int | None, patterns: Sequence[Bits], outcomes: Array) -> Array:
    """`outcomes`, with each miscorrection that is too far away to be accepted as one more failure to converge."""
    wrong = np.flatnonzero(outcomes == MISCORRECTED) if limit else np.zeros(0, int)
    for start in range(0, len(wrong), kernel.lanes):
        some = wrong[start : start + kernel.lanes]
        for index, bits in zip(some, kernel.left_wrong([patterns[index] for index in some]), strict=True):
            if len(set(bits).symmetric_difference(patterns[index])) > (limit or 0):
                outcomes[index] = UNCONVERGED
    return outcomes


class StageSearch:
    def __init__(self, code: Code, decoder: Faid, patterns: list[Bits]) -> None:
        self.code, self.decoder, self.patterns = code, decoder, patterns
        self.space = Space(len(decoder.level_weights))
        self.rows = Batch.chosen(patterns, range(len(patterns))).rows
        self.spent = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return StageSearch, (self.code, self.decoder, self.patterns)

    @cached_property
    def kernel(self) -> CandidateKernel:
        return CandidateKernel(self.code, self.decoder)

    def warm_up(self) -> None:
        """Compile now, so that workers inherit it."""
        self.outcomes(self.space.random(1, random_timing(1, rng := np.random.default_rng(0)), rng), np.zeros(1, int))

    def outcomes(self, genomes: Genomes, targets: Array) -> Array:
        """The outcome of each candidate (rows) on each target (columns)."""
        results = Results(self.kernel.run(*genomes, self.rows[targets]))
        self.spent += max(results.packed.size, _LANES_A_HEAT) * int(results.iterations.max())
        return results.outcomes

    def scored(self, stage: Stage) -> Array:
        """The stage's outcome on every hard pattern."""
        kernel = self.kernel.alone(*self.space.encode(stage))
        outcomes = Results(kernel.run(Batch.of(self.rows))[0]).outcomes.astype(np.int8)
        return passing_on(kernel, self.decoder.accept_within, self.patterns, outcomes)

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
            alive = alive[np.argsort(-(corrects[alive] @ task.worth), kind="stable")[: max(len(alive) // 4, 1)]]
            start += len(heat)
        return genomes.take(alive[:1]), corrects[alive[0]]

    def _hunt(self, parent: Genomes, task: Task, rng: Generator) -> Genomes | None:
        """Candidates that correct the chosen pattern: distant mutants of the parent, or random ones."""
        while self.spent < task.effort:
            timing = random_timing(_SEARCH_ITERATIONS, rng)
            if rng.random() < _RANDOM_SHARE:
                genomes = self.space.random(_HUNT, timing, rng)
            else:
                relative = parent if rng.random() < 0.5 else parent._replace(timing=timing)
                genomes = self.space.mutants(relative, _HUNT, int(rng.choice([3, 10, 10, 20])), rng)
            hits = np.flatnonzero(self.outcomes(genomes, np.array([task.must_correct]))[:, 0] == CORRECTED)
            if len(hits):
                return genomes.take(hits[:_GENERATION])
        return None

    def __call__(self, task: Task) -> tuple[Stage, Array] | None:
        """The best stage found, and its outcome on every hard pattern; None if it is of no use."""
        rng, self.spent = np.random.default_rng(task.seed), 0
        parent = self.space.encode(task.parent)
        parent = parent._replace(timing=parent.timing._replace(iterations=_SEARCH_ITERATIONS))
        starts = parent if task.must_correct < 0 else self._hunt(parent, task, rng)
        if starts is None:
            return None
        fragile, self.spent = np.full(len(task.targets), 0.3), 0
        best, corrects = self._race(starts, task, rng.permutation(len(task.targets)), fragile)
        while self.spent < task.effort and not corrects.all():
            relative = best if rng.random() < 0.8 else best._replace(timing=nudged_timing(best.timing, rng))
            mutants = self.space.mutants(relative, _GENERATION, int(rng.choice([2, 4, 8, 16])), rng)
            # First the patterns that tell mutants apart: often won or lost, and worth much.
            telling = (np.where(corrects, fragile, 1 - fragile) + 0.05) * task.worth * rng.random(len(fragile))
            winner, won = self._race(mutants, task, np.argsort(-telling), fragile)
            if won @ task.worth >= corrects @ task.worth:
                best, corrects = winner, won
        stage = self.space.decode(best)
        corrects = self.outcomes(self.space.encode(stage), task.targets)[0] == CORRECTED
        return (stage, self.scored(stage)) if corrects @ task.worth > task.to_beat else None
