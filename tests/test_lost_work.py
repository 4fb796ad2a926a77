"""Nothing finished is lost, nothing hangs, and the caller's process stays as it was."""

import json
import logging
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import array_code, random_code

import verifier
from verifier.decoders.write import to_toml
from verifier.engine import timing
from verifier.graph.formats.write import write_code
from verifier.kernels.kernel import Kernel
from verifier.sets import search
from verifier.support import notes

JOB = "--code tanner155 --weight 4"


def script(text):
    Path("script.py").write_text(text)
    return subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("method", ["spawn", "forkserver"])
@pytest.mark.slow
def test_a_script_without_a_main_guard_is_told_so(method):
    ending = script(f"import verifier\nverifier.verify('tanner155', weight=3, start_method='{method}', out='run')\n")
    assert ending.returncode == 1 and ending.stderr.count("Traceback") == 1
    assert 'if __name__ == "__main__":' in ending.stderr.splitlines()[-1]


def test_the_callers_process_is_left_as_it_was():
    ending = script("""
import logging, os, random, signal, sys, warnings
import multiprocess, numpy, tqdm
import verifier

def state():
    signals = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    loggers = [(logger.level, list(logger.handlers)) for logger in map(logging.getLogger, ("", "verifier"))]
    seeds = (random.getstate(), numpy.random.get_state()[1].tolist())
    start = multiprocess.get_start_method(allow_none=True)
    return signals, loggers, seeds, start, tqdm.tqdm.monitor_interval, sys.get_int_max_str_digits(), os.getcwd()

before = state()
sys.stderr.isatty = lambda: True
verifier.verify("tanner155", decoder="gallager-a", weight=5, out="run", progress=True)
assert state() == before and None not in sys.modules.values()
import igraph
from matplotlib.figure import Figure
igraph.plot(igraph.Graph.Ring(4), target=Figure().subplots())
""")
    assert ending.returncode == 0, ending.stderr


@pytest.mark.parametrize("options", ["", "--shard 1/2", "--decoder gallager-a"])
def test_a_finished_report_survives_a_run_that_is_cut_short(cli, options):
    cli(f"{JOB} {options} --out run")
    before = Path("run/report.json").read_bytes()
    again = cli(f"{JOB} {options} --out run --time-limit 0.0001")
    assert (again.code, "stays as it is" in again.err, Path("run/report.json").read_bytes()) == (3, True, before)


@pytest.mark.parametrize(
    "options", ["--decoder faid --time-limit 0.0001", "--weight 2", "--sample 10", "--weight 5 --shard 1/2"]
)
def test_a_finished_report_of_another_job_is_kept_but_not_as_the_latest(cli, options):
    cli(f"{JOB} --out run")
    before = Path("run/report.json").read_bytes()
    latest = cli(f"{JOB} {options} --out run --json").json
    assert json.loads(Path("run/report.json").read_text()) == latest
    assert [path.read_bytes() for path in Path("run").glob("earlier-report-*")] == [before]


def test_a_new_failure_displaces_an_earlier_guarantee(cli):
    document = cli("--code tanner155 --weight 4 --json").json
    document["decoder"] = cli("--code tanner155 --weight 1 --decoder gallager-a --json").json["decoder"]
    Path("run").mkdir()
    Path("run/report.json").write_text(json.dumps(document))
    cli(f"{JOB} --decoder gallager-a --stop-at-first --out run")
    assert verifier.load_report("run").verdict == "failed"


def test_merging_too_few_shards_keeps_the_whole(cli):
    for index in (1, 2):
        cli(f"{JOB} --shard {index}/2 --out s{index}")
    cli("merge s1 s2 --out all")
    assert (cli("merge s1 --out all").code, verifier.load_report("all").verdict) == (3, "guaranteed")


def test_a_killed_shard_is_named_as_unfinished(cli, stop_after):
    cli(f"{JOB} --shard 1/3 --out w/1")
    with stop_after(2):
        cli(f"{JOB} --shard 3/3 --out w/c")
    Path("w/c/report.json").unlink()
    ending = cli("merge w/1 w/c --out all")
    assert (ending.code, "missing shards: 2; unfinished shards: 3" in ending.err, "w/c" in ending.err) == (3, 1, 1)
    assert cli("merge w/c --out none").code == 3


@pytest.fixture
def weak():
    write_code(array_code(7, 4), "h.alist")
    Path("weak.toml").write_text(to_toml(verifier.load_decoder("faid")).replace("iterations = 100", "iterations = 1"))
    return "design --code h.alist --weight 2 --from weak.toml"


