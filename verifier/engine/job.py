"""A *job* is all that decides a run's result: the code, the decoder, the weight, the scope and the group."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

from verifier.decoders.model import Decoder
from verifier.engine.scope import Scope
from verifier.enumeration.orbits import Orbits
from verifier.enumeration.sampled import Sample
from verifier.enumeration.source import Source
from verifier.graph.code import Code
from verifier.graph.cyclic import AnyGroup, largest_group, on_transmitted
from verifier.graph.symmetry import Group, find_group, full_symmetry, keeping
from verifier.kernels.batch import EVERY, RANDOM
from verifier.support.documents import digest
from verifier.support.types import Array, Document

# Raise this with any change to which patterns a unit names or to how they decode: it keeps old journals out.
ENUMERATION_VERSION = 1
MAX_FAILURES = 10_000
_LONG_CODE = 200


def usable_group(code: Code, decoder: Decoder) -> AnyGroup:
    """The automorphisms under which a pattern's outcome stays the same, as far as they can be held."""
    return on_transmitted(code, largest_group(code, decoder.symmetry(code)))


def usable_table(code: Code, decoder: Decoder, among: Group | None = None) -> Group:
    """The same as a table of elements, perhaps of fewer; with `among`, only of those."""
    colouring = decoder.symmetry(code)
    return find_group(code, colouring) if among is None else keeping(among, code, colouring)


def allowed_order(code: Code, decoder: Decoder) -> int:
    """How many automorphisms the decoder allows."""
    colouring = decoder.symmetry(code)
    return 1 if colouring is None else full_symmetry(code, colouring).order


@dataclass(frozen=True, eq=False)
class Job:
    code: Code
    decoder: Decoder
    weight: int
    # It acts on the places of the transmitted bits, and the masks are over those too.
    group: AnyGroup
    scope: Scope = field(default_factory=Scope)
    # The sets of a restricted run, as bit masks.
    masks: Array | None = None
    max_failures: int = MAX_FAILURES
    # Whether each pattern gets a random codeword, as on a real channel, where the codeword matters.
    on_random_codewords: bool = False

    @property
    def codeword(self) -> str:
        """What the kernel sends."""
        return RANDOM if self.on_random_codewords else self.scope.codeword or EVERY

    @property
    def may_pay_by_blocks(self) -> bool:
        """Whether blocks fit it, and its code is long enough for them to save what their pilot costs."""
        fits = self.scope.COVERS_ALL and not self.decoder.reason_against_blocks(self.code, self.weight)
        return fits and self.code.sent >= _LONG_CODE

    def source(self) -> Source:
        if self.scope.samples:
            return Sample(self.code.sent, self.scope.samples, self.scope.seed or 0)
        return Orbits(self.group, self.masks)

    @cached_property
    def key(self) -> str:
        sets = None if self.masks is None else hashlib.sha256(self.masks.astype("<u8").tobytes()).hexdigest()
        inputs: Document = {
            "enumeration": ENUMERATION_VERSION,
            "matrix": self.code.sha256,
            "decoder": self.decoder.definition(),
            "group": self.group.sha256,
            "scope": [self.weight, self.scope.kind, sets, self.scope.samples, self.scope.seed, self.max_failures],
        }
        return digest(inputs if self.codeword == EVERY else {**inputs, "codeword": self.codeword})
