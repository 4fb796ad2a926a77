"""The order in which a message-passing decoder's nodes take their turns."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, Self, get_args

import numpy as np

from verifier.graph.code import Code
from verifier.graph.symmetry import Colouring
from verifier.support.errors import InputError, whole_number
from verifier.support.types import Array, Document

Kind = Literal["flooding", "row-layered", "column-layered"]
SCHEDULE_KEYS = ("schedule", "order", "layer_size")


@dataclass(frozen=True)
class Schedule:
    kind: Kind = "flooding"
    # Layers are blocks of `layer_size` consecutive rows or columns. None is their natural order.
    order: tuple[int, ...] | None = None
    # None divides them evenly among the layers of `order`.
    layer_size: int | None = None

    @classmethod
    def read(cls, entries: Document) -> Self:
        kind, order, size = entries.get("schedule", "flooding"), entries.get("order"), entries.get("layer_size")
        if kind not in get_args(Kind):
            raise InputError(f"schedule must be one of {', '.join(get_args(Kind))}, got {kind!r}")
        if kind == "flooding" and (order, size) != (None, None):
            raise InputError("order and layer_size need schedule = row-layered or column-layered")
        if order is not None:
            if not isinstance(order, list) or not order:
                raise InputError(f"order must be a list of layers such as [0, 2, 1], got {order!r}")
            order = tuple(whole_number("each layer in order", layer, 0) for layer in order)
            if missing := set(range(len(order))) - set(order):
                last = len(order) - 1
                raise InputError(f"order must name each of its layers 0 to {last} once, but lacks {min(missing)}")
        return cls(kind, order, None if size is None else whole_number("layer_size", size, 1))

    def entries(self) -> Document:
        """As a decoder file has them; none for flooding."""
        values = (self.kind if self.layered else None, self.order and list(self.order), self.layer_size)
        return {key: value for key, value in zip(SCHEDULE_KEYS, values, strict=True) if value}

    @property
    def layered(self) -> bool:
        return self.kind != "flooding"

    @property
    def by_rows(self) -> bool:
        return self.kind == "row-layered"

    @property
    def by_columns(self) -> bool:
        return self.kind == "column-layered"

    def unmet_requirement(self, code: Code) -> str | None:
        count, noun = (code.m, "rows") if self.by_rows else (code.n, "columns")
        if self.order is None:
            return None
        if self.layer_size is None:
            uneven = f"orders {len(self.order)} layers, which do not divide the {count:,} {noun} evenly"
            return f"{uneven}; give layer_size" if count % len(self.order) else None
        layers = -(-count // self.layer_size)
        made = f"orders {len(self.order)} layers, but {count:,} {noun} make {layers:,} of size {self.layer_size}"
        return None if layers == len(self.order) else made

    def turns(self, code: Code) -> list[int]:
        """The checks or the bits, in the order of their turns."""
        count, order = code.m if self.by_rows else code.n, self.order or (0,)
        size = self.layer_size if self.order and self.layer_size else count // len(order)
        return [node for layer in order for node in range(layer * size, min((layer + 1) * size, count))]

    def depths(self, code: Code) -> Array:
        """For each check or bit: one more than the greatest depth of an earlier one that shares a neighbour with it.

        Nodes of one depth share no neighbour, so taking the depths in turn is the same computation.
        """
        return _depths(self, code)

    def colouring(self, code: Code) -> Colouring:
        if not self.layered:
            return Colouring()
        depths = tuple(self.depths(code).tolist())
        return Colouring(checks=depths) if self.by_rows else Colouring(bits=depths)


@lru_cache(maxsize=8)
def _depths(schedule: Schedule, code: Code) -> Array:
    neighbours, others = (code.rows, code.n) if schedule.by_rows else (code.columns, code.m)
    depths, last = np.zeros(len(neighbours), np.int64), [0] * others
    for node in schedule.turns(code):
        depths[node] = depth = 1 + max((last[other] for other in neighbours[node]), default=0)
        for other in neighbours[node]:
            last[other] = depth
    return depths


FLOODING = Schedule()
