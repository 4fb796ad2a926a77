"""A pass that turns look-ups in short tables into shuffles of bytes, where the processor has those."""

from collections.abc import Collection
from typing import NamedTuple

from verifier.kernels.tracing.instructions import Body, Kind, Loop, Value

# A look-up that needs more stays a call, since its instructions would be repeated for every edge.
_MOST_SHUFFLES = 4


class _Shuffle(NamedTuple):
    feature: str
    function: str
    lanes: int
    entries: int


# The best come first.
_SHUFFLES = (
    _Shuffle("avx512vbmi", "x86.avx512.vpermi2var.qi.512", 64, 128),
    _Shuffle("avx512bw", "x86.avx512.pshuf.b.512", 64, 16),
    _Shuffle("avx2", "x86.avx2.pshuf.b", 32, 16),
)


def _resized(body: Body, value: Value, kind: Kind) -> Value:
    """For a number that is not negative."""
    bits = body.instructions[value].kind.bits
    return value if bits == kind.bits else body.emit("zext" if bits < kind.bits else "trunc", kind, value)


def _shuffled(body: Body, shuffle: _Shuffle, index: Value, entries: tuple[int, ...]) -> Value:
    """The index counts modulo the shuffle's entries, and the table may have fewer."""
    kind, whole = Kind("i8", shuffle.lanes), (*entries, *[0] * shuffle.entries)[: shuffle.entries]
    if shuffle.entries > shuffle.lanes:
        first, second = (body.constant(kind, whole[start : start + shuffle.lanes]) for start in (0, shuffle.lanes))
        return body.call(shuffle.function, kind, first, index, second)
    table = body.constant(kind, whole * (shuffle.lanes // shuffle.entries))
    return body.call(shuffle.function, kind, table, body.emit("and", kind, index, body.constant(kind, 0x0F)))


def _byte_looked_up(body: Body, shuffle: _Shuffle, index: Value, entries: tuple[int, ...]) -> Value:
    index_kind, kind = body.instructions[index].kind, Kind("i8", shuffle.lanes)
    low_byte = _resized(body, index, kind)
    result = _shuffled(body, shuffle, low_byte, entries)
    for start in range(shuffle.entries, len(entries), shuffle.entries):
        is_beyond = body.emit("icmp ugt", Kind("i1", kind.count), index, body.constant(index_kind, start - 1))
        result = body.emit("select", kind, is_beyond, _shuffled(body, shuffle, low_byte, entries[start:]), result)
    return result


def _looked_up(body: Body, shuffle: _Shuffle, index: Value, entries: tuple[int, ...], kind: Kind) -> Value | None:
    """Each byte of an entry's distance from the least one has a table of its own."""
    least = min(entries) if kind.bits > 8 else 0
    size = -(-(max(entries) - least).bit_length() // 8) if kind.bits > 8 else 1
    if size * -(-len(entries) // shuffle.entries) > _MOST_SHUFFLES:
        return None
    result = body.constant(kind, least)
    for byte in range(size):
        part = _byte_looked_up(body, shuffle, index, tuple(entry - least >> 8 * byte & 0xFF for entry in entries))
        shifted = body.emit("shl", kind, _resized(body, part, kind), body.constant(kind, 8 * byte))
        result = body.emit("add", kind, result, shifted)
    return result


def with_shuffles(loop: Loop, features: Collection[str]) -> Loop:
    body, values = Body(), dict[Value, Value]()
    for value, instruction in enumerate(loop.instructions):
        operation, kind, operands, entries = instruction
        result = None
        if operation == "look_up":
            fitting = [each for each in _SHUFFLES if each.feature in features and each.lanes == kind.count]
            result = _looked_up(body, fitting[0], values[operands[0]], entries, kind) if fitting else None
        values[value] = body.copy(instruction, values) if result is None else result
    return body.loop(loop.columns)
