"""An interpreter for expressions, one 64-bit number at a time. The plain decoders use it, and no kernel does."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, get_args

import numpy as np

from verifier.compiling.jit import helper, signed
from verifier.formulas.expression import MOST_SHIFT, Expression, Operation, in_order
from verifier.support.types import Array

_OPERATIONS = get_args(Operation)
(
    _CONSTANT,
    _VARIABLE,
    _ADD,
    _SUBTRACT,
    _MULTIPLY,
    _DIVIDE,
    _SHIFT_LEFT,
    _SHIFT_RIGHT,
    _NEGATE,
    _ABS,
    _MIN,
    _MAX,
    _LESS,
    _EQUAL,
    _SELECT,
    _LOOK_UP,
    _AND,
    _OR,
    _XOR,
) = range(len(_OPERATIONS))


class Machine(NamedTuple):
    """An instruction is an operation, the register that it writes, and the registers that it reads.

    For a look-up, the last two are where its entries start and end among the registers.
    """

    instructions: Array
    registers: Array

    def for_one_thread(self) -> "Machine":
        return self._replace(registers=self.registers.copy())


class Routine(NamedTuple):
    """The instructions from `start` to before `stop`, which leave their results in these registers."""

    start: int
    stop: int
    results: list[int]


class Assembler:
    """The first `inputs` registers are the caller's. `register_of` says which of them holds a variable."""

    def __init__(self, inputs: int) -> None:
        self._registers = [0] * inputs
        self._instructions: list[list[int]] = []
        self._tables: dict[tuple[int, ...], int] = {}

    def _table(self, entries: tuple[int, ...]) -> list[int]:
        if entries not in self._tables:
            self._tables[entries] = len(self._registers)
            self._registers += entries
        return [self._tables[entries], self._tables[entries] + len(entries) - 1]

    def add(self, roots: Sequence[Expression], register_of: Callable[[Any], int]) -> Routine:
        start, registers = len(self._instructions), dict[Expression, int]()
        for node in in_order(roots):
            if node.operation == "variable":
                registers[node] = register_of(node.value)
                continue
            registers[node] = len(self._registers)
            self._registers.append(node.value if node.operation == "constant" else 0)
            if node.operands:
                operands = [registers[each] for each in node.operands]
                if node.operation == "look_up":
                    operands += self._table(node.value)
                self._instructions.append([_OPERATIONS.index(node.operation), registers[node], *operands, 0, 0][:5])
        return Routine(start, len(self._instructions), [registers[root] for root in roots])

    def machine(self) -> Machine:
        return Machine(np.array(self._instructions, np.int64).reshape(-1, 5), np.array(self._registers, np.int64))


@helper
def _clipped(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


@helper
def run(machine: Machine, start: int, stop: int) -> None:
    registers = machine.registers
    for number in range(start, stop):
        instruction = machine.instructions[number]
        operation, left, right = instruction[0], registers[instruction[2]], registers[instruction[3]]
        if operation == _ADD:
            result = left + right
        elif operation == _SUBTRACT:
            result = left - right
        elif operation in (_MIN, _AND):
            result = left if left < right else right
        elif operation in (_MAX, _OR):
            result = left if left > right else right
        elif operation == _SELECT:
            result = right if left else registers[instruction[4]]
        elif operation == _LESS:
            result = signed(left < right)
        elif operation == _EQUAL:
            result = signed(left == right)
        elif operation == _NEGATE:
            result = -left
        elif operation == _ABS:
            result = -left if left < 0 else left
        elif operation == _MULTIPLY:
            result = left * right
        elif operation == _DIVIDE:
            result = left // right if right else left
        elif operation == _SHIFT_LEFT:
            result = left << _clipped(right, 0, MOST_SHIFT)
        elif operation == _SHIFT_RIGHT:
            result = left >> _clipped(right, 0, MOST_SHIFT)
        elif operation == _LOOK_UP:
            result = registers[_clipped(instruction[3] + left, instruction[3], instruction[4])]
        else:
            result = left ^ right
        registers[instruction[1]] = result
