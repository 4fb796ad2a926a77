"""`verify decoder`: show and list decoders."""

import click

from verifier.cli import options, output
from verifier.cli.suggest import Suggesting
from verifier.decoders.load import builtin_decoders, load_decoder
from verifier.display.text import as_text
from verifier.support.errors import InputError


@click.group("decoder", cls=Suggesting)
def command() -> None:
    """Show and list decoders."""


@command.command(cls=options.Command)
@click.argument("decoder", metavar="NAME|FILE", required=False)
@click.option("--decoder", "named", metavar="NAME|FILE", help="The decoder, as the other commands take it.")
@click.option("--toml", is_flag=True, help="Print a decoder file to edit.")
@options.as_json
def show(decoder: str | None, named: str | None, toml: bool, as_json: bool) -> None:
    """Print a decoder's stages, tables and rules, as the verifier understands them.

    NAME:key=value sets parameters, as in min-sum:bits=5,offset=1.
    """
    if toml and as_json:
        raise InputError("give either --toml or --json")
    loaded = load_decoder(options.once("decoder", decoder, named))
    if toml:
        click.echo(loaded.to_toml(), nl=False)
    else:
        output.show(loaded, as_json)


@command.command("list", cls=options.Command)
@options.as_json
def list_decoders(as_json: bool) -> None:
    """List the built-in decoders, and the parameters that each takes as NAME:key=value."""
    decoders = {name: load_decoder(name) for name in builtin_decoders()}
    if as_json:
        entries = [
            {"name": name, "description": decoder.description, "parameters": list(decoder.parameters)}
            for name, decoder in decoders.items()
        ]
        output.show_json({"decoders": entries})
        return
    lines = []
    for name, decoder in decoders.items():
        lines += [f"{name}: {decoder.description}", f"  parameters: {', '.join(decoder.parameters)}"]
    click.echo(as_text([*lines, "", "Set parameters as NAME:key=value, as in min-sum:bits=5,offset=1."]))
