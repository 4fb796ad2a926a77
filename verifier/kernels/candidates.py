"""A FAID stage whose tables and rules are data, different in every lane. This is what a search needs."""

from collections.abc import Sequence
from itertools import combinations_with_replacement, groupby
from typing import NamedTuple

import numpy as np

from verifier.decoders.faid import Faid
from verifier.decoders.stages import all_triples
from verifier.graph.code import Code
from verifier.kernels.batch import Batch
from verifier.kernels.kernel import Kernel
from verifier.kernels.program import ITERATIONS, ROUNDS
from verifier.kernels.rules.faid_flooding import DecimationRule, VariableRule, later_rounds
from verifier.kernels.rules.faid_messages import Alphabet, Message, ranked_at_least
from verifier.kernels.rules.faid_scheduled import builder_for
from verifier.kernels.tracing.instructions import Place
from verifier.kernels.tracing.planes import TRUE, Plane, all_of, any_of
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.types import Array

# The phases are the first round of decimation, the later rounds and the final iterations.
_LATER_ROUNDS = 1


class Timing(NamedTuple):
    """When a stage decimates, and how long it runs. The fields are those of a decoder file."""

    first_after: int
    every: int
    max_rounds: int | None
    iterations: int


def all_pairs(s: int) -> list[tuple[int, ...]]:
    return list(combinations_with_replacement(range(s, -s - 1, -1), 2))


def _ranked(messages: Sequence[Message], rank: int, level: int) -> Plane:
    return ranked_at_least(messages, rank, level) & ~ranked_at_least(messages, rank, level + 1)


class CandidateKernel:
    """Candidates are rows: `tables[i]` holds the decimation table and the final one, each by `all_pairs`;
    `rules[i]` holds the first rule and the later one, each by `all_triples`."""

    def __init__(self, code: Code, decoder: Faid) -> None:
        """`decoder` gives the number of levels and the decision's weights."""
        s = self.s = len(decoder.level_weights)
        self.code, self.pairs, self.triples = code, all_pairs(s), all_triples(s)
        builder = builder_for(code, decoder)
        self.program, self.size = builder.program, builder.program.plane_bytes
        self.lanes, full = self.program.lanes, Alphabet.of(range(-s, s + 1))
        # For each stored plane of a message, its value at each level.
        self._stored = np.array(
            [[plane == TRUE for plane in Message.constant(full, level).stored] for level in full.levels]
        ).T
        table_planes = len(self.pairs) * full.planes
        self.data = self.program.reserve(2 * table_planes + 2 * len(self.triples), self.size)
        self._places: dict[Sweep, Place] = {}

        def steps(start: int, after_decimation: bool) -> list[int]:
            return builder.steps([self._variable_rule(start)], full, after_decimation, may_decimate=not start)

        tests = [self._decimation_rule(2 * table_planes + index * len(self.triples)) for index in range(2)]
        self.program.add_phase(1, steps(0, False), 1, builder.decimation(tests[0], full, first=True))
        self.program.add_phase(1, steps(0, True), 1, builder.decimation(tests[1], full, first=False), 1)
        self.program.add_phase(1, steps(table_planes, True), 1)
        self.kernel = Kernel(self.program)
        self._phases = self.kernel.tables.phases

    @property
    def _planes(self) -> Array:
        return self.program.planes(self.kernel.work, self.data)

    def _datum(self, sweep: Sweep, index: int) -> Plane:
        if sweep not in self._places:
            self._places[sweep] = sweep.place(np.full(sweep.turns, self.data[0]))
        return sweep.plane(self._places[sweep] + index * self.size, reload=True)

    def _variable_rule(self, start: int) -> VariableRule:
        def send(sweep: Sweep, incoming: Sequence[Message], alphabet: Alphabet) -> Message:
            def plane(k: int) -> Plane:
                return any_of(
                    _ranked(incoming, 0, larger)
                    & any_of(
                        _ranked(incoming, 1, pair[1]) & self._datum(sweep, start + index * alphabet.planes + k)
                        for index, pair in pairs
                    )
                    for larger, pairs in groupby(enumerate(self.pairs), key=lambda entry: entry[1][0])
                )

            return Message.stored_as(alphabet, list(map(plane, range(alphabet.planes))))

        return send

    def _decimation_rule(self, start: int) -> DecimationRule:
        def test(sweep: Sweep, incoming: Sequence[Message]) -> Plane:
            # Rules are closed upward, so reaching a member is as good as being one.
            return any_of(
                all_of(ranked_at_least(incoming, rank, level) for rank, level in enumerate(two))
                & any_of(
                    ranked_at_least(incoming, 2, triple[2]) & self._datum(sweep, start + at) for at, triple in triples
                )
                for two, triples in groupby(enumerate(self.triples), key=lambda entry: entry[1][:2])
            )

        return test

    def _load(self, tables: Array, rules: Array) -> int:
        """Deal the candidates out to the lanes again and again, and return the period: a power of two."""
        period = 1 << (len(tables) - 1).bit_length()
        levels = np.ascontiguousarray(tables.reshape(len(tables), -1).T) + self.s
        entries = np.stack([plane.take(levels) for plane in self._stored], axis=1).reshape(-1, len(tables))
        bits = np.vstack([entries, rules.reshape(len(rules), -1).T])
        bits = bits.take(np.arange(max(period, 64)) % period, axis=1, mode="clip")
        words = np.packbits(bits, axis=1, bitorder="little").view("<u8")
        self._planes.reshape(len(bits), -1, words.shape[1])[:] = words[:, None]
        return period

    def _follow(self, timing: Timing) -> None:
        phases = self._phases.copy()
        phases[:, ITERATIONS] = timing.first_after, timing.every, timing.iterations
        rounds = phases[_LATER_ROUNDS, ROUNDS] = later_rounds(self.code, timing.max_rounds)
        self.kernel.tables = self.kernel.tables._replace(
            phases=phases if rounds else np.delete(phases, _LATER_ROUNDS, 0)
        )

    def alone(self, tables: Array, rules: Array, timing: Timing) -> Kernel:
        """An ordinary kernel of the first candidate, until this one is used again."""
        self._follow(timing)
        self._load(tables[:1], rules[:1])
        return self.kernel

    def run(self, tables: Array, rules: Array, timing: Timing, patterns: Array) -> Array:
        """The packed result of each candidate (rows) on each pattern (columns). A pattern's row may repeat bits."""
        self._follow(timing)
        results, whole = np.empty((len(tables), len(patterns)), np.int64), Batch.of(patterns)
        for first in range(0, len(tables), self.lanes):
            rows = results[first : first + self.lanes]
            period = self._load(tables[first : first + self.lanes], rules[first : first + self.lanes])
            # One batch at a time is never repacked, so each lane keeps its candidate.
            step = self.lanes // period
            for start in range(0, len(patterns), step):
                owner = whole.owner[start : start + step].repeat(period)
                packed = self.kernel.run(whole._replace(owner=owner, last=whole.last[owner]))[0]
                rows[:, start : start + step] = packed.reshape(-1, period).T[: len(rows)]
        return results
