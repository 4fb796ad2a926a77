"""The bound decoder as a kernel: sets of bits in; out, whether each is cleared, and if not, where it is stuck."""

from collections.abc import Callable, Sequence
from functools import cached_property
from operator import or_
from typing import Any, NamedTuple

import numpy as np

from verifier._types import Array, Bits
from verifier.blocks.bound_driver import clear_passes
from verifier.blocks.bound_rules import MinSumBound, NumberBound, TableBound
from verifier.decoders.belief import BeliefPropagation
from verifier.decoders.faid import Faid
from verifier.decoders.families import for_every_family
from verifier.decoders.flipping import BitFlipping, GradientDescent
from verifier.decoders.gallager import Gallager
from verifier.decoders.min_sum import MinSum
from verifier.decoders.model import Decoder, MessagePassing
from verifier.decoders.plugin import Plugin
from verifier.decoders.stages import Rule, Table
from verifier.graph.code import Code
from verifier.kernels import arithmetic
from verifier.kernels.arithmetic import GallagerRules, MinSumRules, ThresholdRules
from verifier.kernels.planes import FALSE, any_of
from verifier.kernels.program import NEWLY_DECIMATED, UNSATISFIED, WRONG, Program, leave_one_out
from verifier.kernels.rules import Rules
from verifier.kernels.schedules import iterations
from verifier.kernels.sweep import Sweep

_TABLE_LANES = 256


class BoundProgram(Program):
    """Beside `flipped`, which has the bits that may be wrong now, `ever` has those that have been.

    A lane that has come right runs on beside slower ones. `running` keeps it out of `ever` from then on, so that the
    verdict on a set does not depend on its batch.
    """

    def _add_fixed_steps(self) -> None:
        self.ever = self.reserve(self.code.n, self.plane_bytes)
        self.running = self.reserve(1, self.plane_bytes)
        self.add_step([*map(self._peeling, (edges for _, edges in self.check_groups)), self._gathering(self.ever)])
        self.add_step(self._neighbour_sweeps())

    def _gathering(self, word: Array) -> Sweep:
        sweep = Sweep(self.lanes)
        sweep.gather(WRONG * self.plane_bytes, sweep.plane(sweep.place(word)))
        return sweep

    def _peeling(self, edges: Array) -> Sweep:
        """Take out of `ever` each bit that is alone on a check. No codeword holds such a bit."""
        sweep = Sweep(self.lanes)
        places = [sweep.place(self.ever[bits]) for bits in self.code.edge_bit[edges].T]
        held = list(map(sweep.plane, places))
        company = leave_one_out(held, or_, FALSE)
        for place, own, others in zip(places, held, company, strict=True):
            sweep.store_plane(place, own & others)
        peeled = any_of(own & ~others for own, others in zip(held, company, strict=True))
        sweep.gather(NEWLY_DECIMATED * self.plane_bytes, peeled)
        return sweep

    def _neighbour_sweeps(self) -> list[Sweep]:
        """Mark in `syndrome` the checks that hold a bit of `flipped`."""
        sweeps = []
        for checks, edges in self.check_groups:
            sweeps.append(sweep := Sweep(self.lanes))
            held = (sweep.plane(sweep.place(self.flipped[bits])) for bits in self.code.edge_bit[edges].T)
            sweep.store_plane(sweep.place(self.syndrome[checks]), any_of(held))
        return sweeps

    @cached_property
    def _test_sweeps(self) -> list[Sweep]:
        sweeps, lone = [], self.code.column_weights == 0
        # No sweep decides a bit without checks. If it is in the set, it stays wrong.
        for bits, word in ((~lone, self.flipped), (lone, self.received)):
            if bits.any():
                sweeps.append(sweep := Sweep(self.lanes))
                wrong, ever = sweep.plane(sweep.place(word[bits])), sweep.place(self.ever[bits])
                if word is self.received:
                    sweep.store_plane(sweep.place(self.flipped[bits]), wrong)
                running = sweep.plane(sweep.fixed_place(self.running[0]))
                sweep.store_plane(ever, sweep.plane(ever) | (wrong & running))
                sweep.gather(UNSATISFIED * self.plane_bytes, wrong)
        return sweeps

    def add_rules(self, decoder: MessagePassing, rules: Sequence[Rules[Any]], limit: int) -> None:
        self.add_phase(1, list(map(self.add_iteration, iterations(decoder.schedule, rules)[:limit])), limit)


def _table_phase(
    program: BoundProgram, decoder: Faid, tables: Sequence[Table], limit: int, guards: list[tuple[int, Rule]]
) -> None:
    """`guards` gives each decimation rule with the iteration on whose messages it acts."""
    levels = tuple(TableBound.levels_after_reset(program, decoder, tables))
    rules = [
        TableBound(
            program,
            decoder,
            tables[min(index, len(tables) - 1)],
            levels[min(index, len(levels) - 1)],
            [rule for at, rule in guards if at == index + 1],
        )
        for index in range(limit if guards else len(levels))
    ]
    program.add_rules(decoder, rules, limit)


