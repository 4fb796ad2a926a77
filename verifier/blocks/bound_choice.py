"""Which decoders are bounded on intervals: all that run as formulas, but for min-sum where bit planes suit it."""

from functools import lru_cache

from verifier.decoders.datapath.analysis import analysed
from verifier.decoders.datapath.plain_circuits import PlainCircuits
from verifier.decoders.datapath.set_circuits import SetCircuits
from verifier.decoders.min_sum import MinSum
from verifier.decoders.model import Decoder
from verifier.graph.code import Code

# Each degree needs a circuit of its own, whose size grows with the degree and the bits. Beyond these, compiling would
# take many seconds, and bytes are as fast.
_MOST_BITS, _MOST_DEGREES_TIMES_BITS = 6, 600


def suits_planes(code: Code, decoder: Decoder) -> bool:
    """Flooding min-sum keeps a bound of its own, since on bit planes that is several times as fast as on intervals."""
    if not isinstance(decoder, MinSum) or decoder.schedule.layered:
        return False
    degrees = sum({*code.column_weights.tolist()}) + sum({*code.row_weights.tolist()})
    return decoder.bits <= _MOST_BITS and degrees * decoder.bits <= _MOST_DEGREES_TIMES_BITS


def set_circuits(code: Code, decoder: Decoder) -> SetCircuits | None:
    arithmetic = decoder.formulas_on(code)
    if arithmetic is None or suits_planes(code, decoder):
        return None
    return SetCircuits(analysed(arithmetic, code), decoder.tie)


@lru_cache(maxsize=2)
def plain_intervals(code: Code, decoder: Decoder) -> PlainCircuits | None:
    circuits = set_circuits(code, decoder)
    return PlainCircuits(code, circuits) if circuits else None
