"""Rendering the self-contained HTML pages. Everything is escaped unless a template says otherwise."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from verifier.display.words import printable


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: (
            f"{value:,}" if type(value) is int else printable(value) if type(value) is str else value
        ),
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)
