"""Orderly generation: the lexicographically least pattern of every orbit, each once, without storing any.

Every prefix of a least pattern is itself least, so a depth-first search may prune at any other prefix. A pattern
that starts (p0, p1) is least only if no pair of its bits has an image before (p0, p1); that is tabulated for each
bit. Then only the elements that map one of its pairs exactly onto (p0, p1) can still give a smaller or equal image,
and those few are tried. The ones that give an equal image are the pattern's stabiliser.
"""

from typing import NamedTuple

import numpy as np

from verifier._jit import ONE, helper, jit, signed
from verifier._types import Array
from verifier.enumeration.action import moved

# Slots of `Search.cursor`.
DEPTH, BASE, STAMP, END = range(4)


class Tables(NamedTuple):
    """The fields of the group's `Action`, and the sets that patterns must lie inside (no rows for any pattern)."""

    image: Array
    preimage: Array
    order: int
    least: Array
    to_least_start: Array
    to_least: Array
    sets: Array  # [set, word]


class Search(NamedTuple):
    """The search's state, so that it can pause between batches. Rows are indexed by the prefix's length."""

    cursor: Array
    prefix: Array
    # The bits that can follow a prefix at all, and for each the stabiliser's order, or 0 if it is not least.
    allowed: Array
    fixing: Array
    allowed_count: Array
    position: Array
    # The elements that map a pair within the prefix onto (p0, p1).
    tied: Array
    tied_count: Array
    # For each bit, the (other bit, element) pairs that map onto (p0, p1).
    tie_start: Array
    ties: Array
    # A cache of the bits that may share a pattern with a given bit, and whose row each slot holds.
    compatible: Array
    compatible_key: Array
    # The sets that hold a prefix, and their union.
    holders: Array
    holder_count: Array
    union: Array
    # Scratch: where each bit stands in `allowed`, and a sorted image.
    place: Array
    scratch: Array


@helper
def _compare(image: Array, element: int, prefix: Array, size: int, scratch: Array) -> int:
    """The first position where the pattern and its image differ: negative if the image is less, 0 if nowhere."""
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
def _try(image: Array, element: int, prefix: Array, size: int, scratch: Array, fixing: int) -> int:
    """The stabiliser's order so far, after one more element that maps a pair onto (p0, p1)."""
    # The third bit nearly always decides, and needs no sorting.
    third = np.uint32(0xFFFFFFFF)
    for position in range(size):
        third = min(third, np.uint32(moved(image, prefix[position], element) - prefix[1] - 1))
    own = np.uint32(prefix[2] - prefix[1] - 1)
    if third != own:
        return fixing if third > own else 0
    order = _compare(image, element, prefix, size, scratch)
    return 0 if order < 0 or fixing == 0 else fixing + (order == 0)


@helper
def _start_pair(tables: Tables, search: Search) -> None:
    p0, p1, start = search.prefix[0], search.prefix[1], search.tie_start
    start[:] = 0
    for element in range(1, tables.order):
        start[moved(tables.preimage, p0, element) + 2] += 1
        start[moved(tables.preimage, p1, element) + 2] += 1
    for bit in range(2, len(start)):
        start[bit] += start[bit - 1]
    for element in range(1, tables.order):
        first, second = moved(tables.preimage, p0, element), moved(tables.preimage, p1, element)
        for own, other in ((first, second), (second, first)):
            search.ties[start[own + 1], 0] = other
            search.ties[start[own + 1], 1] = element
            start[own + 1] += 1
    search.cursor[STAMP] += len(tables.least)


@helper
def _keep_compatible(tables: Tables, search: Search, bit: int, source: Array, target: Array) -> int:
    """Copy the bits of `source` whose pair with `bit` has no image before (p0, p1)."""
    slot = bit & (len(search.compatible) - 1)
    compatible = search.compatible[slot]
    if search.compatible_key[slot] != search.cursor[STAMP] + bit:
        search.compatible_key[slot] = search.cursor[STAMP] + bit
        compatible[:] = 1
        p0, p1 = search.prefix[0], search.prefix[1]
        for element in range(tables.order):
            target_bit = moved(tables.image, bit, element)
            if target_bit == p0:
                for between in range(p0 + 1, p1):
                    compatible[moved(tables.preimage, between, element)] = 0
            elif target_bit < p1:
                compatible[moved(tables.preimage, p0, element)] = 0
    count = 0
    for position in range(len(source)):
        other = source[position]
        target[np.uint64(count)] = other
        count += compatible[np.uint64(other)]
    return count


@helper
def _keep_inside(sets: Array, search: Search, depth: int, allowed: Array) -> int:
    """Keep the bits that some set holds together with the prefix."""
    holders, union, held = search.holders[depth], search.union, 0
    union[:] = 0
    for position in range(search.holder_count[depth - 1] if depth else len(sets)):
        holder = search.holders[depth - 1, position] if depth else position
        newest = search.prefix[max(depth - 1, 0)]
        if depth == 0 or sets[holder, newest >> 6] >> np.uint64(newest & 63) & ONE:
            holders[held] = holder
            held += 1
            for word in range(len(union)):
                union[word] |= sets[holder, word]
    search.holder_count[depth] = held
    count = 0
    for position in range(len(allowed)):
        bit = allowed[position]
        allowed[count] = bit
        count += signed(union[bit >> 6] >> np.uint64(bit & 63) & ONE)
    return count


