"""Stages as arrays, to mutate and draw by the thousand. Tables stay symmetric and monotone, and rules closed."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from verifier.compiling.jit import ONE, helper, jit, lesser, signed
from verifier.compiling.splitmix import mix
from verifier.decoders.stages import Decimation, Rule, Stage, Table, all_triples, in_rule, weakest
from verifier.kernels.candidates import Timing, all_pairs
from verifier.support.types import Array

FINAL_ITERATIONS = 100
_LONGEST_ROUND = 16


class Genomes(NamedTuple):
    """Candidate stages with one schedule, in the layout that `CandidateKernel` takes."""

    tables: Array
    rules: Array
    timing: Timing

    def take(self, rows: Array | list[int]) -> "Genomes":
        return Genomes(self.tables[rows], self.rules[rows], self.timing)


class _Order(NamedTuple):
    # [i, j] says that entry j is at least entry i in every message.
    pairs: Array
    triples: Array
    # The least that a table may hold: a bit that hears nothing against its received value must send that value.
    floor: Array


@helper
def _nudge_table(table: Array, order: _Order, s: int, entry: int, up: bool) -> None:
    """Move one entry by one level, and its neighbours as far as monotony needs."""
    value = lesser(table[entry] + 1, s) if up else table[entry] - (table[entry] > order.floor[entry])
    for other in range(len(table)):
        if (order.pairs[entry, other] and table[other] < value) or (order.pairs[other, entry] and table[other] > value):
            table[other] = value


@helper
def _on_boundary(rule: Array, above: Array, entry: int) -> bool:
    """Whether the rule stays closed upward if it gains or loses this triple."""
    for other in range(len(rule)):
        if (
            other != entry
            and rule[other] == rule[entry]
            and (above[other, entry] if rule[entry] else above[entry, other])
        ):
            return False
    return True


@jit
def _nudge(tables: Array, rules: Array, steps: Array, order: _Order, s: int, seed: int) -> None:
    """Make `steps[i]` small changes to candidate i, whose tables and rules are rows 2i and 2i + 1."""
    state = np.uint64(seed)
    for candidate in range(len(steps)):
        for _ in range(steps[candidate]):
            state = mix(state + ONE)
            dice = signed(state >> ONE)
            row, entry = 2 * candidate + (dice & 1), dice >> 32
            if (dice >> 2 & 0xFFFF) % 5 < 3:
                _nudge_table(tables[row], order, s, entry % len(order.pairs), dice & 2 > 0)
                continue
            while not _on_boundary(rules[row], order.triples, entry % len(order.triples)):
                state = mix(state + ONE)
                entry = signed(state >> ONE)
            rules[row, entry % len(order.triples)] ^= True


class Space:
    """The stages whose levels are -s..s."""

    def __init__(self, s: int) -> None:
        self.s, self.pairs, self.triples = s, np.array(all_pairs(s)), np.array(all_triples(s))
        pairs, triples = (np.asarray((rows >= rows[:, None]).all(axis=2)) for rows in (self.pairs, self.triples))
        self._order = _Order(pairs, triples, np.where((self.pairs >= 0).all(axis=1), 1, -s))

    def encode(self, stage: Stage) -> Genomes:
        plan = stage.decimation or Decimation(stage.table, 1, (), 2, (), 1)
        first, second = self.pairs.T + self.s
        tables = [np.array(table, np.int8)[first, second] for table in (plan.table, stage.table)]
        rules = [[in_rule(rule, triple) for triple in all_triples(self.s)] for rule in (plan.first_rule, plan.rule)]
        timing = Timing(plan.first_after, plan.every, plan.max_rounds, stage.iterations)
        return Genomes(np.array([tables]), np.array([rules]), timing)

    def decode(self, genome: Genomes) -> Stage:
        def table(entries: Array) -> Table:
            square = np.zeros((2 * self.s + 1,) * 2, int)
            first, second = self.pairs.T + self.s
            square[first, second] = square[second, first] = entries
            return tuple(map(tuple, square.tolist()))

        def rule(members: Array) -> Rule:
            return weakest(tuple(map(tuple, self.triples[members].tolist())))

        (slow, final), (first, later), timing = genome.tables[0], genome.rules[0], genome.timing
        plan = Decimation(table(slow), timing.first_after, rule(first), timing.every, rule(later), timing.max_rounds)
        return Stage(table(final), FINAL_ITERATIONS, plan)

    def _nudged(self, genomes: Genomes, steps: Array, rng: Generator) -> Genomes:
        tables, rules = (part.reshape(2 * len(steps), -1) for part in (genomes.tables, genomes.rules))
        _nudge(tables, rules, steps, self._order, self.s, int(rng.integers(1 << 62)))
        return genomes

    def mutants(self, parent: Genomes, count: int, changes: int, rng: Generator) -> Genomes:
        """Copies of `parent` with 1 to `changes` small changes each."""
        return self._nudged(parent.take([0] * count), rng.integers(1, changes + 1, size=count), rng)

    def _sums(self, entries: Array, count: int, rng: Generator) -> Array:
        """Each entry's messages summed under random increasing level values, about -s..s each."""
        values = np.cumsum(rng.gamma(2.0, 0.5, (count, 2, 2, self.s)).astype(np.float32), axis=-1)
        negative = np.where(rng.random((count, 2, 1)) < 0.5, values[:, :, 0], values[:, :, 1])
        levels = np.concatenate([-negative[..., ::-1], np.zeros((count, 2, 1)), values[:, :, 0]], axis=-1)
        return np.asarray(sum(levels[..., column + self.s] for column in entries.T))

    def random(self, count: int, timing: Timing, rng: Generator) -> Genomes:
        """Widely varied stages: random threshold rules, with a few entries moved."""
        sums = self._sums(self.pairs, count, rng) * rng.uniform(0.4, 1.3, (count, 2, 1))
        tables = np.clip(np.rint(sums + rng.uniform(0.3, 1.6, (count, 2, 1))), self._order.floor, self.s)
        rules = self._sums(self.triples, count, rng) >= rng.uniform(0, 2.3 * self.s, (count, 2, 1))
        genomes = Genomes(np.array(tables, np.int8, order="C"), np.ascontiguousarray(rules), timing)
        return self._nudged(genomes, np.full(count, 8), rng)


def random_timing(iterations: int, rng: Generator) -> Timing:
    first_after, every = int(rng.choice([2, 3, 4, 5, 6, 7, 8, 10, 12])), int(rng.choice([1, 2, 2, 3, 4, 5, 6]))
    return Timing(first_after, every, int(rng.choice([0, 0, 0, 2, 3, 5, 8])) or None, iterations)


def nudged_timing(timing: Timing, rng: Generator) -> Timing:
    """One of its numbers changed."""
    field = str(rng.choice(["first_after", "every", "max_rounds"]))
    if field == "max_rounds":
        return timing._replace(max_rounds=random_timing(0, rng).max_rounds)
    value = int(np.clip(getattr(timing, field) + rng.choice([-2, -1, -1, 1, 1, 2]), 1, _LONGEST_ROUND))
    return timing._replace(**{field: value})
