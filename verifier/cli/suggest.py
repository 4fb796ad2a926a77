"""Groups of commands that answer a mistyped name with the nearest one."""

import difflib

import click

# What users may call the commands that have other names.
_MEANT = {"info": "code info", "convert": "code convert", "show": "decoder show", "verify": "run", "plot": "fer"}


class Suggesting(click.Group):
    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        names = self.list_commands(ctx)
        if args[0] not in names and not args[0].startswith("-") and not ctx.resilient_parsing:
            choices = {**({} if ctx.parent else _MEANT), **{name: name for name in names}}
            near = [choices[name] for name in difflib.get_close_matches(args[0].lower(), choices, 1)]
            advice = f"Did you mean {near[0]!r}?" if near else f"The commands are {', '.join(names)}."
            raise click.UsageError(f"No such command {args[0]!r}. {advice}")
        return super().resolve_command(ctx, args)
