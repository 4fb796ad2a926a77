"""A pass for processors without mask registers. There LLVM takes a loaded mask apart bit by bit to combine it.

So masks are combined as integers on their way to memory, and otherwise spread over bytes first.
"""

from functools import cache

from verifier.kernels.tracing.instructions import Body, Kind, Loop, Value

_LOGIC = ("and", "or", "xor", "not")


class _Masks:
    """Its methods take a value of the loop, and give one of the new body."""

    def __init__(self, loop: Loop) -> None:
        self.instructions, self.body, self.values = loop.instructions, Body(), dict[Value, Value]()
        # The masks that are loaded, or that logic makes of such.
        self.loaded = set[Value]()
        self.as_integer = cache(self._as_integer)

    def _as_integer(self, value: Value) -> Value:
        operation, kind, operands, detail = self.instructions[value]
        integer = Kind.of_integers(kind.count, 0)
        if operation == "constant":
            return self.body.constant(integer, -detail)
        if operation == "bitcast":
            return self.values[operands[0]]
        if value in self.loaded:
            return self.body.emit(operation, integer, *map(self.as_integer, operands))
        return self.body.emit("bitcast", integer, self.values[value])

    def _as_comparison(self, value: Value) -> Value:
        if self.instructions[value].operation != "bitcast":
            return self.values[value]
        body, mask = self.body, self.instructions[value].kind
        kind = Kind("i8", mask.count)
        packed = body.emit("bitcast", Kind("i8", mask.count // 8), self.as_integer(value))
        spread = body.emit("shuffle", kind, packed, detail=tuple(lane // 8 for lane in range(mask.count)))
        bits = body.constant(kind, tuple(1 << lane % 8 for lane in range(mask.count)))
        return body.emit("icmp eq", mask, body.emit("and", kind, spread, bits), bits)

    def rewritten(self, value: Value) -> Value:
        operation, kind, operands, _ = instruction = self.instructions[value]
        if operation == "bitcast" and operands[0] in self.loaded:
            return self.as_integer(operands[0])
        if operation == "bitcast" and kind.element == "i1":
            self.loaded.add(value)
        elif operation in _LOGIC and self.loaded.intersection(operands):
            self.loaded.add(value)
            return self.body.emit(operation, kind, *map(self._as_comparison, operands))
        return self.body.copy(instruction, self.values)


def without_mask_registers(loop: Loop) -> Loop:
    masks = _Masks(loop)
    for value in range(len(loop.instructions)):
        masks.values[value] = masks.rewritten(value)
    return masks.body.loop(loop.columns)
