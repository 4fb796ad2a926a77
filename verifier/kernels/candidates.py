"""A FAID stage whose tables and rules are data, different in every lane. This is what a search needs."""

from collections.abc import Sequence
from itertools import combinations_with_replacement, permutations
from typing import NamedTuple

import numpy as np

from verifier._types import Array
from verifier.decoders.faid import Faid
from verifier.decoders.stages import all_triples
from verifier.graph.code import Code
from verifier.kernels.bitsliced import Sender, Test, later_rounds
from verifier.kernels.kernel import Batch, Kernel
from verifier.kernels.messages import Alphabet, Message, exactly, ranked_at_least
from verifier.kernels.planes import Plane, all_of, any_of
from verifier.kernels.sweep import Place, Sweep
from verifier.kernels.table_rules import builder_for


class Schedule(NamedTuple):
    first_after: int
    every: int
    max_rounds: int | None
    iterations: int


def all_pairs(s: int) -> list[tuple[int, ...]]:
    return list(combinations_with_replacement(range(s, -s - 1, -1), 2))


def _matches(messages: Sequence[Message], levels: tuple[int, ...]) -> Plane:
    """The lanes whose messages are `levels` in some order."""
    orders = sorted(set(permutations(levels)))
    return any_of(all_of(map(exactly, messages, order)) for order in orders)


class CandidateKernel:
    """Candidates are rows: `tables[i]` holds the decimation table and the final one, each by `all_pairs`;
    `rules[i]` holds the first rule and the later one, each by `all_triples`."""

    def __init__(self, code: Code, decoder: Faid) -> None:
        """`decoder` gives the number of levels and the decision's weights."""
        s = self.s = len(decoder.level_weights)
        self.code, self.pairs, self.triples = code, all_pairs(s), all_triples(s)
        builder = builder_for(code, decoder)
        self.program, self.size = builder.program, builder.size
        table_planes = len(self.pairs) * (s + 1)
        self.data = self.program.reserve(2 * table_planes + 2 * len(self.triples), self.size)
        self._places: dict[Sweep, Place] = {}
        full = Alphabet.of(range(-s, s + 1))

        def steps(start: int, decimating: bool) -> list[int]:
            return builder.steps([self._sender(start)], full, decimating, tested=not start)

        tests = [self._test(2 * table_planes + index * len(self.triples)) for index in range(2)]
        self.program.add_phase(1, steps(0, False), 1, builder.decimation(tests[0], full, first=True))
        self.program.add_phase(1, steps(0, True), 1, builder.decimation(tests[1], full, first=False), 1)
        self.program.add_phase(1, steps(table_planes, True), 1)
        self.kernel = Kernel(self.program)
        self._phases = self.kernel.arrays[3]
        self._planes = self.kernel.work.view(np.uint8)[self.data[0] : self.data[-1] + self.size]

    def _datum(self, sweep: Sweep, index: int) -> Plane:
        if sweep not in self._places:
            self._places[sweep] = sweep.place(np.full(sweep.turns, self.data[0]))
        return sweep.plane(self._places[sweep] + index * self.size, reload=True)

    def _sender(self, start: int) -> Sender:
        def send(sweep: Sweep, heard: Sequence[Message], alphabet: Alphabet) -> Message:
            planes = [Plane()] * (self.s + 1)
            for index, pair in enumerate(self.pairs):
                match, first = _matches(heard, pair), start + index * len(planes)
                planes = [plane | match & self._datum(sweep, first + k) for k, plane in enumerate(planes)]
            return Message(alphabet, tuple(planes[:-1]), planes[-1])

        return send

    def _test(self, start: int) -> Test:
        def test(sweep: Sweep, heard: Sequence[Message]) -> Plane:
            # Rules are closed upward, so reaching a member is as good as being one.
            return any_of(
                all_of(ranked_at_least(heard, rank, level) for rank, level in enumerate(triple))
                & self._datum(sweep, start + index)
                for index, triple in enumerate(self.triples)
            )

        return test

    def run(self, tables: Array, rules: Array, schedule: Schedule, patterns: Array) -> Array:
        """The packed result of each candidate (rows) on each pattern (columns), all of one weight."""
        phases = self._phases.copy()
        phases[:, 3] = schedule.first_after, schedule.every, schedule.iterations
        phases[1, 5] = later_rounds(self.code, schedule.max_rounds)
        self.kernel.arrays = (*self.kernel.arrays[:3], phases if phases[1, 5] else phases[[0, 2]])
        levels = tables[..., None]
        entries = np.concatenate([np.abs(levels) >= np.arange(1, self.s + 1), levels < 0], axis=-1)
        bits = np.concatenate([entries.reshape(len(tables), -1), rules.reshape(len(rules), -1)], axis=1)
        results = np.empty(len(tables) * len(patterns), np.int64)
        for start in range(0, len(results), self.program.lanes):
            # The last batch is filled up with repeats, since a lane's data must stay in its lane.
            lanes = np.minimum(np.arange(start, start + self.program.lanes), len(results) - 1)
            packed = np.packbits(np.ascontiguousarray(bits[lanes // len(patterns)].T), axis=1, bitorder="little")
            self._planes.view(np.uint64)[:] = packed.view("<u8").ravel()
            results[lanes] = self.kernel.run(Batch.of(patterns[lanes % len(patterns)]))[0]
        return results.reshape(len(tables), len(patterns))
