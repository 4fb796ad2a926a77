"""`verify decoder`: show and list decoders."""

import click

from verifier._errors import InputError, counted
from verifier.cli import common
from verifier.decoders.load import builtin_decoders, load_decoder
from verifier.decoders.model import Decoder, Faid, Rule, Table, closure
from verifier.decoders.write import definition, to_document, to_toml


@click.group("decoder")
def command() -> None:
    """Show and list decoders."""


def _rule(rule: Rule, s: int) -> str:
    return f"{counted(len(closure(rule, s)), 'triple')}, from {' '.join(map(str, rule)) or 'none'} upward"


def _faid_lines(decoder: Faid) -> list[str]:
    names: dict[Table, str] = {}

    def name(table: Table) -> str:
        return names.setdefault(table, f"table {len(names) + 1}")

    lines = [
        f"Decision weights: channel {decoder.channel_weight}, levels {decoder.level_weights}; a tie keeps the bit."
    ]
    for number, stage in enumerate(decoder.stages, 1):
        lines += ["", f"Stage {number}"]
        if plan := stage.decimation:
            s, first, every = (
                len(plan.table) // 2,
                counted(plan.first_after, "iteration"),
                counted(plan.every, "iteration"),
            )
            rounds = "until nothing more is decimated" if plan.max_rounds is None else f"up to round {plan.max_rounds}"
            lines.append(f"  {first} of {name(plan.table)}, then decimate on {_rule(plan.first_rule, s)}")
            if plan.max_rounds != 1:
                lines.append(f"  {rounds}: {every}, then decimate on {_rule(plan.rule, s)}")
        lines.append(f"  up to {counted(stage.iterations, 'iteration')} of {name(stage.table)}")
    for table, label in names.items():
        s = len(table) // 2
        lines += ["", f"{label.capitalize()}, for y = +C", "      " + "".join(f"{b:3d}" for b in range(-s, s + 1))]
        lines += [f"  {a:2d} |" + "".join(f"{level:3d}" for level in row) for a, row in enumerate(table, -s)]
    return lines


def _lines(decoder: Decoder) -> list[str]:
    parameters = [f"  {key} = {value}" for key, value in definition(decoder).items()]
    title = ": ".join(filter(None, [decoder.name, decoder.description]))
    return [f"Decoder {title}", *(_faid_lines(decoder) if isinstance(decoder, Faid) else parameters)]


@command.command()
@click.argument("decoder", metavar="NAME|FILE")
@click.option("--toml", is_flag=True, help="Print a decoder file to edit.")
@common.json_option
def show(decoder: str, toml: bool, as_json: bool) -> None:
    """Print a decoder's stages, tables and rules, as the verifier understands them."""
    if toml and as_json:
        raise InputError("give either --toml or --json")
    loaded = load_decoder(decoder)
    if as_json:
        common.show_json(to_document(loaded))
    else:
        common.show(*(to_toml(loaded).rstrip().split("\n") if toml else _lines(loaded)))


@command.command("list")
@common.json_option
def list_decoders(as_json: bool) -> None:
    """List the built-in decoders."""
    common.show_builtins("decoders", {name: load_decoder(name).description for name in builtin_decoders()}, as_json)
