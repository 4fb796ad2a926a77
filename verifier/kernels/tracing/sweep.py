"""Node rules written in plain Python, traced into vector loops.

A *sweep* is one loop over nodes. Its body loads vectors from the workspace, combines them and stores the results.
Each lane of a vector belongs to another error pattern. A *place* says where each node of the sweep has some datum.

Tracing runs a rule once, on objects that record what is done to them. The body becomes a `Loop`, and the places become
the columns of a table with a row for each turn of the loop. So one compiled loop serves every code with the
same degrees.
"""

import math
from collections.abc import Iterable
from copy import copy
from typing import NamedTuple

import numpy as np

from verifier.kernels.tracing.instructions import Access, Body, Instruction, Kind, Loop, Place, Prefetch, Value
from verifier.kernels.tracing.numbers import Mask, Number
from verifier.kernels.tracing.planes import Plane
from verifier.support.types import Array

_LINE_BYTES, _LINES_IN_FLIGHT = 64, 64
_MOST_UNROLLED = 2000
_LINE = Kind("i8", _LINE_BYTES)


class _Scattered(NamedTuple):
    """A place that is prefetched, and its bytes."""

    column: int
    size: int


class Sweep(Body):
    def __init__(self, lanes: int, element: str = "i64", parts: int = 1) -> None:
        """A batch may be too wide for the registers. It is then cut into `parts` vectors, each a turn of the loop."""
        super().__init__(lanes, element)
        self.parts = parts
        self._columns: list[Array] = []
        self._places: dict[bytes, Place] = {}
        self._prefetched: list[_Scattered] = []
        # For each uniform number: its first column, and its bits.
        self._uniforms: list[tuple[int, int]] = []

    def place(self, offsets: Array, size: int | None = None, *, prefetch: bool = False) -> Place:
        """Where each node has `size` bytes for each part; by default a bit plane."""
        size = self.lanes // 8 if size is None else size
        column = (np.reshape(offsets, (-1, 1)) + np.arange(self.parts) * size).ravel()
        if (key := column.tobytes()) not in self._places:
            if prefetch:
                self._prefetched.append(_Scattered(len(self._columns), size))
            self._places[key] = Place(len(self._columns))
            self._columns.append(column)
        return self._places[key]

    def uniform(self, bits: int, nodes: int) -> Value:
        """A number that is the same in all lanes, and that the table has for each node. `with_uniforms` enters it."""
        column = len(self._columns)
        self._uniforms.append((column, bits))
        self._columns += [np.zeros(nodes * self.parts, np.uint32)] * max(bits // 32, 1)
        return self.emit("uniform", Kind.of_integers(bits, self.lanes), detail=column)

    def with_uniforms(self, values: Iterable[Array]) -> "Sweep":
        """The same loop with another table, which has these values for its uniform numbers."""
        sweep = copy(self)
        sweep._columns = list(self._columns)
        for (first, bits), each in zip(self._uniforms, values, strict=True):
            numbers = np.broadcast_to(each, self.nodes).repeat(self.parts * max(32 // bits, 1)).astype(f"i{bits // 8}")
            words = numbers.view(np.uint32).reshape(self.turns, -1)
            sweep._columns[first : first + words.shape[1]] = words.T
        return sweep

    def fixed_place(self, offset: int) -> Place:
        """One place for all nodes."""
        return Place(None, int(offset))

    def places(self, offsets: Array, size: int | None = None) -> list[Place]:
        """A place for each column of `offsets`. Columns a fixed distance from the first need no table entry."""
        first, gaps = self.place(offsets[:, 0], size), (offsets - offsets[:, :1]).T
        return [
            first + int(gap[0]) if len(gap) > 1 and (gap == gap[0]).all() else self.place(column, size)
            for gap, column in zip(gaps, offsets.T, strict=True)
        ]

    @property
    def _lookahead(self) -> int:
        """How many turns ahead to prefetch, which keeps about so many cache lines on their way."""
        lines = sum(math.ceil(prefetch.size / _LINE_BYTES) for prefetch in self._prefetched)
        return math.ceil(_LINES_IN_FLIGHT / lines) if lines else 0

    def _prefetches(self, place: Place, size: int, turns_ahead: int) -> list[Instruction]:
        lines = (place + offset for offset in range(0, size, _LINE_BYTES))
        return [Instruction("prefetch", _LINE, (), Prefetch(line, turns_ahead, turns_ahead > 0)) for line in lines]

    def fetch(self, offsets: Array, size: int) -> None:
        """Let each node ask for `size` bytes that later nodes will need. They may lie outside the workspace."""
        for instruction in self._prefetches(self.place(offsets, size // self.parts), size // self.parts, 0):
            self.add(instruction)

    @property
    def turns(self) -> int:
        return len(self._columns[0])

    @property
    def nodes(self) -> int:
        return self.turns // self.parts

    def _load(self, kind: Kind, place: Place, alignment: int, repeat: int = 0) -> Value:
        return self.emit("load", kind, detail=Access(place, alignment, repeat))

    def _store(self, place: Place, value: Value, alignment: int) -> None:
        self.emit("store", self.instructions[value].kind, value, detail=Access(place, alignment))

    def plane(self, place: Place, *, reload: bool = False) -> Plane:
        """With `reload`, load the plane anew instead of keeping it from an earlier use, which would spill."""
        return Plane(self, self._load(self.plane_kind, place, self.lanes // 8, len(self.instructions) if reload else 0))

    def store_plane(self, place: Place, plane: Plane) -> None:
        self._store(place, plane.value(self), self.lanes // 8)

    def planes(self, place: Place, size: int, *, reload: bool = False) -> list[Plane]:
        """The planes that lie one after another in `size` bytes from `place` on."""
        return [self.plane(place + offset, reload=reload) for offset in range(0, size, self.lanes // 8)]

    def store_planes(self, place: Place, planes: Iterable[Plane]) -> None:
        for index, plane in enumerate(planes):
            self.store_plane(place + index * (self.lanes // 8), plane)

    def gather(self, offset: int, plane: Plane) -> None:
        """OR `plane` over all nodes into the workspace at `offset`."""
        self.emit("gather", self.plane_kind, plane.value(self), detail=int(offset))

    def vector(self, kind: Kind, place: Place) -> Value:
        return self._load(kind, place, 16)

    def store_vector(self, place: Place, value: Value) -> None:
        self._store(place, value, 16)

    def number(self, place: Place) -> Number:
        return Number(self, self.vector(self.number_kind, place))

    def store_number(self, place: Place, number: Number) -> None:
        self.store_vector(place, number.value)

    def mask(self, place: Place) -> Mask:
        """This sweep's lanes of a bit plane."""
        return Mask(self, self.emit("bitcast", self.mask_kind, self._load(Kind.of_integers(self.lanes, 0), place, 1)))

    def store_mask(self, place: Place, mask: Mask) -> None:
        self._store(place, self.emit("bitcast", Kind.of_integers(self.lanes, 0), mask.value), 1)

    @property
    def cost(self) -> int:
        """Roughly the vector instructions for one turn."""
        return sum(instruction.operation not in ("constant", "prefetch") for instruction in self.instructions)

    def table(self) -> Array:
        """Rows for the prefetches of the last turns follow those of the nodes."""
        table = np.empty((self.turns + self._lookahead, len(self._columns)), np.uint32)
        for index, column in enumerate(self._columns):
            table[: self.turns, index], table[self.turns :, index] = column, column[-1]
        return table

    def traced(self) -> Loop:
        ahead = [
            each for column, size in self._prefetched for each in self._prefetches(Place(column), size, self._lookahead)
        ]
        if not ahead:
            return self.loop(len(self._columns))
        body, values = Body(), dict[Value, Value]()
        for instruction in ahead:
            body.add(instruction)
        for value, instruction in enumerate(self.instructions):
            values[value] = body.copy(instruction, values)
        return body.loop(len(self._columns))

    @property
    def is_worth_unrolling(self) -> bool:
        """A short body spends half of its loads on the table. Unrolled, it must still fit the instruction cache."""
        return not self._uniforms and self.cost * self.turns <= _MOST_UNROLLED
