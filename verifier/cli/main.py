"""The entry point: dispatch to a command, and turn every ending into one line and an exit code."""

import codecs
import gc
import importlib
import logging
import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

import click

from verifier._version import VERSION
from verifier.cli.suggest import Suggesting
from verifier.cli.watchdog import start_watchdog
from verifier.display.words import printable, spelt_out
from verifier.support.errors import InputError, InternalError, RunError, abridged, log, naming_flags
from verifier.support.imports import claim_process

_COMMANDS = {
    "capability": "Find how many errors a decoder guarantees.",
    "run": "Cover every pattern up to a weight. The default command.",
    "merge": "Join the shards of a run into one report.",
    "check": "Compute saved reports or claims afresh, and compare.",
    "decode": "Decode the patterns listed in a file.",
    "compare": "Find a pattern on which two decoders differ.",
    "inspect": "Explain what the decoder does with one pattern.",
    "sets": "Find a code's trapping sets or stopping sets.",
    "fer": "Compute frame error rates, down into the floor.",
    "design": "Search for a decoder that corrects more errors.",
    "code": "Describe, convert and list codes.",
    "decoder": "Show and list decoders.",
}


class _Commands(Suggesting):
    """Imports only the command that is called, since start-up counts."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"verifier.cli.{cmd_name}").command if cmd_name in _COMMANDS else None

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0].startswith("-") and args[0] not in ("--help", "-h", "--version"):
            args = ["run", *args]
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from verifier.cli.options import write_options

        with formatter.section("Commands (each has its own --help)"):
            formatter.write_dl(list(_COMMANDS.items()))
        run = self.get_command(ctx, "run")
        assert run is not None
        write_options(run, ctx, formatter, "Options of a run")
        with formatter.section("About"):
            formatter.write_dl([("--version", "Show the version and exit.")])


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(VERSION, prog_name="ldpc-verifier")
def cli() -> None:
    """Prove how many errors an iterative LDPC decoder is guaranteed to correct.

    \b
      verify capability --code tanner155
      verify --code tanner155 --weight 6

    Exit codes: 0 no failure, 1 a failing pattern, 2 bad input, 3 incomplete, 130 and 143 stopped by a signal.
    """


class _Signalled(BaseException):
    pass


def _raise_signalled(number: int, _frame: object) -> None:
    raise _Signalled(number)


def _say(label: str, message: object) -> None:
    text = printable(str(message))
    with suppress(OSError):
        print(f"{label}: {text}", file=sys.stderr)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _say("note", record.getMessage())


def exit_code(args: list[str]) -> int:
    """Run a command. Codes 0 and 1 are verdicts, so no accident may produce them."""
    try:
        with naming_flags(), cli.make_context("verify", args) as context:
            return int(cli.invoke(context) or 0)
    except click.exceptions.Exit as ending:
        return ending.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.ClickException as error:
        _say("error", abridged(error.format_message()))
        return 2
    except InputError as error:
        _say("error", error)
        return 2
    except _Signalled as stop:
        return 128 + int(stop.args[0])
    except BrokenPipeError:
        return 141
    except Exception as error:
        if os.environ.get("VERIFY_TRACEBACK"):
            logging.getLogger().exception(error)
        expected = isinstance(error, RunError | OSError | MemoryError) and not isinstance(error, InternalError)
        cause = error if isinstance(error, RunError | OSError) else f"{type(error).__name__}: {error}"
        _say("error" if expected else "internal error", cause)
        return 3


def main() -> NoReturn:
    # Nothing here calls BLAS at scale, and its idle threads would spin on the workers' cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(1_000_000)  # importing and compiling make many objects and little garbage
    sys.set_int_max_str_digits(0)  # a group's order can have many digits
    codecs.register_error("spelt_out", spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="spelt_out")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _raise_signalled)
    start_watchdog()
    log.addHandler(_Notes())
    log.setLevel(logging.INFO)
    log.propagate = False
    claim_process()
    code = exit_code(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    # All files are closed. Tearing down LLVM is slow, and a stopped run may still be compiling on a thread.
    os._exit(code)
