"""What becomes of a set that the bound does not clear.

A *case* stands for the patterns that hold all its `forced` first bits, take the rest from its other bits, and meet
its conditions. A case that is not cleared is replaced by cases that share no pattern and together have them all.

- If it fails for its density, its free bits are dealt into one part more than a pattern has bits to spend. A pattern
  misses some part; there is a case for each first part missed, with the condition that the earlier parts are met.
- If it fails for a few bits, a search by halving finds such a *core*. There is a case for each first bit of the core
  that a pattern lacks. The patterns that hold the whole core go to the real decoder.
- A small set may have only cores that are too large for a pattern, and too few bits to deal. Its most suspect bits
  then stand in for a core.
"""

from typing import NamedTuple

import numpy as np

from verifier.blocks.bound_driver import MAY_BE_WRONG
from verifier.compiling.jit import helper, jit, lesser
from verifier.support.types import Array, Bits

# The columns of `Cases.facts`.
# BLOCK: its block's number. FORCED: how many bits every pattern holds. REQUIRED: a flag for each condition.
# CONDITIONS: the flags used so far. TESTED: how many of its first bits the bound gets; 0 for the real decoder.
# While it looks for a core: the first CORE bits are in it, the first FAILS fail, and the core with the first CLEARS is
# cleared. Otherwise CORE is -1.
BLOCK, FORCED, REQUIRED, CONDITIONS, TESTED, CORE, FAILS, CLEARS = range(8)
_FACTS = 8
_MOST_CONDITIONS = 31
# A case with no more patterns than this is not worth a test.
_FEW_PATTERNS = 3
# Up to so many times the weight, a set fails more often by the chance of its density than for a core.
_SMALL_SET = 30


class Cases(NamedTuple):
    starts: Array
    bits: Array
    # For each bit, the conditions that it meets.
    meets: Array
    facts: Array

    @classmethod
    def of_blocks(cls, starts: Array, bits: Array, first: int, roots: int) -> "Cases":
        """A pattern must hold one of the roots, which come first in each block."""
        facts, meets = np.zeros((len(starts) - 1, _FACTS), np.int64), np.zeros(len(bits), np.int32)
        facts[:, BLOCK] = first + np.arange(len(facts))
        facts[:, TESTED] = np.diff(starts)
        facts[:, CORE] = -1
        # A single root is forced. Among several, holding one is the first condition.
        facts[:, FORCED] = roots == 1
        facts[:, REQUIRED] = roots > 1
        facts[:, CONDITIONS] = 1
        meets[starts[:-1, None] + np.arange(roots)] = 1
        return cls(starts, bits, meets, facts)

    @classmethod
    def joined(cls, parts: list["Cases"]) -> "Cases":
        starts = np.concatenate([[0], *(np.diff(part.starts) for part in parts)]).cumsum()
        _, bits, meets, facts = zip(*parts, strict=True)
        return cls(starts, np.concatenate(bits), np.concatenate(meets), np.concatenate(facts))

    @property
    def total(self) -> int:
        return len(self.facts)

    def bits_of(self, case: int) -> Bits:
        return tuple(self.bits[self.starts[case] : self.starts[case + 1]].tolist())

    def holds(self, case: int, pattern: frozenset[int]) -> bool:
        """Whether a case stands for a pattern."""
        bits, facts = self.bits_of(case), self.facts[case]
        if not pattern.issubset(bits) or not pattern.issuperset(bits[: facts[FORCED]]):
            return False
        met = 0
        for bit in pattern:
            met |= int(self.meets[self.starts[case] + bits.index(bit)])
        return not facts[REQUIRED] & ~met

    def in_parts(self, size: int) -> list["Cases"]:
        return [self.part(start, start + size) for start in range(0, self.total, size)]

    def part(self, start: int, stop: int) -> "Cases":
        starts = self.starts[start : stop + 1]
        return Cases(
            starts - starts[0],
            self.bits[starts[0] : starts[-1]],
            self.meets[starts[0] : starts[-1]],
            self.facts[start:stop],
        )


