"""What every family of decoders states about itself, and how a decoding ends."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import ClassVar, Literal, NamedTuple, Self

from verifier.decoders.schedule import FLOODING, Schedule
from verifier.decoders.write import plain, to_document, to_toml
from verifier.display.words import printable, text_block
from verifier.graph.code import Code
from verifier.graph.symmetry import Colouring
from verifier.support.errors import whole_number
from verifier.support.types import Bits, Document

Outcome = Literal["corrected", "miscorrected", "unconverged"]
OUTCOMES: tuple[Outcome, ...] = ("corrected", "miscorrected", "unconverged")

MAX_STAGES = 255
MAX_ITERATIONS = 10_000
NO_PUNCTURED = "has no rule for a punctured bit"


class Decoding(NamedTuple):
    """How one pattern ended: `stage` is the last one entered, from 1, and `iterations` counts all stages.

    `iterations` is 0 for a plug-in that does not tell them.
    """

    bits: Bits
    outcome: Outcome
    stage: int
    iterations: int


def read_iterations(entry: Document, where: str = "") -> int:
    return whole_number(f"{where}iterations", entry.get("iterations", 100), 1, MAX_ITERATIONS)


@dataclass(frozen=True, kw_only=True, repr=False)
class Decoder(ABC):
    """A decoder's definition. Make one with `load_decoder`. Equal definitions compare equal, whatever their names."""

    # The values of `kind` that this family reads, each with the other keys that it takes.
    KINDS: ClassVar[dict[str, tuple[str, ...]]]
    # Whether it is known only by its results: it shows no messages, and no reference decoder stands behind it.
    OPAQUE: ClassVar[bool] = False

    name: str = field(default="decoder", compare=False)
    description: str = field(default="", compare=False)
    # The built-in name or path that `load_decoder` took; None for a decoder from memory.
    source: str | None = field(default=None, compare=False)
    # Remarks on how its file was read.
    notes: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    @abstractmethod
    def read(cls, kind: str, entries: Document) -> Self:
        """The decoder that a definition's entries describe. Their keys are among those of its kind."""

    @abstractmethod
    def symmetry(self, code: Code) -> Colouring | None:
        """Decoding commutes with the automorphisms that keep these colours; with None, with none."""

    @abstractmethod
    def picoseconds_an_edge(self, code: Code) -> int:
        """The nominal cost of an iteration. It decides the cut into work units, so a change keeps old journals out."""

    @abstractmethod
    def unmet_requirement(self, code: Code) -> str | None:
        """What the decoder's rules need and the code lacks, if anything."""

    @abstractmethod
    def reason_against_bound(self, code: Code) -> str | None:
        """Why no bound decoder stands in for this one on blocks of bits; None if one does."""

    @property
    def kind(self) -> str:
        (only,) = self.KINDS
        return only

    @property
    def stage_count(self) -> int:
        return 1

    @property
    def runnable(self) -> bool:
        return True

    def as_runnable(self, plugins: Sequence["Decoder"]) -> "Decoder":
        """What a stored definition means, given the plug-ins that the caller has named."""
        return self

    @property
    def parameters(self) -> tuple[str, ...]:
        """The keys that may follow its name, as in `min-sum:bits=5`."""
        return self.KINDS[self.kind]

    @property
    def decimates(self) -> bool:
        return False

    @property
    def has_stages(self) -> bool:
        """Whether a description of its decoding must say in which stage things happen."""
        return self.stage_count > 1 or self.decimates

    @property
    def acceptance_limit(self) -> int | None:
        """A codeword further than this from the received word does not end the decoding."""
        return None

    def reason_against_blocks(self, code: Code, weight: int) -> str | None:
        """Why blocks cannot settle the patterns of this weight; None if they can."""
        if (limit := self.acceptance_limit) and weight > limit:
            return f"with accept_within = {limit}, a later stage can undo the correction of {weight} errors"
        return self.reason_against_bound(code)

    # The names that release 0.2 gave three of these methods.
    def misfit(self, code: Code) -> str | None:
        return self.unmet_requirement(code)

    def unbounded(self, code: Code) -> str | None:
        return self.reason_against_bound(code)

    def against_blocks(self, code: Code, weight: int) -> str | None:
        return self.reason_against_blocks(code, weight)

    def definition(self) -> Document:
        """All that decides the decoder's behaviour, and nothing else."""
        values = {item.name: getattr(self, item.name) for item in fields(self) if item.compare}
        schedule = values.pop("schedule", FLOODING)
        given = {key: plain(value) for key, value in values.items() if value is not None}
        return {"kind": self.kind, **given, **schedule.entries()}

    def explanation(self) -> list[str]:
        return [f"  {key} = {value}" for key, value in self.definition().items()]

    def to_dict(self) -> Document:
        """What `verify decoder show --json` prints. `load_decoder` takes it back."""
        return to_document(self)

    def to_toml(self) -> str:
        """The text of a decoder file."""
        return to_toml(self)

    def __repr__(self) -> str:
        return printable(f"<Decoder {self.name!r}: {self.kind}>")

    def __str__(self) -> str:
        return text_block([": ".join(filter(None, [f"Decoder {self.name}", self.description])), *self.explanation()])


@dataclass(frozen=True, kw_only=True, repr=False)
class MessagePassing(Decoder):
    """Its rules ignore the order of their inputs, and so allow every automorphism that respects the schedule."""

    schedule: Schedule = FLOODING

    def symmetry(self, code: Code) -> Colouring | None:
        return self.schedule.colouring(code)

    def unmet_requirement(self, code: Code) -> str | None:
        return None

    def reason_against_bound(self, code: Code) -> str | None:
        return None

    def picoseconds_an_edge(self, code: Code) -> int:
        return 200
