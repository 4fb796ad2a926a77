"""Real processes: interrupted, killed, sharded and distributed runs give what an undisturbed run gives."""

import json
import random
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from helpers import ROOT, process, results, thinned

import verifier
from verifier.engine.journal import Journal, UnitSet, claimed
from verifier.engine.pool import Pool
from verifier.engine.stop import Stop
from verifier.engine.tally import Failure, Tally

# Slow enough for each pattern that it can be interrupted, with failures and a capped list.
JOB = ["--code", "tanner155", "--decoder", "min-sum:bits=3,channel=1", "--weight", "6", "--max-failures", "300"]
# Journals every unit, so that the test does not depend on the machine being slow.
EAGER = [
    sys.executable,
    "-c",
    "from verifier.engine import journal; journal._INTERVAL = 0; import verifier.__main__ as m; m.main()",
]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return results(json.loads(process(*JOB, "--json", "--out", tmp_path_factory.mktemp("plain")).stdout))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return value


@contextmanager
def started(*command):
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        try:
            yield child
        finally:
            child.kill()


def records():
    return sum(path.read_bytes().count(b"\n") for path in Path("run").glob("journal-*"))


@contextmanager
def working(*extra):
    """A run that has journalled some more work, and its workers."""
    before = max(records(), 1)
    with started(*EAGER, *JOB, "--json", "--out", "run", *extra) as run:
        wait_until(lambda: records() > before + 6)
        yield run, psutil.Process(run.pid).children()


def gone(workers):
    with suppress(psutil.NoSuchProcess):
        return all(not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE for worker in workers)
    return False


@pytest.mark.slow
def test_a_run_killed_at_random_moments_resumes(undisturbed):
    rng = random.Random(0)
    for ending, code in ((signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGKILL, -9), (signal.SIGTERM, 143)):
        with working("--workers", "1") as (run, workers):
            time.sleep(rng.random() * 0.05)
            run.send_signal(ending)
            assert "Traceback" not in run.communicate()[1]
            assert run.returncode == code
        assert len(workers) == 1
        wait_until(lambda: gone(workers))
        if code > 0:
            report = verifier.load_report("run")
            assert (report.verdict, report.stopped) == ("incomplete", ending.name)
            assert 0 < report.share_covered < 1 and report.failures
    with next(Path("run").glob("journal-*")).open("ab") as journal:
        journal.write(b'12345678 {"half')
    with working("--workers", "2") as (run, workers):
        run.send_signal(signal.SIGSTOP)
        assert "another run is using" in process("--code", "tanner155", "--weight", "1", "--out", "run").stderr
        workers[0].kill()
        run.send_signal(signal.SIGCONT)
        out, err = run.communicate()
    assert "resuming from" in err
    assert results(json.loads(out)) == undisturbed
    assert records() == 0


def test_a_time_limit_and_journals_of_other_inputs(cli, stop_after):
    job = "--code tanner155 --weight 7 --out run --json"

    def stopped(*flags):
        with stop_after(3):
            return cli(job, *flags)

    first = stopped()
    assert (first.code, first.json["verdict"], first.json["stopped"]) == (3, "incomplete", "time limit")
    (journal,) = Path("run").glob("journal-*")
    kept = journal.read_bytes()
    other = cli("--code tanner155 --weight 3 --out run --json")
    assert (other.json["run"]["resumed_units"], "different inputs" in other.err) == (0, True)
    assert journal.read_bytes() == kept
    assert stopped().json["run"]["resumed_units"] == first.json["run"]["units"]
    journal.write_bytes(kept.replace(b'"patterns":155', b'"patterns":154'))
    damaged = cli(job)
    assert (damaged.code, "damaged at line 2" in damaged.err, "--fresh" in damaged.err) == (2, True, True)
    assert stopped("--fresh").json["run"]["resumed_units"] == 0


def replayed(folder):
    done, tallies = UnitSet(), {2: Tally(2)}
    journal = Journal(folder, "ab" * 32, 10, {})
    journal.open(done, tallies, fresh=False)
    return journal, len(done), tallies[2]


def test_a_journal_cut_anywhere_opens_and_any_other_damage_is_found(tmp_path):
    journal = replayed(tmp_path)[0]
    for number in range(3):
        journal.add(number, Tally(2, patterns=5, failures=[Failure((number, 9), 5, "unconverged", 1, 7)]))
        journal.flush(now=True)
    whole = journal.path.read_bytes()
    assert whole.splitlines()[1:] == (ROOT / "tests/formats/journal-1.jsonl").read_bytes().splitlines()[1:]
    for cut in range(0, len(whole) + 1, 13):
        journal.path.write_bytes(whole[:cut])
        _, units, tally = replayed(tmp_path)
        assert units == len(tally.failures) == tally.patterns // 5 == max(whole[:cut].count(b"\n") - 1, 0)
    lines = whole.splitlines(keepends=True)
    flips = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(0, len(whole) - 1, 17)]
    for damaged in [*flips, whole + lines[3], whole.replace(lines[1], b""), whole.replace(lines[0], b"")]:
        journal.path.write_bytes(damaged)
        with pytest.raises(verifier.InputError, match="damaged"):
            replayed(tmp_path)


