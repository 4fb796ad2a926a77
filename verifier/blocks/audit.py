"""The checks of a run by blocks, against the plain decoders and on the real design."""

import random
from dataclasses import replace

import numpy as np

from verifier._errors import InternalError
from verifier._types import Array, Bits
from verifier.blocks.cover import hyperplanes, locate
from verifier.blocks.prover import BlockProver, Effort
from verifier.blocks.reference import reference_bound
from verifier.blocks.splitting import Cases
from verifier.decoders.faid import Faid
from verifier.decoders.reference import Iteration, Round, reference_decode
from verifier.enumeration.sampled import random_patterns

_LOCATED = 12
_TRACED = 2


def _home(prover: BlockProver, weight: int, pattern: Bits) -> tuple[Bits, Cases, int]:
    """The image of a pattern that a block owns, that block, and its cover's place in the design."""
    orbits, covers = prover.orbits, prover.covers(weight)
    first = np.searchsorted(orbits.leaders, orbits.action.least[list(pattern)].min())
    place = next((place for place, cover in enumerate(covers) if cover.first <= first < cover.last), None)
    if place is not None:
        geometry = prover.geometry(covers[place])
        number, image = locate(geometry, orbits.action, np.array(pattern, np.int32))
        if 0 <= number < covers[place].blocks:
            block = Cases.of_blocks(*hyperplanes(geometry, number, number + 1), number, len(geometry.roots))
            if set(image.tolist()) <= set(block.bits.tolist()):
                return tuple(image.tolist()), block, place
    raise InternalError(f"the pattern {pattern} lies in no block of the design")


def check_bound(prover: BlockProver, block: Bits, subsets: list[Bits]) -> None:
    """The plain bound clears the block as the kernel did, and the real messages on subsets are never below it."""
    code, decoder, patience = prover.job.code, prover.job.decoder, prover.tuning.patience
    if isinstance(decoder, Faid):  # the subsets are heavier than any pattern, so later stages might run
        decoder = replace(decoder, stages=decoder.stages[:1])
    verdicts, trace = prover.bound.clear([block], patience), reference_bound(code, decoder, block, patience)
    if not verdicts.cleared[0]:
        return
    if (trace.cleared, trace.iterations) != (True, verdicts.iterations[0]):
        raise InternalError(f"the bound's kernel cleared a block of {len(block)} bits, and its plain form disagrees")
    for subset in subsets:
        since_reset: list[Iteration] = []

        def compare(step: Iteration | Round, since_reset: list[Iteration] = since_reset) -> None:
            if isinstance(step, Round):
                since_reset.clear()
                return
            bounds = trace.to_bits.get(step.phase, [])[len(since_reset) :]
            if bounds and (step.to_bits < bounds[0]).any():
                raise InternalError("a message of the reference decoder is below the bound's")
            since_reset.append(step)

        if reference_decode(code, decoder, subset, observe=compare).outcome != "corrected":
            raise InternalError(f"the reference decoder fails on {len(subset)} bits of a block that was cleared")


def audit(prover: BlockProver, weight: int) -> int:
    """Follow seeded random patterns of a weight to their blocks, and return how many the reference decoder repeated."""
    code, decoder, rng = prover.job.code, prover.job.decoder, random.Random(weight)
    patterns = random_patterns(code.sent, weight, 1, _LOCATED).tolist()

    def numbered(places: Bits | Array) -> Bits:
        return tuple(code.numbered(np.array(places)).tolist())

    homes = [_home(prover, weight, tuple(pattern)) for pattern in patterns]
    for pattern, block, place in homes:
        # The real decoder must get a pattern that fails.
        if reference_decode(code, decoder, numbered(pattern)).outcome != "corrected":
            geometry = prover.geometry(prover.covers(weight)[place])
            batches = prover.owned(prover.settle([block], weight, Effort()), geometry, weight)
            reached = (least for batch in batches for least in batch.rows)
            if not any(
                set(locate(geometry, prover.orbits.action, least)[1].tolist()) == set(pattern) for least in reached
            ):
                raise InternalError(
                    f"the reference decoder fails on the pattern {numbered(pattern)}, which a block cleared"
                )
    traced = homes[: _TRACED * (weight == prover.job.weight)]
    for pattern, block, _ in traced:
        bits = numbered(block.bits)
        check_bound(prover, bits, [numbered(pattern), tuple(rng.sample(bits, len(bits) // 2)), bits])
    return len(homes)
