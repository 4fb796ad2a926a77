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


def object_code(source: str, processor: Processor) -> bytes:
    module, machine = llvm.parse_assembly(source), _machine(processor)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    return bytes(machine.emit_object(module))


def main() -> NoReturn:
    serve(object_code)
