"""Making a Boolean network smaller, by *resubstitution*.

A rule that is traced term by term repeats much work. So each gate in turn is built anew from other nodes, if that
frees more gates than it takes. The new gate needs to be right only on the inputs on which an output depends on it.

A *literal* is twice a node's number, plus 1 if it is negated. Node 0 is false, and the inputs follow. A node's *truth
table* is an integer with a bit for each value of the inputs.
"""

import random
from collections import Counter
from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple

# A replacement of two gates starts from one of so many promising literals.
_BRANCHES = 4


class Gate(NamedTuple):
    """The XOR or the AND of two literals."""

    is_xor: bool
    a: int
    b: int


class _Recipe(NamedTuple):
    """A gate whose second operand may be a new gate too."""

    is_negated: bool
    is_xor: bool
    a: int
    b: "int | _Recipe"


def _recipes(on: int, off: int, tables: dict[int, int], gates: int) -> Iterator[_Recipe]:
    """Ways to be true on `on` and false on `off` with so many gates, from the literals in `tables`."""
    care = on | off
    if gates == 1:
        by_table = {table & care: literal for literal, table in tables.items()}
        for table, literal in by_table.items():
            if not literal & 1 and table ^ on in by_table:
                yield _Recipe(False, True, literal, by_table[table ^ on])
    for is_negated, true, false in ((False, on, off), (True, off, on)):
        # The operands of an AND are true wherever it is. Each comes with where it is true and should not be.
        excess = [(table & false, literal) for literal, table in tables.items() if table & true == true]
        if gates == 1:
            pairs = combinations(excess, 2)
            yield from (_Recipe(is_negated, False, a, b) for (one, a), (other, b) in pairs if not one & other)
            continue
        for rest, literal in sorted(excess, key=lambda each: each[0].bit_count())[:_BRANCHES]:
            yield from (_Recipe(is_negated, False, literal, inner) for inner in _recipes(true, rest, tables, gates - 1))


class Network:
    def __init__(self, inputs: int) -> None:
        self.inputs, self.gates, self.outputs = inputs, dict[int, Gate](), list[int]()
        self._ones, self._nodes = (1 << (1 << inputs)) - 1, inputs + 1

    def add(self, gate: Gate) -> int:
        """The new gate's literal."""
        self.gates[self._nodes] = gate
        self._nodes += 1
        return 2 * self._nodes - 2

    def order(self) -> list[int]:
        """The gates that the outputs need, each after its operands. Going by depth keeps few values in registers."""
        order: dict[int, None] = {}

        def visit(node: int) -> None:
            if node > self.inputs and node not in order:
                visit(self.gates[node].a >> 1)
                visit(self.gates[node].b >> 1)
                order[node] = None

        for literal in self.outputs:
            visit(literal >> 1)
        return list(order)

    def _set(self, tables: dict[int, int], node: int, table: int) -> None:
        tables[2 * node], tables[2 * node + 1] = table, table ^ self._ones

    def _evaluate(self, tables: dict[int, int], node: int) -> None:
        is_xor, a, b = self.gates[node]
        self._set(tables, node, tables[a] ^ tables[b] if is_xor else tables[a] & tables[b])

    def tables(self) -> dict[int, int]:
        """The truth table of each literal."""
        tables = {0: 0, 1: self._ones}
        for number in range(self.inputs):
            self._set(tables, number + 1, self._ones // ((1 << (1 << number)) + 1))
        for node in self.order():
            self._evaluate(tables, node)
        return tables

    def _freed(self, node: int, uses: Counter[int]) -> list[int]:
        """The gates that only this one needs, and itself."""
        freed, dropped = [node], Counter[int]()
        for each in freed:
            for operand in (self.gates[each].a >> 1, self.gates[each].b >> 1):
                dropped[operand] += 1
                if operand > self.inputs and dropped[operand] == uses[operand]:
                    freed.append(operand)
        return freed

    def _care(self, node: int, later: list[int], tables: dict[int, int]) -> tuple[int, set[int]]:
        """The inputs on which an output depends on a gate, and the gates that depend on it."""
        flipped, dependent, care = dict(tables), {node}, 0
        self._set(flipped, node, tables[2 * node + 1])
        for other in later:
            if self.gates[other].a >> 1 in dependent or self.gates[other].b >> 1 in dependent:
                dependent.add(other)
                self._evaluate(flipped, other)
        for literal in self.outputs:
            care |= flipped[literal] ^ tables[literal]
        return care, dependent

    def _built(self, recipe: "int | _Recipe") -> int:
        if isinstance(recipe, int):
            return recipe
        return self.add(Gate(recipe.is_xor, recipe.a, self._built(recipe.b))) ^ recipe.is_negated

    def _replace(self, node: int, literal: int) -> None:
        def moved(old: int) -> int:
            return literal ^ old & 1 if old >> 1 == node else old

        self.outputs = list(map(moved, self.outputs))
        for number, (is_xor, a, b) in self.gates.items():
            if node in (a >> 1, b >> 1):
                self.gates[number] = Gate(is_xor, moved(a), moved(b))

    def _better(
        self, node: int, order: list[int], tables: dict[int, int], uses: Counter[int], rng: random.Random
    ) -> "int | _Recipe | None":
        """A replacement with fewer gates. Or else one with as many, which may open the way for another gate's."""
        care, barred = self._care(node, order[order.index(node) + 1 :], tables)
        freed, on = self._freed(node, uses), tables[2 * node] & care
        barred.update(freed)
        usable = {literal: table for literal, table in tables.items() if literal >> 1 not in barred}
        if (equal := next((literal for literal, table in usable.items() if table & care == on), None)) is not None:
            return equal
        for gates in range(1, min(len(freed), 2) + 1):
            own = set(self.gates[node][1:])
            found = [each for each in islice(_recipes(on, care ^ on, usable, gates), 8) if {each.a, each.b} != own]
            if found:
                return rng.choice(found)
        return None

    def shrink(self, passes: int) -> None:
        rng = random.Random(0)
        for _ in range(passes):
            is_stale = True
            for node in self.order():
                if is_stale:
                    order, tables, is_stale = self.order(), self.tables(), False
                    self.gates = {each: self.gates[each] for each in order}
                    operands = (literal for gate in self.gates.values() for literal in gate[1:])
                    uses = Counter(literal >> 1 for literal in (*operands, *self.outputs))
                if node in self.gates and (better := self._better(node, order, tables, uses, rng)) is not None:
                    self._replace(node, self._built(better))
                    is_stale = True
