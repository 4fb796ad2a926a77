"""Node rules written in plain Python, traced into vector loops.

A *sweep* is one loop over nodes. Its body loads vectors from the workspace, combines them and stores the results.
Each lane of a vector belongs to another error pattern. A *place* says where each node of the sweep has some datum.

Tracing runs a rule once, on objects that record what is done to them. The body becomes LLVM IR, and the places become
the columns of a table with a row for each turn of the loop. So one compiled loop serves every code with the
same degrees.
"""

import math
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from verifier.kernels.tracing.body import Body
from verifier.kernels.tracing.numbers import Mask, Number
from verifier.kernels.tracing.planes import Plane
from verifier.support.types import Array

_LINE_BYTES, _LINES_IN_FLIGHT = 64, 64
# LLVM's hints for a prefetch: to be written soon, and so into the first cache; or to be read later, into the second.
_SOON, _LATER = "i32 1, i32 3", "i32 0, i32 2"
_MOST_UNROLLED = 2000


@dataclass(frozen=True)
class Place:
    """A byte offset into the workspace for each node: a column of the sweep's table, plus a constant."""

    pointer: str
    offset: int = 0

    def __add__(self, offset: int) -> "Place":
        return Place(self.pointer, self.offset + offset)


class _Prefetch(NamedTuple):
    column: int
    size: int


class _Gathered(NamedTuple):
    offset: int
    # The name of the value in the loop's body.
    total: str


