"""The bound decoder as a kernel. It takes sets of bits, and says of each whether it is cleared.

The *bound decoder* treats all bits of a set as possibly in error. Its messages are lower bounds on the real decoder's
for every subset. A set is *cleared* if the bound shows that every subset is corrected. docs/proof.md has the argument.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from operator import or_
from typing import Any, NamedTuple

import numpy as np

from verifier.blocks.bound_driver import BITS_LEFT, PEELED, BoundLanes, Sets, Verdicts, clear_passes
from verifier.blocks.bound_rules import MinSumBound, NumberBound
from verifier.blocks.bound_tables import TableBound, levels_after_reset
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
from verifier.kernels.program import ITERATIONS, UNSATISFIED, Program, Tables, leave_one_out
from verifier.kernels.rules.base import Rules
from verifier.kernels.rules.gallager import GallagerRules
from verifier.kernels.rules.integers import LANES
from verifier.kernels.rules.min_sum import MinSumRules
from verifier.kernels.rules.threshold import ThresholdRules
from verifier.kernels.schedules import iterations
from verifier.kernels.tracing.planes import FALSE, any_of
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.types import Array, Bits

_TABLE_LANES = 256


class BoundProgram(Program):
    """`received` marks the set, and `flipped` the bits that may be wrong now. `ever_wrong` has those that have been.

    A lane that has come right runs on beside slower ones. `active` keeps it out of `ever_wrong` from then on, so that
    the verdict on a set does not depend on its batch.
    """

    def _add_fixed_steps(self) -> None:
        self.ever_wrong = self.reserve(self.code.n, self.plane_bytes)
        self.active = self.reserve(1, self.plane_bytes)
        left = Sweep(self.lanes)
        left.gather(BITS_LEFT * self.plane_bytes, left.plane(left.place(self.ever_wrong)))
        self.add_step([*(self._peeling_sweep(edges) for _, edges in self.check_groups), left])
        self.add_step([self._neighbour_sweep(checks, edges) for checks, edges in self.check_groups])

    def _peeling_sweep(self, edges: Array) -> Sweep:
        """Take out of `ever_wrong` each bit that is alone on a check node. No codeword holds such a bit."""
        sweep = Sweep(self.lanes)
        places = [sweep.place(self.ever_wrong[bits]) for bits in self.code.edge_bit[edges].T]
        held = list(map(sweep.plane, places))
        others_held = leave_one_out(held, or_, FALSE)
        for place, own, others in zip(places, held, others_held, strict=True):
            sweep.store_plane(place, own & others)
        peeled = any_of(own & ~others for own, others in zip(held, others_held, strict=True))
        sweep.gather(PEELED * self.plane_bytes, peeled)
        return sweep

    def _neighbour_sweep(self, checks: Array, edges: Array) -> Sweep:
        """Mark in `syndrome` the check nodes that hold a bit that may be wrong."""
        sweep = Sweep(self.lanes)
        held = (sweep.plane(sweep.place(self.flipped[bits])) for bits in self.code.edge_bit[edges].T)
        sweep.store_plane(sweep.place(self.syndrome[checks]), any_of(held))
        return sweep

    def _test_sweep(self, bits: Array, *, isolated: bool) -> Sweep:
        sweep = Sweep(self.lanes)
        wrong = sweep.plane(sweep.place((self.received if isolated else self.flipped)[bits]))
        if isolated:  # no other sweep decides a bit without check nodes; if it is in the set, it stays wrong
            sweep.store_plane(sweep.place(self.flipped[bits]), wrong)
        ever_wrong, running = sweep.place(self.ever_wrong[bits]), sweep.plane(sweep.fixed_place(self.active[0]))
        sweep.store_plane(ever_wrong, sweep.plane(ever_wrong) | (wrong & running))
        sweep.gather(UNSATISFIED * self.plane_bytes, wrong)
        return sweep

    @cached_property
    def _test_sweeps(self) -> list[Sweep]:
        isolated = self.code.column_weights == 0
        sweeps = [self._test_sweep(~isolated, isolated=False)]
        if isolated.any():
            sweeps.append(self._test_sweep(isolated, isolated=True))
        return sweeps

    def add_rules(self, decoder: MessagePassing, rules: Sequence[Rules[Any]], limit: int) -> None:
        self.add_phase(1, list(map(self.add_iteration, iterations(decoder.schedule, rules)[:limit])), limit)


class _Guard(NamedTuple):
    """A decimation rule, and the iteration on whose messages it acts, from 1."""

    iteration: int
    rule: Rule


def _add_table_phase(
    program: BoundProgram, decoder: Faid, tables: Sequence[Table], limit: int, guards: list[_Guard]
) -> None:
    levels = levels_after_reset(program.code, decoder, tables)
    rules = [
        TableBound(
            program,
            decoder,
            tables[min(index, len(tables) - 1)],
            levels[min(index, len(levels) - 1)],
            [guard.rule for guard in guards if guard.iteration == index + 1],
        )
        for index in range(limit if guards else len(levels))
    ]
    program.add_rules(decoder, rules, limit)


def _faid(code: Code, decoder: Faid) -> BoundProgram:
    """The first stage is enough: a pattern that it corrects never enters another."""
    stage = decoder.stages[0]
    if not decoder.tabled(code):
        program = BoundProgram(code, LANES)
        rules = ThresholdRules.of_stage(program, decoder, stage)
        program.add_rules(decoder, list(map(NumberBound, rules)), stage.iterations)
        return program
    program = BoundProgram(code, _TABLE_LANES)
    if plan := stage.decimation:
        first, later = _Guard(plan.first_after, plan.first_rule), _Guard(plan.every, plan.rule)
        if plan.max_rounds == 1:
            phases = [[first]]
        elif plan.every <= plan.first_after:  # without decimation, a later round repeats the first one's iterations
            phases = [[first, later]]
        else:
            phases = [[first], [later]]
        for guards in phases:
            _add_table_phase(program, decoder, plan.tables, guards[0].iteration, guards)
    _add_table_phase(program, decoder, stage.tables, stage.iterations, [])
    return program


def _one_stage(
    bound: Callable[[Any], Rules[Any]], real: Callable[[Program, Any], Sequence[Any]]
) -> Callable[[Code, Any], BoundProgram]:
    def build(code: Code, decoder: Any) -> BoundProgram:
        program = BoundProgram(code, LANES)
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


class BoundKernel:
    """One thread may use it at a time."""

    def __init__(self, code: Code, decoder: Decoder) -> None:
        build = BOUNDS[type(decoder)]
        assert build is not None and not decoder.reason_against_bound(code)
        program = self.program = build(code, decoder)
        self._tables, work = program.tables(), program.workspace()
        right, lost, threatened = np.zeros((3, program.lanes // 64), np.uint64)
        self._lanes = BoundLanes(
            work=work,
            in_set=program.planes(work, program.received),
            wrong=program.planes(work, program.flipped),
            ever_wrong=program.planes(work, program.ever_wrong),
            near_wrong=program.planes(work, program.syndrome),
            active=program.planes(work, program.active),
            right=right,
            lost=lost,
            threatened=threatened,
            bit_start=code.bit_start,
            edge_check=code.edge_check,
        )

    def _limited(self, iteration_limit: int, cutoff: int | None) -> Tables:
        phases = self._tables.phases.copy() if cutoff is None else self._tables.phases[:1].copy()
        phases[-1, ITERATIONS] = min(phases[-1, ITERATIONS], iteration_limit if cutoff is None else cutoff)
        return self._tables._replace(phases=phases)

    def run(
        self, starts: Array, lengths: Array, bits: Array, iteration_limit: int, cutoff: int | None = None
    ) -> Verdicts:
        """Set i is `lengths[i]` of `bits`, from `starts[i]`.

        The last phase gets at most `iteration_limit` iterations. With `cutoff`, only the first phase runs, for at
        most so many. That is as sound, and clears less.
        """
        count = len(lengths)
        verdicts = Verdicts(np.zeros(count, bool), np.zeros(count, np.int32), np.zeros(len(bits), np.uint8))
        # Sets of one size tend to take equally long, and so waste little of each other's time in a batch.
        queue = np.argsort(np.minimum(lengths, 0xFFFF).astype(np.uint16), kind="stable")
        tables = self._limited(iteration_limit, cutoff)
        clear_passes((tables, self._lanes, Sets(starts, lengths, bits), verdicts, queue))
        return verdicts

    def clear(self, sets: Sequence[Bits], iteration_limit: int, *, copies: int = 1) -> Verdicts:
        """The verdicts on listed sets, each so many times in a row."""
        lengths = np.array(list(map(len, sets)), np.int64)
        starts = np.cumsum(lengths) - lengths
        bits = np.array([bit for each in sets for bit in each], np.int32)
        return self.run(np.repeat(starts, copies), np.repeat(lengths, copies), bits, iteration_limit)
