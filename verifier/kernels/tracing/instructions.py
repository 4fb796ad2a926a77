"""Traced code as records. Every rule is traced into this form, the passes rewrite it, and `printer.py` prints it.

A *value* is the number of the instruction that gives it. A *kind* is a type: its element, and how many a vector has.
"""

from typing import Any, NamedTuple

Value = int


class Kind(NamedTuple):
    element: str
    # 0 for a scalar.
    count: int  # type: ignore[assignment]

    @classmethod
    def of_integers(cls, bits: int, count: int) -> "Kind":
        return cls(f"i{bits}", count)

    @property
    def bits(self) -> int:
        """Of an integer element."""
        return int(self.element[1:])


class Place(NamedTuple):
    """A byte offset into the workspace for each node: a column of the sweep's table, plus a constant."""

    # None for one place that all nodes share.
    column: int | None
    offset: int = 0

    def __add__(self, offset: int) -> "Place":  # type: ignore[override]
        return Place(self.column, self.offset + int(offset))


class Access(NamedTuple):
    place: Place
    alignment: int
    # Loads that differ in this are not taken for one.
    repeat: int = 0
    # Nor does LLVM take a volatile load for an earlier one.
    is_volatile: bool = False


class Prefetch(NamedTuple):
    place: Place
    turns_ahead: int
    # Whether it is soon written, and so belongs in the first cache. Otherwise it is read later, from the second.
    is_soon: bool


class Instruction(NamedTuple):
    """Most operations are LLVM's, by its names. These have a `detail`:

    | operation | detail |
    |---|---|
    | `constant` | a number for all lanes, or a tuple with one for each |
    | `load`, `store` | an `Access` |
    | `prefetch` | a `Prefetch` |
    | `uniform` | the column of the sweep's table that has a number for all lanes |
    | `gather` | the offset in the workspace into which its operand is ORed, over all nodes |
    | `call` | the name of one of LLVM's own functions |
    | `shuffle` | for each element of the result, the operand's element that it takes |
    | `look_up` | the entries of a table |

    `not` negates each bit. `kind` is that of the result, or of the operand if there is no result.
    """

    operation: str
    kind: Kind
    operands: tuple[Value, ...] = ()
    detail: Any = None

    def is_gate(self) -> bool:
        """Whether it is a Boolean operation on bit planes."""
        return self.operation in ("and", "or", "xor", "not") and self.kind.element == "i64"


_WITHOUT_RESULT = ("store", "prefetch", "gather")


class Loop(NamedTuple):
    """What a sweep does for each row of its table."""

    instructions: tuple[Instruction, ...]
    # The width of the table. With 0, the instructions run once.
    columns: int


class Body:
    """Collects instructions on vectors of one width. Equal instructions share one value."""

    def __init__(self, lanes: int = 64, element: str = "i64") -> None:
        self.lanes, self.element = lanes, element
        self.plane_kind, self.number_kind = Kind("i64", max(lanes // 64, 1)), Kind(element, lanes)
        self.mask_kind = Kind("i1", lanes)
        self.instructions: list[Instruction] = []
        self._values: dict[Instruction, Value] = {}

    def add(self, instruction: Instruction) -> Value:
        value = self._values.get(instruction)
        if value is None or instruction.operation in _WITHOUT_RESULT:
            value = self._values[instruction] = len(self.instructions)
            self.instructions.append(instruction)
        return value

    def emit(self, operation: str, kind: Kind, *operands: Value, detail: Any = None) -> Value:
        return self.add(Instruction(operation, kind, operands, detail))

    def copy(self, instruction: Instruction, values: dict[Value, Value]) -> Value:
        """For a pass: an instruction of another body, whose values have become `values` here."""
        return self.add(instruction._replace(operands=tuple(values[each] for each in instruction.operands)))

    def constant(self, kind: Kind, number: float | tuple[int, ...]) -> Value:
        return self.emit("constant", kind, detail=number)

    def call(self, function: str, kind: Kind, *operands: Value) -> Value:
        return self.emit("call", kind, *operands, detail=function)

    def loop(self, columns: int) -> Loop:
        return Loop(tuple(self.instructions), columns)
