"""igraph, imported without its drawing back ends."""

import importlib
import sys
from functools import cache
from typing import Any


@cache
def igraph() -> Any:
    # igraph imports pyplot if it can, which takes longer than a whole weight-5 run.
    hide = "matplotlib" not in sys.modules and "igraph" not in sys.modules
    modules: dict[str, Any] = sys.modules
    if hide:
        modules["matplotlib"] = None
    try:
        return importlib.import_module("igraph")
    finally:
        if hide:
            del modules["matplotlib"]
