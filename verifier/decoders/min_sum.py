"""The min-sum family."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, Self

from verifier.decoders.datapath.definition import ROLES, Arithmetic
from verifier.decoders.entries import by_iteration, exact, in_iteration, nesting, one_or_all
from verifier.decoders.model import ENDING_KEYS, MessagePassing, read_iterations
from verifier.decoders.schedule import SCHEDULE_KEYS, Schedule
from verifier.graph.code import Code
from verifier.support.errors import InputError, whole_number
from verifier.support.types import Document

_MOST_TABLE_BITS = 8


class MagnitudeCorrection(NamedTuple):
    """What a check makes of its least magnitude m in one iteration: table[m], or max(floor(scale × m) - offset, 0)."""

    scale: Fraction
    offset: int
    table: tuple[int, ...] | None


def _scale(value: Any, where: str) -> Fraction:
    scale = exact(value, where)
    if not 0 < scale <= 1 or scale.denominator > 10_000:
        raise InputError(f"{where} must be above 0 and at most 1, with at most four decimals, got {value}")
    return scale


def _magnitudes(entries: Document, bits: int) -> tuple[tuple[int, ...], ...]:
    largest = (1 << (bits - 1)) - 1
    if bits > _MOST_TABLE_BITS:
        raise InputError(f"magnitudes needs at most {_MOST_TABLE_BITS} bits")

    def table(entry: Any, where: str) -> tuple[int, ...]:
        if not isinstance(entry, list) or len(entry) != largest + 1:
            raise InputError(f"{where} must list what is sent for each magnitude from 0 to {largest}, got {entry!r}")
        if entry[0] != 0:
            raise InputError(f"{where} must send 0 for 0, which has no sign; anything else would favour one codeword")
        return tuple(whole_number(f"{where}: each entry", value, 0, largest) for value in entry)

    return by_iteration(entries["magnitudes"], table, "magnitudes", listed=nesting(entries["magnitudes"]) > 1)


@dataclass(frozen=True, kw_only=True, repr=False)
class MinSum(MessagePassing):
    """Min-sum on saturating integers. A tuple holds a value for each iteration."""

    KINDS: ClassVar = {
        "min-sum": (
            *("bits", "channel", "offset", "scale", "magnitudes", "posterior_bits", "iterations"),
            *SCHEDULE_KEYS,
            *ENDING_KEYS,
        )
    }
    TAKES_SOFT_INPUT: ClassVar = True

    bits: int = 6
    channel: int = 4
    offset: int | tuple[int, ...] = 0
    scale: Fraction | tuple[Fraction, ...] = Fraction(1)
    iterations: int = 100
    magnitudes: tuple[tuple[int, ...], ...] | None = None
    posterior_bits: int | None = None

    @classmethod
    def read(cls, kind: str, entries: Document) -> Self:
        bits = whole_number("bits", entries.get("bits", cls.bits), 2, 16)
        largest = (1 << (bits - 1)) - 1
        channel = whole_number("channel", entries.get("channel", max(1, min(cls.channel, largest // 3))), 1, largest)
        offset = by_iteration(entries.get("offset", 0), lambda v, where: whole_number(where, v, 0, largest), "offset")
        scale = by_iteration(entries.get("scale", 1), _scale, "scale")
        decoder = cls(
            bits=bits,
            channel=channel,
            offset=one_or_all(offset),
            scale=one_or_all(scale),
            iterations=read_iterations(entries),
            schedule=Schedule.read(entries),
        )
        if "magnitudes" in entries:
            if (decoder.offset, decoder.scale) != (cls.offset, cls.scale):
                raise InputError("magnitudes takes the place of scale and offset; give one or the other")
            decoder = replace(decoder, magnitudes=_magnitudes(entries, bits))
        if "posterior_bits" in entries:
            if not decoder.schedule.by_rows:
                raise InputError("posterior_bits needs schedule = row-layered")
            least = channel.bit_length() + 1  # it starts at the channel's value
            decoder = replace(
                decoder, posterior_bits=whole_number("posterior_bits", entries["posterior_bits"], least, 24)
            )
        return decoder

    def definition(self) -> Document:
        entries = super().definition()
        if self.magnitudes and len(self.magnitudes) == 1:
            entries["magnitudes"] = entries["magnitudes"][0]
        return entries

    @property
    def largest(self) -> int:
        return (1 << (self.bits - 1)) - 1

    @property
    def largest_posterior(self) -> int | None:
        return self.posterior_bits and (1 << (self.posterior_bits - 1)) - 1

    @property
    def channel_llr(self) -> int:
        return self.channel

    @property
    def usual_limit(self) -> int:
        return min(self.largest, self.largest_posterior or self.largest)

    def with_channel_llr(self, magnitude: int) -> Self:
        if magnitude > (self.largest_posterior or magnitude):
            raise InputError(f"decoder {self.name} has no room for an LLR of {magnitude} in its posterior")
        return replace(self, channel=magnitude)

    @cached_property
    def magnitude_corrections(self) -> tuple[MagnitudeCorrection, ...]:
        """By iteration; the last goes on for ever."""
        if self.magnitudes:
            return tuple(MagnitudeCorrection(Fraction(1), 0, table) for table in self.magnitudes)
        count = max(len(values) if isinstance(values, tuple) else 1 for values in (self.scale, self.offset))
        return tuple(
            MagnitudeCorrection(in_iteration(self.scale, i), in_iteration(self.offset, i), None) for i in range(count)
        )

    def can_saturate(self, code: Code) -> bool:
        """Whether a posterior can reach beyond its limit. If not, its sums are exact."""
        most = max(
            max(table) if table else int(scale * self.largest) - less
            for scale, less, table in self.magnitude_corrections
        )
        reach = self.channel + int(code.column_weights.max()) * max(most, 0)
        return self.largest_posterior is not None and reach > self.largest_posterior

    def bound_may_widen(self, code: Code) -> bool:
        return self.can_saturate(code)

    def formulas_on(self, code: Code) -> Arithmetic | None:
        """Formulas have no column-layered schedule."""
        return None if self.schedule.by_columns else _formulas(self, self.can_saturate(code))

    def reason_against_bound(self, code: Code) -> str | None:
        falls = any(a > b for table in self.magnitudes or () for a, b in pairwise(table))
        if falls and not self.can_saturate(code):
            return "its magnitudes fall somewhere, so a stronger message may give a weaker one"
        return None


@lru_cache(maxsize=32)
def _formulas(decoder: MinSum, saturates: bool) -> Arithmetic:
    corrections, largest, limit = decoder.magnitude_corrections, decoder.largest, decoder.largest_posterior
    index = f"min(iteration, {len(corrections)}) - 1"
    if decoder.magnitudes:
        tables = {"magnitudes": tuple(entry for table in decoder.magnitudes for entry in table)}
        magnitude = f"magnitudes[({index}) * {largest + 1} + abs(message)]"
    else:
        tables = {
            "numerator": tuple(each.scale.numerator for each in corrections),
            "denominator": tuple(each.scale.denominator for each in corrections),
            "offset": tuple(each.offset for each in corrections),
        }
        magnitude = f"max(abs(message) * numerator[{index}] // denominator[{index}] - offset[{index}], 0)"
    formulas = {key: role.default for key, role in ROLES[decoder.schedule.kind].items()}
    formulas["to_check"] = f"clip(posterior - old, -{largest}, {largest})"
    formulas["to_bit"] = f"sign(message) * {magnitude}"
    if decoder.schedule.by_rows:
        total = "posterior - old + new"
        formulas["posterior"] = f"clip({total}, -{limit}, {limit})" if saturates else total
    return Arithmetic(
        decoder.schedule, decoder.channel, decoder.iterations, tuple(formulas.items()), tuple(tables.items()), largest
    )
