"""The operations that `jit.py` names and numba lacks, as LLVM's instructions."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils


def trailing_zeros(_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(numba.boolean, True))

    return numba.int64(numba.uint64), generate


def popcount(_context: Any, word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return numba.int64(numba.uint64), generate


def lesser(_context: Any, _a: Any, _b: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.select(builder.icmp_signed("<", *args), *args)

    return numba.int64(numba.int64, numba.int64), generate


def prefetch(_context: Any, array: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.gep(context.make_helper(builder, signature.args[0], args[0]).data, [args[1]])
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(address, pointer), flag(0), flag(3), flag(1)])
        return args[1]

    return numba.int64(array, numba.int64), generate


def call_sweep(_context: Any, function: Any, work: Any, table: Any, turns: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function, work, table, turns = args
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, pointer, ir.IntType(64)])
        data = context.make_helper(builder, signature.args[1], work).data
        arguments = [builder.bitcast(data, pointer), builder.inttoptr(table, pointer), turns]
        builder.call(builder.inttoptr(function, kind.as_pointer()), arguments)
        return turns

    return numba.int64(numba.int64, work, numba.int64, numba.int64), generate
