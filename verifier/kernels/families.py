"""The table of each decoder family's kernel."""

from collections.abc import Callable, Sequence
from typing import Any

from verifier.decoders.belief import BeliefPropagation
from verifier.decoders.faid import Faid
from verifier.decoders.families import for_every_family
from verifier.decoders.gallager import Gallager
from verifier.decoders.min_sum import MinSum
from verifier.decoders.model import Decoder
from verifier.graph.code import Code
from verifier.kernels.arithmetic import LANES, GallagerRules, MinSumRules, ThresholdRules
from verifier.kernels.belief import BeliefRules
from verifier.kernels.bitsliced import BitSliced
from verifier.kernels.program import Program
from verifier.kernels.schedules import Rules, flooding

Builder = Callable[[Code, Any], Program]


def add_stage(program: Program, number: int, rules: Sequence[Rules[Any]], iterations: int) -> None:
    program.add_phase(number, list(map(program.add_iteration, flooding(rules))), iterations)


def _one_stage(rules: Callable[[Program, Any], Rules[Any]]) -> Builder:
    def build(code: Code, decoder: Any) -> Program:
        add_stage(program := Program(code, LANES), 1, [rules(program, decoder)], decoder.iterations)
        return program

    return build


def _faid(code: Code, decoder: Faid) -> Program:
    if (code.column_weights == 3).all():
        builder = BitSliced(code, decoder)
        for number, stage in enumerate(decoder.stages, 1):
            builder.add_stage(number, stage)
        return builder.program
    program = Program(code, LANES)
    for number, stage in enumerate(decoder.stages, 1):
        assert stage.threshold and not stage.decimation
        add_stage(program, number, [ThresholdRules(program, decoder, stage.threshold)], stage.iterations)
    return program


KERNELS: dict[type[Decoder], Builder] = for_every_family(
    "kernel",
    {
        Faid: _faid,
        MinSum: _one_stage(MinSumRules),
        Gallager: _one_stage(GallagerRules),
        BeliefPropagation: _one_stage(BeliefRules),
    },
)
