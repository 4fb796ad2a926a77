"""The critical number: the fewest errors that make a decoder fail on a subgraph in isolation."""

from collections import Counter
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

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

    def __post_init__(self) -> None:
        if self.code.punctured:
            raise InputError(
                f"a set in isolation has no punctured bits; a run with {option('within')} tries it in the code itself"
            )
        if self.decoder.formulas_on(self.code) or self.decoder.codeword_dependence(self.code):
            raise InputError(
                f"a set in isolation is not defined for a datapath, or for a decoder that depends on the codeword; "
                f"a run with {option('within')} tries the sets' patterns in the code itself"
            )
        if self.code.judged or self.code.stabilizers:
            raise InputError(
                f"in a set in isolation all bits are judged; a run with {option('within')} tries it in the code itself"
            )
        if not isinstance(self.decoder, MessagePassing) or self.decoder.schedule.layered:
            raise InputError(
                f"a set in isolation is defined for flooding message passing, which {self.decoder.name} is not; "
                f"a run with {option('within')} tries the sets' patterns in the code itself"
            )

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
