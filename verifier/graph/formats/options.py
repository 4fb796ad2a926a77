"""The options that settle how a matrix file is read."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from verifier.graph.code import MAX_NODES
from verifier.graph.puncturing import as_option
from verifier.support.errors import InputError, option, whole_number

# The formats whose tables can also stand inside source code.
_TABLES = ("alist", "qc", "triples", "nr", "dvb", "rows", "rows-header", "pairs")
TEXT_FORMATS = (*_TABLES, "edges", "dense", "mtx", "octave")
FORMATS = (*TEXT_FORMATS, "npy", "npz", "mat", "pchk")
_APPLY_TO = {
    "circulant": ("qc", "triples", "nr", "dvb", "octave", "npy", "npz", "mat"),
    "variable": (*_TABLES, "dense", "mat", "npz", "octave"),
    "base": ("rows", "rows-header", "pairs", "triples"),
    "index_column": ("rows", "pairs", "dense", "qc", "dvb"),
    "length": ("dvb",),
    "lifting_set": ("nr",),
    "scale_from": ("qc", "triples", "octave", "npy", "npz", "mat"),
}


class Lifting(NamedTuple):
    """How an array of shifts becomes a matrix."""

    size: int
    scale_from: int | None
    # Whether the user has named the format, so that the shifts are taken as they are.
    is_named: bool = False


@dataclass(frozen=True)
class ReadOptions:
    """What settles an ambiguous file. `load_code` documents each field."""

    format: str | None = None
    transpose: bool = False
    circulant: int | None = None
    variable: str | None = None
    base: int | None = None
    index_column: bool | None = None
    length: int | None = None
    lifting_set: int | None = None
    punctured: Any = None
    shortened: Any = None
    layers: int | None = None
    scale_from: int | None = None
    judged: Any = None
    # The path of a file.
    stabilizers: str | None = None

    def __post_init__(self) -> None:
        for name in ("punctured", "shortened", "judged"):
            object.__setattr__(self, name, as_option(getattr(self, name), name))
        if self.format not in (None, *FORMATS):
            raise InputError(f"format must be one of {', '.join(FORMATS)}, got {self.format!r}")
        ranges = {"circulant": (1, MAX_NODES), "base": (0, 1), "length": (2, MAX_NODES), "lifting_set": (0, 99)}
        ranges |= {"layers": (1, MAX_NODES), "scale_from": (1, MAX_NODES)}
        for name, (low, high) in ranges.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole_number(name, getattr(self, name), low, high))
        for name, kind in (("transpose", bool), ("index_column", bool), ("variable", str), ("stabilizers", str)):
            if not isinstance(getattr(self, name), kind | None):
                raise InputError(f"{name} must be a {kind.__name__}, got {getattr(self, name)!r}")
        if self.scale_from and not self.circulant:
            raise InputError(
                f"{option('scale_from')} needs the size to scale to; give it with {option('circulant', 'Z')}"
            )

    @property
    def lifting(self) -> Lifting | None:
        return Lifting(self.circulant, self.scale_from, self.format is not None) if self.circulant else None

    def check_apply_to(self, kind: str) -> None:
        for name, kinds in _APPLY_TO.items():
            if name == "circulant" and self.layers:  # it then gives the height of a layer
                continue
            if getattr(self, name) is not None and kind not in kinds:
                raise InputError(f"{option(name)} does not apply to the format {kind}")
