"""The benchmarks on the Tanner code."""

import statistics
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from measuring import Measure, in_turns, measure, median

import verifier
from verifier.engine.cluster import Cluster
from verifier.engine.job import Job
from verifier.engine.journal import Journal
from verifier.engine.orbit_plans import OrbitPlan
from verifier.engine.stop import Stop
from verifier.engine.unit_decoder import UnitDecoder
from verifier.enumeration.sampled import random_patterns
from verifier.graph.symmetry import find_group
from verifier.kernels.batch import Batch
from verifier.kernels.kernel import Kernel

TANNER = "--code tanner155"


def main_job() -> None:
    for weight in (1, 5):
        print(f"weight {weight}, median of 5:", median(f"{TANNER} --weight {weight}"))
    measure(job := f"{TANNER} --weight 6")
    warm, cold = in_turns([partial(measure, job), partial(measure, job, cold=True)], 5)
    print(f"weight 6, median of 5: {warm}\nwith an empty cache: {cold}; {cold.seconds / warm.seconds:.2f} times that")


def profile() -> None:
    """Where one worker's time goes at weight 6."""
    code = verifier.load_code("tanner155")
    unit_decoder = UnitDecoder(Job(code, verifier.load_decoder("adfaid"), 6, find_group(code)))
    units, enumeration, decoding = [unit for _, unit in OrbitPlan(unit_decoder).units() if unit.weight == 6], 0.0, 0.0
    unit_decoder.warm_up()
    for unit in units:
        start = time.perf_counter()
        for batch in unit_decoder.source.batches(unit):
            middle = time.perf_counter()
            unit_decoder.kernel.run(batch, finish=False)
            enumeration, start = enumeration + middle - start, time.perf_counter()
            decoding += start - middle
    start = time.perf_counter()
    orbits = sum(unit_decoder(unit).tally.orbits for unit in units)
    rest = time.perf_counter() - start - enumeration - decoding
    for name, seconds in (("enumeration", enumeration), ("decoding", decoding), ("slow patterns and tallies", rest)):
        print(f"{name}: {seconds / orbits * 1e9:.0f} ns an orbit")


def probes() -> None:
    """The check before a run, against the whole weight-6 job."""
    code, times = verifier.load_code("tanner155"), []
    for _ in range(6):
        unit_decoder = UnitDecoder(Job(code, verifier.load_decoder("adfaid"), 6, find_group(code)))
        assert unit_decoder.kernel
        start = time.perf_counter()
        unit_decoder.self_check()
        middle = time.perf_counter()
        worker = UnitDecoder(unit_decoder.job, unit_decoder.probes)
        worker.kernel = unit_decoder.kernel
        worker.self_check()
        times.append((time.perf_counter() - start, time.perf_counter() - middle))
    (both, each), whole = sorted(times)[2], median(f"{TANNER} --weight 6").seconds
    print(f"probes: {both * 1000:.1f} ms, {each * 1000:.1f} of them on each worker; {both / whole:.1%} of weight 6")


def peers() -> None:
    """The kernels and the ldpc package on the same random patterns of weight 6, on one core, decoding only."""
    import ldpc

    code = verifier.load_code("tanner155")
    patterns, matrix, shared = random_patterns(155, 6, 0, 20_000), code.to_array(), 20_000
    errors = np.zeros((shared, 155), np.uint8)
    np.put_along_axis(errors, patterns[:shared].astype(np.int64), 1, axis=1)
    syndromes, theirs = errors @ matrix.T % 2, {}
    for method in ("product_sum", "minimum_sum"):
        options = {"bp_method": method, "ms_scaling_factor": 1.0, "input_vector_type": "syndrome"}
        peer = ldpc.BpDecoder(matrix, error_rate=0.001, max_iter=100, **options)
        start = time.perf_counter()
        decoded = [peer.decode(syndrome) for syndrome in syndromes]
        theirs[method] = shared / (time.perf_counter() - start)
        print(f"ldpc {method}: {theirs[method]:,.0f} a second; {(decoded != errors).any(axis=1).sum()} failures")
    batch = Batch.of(patterns[:shared])
    for name in ("bp", "min-sum", "min-sum:schedule=row-layered", "adfaid"):
        method = "product_sum" if name == "bp" else "minimum_sum"
        kernel, times = Kernel.compile(code, verifier.load_decoder(name)), []
        for _ in range(9):
            start = time.perf_counter()
            results = kernel.run(batch)[0]
            times.append(time.perf_counter() - start)
        rate = shared / statistics.median(times)
        ratio = f"{rate / theirs[method]:.0f} times ldpc's {method}"
        print(f"{name}: {rate:,.0f} a second, {ratio}; {np.count_nonzero(results & 3)} failures")