@helper
def patterns_in(free: int, budget: int) -> float:
    ways = 1.0
    for taken in range(budget):
        ways *= (free - lesser(taken, free)) / (taken + 1)
    return ways


@helper
def _close(into: Cases, written: Array, size: int, forced: int, weight: int) -> None:
    """Keep the case that has just been written, unless it has no pattern."""
    case, start, met = written[0], into.starts[written[0]], 0
    for entry in range(start, start + size):
        met |= into.meets[entry]
    if size >= weight and not into.facts[case, REQUIRED] & ~met:
        into.facts[case, FORCED] = forced
        if into.facts[case, CORE] < 0 and into.facts[case, TESTED]:
            into.facts[case, TESTED] = size if patterns_in(size - forced, weight - forced) > _FEW_PATTERNS else 0
        into.starts[case + 1] = start + size
        written[0] += 1


@helper
def _copy(bits: Array, meets: Array, facts: Array, without: int, into: Cases, written: Array) -> int:
    start, size = into.starts[written[0]], 0
    for column in range(_FACTS):
        into.facts[written[0], column] = facts[column]
    for position in range(len(bits)):
        if position != without:
            into.bits[start + size], into.meets[start + size] = bits[position], meets[position]
            size += 1
    return size


@helper
def _deal(bits: Array, meets: Array, facts: Array, weight: int, into: Cases, written: Array) -> None:
    forced, parts, flags = facts[FORCED], weight - facts[FORCED] + 1, facts[CONDITIONS]
    facts[CORE] = -1
    for missed in range(parts):
        _copy(bits[:0], meets, facts, -1, into, written)
        start, size, turn = into.starts[written[0]], 0, 0
        for position in range(len(bits)):
            part = parts  # a forced bit is in no part
            if position >= forced:
                # Dealing back and forth gives the parts about equal shares of suspicion.
                part = lesser(turn, 2 * parts - 1 - turn)
                turn = turn + 1 if turn + 1 < 2 * parts else 0
            if part != missed:
                into.bits[start + size] = bits[position]
                into.meets[start + size] = meets[position] | (1 << flags + part if part < missed else 0)
                size += 1
        into.facts[written[0], REQUIRED] |= (1 << missed) - 1 << flags
        into.facts[written[0], CONDITIONS] = flags + missed
        _close(into, written, size, forced, weight)


@helper
def _branch(bits: Array, meets: Array, facts: Array, core: int, weight: int, into: Cases, written: Array) -> None:
    """Split by the first of the first `core` bits that a pattern lacks. That holds for any bits, and suits a core."""
    facts[CORE], facts[TESTED] = -1, 1
    for lacking in range(facts[FORCED], core):
        _close(into, written, _copy(bits, meets, facts, lacking, into, written), lacking, weight)
    facts[TESTED] = 0
    _close(into, written, _copy(bits, meets, facts, -1, into, written), core, weight)


@helper
def _seek_core(bits: Array, meets: Array, facts: Array, guess: int, weight: int, into: Cases, written: Array) -> None:
    if facts[FAILS] == facts[CLEARS] + 1 > facts[CORE]:  # without the last of these bits, the set is cleared
        for position in range(facts[FAILS] - 1, facts[CORE], -1):
            bits[position], bits[position - 1] = bits[position - 1], bits[position]
            meets[position], meets[position - 1] = meets[position - 1], meets[position]
        facts[CORE] += 1
        facts[CLEARS] = facts[CORE] - 1
    core, fails, clears = facts[CORE], facts[FAILS], facts[CLEARS]
    # Patterns that hold all but one bit of the weight are few enough to decode, whether the core is whole or not.
    if fails == core or weight - 1 <= fails <= weight or core >= weight:
        _branch(bits, meets, facts, lesser(fails, weight), weight, into, written)
        return
    # Cores lie among the first, most suspect bits, so grow a cleared start before halving.
    tested = guess
    if not clears < guess < fails:
        halfway, grown = (clears + fails + 1) // 2, max(3 * clears - 2 * core + 3, core)
        tested = min(halfway, grown, fails - 1)
    facts[TESTED] = max(tested, 1)
    _close(into, written, _copy(bits, meets, facts, -1, into, written), facts[FORCED], weight)


