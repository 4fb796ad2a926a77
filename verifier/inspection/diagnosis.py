"""Why a pattern fails: a trace of the reference decoder, and a diagnosis of each stage."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from verifier.decoders.model import Decoder, Decoding
from verifier.decoders.reference import Iteration, Round, reference_decode
from verifier.graph.code import Code
from verifier.graph.codewords import bits_of
from verifier.graph.subgraph import Subgraph
from verifier.sets.causes import cause_of
from verifier.support.types import Array, Bits

Ending = Literal["corrected", "wrong codeword", "codeword too far", "fixed point", "oscillation", "no repetition"]
Cause = Literal["error bit decimated", "residual stopping set", "other"]


def _bits(flags: Array) -> Bits:
    return tuple(np.flatnonzero(flags).tolist())


@dataclass(frozen=True)
class DecimatedError:
    """An error bit that was fixed at its wrong value, and the messages (positive for a 0) that did it."""

    bit: int
    round: int
    messages: tuple[int, ...]


@dataclass
class StageDiagnosis:
    stage: int
    iterations: list[Iteration] = field(default_factory=list, repr=False)
    # The bits decimated in each round.
    rounds: list[Bits] = field(default_factory=list)
    decimated_errors: list[DecimatedError] = field(default_factory=list)
    # The bits that decimation left; None if the stage has none, or ended during it.
    residual: Subgraph | None = None
    ending: Ending = "no repetition"
    period: int | None = None
    # If it found a codeword: in how many bits that differs from the received word.
    distance: int | None = None
    # The bits wrong at the end, and those wrong at some time of the last period.
    wrong: Bits = ()
    wrong_in_period: Bits = ()

    @property
    def cause(self) -> Cause:
        if self.decimated_errors:
            return "error bit decimated"
        return "residual stopping set" if self.residual and self.residual.is_stopping else "other"


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """What the decoder did with one pattern."""

    code: Code
    decoder: Decoder
    decoding: Decoding
    stages: list[StageDiagnosis]
    # The smallest known trapping set that holds all the errors.
    trapping_set: Subgraph | None
    # Whether the pattern is open. The trace is then of all zeros, and says nothing of other codewords.
    is_open: bool = False
    # The LLRs of a soft word, positive for a 0.
    llrs: Array | None = field(default=None, compare=False)

    @property
    def outcome(self) -> str:
        return self.decoding.outcome

    @property
    def codeword(self) -> str | None:
        """The one that was sent, in hexadecimal. None stands for all zeros."""
        return self.decoding.codeword

    @property
    def suspects(self) -> Bits:
        """The bits to draw first: the errors. A soft word has many, so only those that stay wrong count, if any do."""
        if self.llrs is None:
            return self.decoding.bits
        if self.structure:
            return self.structure.bits
        left_wrong = self.stages[-1].wrong if self.stages else ()
        return left_wrong or self.decoding.bits or (int(np.abs(self.llrs).argmin()),)

    @cached_property
    def structure(self) -> Subgraph | None:
        """For a failure, the small structure among the bits that keep going wrong in the last stage, if any."""
        if not self.stages or not self.decoding.is_failure:
            return None
        stage = self.stages[-1]
        times = sum((step.wrong for step in stage.iterations if step.phase == "final"), np.zeros(self.code.n, int))
        return cause_of(self.code, self.decoding.bits, stage.wrong, times)


def _conclude(code: Code, decoder: Decoder, errors: Bits, stage: StageDiagnosis) -> None:
    last = stage.iterations[-1]
    stage.wrong = stage.wrong_in_period = _bits(last.wrong)
    final = [step for step in stage.iterations if step.phase == "final"]
    if stage.rounds and final:
        stage.residual = Subgraph(code, _bits(~last.decimated & (code.column_weights > 0)))
    if last.codeword:
        stage.distance = int(np.isin(np.setxor1d(errors, stage.wrong), code.transmitted).sum())
        stage.ending = "corrected" if code.counts_as_corrected(last.wrong[None])[0] else "wrong codeword"
        if stage.distance > (decoder.acceptance_limit or code.n):
            stage.ending = "codeword too far"
        return
    # These are the decoder's whole state, so their return proves a cycle.
    same = [step.memory == last.memory and np.array_equal(step.to_bits, last.to_bits) for step in final[-2::-1]]
    period = same.index(True) + 1 if True in same else None
    if period:
        stage.ending, stage.period = "fixed point" if period == 1 else "oscillation", period
        stage.wrong_in_period = _bits(np.logical_or.reduce([step.wrong for step in final[-period:]]))


def diagnose(
    code: Code, decoder: Decoder, bits: Bits, codeword: str | None = None, magnitudes: Array | None = None
) -> tuple[Decoding, list[StageDiagnosis]]:
    stages: list[StageDiagnosis] = []

    def observe(event: Iteration | Round) -> None:
        if event.stage > len(stages):
            stages.append(StageDiagnosis(event.stage))
        stage = stages[-1]
        if isinstance(event, Iteration):
            stage.iterations.append(event)
            return
        stage.rounds.append(tuple(event.bits.tolist()))
        for bit in sorted(set(stage.rounds[-1]).intersection(bits)):
            incoming = stage.iterations[-1].to_bits[code.edge_bit == bit]
            stage.decimated_errors.append(DecimatedError(bit, len(stage.rounds), tuple(incoming.tolist())))

    sent = bits_of(codeword)
    decoding = reference_decode(code, decoder, bits, codeword=sent, observe=observe, magnitudes=magnitudes).on(codeword)
    for stage in stages:
        _conclude(code, decoder, bits, stage)
    if (
        stages
        and decoding.outcome == "corrected"
        and not stages[-1].iterations[-1].codeword
        and not decoder.acceptance_limit
    ):
        stages[-1].ending = "corrected"  # only bits that are not judged are wrong
    return decoding, stages