@helper
def _rate_first_bits(tables: Tables, p0: int, allowed: Array, fixing: Array) -> None:
    """Stabilisers of single bits (p0 is -1), or of pairs with p0."""
    start, least = tables.to_least_start, tables.least
    for position in range(len(allowed)):
        bit = allowed[position]
        if p0 < 0:
            fixing[position] = start[bit + 1] - start[bit] if least[bit] == bit else 0
            continue
        equal, smaller = 0, False
        for one, other in ((signed(p0), signed(bit)), (signed(bit), signed(p0))):
            if least[one] == p0:
                for entry in range(start[one], start[one + 1]):
                    second = moved(tables.image, other, tables.to_least[entry])
                    equal += second == bit
                    smaller |= second < bit
        fixing[position] = 0 if smaller else equal


@helper
def _rate_later_bits(tables: Tables, search: Search, depth: int, allowed: Array, fixing: Array) -> None:
    image, prefix, scratch, index = tables.image, search.prefix, search.scratch, search.place
    start, ties, newest = search.tie_start, search.ties, prefix[depth - 1]
    tied = search.tied_count[depth - 1] if depth > 2 else 0
    for entry in range(start[newest], start[newest + 1]):
        other = ties[entry, 0]
        inside = False
        for position in range(depth - 1):
            inside |= prefix[position] == other
        search.tied[tied] = ties[entry, 1]
        tied += inside
    search.tied_count[depth] = tied
    for position in range(len(allowed)):
        fixing[position] = 1
        index[np.uint64(allowed[position])] = position

    for entry in range(tied):  # elements that map a pair within the prefix
        element = search.tied[entry]
        differs = _compare(image, element, prefix, depth, scratch)
        for position in range(len(allowed)):
            bit = allowed[position]
            target, bar = moved(image, bit, element), prefix[differs] if differs else bit
            if target == bar:
                prefix[depth] = bit
                fixing[position] = _try(image, element, prefix, depth + 1, scratch, fixing[position])
            fixing[position] *= target >= bar

    for member in range(depth):  # elements that map a pair with the new bit
        for entry in range(start[prefix[member]], start[prefix[member] + 1]):
            bit = ties[np.uint64(entry), 0]
            at = np.uint64(index[np.uint64(bit)])
            if bit > newest and at < np.uint64(len(allowed)) and allowed[at] == bit:
                prefix[depth] = bit
                fixing[at] = _try(image, ties[np.uint64(entry), 1], prefix, depth + 1, scratch, fixing[at])


@helper
def _expand(tables: Tables, search: Search, depth: int) -> None:
    """List the bits that can follow the prefix of length `depth`, and rate each."""
    allowed, prefix, count = search.allowed[depth], search.prefix, 0
    if depth < 2:
        floor = prefix[0] if depth else -1
        for bit in range(floor + 1, len(tables.least)):
            allowed[count] = bit
            count += tables.least[bit] >= floor
    else:
        source = search.allowed[depth - 1, search.position[depth - 1] : search.allowed_count[depth - 1]]
        if depth == 2:
            _start_pair(tables, search)
        for member in range(0 if depth == 2 else depth - 1, depth):
            count = _keep_compatible(tables, search, prefix[member], source, allowed)
            source = allowed[:count]
    if len(tables.sets):
        count = _keep_inside(tables.sets, search, depth, allowed[:count])
    if depth < 2:
        _rate_first_bits(tables, prefix[0] if depth else -1, allowed[:count], search.fixing[depth])
    else:
        _rate_later_bits(tables, search, depth, allowed[:count], search.fixing[depth])
    search.allowed_count[depth], search.position[depth] = count, 0


@jit
def advance(tables: Tables, search: Search, depth: int, weight: int, output: tuple[Array, ...]) -> int:
    """Write the next patterns of `weight` to `output`, as a batch, and return how many; 0 at the end.

    With `depth` at least 0, only expand the prefix of that length. The search stays below the prefix of length
    `cursor[BASE]`, and ends at its child number `cursor[END]`.
    """
    prefixes, owner, last, stabilisers = output
    cursor, prefix = search.cursor, search.prefix
    only_expand = fresh = depth >= 0
    depth = depth if only_expand else cursor[DEPTH]
    written = runs = 0
    while depth >= cursor[BASE] or only_expand:
        if fresh:
            _expand(tables, search, depth)
            if only_expand:
                return 0
            fresh = False
        allowed, fixing, position = search.allowed[depth], search.fixing[depth], search.position[depth]
        end = cursor[END] if depth == cursor[BASE] else search.allowed_count[depth]
        if depth == weight - 1:
            if written + end - position > len(last) or runs == len(prefixes):
                break
            before = written
            for child in range(position, end):
                at = np.uint64(written)
                owner[at], last[at], stabilisers[at] = runs, allowed[np.uint64(child)], fixing[np.uint64(child)]
                written += fixing[np.uint64(child)] > 0
            for member in range(depth):
                prefixes[runs, member] = prefix[member]
            runs += written > before
            depth -= 1
        elif position >= min(end, search.allowed_count[depth] - (weight - 1 - depth)):
            depth -= 1
        else:
            search.position[depth] = position + 1
            if fixing[position]:
                prefix[depth] = allowed[position]
                depth, fresh = depth + 1, True
    cursor[DEPTH] = depth
    return written
