"""Decoders that flip bits and pass no messages."""

from dataclasses import dataclass
from typing import ClassVar, Self

from verifier.decoders.model import NO_PUNCTURED, Decoder, read_iterations
from verifier.graph.code import Code
from verifier.graph.symmetry import Colouring
from verifier.support.errors import InputError, whole_number
from verifier.support.types import Document

_MOST_WEIGHT, _MOST_MOMENTUM = 1000, 100


@dataclass(frozen=True, kw_only=True, repr=False)
class Flipping(Decoder):
    """All bits act at once, so every automorphism is allowed."""

    iterations: int = 100

    def symmetry(self, code: Code) -> Colouring | None:
        return Colouring()

    def picoseconds_an_edge(self, code: Code) -> int:
        return 100

    def unmet_requirement(self, code: Code) -> str | None:
        return NO_PUNCTURED if code.punctured else None

    def reason_against_bound(self, code: Code) -> str | None:
        return "it flips bits, and one more error can satisfy a check and so change a flip either way"


@dataclass(frozen=True, kw_only=True, repr=False)
class BitFlipping(Flipping):
    """Flip every bit with more unsatisfied than satisfied checks."""

    KINDS: ClassVar = {"bit-flipping": ("iterations", "test_first")}

    @classmethod
    def read(cls, kind: str, entries: Document) -> Self:
        return cls(iterations=read_iterations(entries))


@dataclass(frozen=True, kw_only=True, repr=False)
class GradientDescent(Flipping):
    """Flip the bits of the highest energy (Wadayama et al.), which a recent flip lowers (Savin)."""

    KINDS: ClassVar = {"gdbf": ("channel", "check", "momentum", "iterations", "test_first")}

    channel: int = 1
    check: int = 1
    # What is taken from the energy of a bit that last flipped 1, 2, ... iterations ago.
    momentum: tuple[int, ...] = ()

    @classmethod
    def read(cls, kind: str, entries: Document) -> Self:
        momentum = entries.get("momentum", [])
        momentum = momentum if isinstance(momentum, list) else [momentum]
        if len(momentum) > _MOST_MOMENTUM:
            raise InputError(f"momentum may have at most {_MOST_MOMENTUM} entries, got {len(momentum)}")
        return cls(
            channel=whole_number("channel", entries.get("channel", 1), 0, _MOST_WEIGHT),
            check=whole_number("check", entries.get("check", 1), 1, _MOST_WEIGHT),
            momentum=tuple(whole_number("each entry of momentum", value, 0, _MOST_WEIGHT) for value in momentum),
            iterations=read_iterations(entries),
        )
