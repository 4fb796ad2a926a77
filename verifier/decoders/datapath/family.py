"""The family of datapaths."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

from verifier.decoders.datapath.analysis import analysed
from verifier.decoders.datapath.definition import FORMULA_KEYS, Arithmetic
from verifier.decoders.model import ENDING_KEYS, MessagePassing, read_iterations
from verifier.decoders.schedule import SCHEDULE_KEYS, Schedule
from verifier.graph.code import Code
from verifier.graph.symmetry import Colouring
from verifier.support.errors import InputError
from verifier.support.types import Document


@dataclass(frozen=True, kw_only=True, repr=False)
class Datapath(MessagePassing):
    """Message passing on whole numbers, with the user's own formulas at the nodes."""

    KINDS: ClassVar = {"datapath": ("channel", "iterations", *SCHEDULE_KEYS, *ENDING_KEYS, *FORMULA_KEYS, "tables")}
    TAKES_SOFT_INPUT: ClassVar = True

    arithmetic: Arithmetic

    @classmethod
    def read(cls, kind: str, entries: Document) -> Self:
        arithmetic = Arithmetic.read(entries, read_iterations(entries))
        return cls(arithmetic=arithmetic, schedule=arithmetic.schedule)

    @property
    def iterations(self) -> int:
        return self.arithmetic.iterations

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("channel", "iterations", "order", "layer_size", *ENDING_KEYS)

    @property
    def channel_llr(self) -> int:
        return self.arithmetic.channel

    def with_channel_llr(self, magnitude: int) -> Self:
        return replace(self, arithmetic=replace(self.arithmetic, channel=magnitude))

    def definition(self) -> Document:
        return {"kind": self.kind, **self.arithmetic.entries(), **self.ending_entries()}

    def formulas_on(self, code: Code) -> Arithmetic:
        return self.arithmetic

    def bound_may_widen(self, code: Code) -> bool:
        return True

    def check_fits(self, code: Code) -> None:
        super().check_fits(code)
        try:
            analysed(self.arithmetic, code)
        except InputError as error:
            raise InputError(f"decoder {self.name} on {code.name}: {error}") from None

    def asymmetric_messages(self, code: Code) -> list[str]:
        return analysed(self.arithmetic, code).asymmetries

    def symmetry(self, code: Code) -> Colouring | None:
        """An automorphism that keeps the depths of a layered schedule keeps the order of each node's neighbours."""
        analysis, colouring = analysed(self.arithmetic, code), self.schedule.colouring(code)
        variants = set(analysis.by_iteration)
        bits, checks = colouring.bits, colouring.checks
        if not all(map(analysis.combines_in_any_order, variants)):
            bits = Schedule("column-layered").colouring(code).bits
        if not all(map(analysis.adds_in_any_order, variants)):
            checks = Schedule("row-layered").colouring(code).checks
        return Colouring(bits, checks)
