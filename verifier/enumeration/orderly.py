"""Orderly generation: the lexicographically least pattern of every orbit, each once, without storing any.

Every prefix of a least pattern is itself least, so a depth-first search may prune at any other prefix. A pattern
that starts (p0, p1) is least only if no pair of its bits has an image before (p0, p1); that is tabulated for each
bit. Then only the elements that map one of its pairs exactly onto (p0, p1) can still give a smaller or equal image,
and those few are tried. The ones that give an equal image are the pattern's stabiliser.
"""

from typing import NamedTuple

import numpy as np

from verifier.compiling.jit import ONE, ZERO, helper, jit, lesser, signed, trailing_zeros
from verifier.enumeration.action import Action, moved
from verifier.enumeration.triples import WORDS, Triples, rule_out
from verifier.support.types import Array

# Slots of `Search.cursor`.
DEPTH, BASE, STAMP, END = range(4)
# Columns of `Search.rivals`.
_BIT, _ELEMENT, _THIRD = range(3)
_FAR = 0xFFFFFFFF


class Search(NamedTuple):
    """The search's state, so that it can pause between batches. Rows are indexed by the prefix's length."""

    cursor: Array
    prefix: Array
    # The bits that can follow a prefix at all; and by bit, the stabiliser's order, or 0 if the pattern is not least.
    allowed: Array
    fixing: Array
    allowed_count: Array
    position: Array
    # For each bit, the (other bit, element) pairs that map onto (p0, p1).
    tie_start: Array
    ties: Array
    # The elements that map a pair within the prefix onto (p0, p1).
    tied: Array
    tied_count: Array
    # Those that do so with a later bit: that bit, the element, and the `_gap` of the image's third bit.
    # Each length's rows follow those of the length before, up to its entry in `rivals_end`.
    rivals: Array
    rivals_end: Array
    # A cache of the bits that may share a pattern with a given bit, and whose row each slot holds.
    compatible: Array
    compatible_key: Array
    # The sets that patterns must lie inside (no rows for any pattern), those that hold a prefix, and their union.
    sets: Array
    holders: Array
    holder_count: Array
    union: Array
    # A sorted image.
    scratch: Array


@helper
def _gap(prefix: Array, bit: int) -> int:
    """How far a bit lies beyond p1, less one. p0 and p1 themselves come out far beyond every other."""
    return signed(bit - prefix[1] - 1) & _FAR


@helper
def _third(image: Array, element: int, prefix: Array, size: int) -> int:
    """The `_gap` of the third bit of a pattern's image."""
    third = _FAR
    for position in range(size):
        third = lesser(third, _gap(prefix, moved(image, prefix[position], element)))
    return third


@helper
def _compare(image: Array, element: int, prefix: Array, size: int, scratch: Array) -> int:
    """The first position where the pattern and its image differ: negative if the image is less, 0 if nowhere."""
    # The third bit nearly always decides, and needs no sorting.
    lead = _third(image, element, prefix, size) - _gap(prefix, prefix[2])
    if size > 2 and lead:
        return 2 if lead > 0 else -2
    for count in range(size):
        bit = moved(image, prefix[count], element)
        while count > 0 and scratch[count - 1] > bit:
            scratch[count] = scratch[count - 1]
            count -= 1
        scratch[count] = bit
    for position in range(2, size):
        if scratch[position] != prefix[position]:
            return position if scratch[position] > prefix[position] else -position
    return 0


@helper
def _try(image: Array, element: int, prefix: Array, depth: int, bit: int, scratch: Array, fixing: Array) -> None:
    """Rate the prefix followed by `bit` against one more element that maps a pair onto (p0, p1)."""
    prefix[depth] = bit
    order = _compare(image, element, prefix, depth + 1, scratch)
    fixing[bit] = (fixing[bit] + (order == 0)) * (order >= 0 and fixing[bit] > 0)


@helper
def _start_pair(action: Action, p0: int, p1: int, start: Array, ties: Array) -> None:
    start[:] = 0
    for element in range(1, action.order):
        start[moved(action.preimage, p0, element) + 2] += 1
        start[moved(action.preimage, p1, element) + 2] += 1
    for bit in range(2, len(start)):
        start[bit] += start[bit - 1]
    for entry in range(2, 2 * action.order):
        own = moved(action.preimage, p0 if entry & 1 else p1, entry >> 1)
        ties[start[own + 1], _BIT] = moved(action.preimage, p1 if entry & 1 else p0, entry >> 1)
        ties[start[own + 1], _ELEMENT] = entry >> 1
        start[own + 1] += 1


@helper
def _mark_compatible(action: Action, p0: int, p1: int, bit: int, compatible: Array) -> None:
    """The bits whose pair with `bit` has no image before (p0, p1)."""
    compatible[:] = 1
    for element in range(action.order):
        target = moved(action.image, bit, element)
        if target == p0:
            for between in range(p0 + 1, p1):
                compatible[moved(action.preimage, between, element)] = 0
        elif target < p1:
            compatible[moved(action.preimage, p0, element)] = 0


