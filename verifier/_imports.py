"""Importing libraries without the optional parts that they would load, since start-up counts."""

import importlib
import sys
from functools import cache
from typing import Any


def import_without(name: str, unwanted: str) -> Any:
    """Import `name` as if the module `unwanted` were not installed, unless either is loaded already."""
    modules: dict[str, Any] = sys.modules
    hide = unwanted not in modules and name not in modules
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
    return import_without("igraph", "matplotlib")