def agreement() -> None:
    """Where bp and the ldpc package end differently, on seeded patterns from easy to hopeless."""
    import ldpc

    code = verifier.load_code("tanner155")
    matrix = code.to_array()
    peer = ldpc.BpDecoder(matrix, error_rate=0.01, max_iter=100, bp_method="product_sum", input_vector_type="syndrome")

    def theirs(bits: Any) -> tuple[bool, int]:
        errors = np.isin(np.arange(155), bits).astype(np.uint8)
        return bool((peer.decode(matrix @ errors % 2) == errors).all()), peer.iter if peer.converge else 100

    def cause(bits: tuple[int, ...]) -> str:
        # Beyond a ratio of 30, tanh is within 2e-13 of 1, and the package keeps three digits of the gap or fewer.
        (stage,) = verifier.inspect(code, decoder="bp:p=0.01", pattern=bits).stages
        return "saturation" if any(np.abs(step.to_checks).max() > 30 for step in stage.iterations) else "unexplained"

    for weight in (6, 9, 12, 15):
        counts = Counter[str]()
        for ours in verifier.decode(code, decoder="bp:p=0.01", patterns=random_patterns(155, weight, 0, 2000).tolist()):
            corrected, iterations = theirs(ours.bits)
            counts.update({"bp fails": ours.outcome != "corrected", "ldpc fails": not corrected})
            if (corrected, iterations) != (ours.outcome == "corrected", ours.iterations):
                kind = "outcome" if corrected != (ours.outcome == "corrected") else "only iterations"
                counts[f"{kind}: {cause(ours.bits)}"] += 1
        print(f"weight {weight}, 2,000 patterns: {dict(counts)}")


@cache
def weight_7(workers: int) -> Measure:
    result = measure(f"{TANNER} --weight 7 --workers {workers}")
    print(f"weight 7, {workers} local, {result.document['run']['units']} units:", result)
    return result


def scaling() -> None:
    two, one = weight_7(2), weight_7(1)
    assert one.document["weights"] == two.document["weights"]
    print(f"two workers are {one.seconds / two.seconds:.2f} times as fast as one")


def dask() -> None:
    from distributed import Client, LocalCluster

    job, shares = f"{TANNER} --weight 7", []
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        for _ in range(5):  # in turns, so that a change in the machine's speed meets both
            local, remote = measure(f"{job} --workers 2"), measure(f"{job} --scheduler {cluster.scheduler_address}")
            assert remote.document["weights"] == local.document["weights"]
            shares.append(local.seconds / remote.seconds)
            print(f"weight 7: {local.seconds:.1f} s in the pool, {remote.seconds:.1f} s on Dask", flush=True)
        print(f"Dask has {statistics.median(shares):.0%} of the pool's speed ({min(shares):.0%} to {max(shares):.0%})")
        with Client(cluster) as client:
            executor, start = Cluster(abs, client), time.perf_counter()
            done = sum(answer is not None for answer in executor.map(range(16_000), Stop()))
            print(f"Dask, empty units, 16 to a task: {done / (time.perf_counter() - start):.0f} a second")


def shuffled() -> None:
    """The Tanner code with its rows and columns in random order."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "shuffled.npy"
        np.save(path, verifier.load_code("tanner155").to_array()[rng.permutation(93)][:, rng.permutation(155)])
        plain, mixed = (median(f"--code {code} --weight 6", runs=3) for code in ("tanner155", path))
    assert plain.document["weights"][5]["by_iterations"] == mixed.document["weights"][5]["by_iterations"]
    print(f"weight 6, shuffled: {mixed.seconds / plain.seconds:.2f} times the time")


def journal() -> None:
    """The time spent in the journal, within one run: two runs would differ by more than it costs."""
    spent = 0.0

    def timed(method: Callable[..., None]) -> Callable[..., None]:
        def wrapper(*args: Any, **options: Any) -> None:
            nonlocal spent
            start = time.perf_counter()
            method(*args, **options)
            spent += time.perf_counter() - start

        return wrapper

    for name in ("open", "add", "flush"):
        setattr(Journal, name, timed(getattr(Journal, name)))
    with tempfile.TemporaryDirectory() as folder:
        report = verifier.verify("tanner155", weight=7, time_limit=15, out=folder)
    print(f"journal: {spent * 1000:.0f} ms of {report.seconds} s, {spent / report.seconds:.2%}")


def memory() -> None:
    """The parent as the units grow in number, when nearly every pattern fails."""
    for count in (10**5, 10**6, 10**7):
        result = measure(f"{TANNER} --decoder gallager-a:iterations=20 --weight 20 --sample {count}")
        failing = result.document["weights"][0]["failing_patterns"]
        print(f"{result.document['run']['units']} units, {failing:,} of {count:,} fail:", result)


def sets() -> None:
    for search in ("--trapping 12,4", "--stopping 18", "--stopping 20"):
        result = median(f"sets {TANNER} {search}", runs=1)
        print(f"sets {search}: {sum(row['count'] for row in result.document['classes']):,} in {result.seconds:.1f} s")


def shortcuts() -> None:
    """How many failures each restriction finds; the table in docs/results.md."""
    for decoder, weight in (("faid", 6), ("adfaid", 7)):
        for within in ("trapping:8,4", "trapping:10,4", "trapping:12,4", "trapping:5,3 --widen", "trapping:8,2 --widen",
                       "stopping:18", "stopping:20"):  # fmt: skip
            result = measure(f"{TANNER} --decoder {decoder} --weight {weight} --within {within}")
            row = result.document["weights"][-1]
            cells = [decoder, within, row["failing_orbits"], f"{row['patterns']:,}", f"{result.seconds:.1f} s"]
            print("|", " | ".join(map(str, cells)), "|")


PARTS = {
    "main": main_job,
    **{
        part.__name__: part
        for part in (profile, probes, peers, agreement, scaling, dask, shuffled, journal, memory, sets, shortcuts)
    },
}