def test_a_full_disk_gives_a_clear_error():
    ending = process(*JOB, "--out", "run", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)))
    assert ending.returncode in (2, 3)
    assert ending.stderr.splitlines()[-1].startswith("error: cannot write")
    assert "Traceback" not in ending.stderr and not list(Path("run").glob("*.tmp"))


def test_a_folder_is_refused_within_one_process_too():
    with claimed(Path("run")), pytest.raises(verifier.InputError, match="another run"):
        verifier.verify("tanner155", weight=1, out="run")


def fragile(item):
    if item == "always" or (item == "once" and not Path("died").exists()):
        Path("died").touch()
        signal.raise_signal(signal.SIGKILL)
    return item


def test_a_dead_workers_unit_is_run_again_but_not_for_ever():
    pool = Pool(fragile, 2, "fork")
    items = ["a", "once", "b", "c", "d"]
    assert sorted(answer[1] for answer in pool.map(items, Stop()) if answer) == sorted(items)
    with pytest.raises(verifier.RunError, match="5 workers died"):
        list(pool.map(["always"], Stop()))
    pool.close()


@pytest.mark.parametrize(
    "scope", thinned(["--weight 4", "--weight 6 --within trapping:8,4", "--weight 7 --sample 200000"], 2)
)
def test_shards_merge_in_any_order(cli, scope):
    job = f"--code tanner155 --decoder gallager-a:iterations=9 --max-failures 20 --json {scope}"
    shards = [cli(f"{job} --shard {index}/3 --out s{index}").json for index in (1, 2, 3)]
    sizes = [sum(row["orbits"] for row in shard["weights"]) for shard in shards]
    assert max(sizes) < 1.3 * min(sizes)
    whole = results(cli(job).json)
    for order in ("s1 s2 s3", "s3 s1 s2", "s2 s2 s3 s1 s3"):
        assert results(cli(f"merge {order} --out all --json").json) == whole
    cli("merge s1 s3 --out part")
    assert results(cli("merge s2 part s1 --out all --json").json) == whole


def test_missing_unfinished_and_foreign_shards(cli):
    for index in (1, 2, 3):
        assert cli(f"--code tanner155 --weight 3 --shard {index}/3 --out s{index}").code == 3
    assert cli("merge s1 s2 s3 --out all --json").json["verdict"] == "guaranteed"
    missing = cli("merge s1 s3 s3 --out all --json")
    assert (missing.code, missing.json["verdict"], "missing shards: 2" in missing.err) == (3, "incomplete", True)
    cli("--code tanner155 --weight 3 --shard 2/3 --out early --time-limit 0.0001")
    unfinished = cli("merge s1 early s3 --out all")
    assert (unfinished.code, "unfinished shards: 2" in unfinished.err) == (3, True)
    assert cli("merge early s1 s2 s3 --out all").code == 0
    for options, cause in (("--decoder faid", "decoders"), ("--no-symmetry", "symmetry"), ("--shard 2/4", "numbers")):
        cli(f"--code tanner155 --weight 3 --shard 2/3 --out other {options}")
        refused = cli("merge s1 other s3 --out all")
        assert (refused.code, f"different {cause}" in refused.err) == (2, True)
    assert cli("merge s1 s2 --out s1").code == 2


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(undisturbed):
    distributed = pytest.importorskip("distributed")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", "scheduler.json"]
    worker = [sys.executable, "-m", "distributed.cli.dask_worker", *local, "--nthreads", "1", "--no-nanny"]
    with started(sys.executable, "-m", "distributed.cli.dask_scheduler", *local, "--port", "0"):
        wait_until(lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text().endswith("}"))
        address = json.loads(Path("scheduler.json").read_text())["address"]
        with started(*worker) as doomed, started(*worker), distributed.Client(address) as client:
            client.wait_for_workers(2)
            with working("--scheduler", address) as (run, _):
                doomed.kill()
                assert results(json.loads(run.communicate()[0])) == undisturbed
            for scope in ({"within": "trapping:5,3"}, {"sample": 5000}, {"method": "blocks", "weight": 4}):
                job = {"decoder": "gallager-a", "weight": 5, **scope}
                remote = verifier.verify("tanner155", scheduler=client, **job)
                assert remote.weights == verifier.verify("tanner155", **job).weights
