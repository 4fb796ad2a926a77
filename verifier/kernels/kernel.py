"""The vector decoder of a code: batches of patterns in, outcomes out."""

import os
from functools import lru_cache, partial
from typing import NamedTuple, cast

import numpy as np

from verifier.decoders.datapath.analysis import analysed
from verifier.decoders.datapath.interval_circuits import IntervalCircuits
from verifier.decoders.model import Decoder
from verifier.decoders.plugin import Plugin
from verifier.decoders.soft import llr_type
from verifier.graph.code import Code
from verifier.graph.codewords import as_word, bits_of, seeded_codewords, seeded_numbers
from verifier.kernels.batch import EVERY, NOWHERE, RANDOM, Batch, BatchDecoder
from verifier.kernels.doubt_checks import check_doubts
from verifier.kernels.driver.acceptance import Acceptance
from verifier.kernels.driver.codewords import Sent
from verifier.kernels.driver.lanes import Lanes, Patterns
from verifier.kernels.driver.loop import SLICE, decode_passes, new_meter
from verifier.kernels.driver.soft import Soft
from verifier.kernels.driver.watch import Watch
from verifier.kernels.ending import Ending
from verifier.kernels.every_codeword import EveryCodeword
from verifier.kernels.families import KERNELS, circuit_program
from verifier.kernels.interval_checks import check_interval_kernel
from verifier.kernels.ladder import misleading_patterns, rising_patterns
from verifier.kernels.plugin import PluginKernel
from verifier.kernels.program import ITERATIONS, Program
from verifier.kernels.results import ITERATION_SHIFT, MISCORRECTED, UNDECIDED, Results
from verifier.kernels.rules.integers import LANES
from verifier.support.errors import InternalError
from verifier.support.types import Array

# The wrong bits of so many patterns and bits are held at a time.
_MOST_WRONG_BYTES = 1 << 24
# After so many patterns, a run on bit planes is likely to repay compiling its sweeps anew.
_LONG_RUN = 50_000_000
# A job of so many patterns surely does. It waits only for a full batch, on which the new code can be checked.
_LONG_JOB, _FIRST_BATCHES = 500_000_000, 2_000_000
# Enough iterations to reach every step of the first stage that is not a rare one.
_TUNED_ITERATIONS = 100


class _Workspace(NamedTuple):
    lanes: Lanes
    suspects: Array | None


