"""The vector decoder of a code: batches of patterns in, outcomes out."""

import time
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from verifier._errors import PluginError
from verifier._types import Array, Bits
from verifier._words import bit_list
from verifier.decoders.model import OUTCOMES, Decoder, Decoding
from verifier.decoders.plugin import Plugin, some_codewords
from verifier.graph.code import Code
from verifier.kernels.driver import Lanes, Output, decode_passes
from verifier.kernels.families import KERNELS
from verifier.kernels.program import Program
from verifier.kernels.results import ITERATION_SHIFT, NO_ERRORS, STAGE_SHIFT, UNDECIDED, Results, unpack

_NOWHERE = np.zeros((0, 0), bool)
# Of one batch in so many, a plug-in decodes one pattern in so many again on other codewords, and so many failures.
_RESENT = 8


class Batch(NamedTuple):
    """Patterns. Pattern i is `prefixes[owner[i]]` followed by `last[i]`; all are int32.

    A bit that is repeated counts once, which lets patterns of several weights share a batch.
    """

    prefixes: Array
    owner: Array
    last: Array
    # How many group elements fix each pattern.
    stabilisers: Array

    @classmethod
    def of(cls, patterns: Array, stabilisers: Array | None = None) -> "Batch":
        count = len(patterns)
        prefixes, last = (np.array(part, np.int32, order="C") for part in (patterns[:, :-1], patterns[:, -1]))
        fixing = np.ones(count, np.int32) if stabilisers is None else stabilisers
        return cls(prefixes, np.arange(count, dtype=np.int32), last, fixing)

    @classmethod
    def chosen(cls, patterns: Sequence[Bits], choice: Sequence[int]) -> "Batch":
        """The chosen ones of some patterns of any weights but 0, each as often as it is chosen."""
        width = max(map(len, patterns))
        rows = np.array([bits + bits[-1:] * (width - len(bits)) for bits in patterns], np.int32)
        owner = np.array(choice, np.int32)
        return cls(rows[:, :-1].copy(), owner, rows[owner, -1], np.ones(len(owner), np.int32))

    def numbered(self, code: Code) -> "Batch":
        """The same from places among the transmitted bits to bits. Prefixes that nothing owns may hold anything."""
        if code.sent == code.n:
            return self
        used = self.prefixes[: self.owner.max(initial=0) + 1]
        return self._replace(prefixes=code.transmitted.take(used, mode="clip"), last=code.numbered(self.last))

    @property
    def rows(self) -> Array:
        return self.patterns(np.arange(len(self.last)))

    def patterns(self, indices: Array | list[int]) -> Array:
        return np.column_stack([self.prefixes[self.owner[indices]], self.last[indices]])


class Kernel:
    """A compiled decoder with its workspace. One thread may use it at a time."""

    # Other processes cannot stretch this time.
    clock = staticmethod(time.thread_time)

    def __init__(self, program: Program) -> None:
        self.program, self.code, self.lanes = program, program.code, program.lanes
        self.work = program.workspace()
        self.arrays = program.arrays()
        self._lanes = Lanes.of(program.lanes)
        self._flipped = self.work[program.flipped[0] // 8 :]

    @classmethod
    def compile(cls, code: Code, decoder: Decoder) -> "Kernel":
        build = KERNELS[type(decoder)]
        return cls(build(code, decoder)) if build else PluginKernel(code, cast(Plugin, decoder))

    def run(self, batch: Batch, *, finish: bool = True, wrong: Array = _NOWHERE) -> tuple[Array, Array]:
        """Each pattern's packed result, and the indices of the slow ones left `UNDECIDED` without `finish`.

        `wrong`, if given, gets a row for each pattern: the bits that are wrong when its decoding ends.
        """
        queue, results = np.arange(len(batch.last), dtype=np.int32), np.full(len(batch.last), UNDECIDED)
        patterns, output = tuple(map(np.ascontiguousarray, batch[:3])), Output(results, wrong, self._flipped)
        left = decode_passes(self.arrays, self.work, self.code.n, patterns, queue, output, self._lanes, finish)
        return results, queue[:left]

    def _without_errors(self) -> int:
        return NO_ERRORS

    def decode(self, patterns: Sequence[Bits]) -> list[Decoding]:
        """Decode valid patterns of any weights, in order."""
        alike: dict[int, list[int]] = {}
        # What a punctured bit "received" has no effect, so it can stand for no error at all.
        flipped = [bits or self.code.punctured[:1] for bits in patterns]
        for index, bits in enumerate(flipped):
            alike.setdefault(len(bits).bit_length(), []).append(index)
        results = np.full(len(patterns), self._without_errors() if 0 in alike else UNDECIDED)
        for size, indices in alike.items():
            if size:
                results[indices] = self.run(Batch.chosen([flipped[i] for i in indices], range(len(indices))))[0]
        return list(map(unpack, patterns, results.tolist()))

    def left_wrong(self, patterns: Sequence[Bits]) -> list[Bits]:
        """For each pattern, none of them empty, the bits that are wrong when its decoding ends."""
        wrong = np.zeros((len(patterns), self.code.n), bool)
        self.run(Batch.chosen(patterns, range(len(patterns))), wrong=wrong)
        return [tuple(np.flatnonzero(row).tolist()) for row in wrong]


class PluginKernel(Kernel):
    """A plug-in in a kernel's place. While `strict`, it objects to outcomes that depend on the codeword sent."""

    clock = staticmethod(time.perf_counter)

    def __init__(self, code: Code, plugin: Plugin, *, strict: bool = False) -> None:
        self.code, self.plugin, self.lanes, self.strict = code, plugin, 16, strict
        self._batches = 0

    def _packed(self, patterns: Array, wrong: Array = _NOWHERE) -> Array:
        answer = self.plugin.process(self.code).decode(patterns, with_words=wrong.size > 0)
        if wrong.size:
            wrong[:] = answer.wrong
        return np.asarray(answer.iterations << ITERATION_SHIFT | 1 << STAGE_SHIFT | answer.outcomes)

    def _without_errors(self) -> int:
        return int(self._packed(np.full((1, 1), -1))[0])

    def resend(self, patterns: Array, outcomes: Array) -> None:
        """Raise unless the patterns end on random codewords as they did on the zero one."""
        again = self.plugin.process(self.code).decode(patterns, some_codewords(self.code)).outcomes
        for index in np.flatnonzero(again != outcomes)[:1]:
            bits = sorted(set(patterns[index].tolist()) - {-1})
            raise PluginError(
                f"the outcomes of the plug-in {self.plugin.name} depend on the codeword sent, or on chance, so nothing "
                f"can be guaranteed: {f'the pattern {bit_list(bits[:24])}' if bits else 'a word without errors'}"
                f"{',...' * (len(bits) > 24)} is {OUTCOMES[outcomes[index]]} on all zeros, and "
                f"{OUTCOMES[again[index]]} on another. A tie that is decided as 0 is the usual cause"
            )

    def run(self, batch: Batch, *, finish: bool = True, wrong: Array = _NOWHERE) -> tuple[Array, Array]:
        if not len(batch.last):
            return np.zeros(0, np.int64), np.zeros(0, np.int32)
        results = self._packed(patterns := batch.rows, wrong)
        self._batches += 1
        if self.strict and (self._batches < _RESENT or self._batches % _RESENT == 0):
            outcomes = Results(results).outcomes
            chosen = np.union1d(np.arange(0, len(results), _RESENT), np.flatnonzero(outcomes)[:_RESENT])
            self.resend(patterns[chosen], outcomes[chosen])
        return results, np.zeros(0, np.int32)
