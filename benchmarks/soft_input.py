"""Soft input: what its noise and its iterations cost, and simulated rates against figures from elsewhere."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measuring import code_from

import verifier
from verifier.enumeration.sampled import random_errors
from verifier.kernels.batch import Batch
from verifier.kernels.kernel import Kernel
from verifier.kernels.results import Results
from verifier.rates.channel import SoftInput, p_of
from verifier.rates.soft_frames import Simulate, SoftFrames

FLOODING = "min-sum:bits=4,offset=1,iterations=20,tie=undecided"
LAYERED = "min-sum:schedule=row-layered,bits=5,posterior_bits=8,offset=1,iterations=20,tie=undecided"
_WIDE = "min-sum:bits=16,schedule=row-layered"
_MACKAY, _FRAMES = "MACKAY_504_1008.alist", 2048


class Known(NamedTuple):
    code: str
    decoder: str
    soft: str
    # The frame error rate by Eb/N0.
    rates: dict[float, float]
    # The information bits, if only they are judged.
    judged: range | None = None


# The first four come from an independent simulation in C. The others are AFF3CT's references, in floating point
# (aff3ct/error_rate_references at commit 021a9e0).
KNOWN = (
    Known("tanner155", FLOODING, "gain=4,limit=7", {3: 3.35e-2, 5.5: 3.6e-6}),
    Known(_MACKAY, LAYERED, "gain=4,limit=7", {2.5: 4.78e-3, 3.5: 1.5e-6}),
    Known("wifi_N648_R12.qc", LAYERED, "gain=4,limit=7", {2.5: 2.05e-3, 3.75: 8.4e-7}),
    Known("latin732", LAYERED, "gain=5,limit=7", {4: 8.2e-4}),
    Known(
        "WIFI_540_648.alist", f"{_WIDE},iterations=10", "gain=256", {4: 3.63e-2, 4.5: 1.84e-3, 5: 4.82e-5}, range(540)
    ),
    Known("WIMAX_288_576.alist", f"{_WIDE},scale=0.825", "gain=256", {2: 1.41e-2, 3: 2.9e-5, 3.5: 2.84e-6}, range(288)),
    Known(
        "10GBPS-ETHERNET_1723_2048.alist",
        "min-sum:bits=16,scale=0.5,iterations=30",
        "gain=256",
        {3.75: 4.47e-3, 4: 1.65e-4, 4.25: 1.18e-6},
    ),
)


def _seconds(*works: Callable[[], object]) -> list[float]:
    """The median time of each. They take turns, so that a change in the machine's speed meets all."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(15):
        for work, own in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            own.append(time.perf_counter() - start)
    return list(map(statistics.median, times))


def _frames(code: verifier.Code, name: str, p: float) -> SoftFrames:
    decoder, soft = verifier.load_decoder(name), SoftInput(gain=4, limit=7)
    return SoftFrames(code, decoder.for_soft_input(code, 7), "0", {p: soft.channel(decoder, p)}, 0)


def _iteration_ratio(code: verifier.Code, name: str) -> float:
    """The noise is so strong that all lanes run to the iteration limit."""
    frames, hard = _frames(code, name, 0.25), Kernel.compile(code, verifier.load_decoder(name), codeword="0")
    words = Batch.of_soft(frames.noise(0.25).tiles(256, np.random.default_rng(0)), 256)
    patterns = Batch.of(random_errors(code, code.n // 4, 0, 256))
    on_soft, on_hard = _seconds(lambda: frames.kernel.run(words), lambda: hard.run(patterns))
    return on_soft / on_hard


def _ldpc_seconds(code: verifier.Code, words: np.ndarray) -> float:
    import ldpc

    options = {"bp_method": "minimum_sum", "ms_scaling_factor": 0.75, "schedule": "serial", "max_iter": 20}
    decoder = ldpc.BpDecoder(code.to_array(), error_rate=0.1, input_vector_type="received_vector", **options)
    seconds = 0.0
    for word in words:
        decoder.update_channel_probs(1 / (1 + np.exp(np.abs(word) + 0.01)))
        received, start = (word < 0).astype(np.uint8), time.perf_counter()
        decoder.decode(received)
        seconds += time.perf_counter() - start
    return seconds


def speed(matrices: Path | None) -> None:
    if not (code := code_from(matrices, _MACKAY)):
        return
    for name in (FLOODING, LAYERED, f"{FLOODING},schedule=column-layered", "min-sum:iterations=20", "xdsopl", "bp"):
        print(
            f"{name}: an iteration on soft words costs {_iteration_ratio(code, name):.2f} times one on hard decisions"
        )
    frames, rng = _frames(code, LAYERED, p := p_of(3.5, code)), np.random.default_rng(0)
    batch = Batch.of_soft(frames.noise(p).tiles(_FRAMES, rng), _FRAMES)
    noise, decoding, whole = _seconds(
        lambda: frames.noise(p).tiles(_FRAMES, rng),
        lambda: frames.kernel.run(batch),
        lambda: frames(Simulate(p, 0, 16 * _FRAMES, 0)),
    )
    iterations = Results(frames.kernel.run(batch)[0]).iterations.mean()
    print(
        f"At 3.5 dB, with {iterations:.1f} iterations a frame, the noise costs {noise / decoding:.2f} of the decoding."
    )
    print(f"One core simulates {16 * _FRAMES / whole:,.0f} frames a second.")
    print(
        f"The ldpc package takes {_ldpc_seconds(code, batch.words(np.arange(_FRAMES))) / decoding:.0f} times as long."
    )


def known_rates(matrices: Path | None) -> None:
    for known in KNOWN:
        if code := code_from(matrices, known.code):
            judged = verifier.load_code(code, judged=known.judged) if known.judged else code
            rates = verifier.error_rates(
                judged, [known.decoder], ebn0=list(known.rates), soft=known.soft, time_limit=40
            )
            for point, rate in zip(rates.curves[0].points, known.rates.values(), strict=True):
                found = (
                    f"{point.fer or 0:.3g} ({point.failures} failures), {(point.fer or 0) / rate:.2f} times {rate:g}"
                )
                print(f"{known.code} at {point.ebn0:g} dB: {found}", flush=True)
