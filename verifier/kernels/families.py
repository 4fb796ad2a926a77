"""The table of each decoder family's kernel."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from verifier.decoders.belief import BeliefPropagation
from verifier.decoders.datapath.analysis import analysed
from verifier.decoders.datapath.circuits import Circuits
from verifier.decoders.datapath.family import Datapath
from verifier.decoders.datapath.number_circuits import NumberCircuits
from verifier.decoders.faid import Faid
from verifier.decoders.families import for_every_family
from verifier.decoders.flipping import BitFlipping, GradientDescent
from verifier.decoders.gallager import Gallager
from verifier.decoders.min_sum import MinSum
from verifier.decoders.model import Decoder, MessagePassing
from verifier.decoders.plugin import Plugin
from verifier.graph.code import Code
from verifier.kernels.ending import Ending
from verifier.kernels.program import Program, once_each
from verifier.kernels.rules.base import Rules
from verifier.kernels.rules.belief import belief_rules
from verifier.kernels.rules.datapath import circuit_iterations
from verifier.kernels.rules.faid_scheduled import builder_for
from verifier.kernels.rules.flipping import bit_flipping, gradient_descent
from verifier.kernels.rules.gallager import GallagerRules
from verifier.kernels.rules.integers import LANES
from verifier.kernels.rules.min_sum import MinSumRules
from verifier.kernels.rules.threshold import ThresholdRules
from verifier.kernels.schedules import iterations

Builder = Callable[[Code, Any, Ending], Program]


def _staged(program: Program, decoder: MessagePassing, stages: Sequence[tuple[Sequence[Rules[Any]], int]]) -> Program:
    for number, (rules, limit) in enumerate(stages, 1):
        program.add_phase(number, list(map(program.add_iteration, iterations(decoder.schedule, rules)[:limit])), limit)
    return program


def circuit_program(code: Code, circuits: Circuits[Any], ending: Ending) -> Program:
    program = Program(code, LANES, ending)
    steps = once_each(partial(program.add_iteration, ties=False), circuit_iterations(program, circuits))
    program.add_phase(1, steps, circuits.arithmetic.iterations)
    return program


def _datapath(code: Code, decoder: Decoder, ending: Ending) -> Program:
    arithmetic = decoder.formulas_on(code)
    assert arithmetic is not None
    on_codewords, soft = ending.sending == "given", bool(ending.llr_type)
    circuits = NumberCircuits(analysed(arithmetic, code), ending.tie, on_codewords=on_codewords, soft=soft)
    return circuit_program(code, circuits, ending)


def _one_stage(
    rules: Callable[[Program, Any], Sequence[Rules[Any]]], code: Code, decoder: Any, ending: Ending
) -> Program:
    program = Program(code, LANES, ending)
    return _staged(program, decoder, [(rules(program, decoder), decoder.iterations)])


def _min_sum(code: Code, decoder: MinSum, ending: Ending) -> Program:
    if decoder.schedule.by_columns:
        return _one_stage(MinSumRules.of, code, decoder, ending)
    return _datapath(code, decoder, ending)


def _faid(code: Code, decoder: Faid, ending: Ending) -> Program:
    if decoder.tabled(code):
        builder = builder_for(code, decoder, ending)
        for number, stage in enumerate(decoder.stages, 1):
            builder.add_stage(number, stage)
        return builder.program
    program = Program(code, LANES, ending)
    stages = [(ThresholdRules.of_stage(program, decoder, stage), stage.iterations) for stage in decoder.stages]
    return _staged(program, decoder, stages)


# None for a plug-in, which decodes by itself.
KERNELS: dict[type[Decoder], Builder | None] = for_every_family(
    "kernel",
    {
        Faid: _faid,
        MinSum: _min_sum,
        Gallager: partial(_one_stage, GallagerRules.of),
        BeliefPropagation: partial(_one_stage, belief_rules),
        BitFlipping: bit_flipping,
        GradientDescent: gradient_descent,
        Datapath: _datapath,
        Plugin: None,
    },
)
