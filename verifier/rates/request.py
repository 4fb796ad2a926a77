"""What a user has asked of `error_rates`, checked."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

from verifier.decoders.model import Decoder
from verifier.engine.scope import Scope
from verifier.graph.code import Code
from verifier.graph.codewords import CodewordLike, read_codeword
from verifier.rates.channel import SoftInput, ebn0_of, p_of
from verifier.support.errors import InputError, option, whole_number

Remark = Callable[[str], None]
_LEAST_EBN0, _MOST_EBN0 = -20, 25


@dataclass(frozen=True)
class RateRequest:
    code: Code
    # Each point is known by the chance that the channel, or its noise, gives a bit the wrong sign.
    probabilities: list[float]
    seed: int = 0
    # The aim for (high - low) / high at every point.
    precision: float = 0.1
    # None on the binary symmetric channel.
    soft: SoftInput | None = None
    # For each point that was named by it, Eb/N0 in dB.
    ebn0: dict[float, float] = field(default_factory=dict)
    # The only codeword to send, in hexadecimal.
    codeword: str | None = None

    @cached_property
    def judged_bits(self) -> int:
        return len(set(self.code.judged or range(self.code.n)) - set(self.code.shortened))

    def ebn0_at(self, p: float) -> float | None:
        return self.ebn0[p] if self.ebn0 else ebn0_of(p, self.code)

    def name_of(self, p: float) -> str:
        return f"{self.ebn0[p]:g} dB" if self.ebn0 else f"p = {p:g}"

    def scope_for(self, decoder: Decoder) -> Scope:
        matters = decoder.OPAQUE or decoder.codeword_dependence(self.code)
        return Scope().on(self.codeword) if self.codeword and matters else Scope()

    def sends_random_codewords(self, decoder: Decoder) -> bool:
        return self.codeword is None and bool(decoder.codeword_dependence(self.code))


def _listed(given: Any) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    return values or [given]


def _probabilities(given: Any, *, below_half: bool, least: float) -> list[float]:
    for p in (values := _listed(given)):
        if not isinstance(p, Real) or not least <= float(p) <= 0.5 or (below_half and p == 0.5):
            raise InputError(f"p must be above 0 and {'below' if below_half else 'at most'} 0.5, got {p!r}")
    return list(map(float, values))


def _decibels(given: Any) -> list[float]:
    for value in (values := _listed(given)):
        if not isinstance(value, Real) or not _LEAST_EBN0 <= float(value) <= _MOST_EBN0:
            raise InputError(f"ebn0 must be from {_LEAST_EBN0} to {_MOST_EBN0} dB, got {value!r}")
    return list(map(float, values))


def checked_request(
    code: Code,
    *,
    p: Any,
    ebn0: Any,
    soft: str | Mapping[str, Any] | None,
    codeword: CodewordLike | None,
    true_p: bool,
    seed: int,
    precision: float,
) -> RateRequest:
    if not isinstance(precision, Real) or not 0 <= precision < 1:
        raise InputError(f"precision must be at least 0 and below 1, got {precision!r}")
    if (p is None) == (ebn0 is None):
        raise InputError(f"give either {option('p')} or {option('ebn0')}")
    soft_input = None if soft is None and ebn0 is None else SoftInput.read(soft)
    if soft_input and true_p:
        raise InputError(f"on soft input bp gets the true LLRs, so {option('true_p', True)} does not apply")
    if ebn0 is None:
        least = 1e-15 if true_p else math.ulp(0)
        probabilities, decibels = _probabilities(p, below_half=true_p or bool(soft_input), least=least), {}
    else:
        values = _decibels(ebn0)
        probabilities = [p_of(each, code) for each in values]
        decibels = dict(zip(probabilities, values, strict=True))
    sent = None if codeword is None else read_codeword(code, codeword)
    return RateRequest(code, probabilities, whole_number("seed", seed, 0), precision, soft_input, decibels, sent)
