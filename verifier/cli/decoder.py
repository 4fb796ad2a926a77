"""`verify decoder`: show and list decoders."""

import click

from verifier._errors import InputError
from verifier.cli import options, output
from verifier.cli.suggest import Suggesting
from verifier.decoders.load import builtin_decoders, load_decoder


@click.group("decoder", cls=Suggesting)
def command() -> None:
    """Show and list decoders."""


@command.command()
@click.argument("decoder", metavar="NAME|FILE", required=False)
@click.option("--decoder", "named", metavar="NAME|FILE", help="The decoder, as the other commands take it.")
@click.option("--toml", is_flag=True, help="Print a decoder file to edit.")
@options.as_json
def show(decoder: str | None, named: str | None, toml: bool, as_json: bool) -> None:
    """Print a decoder's stages, tables and rules, as the verifier understands them."""
    if toml and as_json:
        raise InputError("give either --toml or --json")
    loaded = load_decoder(options.once("decoder", decoder, named))
    if toml:
        click.echo(loaded.to_toml(), nl=False)
    else:
        output.show(loaded, as_json)


@command.command("list")
@options.as_json
def list_decoders(as_json: bool) -> None:
    """List the built-in decoders."""
    output.show_builtins("decoders", {name: load_decoder(name).description for name in builtin_decoders()}, as_json)
