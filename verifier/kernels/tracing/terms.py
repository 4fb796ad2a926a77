"""Terms as a sweep's instructions. Each is computed in the narrowest integer that its range allows."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

from verifier.formulas.expression import in_order
from verifier.formulas.terms import Range, Term, build, constant
from verifier.kernels.tracing.sweep import Sweep

# The width of a flag. It stands for a mask, which has one bit in each lane.
MASK = 1

# The low bits of these results depend only on the low bits of the operands. So the operands may be cut short.
_WRAPPING = {"add": "add", "subtract": "sub", "multiply": "mul", "xor": "xor"}
_SATURATING = {"add": "sadd.sat", "subtract": "ssub.sat"}


def width_of(limits: Range) -> int:
    """The fewest bits of a signed integer that holds a range."""
    return next(bits for bits in (8, 16, 32, 64) if _limits_of(bits).holds(limits))


def _limits_of(bits: int) -> Range:
    return Range(-(1 << bits - 1), (1 << bits - 1) - 1)


def _lowered(term: Term) -> Term | None:
    """The same from simpler operations, if no instruction does it."""
    first, last = term.operands[0], term.operands[-1]
    if term.operation == "look_up":
        result = constant(term.value[first.low])
        for below, index in pairwise(range(first.low, first.high + 1)):
            if term.value[index] != term.value[below]:
                result = (first > below).choose(term.value[index], result)
        return result
    if term.operation == "divide" and last.is_constant and last.low > 0:
        if last.low.bit_count() == 1:
            return build("shift_right", first, last.low.bit_length() - 1)
        if first.low < 0:  # rounding down is the same on -1 - x, which is not negative
            sign = (first < 0).choose(-1, 0)
            return build("divide", (first ^ sign).known_within(Range(0, first.range.magnitude)), last) ^ sign
    return None


class TermWriter:
    """`load` gives the name and the width of a variable's value.

    A term is *uniform* if all its variables are. It is not computed, but read from the table of the sweep's `nodes`.
    """

    def __init__(
        self,
        sweep: Sweep,
        load: Callable[[Any], tuple[str, int]],
        is_uniform: Callable[[Any], bool] = lambda _: False,
        nodes: int = 0,
    ) -> None:
        self.sweep, self._load, self._is_uniform, self._nodes = sweep, load, is_uniform, nodes
        # For each term, its value by width. The first is the one that was computed.
        self._values: dict[Term, dict[int, str]] = {}
        self._saturated: dict[tuple[Term, int], str | None] = {}
        self._fixed: dict[Term, bool] = {}
        self.uniform_terms: list[Term] = []

    def _is_fixed(self, term: Term) -> bool:
        """Whether a term is a constant, or uniform."""
        fixed = self._fixed
        for node in in_order([term], fixed.__contains__):
            if node not in fixed:
                is_variable = node.operation == "variable"
                fixed[node] = (
                    self._is_uniform(node.value) if is_variable else all(fixed[each] for each in node.operands)
                )
        return fixed[term]

    def _uniform(self, term: Term, bits: int) -> str:
        if bits == MASK:
            return self._binary("icmp eq", 8, self._value(term.equals(0), 8), "zeroinitializer")
        self.uniform_terms.append(term)
        return self.sweep.uniform(bits, self._nodes)

    def type_of(self, bits: int) -> str:
        return f"<{self.sweep.lanes} x i{bits}>"

    def _literal(self, value: int, bits: int) -> str:
        low_bits = value & (1 << bits) - 1
        return "<" + ", ".join([f"i{bits} {low_bits}"] * self.sweep.lanes) + ">"

    def _binary(self, instruction: str, bits: int, left: str, right: str) -> str:
        return self.sweep.emit(f"{instruction} {self.type_of(bits)} {left}, {right}")

    def _intrinsic(self, name: str, bits: int, left: str, right: str) -> str:
        kind, function = self.type_of(bits), f"@llvm.{name}.v{self.sweep.lanes}i{bits}"
        self.sweep.declare(f"{kind} {function}({kind}, {kind})")
        return self.sweep.emit(f"call {kind} {function}({kind} {left}, {kind} {right})")

    def _select(self, mask: str, bits: int, yes: str, no: str) -> str:
        kind = self.type_of(bits)
        return self.sweep.emit(f"select {self.type_of(MASK)} {mask}, {kind} {yes}, {kind} {no}")

    def _value(self, term: Term, bits: int) -> str:
        """A term that is already written, in so many bits. Beyond its range, these are its low bits."""
        if term.is_constant:
            return self._literal(term.low != 0 if bits == MASK else term.low, bits)
        known = self._values.setdefault(term, {})
        if bits not in known and self._is_fixed(term):
            known[bits] = self._uniform(term, bits)
        elif bits not in known:
            have, name = next(iter(known.items()))
            if bits == MASK:
                known[bits] = self._binary("icmp ne", have, name, "zeroinitializer")
            else:
                conversion = "zext" if have == MASK else "sext" if have < bits else "trunc"
                known[bits] = self.sweep.emit(f"{conversion} {self.type_of(have)} {name} to {self.type_of(bits)}")
        return known[bits]

    def _clipped(self, term: Term, bits: int) -> str | None:
        """A term clipped to the limits of so many bits, if that needs no wider arithmetic."""
        if width_of(term.range) <= bits:
            return self._value(term, bits)
        if self._is_fixed(term):
            return self._value(term.clipped(_limits_of(bits)), bits)
        if (term, bits) not in self._saturated:
            self._saturated[term, bits] = self._saturating(term, bits)
        return self._saturated[term, bits]

    def _saturating(self, term: Term, bits: int) -> str | None:
        if term.operation in _SATURATING and all(width_of(each.range) <= bits for each in term.operands):
            left, right = (self._value(each, bits) for each in term.operands)
            return self._intrinsic(_SATURATING[term.operation], bits, left, right)
        if term.operation not in ("min", "max", "abs", "select"):
            return None
        # Clipping commutes with each of these.
        parts = [self._clipped(each, bits) for each in term.operands[term.operation == "select" :]]
        first, last = parts[0], parts[-1]
        if first is None or last is None:
            return None
        if term.operation == "select":
            return self._select(self._value(term.operands[0], MASK), bits, first, last)
        if term.operation == "abs":
            return self._intrinsic("smax", bits, first, self._intrinsic("ssub.sat", bits, "zeroinitializer", first))
        return self._intrinsic(f"s{term.operation}", bits, first, last)

    def _comparison(self, term: Term) -> str:
        instruction, (left, right) = "icmp slt" if term.operation == "less" else "icmp eq", term.operands
        if left.is_flag and right.is_flag and term.operation == "equal":
            differs = self._binary("xor", MASK, self._value(left, MASK), self._value(right, MASK))
            return self._binary("xor", MASK, differs, self._literal(1, MASK))
        # Against a number strictly inside a width's limits, the other side may be clipped to them.
        bits = min(width_of(Range(each.low - 1, each.high + 1)) for each in term.operands)
        if bits < max(width_of(each.range) for each in term.operands):
            one, other = (self._clipped(each, bits) for each in term.operands)
            if one is not None and other is not None:
                return self._binary(instruction, bits, one, other)
        bits = max(width_of(each.range) for each in term.operands)
        return self._binary(instruction, bits, self._value(left, bits), self._value(right, bits))

    def _quotient(self, term: Term, bits: int) -> str:
        left, right = (self._value(each, bits) for each in term.operands)
        if min(each.low for each in term.operands) >= 0:
            return self._binary("udiv", bits, left, right)
        # The instruction rounds towards 0. It is one too high if a remainder has the other sign than the divisor.
        remainder = self._binary("srem", bits, left, right)
        differs = self._binary("icmp slt", bits, self._binary("xor", bits, remainder, right), "zeroinitializer")
        is_high = self._binary("and", MASK, differs, self._binary("icmp ne", bits, remainder, "zeroinitializer"))
        quotient = self._binary("sdiv", bits, left, right)
        return self._select(is_high, bits, self._binary("sub", bits, quotient, self._literal(1, bits)), quotient)

    def _on_whole_operands(self, term: Term) -> tuple[str, int]:
        """The operations that need all bits of their operands."""
        bits = max(width_of(each.range) for each in (term, *term.operands))
        if bits > width_of(term.range) and (narrow := self._saturating(term, width_of(term.range))):
            return narrow, width_of(term.range)
        if term.operation == "divide":
            bits = max(bits, width_of(term.operands[0].range.symmetric))  # the lowest integer by -1 would trap
            return self._quotient(term, bits), bits
        left, right = self._value(term.operands[0], bits), self._value(term.operands[-1], bits)
        if term.operation == "abs":
            return self._intrinsic("smax", bits, left, self._binary("sub", bits, "zeroinitializer", left)), bits
        if term.operation in ("min", "max"):
            return self._intrinsic(f"s{term.operation}", bits, left, right), bits
        if term.operands[1].high >= bits:  # LLVM leaves a longer shift undefined
            right = self._intrinsic("smin", bits, right, self._literal(bits - 1, bits))
        return self._binary("shl" if term.operation == "shift_left" else "ashr", bits, left, right), bits

    def _computed(self, term: Term) -> tuple[str, int]:
        operation, operands = term.operation, term.operands
        if operation == "variable":
            return self._load(term.value)
        if operation in ("less", "equal"):
            return self._comparison(term), MASK
        if operation in ("and", "or") or (operation == "xor" and all(each.is_flag for each in operands)):
            return self._binary(operation, MASK, *(self._value(each, MASK) for each in operands)), MASK
        if (lowered := _lowered(term)) is not None:
            bits = width_of(term.range)
            return self.write(lowered, bits), bits
        if operation not in (*_WRAPPING, "negate", "select"):
            return self._on_whole_operands(term)
        numbers = operands[operation == "select" :]
        # Narrowing costs instructions too, so it is put off while all operands are wide anyway.
        widths = [next(iter(self._values[each])) for each in numbers if not self._is_fixed(each)]
        bits = max(width_of(term.range), min(widths, default=8))
        values = [self._value(each, bits) for each in numbers]
        if operation == "select":
            return self._select(self._value(operands[0], MASK), bits, *values), bits
        if operation == "negate":
            return self._binary("sub", bits, "zeroinitializer", values[0]), bits
        return self._binary(_WRAPPING[operation], bits, *values), bits

    def prepare(self, terms: Iterable[Term]) -> None:
        """Write the instructions of some terms. LLVM drops those whose results stay unused."""
        for node in in_order(terms, lambda node: node in self._values or self._is_fixed(node)):
            if node not in self._values and not self._is_fixed(node):
                name, bits = self._computed(node)
                self._values[node] = {bits: name}

    def write(self, term: Term, bits: int) -> str:
        """The name of a term's value in so many bits."""
        self.prepare([term])
        return self._value(term, bits)
