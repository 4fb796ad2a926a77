"""Nothing that the user gives is dropped without a word."""

import logging
import shlex
from configparser import ConfigParser
from pathlib import Path

import click
import pytest
from helpers import ROOT

from verifier.cli import options
from verifier.cli.main import cli as root
from verifier.display import shell

BIT_LISTS = ("--judged", "--punctured", "--shortened")


def commands(group=root, path=()):
    for name in group.list_commands(click.Context(group)):
        command = group.get_command(click.Context(group), name)
        if isinstance(command, click.Group):
            yield from commands(command, (*path, name))
        else:
            yield " ".join((*path, name)), command


@pytest.mark.parametrize(("name", "command"), list(commands()))
def test_every_repeated_option_adds_up_or_gets_a_note(caplog, name, command):
    assert isinstance(command, options.Command)
    for option in (each for each in command.params if isinstance(each, click.Option)):
        if option.is_flag and not option.secondary_opts:
            continue
        flag, (first, second) = option.opts[0], getattr(option.type, "choices", "12")[:2]
        words = [flag, option.secondary_opts[0]] if option.is_flag else [flag, first, flag, second]
        caplog.clear()
        with caplog.at_level(logging.WARNING, "verifier"):
            given = command.make_context(name, list(words), resilient_parsing=True).params[option.name]
        if option.multiple:
            assert not caplog.messages and first in str(given) and second in str(given), flag
        else:
            assert flag not in BIT_LISTS
            (message,) = caplog.messages
            assert flag in message and message.endswith(f"2 times; only the last counts: {words[-1]}")


def test_two_lists_of_judged_bits_judge_both(cli):
    job = "--code tanner155 --decoder gallager-a --weight 3 --json"
    counts = [
        cli(job, judged).json["weights"][2]["failing_patterns"]
        for judged in ("--judged 1-154 --judged 0", "--judged 0-154", "--judged 0")
    ]
    assert counts[0] == counts[1] > counts[2]


def test_a_mistake_in_a_long_list_is_named_alone(cli):
    ending = cli("code info tanner155 --judged", ",".join(["7"] * 20_000 + ["1o"] + ["9"] * 20_000))
    assert ending.code == 2 and "1o" in ending.err and len(ending.err) < 400


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("inspect --report run --judged 0-9", "need --code"),
        ("inspect --code tanner155 --pattern 1,2 --pattern 9 --json", None),
        ("compare --code tanner155 --decoder faid --decoder bp --one-based", "--one-based"),
    ],
)
def test_an_option_takes_effect_or_is_refused(cli, command, cause):
    cli("--code tanner155 --decoder gallager-a --weight 3 --out run")
    ending = cli(command)
    if cause:
        assert ending.code == 2 and cause in ending.err
    else:
        assert ending.json["bits"] == [1, 2, 9]


def test_the_command_has_a_name_that_cmd_exe_leaves_alone(cli, monkeypatch):
    settings = ConfigParser()
    settings.read(ROOT / "setup.cfg")
    assert "ldpc-verify = verifier.cli.main:main" in settings["options.entry_points"]["console_scripts"]
    monkeypatch.setattr(shell, "ON_WINDOWS", True)
    out = cli("--code tanner155 --decoder gallager-a --weight 3 --out", Path("a b")).out
    assert 'ldpc-verify inspect --code tanner155 --decoder gallager-a --pattern "0,2,12"' in out


@pytest.mark.parametrize(
    ("word", "on_windows"),
    [
        ("C:\\runs\\a.alist", "C:\\runs\\a.alist"),
        ("a b&c", '"a b&c"'),
        ("my runs\\", '"my runs\\\\"'),
        ('say "x"', '"say ""x"""'),
        ("%PATH%", '^%"PATH"^%'),
        ("", '""'),
    ],
)
def test_a_word_is_quoted_for_the_platform(monkeypatch, word, on_windows):
    monkeypatch.setattr(shell, "ON_WINDOWS", False)
    assert shlex.split(shell.quoted(word)) == [word]
    monkeypatch.setattr(shell, "ON_WINDOWS", True)
    assert shell.quoted(word) == on_windows
