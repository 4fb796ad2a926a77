"""Terms as a sweep's instructions. Each is computed in the narrowest integer that its range allows."""

from collections.abc import Callable, Iterable
from typing import Any

from verifier.formulas.expression import in_order
from verifier.formulas.terms import Range, Term, build, constant
from verifier.kernels.tracing.instructions import Kind, Value
from verifier.kernels.tracing.sweep import Sweep

# The width of a flag. It stands for a mask, which has one bit in each lane.
MASK = 1

# The low bits of these results depend only on the low bits of the operands. So the operands may be cut short.
_WRAPPING = {"add": "add", "subtract": "sub", "multiply": "mul", "xor": "xor"}
_SATURATING = {"add": "sadd.sat", "subtract": "ssub.sat"}
# A table whose entries change only so often is quicker as comparisons.
_MOST_COMPARED_STEPS = 2


def width_of(limits: Range) -> int:
    """The fewest bits of a signed integer that holds a range."""
    return next(bits for bits in (8, 16, 32, 64) if _limits_of(bits).holds(limits))


def _limits_of(bits: int) -> Range:
    return Range(-(1 << bits - 1), (1 << bits - 1) - 1)


def _lowered(term: Term) -> Term | None:
    """The same from simpler operations, if no instruction does it."""
    first, last = term.operands[0], term.operands[-1]
    if term.operation == "look_up":
        steps = [index for index in range(first.low + 1, first.high + 1) if term.value[index] != term.value[index - 1]]
        if len(steps) <= _MOST_COMPARED_STEPS:
            result = constant(term.value[first.low])
            for index in steps:
                result = (first > index - 1).choose(term.value[index], result)
            return result
    if term.operation == "divide" and last.is_constant and last.low > 0:
        if last.low.bit_count() == 1:
            return build("shift_right", first, last.low.bit_length() - 1)
        if first.low < 0:  # rounding down is the same on -1 - x, which is not negative
            sign = (first < 0).choose(-1, 0)
            return build("divide", (first ^ sign).known_within(Range(0, first.range.magnitude)), last) ^ sign
    return None


