"""What the command shows a newcomer."""

import os
import shlex
from pathlib import Path

import pytest
from helpers import ROOT, process, random_code

import verifier

LONG_NAME = "a-matrix-with-a-very-long-name-as-programs-give-them-2026-12-19-seed-12345.alist"


@pytest.mark.parametrize(
    "args",
    [
        "--code tanner155 --decoder gallager-a --weight 5",
        "--code tanner155 --decoder faid --weight 14 --sample 1e4 --max-failures 3",
        f"--code {LONG_NAME} --decoder min-sum:bits=5,offset=1,iterations=20 --weight 3",
        f"code info --code {LONG_NAME}",
        "code info latin732 --weight 12",
        "sets --code tanner155 --trapping 8,4 --critical gallager-a",
        "inspect --code tanner155 --pattern 0,2,12,34,75,77,139",
        "decoder list",
    ],
)
def test_output_fits_80_columns(cli, args):
    verifier.save_code(random_code(0, 40, 20), LONG_NAME)
    ending = cli(args)
    assert ending.code in (0, 1) and max(map(len, ending.out.splitlines())) <= 80
    assert "decoder list" in args or ", k = " in ending.out.splitlines()[0]
    if "To see the first failure" in ending.out:
        command = ending.out.partition("first failure:")[2].partition("Took")[0].replace("\\\n", "")
        assert cli(*map(Path, shlex.split(command)[1:])).code == 1


@pytest.mark.parametrize("path", sorted((ROOT / "reports").glob("*/report.json")), ids=lambda path: path.parent.name)
def test_the_stored_reports_fit_80_columns(path):
    report = verifier.load_report(path)
    report.folder = Path("run")
    assert max(map(len, str(report).splitlines())) <= 80


def test_help_starts_with_the_commands_and_groups_the_options(cli):
    out = cli("--help").out
    headings = ["Commands", "Options of a run", "How it runs", "Only some of the patterns", "Reading the matrix"]
    assert sorted(headings, key=out.index) == headings


@pytest.mark.parametrize(
    ("args", "meant"),
    [("chek x", "'check'"), ("info x", "'code info'"), ("code inof x", "'info'"), ("--wieght 2", "--weight")],
)
def test_a_mistyped_command_gets_a_suggestion(cli, args, meant):
    ending = cli(args)
    assert (ending.code, meant in ending.err) == (2, True)


@pytest.mark.parametrize(
    ("text", "count"), [("1e3", 1000), ("2.5E3", 2500), ("1_000", 1000), ("1.000", 0), ("1.25e1", 0)]
)
def test_a_count_may_have_an_exponent(cli, text, count):
    ending = cli(f"--code tanner155 --weight 2 --json --sample {text}")
    assert ending.json["weights"][0]["patterns"] == count if count else ending.code == 2


@pytest.mark.slow
def test_only_a_first_run_says_that_it_is_compiling():
    Path("p.txt").write_text("1\n")
    job = ("decode", "--code", "tanner155", "--decoder", "gallager-a", "--patterns", "p.txt")
    errors = [process(*job, env={**os.environ, "NUMBA_CACHE_DIR": "cache"}).stderr for _ in range(2)]
    assert ["compiling for this machine" in text for text in errors] == [True, False]
