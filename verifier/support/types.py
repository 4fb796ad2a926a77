"""Names for the shapes of data that cross packages."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Bits = tuple[int, ...]
Document = dict[str, Any]