@helper
def _suspects_first(bits: Array, meets: Array, suspicion: Array, forced: int) -> int:
    """Order the free bits by suspicion, and return where those that may be wrong end."""
    wrong = forced
    for position in range(forced, len(bits)):
        bit, met, rank = bits[position], meets[position], suspicion[position]
        wrong += rank >= MAY_BE_WRONG
        while position > forced and suspicion[position - 1] < rank:
            bits[position], meets[position] = bits[position - 1], meets[position - 1]
            suspicion[position] = suspicion[position - 1]
            position -= 1
        bits[position], meets[position], suspicion[position] = bit, met, rank
    return wrong


def split(cases: Cases, cleared: Array, suspicion: Array, weight: int, usual_size: int) -> Cases:
    """The cases that replace those just tested. On a long code, a set within `usual_size` is seldom too dense."""
    open_cases = np.flatnonzero(~cleared | (cases.facts[:, CORE] >= 0))
    entries = (cases.starts[open_cases + 1] - cases.starts[open_cases]).sum() * (weight + 1)
    count = len(open_cases) * (weight + 1)
    into = Cases(
        np.zeros(count + 1, np.int64),
        np.empty(entries, np.int32),
        np.empty(entries, np.int32),
        np.empty((count, _FACTS), np.int64),
    )
    written = np.zeros(1, np.int64)  # the number of cases written
    _split(cases, open_cases, cleared, suspicion, into, written, weight, usual_size)
    return Cases._make(array.copy() for array in into.part(0, written[0]))


@jit
def _split(
    cases: Cases,
    open_cases: Array,
    cleared: Array,
    suspicion: Array,
    into: Cases,
    written: Array,
    weight: int,
    usual_size: int,
) -> None:
    for index in range(len(open_cases)):
        case = open_cases[index]
        start, stop, facts = cases.starts[case], cases.starts[case + 1], cases.facts[case]
        bits, meets, forced = cases.bits[start:stop], cases.meets[start:stop], facts[FORCED]
        if len(bits) < weight:
            continue
        # Dealing costs a few tests, and seeking a core many. But dealing multiplies a core that it does not break.
        is_small, is_fresh = len(bits) < _SMALL_SET * weight, facts[CONDITIONS] == 1 and not facts[REQUIRED] >> 1
        may_deal = len(bits) > weight + 2 and facts[CONDITIONS] + weight <= _MOST_CONDITIONS
        guess = -1
        if facts[CORE] >= 0:
            guessed_wrong = cleared[case] and facts[CORE] == forced and facts[FAILS] == len(bits)
            facts[CLEARS if cleared[case] else FAILS] = facts[TESTED]
            is_dense = guessed_wrong and is_small
        else:
            guess = _suspects_first(bits, meets, suspicion[start:stop], forced)
            facts[CORE], facts[FAILS], facts[CLEARS] = forced, len(bits), max(forced - 1, 0)
            is_dense = guess > weight and (is_small or is_fresh or len(bits) > usual_size)
        if is_dense and may_deal:
            _deal(bits, meets, facts, weight, into, written)
        elif is_small and facts[CLEARS] >= max(weight - 1, forced + 1):
            # The core is too large for a pattern to hold, so finding all of it would take many rounds for nothing.
            _branch(bits, meets, facts, weight, weight, into, written)
        else:
            _seek_core(bits, meets, facts, guess, weight, into, written)
