"""Finding the cut of a run by blocks that release 0.2 began. Its files hold only a hash of the cut.

That release's choice could depend on the processor, so running its pilot again would not do. The choices were few
enough to try them all against the hash. The constants here are that release's, and must never change.
"""

import hashlib
from collections.abc import Iterator, Sequence
from itertools import chain, islice, product

from verifier.blocks.plan import BlockPlan
from verifier.engine.stored_cuts import StoredCut
from verifier.engine.timing import nominal_picoseconds
from verifier.support.types import Document

_ITERATION_LIMITS = range(7, 41, 3)
_UNIT_PICOSECONDS = 4 * 10**11
_LEAST_UNITS = (2048, 8192)
# A block's cost was counted in hundredths of an iteration.
_COSTS = range(100, 100_000)
_NEAR_SIZES, _NEAR_UNITS = 24, 400
# This many hashes take a few seconds.
_MOST_TRIES = 3_000_000


def _unit_sizes(plan: BlockPlan) -> list[int]:
    """All that the release could choose, nearest to today's choice first."""
    an_iteration = nominal_picoseconds(plan.job, 1)
    sizes = {max(_UNIT_PICOSECONDS // (cost * an_iteration // 400 + 1), min(_LEAST_UNITS)) for cost in _COSTS}
    return sorted({*sizes, *_LEAST_UNITS}, key=lambda size: abs(size - plan.unit_blocks))


def _candidates(plan: BlockPlan, stored: StoredCut) -> Iterator[tuple[int, int, int]]:
    """The block size, the blocks of a unit and the iteration limit, likeliest first."""
    units = _unit_sizes(plan)
    if stored.block_size:
        return product([stored.block_size], units, _ITERATION_LIMITS)
    # Its pilot went up from two fifths of the breaking size, by a tenth at a time.
    ladder = [max(plan.trial.breaking_size * 2 // 5, 2)]
    while ladder[-1] < 2 * plan.trial.breaking_size:
        ladder.append(max(int(ladder[-1] * 1.1), ladder[-1] + 1))
    sizes = sorted(
        range(2, max(plan.job.code.sent, 3 * plan.job.weight) + 4),
        key=lambda size: (size not in ladder, abs(size - plan.trial.tuning.size)),
    )
    return chain(
        product(sizes[:_NEAR_SIZES], units[:_NEAR_UNITS], _ITERATION_LIMITS),
        # A journal that got as far as the long units shows their size.
        product(sizes[: len(sizes) // 4 + _NEAR_SIZES], stored.unit_sizes, _ITERATION_LIMITS),
        product(sizes, units, _ITERATION_LIMITS),
    )


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def recover_cut(plan: BlockPlan, stored: StoredCut, indices: Sequence[int]) -> Document | None:
    """The cut behind a stored key, if it is one of this job. A journal's shard has one of these `indices`."""
    shards = plan.shard[1]
    for size, unit, limit in islice(_candidates(plan, stored), _MOST_TRIES // len(indices)):
        key = _sha256(f'["{plan.job.key}","blocks",1,[{size},{limit}],{unit},{shards}]')
        if stored.is_journal:
            found = any(_sha256(f'["{key}",[{index},{shards}]]') == stored.key for index in indices)
        else:
            found = key == stored.key
        if found:
            return {**plan.identity, "block_size": size, "iteration_limit": limit, "unit_blocks": unit}
    return None
