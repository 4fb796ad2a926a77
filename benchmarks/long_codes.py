"""The benchmarks on long codes. They generate their codes, but for MacKay's, which is given by its path."""

import random
import statistics
import tempfile
import time
from itertools import combinations
from math import comb
from pathlib import Path

import numpy as np
from measuring import measure, path_under

import verifier
from verifier.display.words import duration
from verifier.engine.job import usable_group
from verifier.engine.pool import usable_cores
from verifier.engine.timing import seconds_a_pattern
from verifier.enumeration.sampled import random_patterns
from verifier.kernels.batch import Batch
from verifier.kernels.kernel import Kernel

MIN_SUM = "min-sum:bits=4,channel=3,offset=1"


def quasi_cyclic(size: int, rows: int = 4, columns: int = 36) -> verifier.Code:
    """Random circulants, without 4-cycles."""
    rng, kept, taken = random.Random(1), [], set()
    while len(kept) < columns:
        shifts = [rng.randrange(size) for _ in range(rows)]
        gaps = {(a, b, (shifts[a] - shifts[b]) % size) for a, b in combinations(range(rows), 2)}
        if not gaps & taken:
            kept.append(shifts)
            taken |= gaps
    return verifier.load_code(np.transpose(kept), circulant=size)


def regular(n: int) -> verifier.Code:
    """A random (3,6) code, without 4-cycles."""
    rng = np.random.default_rng(0)
    checks = rng.permutation(np.repeat(np.arange(n // 2), 6)).reshape(n, 3)
    while True:
        checks.sort(axis=1)
        _, which, counts = np.unique(
            checks[:, [0, 0, 1]] * n + checks[:, [1, 2, 2]], return_inverse=True, return_counts=True
        )
        clashes = (counts[which.reshape(n, 3)] > 1).any(axis=1) | (np.diff(checks) == 0).any(axis=1)
        if not clashes.any():
            return verifier.Code.from_edges(n, n // 2, checks.ravel(), np.repeat(np.arange(n), 3))
        for bit in np.flatnonzero(clashes):
            pair, place = [bit, rng.integers(n)], rng.integers(3)
            checks[pair, place] = checks[pair[::-1], place]


def _row(name: str, path: str, decoder: str, weight: int) -> None:
    job = f"--code {path} --decoder {decoder}"
    measure(f"{job} --weight 1 --method blocks")  # compiles
    proof = measure(f"{job} --weight {weight} --method blocks")
    assert proof.document["complete"]
    rows = proof.document["weights"]
    cells = [name, decoder, weight, f"{rows[-1]['failing_patterns']:,}", f"{rows[-1]['blocks']:,}"]
    cells += [f"{proof.seconds:.0f} s", f"{max(proof.parent, proof.worker):.0f} MB"]
    print("|", " | ".join(map(str, [*cells, *by_orbits(verifier.load_code(path), decoder, weight)])), "|", flush=True)


def by_orbits(code: verifier.Code, name: str, weight: int) -> list[str]:
    """The kernel's measured rate on all cores, and the time that it gives for all orbits."""
    decoder = verifier.load_decoder(name)
    kernel = Kernel.compile(code, decoder)
    rate = usable_cores() / statistics.median(seconds_a_pattern(kernel, [weight])[0] for _ in range(15))
    return [f"{rate:.2g}", duration(comb(code.n, weight) / usable_group(code, decoder).order / rate)]


def blocks(matrices: Path | None) -> None:
    mackay = path_under(matrices, "MACKAY_504_1008.alist")
    print("| code | decoder | weight | failing | blocks | time | memory | orbits a second | time by orbits |")
    if mackay:
        _row("MacKay 1008", str(mackay.resolve()), "faid", 5)
        _row("MacKay 1008", str(mackay.resolve()), "adfaid", 5)
    _row("Margulis 2640", "margulis2640", "faid", 6)
    with tempfile.TemporaryDirectory() as folder:
        for name, code, decoder, weight in [
            ("4 x 36, Z = 256", quasi_cyclic(256), MIN_SUM, 3),
            ("4 x 36, Z = 1024", quasi_cyclic(1024), MIN_SUM, 3),
            ("random (3,6), n = 64,800", regular(64_800), "faid", 4),
        ]:
            verifier.save_code(code, path := Path(folder, "code.alist"))
            _row(name, str(path), decoder, weight)


def block_memory() -> None:
    """A run by blocks as its failures grow in number."""
    with tempfile.TemporaryDirectory() as folder:
        verifier.save_code(regular(500), path := Path(folder, "code.alist"))
        for weight in (3, 4):
            result = measure(f"--code {path} --decoder gallager-a:iterations=10 --weight {weight} --method blocks")
            print(f"weight {weight}, {result.document['weights'][-1]['failing_patterns']:,} fail:", result)


def length() -> None:
    """Min-sum's time for a pattern of three errors, on one core, each time at four times the length."""
    for codes in ([quasi_cyclic(size) for size in (64, 256, 1024)], [regular(n) for n in (1000, 4000, 16000, 64000)]):
        before = None
        for code in codes:
            kernel, times = Kernel.compile(code, verifier.load_decoder(MIN_SUM)), []
            patterns = random_patterns(code.n, 3, 0, 64 * (10**7 // code.edges))
            for _ in range(7):
                start = time.perf_counter()
                kernel.run(Batch.of(patterns))
                times.append((time.perf_counter() - start) / len(patterns))
            now = statistics.median(times)
            print(f"{code}: {now * 1e6:.2f} µs", f"{now / before:.1f} times the last" if before else "")
            before = now
