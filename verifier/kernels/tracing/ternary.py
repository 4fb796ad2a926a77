"""Covering a loop's Boolean gates with instructions of three inputs, which AVX-512 has for any function.

LLVM joins only two gates at a time, and only if nothing else uses the inner one. So it takes four instructions for a
full adder, where two will do. This is the usual mapping for FPGAs: each gate is computed from a *cut*, a set of at
most three earlier values, and the cuts are chosen so that few gates need an instruction of their own.
"""

import re
from collections import Counter
from operator import and_, or_, xor
from typing import NamedTuple

from verifier.kernels.tracing.body import GATE, NAME

_OPERATIONS = {"and": and_, "or": or_, "xor": xor}
# The truth tables of the instruction's three inputs, and of all ones.
_INPUTS, _ONES = (0xF0, 0xCC, 0xAA), 0xFF
_MOST_CUTS, _REFINEMENTS = 8, 2

Cut = tuple[str, ...]


class _Gate(NamedTuple):
    operation: str
    words: int
    # A negation has one.
    operands: Cut


def _cuts(gates: dict[str, _Gate], uses: Counter[str]) -> dict[str, list[Cut]]:
    """For each gate its cuts, the most promising first. A value's cost is shared among its uses."""
    cuts: dict[str, list[Cut]] = {}
    shares: dict[str, float] = {}

    def cost(cut: Cut) -> tuple[float, Cut]:
        return sum(shares.get(name, 0) for name in cut), cut

    for name, gate in gates.items():
        merged: set[Cut] = {()}
        for operand in gate.operands:
            merged = {tuple(sorted({*a, *b})) for a in merged for b in [(operand,), *cuts.get(operand, ())]}
        cuts[name] = sorted((cut for cut in merged if len(cut) <= len(_INPUTS)), key=cost)[:_MOST_CUTS]
        shares[name] = (1 + cost(cuts[name][0])[0]) / max(uses[name], 1)
    return cuts


def _cover(gates: dict[str, _Gate], outputs: list[str]) -> dict[str, Cut]:
    """The gates that get an instruction, each with its cut."""
    cuts = _cuts(gates, Counter([*outputs, *(operand for gate in gates.values() for operand in gate.operands)]))
    best, needed = {name: each[0] for name, each in cuts.items()}, Counter[str]()

    def count(cut: Cut, change: int) -> int:
        """Add or take away a use of these values. Return how many instructions thereby become needed, or needless."""
        pending, changed = list(cut), 0
        while pending:
            name = pending.pop()
            needed[name] += change
            if name in gates and needed[name] == (change > 0):
                pending += best[name]
                changed += 1
        return changed

    def price(cut: Cut) -> int:
        count(cut, 1)
        return count(cut, -1)

    count(tuple(outputs), 1)
    for _ in range(_REFINEMENTS):
        for name in gates:
            count(best[name] if needed[name] else (), -1)
            best[name] = min(cuts[name], key=price)
            count(best[name] if needed[name] else (), 1)
    return {name: cut for name, cut in best.items() if needed[name]}


def _truth_table(gates: dict[str, _Gate], name: str, known: dict[str, int]) -> int:
    if name not in known:
        a, b, *_ = *(_truth_table(gates, operand, known) for operand in gates[name].operands), _ONES
        known[name] = _OPERATIONS[gates[name].operation](a, b)
    return known[name]


def _as_gate(line: str) -> re.Match[str] | None:
    """The instruction takes vectors of 4 or 8 words."""
    match = GATE.fullmatch(line)
    return match if match and match[3] in ("4", "8") else None


def with_ternary_logic(source: str) -> str:
    """The same function. A gate's instruction stands where the gate stood."""
    lines = [(line, _as_gate(line)) for line in source.split("\n")]
    gates = {
        match[1]: _Gate(match[2], int(match[3]), tuple(name for name in match.group(4, 5) if name[0] == "%"))
        for _, match in lines
        if match
    }
    cover = _cover(gates, [name for line, match in lines if not match for name in NAME.findall(line) if name in gates])
    written, declared = [], set()
    for line, match in lines:
        if not match or cover.get(match[1]) == tuple(sorted(gates[match[1]].operands)):
            written.append(line)
        elif cut := cover.get(name := match[1]):
            kind, function = f"<{gates[name].words} x i64>", f"@llvm.x86.avx512.pternlog.q.{64 * gates[name].words}"
            table = _truth_table(gates, name, dict(zip(cut, _INPUTS, strict=False)))
            operands = ", ".join(f"{kind} {operand}" for operand in (*cut, cut[0], cut[0])[: len(_INPUTS)])
            written.append(f"{name} = call {kind} {function}({operands}, i32 {table})")
            declared.add(f"declare {kind} {function}({kind}, {kind}, {kind}, i32)")
    return "\n".join([*written, *sorted(declared)])
