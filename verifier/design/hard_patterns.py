"""The failures of a decoder, as far as a search finds them."""

from typing import NamedTuple

from verifier.decoders.faid import Faid
from verifier.decoders.model import Decoding
from verifier.engine.execution import Execution
from verifier.engine.job import Job, usable_group
from verifier.engine.unit_decoder import UnitDecoder
from verifier.graph.code import Code
from verifier.search.searcher import open_searcher
from verifier.support.types import Bits

# The search gets this share of what a complete run by orbits would cost, and at most so many nominal seconds.
_SHARE, _MOST_SECONDS = 1 / 16, 8.0


class Found(NamedTuple):
    failures: list[Decoding]
    # About the nominal time of a complete run by orbits.
    run_seconds: float


def search_failures(code: Code, decoder: Faid, weight: int, hard: list[Bits], seed: int, execution: Execution) -> Found:
    """Failures of up to `weight` errors. The search starts from the patterns that are known to be `hard`."""
    group = execution.stop.wait_for(lambda: usable_group(code, decoder), "finding the code's symmetry")
    with open_searcher(UnitDecoder(Job(code, decoder, weight, group)), execution, seed) as searcher:
        seconds = min(_SHARE * searcher.seconds_for_all(weight), _MOST_SECONDS)
        searcher.start_from(hard)
        while not searcher.rounds or searcher.seconds + searcher.next_seconds < seconds:
            searcher.run_round()
        beams = [
            searcher.collect(each, seconds) for each in range(min(searcher.lightest or weight, weight), weight + 1)
        ]
        patterns = [tuple(bits) for beam in beams for bits in code.numbered(beam.rows).tolist()]
        return Found(searcher.scout.kernel.decode(patterns), searcher.seconds_for_all(weight))
