"""Importing libraries without the optional parts that they would load, since start-up counts.

A library imported so stays without those parts, so this is only for a process that runs nothing else.
"""

import importlib
import sys
from functools import cache
from typing import Any

_own_process = False


def claim_process() -> None:
    global _own_process
    _own_process = True


def owns_process() -> bool:
    return _own_process


def _import_without(name: str, unwanted: list[str]) -> Any:
    """Import `name`. In a claimed process, do so as if those of `unwanted` that are not loaded were not installed."""
    modules: dict[str, Any] = sys.modules
    hidden = [each for each in unwanted if each not in modules] if _own_process else []
    modules.update(dict.fromkeys(hidden))
    try:
        return importlib.import_module(name)
    finally:
        for each in hidden:
            del modules[each]


@cache
def igraph() -> Any:
    # igraph imports pyplot if it can, which takes longer than a whole weight-5 run. It needs wcwidth only for tables.
    return _import_without("igraph", ["matplotlib", "wcwidth"])
