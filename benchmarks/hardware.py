"""The benchmarks of layered schedules and of plug-ins, on one core."""

import inspect
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from long_codes import MIN_SUM, quasi_cyclic
from measuring import measure

import verifier
from verifier.enumeration.sampled import random_patterns
from verifier.kernels.batch import Batch
from verifier.kernels.kernel import Kernel
from verifier.kernels.results import Results

SCHEDULES = ("flooding", "row-layered", "column-layered")
# Only the calls on the run's own patterns count as the plug-in's time: they are large, and all words have one weight.
_TIMED = """
import time
from typing import Any, Callable
import numpy as np
{model}
def timed(h):
    decode = gallager_in_numpy(h)
    def run(received):
        start = time.perf_counter()
        words = decode(received)
        with open({log!r}, "a") as file:
            print(received[[0, -1]].sum() / 2 * (len(received) > 100), time.perf_counter() - start, file=file)
        return words
    return run
"""


def _scheduled(name: str, schedule: str) -> verifier.Decoder:
    return verifier.load_decoder(f"{name}{',' if ':' in name else ':'}schedule={schedule}")


def _medians(tasks: list[Callable[[], object]], runs: int = 9) -> list[float]:
    """The tasks take turns, so that a change in the machine's speed meets all of them."""
    times = np.zeros((runs, len(tasks)))
    for run, index in np.ndindex(times.shape):
        start = time.perf_counter()
        tasks[index]()
        times[run, index] = time.perf_counter() - start
    return list(map(statistics.median, times.T.tolist()))


def layered() -> None:
    """An iteration's cost, on patterns so heavy that all lanes run to the limit."""
    tanner, flash = verifier.load_code("tanner155"), quasi_cyclic(64)
    print("| code | decoder | flooding, for each edge | row-layered | column-layered |")
    for code, name in [
        *((tanner, name) for name in ("faid", "adfaid", "min-sum", "gallager-b", "bp")),
        (flash, MIN_SUM),
    ]:
        kernels = [Kernel.compile(code, _scheduled(name, schedule)) for schedule in SCHEDULES]
        batch = Batch.of(random_patterns(code.n, code.n // 3, 0, 256 if code is flash or name == "bp" else 2048))
        counts = [Results(kernel.run(batch)[0]).iterations.sum() for kernel in kernels]
        flooding, *others = np.divide(_medians([lambda k=k, b=batch: k.run(b) for k in kernels]), counts)
        ratios = " | ".join(f"{each / flooding:.2f}" for each in others)
        print(f"| {code.name} | {name} | {flooding / code.edges * 1e12:.0f} ps | {ratios} |")


def gallager_in_numpy(h: Any) -> Callable[[Any], Any]:
    """Gallager A for column weight 3, as a user might write it. It stops each word at its first zero syndrome."""
    checks = h.tocsc().indices.reshape(-1, 3)
    edges = np.argsort(checks.ravel(), kind="stable").reshape(h.shape[0], -1)

    def decode(received: Any) -> Any:
        words, left = received.copy(), np.arange(len(received))
        sent = np.repeat(received[:, :, None], 3, axis=2)
        for _ in range(100):
            incoming = np.bitwise_xor.reduce(sent.reshape(len(left), -1)[:, edges], axis=2)[:, checks] ^ sent
            against = incoming ^ received[left, :, None]
            votes = against.sum(axis=2, dtype=np.uint8)
            words[left] = received[left] ^ (votes == 3)
            going = ((h @ words[left].T) & 1).any(axis=0)
            sent, left = (received[left, :, None] ^ (votes[:, :, None] - against == 2))[going], left[going]
            if not len(left):
                break
        return words

    return decode


def plugin() -> None:
    """Whole runs by a plug-in on one worker. It times itself, so that both figures meet the same machine."""
    for count in (500_000, 3_000_000):
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder, "calls.txt")
            Path(folder, "model.py").write_text(_TIMED.format(model=inspect.getsource(gallager_in_numpy), log=str(log)))
            job = f"--code tanner155 --plugin {folder}/model.py:timed --weight 3 --sample {count} --workers 1"
            whole, calls = measure(job).seconds, np.loadtxt(log)
        own = calls[calls[:, 0] == 3, 1].sum()
        print(f"{count:,} patterns: the plug-in's own {own:.1f} s, the command {whole:.1f} s, {whole / own - 1:+.0%}")


def guarantees() -> None:
    """The table in docs/results.md."""
    for name in ("gallager-b", "bp", "min-sum", "min-sum:bits=3,channel=1", MIN_SUM, "faid", "adfaid"):
        cells = []
        for schedule in SCHEDULES:
            job = {"decoder": _scheduled(name, schedule), "max_failures": 1}
            reports = (verifier.verify("tanner155", weight=weight, **job) for weight in range(3, 8))
            report = next((report for report in reports if report.failing_patterns), None)
            cells.append(f"{report.guaranteed_weight} ({report.failing_patterns:,})" if report else "at least 7")
        print(f"| `{name}` |", " | ".join(cells), "|", flush=True)


PARTS = {part.__name__: part for part in (layered, plugin, guarantees)}
