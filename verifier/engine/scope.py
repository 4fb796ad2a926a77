"""Which error patterns a run covers: all, those inside some sets of bits, a sample, or those that a search tries."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

from verifier.support.errors import InternalError


@dataclass(frozen=True)
class Scope:
    """Every pattern up to a weight. The subclasses cover fewer. A report stores all of these fields for each."""

    # Whether a run without a failure proves a guarantee.
    PROVES: ClassVar[bool] = True
    # Whether it has all patterns of its weights.
    COVERS_ALL: ClassVar[bool] = True
    # Whether the failures that a whole run finds are all that it is about, and no lower bound.
    COUNTS_EXACTLY: ClassVar[bool] = True
    # Whether it is cut into work units, which a journal can keep and shards can share.
    HAS_UNITS: ClassVar[bool] = True

    kind: Literal["exhaustive", "codeword", "within", "sampled", "search"] = "exhaustive"
    # As `--within` takes it; None for sets from memory.
    within: str | None = None
    widen: bool = False
    one_based: bool = False
    samples: int | None = None
    seed: int | None = None
    # In hexadecimal, the only codeword that is sent to a decoder that may depend on it.
    codeword: str | None = None

    def __post_init__(self) -> None:
        if self.kind != type(self).kind:  # a lesser scope must never pass for one that proves
            raise InternalError(f"a scope of the kind {self.kind!r} cannot be a {type(self).__name__}")
        if self.PROVES and self.codeword is not None:
            raise ValueError("a run on one codeword cannot be of the kind that proves")

    def on(self, codeword: str) -> "Scope":
        return OneCodeword(codeword=codeword) if self.PROVES else replace(self, codeword=codeword)

    def weights(self, weight: int) -> range:
        return range(1, weight + 1)

    @property
    def is_repeatable(self) -> bool:
        """Whether a report says enough to run it again."""
        return True


@dataclass(frozen=True)
class OneCodeword(Scope):
    """Every pattern up to a weight, but on one codeword."""

    PROVES: ClassVar[bool] = False

    kind: Literal["codeword"] = "codeword"


@dataclass(frozen=True)
class Within(Scope):
    """The patterns inside some sets of bits."""

    PROVES: ClassVar[bool] = False
    COVERS_ALL: ClassVar[bool] = False
    COUNTS_EXACTLY: ClassVar[bool] = False

    kind: Literal["within"] = "within"

    @property
    def is_repeatable(self) -> bool:
        return self.within is not None


@dataclass(frozen=True)
class Sampled(Scope):
    """Random patterns of one weight."""

    PROVES: ClassVar[bool] = False
    COVERS_ALL: ClassVar[bool] = False

    kind: Literal["sampled"] = "sampled"

    def weights(self, weight: int) -> range:
        return range(weight, weight + 1)


@dataclass(frozen=True)
class Searched(Scope):
    """The patterns that a search for light failures tries."""

    PROVES: ClassVar[bool] = False
    COVERS_ALL: ClassVar[bool] = False
    COUNTS_EXACTLY: ClassVar[bool] = False
    HAS_UNITS: ClassVar[bool] = False

    kind: Literal["search"] = "search"
    # How many times the usual work it does.
    effort: int = 1


SCOPES: dict[str, type[Scope]] = {scope.kind: scope for scope in (Scope, OneCodeword, Within, Sampled, Searched)}
