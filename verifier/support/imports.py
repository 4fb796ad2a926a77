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


def _import_without(name: str, unwanted: str) -> Any:
    """Import `name`; in a claimed process as if `unwanted` were not installed, unless either is loaded already."""
    modules: dict[str, Any] = sys.modules
    hide = _own_process and unwanted not in modules and name not in modules
    if hide:
        modules[unwanted] = None
    try:
        return importlib.import_module(name)
    finally:
        if hide:
            del modules[unwanted]


@cache
def igraph() -> Any:
    # igraph imports pyplot if it can, which takes longer than a whole weight-5 run.
    return _import_without("igraph", "matplotlib")
