"""The kernels of the decoders that flip bits. They pass no messages: each bit counts its unsatisfied check nodes."""

from collections.abc import Iterator

import numpy as np

from verifier.decoders.flipping import BitFlipping, GradientDescent
from verifier.graph.code import Code
from verifier.kernels.ending import Ending
from verifier.kernels.layout import numbers_a_vector
from verifier.kernels.program import Program
from verifier.kernels.rules.integers import LANES, integer_size
from verifier.kernels.tracing.instructions import Place
from verifier.kernels.tracing.numbers import Mask, Number, constant
from verifier.kernels.tracing.planes import Plane, parity
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.types import Array


class _Flipper:
    """In the first iteration nothing has been flipped, and nothing of an earlier batch is read."""

    def __init__(self, code: Code, ending: Ending, reach: int) -> None:
        self.program, self.size = Program(code, LANES, ending), integer_size(reach)
        self.width = numbers_a_vector(self.size)
        # For each degree: the transmitted bits, and their edges.
        self.groups = []
        for bits, edges in code.bits_by_degree():
            sent = np.isin(bits, code.transmitted)
            if sent.any():
                self.groups.append((bits[sent], edges[sent]))
        self.unsatisfied = self.program.reserve(code.m, self.program.plane_bytes)

    def sweep(self) -> Sweep:
        return Sweep(self.width, f"i{8 * self.size}", LANES // self.width)

    def slot(self, sweep: Sweep, purpose: str, bits: Array) -> Place:
        return sweep.place(
            self.program.shared(purpose, self.program.code.n, LANES * self.size)[bits], self.width * self.size
        )

    def check_sweeps(self, first: bool) -> Iterator[Sweep]:
        """Find the unsatisfied check nodes. In the first iteration, those are the syndrome."""
        if first:
            return
        program = self.program
        for checks, edges in program.check_groups:
            sweep, words = Sweep(LANES), [program.syndrome[checks], *program.flipped[program.code.edge_bit[edges]].T]
            planes: list[Plane] = [sweep.plane(sweep.place(word)) for word in words]
            sweep.store_plane(sweep.place(self.unsatisfied[checks]), parity(planes))
            yield sweep

    def count(self, sweep: Sweep, edges: Array, each: int, first: bool) -> Number:
        """`each` for every unsatisfied check of a bit."""
        planes = (self.program.syndrome if first else self.unsatisfied)[self.program.code.edge_check[edges]]
        return sum((sweep.mask(sweep.place(column)).choose(each, 0) for column in planes.T), constant(sweep, 0))

    def flip(self, sweep: Sweep, bits: Array, flips: Mask, first: bool) -> None:
        place = sweep.place(self.program.flipped[bits])
        sweep.store_mask(place, flips if first else flips ^ sweep.mask(place))


def bit_flipping(code: Code, decoder: BitFlipping, ending: Ending) -> Program:
    flipper = _Flipper(code, ending, int(code.column_weights.max()))

    def step(first: bool) -> int:
        sweeps = list(flipper.check_sweeps(first))
        for bits, edges in flipper.groups:
            sweep = flipper.sweep()
            flipper.flip(sweep, bits, flipper.count(sweep, edges, 1, first) > edges.shape[1] // 2, first)
            sweeps.append(sweep)
        return flipper.program.add_iteration(sweeps)

    flipper.program.add_phase(1, [step(True), step(False)], decoder.iterations)
    return flipper.program


def gradient_descent(code: Code, decoder: GradientDescent, ending: Ending) -> Program:
    most_momentum, memory = max(decoder.momentum, default=0), len(decoder.momentum)
    flipper = _Flipper(
        code, ending, max(decoder.channel + decoder.check * int(code.column_weights.max()), most_momentum, memory + 1)
    )
    program, transmitted = flipper.program, code.transmitted

    def energies(bits: Array, edges: Array, first: bool) -> Sweep:
        sweep = flipper.sweep()
        energy = flipper.count(sweep, edges, decoder.check, first)
        if not first:
            energy += sweep.mask(sweep.place(program.flipped[bits])).choose(decoder.channel, 0)
            for age, amount in enumerate(decoder.momentum, 1):
                energy -= sweep.number(flipper.slot(sweep, "age", bits)).equals(age).choose(amount, 0)
        highest = flipper.slot(sweep, "highest", bits * 0)  # one slot for all bits
        sweep.store_number(flipper.slot(sweep, "energy", bits), energy)
        sweep.store_number(highest, sweep.number(highest).max(energy))
        return sweep

    def step(first: bool) -> int:
        start, end = flipper.sweep(), flipper.sweep()
        # At first, the highest energy is 0 only for a codeword, which is left alone.
        start.store_number(
            flipper.slot(start, "highest", transmitted[:1]), constant(start, 1 if first else -most_momentum)
        )
        energy, highest = flipper.slot(end, "energy", transmitted), flipper.slot(end, "highest", transmitted * 0)
        flips = end.number(energy).equals(end.number(highest))
        flipper.flip(end, transmitted, flips, first)
        if memory:
            place = flipper.slot(end, "age", transmitted)
            end.store_number(place, flips.choose(1, memory + 1 if first else end.number(place).min(memory) + 1))
        middle = [energies(bits, edges, first) for bits, edges in flipper.groups]
        return program.add_iteration([*flipper.check_sweeps(first), start, *middle, end])

    program.add_phase(1, [step(True), step(False)], decoder.iterations)
    return program
