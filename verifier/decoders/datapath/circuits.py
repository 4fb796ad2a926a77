"""A datapath's nodes as circuits. A *circuit* gives the new value of each number that a node writes, as a term.

The schedule is laid down here once, for plain numbers and for intervals. Subclasses supply the arithmetic.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import accumulate
from typing import ClassVar, Generic, Literal, NamedTuple, TypeVar

from verifier.decoders.datapath.analysis import Analysis, Formulas
from verifier.formulas.expression import names_in
from verifier.formulas.facts import are_equal
from verifier.formulas.terms import Range, Term, constant, substituted, variable

Value = TypeVar("Value")
T = TypeVar("T")

# The name of the store that holds a soft word, seen from the value sent.
LLR = "llr"
_BYTE = Range(-127, 127)


class Store(NamedTuple):
    """A number that each bit or each edge keeps, or a flag of each bit."""

    name: str
    per: Literal["bit", "edge", "flag"]
    limits: Range = Range(0, 1)
    # Whether it holds the same numbers whatever was received.
    is_uniform: bool = False


class Slot(NamedTuple):
    """A store on one edge of a node. A check node reaches the stores of its bits through its edges."""

    store: Store
    edge: int

    @property
    def value(self) -> Term:
        return variable(self, self.store.limits)


Circuit = list[tuple[Slot, Term]]

# The flags that a kernel provides: the bit is in error, or in the set; and the codeword has a 1 there.
ERROR, ONE_SENT = Store("error", "flag"), Store("one sent", "flag")
# A soft word has the LLR 0 there.
ERASED = Store("erased", "flag")
# The received word leaves the check node on an edge unsatisfied.
UNSATISFIED = Store("unsatisfied", "flag")
# The flags that a decision sets. kernels/ending.py says what they mean.
FLIPPED, UNDECIDED = Store("flipped", "flag"), Store("undecided", "flag")


class BitKind(NamedTuple):
    """The variable nodes of one kind share a circuit."""

    degree: int
    is_punctured: bool


class IterationKind(NamedTuple):
    """The iterations that share their circuits. Flooding variable nodes already send for the `following` one."""

    now: Formulas
    following: Formulas
    is_first: bool


def folds_of_others(values: Sequence[T], combine: Callable[[T, T], T], *, in_any_order: bool) -> list[T]:
    """For each of two or more values, the fold of the others."""
    before = list(accumulate(values[:-1], combine))
    if in_any_order:
        after = list(accumulate(reversed(values[1:]), combine))[::-1]
        return [after[0], *map(combine, before, after[1:]), before[-1]]
    later = [reduce(combine, values[own + 1 :], before[own - 1]) for own in range(1, len(values))]
    return [reduce(combine, values[1:]), *later]


def two_least(values: Sequence[Term]) -> tuple[Term, Term]:
    """The least of two or more values, and the least of the others."""
    least, second = values[0].min(values[1]), values[0].max(values[1])
    for value in values[2:]:
        least, second = least.min(value), second.min(least.max(value))
    return least, second


def two_largest(values: Sequence[Term]) -> tuple[Term, Term]:
    largest, second = values[0].max(values[1]), values[0].min(values[1])
    for value in values[2:]:
        largest, second = largest.max(value), second.max(largest.min(value))
    return largest, second


class Circuits(ABC, Generic[Value]):
    """The inputs of a formula are a dictionary by the names of its variables."""

    HAS_UNIFORM_STORES: ClassVar[bool] = False

    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.arithmetic = analysis, analysis.arithmetic
        self.layered, ranges = self.arithmetic.schedule.layered, analysis.ranges
        variants = set(analysis.by_iteration)
        used_by_to_bit = names_in(*(formulas.to_bit for formulas in variants))
        self.used = used_by_to_bit | names_in(*(term for each in variants for term in (each.to_check, each.posterior)))
        # Under flooding, a check node can apply `to_bit` only if that needs nothing from the variable node.
        self.finishes_at_check = self.layered or used_by_to_bit <= {"message"}
        # Flooding needs no store for the posteriors, unless a check wants to see them.
        self.shows_posteriors = False
        self.keeps_old = "old" in used_by_to_bit
        self.stores = {
            "posterior": Store("posterior", "bit", ranges.posterior),
            "received": Store("received", "bit", Range.around_zero(self.arithmetic.channel)),
            "degree": Store("degree", "bit", analysis.shape.degrees, self.HAS_UNIFORM_STORES),
            "old": Store("old", "edge", ranges.new),
            "last": Store("last", "edge", ranges.sent),
            "message": Store("message", "edge", ranges.new if self.finishes_at_check else ranges.message),
        }
        if not self.layered and "last" not in self.used:  # one slot then serves both directions
            both = Store("either", "edge", ranges.sent.joined(self.stores["message"].limits))
            self.stores |= {"last": both, "message": both}

    @abstractmethod
    def exactly(self, value: Term) -> Value: ...

    @abstractmethod
    def load(self, name: str, edge: int, limits: Range | None = None) -> Value:
        """What a store holds. `limits` may be narrower than the store's."""

    @abstractmethod
    def store(self, name: str, edge: int, value: Value) -> Circuit: ...

    @abstractmethod
    def received(self, kind: BitKind) -> Value: ...

    @abstractmethod
    def apply(self, formula: Term, inputs: dict[str, Value], limits: Range) -> Value:
        """A formula's result, which in the real decoder lies within `limits`."""

    @abstractmethod
    def check_messages(self, formulas: Formulas, sent: list[Value], to_bit: Term | None) -> list[Value]:
        """The `message` on each of two or more edges, with `to_bit` applied if that is given."""

    @abstractmethod
    def extrinsic(self, formulas: Formulas, inputs: dict[str, Value], edge: int) -> dict[str, Value]:
        """Row-layered: `posterior - old` under the name `extrinsic`, and whatever else the turn will need."""

    @abstractmethod
    def summed(self, formulas: Formulas, inputs: dict[str, Value], new: list[Value]) -> tuple[Value, list[Value]]:
        """Flooding: the posterior, and `posterior - old` for each edge."""

    @abstractmethod
    def decision(self, kind: BitKind, posterior: Value) -> Circuit: ...

    def sent(self, formulas: Formulas, inputs: dict[str, Value]) -> Value:
        return self.apply(formulas.to_check, inputs, self.analysis.ranges.sent)

    def updated(self, formulas: Formulas, inputs: dict[str, Value], edge: int) -> Circuit:
        """Row-layered: what a variable node keeps after a check node's turn."""
        return self.store("posterior", edge, self.apply(formulas.posterior, inputs, self.analysis.ranges.posterior))

    def byte_limits(self, to_bit: Term | None) -> Range | None:
        """If `to_bit` cannot tell magnitudes beyond a byte's apart, a minimum may be taken on bytes."""
        if to_bit is None:
            return None
        message = variable("message", self.analysis.symmetric.message)
        return _BYTE if are_equal(to_bit, substituted(to_bit, {"message": message.clipped(_BYTE)})) else None

    def iteration_kinds(self) -> list[IterationKind]:
        """For the iterations from the first on. The last goes on for ever."""
        formulas, limit = self.analysis.in_iteration, self.arithmetic.iterations
        count = min(max(len(self.analysis.by_iteration), 2), limit)
        return [
            IterationKind(
                formulas(number), formulas(number if self.layered else number + 1), self.layered and number == 1
            )
            for number in range(1, count + 1)
        ]

    def _of_the_bit(self, kind: BitKind) -> dict[str, Value]:
        return {"received": self.received(kind), "degree": self.exactly(constant(kind.degree))}

    def start(self, kind: BitKind) -> Circuit:
        """What variable nodes do before the first iteration."""
        own, zero = self._of_the_bit(kind), self.exactly(constant(0))
        if self.layered:
            circuit = self.store("posterior", 0, own["received"])
            for name in sorted(self.used & own.keys()) if kind.degree else ():
                circuit += self.store(name, 0, own[name])
            return circuit
        inputs = {**own, "posterior": own["received"], "extrinsic": own["received"], "old": zero, "last": zero}
        circuit = []
        for edge in range(kind.degree):
            circuit += self.store("last", edge, self.sent(self.analysis.in_iteration(1), inputs))
            if self.keeps_old:
                circuit += self.store("old", edge, zero)
        return circuit

    def from_syndrome(self, kinds: Sequence[BitKind], check_degrees: Sequence[int]) -> list[Circuit] | None:
        """For each kind, a circuit that does the start and the whole first iteration, if the syndrome allows that."""
        return None

    def _messages(self, formulas: Formulas, sent: list[Value], inputs: list[dict[str, Value]] | None) -> list[Value]:
        """What a check node sends. Without `inputs`, `to_bit` is left to the variable nodes."""
        ranges = self.analysis.ranges
        if len(sent) == 1:
            messages = [self.exactly(constant(self.arithmetic.empty_fold or 0))]
        elif inputs is not None and names_in(formulas.to_bit) <= {"message"}:
            return self.check_messages(formulas, sent, formulas.to_bit)
        else:
            messages = self.check_messages(formulas, sent, None)
        if inputs is None:
            return messages
        pairs = zip(inputs, messages, strict=True)
        return [self.apply(formulas.to_bit, {**each, "message": message}, ranges.new) for each, message in pairs]

    def _layered_inputs(self, when: IterationKind, edge: int) -> dict[str, Value]:
        inputs = {name: self.load(name, edge) for name in ("posterior", "received", "degree", "old", "last")}
        if when.is_first:
            inputs["old"] = inputs["last"] = self.exactly(constant(0))
        return inputs | self.extrinsic(when.now, inputs, edge)

    def check_node(self, when: IterationKind, degree: int) -> Circuit:
        circuit: Circuit = []
        if not self.layered:
            sent = [self.load("last", edge, self.analysis.ranges.sent) for edge in range(degree)]
            for edge, new in enumerate(
                self._messages(when.now, sent, [{}] * degree if self.finishes_at_check else None)
            ):
                circuit += self.store("message", edge, new)
            return circuit
        inputs = [self._layered_inputs(when, edge) for edge in range(degree)]
        sent = [self.sent(when.now, each) for each in inputs]
        for edge, new in enumerate(self._messages(when.now, sent, inputs)):
            circuit += self.store("old", edge, new)
            circuit += self.updated(when.now, {**inputs[edge], "sent": sent[edge], "new": new}, edge)
            if "last" in self.used:
                circuit += self.store("last", edge, sent[edge])
        return circuit

    def variable_node(self, when: IterationKind, kind: BitKind) -> Circuit:
        """What variable nodes do once all check nodes have had their turn."""
        if self.layered:
            return self.decision(kind, self.load("posterior", 0))
        own, ranges, circuit = self._of_the_bit(kind), self.analysis.ranges, []
        new = [
            self.load("message", edge, ranges.new if self.finishes_at_check else ranges.message)
            for edge in range(kind.degree)
        ]
        if not self.finishes_at_check:
            new = [
                self.apply(when.now.to_bit, {**own, "message": message, "old": self.load("old", edge)}, ranges.new)
                for edge, message in enumerate(new)
            ]
        posterior, extrinsics = self.summed(when.now, own, new)
        for edge, extrinsic in enumerate(extrinsics):
            inputs = {"posterior": posterior, "extrinsic": extrinsic, "old": new[edge], "last": self.load("last", edge)}
            circuit += self.store("last", edge, self.sent(when.following, own | inputs))
            if self.keeps_old:
                circuit += self.store("old", edge, new[edge])
        if self.shows_posteriors:
            circuit += self.store("posterior", 0, posterior)
        return circuit + self.decision(kind, posterior)