def _faid(code: Code, decoder: Faid) -> BoundProgram:
    """The first stage is enough: a pattern that it corrects never enters another."""
    stage = decoder.stages[0]
    if not decoder.tabled(code):
        program = BoundProgram(code, arithmetic.LANES)
        rules = ThresholdRules.of_stage(program, decoder, stage)
        program.add_rules(decoder, list(map(NumberBound, rules)), stage.iterations)
        return program
    program = BoundProgram(code, _TABLE_LANES)
    if plan := stage.decimation:
        first, later = [(plan.first_after, plan.first_rule)], [(plan.every, plan.rule)] * (plan.max_rounds != 1)
        # Without decimation, a later round repeats the first one's iterations.
        for guards in [first + later] if plan.every <= plan.first_after else filter(None, [first, later]):
            _table_phase(program, decoder, plan.tables, guards[0][0], guards)
    _table_phase(program, decoder, stage.tables, stage.iterations, [])
    return program


def _one_stage(
    bound: Callable[[Any], Rules[Any]], real: Callable[[Program, Any], Sequence[Any]]
) -> Callable[[Code, Any], BoundProgram]:
    def build(code: Code, decoder: Any) -> BoundProgram:
        program = BoundProgram(code, arithmetic.LANES)
        program.add_rules(decoder, list(map(bound, real(program, decoder))), decoder.iterations)
        return program

    return build


# None for a family that always states a reason against blocks.
BOUNDS: dict[type[Decoder], Callable[[Code, Any], BoundProgram] | None] = for_every_family(
    "bound decoder",
    {
        Faid: _faid,
        MinSum: _one_stage(MinSumBound, MinSumRules.of),
        Gallager: _one_stage(NumberBound, GallagerRules.of),
        BeliefPropagation: None,
        BitFlipping: None,
        GradientDescent: None,
        Plugin: None,
    },
)


class Verdicts(NamedTuple):
    """What the bound made of some sets."""

    cleared: Array
    iterations: Array
    # For each bit of a set that is not cleared: 2 if it may be wrong at the end, 1 if a neighbour may be, else 0.
    suspicion: Array


class BoundKernel:
    """One thread may use it at a time."""

    def __init__(self, code: Code, decoder: Decoder) -> None:
        build = BOUNDS[type(decoder)]
        assert build is not None and not decoder.unbounded(code)
        program = self.program = build(code, decoder)
        self.work, self.arrays = program.workspace(), program.arrays()
        words = (program.received, program.flipped, program.ever, program.syndrome, program.running)
        self._planes = tuple(self.work[word[0] // 8 : (word[-1] + program.plane_bytes) // 8] for word in words)
        self._state = np.zeros((4, program.lanes // 64), np.uint64)

    def _phases(self, iteration_limit: int, cutoff: int | None) -> Array:
        phases: Array = self.arrays[3].copy() if cutoff is None else self.arrays[3][:1].copy()
        phases[-1, 3] = min(phases[-1, 3], iteration_limit if cutoff is None else cutoff)
        return phases

    def run(
        self, starts: Array, lengths: Array, bits: Array, iteration_limit: int, cutoff: int | None = None
    ) -> Verdicts:
        """Set i is `lengths[i]` of `bits`, from `starts[i]`.

        The last phase gets at most `iteration_limit` iterations. With `cutoff`, only the first phase runs, for at
        most so many. That is as sound, and clears less.
        """
        program = (*self.arrays[:3], self._phases(iteration_limit, cutoff))
        verdicts = Verdicts(
            np.zeros(len(lengths), bool), np.zeros(len(lengths), np.int32), np.zeros(len(bits), np.uint8)
        )
        # Sets of one size tend to take equally long, and so waste little of each other's time in a batch.
        queue = np.argsort(np.minimum(lengths, 0xFFFF).astype(np.uint16), kind="stable")
        graph = (self.program.code.bit_start, self.program.code.edge_check)
        clear_passes((program, self.work, self._planes, graph, (starts, lengths, bits), queue, self._state, *verdicts))
        return verdicts

    def clear(self, sets: Sequence[Bits], iteration_limit: int, *, copies: int = 1) -> Verdicts:
        """The verdicts on listed sets, each so many times in a row."""
        lengths = np.array(list(map(len, sets)), np.int64)
        starts = np.cumsum(lengths) - lengths
        bits = np.array([bit for each in sets for bit in each], np.int32)
        return self.run(np.repeat(starts, copies), np.repeat(lengths, copies), bits, iteration_limit)
