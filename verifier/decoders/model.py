"""What every family of decoders states about itself, and how a decoding ends."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import ClassVar, Literal, NamedTuple, Self, get_args

from verifier.decoders.datapath.definition import Arithmetic
from verifier.decoders.schedule import FLOODING, Schedule
from verifier.decoders.write import plain, to_document, to_toml
from verifier.display.words import printable, text_block
from verifier.graph.code import Code
from verifier.graph.symmetry import Colouring
from verifier.support.errors import InputError, whole_number
from verifier.support.types import Bits, Document

# A pattern is open if it is neither shown to be corrected on every codeword, nor seen to fail on one.
Outcome = Literal["corrected", "miscorrected", "unconverged", "open"]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)
Tie = Literal["keep", "flip", "zero", "one", "undecided"]
StopRule = Literal["syndrome", "never", "judged"]
# The keys that say how a decoder decides and when it stops, with their defaults.
_USUAL_ENDING: Document = {"tie": "keep", "stop": "syndrome", "test_first": False}
ENDING_KEYS = tuple(_USUAL_ENDING)

MAX_STAGES = 255
MAX_ITERATIONS = 10_000
MOST_LLR = 32_767
NO_PUNCTURED = "has no rule for a punctured bit"


class Decoding(NamedTuple):
    """How one pattern ended: `stage` is the last one entered, from 1, and `iterations` counts all stages.

    `iterations` is 0 for a plug-in that does not tell them.
    """

    bits: Bits
    outcome: Outcome
    stage: int
    iterations: int

    @property
    def codeword(self) -> str | None:
        """The codeword that was sent, in hexadecimal. None if the result holds for every codeword."""
        return None

    @property
    def is_failure(self) -> bool:
        return self.outcome in ("miscorrected", "unconverged")

    def on(self, codeword: str | None) -> "Decoding":
        if codeword is None:
            return self
        decoding = _OnCodeword(*self)
        decoding.sent = codeword
        return decoding


class _OnCodeword(Decoding):
    """The codeword is no field of the tuple, since programs unpack a decoding into its four values."""

    sent: str

    @property
    def codeword(self) -> str:
        return self.sent

    def __repr__(self) -> str:
        return f"{Decoding(*self)!r}.on({self.sent!r})"


class Untold(int):
    """The iterations of a plug-in that does not tell them. They equal 0, but a real 0 is a plain number."""


UNTOLD = Untold(0)


def told(iterations: int) -> int | None:
    return None if isinstance(iterations, Untold) else iterations


def read_ending(entries: Document) -> Document:
    ending = _USUAL_ENDING | {key: entries[key] for key in ENDING_KEYS if key in entries}
    for key, choices in (("tie", get_args(Tie)), ("stop", get_args(StopRule))):
        if ending[key] not in choices:
            raise InputError(f"{key} must be {', '.join(choices[:-1])} or {choices[-1]}, got {ending[key]!r}")
    if not isinstance(ending["test_first"], bool):
        raise InputError(f"test_first must be true or false, got {ending['test_first']!r}")
    return ending


def read_iterations(entry: Document, where: str = "") -> int:
    return whole_number(f"{where}iterations", entry.get("iterations", 100), 1, MAX_ITERATIONS)


@dataclass(frozen=True, kw_only=True, repr=False)
class Decoder(ABC):
    """A decoder's definition. Make one with `load_decoder`. Equal definitions compare equal, whatever their names."""

    # The values of `kind` that this family reads, each with the other keys that it takes.
    KINDS: ClassVar[dict[str, tuple[str, ...]]]
    # Whether it is known only by its results: it shows no messages, and no reference decoder stands behind it.
    OPAQUE: ClassVar[bool] = False
    TAKES_SOFT_INPUT: ClassVar[bool] = False

    name: str = field(default="decoder", compare=False)
    description: str = field(default="", compare=False)
    # The built-in name or path that `load_decoder` took; None for a decoder from memory.
    source: str | None = field(default=None, compare=False)
    # Remarks on how its file was read.
    notes: tuple[str, ...] = field(default=(), compare=False)
    # What a posterior of 0 decides, when decoding stops, and whether that is also tested before the first iteration.
    tie: Tie = "keep"
    stop: StopRule = "syndrome"
    test_first: bool = False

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

    def check_fits(self, code: Code) -> None:
        """Raise for whatever keeps it from a code that has the degrees that it needs."""
        return

    def formulas_on(self, code: Code) -> Arithmetic | None:
        """Its arithmetic as formulas, if its kernels are built from those."""
        return None

    def bound_may_widen(self, code: Code) -> bool:
        """Whether its bound decoder loses more with each iteration, and so may clear next to nothing."""
        return False

    def asymmetric_messages(self, code: Code) -> list[str]:
        """Why its messages may differ, beyond their signs, from one codeword to another. Empty if they cannot."""
        return []

    def codeword_dependence(self, code: Code) -> list[str]:
        """Why its outcome may depend on the codeword that was sent. Empty if one codeword stands for all."""
        ties = [f"a tie is decided as {self.tie}"] if self.tie in ("zero", "one") else []
        return self.asymmetric_messages(code) + ties

    @property
    def channel_llr(self) -> int | None:
        """The magnitude of a hard decision's LLR, if its nodes add whole numbers."""
        return None

    @property
    def usual_limit(self) -> int | None:
        """The largest LLR of a soft word, unless the user names another."""
        return None

    def with_channel_llr(self, magnitude: int) -> Self:
        return self

    def check_soft_input(self) -> None:
        if not self.TAKES_SOFT_INPUT:
            raise InputError(
                f"decoder {self.name} has no rule for soft input: it knows only whether a 0 or a 1 was received; "
                "min-sum, bp and datapaths take LLRs"
            )

    def for_soft_input(self, code: Code, limit: int) -> Self:
        """The same decoder, with ranges that hold for all LLRs up to `limit`. Only soft words may be given to it."""
        self.check_soft_input()
        ready = self.with_channel_llr(limit)
        ready.check_fits(code)
        return ready

    def ending_entries(self) -> Document:
        return {key: getattr(self, key) for key, usual in _USUAL_ENDING.items() if getattr(self, key) != usual}

    @property
    def kind(self) -> str:
        (only,) = self.KINDS
        return only

    @property
    def stage_count(self) -> int:
        return 1

    @property
    def iteration_limits(self) -> tuple[int, ...]:
        """For each stage, the most iterations after any decimation. Empty if they are not known."""
        return (self.definition()["iterations"],)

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
        values = {
            item.name: getattr(self, item.name)
            for item in fields(self)
            if item.compare and item.name not in ENDING_KEYS
        }
        schedule = values.pop("schedule", FLOODING)
        given = {key: plain(value) for key, value in values.items() if value is not None}
        return {"kind": self.kind, **given, **self.ending_entries(), **schedule.entries()}

    def explanation(self) -> list[str]:
        return [f"  {key} = {value}" for key, value in self.definition().items()]

    def to_dict(self) -> Document:
        """What `verify decoder show --json` prints. `load_decoder` takes it back."""
        return to_document(self)

    def to_toml(self) -> str:
        """The text of a decoder file."""
        return to_toml(self)

    def __dir__(self) -> list[str]:
        """What the manual documents. The other names serve the package."""
        return ["description", "kind", "name", "notes", "source", "stage_count", "to_dict", "to_toml"]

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

    def check_fits(self, code: Code) -> None:
        if reason := self.schedule.unmet_requirement(code):
            raise InputError(f"decoder {self.name} {reason}")

    def reason_against_bound(self, code: Code) -> str | None:
        return None

    def picoseconds_an_edge(self, code: Code) -> int:
        return 200
