"""Checks of a run by blocks against the plain decoders: seeded patterns are followed through the real work.

A followed pattern must end in exactly one case. If that case was cleared, the plain bound decoder must clear it too.
Otherwise the pattern must reach the real decoder, and the tally if it fails.
"""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from verifier.blocks.bound_choice import plain_intervals
from verifier.blocks.cover import Cover, Geometry, hyperplanes, locate, ownership, plain_members
from verifier.blocks.reference import reference_bound
from verifier.blocks.settler import Round, Settler
from verifier.blocks.splitting import BLOCK, TESTED, Cases
from verifier.decoders.budget import affordable_decodings
from verifier.decoders.datapath.interval_circuits import IntervalCircuits
from verifier.decoders.faid import Faid
from verifier.decoders.reference import Iteration, reference_decode
from verifier.engine.probes import standing_for_all
from verifier.engine.tally import Tally
from verifier.enumeration.sampled import random_patterns
from verifier.enumeration.testing import clustered, scattered
from verifier.graph.codewords import bits_of, some_in_hex
from verifier.kernels.batch import Batch
from verifier.kernels.interval_checks import Word, check_containment, check_decisions, checked_iterations
from verifier.support.errors import InternalError
from verifier.support.threads import side_by_side
from verifier.support.types import Array, Bits

_LOCATED = 12
# A unit follows fewer random patterns on a long code, where the plain decoders are slow.
_FOLLOWED_EDGES, _LEAST_FOLLOWED, _MOST_FOLLOWED = 100_000, 1, 8
# A block owns most of its patterns, but under symmetry only about one image in as many as the pattern has bits.
_DRAWS = 16


def _numbered(settler: Settler, places: Iterable[int]) -> Bits:
    return tuple(settler.job.code.numbered(np.array(list(places), np.int32)).tolist())


@dataclass
class _Trail:
    """A followed pattern, by its places among the transmitted bits, and what became of it."""

    block: int
    places: frozenset[int]
    # The least pattern of its orbit, if the block owns it. Only then is it due at the real decoder.
    least: Bits | None
    cleared_in: list[Bits] = field(default_factory=list)
    handed_over: int = 0
    decoded: int = 0


