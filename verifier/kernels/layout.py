"""Where a kernel keeps its data. The *workspace* is one array that holds all messages and decisions."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from verifier.decoders.datapath.circuits import folds_of_others
from verifier.graph.code import Code
from verifier.kernels.tracing.instructions import Kind, Place
from verifier.kernels.tracing.native import vector_bytes
from verifier.kernels.tracing.numbers import Mask, Number
from verifier.kernels.tracing.planes import FALSE, Plane
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.errors import InputError
from verifier.support.types import Array

T = TypeVar("T")

# The planes at the start of the workspace. Sweeps answer the driver in those before the received word.
UNSATISFIED, WRONG, NEWLY_DECIMATED, ANY_DECIMATED, SURELY_UNSATISFIED, RECEIVED = range(6)
# Peeling answers through two of them: the lanes with bits left, and those that have just lost one.
BITS_LEFT, PEELED = WRONG, NEWLY_DECIMATED

_MAX_WORKSPACE = 1 << 32
_CACHE_BYTES = 4 << 20
_HUGE_PAGE = 2 << 20
_MOST_FUSED_EDGES = 24


def leave_one_out(values: Sequence[T], combine: Callable[[T, T], T], empty: T) -> list[T]:
    """For each position, all the other values combined. This is the extrinsic rule of any node."""
    return folds_of_others(values, combine, in_any_order=True) if len(values) > 1 else [empty]


def numbers_a_vector(size: int) -> int:
    return max(8, vector_bytes() // size)


def element_of(dtype: np.dtype[np.generic]) -> str:
    return "double" if dtype.kind == "f" else f"i{8 * dtype.itemsize}"


class Layout:
    """Arrays such as `received` hold a byte offset for each node."""

    def __init__(self, code: Code, lanes: int, llr_type: str | None = None) -> None:
        """A kernel on soft words has the `llr_type` in which it gets them."""
        self.code, self.lanes, self.llr_type = code, lanes, llr_type
        self.plane_bytes = lanes // 8
        self.check_groups = code.checks_by_degree()
        # The bits in error. One spare plane follows, so that bit n can stand for no error at all.
        self.received = (RECEIVED + np.arange(code.n)) * self.plane_bytes
        self.size = (RECEIVED + code.n + 1) * self.plane_bytes
        # Where an iteration leaves its decisions, as `ending.py` describes them.
        self.flipped = self.reserve(code.n, self.plane_bytes)
        self.syndrome = self.reserve(code.m, self.plane_bytes)
        # The lanes that are still being decoded.
        self.active = self.reserve(1, self.plane_bytes)
        self._ones_and_zeros = self.reserve(2, self.plane_bytes)
        self._shared: dict[tuple[str, int, int], Array] = {}

    @property
    def undecided(self) -> Array:
        return self.shared("undecided", self.code.n, self.plane_bytes)

    @property
    def codeword(self) -> Array:
        """The bits of the codeword that are 1, if a kernel sends another than all zeros."""
        return self.shared("codeword", self.code.n, self.plane_bytes)

    @property
    def llrs(self) -> Array:
        """The soft words, as `decoders/soft.py` describes them."""
        return self.shared("soft words", self.code.n, self.lanes * np.dtype(self.llr_type).itemsize)

    @property
    def erased(self) -> Array:
        return self.shared("erased", self.code.n, self.plane_bytes)

    def llr(self, sweep: Sweep, bits: Array) -> Number:
        """The soft words' LLRs of these bits, as wide as the sweep's numbers."""
        stored = np.dtype(self.llr_type)
        kind = Kind(element_of(stored), sweep.lanes)
        value = sweep.vector(kind, sweep.place(self.llrs[bits], sweep.lanes * stored.itemsize))
        return Number(sweep, value if kind == sweep.number_kind else sweep.emit("sext", sweep.number_kind, value))

    @property
    def may_fuse(self) -> bool:
        """Whether a check node's sweep may also run the variable node rule. That takes code for each of its edges."""
        return sum(edges.shape[1] for _, edges in self.check_groups) <= _MOST_FUSED_EDGES

    def _punctured_place(self, sweep: Sweep, bits: Array) -> Place | None:
        if self.llr_type:
            return sweep.place(self.erased[bits])
        if not self.code.punctured or not self.code.is_punctured[bits].any():
            return None
        ones, zeros = self._ones_and_zeros
        return sweep.place(np.where(self.code.is_punctured[bits], ones, zeros))

    def punctured(self, sweep: Sweep, bits: Array) -> Mask | None:
        """The lanes in which a bit is punctured or erased; None if there are none for any of `bits`."""
        return sweep.mask(place) if (place := self._punctured_place(sweep, bits)) else None

    def punctured_plane(self, sweep: Sweep, bits: Array) -> Plane:
        return sweep.plane(place) if (place := self._punctured_place(sweep, bits)) else FALSE

    def scattered(self, sweep: Sweep, offsets: Array, size: int) -> Place:
        """A place among the edges' slots that is visited in no order, and so prefetched if the slots are many."""
        return sweep.place(offsets, size, prefetch=size * sweep.parts * self.code.edges > _CACHE_BYTES)

    def check_places(self, sweep: Sweep, slots: Array, edges: Array, size: int) -> list[Place]:
        """Where check nodes find the slots of their edges."""
        return [self.scattered(sweep, slots[column], size) for column in edges.T]

    def variable_places(self, sweep: Sweep, slots: Array, edges: Array, size: int) -> list[Place]:
        """Where variable nodes find them."""
        return sweep.places(slots[edges], size)

    def reserve(self, count: int, each: int) -> Array:
        """The offsets of `count` new slots of `each` bytes, from the start of a cache line."""
        start = (self.size + 63) // 64 * 64
        self.size = start + count * each
        if self.size > _MAX_WORKSPACE:
            raise InputError(f"a code with {self.code.edges:,} ones needs more than 4 GiB for this decoder")
        return start + np.arange(count) * each

    def shared(self, purpose: str, count: int, each: int) -> Array:
        """As `reserve`, but once for each purpose and size. Phases never overlap, so they can share."""
        if (purpose, count, each) not in self._shared:
            self._shared[purpose, count, each] = self.reserve(count, each)
        return self._shared[purpose, count, each]

    def shared_slots(self, each: int) -> Array:
        """A slot of `each` bytes for the message of every edge."""
        return self.shared("messages", self.code.edges, each)

    def workspace(self) -> Array:
        """A fresh workspace of 64-bit words. It starts on a cache line, and a large one on a huge page."""
        # NumPy asks for huge pages from 4 MB on. With small ones, a sweep in random order mostly waits for addresses.
        boundary = _HUGE_PAGE if self.size > _HUGE_PAGE // 2 else 64
        spare = np.zeros((self.size + 2 * boundary) // 8, np.uint64)
        work = spare[-spare.ctypes.data % boundary // 8 :][: self.size // 8 + 8]
        self.planes(work, self._ones_and_zeros[:1])[:] = ~np.uint64(0)
        return work

    def planes(self, work: Array, offsets: Array) -> Array:
        """The part of a workspace that holds these consecutive planes."""
        return work[offsets[0] // 8 : (offsets[-1] + self.plane_bytes) // 8]
