"""LLVM's text into machine code. It needs only llvmlite, so that a process of its own starts quickly."""

from functools import cache
from typing import Any, NamedTuple, NoReturn

import llvmlite.binding as llvm

from verifier.support.child import serve

_OPTIMISATION = 2


class Processor(NamedTuple):
    triple: str
    name: str
    # As LLVM lists them: +avx2,-avx512f,...
    features: str

    @property
    def has(self) -> frozenset[str]:
        return frozenset(feature[1:] for feature in self.features.split(",") if feature.startswith("+"))


def new_machine(processor: Processor) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(processor.triple)
    return target.create_target_machine(cpu=processor.name, features=processor.features, opt=_OPTIMISATION, jit=True)


_machine = cache(new_machine)


def parsed(source: str, processor: Processor) -> Any:
    module, machine = llvm.parse_assembly(source), _machine(processor)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    return module


def optimise(module: Any, processor: Processor) -> None:
    """As numba does by default. A traced loop needs none of this."""
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization, options.slp_vectorization = True, False
    builder = llvm.create_pass_builder(_machine(processor), options)
    builder.getModulePassManager().run(module, builder)


def emitted(module: Any, processor: Processor) -> bytes:
    return bytes(_machine(processor).emit_object(module))


def object_code(source: str, processor: Processor) -> bytes:
    return emitted(parsed(source, processor), processor)


def main() -> NoReturn:
    serve(object_code)