@helper
def _keep_inside(search: Search, depth: int, allowed: Array) -> int:
    """Keep the bits that some set holds together with the prefix."""
    sets, holders, union, held, count = search.sets, search.holders[depth], search.union, 0, 0
    newest = search.prefix[depth - 1] if depth else 0
    union[:] = 0
    for position in range(search.holder_count[depth - 1] if depth else len(sets)):
        holder = search.holders[depth - 1, position] if depth else position
        if depth == 0 or sets[holder, newest >> 6] >> np.uint64(newest & 63) & ONE:
            holders[held] = holder
            held += 1
            for word in range(len(union)):
                union[word] |= sets[holder, word]
    search.holder_count[depth] = held
    for position in range(len(allowed)):
        bit = allowed[count] = allowed[position]
        count += signed(union[bit >> 6] >> np.uint64(bit & 63) & ONE)
    return count


@helper
def _first_bits(action: Action, p0: int, allowed: Array, fixing: Array) -> int:
    """List and rate single bits (p0 is -1), or those that follow p0."""
    start, least, count = action.to_least_start, action.least, 0
    for bit in range(p0 + 1, len(least)):
        allowed[count] = bit
        count += least[bit] >= p0
        equal, smaller = start[bit + 1] - start[bit] if p0 < 0 else 0, p0 < 0 and least[bit] != bit
        for side in range(0 if p0 < 0 else 2):
            one = bit if side else p0
            for entry in range(start[one], start[one + (least[one] == p0)]):
                second = moved(action.image, p0 + bit - one, action.to_least[entry])
                equal += second == bit
                smaller |= second < bit
        fixing[bit] = 0 if smaller else equal
    return count


@helper
def _later_bits(action: Action, search: Search, depth: int, is_listed: bool) -> int:
    """List the bits that can follow a prefix of at least two, and its rivals.

    Most of the time goes to the last bit, and that needs no list of its own. It takes what is left of the list
    before, and the bits that cannot follow are rated 0.
    """
    image, prefix, rivals, ties, start = action.image, search.prefix, search.rivals, search.ties, search.tie_start
    allowed, fixing, newest = search.allowed[depth], search.fixing[depth], prefix[depth - 1]
    source = search.allowed[depth - 1][search.position[depth - 1] : search.allowed_count[depth - 1]]
    tied, end = search.tied_count[depth - 1], search.rivals_end[depth - 1]
    if depth == 2:
        _start_pair(action, prefix[0], prefix[1], start, ties)
        search.cursor[STAMP] += len(action.least)
    for member in range(0 if depth == 2 else depth - 1, depth):
        own, count = prefix[member], 0
        slot = own & (len(search.compatible) - 1)
        compatible = search.compatible[slot]
        if search.compatible_key[slot] != search.cursor[STAMP] + own:
            search.compatible_key[slot] = search.cursor[STAMP] + own
            _mark_compatible(action, prefix[0], prefix[1], own, compatible)
        if is_listed:
            for position in range(len(source)):
                bit = allowed[count] = source[position]
                fixing[bit] = 1
                count += compatible[bit]
            source = allowed[:count]
        else:
            ratings, flags = fixing[newest:], compatible[newest:]
            for position in range(len(ratings)):
                ratings[position] = flags[position]
        first_new = end
        for entry in range(start[own], start[own + 1]):
            bit = rivals[end, _BIT] = ties[entry, _BIT]
            search.tied[tied] = rivals[end, _ELEMENT] = ties[entry, _ELEMENT]
            tied += bit == newest
            end += compatible[bit] & (bit > newest)
        for entry in range(first_new, end):
            rivals[entry, _THIRD] = _third(image, rivals[entry, _ELEMENT], prefix, depth)
        for entry in range(search.rivals_end[depth - 2], search.rivals_end[depth - 1]):
            bit = rivals[end, _BIT] = rivals[entry, _BIT]
            element = search.tied[tied] = rivals[end, _ELEMENT] = rivals[entry, _ELEMENT]
            rivals[end, _THIRD] = lesser(rivals[entry, _THIRD], _gap(prefix, moved(image, newest, element)))
            tied += bit == newest
            end += compatible[bit] & (bit > newest)
    search.tied_count[depth], search.rivals_end[depth] = tied, end
    return len(source)


@helper
def _rate_later_bits(action: Action, search: Search, depth: int, allowed: Array) -> None:
    prefix, rivals, scratch, fixing = search.prefix, search.rivals, search.scratch, search.fixing[depth]
    image, own = action.image, _gap(prefix, prefix[2])
    for entry in range(search.rivals_end[depth - 1], search.rivals_end[depth]):
        bit, third = rivals[entry, _BIT], rivals[entry, _THIRD]
        if third == own or depth == 2:
            _try(image, rivals[entry, _ELEMENT], prefix, depth, bit, scratch, fixing)
        else:
            fixing[bit] *= third > own
    for entry in range(search.tied_count[depth]):
        element = search.tied[entry]
        differs = _compare(image, element, prefix, depth, scratch)
        if differs and prefix[differs] - prefix[1] < len(allowed):  # the same from the other side, which is shorter
            for target in range(prefix[1] + 1, prefix[differs]):
                fixing[moved(action.preimage, target, element)] = 0
            _try(image, element, prefix, depth, moved(action.preimage, prefix[differs], element), scratch, fixing)
            continue
        for position in range(len(allowed)):
            bit = allowed[position]
            target, bar = moved(image, bit, element), prefix[differs] if differs else bit
            if target == bar:
                _try(image, element, prefix, depth, bit, scratch, fixing)
            fixing[bit] *= target >= bar


