"""A pass that covers a loop's gates with instructions of three inputs, which AVX-512 has for any function.

LLVM joins only two gates at a time, and only if nothing else uses the inner one. So it takes four instructions for a
full adder, where two will do. This is the usual mapping for FPGAs: each gate is computed from a *cut*, a set of at
most three earlier values, and the cuts are chosen so that few gates need an instruction of their own.
"""

from collections import Counter
from operator import and_, or_, xor

from verifier.kernels.tracing.instructions import Body, Instruction, Kind, Loop, Value

_OPERATIONS = {"and": and_, "or": or_, "xor": xor, "not": xor}
# The truth tables of the instruction's three inputs, and of all ones.
_INPUTS, _ONES = (0xF0, 0xCC, 0xAA), 0xFF
_MOST_CUTS, _REFINEMENTS = 8, 2

Cut = tuple[Value, ...]


def _cuts(gates: dict[Value, Instruction], uses: Counter[Value]) -> dict[Value, list[Cut]]:
    """For each gate its cuts, the most promising first. A value's cost is shared among its uses."""
    cuts: dict[Value, list[Cut]] = {}
    shares: dict[Value, float] = {}

    def cost(cut: Cut) -> tuple[float, Cut]:
        return sum(shares.get(value, 0) for value in cut), cut

    for value, gate in gates.items():
        merged: set[Cut] = {()}
        for operand in gate.operands:
            merged = {tuple(sorted({*a, *b})) for a in merged for b in [(operand,), *cuts.get(operand, ())]}
        cuts[value] = sorted((cut for cut in merged if len(cut) <= len(_INPUTS)), key=cost)[:_MOST_CUTS]
        shares[value] = (1 + cost(cuts[value][0])[0]) / max(uses[value], 1)
    return cuts


def _cover(gates: dict[Value, Instruction], outputs: list[Value]) -> dict[Value, Cut]:
    """The gates that get an instruction, each with its cut."""
    cuts = _cuts(gates, Counter([*outputs, *(operand for gate in gates.values() for operand in gate.operands)]))
    best, needed = {value: each[0] for value, each in cuts.items()}, Counter[Value]()

    def count(cut: Cut, change: int) -> int:
        """Add or take away a use of these values. Return how many instructions thereby become needed, or needless."""
        pending, changed = list(cut), 0
        while pending:
            value = pending.pop()
            needed[value] += change
            if value in gates and needed[value] == (change > 0):
                pending += best[value]
                changed += 1
        return changed

    def price(cut: Cut) -> int:
        count(cut, 1)
        return count(cut, -1)

    count(tuple(outputs), 1)
    for _ in range(_REFINEMENTS):
        for value in gates:
            count(best[value] if needed[value] else (), -1)
            best[value] = min(cuts[value], key=price)
            count(best[value] if needed[value] else (), 1)
    return {value: cut for value, cut in best.items() if needed[value]}


def _truth_table(gates: dict[Value, Instruction], value: Value, known: dict[Value, int]) -> int:
    if value not in known:
        a, b, *_ = *(_truth_table(gates, operand, known) for operand in gates[value].operands), _ONES
        known[value] = _OPERATIONS[gates[value].operation](a, b)
    return known[value]


def with_ternary_logic(loop: Loop) -> Loop:
    """The same function. A gate's instruction stands where the gate stood. It takes vectors of 4 or 8 words."""
    gates = {
        value: each for value, each in enumerate(loop.instructions) if each.is_gate() and each.kind.count in (4, 8)
    }
    others = (each for value, each in enumerate(loop.instructions) if value not in gates)
    cover = _cover(gates, [operand for each in others for operand in each.operands if operand in gates])
    body, values = Body(), dict[Value, Value]()
    for value, instruction in enumerate(loop.instructions):
        if value not in gates or cover.get(value) == tuple(sorted(instruction.operands)):
            values[value] = body.copy(instruction, values)
        elif cut := cover.get(value):
            table = body.constant(Kind("i32", 0), _truth_table(gates, value, dict(zip(cut, _INPUTS, strict=False))))
            inputs = [values[operand] for operand in (*cut, cut[0], cut[0])[: len(_INPUTS)]]
            function = f"x86.avx512.pternlog.q.{64 * instruction.kind.count}"
            values[value] = body.call(function, instruction.kind, *inputs, table)
    return body.loop(loop.columns)
