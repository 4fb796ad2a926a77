"""The options that several commands share, and help that lists options in groups."""

import functools
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

import click

from verifier.decoders.load import decoder_for
from verifier.decoders.model import Decoder
from verifier.decoders.plugin import load_plugin
from verifier.display.words import shortened
from verifier.engine.stop import read_in_time
from verifier.graph.code import Code
from verifier.graph.formats.options import FORMATS, ReadOptions
from verifier.graph.load import load_code
from verifier.graph.puncturing import joined_lists
from verifier.support.errors import InputError, log
from verifier.support.notes import heartbeat

F = TypeVar("F", bound=Callable[..., Any])

PARAMETERS_HELP = "NAME:key=value sets parameters, as in min-sum:bits=5,offset=1; `verify decoder list` names them."
PATH = click.Path(path_type=Path)


class Grouped(click.Option):
    def __init__(self, *args: Any, group: str, **settings: Any) -> None:
        super().__init__(*args, **settings)
        self.group = group


def grouped(group: str) -> Callable[..., Callable[[F], F]]:
    """A `click.option` whose help stands under the heading `group`."""
    return functools.partial(click.option, cls=Grouped, group=group)


def _holds_one_value(parameter: click.Parameter) -> bool:
    """Repeating a switch loses nothing, unless the switch has an opposite."""
    if not isinstance(parameter, click.Option) or parameter.multiple:
        return False
    return not parameter.is_flag or bool(parameter.secondary_opts)


def _repeated(parameter: click.Parameter, count: int, last: object) -> str:
    if parameter.secondary_opts:
        last = parameter.opts[0] if last else parameter.secondary_opts[0]
    names = " or ".join([*parameter.opts, *parameter.secondary_opts])
    return f"{names} is given {count} times; only the last counts: {shortened(str(last), 80)}"


def write_options(command: click.Command, ctx: click.Context, formatter: click.HelpFormatter, first: str) -> None:
    groups: dict[str, list[tuple[str, str]]] = {}
    for parameter in command.get_params(ctx):
        if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
            groups.setdefault(getattr(parameter, "group", first), []).append(record)
    for heading, records in groups.items():
        with formatter.section(heading):
            formatter.write_dl(records, col_max=24)


class Command(click.Command):
    """Every command is one of these, so that no repeated option is dropped without a word."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        values, _, occurrences = self.make_parser(ctx).parse_args(list(args))
        for parameter, count in Counter(occurrences).items():
            if count > 1 and _holds_one_value(parameter):
                log.warning(_repeated(parameter, count, values[parameter.name or ""]))
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_options(self, ctx, formatter, "Options")


class _Seconds(click.ParamType):  # type: ignore[type-arg]
    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        match = re.fullmatch(r"([0-9]+\.?[0-9]*|\.[0-9]+)\s*(s|m|min|h|d|)", str(value))
        if not match or not float(match[1]):
            self.fail(f"expected a positive time such as 90, 15m or 2h, got {value!r}", param, ctx)
        return float(match[1]) * {"m": 60, "h": 3600, "d": 86400}.get(match[2][:1], 1)


class _Count(click.ParamType):  # type: ignore[type-arg]
    name = "count"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        text = str(value).strip().replace("_", "")
        # 1.000 is a thousand to some, so a fraction needs its exponent.
        if not re.fullmatch(r"[+-]?[0-9]{1,25}((\.[0-9]{1,9})?[eE]\+?1?[0-9]|[eE]\+?0[0-9])?", text):
            self.fail(f"expected a whole number such as 5000 or 1e6, got {value!r}", param, ctx)
        if (number := Decimal(text)) != int(number):
            self.fail(f"expected a whole number, got {value!r}", param, ctx)
        return int(number)


def _all_bits(_ctx: click.Context, parameter: click.Parameter, lists: tuple[str, ...]) -> str | None:
    return joined_lists(lists, parameter.name or "")


def _bits(group: Callable[..., Callable[[F], F]], flag: str, help_text: str) -> Callable[[F], F]:
    """An option that lists bits. Repeated, its lists add up."""
    return group(flag, metavar="BITS", multiple=True, callback=_all_bits, help=help_text)


COUNT = _Count()
running = grouped("How it runs")
_reading = grouped("Reading the matrix, where its content leaves that open")
_not_transmitted = grouped("Bits that are not transmitted")
_judging = grouped("What counts as a correction")
_READING = (
    _reading("--format", metavar="NAME", help=f"The file's format: {', '.join(FORMATS)}."),
    _reading("--transpose", is_flag=True, help="Swap the matrix's rows and columns."),
    _reading("--circulant", type=int, metavar="Z", help="The circulant size of exponents, or of a 5G table."),
    _reading(
        "--scale-from", type=int, metavar="Z0", help="Scale shifts that are written for Z0 to Z, as 802.16e does."
    ),
    _reading("--lifting-set", type=int, metavar="I", help="The set of a 5G table. [default: the set of Z]"),
    _reading("--length", type=int, metavar="N", help="The code length of a DVB-S2 address table."),
    _reading("--variable", metavar="NAME", help="The matrix to take from a file that has several."),
    _reading("--base", type=int, metavar="0|1", help="The number of the first bit in lists and pairs."),
    _reading("--index-column/--no-index-column", default=None, help="Whether the first column numbers the rows."),
    _not_transmitted("--layers", type=int, metavar="N", help="Keep only the first N block rows, and the bits in them."),
    _bits(_not_transmitted, "--punctured", "As in 0-63,70. The word file stands for the bits that the file marks."),
    _bits(_not_transmitted, "--shortened", "Bits that are known, and leave the graph."),
    _bits(_judging, "--judged", "Only these bits must be right, as in 0-159. [default: all]"),
    _judging("--stabilizers", metavar="FILE", help="For a CSS code: ending on a sum of this matrix's rows is one."),
)


@dataclass(frozen=True)
class Reader:
    """Reads a code by its name or path, with the options that the user gave."""

    options: ReadOptions

    def __call__(self, source: str) -> Code:
        return load_code(source, **asdict(self.options))

    def refuse_options(self) -> None:
        """For a command that takes its code from a report."""
        if self.options != ReadOptions():
            raise InputError("a report holds its matrix, so the options for reading one need --code")


def reading(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options for reading a matrix. The command gets them as one argument, `read`."""

    @functools.wraps(command)
    def with_reader(**given: Any) -> Any:
        chosen = ReadOptions(**{item.name: given.pop(item.name) for item in fields(ReadOptions)})
        return command(read=Reader(chosen), **given)

    return functools.reduce(lambda function, option: option(function), reversed(_READING), with_reader)