class Audit:
    """Follows patterns through one range of blocks. `cutoff` is that of the bound kernel."""

    def __init__(self, settler: Settler, geometry: Geometry, weight: int, cutoff: int | None = None) -> None:
        self.settler, self.geometry, self.weight, self.cutoff = settler, geometry, weight, cutoff
        self._trails: list[_Trail] = []
        self._rounds = 0
        # The cleared set that took the bound longest. If any is cleared falsely, it is likely to be this one.
        self._slowest: tuple[int, Bits] = (-1, ())

    def _trail(self, block: int, places: Iterable[int]) -> _Trail:
        bits = np.array(list(places), np.int32)
        owning, least = ownership(self.geometry, self.settler.orbits.action, bits)
        return _Trail(block, frozenset(bits.tolist()), tuple(least.tolist()) if owning == block else None)

    def follow(self, block: int, places: Iterable[int]) -> None:
        self._trails.append(self._trail(block, places))

    def follow_random(self, start: int, stop: int) -> None:
        """Follow seeded patterns of these blocks. Their bits come from the cover's formula, not from the unit."""
        rng, roots = random.Random(start), self.geometry.roots.tolist()
        count = min(max(_FOLLOWED_EDGES // self.settler.job.code.edges, _LEAST_FOLLOWED), _MOST_FOLLOWED)
        # The last block has come through the most steps from one direction to the next.
        for block in {stop - 1, *(rng.randrange(start, stop) for _ in range(count - 1))}:
            members = plain_members(self.geometry, block).tolist()
            if len(members) < self.weight - bool(roots):
                continue
            for _ in range(_DRAWS):
                root = rng.sample(roots, bool(roots))
                trail = self._trail(block, root + rng.sample(members, self.weight - len(root)))
                if trail.least:
                    break
            self._trails.append(trail)

    def _follow_hardest(self, first: Round) -> None:
        """Random patterns seldom meet the splitting. It has put the most suspect bits of a failed block first."""
        case = int(first.iterations.argmax())
        bits, roots = first.cases.bits_of(case), set(self.geometry.roots.tolist())
        root = [bit for bit in bits if bit in roots][:1]
        pattern = [*root, *(bit for bit in bits if bit not in root)][: self.weight]
        if len(pattern) == self.weight:
            self.follow(int(first.cases.facts[case, BLOCK]), pattern)

    def _test_again(self, first: Round) -> None:
        """A verdict must not depend on the batch. The largest cleared blocks go again, in one batch of their own."""
        cases, bound = first.cases, self.settler.bound
        cleared, sizes = np.flatnonzero(first.cleared), np.diff(cases.starts)
        chosen = cleared[np.argsort(-sizes[cleared])[: bound.program.lanes]]
        bits = self.settler.job.code.numbered(cases.bits)
        again = bound.run(cases.starts[chosen], sizes[chosen], bits, self.settler.tuning.iteration_limit, self.cutoff)
        if not again.cleared.all() or (again.iterations != first.iterations[chosen]).any():
            raise InternalError("the bound's kernel cleared a block in one batch, and ends it otherwise in another")

    def watch(self, finished: Round) -> None:
        if not self._rounds:
            self._follow_hardest(finished)
            self._test_again(finished)
        self._rounds += 1
        cases, made = finished.cases, finished.made
        for trail in self._trails:
            trail.cleared_in += map(cases.bits_of, _holding(cases, finished.cleared, trail))
            trail.handed_over += len(_holding(made, made.facts[:, TESTED] == 0, trail))
        iterations = np.where(finished.cleared, finished.iterations, -1)
        if iterations.max() > self._slowest[0]:
            self._slowest = int(iterations.max()), cases.bits_of(int(iterations.argmax()))

    def counting(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        """The batches as they go to the real decoder."""
        for batch in batches:
            rows = batch.rows
            for trail in self._trails:
                if trail.least:
                    trail.decoded += int((rows == _numbered(self.settler, trail.least)).all(axis=1).sum())
            yield batch

    def _check_cleared(self, places: Bits) -> None:
        job, bits = self.settler.job, _numbered(self.settler, places)
        limit = self.settler.tuning.iteration_limit if self.cutoff is None else self.cutoff
        trace = reference_bound(job.code, job.decoder, bits, limit)
        if not trace.cleared or (self.cutoff is not None and trace.iterations > self.cutoff):
            raise InternalError(f"a set of {len(bits)} bits was cleared, and the plain bound decoder does not clear it")

    def _check_trail(self, trail: _Trail, tally: Tally) -> None:
        job = self.settler.job
        pattern = _numbered(self.settler, trail.least or sorted(trail.places))
        endings = len(trail.cleared_in) + trail.handed_over
        if endings != 1:
            raise InternalError(f"the pattern {pattern} ended in {endings} cases of its block, and not in one")
        if trail.least and trail.decoded != trail.handed_over:
            raise InternalError(f"the pattern {pattern} reached the real decoder {trail.decoded} times")
        # A cleared pattern must be corrected on any codeword. Of the others, the real decoder tries only some.
        codewords = standing_for_all(job.code, job.decoder, pattern) if trail.cleared_in else [job.scope.codeword]
        decodings = (reference_decode(job.code, job.decoder, pattern, codeword=bits_of(each)) for each in codewords)
        if all(decoding.outcome == "corrected" for decoding in decodings):
            return
        if trail.cleared_in:
            raise InternalError(f"the reference decoder fails on the pattern {pattern}, which a block cleared")
        listed = [failure.bits for failure in tally.failures]
        beyond_list = tally.failing_orbits > len(listed) and all(bits < pattern for bits in listed)
        if trail.least and pattern not in listed and not beyond_list:
            raise InternalError(f"the reference decoder fails on the pattern {pattern}, which the tally lacks")

    def check(self, tally: Tally) -> int:
        """Raise unless each pattern ended as it must. Return how many the reference decoder has decoded."""
        for trail in self._trails:
            self._check_trail(trail, tally)
        for places in {self._slowest[1], *(bits for trail in self._trails for bits in trail.cleared_in)} - {()}:
            self._check_cleared(places)
        return len(self._trails)


def _holding(cases: Cases, among: Array, trail: _Trail) -> list[int]:
    candidates = np.flatnonzero(among & (cases.facts[:, BLOCK] == trail.block)).tolist()
    return [case for case in candidates if cases.holds(case, trail.places)]


def check_members(settler: Settler, cover: Cover, geometry: Geometry) -> None:
    """A cover's blocks draw on every bit of its own orbits and of all later ones."""
    due = settler.orbits.sizes[cover.first :].sum() if cover.dimension else cover.last - cover.first
    if len(geometry.members) + len(geometry.roots) != due:
        raise InternalError(f"a cover holds {len(geometry.members) + len(geometry.roots)} of its {due} bits")


def _home(settler: Settler, weight: int, pattern: Array) -> tuple[Bits, Bits]:
    """The image of a pattern that a block owns, and that block."""
    orbits = settler.orbits
    first_orbit = np.searchsorted(orbits.leaders, orbits.action.least[pattern].min())
    for cover in settler.covers(weight):
        if cover.first <= first_orbit < cover.last:
            geometry = settler.geometry(cover)
            number, image = locate(geometry, orbits.action, pattern)
            block = hyperplanes(geometry, number, number + 1)[1].tolist() if 0 <= number < cover.blocks else []
            if set(image.tolist()) <= set(block):
                return _numbered(settler, image.tolist()), _numbered(settler, block)
    raise InternalError(f"the pattern {_numbered(settler, pattern.tolist())} lies in no block of the design")


def check_bound(settler: Settler, block: Bits, subsets: list[Bits]) -> None:
    """The plain bound ends a block as the kernel does, and the real messages on subsets are never below it."""
    code, decoder, limit = settler.job.code, settler.job.decoder, settler.tuning.iteration_limit
    limit = min(limit, checked_iterations(code))
    verdicts = settler.bound.clear([block], limit)
    if not verdicts.cleared[0]:
        return
    trace = reference_bound(code, decoder, block, limit)
    if (trace.cleared, trace.iterations) != (True, verdicts.iterations[0]):
        raise InternalError(f"the bound's kernel cleared a block of {len(block)} bits, and its plain form disagrees")
    if isinstance(decoder, Faid):  # the subsets are heavier than any pattern, so later stages might run
        decoder = replace(decoder, stages=decoder.stages[:1])
    since_reset: list[Iteration] = []

    def compare(step: object) -> None:
        if not isinstance(step, Iteration):  # a round of decimation resets the messages
            since_reset.clear()
            return
        bounds = trace.to_bits.get(step.phase, [])[len(since_reset) :]
        if bounds and (step.to_bits < bounds[0]).any():
            raise InternalError("a message of the reference decoder is below the bound's")
        since_reset.append(step)

    for subset in subsets:
        since_reset.clear()
        codeword = standing_for_all(code, decoder, subset)[-1]
        observe = None if plain_intervals(code, decoder) or codeword else compare
        if reference_decode(code, decoder, subset, codeword=bits_of(codeword), observe=observe).outcome != "corrected":
            raise InternalError(f"the reference decoder fails on {len(subset)} bits of a block that was cleared")


def check_intervals(settler: Settler) -> None:
    """A bound on intervals must hold the real decoder on sets of any size, whether they are cleared or not.

    A small set of close bits has the narrowest intervals among hard patterns, and so is the likeliest to show a fault.
    """
    code, decoder, rng = settler.job.code, settler.job.decoder, random.Random(0)
    plain, iterations = plain_intervals(code, decoder), checked_iterations(code)
    if plain is None:
        return
    check_decisions(cast(IntervalCircuits, plain.circuits))
    weight, size = settler.job.weight, settler.tuning.size
    shapes = [(weight, size), (weight, 0), (2 * weight, 0), (weight + 1, 0), (weight, 3 * size)] * 2
    codewords = some_in_hex(code, len(shapes)) if code.k is not None else [None] * len(shapes)
    count = affordable_decodings(code, iterations, len(shapes))
    cases = []
    for (close, others), codeword in zip(shapes[:count], codewords, strict=False):
        hard = clustered(code, close, rng)
        bits = tuple({*hard, *scattered(code, others, rng)})
        subsets = [bits] if count == 1 else [bits, hard, hard[1:]]
        cases.append((bits, [Word(subset, codeword) for subset in dict.fromkeys(subsets)]))

    def check_half(first: int) -> None:
        for marked, words in cases[first::2]:
            check_containment(plain, marked, words, iterations)

    side_by_side(lambda: check_half(0), lambda: check_half(1))


def check_covers(settler: Settler, weight: int) -> None:
    """Seeded random patterns of a weight must lie in the blocks that own them. One block also tests the bound."""
    ends = [0, *(cover.last for cover in settler.covers(weight))]
    if [*(cover.first for cover in settler.covers(weight)), len(settler.orbits.leaders)] != ends:
        raise InternalError(f"the covers of weight {weight} leave out an orbit of bits")
    patterns = random_patterns(settler.job.code.sent, weight, 1, _LOCATED)
    homes = [_home(settler, weight, pattern) for pattern in patterns]
    if weight == settler.job.weight:
        pattern, block = homes[0]
        half = tuple(random.Random(weight).sample(block, len(block) // 2))
        subsets = [block, half, pattern]
        check_bound(settler, block, subsets[: affordable_decodings(settler.job.code, 1, len(subsets))])
