"""The bound decoder of a datapath: intervals that hold the real decoder's numbers for every subset of a set of bits.

Only the lower ends depend on the set. The upper ends are those of the set of all bits, which hold for any received
word, and are hardly higher. They are the same in every lane, so a kernel works them out once, and not for each set.
"""

from verifier.decoders.datapath.analysis import Analysis, Formulas
from verifier.decoders.datapath.circuits import ERROR, FLIPPED, BitKind, Circuit, Slot, two_largest
from verifier.decoders.datapath.interval_circuits import IntervalCircuits
from verifier.decoders.model import Tie
from verifier.formulas.expression import in_order
from verifier.formulas.intervals import Interval
from verifier.formulas.terms import Term, constant, rebuilt


class SetCircuits(IntervalCircuits):
    HAS_UNIFORM_STORES = True

    def __init__(self, analysis: Analysis, tie: Tie) -> None:
        super().__init__(analysis, tie, keeps_rest=True)
        self._of_all_bits: dict[Term, Term] = {}

    def _slots(self, name: str, edge: int) -> tuple[Slot, Slot]:
        up, down = super()._slots(name, edge)
        return Slot(up.store._replace(is_uniform=True), edge), down

    def _on_all_bits(self, term: Term) -> Term:
        """A term's value for the set of all bits. That set's intervals are symmetric, so either end is the upper."""
        known = self._of_all_bits
        for node in in_order([term], known.__contains__):
            if node in known:
                continue
            if node.operation != "variable":
                known[node] = rebuilt(node, [known[each] for each in node.operands])
            elif (store := node.value.store) == ERROR:
                known[node] = constant(1)
            else:
                twin = store._replace(name=store.name.replace(" down", " up"), is_uniform=True)
                known[node] = Slot(twin, node.value.edge).value.known_within(node.range)
        return known[term]

    def store(self, name: str, edge: int, value: Interval) -> Circuit:
        return super().store(name, edge, Interval(self._on_all_bits(value.up), value.down))

    def received(self, kind: BitKind) -> Interval:
        channel = 0 if kind.is_punctured else self.arithmetic.channel
        return Interval(constant(channel), Slot(ERROR, 0).value.choose(channel, -channel))

    def check_messages(self, formulas: Formulas, sent: list[Interval], to_bit: Term | None) -> list[Interval]:
        sent = [Interval(self._on_all_bits(each.up), each.down) for each in sent]
        messages = super().check_messages(formulas, sent, to_bit)
        return [Interval(self._on_all_bits(each.up), each.down) for each in messages]

    def _by_least(self, sent: list[Interval], to_bit: Term | None) -> list[Interval]:
        """A message is at least the lowest of the other inputs, and at least the negative of its own upper end."""
        widest = super()._by_least([Interval(each.up, each.up) for each in sent], to_bit)
        largest, second = two_largest([each.down for each in sent])
        messages = []
        for own, limit in zip(sent, widest, strict=True):
            down = own.down.equals(largest).choose(self._finished(to_bit, second), self._finished(to_bit, largest))
            messages.append(Interval(limit.up, down.min(limit.up)))
        return messages

    def decision(self, kind: BitKind, posterior: Interval) -> Circuit:
        """FLIPPED marks the bits that may be wrong. A tie is surely right only if it keeps a bit outside the set."""
        is_kept = self.tie == "keep" and not kind.is_punctured
        return [(Slot(FLIPPED, 0), posterior.low < (Slot(ERROR, 0).value if is_kept else 1))]
