"""The benchmarks of datapaths: their iterations on numbers and on intervals, and proofs on standard codes."""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from long_codes import quasi_cyclic
from measuring import measure, path_under

import verifier

# The patterns are so heavy that all lanes run to the iteration limit.
_TIMING = """
import json, sys, time
import verifier
from verifier.enumeration.sampled import random_errors
from verifier.kernels.batch import Batch
from verifier.kernels.kernel import Kernel

code, decoder = verifier.load_code(sys.argv[1]), verifier.load_decoder(json.loads(sys.argv[2]))
if sys.argv[3] == "numbers":
    kernel = Kernel.compile(code, decoder)
else:
    kernel = Kernel.on_intervals(code, decoder, keeps_rest=sys.argv[3] == "rest")
batch, times = Batch.of(random_errors(code, code.n // 4, 0, 64 * max(100_000 // code.edges, 1))), []
for _ in range(7):
    start = time.perf_counter()
    results = kernel.run(batch)[0]
    times.append(time.perf_counter() - start)
print(min(times) / (results >> 10).sum() / code.edges * 1e12)
"""
_OFFSET = "sign(message) * max(abs(message) - 1, 0)"
_LAYERED = {"schedule": "row-layered", "channel": 4, "to_check": "clip(posterior - old, -31, 31)"}
_DECODERS: dict[str, dict[str, object]] = {
    "flooding, 4 bits": {"channel": 3, "to_check": "clip(posterior - old, -7, 7)"},
    "row-layered, 6 bits": {**_LAYERED, "posterior": "posterior - old + new"},
    "row-layered, 6 bits, posterior of 7": {**_LAYERED, "posterior": "clip(posterior - old + new, -63, 63)"},
}
_HARDWARE = "min-sum:schedule=row-layered,bits=6,channel=4,offset=1,posterior_bits=8"
# The file of each code, its options, the decoder and the weight.
JOBS = (
    ("wifi_N648_R12.qc", "", _HARDWARE, 5),
    ("N1944_R12.qc", "", "xdsopl", 4),
    ("5G_bg1.csv", "--circulant 128 --layers 24 --punctured file --judged 0-2815", "srsran-4g", 4),
    ("dvbs2_C4.txt", "--length 16200", "xdsopl", 3),
)


def _picoseconds(path: Path, decoder: dict[str, object], kind: str) -> float:
    command = [sys.executable, "-c", _TIMING, str(path), json.dumps(decoder), kind]
    return float(subprocess.run(command, cwd=path.parent, capture_output=True, check=True).stdout)


def iterations() -> None:
    """Each ratio is the median of three turns, in which the kernels follow each other."""
    print("| code | decoder | on numbers | on intervals | with the rest |")
    with tempfile.TemporaryDirectory() as folder:
        for code_name, code in (("Tanner", "tanner155"), ("4 x 36, Z = 64", quasi_cyclic(64))):
            verifier.save_code(code, path := Path(folder, "code.alist"))
            for name, formulas in _DECODERS.items():
                datapath = {"kind": "datapath", "to_bit": _OFFSET, **formulas}
                kinds = ("numbers", "intervals", "rest")
                turns = [[_picoseconds(path, datapath, kind) for kind in kinds] for _ in range(3)]
                ratios = (statistics.median(turn[column] / turn[0] for turn in turns) for column in (1, 2))
                cells = [f"{statistics.median(turn[0] for turn in turns):.0f} ps", *(f"{each:.2f}" for each in ratios)]
                print(f"| {code_name} | {name} | {' | '.join(cells)} |", flush=True)


def proofs(matrices: Path | None) -> None:
    for name, options, decoder, weight in JOBS:
        if (path := path_under(matrices, name)) is None:
            continue
        job = f"--code {path} {options} --decoder {decoder} --method blocks"
        measure(f"{job} --weight 1")  # compiles
        proof = measure(f"{job} --weight {weight}")
        print(f"{name}, {decoder}, weight {weight}: {proof.document['verdict']},", end=" ")
        print(f"{proof.document['weights'][-1]['blocks']:,} blocks, {proof}", flush=True)
