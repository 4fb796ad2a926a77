"""Soft frames on a worker: they are drawn and decoded, and their failures are explained."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from verifier.decoders.model import Decoder
from verifier.decoders.soft import as_taken, errors_of
from verifier.engine.soft_probes import check_soft_kernel
from verifier.engine.workers import SelfChecking
from verifier.graph.code import Code
from verifier.kernels.batch import RANDOM, Batch
from verifier.kernels.driver.soft import TILE
from verifier.kernels.kernel import Kernel
from verifier.kernels.results import Results
from verifier.rates.channel import Channel
from verifier.rates.noise import Noise
from verifier.sets.causes import cause_of, name_of
from verifier.support.types import Array, Bits

# The words that are drawn at a time fit a core's cache, unless the code is long.
_BYTES_AT_A_TIME = 1 << 21


class Simulate(NamedTuple):
    """So many frames at one point, after `start` others. The first `explained` failures get their causes."""

    p: float
    start: int
    size: int
    explained: int


class Witness(NamedTuple):
    """A frame, seen from the value sent, and the kernel's packed result."""

    word: Array
    codeword: str | None
    result: int


class Kind(NamedTuple):
    """Of the cause of a failure. Without a small structure, a and b are None."""

    a: int | None
    b: int | None
    name: str


@dataclass
class Simulated:
    frames: int = 0
    failures: int = 0
    wrong_bits: int = 0
    iterations: int = 0
    # Of the failures that were explained: how many have each kind of cause, and the first such frame with its bits.
    kinds: Counter[Kind] = field(default_factory=Counter)
    examples: dict[Kind, tuple[Witness, Bits]] = field(default_factory=dict)
    # The first frame, for the reference decoder to confirm.
    first: Witness | None = None

    def add(self, other: "Simulated") -> None:
        self.frames += other.frames
        self.failures += other.failures
        self.wrong_bits += other.wrong_bits
        self.iterations += other.iterations
        self.kinds += other.kinds
        self.examples = other.examples | self.examples
        self.first = self.first or other.first


class SoftFrames(SelfChecking):
    def __init__(self, code: Code, decoder: Decoder, codeword: str, channels: dict[float, Channel], seed: int) -> None:
        """`decoder` is ready for soft input, and `codeword` is RANDOM or one in hexadecimal."""
        self.code, self.decoder, self.codeword, self.channels, self.seed = code, decoder, codeword, channels, seed
        self._noises: dict[float, Noise] = {}

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key not in ("kernel", "_checked_in")}

    @cached_property
    def kernel(self) -> Kernel:
        return Kernel.on_soft_words(self.code, self.decoder, self.codeword)

    def _check(self) -> None:
        check_soft_kernel(self.kernel, self.decoder)

    def noise(self, p: float) -> Noise:
        if p not in self._noises:
            llrs, chances = self.channels[p]
            levels, erased = as_taken(self.decoder, llrs), as_taken(self.decoder, np.zeros(1))
            self._noises[p] = Noise(self.code, levels, chances, erased)
        return self._noises[p]

    def _witness(self, batch: Batch, results: Array, index: int) -> Witness:
        (codeword,) = self.kernel.codewords(batch, results, np.array([index]))
        return Witness(batch.words(np.array([index]))[0], codeword, int(results[index]))

    def _explain(self, failing: Batch, wrong: Array, count: int, found: Simulated) -> None:
        results, times = self.kernel.watched(failing.subset(np.arange(count)), by_bit=True)
        for index in range(count):
            witness, left_wrong = self._witness(failing, results, index), tuple(np.flatnonzero(wrong[index]).tolist())
            cause = cause_of(self.code, errors_of(witness.word), left_wrong, times[index])
            kind = Kind(*cause.ab, name_of(cause)) if cause else Kind(None, None, "no small structure")
            found.kinds[kind] += 1
            found.examples.setdefault(kind, (witness, cause.bits if cause else ()))

    def _decoded(self, batch: Batch, explained: int) -> Simulated:
        results = Results(self.kernel.run(batch)[0])
        failed = np.flatnonzero(results.failed)
        found = Simulated(len(batch.last), len(failed), iterations=int(results.iterations.sum()))
        found.first = self._witness(batch, results.packed, 0)
        if len(failed):  # they are few, so it pays to decode them again for their bits
            failing, wrong = batch.subset(failed), np.zeros((len(failed), self.code.n), bool)
            self.kernel.run(failing, wrong=wrong)
            found.wrong_bits = int(np.count_nonzero(wrong & self.code.is_judged))
            if explained > 0:
                self._explain(failing, wrong, min(explained, len(failed)), found)
        return found

    def __call__(self, task: Simulate) -> Simulated:
        self.self_check()
        noise, found = self.noise(task.p), Simulated()
        rng = np.random.default_rng([self.seed, task.start, *task.p.as_integer_ratio()])
        step = max(_BYTES_AT_A_TIME // (TILE * self.code.n * noise.levels.itemsize), 1) * TILE
        for start in range(0, task.size, step):
            count = min(step, task.size - start)
            numbers = rng.integers(1 << 64, size=count, dtype=np.uint64) if self.kernel.codeword == RANDOM else None
            batch = Batch.of_soft(noise.tiles(count, rng), count, numbers)
            found.add(self._decoded(batch, task.explained - found.kinds.total()))
        return found