class Sweep(Body):
    def __init__(self, lanes: int, element: str = "i64", parts: int = 1) -> None:
        """A batch may be too wide for the registers. It is then cut into `parts` vectors, each a turn of the loop."""
        super().__init__(lanes, element)
        self.parts = parts
        self._columns: list[Array] = []
        self._gathered: list[_Gathered] = []
        self._places: dict[bytes, Place] = {}
        self._prefetched: list[_Prefetch] = []
        self._declared: dict[str, None] = {}
        # For each uniform number: its first column, and its bits.
        self._uniforms: list[tuple[int, int]] = []

    def place(self, offsets: Array, size: int | None = None, *, prefetch: bool = False) -> Place:
        """Where each node has `size` bytes for each part; by default a bit plane."""
        size = self.lanes // 8 if size is None else size
        column = (np.reshape(offsets, (-1, 1)) + np.arange(self.parts) * size).ravel()
        if (key := column.tobytes()) not in self._places:
            if prefetch:
                self._prefetched.append(_Prefetch(len(self._columns), size))
            self._places[key] = Place(self._pointer(len(self._columns)))
            self._columns.append(column)
        return self._places[key]

    def uniform(self, bits: int, nodes: int) -> str:
        """A number that is the same in all lanes, and that the table has for each node. `with_uniforms` enters it."""
        entry = self.emit(f"getelementptr i32, ptr %row, i64 {len(self._columns)}")
        self._uniforms.append((len(self._columns), bits))
        self._columns += [np.zeros(nodes * self.parts, np.uint32)] * max(bits // 32, 1)
        # A narrower number is repeated to fill 32 bits, since processors spread those over a vector at no cost.
        scalar, count = f"i{max(bits, 32)}", self.lanes * bits // max(bits, 32)
        one = self.emit(
            f"insertelement <1 x {scalar}> poison, {scalar} {self.emit(f'load {scalar}, ptr {entry}, align 4')}, i64 0"
        )
        spread = self.emit(
            f"shufflevector <1 x {scalar}> {one}, <1 x {scalar}> poison, <{count} x i32> zeroinitializer"
        )
        return self.emit(f"bitcast <{count} x {scalar}> {spread} to <{self.lanes} x i{bits}>")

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
        return Place("%work", int(offset))

    def _pointer(self, index: int) -> str:
        entry = self.emit(f"getelementptr i32, ptr %row, i64 {index}")
        offset = self.emit(f"zext i32 {self.emit(f'load i32, ptr {entry}')} to i64")
        return self.emit(f"getelementptr i8, ptr %work, i64 {offset}")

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

    def _prefetch(self, place: Place, size: int, hint: str) -> None:
        for offset in range(0, size, _LINE_BYTES):
            address = self._address(place + offset)
            self.lines.append(f"call void @llvm.prefetch.p0(ptr {address}, {hint}, i32 1)")

    def fetch(self, offsets: Array, size: int) -> None:
        """Let each node ask for `size` bytes that later nodes will need. They may lie outside the workspace."""
        self._prefetch(self.place(offsets, size // self.parts), size // self.parts, _LATER)

    def _prefetches(self) -> list[str]:
        ahead = Sweep(self.lanes)
        ahead._names = dict.fromkeys(map(str, range(len(self._names))), "")  # so that its names follow the body's
        for column, size in self._prefetched:
            place = Place(ahead._pointer(column + self._lookahead * len(self._columns)))
            ahead._prefetch(place, size, _SOON)
        return ahead.lines

    @property
    def turns(self) -> int:
        return len(self._columns[0])

    @property
    def nodes(self) -> int:
        return self.turns // self.parts

    def _address(self, place: Place) -> str:
        return self.emit(f"getelementptr i8, ptr {place.pointer}, i64 {place.offset}")

    def _load(self, kind: str, place: Place, align: int) -> str:
        return self.emit(f"load {kind}, ptr {self._address(place)}, align {align}")

    def _store(self, kind: str, place: Place, value: str, align: int) -> None:
        self.lines.append(f"store {kind} {value}, ptr {self._address(place)}, align {align}")

    def plane(self, place: Place, *, reload: bool = False) -> Plane:
        """With `reload`, load the plane anew instead of keeping it from an earlier use, which would spill."""
        instruction = f"load {self.plane_type}, ptr {self._address(place)}, align {self.lanes // 8}"
        return Plane(self, self.emit(f"{instruction} ; {len(self.lines)}" if reload else instruction))

    def store_plane(self, place: Place, plane: Plane) -> None:
        self._store(self.plane_type, place, plane.value(self), self.lanes // 8)

    def planes(self, place: Place, size: int, *, reload: bool = False) -> list[Plane]:
        """The planes that lie one after another in `size` bytes from `place` on."""
        return [self.plane(place + offset, reload=reload) for offset in range(0, size, self.lanes // 8)]

    def store_planes(self, place: Place, planes: Iterable[Plane]) -> None:
        for index, plane in enumerate(planes):
            self.store_plane(place + index * (self.lanes // 8), plane)

    def gather(self, offset: int, plane: Plane) -> None:
        """OR `plane` over all nodes into the workspace at `offset`."""
        total = self.emit(f"or {self.plane_type} %sum{len(self._gathered)}, {plane.value(self)}")
        self._gathered.append(_Gathered(offset, total))

    def declare(self, signature: str) -> None:
        """Let the body call one of LLVM's own functions."""
        self._declared[signature] = None

    def vector(self, kind: str, place: Place) -> str:
        return self._load(kind, place, 16)

    def store_vector(self, kind: str, place: Place, name: str) -> None:
        self._store(kind, place, name, 16)

    def number(self, place: Place) -> Number:
        return Number(self, self.vector(self.number_type, place))

    def store_number(self, place: Place, number: Number) -> None:
        self.store_vector(self.number_type, place, number.name)

    def mask(self, place: Place) -> Mask:
        """This sweep's lanes of a bit plane."""
        bits = self._load(f"i{self.lanes}", place, 1)
        return Mask(self, self.emit(f"bitcast i{self.lanes} {bits} to {self.mask_type}"))

    def store_mask(self, place: Place, mask: Mask) -> None:
        self._store(f"i{self.lanes}", place, self.emit(f"bitcast {self.mask_type} {mask.name} to i{self.lanes}"), 1)

    @property
    def cost(self) -> int:
        """Roughly the vector instructions for one node."""
        return sum("getelementptr" not in line and "i32" not in line for line in self.lines)

    def table(self) -> Array:
        return np.pad(np.column_stack(self._columns).astype(np.uint32), ((0, self._lookahead), (0, 0)), "edge")

    def _function(self, body: list[str], totals: list[str]) -> str:
        """`sweep(workspace, table, nodes)` in LLVM. It ends by adding the `totals` to what is gathered."""
        kind, ending = self.plane_type, []
        for index, (gathered, total) in enumerate(zip(self._gathered, totals, strict=True)):
            ending += [
                f"%at{index} = getelementptr i8, ptr %work, i64 {gathered.offset}",
                f"%old{index} = load {kind}, ptr %at{index}, align 8",
                f"%new{index} = or {kind} %old{index}, {total}",
                f"store {kind} %new{index}, ptr %at{index}, align 8",
            ]
        lines = [
            # Without an aligned stack, a spilled vector can straddle two pages, and slow a loop several times.
            "define void @sweep(ptr noalias %work, ptr noalias %table, i64 %nodes) nounwind alignstack(64) {",
            *body,
            *ending,
            "ret void }",
            "declare void @llvm.prefetch.p0(ptr, i32, i32, i32)",
            *(f"declare {signature}" for signature in self._declared),
        ]
        return "\n".join(lines)

    def source(self) -> str:
        """The loop, for at least one node."""
        totals = [gathered.total for gathered in self._gathered]
        loop = [
            "entry: br label %loop",
            "loop: %left = phi i64 [%nodes, %entry], [%fewer, %loop]",
            "%row = phi ptr [%table, %entry], [%next, %loop]",
            *(
                f"%sum{index} = phi {self.plane_type} [zeroinitializer, %entry], [{total}, %loop]"
                for index, total in enumerate(totals)
            ),
            *self._prefetches(),
            *self.lines,
            f"%next = getelementptr i32, ptr %row, i64 {len(self._columns)}",
            "%fewer = sub i64 %left, 1",
            "%done = icmp eq i64 %fewer, 0",
            "br i1 %done, label %exit, label %loop",
            "exit:",
        ]
        return self._function(loop, totals)

    @property
    def is_worth_unrolling(self) -> bool:
        """A short body spends half of its loads on the table. Unrolled, it must still fit the instruction cache."""
        return not self._uniforms and self.cost * self.turns <= _MOST_UNROLLED

    def unrolled_source(self) -> str:
        """All turns one after another, with their places as constants."""
        turns, totals = [], ["zeroinitializer"] * len(self._gathered)
        # LLVM would keep a vector that a later turn loads again, and spill it. A volatile load is never reused.
        body = "\n".join(self.lines).replace("load i32, ptr", "add i32 0,").replace("= load ", "= load volatile ")
        for turn, row in enumerate(self.table()[: self.turns].tolist()):
            text = body.replace("%v", f"%turn{turn}.")
            for column, offset in enumerate(row):
                text = text.replace(f"getelementptr i32, ptr %row, i64 {column}\n", f"add i32 0, {offset}\n")
            for index, total in enumerate(totals):
                text = text.replace(f"%sum{index},", f"{total},")
            turns.append(text)
            totals = [gathered.total.replace("%v", f"%turn{turn}.") for gathered in self._gathered]
        return self._function(turns, totals)
