"""The table of each decoder family's kernel."""

from collections.abc import Callable, Sequence
from typing import Any

from verifier.decoders.belief import BeliefPropagation
from verifier.decoders.faid import Faid
from verifier.decoders.families import for_every_family
from verifier.decoders.flipping import BitFlipping, GradientDescent
from verifier.decoders.gallager import Gallager
from verifier.decoders.min_sum import MinSum
from verifier.decoders.model import Decoder, MessagePassing
from verifier.decoders.plugin import Plugin
from verifier.graph.code import Code
from verifier.kernels.program import Program
from verifier.kernels.rules.base import Rules
from verifier.kernels.rules.belief import BeliefRules
from verifier.kernels.rules.faid_scheduled import builder_for
from verifier.kernels.rules.flipping import bit_flipping, gradient_descent
from verifier.kernels.rules.gallager import GallagerRules
from verifier.kernels.rules.integers import LANES
from verifier.kernels.rules.min_sum import MinSumRules
from verifier.kernels.rules.threshold import ThresholdRules
from verifier.kernels.schedules import iterations

Builder = Callable[[Code, Any], Program]


def _staged(program: Program, decoder: MessagePassing, stages: Sequence[tuple[Sequence[Rules[Any]], int]]) -> Program:
    for number, (rules, limit) in enumerate(stages, 1):
        program.add_phase(number, list(map(program.add_iteration, iterations(decoder.schedule, rules)[:limit])), limit)
    return program


def _one_stage(rules: Callable[[Program, Any], Sequence[Rules[Any]]]) -> Builder:
    def build(code: Code, decoder: Any) -> Program:
        program = Program(code, LANES)
        return _staged(program, decoder, [(rules(program, decoder), decoder.iterations)])

    return build


def _faid(code: Code, decoder: Faid) -> Program:
    if decoder.tabled(code):
        builder = builder_for(code, decoder)
        for number, stage in enumerate(decoder.stages, 1):
            builder.add_stage(number, stage)
        return builder.program
    program = Program(code, LANES)
    stages = [(ThresholdRules.of_stage(program, decoder, stage), stage.iterations) for stage in decoder.stages]
    return _staged(program, decoder, stages)


# None for a plug-in, which decodes by itself.
KERNELS: dict[type[Decoder], Builder | None] = for_every_family(
    "kernel",
    {
        Faid: _faid,
        MinSum: _one_stage(MinSumRules.of),
        Gallager: _one_stage(GallagerRules.of),
        BeliefPropagation: _one_stage(lambda program, decoder: [BeliefRules(program, decoder)]),
        BitFlipping: bit_flipping,
        GradientDescent: gradient_descent,
        Plugin: None,
    },
)
