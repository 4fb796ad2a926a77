"""What every source of patterns offers: work units, and the patterns that a unit names."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from verifier.kernels.batch import Batch
from verifier.support.types import Bits


class Unit(NamedTuple):
    """Names some patterns without carrying them: the range start..stop of a prefix's children, or of blocks."""

    weight: int
    prefix: Bits
    start: int
    stop: int
    # An estimate of the number of patterns, for balancing shards and for progress.
    size: int


class Source(Protocol):
    def units(self, weight: int, target: int) -> Iterator[Unit]:
        """Cut the patterns of one weight into units of about `target` patterns, always in the same way."""
        ...

    def batches(self, unit: Unit) -> Iterator[Batch]:
        """The unit's patterns. A batch is valid until the next one is asked for."""
        ...
