"""A pass that writes all turns of a short loop one after another, with their places as constants."""

from collections.abc import Sequence

from verifier.kernels.tracing.instructions import Body, Loop, Place, Value


def unrolled(loop: Loop, table: Sequence[Sequence[int]]) -> Loop:
    body = Body()
    for turn, row in enumerate(table):
        values: dict[Value, Value] = {}
        for value, instruction in enumerate(loop.instructions):
            operation, access = instruction.operation, instruction.detail
            if operation == "prefetch":
                continue
            if operation in ("load", "store"):
                column, offset = access.place
                place = Place(None, offset if column is None else offset + row[column])
                # LLVM would keep a vector that a later turn loads again, and spill it.
                access = access._replace(place=place, repeat=turn * len(loop.instructions) + value, is_volatile=True)
            values[value] = body.copy(instruction._replace(detail=access), values)
    return body.loop(columns=0)
