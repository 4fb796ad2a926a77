"""What the command shows a newcomer."""

import json
import logging
import os
import shlex
import time
from pathlib import Path

import pytest
from helpers import ROOT, process, random_code

import verifier
from verifier.display.text import Command
from verifier.graph.formats.write import write_code
from verifier.support import notes

LONG_NAME = "a-matrix-with-a-very-long-name-as-programs-give-them-2026-12-19-seed-12345.alist"


@pytest.mark.parametrize(
    "args",
    [
        "--code tanner155 --decoder gallager-a --weight 4",
        "--code tanner155 --decoder faid --weight 14 --sample 1e3 --max-failures 3",
        f"--code {LONG_NAME} --decoder gallager-b:threshold=[3,3,2],iterations=20,tie=keep --weight 2",
        f"code info --code {LONG_NAME} --weight 3",
        "code info tanner155 --weight 12",
        "sets --code tanner155 --trapping 6,4 --critical gallager-a",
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


def test_a_long_step_shows_signs_of_life(caplog, monkeypatch):
    monkeypatch.setattr(notes, "_FIRST_SIGN_SECONDS", 0.001)
    with caplog.at_level(logging.INFO, "verifier"), notes.heartbeat("working"):
        for _ in range(6000):
            time.sleep(0 if caplog.messages else 0.01)
    assert caplog.messages[0].startswith("still working")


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


def test_signs_are_spelt_out_in_a_code_page():
    ending = process(
        "sets", "--code", "tanner155", "--trapping", "4,4", env={**os.environ, "PYTHONIOENCODING": "cp1252"}
    )
    assert "a <= 4 and b <= 4" in ending.stdout


@pytest.mark.parametrize("command", ["", "decode", "inspect", "fer", "compare", "decoder show"])
def test_help_says_how_to_set_parameters(cli, command):
    assert "NAME:key=value" in cli(f"{command} --help").out


def test_the_list_of_decoders_names_every_parameter(cli):
    listed = {entry["name"]: entry["parameters"] for entry in cli("decoder list --json").json["decoders"]}
    assert {"schedule", "tie", "posterior_bits"} <= set(listed["min-sum"])
    assert "posterior_bits" in cli("decoder list").out


@pytest.mark.parametrize("length", [3, 8, 30])
def test_a_printed_command_breaks_inside_no_word(length):
    words = ["verify", "inspect", "--report", "/".join(["it's-a-dir"] * length), "--pattern", "0,2,12"]
    lines = Command(words).lines()
    assert shlex.split("\n".join(lines).replace("\\\n", "")) == words and max(map(len, lines)) <= 80
    assert all(line.rstrip("\\'")[-1] in " -/" for line in lines[:-1])