class TermWriter:
    """`load` gives a variable's value and its width.

    A term is *uniform* if all its variables are. It is not computed, but read from the table of the sweep's `nodes`.
    """

    def __init__(
        self,
        sweep: Sweep,
        load: Callable[[Any], tuple[Value, int]],
        is_uniform: Callable[[Any], bool] = lambda _: False,
        nodes: int = 0,
    ) -> None:
        self.sweep, self._load, self._is_uniform, self._nodes = sweep, load, is_uniform, nodes
        # For each term, its value by width. The first is the one that was computed.
        self._values: dict[Term, dict[int, Value]] = {}
        self._saturated: dict[tuple[Term, int], Value | None] = {}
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

    def _uniform(self, term: Term, bits: int) -> Value:
        if bits == MASK:
            return self._binary("icmp eq", 8, self._value(term.equals(0), 8), self._literal(0, 8))
        self.uniform_terms.append(term)
        return self.sweep.uniform(bits, self._nodes)

    def kind_of(self, bits: int) -> Kind:
        return Kind.of_integers(bits, self.sweep.lanes)

    def _literal(self, number: int, bits: int) -> Value:
        return self.sweep.constant(self.kind_of(bits), number & (1 << bits) - 1)

    def _binary(self, operation: str, bits: int, left: Value, right: Value) -> Value:
        return self.sweep.emit(operation, self.kind_of(MASK if operation.startswith("icmp") else bits), left, right)

    def _intrinsic(self, name: str, bits: int, left: Value, right: Value) -> Value:
        return self.sweep.call(f"{name}.v{self.sweep.lanes}i{bits}", self.kind_of(bits), left, right)

    def _select(self, mask: Value, bits: int, yes: Value, no: Value) -> Value:
        return self.sweep.emit("select", self.kind_of(bits), mask, yes, no)

    def _value(self, term: Term, bits: int) -> Value:
        """A term that is already written, in so many bits. Beyond its range, these are its low bits."""
        if term.is_constant:
            return self._literal(term.low != 0 if bits == MASK else term.low, bits)
        known = self._values.setdefault(term, {})
        if bits not in known and self._is_fixed(term):
            known[bits] = self._uniform(term, bits)
        elif bits not in known:
            have, value = next(iter(known.items()))
            if bits == MASK:
                known[bits] = self._binary("icmp ne", have, value, self._literal(0, have))
            else:
                conversion = "zext" if have == MASK else "sext" if have < bits else "trunc"
                known[bits] = self.sweep.emit(conversion, self.kind_of(bits), value)
        return known[bits]

    def _clipped(self, term: Term, bits: int) -> Value | None:
        """A term clipped to the limits of so many bits, if that needs no wider arithmetic."""
        if width_of(term.range) <= bits:
            return self._value(term, bits)
        if self._is_fixed(term):
            return self._value(term.clipped(_limits_of(bits)), bits)
        if (term, bits) not in self._saturated:
            self._saturated[term, bits] = self._saturating(term, bits)
        return self._saturated[term, bits]

    def _saturating(self, term: Term, bits: int) -> Value | None:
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
            return self._intrinsic(
                "smax", bits, first, self._intrinsic("ssub.sat", bits, self._literal(0, bits), first)
            )
        return self._intrinsic(f"s{term.operation}", bits, first, last)

    def _comparison(self, term: Term) -> Value:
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

    def _quotient(self, term: Term, bits: int) -> Value:
        left, right = (self._value(each, bits) for each in term.operands)
        if min(each.low for each in term.operands) >= 0:
            return self._binary("udiv", bits, left, right)
        # The instruction rounds towards 0. It is one too high if a remainder has the other sign than the divisor.
        remainder = self._binary("srem", bits, left, right)
        differs = self._binary("icmp slt", bits, self._binary("xor", bits, remainder, right), self._literal(0, bits))
        is_high = self._binary("and", MASK, differs, self._binary("icmp ne", bits, remainder, self._literal(0, bits)))
        quotient = self._binary("sdiv", bits, left, right)
        return self._select(is_high, bits, self._binary("sub", bits, quotient, self._literal(1, bits)), quotient)

    def _on_whole_operands(self, term: Term) -> tuple[Value, int]:
        """The operations that need all bits of their operands."""
        bits = max(width_of(each.range) for each in (term, *term.operands))
        if bits > width_of(term.range) and (narrow := self._saturating(term, width_of(term.range))) is not None:
            return narrow, width_of(term.range)
        if term.operation == "divide":
            bits = max(bits, width_of(term.operands[0].range.symmetric))  # the lowest integer by -1 would trap
            return self._quotient(term, bits), bits
        left, right = self._value(term.operands[0], bits), self._value(term.operands[-1], bits)
        if term.operation == "abs":
            return self._intrinsic("smax", bits, left, self._binary("sub", bits, self._literal(0, bits), left)), bits
        if term.operation in ("min", "max"):
            return self._intrinsic(f"s{term.operation}", bits, left, right), bits
        if term.operands[1].high >= bits:  # LLVM leaves a longer shift undefined
            right = self._intrinsic("smin", bits, right, self._literal(bits - 1, bits))
        return self._binary("shl" if term.operation == "shift_left" else "ashr", bits, left, right), bits

    def _looked_up(self, term: Term) -> Value:
        """Only the entries that the index can reach are kept."""
        (index,) = term.operands
        from_zero = index - index.low
        value, entries = self.write(from_zero, width_of(from_zero.range)), term.value[index.low : index.high + 1]
        return self.sweep.emit("look_up", self.kind_of(width_of(term.range)), value, detail=entries)

    def _computed(self, term: Term) -> tuple[Value, int]:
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
        if operation == "look_up":
            return self._looked_up(term), width_of(term.range)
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
            return self._binary("sub", bits, self._literal(0, bits), values[0]), bits
        return self._binary(_WRAPPING[operation], bits, *values), bits

    def prepare(self, terms: Iterable[Term]) -> None:
        """Write the instructions of some terms. LLVM drops those whose results stay unused."""
        for node in in_order(terms, lambda node: node in self._values or self._is_fixed(node)):
            if node not in self._values and not self._is_fixed(node):
                value, bits = self._computed(node)
                self._values[node] = {bits: value}

    def write(self, term: Term, bits: int) -> Value:
        """A term's value in so many bits."""
        self.prepare([term])
        return self._value(term, bits)