_own = grouped("Your own decoder")
plugin_symmetry: Callable[[Any], Any] = _own(
    "--plugin-symmetry",
    metavar="SCHEDULE",
    help="Vouch that it has the symmetry of flooding, row-layered or column-layered. [default: none]",
)


def plugin(*, multiple: bool = False) -> Callable[[F], F]:
    return _own("--plugin", multiple=multiple, metavar="FILE.py:NAME", help="A Python function, or MODULE:NAME.")


def plugins(sources: Sequence[str], symmetry: Any = None) -> list[Decoder]:
    if symmetry and not sources:
        raise click.UsageError("--plugin-symmetry needs --plugin")
    return [load_plugin(source, symmetry=symmetry) for source in sources]


def chosen_decoder(given: dict[str, Any]) -> Decoder | str | None:
    """Take the options that name a decoder or a plug-in out of those given."""
    decoder, source = given.pop("decoder"), given.pop("plugin")
    if decoder is not None and source is not None:
        raise click.UsageError("give either --decoder or --plugin")
    return next(iter(plugins([] if source is None else [source], given.pop("plugin_symmetry", None))), decoder)


def inputs(read: Reader, given: dict[str, Any]) -> tuple[Code, Decoder]:
    """Take the code and the decoder out of the options given. Reading must heed the time limit and Ctrl-C."""
    code, decoder = given.pop("code"), chosen_decoder(given)

    def both() -> tuple[Code, Decoder]:
        matrix = read(code)
        with heartbeat("reading the decoder"):
            return matrix, decoder_for(matrix, decoder)

    return read_in_time(both, given["time_limit"])


def once(name: str, argument: str | None, option: str | None) -> str:
    """A value that may be given as an argument or as an option."""
    given = [value for value in (argument, option) if value is not None]
    if len(given) != 1:
        raise click.UsageError(f"give the {name} once, as an argument or with --{name}")
    return given[0]


def method(help_text: str) -> Callable[[F], F]:
    return click.option("--method", type=click.Choice(["auto", "orbits", "blocks"]), help=help_text)


def time_limit(help_text: str, default: str | None = None) -> Callable[[F], F]:
    return running("--time-limit", type=_Seconds(), default=default, show_default=True, help=help_text)


code = click.option("--code", required=True, metavar="NAME|FILE", help="A built-in code or a matrix file.")
decoder = click.option(
    "--decoder",
    metavar="NAME|FILE",
    help=f"A built-in decoder or a decoder file. {PARAMETERS_HELP} [default: the code's ADFAID]",
)
workers: Callable[[Any], Any] = running(
    "--workers", type=int, metavar="N", help="Worker processes. [default: all usable cores]"
)
scheduler: Callable[[Any], Any] = grouped("On several machines")(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."
)
out = click.option("--out", type=PATH, metavar="DIR", help="The report's folder. [default: under verify-out/]")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON document and nothing else.")


def codeword(default: str) -> Callable[[F], F]:
    help_text = f"Send only this codeword: zero, or hexadecimal with bit v as 2^v. [default: {default}]"
    return click.option("--codeword", metavar="zero|HEX", help=help_text)


llrs = click.option("--llrs", type=PATH, metavar="FILE", help="Soft words: n whole numbers a line, or a .npy file.")
limit = click.option("--limit", type=int, metavar="N", help="The largest LLR. [default: min-sum's largest message]")
one_based = click.option("--one-based", is_flag=True, help="Listed bits are numbered from 1, as in MATLAB.")