def test_a_design_never_loses_the_file_that_it_replaces(cli, weak):
    Path("mine.toml").write_text(precious := to_toml(verifier.load_decoder("adfaid-t7")))
    for _ in range(2):
        assert cli(f"{weak} --out mine.toml --time-limit 0.0001").code == 3
        assert Path("mine.toml").read_text() == precious
    assert (
        verifier.load_decoder("mine-design/best.toml").description
        == "faid, unchanged; not verified for 2 errors on h.alist"
    )
    assert cli(f"{weak} --out mine.toml").code == 0
    assert [path.read_text() for path in Path("mine-design").glob("replaced-*")] == [precious]
    designed = Path("mine.toml").read_text()
    assert "Designed from faid with seed 0; verified for 2 errors" in designed
    for again in ("", "--fresh"):
        cli(f"{weak} --out mine.toml --time-limit 0.0001 {again}")
        assert (Path("mine.toml").read_text(), cli("check mine-design").code) == (designed, 0)


@pytest.mark.parametrize("option", ["--stages 0", "--stages -1", "--from="])
def test_an_empty_design_option_is_not_the_default(cli, weak, option):
    assert cli(f"{weak} --out d.toml {option}").code == 2


def test_a_heavy_pattern_gets_a_diagnosis_and_a_small_drawing(cli):
    write_code(random_code(0, 3000, 1500), "h.alist")
    ending = cli("inspect --code h.alist --decoder faid --out page --pattern", ",".join(map(str, range(0, 3000, 5))))
    assert (ending.code, "left wrong" in ending.out) == (1, True)
    assert Path("page/pattern.svg").read_text().count("<circle") == 40
    assert "holds 40 of the 600 errors" in Path("page/inspect.html").read_text()


def test_a_long_step_shows_signs_of_life(caplog, monkeypatch):
    monkeypatch.setattr(notes, "_FIRST_SIGN_SECONDS", 0.001)
    with caplog.at_level(logging.INFO, "verifier"), notes.heartbeat("working"):
        for _ in range(6000):
            time.sleep(0 if caplog.messages else 0.01)
    assert caplog.messages[0].startswith("still working")


def test_far_too_many_sets_are_refused(cli):
    ending = cli("sets --code tanner155 --trapping 100,50")
    assert (ending.code, "choose smaller bounds" in ending.err) == (2, True)


def test_a_search_cut_short_is_complete_for_the_small_sizes(cli, monkeypatch):
    gather = search._gather

    def until_size_7(function, units, found, label, execution):
        execution.stop.limit = 0 if label == "size 7" else execution.stop.limit
        gather(function, units, found, label, execution)

    with monkeypatch.context() as patch:
        patch.setattr(search, "_gather", until_size_7)
        cut = cli("sets --code tanner155 --trapping 40,6 --time-limit 60 --json").json
    whole = cli(f"sets --code tanner155 --trapping {min(cut['complete_to'], 7)},6 --json").json["classes"]
    assert not cut["complete"] and whole and cut["classes"][: len(whole)] == whole


def test_estimates_stay_in_proportion_when_one_measurement_is_disturbed(tanner, monkeypatch):
    monkeypatch.setattr(timing, "_timed", lambda _, weight: (1e-6 * weight * (50 if weight == 5 else 1), weight))
    kernel = Kernel.compile(tanner, verifier.load_decoder("faid"))
    assert timing.seconds_a_pattern(kernel, range(1, 7)) == pytest.approx(np.arange(1, 7) * 1e-6)


@pytest.mark.parametrize(
    "command",
    [
        "--weight 3",
        "inspect --pattern 1",
        "fer --p 0.1",
        "sets --trapping 4,4 --critical",
        "decoder show",
        "code info",
        "check",
    ],
)
def test_a_name_cannot_forge_a_line(cli, command):
    forged = "\nguaranteed: all\u2028guaranteed: is well"
    Path("d.toml").write_text(f'kind = "gallager-a"\nname = {json.dumps(forged)}\ndescription = {json.dumps(forged)}\n')
    code = Path(f"guaranteed: {forged}.alist")
    write_code(verifier.load_code("tanner155"), code)
    cli("--weight 3 --decoder d.toml --out run --code", code)
    tails = {"decoder show": ["d.toml"], "code info": [code, "--decoder d.toml"], "check": ["run"]}
    decoder = "d.toml" if command.endswith("critical") else "--decoder d.toml"
    ending = cli(command, *tails.get(command, [decoder, "--code", code]))
    assert ending.code in (0, 1) and "\\nguarant" in ending.out
    assert not any(line.startswith("guaranteed") for line in ending.out.splitlines())