class Kernel(BatchDecoder):
    """A compiled decoder with its workspace."""

    def __init__(self, program: Program, accept_within: int | None = None, codeword: str | None = None) -> None:
        """A program that sends given codewords needs `codeword`: one in hexadecimal, or RANDOM."""
        self.program, self.code, self.lanes, self.codeword = program, program.code, program.lanes, codeword
        self.tables = program.tables()
        # Each process gets its own, since writing to an inherited workspace would break up its huge pages.
        self._workspace = lru_cache(maxsize=1)(lambda _process: self._new_workspace())
        self._meter, self._decoded, self._tuned_after = new_meter(), 0, _LONG_RUN
        self._queue, self._results = np.zeros(0, np.int32), np.zeros(0, np.int64)
        self._acceptance = Acceptance.of(accept_within, self.code, self.lanes) if accept_within else None
        if codeword == RANDOM:
            self._check_codewords()
        if program.ending.has_doubts:
            check_doubts(self, program, self.work)

    def _new_workspace(self) -> _Workspace:
        program, work = self.program, self.program.workspace()
        if program.ending.sending == "given" and self.codeword != RANDOM:
            planes = program.planes(work, program.codeword).reshape(self.code.n, -1)
            planes[as_word(self.code, bits_of(self.codeword))] = ~np.uint64(0)
        lanes = Lanes.of(work, program.planes(work, program.flipped), program.planes(work, program.active))
        return _Workspace(lanes, program.planes(work, program.sweeps.suspects) if program.ending.has_doubts else None)

    @property
    def work(self) -> Array:
        return self._workspace(os.getpid()).lanes.work

    @property
    def iteration_limits(self) -> tuple[int, ...]:
        return tuple(self.tables.phases[self.tables.ends_stage, ITERATIONS].tolist())

    def _check_codewords(self) -> None:
        numbers = seeded_numbers(self.lanes)
        stored, n = self.program.llr_type, self.code.n
        tiles = np.ones((1, n, self.lanes), stored) if stored else None
        with self.cut_off(1):
            self.run(Batch.of(np.full((self.lanes, 1), n))._replace(codewords=numbers, tiles=tiles))
        planes = self.program.planes(self.work, self.program.codeword).reshape(self.code.n, -1, 1)
        in_lanes = (planes >> np.arange(64, dtype=np.uint64) & np.uint64(1)).reshape(self.code.n, -1)
        if not np.array_equal(in_lanes.T, seeded_codewords(self.code).words(numbers)):
            raise InternalError("the kernel's lanes do not hold the codewords that they were given")

    @classmethod
    def compile(cls, code: Code, decoder: Decoder, *, codeword: str = EVERY, strict: bool = False) -> BatchDecoder:
        """`codeword` is EVERY, RANDOM or one in hexadecimal. It is ignored where it cannot matter.

        While `strict`, a plug-in is tested on other codewords as it goes.
        """
        if (build := KERNELS[type(decoder)]) is None:
            return PluginKernel(code, cast(Plugin, decoder), codeword=codeword, strict=strict)
        if not decoder.codeword_dependence(code):
            return cls(build(code, decoder, Ending.of(decoder)), decoder.acceptance_limit)
        if codeword != EVERY:
            ending = Ending.of(decoder, "zeros" if codeword == "0" else "given")
            return cls(build(code, decoder, ending), decoder.acceptance_limit, codeword)
        real = partial(cls.compile, code, decoder, codeword=RANDOM)
        if not decoder.asymmetric_messages(code):  # the messages are the same on every codeword, and only ties differ
            return EveryCodeword([lambda: cls(build(code, decoder, Ending.of(decoder, "every")))], real)
        return EveryCodeword(
            [partial(cls.on_intervals, code, decoder, keeps_rest=each) for each in (False, True)], real
        )

    @classmethod
    def on_soft_words(cls, code: Code, decoder: Decoder, codeword: str) -> "Kernel":
        """For a decoder that `for_soft_input` gave. `codeword` is RANDOM or one in hexadecimal."""
        build, matters = KERNELS[type(decoder)], bool(decoder.codeword_dependence(code))
        assert build is not None
        ending = Ending.of(decoder, "given" if matters and codeword != "0" else "zeros")
        return cls(
            build(code, decoder, ending._replace(llr_type=llr_type(decoder))), None, codeword if matters else None
        )

    @classmethod
    def on_intervals(cls, code: Code, decoder: Decoder, *, keeps_rest: bool) -> "Kernel":
        """A checked kernel that calls a pattern corrected only if it is so on every codeword."""
        arithmetic = decoder.formulas_on(code)
        assert arithmetic is not None
        circuits = IntervalCircuits(analysed(arithmetic, code), decoder.tie, keeps_rest=keeps_rest)
        kernel = cls(circuit_program(code, circuits, Ending.of(decoder, "every")))
        check_interval_kernel(kernel, circuits)
        return kernel

    def _buffers(self, count: int, *, is_kept: bool) -> tuple[Array, Array]:
        """Room for a queue of so many patterns, and their results. New memory would cost a twentieth of a run."""
        if len(self._queue) < count:
            room = count + count // 8
            self._queue, self._results = np.empty(room, np.int32), np.empty(room, np.int64)
        results = np.empty(count, np.int64) if is_kept else self._results[:count]
        # The driver clears the results slice by slice. If it ever missed one, old results must not pass for new ones.
        results[::SLICE] = UNDECIDED
        return self._queue[:count], results

    def _soft(self, tiles: Array | None) -> Soft:
        """The driver copies without a check."""
        program, n = self.program, self.code.n
        if tiles is None or (tiles.dtype.name, *tiles.shape[1:]) != (program.llr_type, n, self.lanes):
            raise InternalError("a kernel got another kind of word than it was compiled for")
        llrs = self.work.view(tiles.dtype)[program.llrs[0] // tiles.itemsize :][: n * self.lanes]
        return Soft(tiles.reshape(len(tiles), n * self.lanes), llrs)

    def _decode(self, batch: Batch, finish: bool, wrong: Array, watch: Watch | None = None) -> tuple[Array, Array]:
        queue, results = self._buffers(len(batch.last), is_kept=finish)
        patterns = Patterns._make(map(np.ascontiguousarray, (batch.prefixes, batch.owner, batch.last)))
        lanes, suspects = self._workspace(os.getpid())
        lanes, sent = lanes._replace(results=results, wrong=wrong), None
        if self.codeword == RANDOM:
            planes = self.program.planes(self.work, self.program.codeword)
            sent = Sent.of(np.array(batch.codeword_numbers()), seeded_codewords(self.code).columns, planes)
        soft = self._soft(batch.tiles) if self.program.llr_type or batch.tiles is not None else None
        tables = self.tables if self.cutoff is None else self.tables.cut_off(self.cutoff)
        arguments = (tables, lanes, self._meter, patterns, queue, self._acceptance, sent, soft, suspects, watch)
        left = decode_passes(*arguments, self.code.n, finish)
        if self.program.ending.test_first:  # the driver counts that test as an iteration
            results[results != UNDECIDED] -= 1 << ITERATION_SHIFT
        return results, queue[:left].copy()

    def _accept_stabilizers(self, batch: Batch, results: Array) -> None:
        """Wrong codewords are rare, so their patterns are simply decoded again, to see which bits are wrong."""
        misled, step = np.flatnonzero(Results(results).outcomes == MISCORRECTED), _MOST_WRONG_BYTES // self.code.n
        for start in range(0, len(misled), step):
            indices = misled[start : start + step]
            wrong = np.zeros((len(indices), self.code.n), bool)
            self._decode(batch.subset(indices), True, wrong)
            results[indices[self.code.counts_as_corrected(wrong)]] ^= MISCORRECTED

    def _tune(self, batch: Batch) -> None:
        """The checks before the run have not seen the new code, so it must agree with the old.

        A batch of the real work seldom holds a failure. So patterns that end in every way are compared too.
        """
        hard = self._batch([*rising_patterns(self.code), *misleading_patterns(self.code)])

        def results() -> Array:
            usual, _ = self._decode(batch, True, NOWHERE)
            with self.cut_off(_TUNED_ITERATIONS):
                return np.concatenate([usual, self._decode(hard, True, NOWHERE)[0]])

        due = results()
        self.program.tune(self.tables)
        if not np.array_equal(due, results()):
            raise InternalError("the kernel gives other results after it was tuned for a long run")

    def expect(self, patterns: int) -> None:
        if patterns >= _LONG_JOB and self._decoded < _FIRST_BATCHES:
            self._tuned_after = _FIRST_BATCHES

    def run(self, batch: Batch, *, finish: bool = True, wrong: Array = NOWHERE) -> tuple[Array, Array]:
        before, self._decoded = self._decoded, self._decoded + len(batch.last)
        if before < self._tuned_after <= self._decoded and self.lanes > LANES:
            self._tune(batch)
        results, slow = self._decode(batch, finish, wrong)
        if self.code.stabilizers:
            self._accept_stabilizers(batch, results)
        return results, slow

    def watched(self, batch: Batch, *, by_bit: bool = False) -> tuple[Array, Array]:
        code = self.code
        bits = np.arange(code.n) if by_bit else np.flatnonzero(code.is_judged)
        counts = np.zeros((len(batch.last), code.n if by_bit else 1), np.int32)
        results, _ = self._decode(batch, True, NOWHERE, Watch(counts, bits, by_bit))
        if code.stabilizers:
            self._accept_stabilizers(batch, results)
        return results, counts
