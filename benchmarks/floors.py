"""The floor's estimates against plain simulation, at about the lowest rate that ten minutes on two cores can reach."""

import json
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from long_codes import quasi_cyclic
from measuring import code_from

import verifier
from verifier.engine.probes import checked_kernel
from verifier.enumeration.sampled import random_frames
from verifier.kernels.batch import Batch
from verifier.kernels.results import Results
from verifier.support.files import write_atomically

# The simulations take most of an hour, so their counts are kept. Delete this file to repeat them.
_COUNTS = Path("verify-out", "simulated-floors.json")
_CORES, _SECONDS, _FRAMES = 2, 600, 1 << 14


class Pair(NamedTuple):
    code: str
    decoder: str
    # Where it is simulated, and a p at which its rate is below 1e-15.
    p: float
    least_p: float


_LAYERED = "min-sum:schedule=row-layered"
PAIRS = (
    Pair("MACKAY_504_1008.alist", f"{_LAYERED},bits=4,channel=3,offset=1", 0.0056, 1e-4),
    Pair("wifi_N648_R12.qc", f"{_LAYERED},bits=6,channel=4,offset=1,posterior_bits=8,iterations=20", 0.02, 0.002),
    Pair("latin732", "faid", 0.0012, 5e-5),
    Pair("4x36", "min-sum:bits=4,channel=3,offset=1,iterations=30", 0.0021, 1e-4),
    Pair("margulis2640", "faid", 0.038, 0.005),
)


def _simulate(code: verifier.Code, pair: Pair, seed: int) -> tuple[int, int]:
    """Frames and failures, in so many seconds of one processor."""
    kernel, frames, failures = checked_kernel(code, verifier.load_decoder(pair.decoder)), 0, 0
    end = time.process_time() + _SECONDS
    while time.process_time() < end:
        packed, _ = kernel.run(Batch.of(random_frames(code.n, pair.p, seed, _FRAMES, frames)))
        frames, failures = frames + _FRAMES, failures + int(Results(packed).failed.sum())
    return frames, failures


def _codes(matrices: Path | None) -> dict[Pair, verifier.Code]:
    codes = {pair: quasi_cyclic(256) if pair.code == "4x36" else code_from(matrices, pair.code) for pair in PAIRS}
    return {pair: code for pair, code in codes.items() if code}


def simulations(matrices: Path | None) -> dict[str, list[int]]:
    counts = json.loads(_COUNTS.read_text()) if _COUNTS.exists() else {}
    for pair, code in _codes(matrices).items():
        if repr(pair) not in counts:
            with ProcessPoolExecutor(_CORES) as pool:
                parts = pool.map(_simulate, [code] * _CORES, [pair] * _CORES, range(1, _CORES + 1))
                counts[repr(pair)] = np.sum(list(parts), axis=0).tolist()
            write_atomically(_COUNTS, json.dumps(counts))
    return counts


def floors(matrices: Path | None) -> None:
    counts = simulations(matrices)
    for pair, code in _codes(matrices).items():
        frames, failures = counts[repr(pair)]
        probabilities = [*np.geomspace(pair.least_p, pair.p, 7)[:-1].tolist(), pair.p, 1.4 * pair.p]
        (curve,) = verifier.error_rates(code, [pair.decoder], p=probabilities, time_limit=60).curves
        lowest, *_, point, _ = curve.points
        print(
            f"{pair.code}, p = {pair.p}: simulated {failures / frames:.2g} ({failures} in {frames:.2g} frames);",
            end=" ",
        )
        print(
            f"estimated {point.fer:.2g} from {point.basis}, {point.fer * frames / failures:.2f} times as much;", end=" "
        )
        print(f"bounds {point.low:.2g} to {point.high:.2g}; {lowest.fer:.2g} at p = {lowest.p:g}", flush=True)