@helper
def _rate_tie(action: Action, search: Search, depth: int, bit: int) -> int:
    """Rate the prefix followed by `bit` against every element that maps one of its pairs onto (p0, p1)."""
    prefix, fixing, ties = search.prefix, search.fixing[depth], search.ties
    prefix[depth], fixing[bit] = bit, 1
    for first in range(depth):
        for entry in range(search.tie_start[prefix[first]], search.tie_start[prefix[first] + 1]):
            for second in range(first + 1, depth + 1):
                if prefix[second] == ties[entry, _BIT]:
                    _try(action.image, ties[entry, _ELEMENT], prefix, depth, bit, search.scratch, fixing)
    return signed(fixing[bit])


@helper
def _write_by_triples(
    action: Action, search: Search, masks: Array, depth: int, last: Array, stabilisers: Array, written: int
) -> int:
    """Write the last bits that the table of triples has not ruled out. Return how many patterns are then written."""
    after = search.prefix[depth - 1] + 1
    for word in range(after >> 6, (len(action.least) + 63) >> 6):
        left = ~masks[word] & (~ZERO << np.uint64(after & 63) if word == after >> 6 else ~ZERO)
        tied = left & masks[WORDS + word]
        while left:
            last[written], order = 64 * word + trailing_zeros(left), 1
            if tied and tied & left & ~(left - ONE):
                order = _rate_tie(action, search, depth, last[written])
            stabilisers[written] = order
            written += order > 0
            left &= left - ONE
    return written


@jit
def advance(
    action: Action, search: Search, triples: Triples | None, depth: int, weight: int, output: tuple[Array, ...]
) -> int:
    """Write the next patterns of `weight` to `output`, as a batch, and return how many; 0 at the end.

    With `depth` at least 0, only expand the prefix of that length. The search stays below the prefix of length
    `cursor[BASE]`, and ends at its child number `cursor[END]`. `triples` is a table of them, or None.
    """
    prefixes, owner, last, stabilisers = output
    cursor, prefix = search.cursor, search.prefix
    only_expand = depth >= 0
    depth = depth if only_expand else cursor[DEPTH]
    # A full batch ends the walk before the last bits of a prefix are rated.
    fresh = only_expand or depth > cursor[BASE]
    written = runs = 0
    while depth >= cursor[BASE] or only_expand:
        allowed, fixing = search.allowed[depth], search.fixing[depth]
        is_listed = only_expand or depth < weight - 1 or depth < 3 or depth == cursor[BASE] or len(search.sets) > 0
        if not is_listed:
            allowed = search.allowed[depth - 1][search.position[depth - 1] : search.allowed_count[depth - 1]]
        if depth == weight - 1 and not only_expand and (written + len(fixing) > len(last) or runs == len(prefixes)):
            break
        before = written
        if triples is not None:  # noqa: SIM102 (numba drops this branch only if it stands alone)
            if not is_listed and rule_out(action, triples, prefix[:depth]):
                written = _write_by_triples(action, search, triples.masks[depth], depth, last, stabilisers, written)
                search.allowed_count[depth] = search.position[depth] = 0
                fresh = False
        if fresh:
            if depth < 2:
                count = _first_bits(action, prefix[0] if depth else -1, allowed, fixing)
            else:
                count = _later_bits(action, search, depth, is_listed)
            if len(search.sets):
                count = _keep_inside(search, depth, allowed[:count])
            if depth >= 2:
                _rate_later_bits(action, search, depth, allowed[:count])
            search.allowed_count[depth], search.position[depth] = count, 0
            if only_expand:
                return 0
        position, count, fresh = search.position[depth], search.allowed_count[depth], False
        end = cursor[END] if depth == cursor[BASE] else count
        if depth == weight - 1:
            for child in range(position, end):
                bit = last[written] = allowed[child]
                order = stabilisers[written] = fixing[bit]
                written += order > 0
            for child in range(before, written):
                owner[child] = runs
            for member in range(depth):
                prefixes[runs, member] = prefix[member]
            runs += written > before
            depth -= 1
        elif position >= lesser(end, count - (weight - 1 - depth)):
            depth -= 1
        else:
            search.position[depth], prefix[depth] = position + 1, allowed[position]
            fresh = fixing[allowed[position]] > 0
            depth += fresh
    cursor[DEPTH] = depth
    return written
