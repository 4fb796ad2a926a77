"""The bound decoder as a kernel. It takes sets of bits, and says of each whether it is cleared.

The *bound decoder* treats all bits of a set as possibly in error. Its messages are lower bounds on the real decoder's
for every subset. A set is *cleared* if the bound shows that every subset is corrected. docs/blocks.md has the argument.
"""

import os
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from verifier.blocks.bound_choice import set_circuits, suits_planes
from verifier.blocks.bound_driver import EARLY_ITERATIONS, BoundLanes, Sets, Verdicts, clear_passes
from verifier.blocks.bound_program import BoundProgram
from verifier.blocks.bound_rules import MinSumBound, NumberBound
from verifier.blocks.bound_sliced import SlicedMinSumBound
from verifier.blocks.bound_tables import TableBound, levels_after_reset
from verifier.decoders.belief import BeliefPropagation
from verifier.decoders.datapath.family import Datapath
from verifier.decoders.faid import Faid
from verifier.decoders.families import for_every_family
from verifier.decoders.flipping import BitFlipping, GradientDescent
from verifier.decoders.gallager import Gallager
from verifier.decoders.min_sum import MinSum
from verifier.decoders.model import Decoder, MessagePassing
from verifier.decoders.plugin import Plugin
from verifier.decoders.stages import Rule, Table
from verifier.graph.code import Code
from verifier.kernels.program import ITERATIONS, Tables
from verifier.kernels.rules.base import Rules
from verifier.kernels.rules.datapath import circuit_iterations
from verifier.kernels.rules.gallager import GallagerRules
from verifier.kernels.rules.integers import LANES
from verifier.kernels.rules.min_sum import MinSumRules
from verifier.kernels.rules.threshold import ThresholdRules
from verifier.kernels.schedules import iterations, without_sending
from verifier.support.types import Array, Bits

_PLANE_LANES = 256
# On a longer code, the bits that are wrong in the end show a core well enough, and copying decisions is dear.
_MOST_COPIED_BITS = 1 << 13
# The driver keeps a record of so many iterations. Later ones share the last entry.
_MOST_FORESEEN = 64


def _add_rules(program: BoundProgram, rules: Sequence[Rules[Any]], limit: int, *, is_final: bool = True) -> None:
    decoder = program.decoder
    assert isinstance(decoder, MessagePassing)
    whole = iterations(decoder.schedule, rules)[:limit]
    shortened = without_sending(decoder.schedule, rules, whole)
    program.add_iterations(whole, shortened, limit, ends_decoding=is_final and decoder.stage_count == 1)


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
    _add_rules(program, rules, limit, is_final=not guards)


def _faid(code: Code, decoder: Faid) -> BoundProgram:
    """The first stage is enough: a pattern that it corrects never enters another."""
    stage = decoder.stages[0]
    if not decoder.tabled(code):
        program = BoundProgram(code, LANES, decoder)
        rules = ThresholdRules.of_stage(program, decoder, stage)
        _add_rules(program, [NumberBound(each, decoder.tie) for each in rules], stage.iterations)
        return program
    program = BoundProgram(code, _PLANE_LANES, decoder)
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


def _datapath(code: Code, decoder: Decoder) -> BoundProgram:
    program, circuits = BoundProgram(code, LANES, decoder), set_circuits(code, decoder)
    assert circuits is not None
    limit = circuits.arithmetic.iterations
    whole = circuit_iterations(program, circuits)[:limit]
    program.add_iterations(whole, whole, limit, ends_decoding=True)
    return program


def _gallager(code: Code, decoder: Gallager) -> BoundProgram:
    program = BoundProgram(code, LANES, decoder)
    _add_rules(
        program, [NumberBound(each, decoder.tie) for each in GallagerRules.of(program, decoder)], decoder.iterations
    )
    return program


def _min_sum(code: Code, decoder: MinSum) -> BoundProgram:
    rules: Sequence[Rules[Any]]
    if suits_planes(code, decoder):
        program = BoundProgram(code, _PLANE_LANES, decoder)
        rules = SlicedMinSumBound.of(program, decoder)
    elif decoder.schedule.by_columns:
        program = BoundProgram(code, LANES, decoder)
        rules = [MinSumBound(each, decoder.tie) for each in MinSumRules.of(program, decoder)]
    else:
        return _datapath(code, decoder)
    _add_rules(program, rules, decoder.iterations)
    return program


# None for a family that always states a reason against blocks.
BOUNDS: dict[type[Decoder], Callable[[Code, Any], BoundProgram] | None] = for_every_family(
    "bound decoder",
    {
        Faid: _faid,
        MinSum: _min_sum,
        Gallager: _gallager,
        BeliefPropagation: None,
        BitFlipping: None,
        GradientDescent: None,
        Datapath: _datapath,
        Plugin: None,
    },
)


class BoundKernel:
    """One thread may use it at a time."""

    def __init__(self, code: Code, decoder: Decoder) -> None:
        build = BOUNDS[type(decoder)]
        assert build is not None and not decoder.reason_against_bound(code)
        self.program = build(code, decoder)
        self._tables = self.program.tables()
        # Each process gets its own, since writing to an inherited workspace would break up its huge pages.
        self._lanes = lru_cache(maxsize=1)(lambda _process: self._new_lanes())

    def _new_lanes(self) -> BoundLanes:
        program, code = self.program, self.program.code
        work = program.workspace()
        lost, threatened = np.zeros((2, program.lanes // 64), np.uint64)
        return BoundLanes(
            work=work,
            in_set=program.planes(work, program.received),
            wrong=program.planes(work, program.flipped),
            ever_wrong=program.planes(work, program.ever_wrong),
            early_wrong=np.zeros((EARLY_ITERATIONS * (code.n <= _MOST_COPIED_BITS), code.n * len(lost)), np.uint64),
            near_wrong=program.planes(work, program.syndrome),
            active=program.planes(work, program.active),
            right=program.planes(work, program.right),
            lost=lost,
            threatened=threatened,
            shortened=program.shortened_steps(),
            surviving=np.zeros(_MOST_FORESEEN),
            bit_start=code.bit_start,
            edge_check=code.edge_check,
        )

    def _limited(self, iteration_limit: int, cutoff: int | None) -> Tables:
        if self.program.decoder.stop == "never" and cutoff is None:  # only its last iteration can clear a set
            return self._tables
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
        clear_passes(tables, self._lanes(os.getpid()), Sets(starts, lengths, bits), verdicts, queue)
        return verdicts

    def clear(
        self, sets: Sequence[Bits], iteration_limit: int, *, copies: int = 1, cutoff: int | None = None
    ) -> Verdicts:
        """The verdicts on listed sets, each so many times in a row."""
        lengths = np.array(list(map(len, sets)), np.int64)
        starts = np.cumsum(lengths) - lengths
        bits = np.array([bit for each in sets for bit in each], np.int32)
        return self.run(np.repeat(starts, copies), np.repeat(lengths, copies), bits, iteration_limit, cutoff)
