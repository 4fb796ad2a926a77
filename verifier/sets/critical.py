"""The critical number: the fewest errors that make a decoder fail on a subgraph in isolation."""

from collections import Counter
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from verifier.decoders.datapath.family import Datapath
from verifier.decoders.model import Decoder, MessagePassing
from verifier.decoders.reference import reference_decode
from verifier.engine.job import usable_table
from verifier.graph.code import Code
from verifier.graph.subgraph import Subgraph
from verifier.support.errors import InputError, option
from verifier.support.types import Bits


class Critical(NamedTuple):
    # None if the decoder corrects every pattern inside the subgraph.
    number: int | None
    pattern: Bits


@dataclass(frozen=True)
class CriticalNumbers:
    code: Code
    decoder: Decoder

    def _misfit(self) -> str | None:
        code, decoder = self.code, self.decoder
        if code.punctured:
            return "a set in isolation has no punctured bits"
        if isinstance(decoder, Datapath) or decoder.codeword_dependence(code):
            return "a set in isolation is not defined for a datapath, or for a decoder that depends on the codeword"
        if code.judged or code.stabilizers:
            return "in a set in isolation all bits are judged"
        if not isinstance(decoder, MessagePassing) or decoder.schedule.layered:
            return f"a set in isolation is defined for flooding message passing, which {decoder.name} is not"
        return None

    def __post_init__(self) -> None:
        if reason := self._misfit():
            raise InputError(f"{reason}; a run with {option('within')} tries the sets' patterns in the code itself")

    def __call__(self, bits: Bits) -> Critical:
        """Try the patterns inside `bits`, lightest first. The outside tree has the code's commonest column weight."""
        if not all(self.code.columns[bit] for bit in bits):
            return Critical(1, (next(bit for bit in bits if not self.code.columns[bit]),))
        alone = Subgraph(self.code, bits).as_code()
        group = usable_table(alone, self.decoder)
        degree = Counter(weight for weight in self.code.column_weights.tolist() if weight).most_common(1)[0][0]
        for weight in range(1, len(bits) + 1):
            for errors in combinations(range(len(bits)), weight):
                if group.order > 1 and group.canonical(errors)[0] != errors:
                    continue
                if reference_decode(alone, self.decoder, errors, outside_degree=degree).outcome != "corrected":
                    return Critical(weight, tuple(bits[index] for index in errors))
        return Critical(None, ())
