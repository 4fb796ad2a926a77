"""Stages as arrays, to mutate and draw by the thousand. Tables stay symmetric and monotone, and rules closed."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from verifier._types import Array
from verifier.decoders.stages import Decimation, Rule, Stage, Table, all_triples, in_rule, weakest
from verifier.kernels.candidates import Schedule, all_pairs

FINAL_ITERATIONS = 100


class Genomes(NamedTuple):
    """Candidate stages with one schedule, in the layout that `CandidateKernel` takes."""

    tables: Array
    rules: Array
    schedule: Schedule

    def take(self, rows: Array | list[int]) -> "Genomes":
        return Genomes(self.tables[rows], self.rules[rows], self.schedule)


class Space:
    """The stages whose levels are -s..s."""

    def __init__(self, s: int) -> None:
        self.s, self.pairs, self.triples = s, np.array(all_pairs(s)), np.array(all_triples(s))
        # above[i, j] says that entry j is at least entry i in every message.
        self.pairs_above, self.triples_above = (
            np.asarray((rows >= rows[:, None]).all(axis=2)) for rows in (self.pairs, self.triples)
        )
        self.silent = (self.pairs >= 0).all(axis=1)

    def encode(self, stage: Stage) -> Genomes:
        plan = stage.decimation or Decimation(stage.table, 1, (), 2, (), 1)
        first, second = self.pairs.T + self.s
        tables = [np.array(table, np.int8)[first, second] for table in (plan.table, stage.table)]
        rules = [[in_rule(rule, triple) for triple in all_triples(self.s)] for rule in (plan.first_rule, plan.rule)]
        schedule = Schedule(plan.first_after, plan.every, plan.max_rounds, stage.iterations)
        return Genomes(np.array([tables]), np.array([rules]), schedule)

    def decode(self, genome: Genomes) -> Stage:
        def table(entries: Array) -> Table:
            square = np.zeros((2 * self.s + 1,) * 2, int)
            first, second = self.pairs.T + self.s
            square[first, second] = square[second, first] = entries
            return tuple(map(tuple, square.tolist()))

        def rule(members: Array) -> Rule:
            return weakest(tuple(map(tuple, self.triples[members].tolist())))

        (slow, final), (first, later), schedule = genome.tables[0], genome.rules[0], genome.schedule
        plan = Decimation(
            table(slow), schedule.first_after, rule(first), schedule.every, rule(later), schedule.max_rounds
        )
        return Stage(table(final), FINAL_ITERATIONS, plan)

    def _nudge_tables(self, tables: Array, rng: Generator) -> Array:
        """Move one entry of each table by one level, and its neighbours as far as monotony needs."""
        count = len(tables)
        entry, up = rng.integers(len(self.pairs), size=count), rng.random((count, 1)) < 0.5
        value = np.clip(tables[np.arange(count), entry][:, None] + np.where(up, 1, -1), -self.s, self.s)
        raised = np.where(self.pairs_above[entry], np.maximum(tables, value), tables)
        lowered = np.where(self.pairs_above.T[entry], np.minimum(tables, value), tables)
        return self._trusting(np.where(up, raised, lowered))

    def _trusting(self, tables: Array) -> Array:
        """A bit that hears nothing against its received value must send that value."""
        return np.where(self.silent, np.maximum(tables, 1), tables).astype(np.int8)

    def _nudge_rules(self, rules: Array, rng: Generator) -> Array:
        """Add or remove one triple on the boundary of each rule."""
        above = self.triples_above.astype(np.float32)
        members_below, outsiders_above = rules.astype(np.float32) @ above, (~rules).astype(np.float32) @ above.T
        boundary = np.where(rules, members_below == 1, outsiders_above == 1)
        nudged = rules.copy()
        nudged[np.arange(len(rules)), (rng.random(rules.shape, np.float32) + boundary).argmax(axis=1)] ^= True
        return nudged

    def mutants(self, parent: Genomes, count: int, changes: int, rng: Generator) -> Genomes:
        """Copies of `parent` with 1 to `changes` small changes each."""
        tables, rules, schedule = parent.take([0] * count)
        steps = rng.integers(1, changes + 1, size=count)
        for step in range(changes):
            part = np.where(steps > step, rng.choice(4, size=count, p=[0.3, 0.3, 0.2, 0.2]), -1)
            for index in range(2):
                tables[part == index, index] = self._nudge_tables(tables[part == index, index], rng)
                rules[part == 2 + index, index] = self._nudge_rules(rules[part == 2 + index, index], rng)
        return Genomes(tables, rules, schedule)

    def _sums(self, entries: Array, count: int, rng: Generator) -> Array:
        """Each entry's messages summed under random increasing level values, about -s..s each."""
        values = np.cumsum(rng.gamma(2.0, 0.5, (count, 2, 2, self.s)).astype(np.float32), axis=-1)
        negative = np.where(rng.random((count, 2, 1)) < 0.5, values[:, :, 0], values[:, :, 1])
        levels = np.concatenate([-negative[..., ::-1], np.zeros((count, 2, 1)), values[:, :, 0]], axis=-1)
        return np.asarray(sum(levels[..., column + self.s] for column in entries.T))

    def random(self, count: int, schedule: Schedule, rng: Generator) -> Genomes:
        """Widely varied stages: random threshold rules, with a few entries moved."""
        sums = self._sums(self.pairs, count, rng) * rng.uniform(0.4, 1.3, (count, 2, 1))
        tables = self._trusting(np.clip(np.rint(sums + rng.uniform(0.3, 1.6, (count, 2, 1))), -self.s, self.s))
        for _ in range(4):
            tables = self._nudge_tables(tables.reshape(2 * count, -1), rng).reshape(tables.shape)
        rules = self._sums(self.triples, count, rng) >= rng.uniform(0, 2.3 * self.s, (count, 2, 1))
        return Genomes(tables, rules, schedule)


def random_schedule(iterations: int, rng: Generator) -> Schedule:
    rounds = int(rng.choice([0, 0, 0, 0, 1, 2, 3, 4, 6]))
    return Schedule(
        int(rng.choice([1, 2, 3, 3, 3, 4, 5])), int(rng.choice([1, 2, 2, 2, 3, 4])), rounds or None, iterations
    )
