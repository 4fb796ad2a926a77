"""Rendering the self-contained HTML pages. Everything is escaped unless a template says otherwise."""

import sys
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from jinja2.bccache import Bucket

from verifier.compiling.cache import entry_name, load, store
from verifier.display.words import printable


class _CompiledTemplates(jinja2.BytecodeCache):
    """Compiling a page's template takes longer than a small run's decoding, so it is cached as kernels are."""

    def _name(self, bucket: Bucket) -> str:
        settings = Path(__file__).read_text(encoding="utf-8")  # the environment's, which are compiled in
        return entry_name("template", bucket.key, bucket.checksum, jinja2.__version__, sys.version, settings)

    def load_bytecode(self, bucket: Bucket) -> None:
        if stored := load(self._name(bucket)):
            bucket.bytecode_from_string(stored)

    def dump_bytecode(self, bucket: Bucket) -> None:
        store(self._name(bucket), bucket.bytecode_to_string())


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        bytecode_cache=_CompiledTemplates(),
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
