"""The channel with soft output: Gaussian noise, and a quantiser that turns it into a short list of levels.

A 0 is sent as +1 and a 1 as -1. The noise has the deviation σ, and y is what arrives.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from verifier.decoders.entries import exact
from verifier.decoders.load import parameters_in
from verifier.decoders.model import MOST_LLR, Decoder
from verifier.graph.code import Code
from verifier.support.documents import check_keys
from verifier.support.errors import InputError, option, whole_number
from verifier.support.types import Array, Document

# Noise beyond so many deviations has a chance of 1e-19. It counts for the outermost level that is kept.
_REACH = 9
# Without a quantiser, `bp` gets y in so many steps for each deviation. That adds 1/200,000 to the noise's power.
_STEPS_A_DEVIATION = 128
_MOST_THRESHOLDS = 255


def code_rate(code: Code) -> float:
    if not code.k:
        cause = "has no information bits" if code.k == 0 else "is too large to find its rank"
        raise InputError(f"{code.name} {cause}, so Eb/N0 is not defined for it; give {option('p')} instead")
    return code.k / code.sent


def p_of(ebn0: float, code: Code) -> float:
    """The chance that the noise changes the sign of y."""
    return float(ndtr(-math.sqrt(2 * code_rate(code) * 10 ** (ebn0 / 10))))


def deviation(p: float) -> float:
    return float(-1 / ndtri(p))


def ebn0_of(p: float, code: Code) -> float | None:
    return -10 * math.log10(2 * code_rate(code) * deviation(p) ** 2) if code.k else None


class Channel(NamedTuple):
    """The LLRs that a decoder can get, in rising order and seen from the value sent, and the chance of each."""

    llrs: Array
    chances: Array


def _positive(key: str, value: Any) -> float:
    number = float(exact(value, key))
    if not 0 < number <= 1e6:
        raise InputError(f"{key} must be above 0 and at most 1,000,000, got {value}")
    return number


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value]


def _chances(edges: Array, sigma: float) -> Array:
    """Of the stretches between these edges. Each comes from its own tail, so that a rare one keeps its digits."""
    ends = (np.concatenate([[-np.inf], edges, [np.inf]]) - 1) / sigma
    return np.asarray(np.where(ends[1:] < 0, np.diff(ndtr(ends)), -np.diff(ndtr(-ends))))


@dataclass(frozen=True)
class SoftInput:
    """How y becomes a decoder's LLR. docs/soft-input.md explains the keys."""

    gain: float | None = None
    llr_scale: float | None = None
    limit: int | None = None
    thresholds: tuple[float, ...] | None = None
    llrs: tuple[int, ...] | None = None
    flips: float = 0.0

    @classmethod
    def read(cls, given: str | Mapping[str, Any] | None) -> Self:
        if not isinstance(given, str | Mapping | None):
            raise InputError(f"{option('soft')} takes keys and values, as in gain=4,limit=7, got {given!r}")
        entries = parameters_in(given, "key=value") if isinstance(given, str) and given else dict(given or {})
        check_keys(entries, [each.name for each in fields(cls)], option("soft"))
        values: dict[str, Any] = {key: _positive(key, entries[key]) for key in ("gain", "llr_scale") if key in entries}
        if "limit" in entries:
            values["limit"] = whole_number("limit", entries["limit"], 1, MOST_LLR)
        if "thresholds" in entries:
            values["thresholds"] = tuple(_positive("each threshold", each) for each in _listed(entries["thresholds"]))
        if "llrs" in entries:
            values["llrs"] = tuple(whole_number("each of llrs", each, 0, MOST_LLR) for each in _listed(entries["llrs"]))
        return cls(**values, flips=float(exact(entries.get("flips", 0), "flips")))

    def __post_init__(self) -> None:
        if not 0 <= self.flips < 0.5:
            raise InputError(f"flips must be at least 0 and below 0.5, got {self.flips}")
        if self.gain and self.llr_scale:
            raise InputError("llr_scale takes the place of gain; give one or the other")
        if self.reads_flash and (self.gain or self.llr_scale or self.limit):
            raise InputError("thresholds and llrs take the place of gain, llr_scale and limit; give one or the other")
        thresholds = self.thresholds or ()
        if len(thresholds) > _MOST_THRESHOLDS or any(low >= high for low, high in pairwise(thresholds)):
            raise InputError(f"thresholds must be up to {_MOST_THRESHOLDS} rising numbers")
        if self.llrs is not None and (len(self.llrs) != len(thresholds) + 1 or not any(self.llrs)):
            raise InputError("llrs needs one magnitude more than there are thresholds, and not only zeros")

    @property
    def reads_flash(self) -> bool:
        return self.thresholds is not None or self.llrs is not None

    def to_dict(self) -> Document:
        given = {key: value for key, value in asdict(self).items() if value or value == ()}
        return {key: list(value) if isinstance(value, tuple) else value for key, value in given.items()}

    def limit_for(self, decoder: Decoder) -> int:
        """The largest LLR that a decoder gets. Raise unless these keys say all that it needs."""
        decoder.check_soft_input()
        if decoder.channel_llr is None:
            if self.limit and not (self.gain or self.llr_scale):
                raise InputError(f"decoder {decoder.name} has no gain of its own, so a limit needs gain or llr_scale")
            return self.limit or MOST_LLR
        if self.reads_flash:
            if self.llrs is None:
                raise InputError(f"decoder {decoder.name} needs llrs beside thresholds, as in llrs=[2,7]")
            return max(self.llrs)
        if not (limit := self.limit or decoder.usual_limit):
            raise InputError(
                f"decoder {decoder.name} does not say how large its LLRs may be; give {option('soft', 'limit=N')}"
            )
        return limit

    def _gain(self, decoder: Decoder, sigma: float) -> float:
        if self.llr_scale:
            return self.llr_scale * 2 / sigma**2
        return self.gain or decoder.channel_llr or _STEPS_A_DEVIATION / sigma

    def channel(self, decoder: Decoder, p: float) -> Channel:
        sigma = deviation(p)
        if self.reads_flash:
            thresholds = np.array(self.thresholds or (), float)
            magnitudes = np.array(self.llrs or range(1, len(thresholds) + 2))
            edges = np.concatenate([-thresholds[::-1], [0], thresholds])
            levels = np.concatenate([-magnitudes[::-1], magnitudes])
        else:
            gain = self._gain(decoder, sigma)
            top = min(self.limit_for(decoder), math.ceil(gain * (1 + _REACH * sigma)))
            edges, levels = (np.arange(-top, top) + 0.5) / gain, np.arange(-top, top + 1)
        chances = _chances(edges, sigma)
        chances = (1 - self.flips) * chances + self.flips * chances[::-1]
        if decoder.channel_llr is None:
            logs = np.log(np.maximum(chances, np.finfo(float).tiny))
            return Channel(logs - logs[::-1], chances)
        return Channel(levels, chances)
