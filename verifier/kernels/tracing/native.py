"""Machine code for traced loops: the passes, and then LLVM."""

import json
from contextlib import closing
from functools import cache, partial
from pathlib import Path

from verifier.compiling.codegen import object_code
from verifier.compiling.machine_code import Compiled, address_of, holding_compilers, processor
from verifier.kernels.tracing.instructions import Loop
from verifier.support.child import Child, Crashed
from verifier.support.errors import RunError

# LLVM cannot be interrupted, and takes about a second for so many instructions. Larger loops get a process.
_MOST_IN_PROCESS = 8000
_COMPILER = Path(__file__).parent


@cache
def vector_bytes() -> int:
    """The width to trace for. Any width gives the same results on any processor; this one fills its registers."""
    return 64 if "avx512bw" in processor().has else 32


def _after_passes(loop: Loop, simplify: bool) -> Loop:
    from verifier.kernels.tracing.masks import without_mask_registers
    from verifier.kernels.tracing.shuffles import with_shuffles
    from verifier.kernels.tracing.simplify import simplified
    from verifier.kernels.tracing.ternary import with_ternary_logic

    if simplify:
        loop = simplified(loop)
    if any(instruction.operation == "look_up" for instruction in loop.instructions):
        loop = with_shuffles(loop, processor().has)
    if "avx512bw" not in processor().has and any(each.kind.element == "i1" for each in loop.instructions):
        loop = without_mask_registers(loop)
    return with_ternary_logic(loop) if "avx512vl" in processor().has else loop


def _compiled(loop: Loop, simplify: bool, name: str) -> Compiled:
    from verifier.kernels.tracing.printer import printed  # a run that finds all in the cache needs none of these

    loop = _after_passes(loop, simplify)
    source = printed(loop, name)
    if len(loop.instructions) <= _MOST_IN_PROCESS:
        with holding_compilers():
            return Compiled(object_code(source, processor()))
    with closing(Child("verifier.compiling.codegen")) as compiler:
        try:
            return Compiled(compiler.ask(source, processor()))
        except Crashed as error:
            raise RunError(f"compiling the decoder failed ({error})") from None


def compile_loop(loop: Loop, *, simplify: bool = False) -> int:
    """The address of a loop's machine code. To `simplify` its circuits can take a second, unless that is cached."""
    kind = "simplified" if simplify else "sweep"
    return address_of(kind, _COMPILER, [json.dumps(loop)], partial(_compiled, loop, simplify))
