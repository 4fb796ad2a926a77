"""Prove how many errors an iterative LDPC decoder is guaranteed to correct.

    import verifier

    report = verifier.verify("tanner155", decoder="faid", weight=6)
    report.guaranteed_weight  # 5

The names in `__all__` are the public API. The modules behind them are private.
"""

import importlib
from typing import TYPE_CHECKING

from verifier._errors import InputError, RunError
from verifier._version import VERSION

if TYPE_CHECKING:
    from verifier._api import assert_guarantee, decode, inspect, verify
    from verifier.analysis.inspection import Inspection
    from verifier.decoders.load import load_decoder
    from verifier.decoders.model import Decoder, Decoding
    from verifier.engine.result import Report
    from verifier.engine.tally import Failure
    from verifier.graph.code import Code
    from verifier.graph.load import load_code
    from verifier.report.document import load_report

__version__ = VERSION
__all__ = [
    "Code",
    "Decoder",
    "Decoding",
    "Failure",
    "InputError",
    "Inspection",
    "Report",
    "RunError",
    "assert_guarantee",
    "decode",
    "inspect",
    "load_code",
    "load_decoder",
    "load_report",
    "verify",
]

# Searched in this order, lightest first: numba takes half a second to import.
_HOMES = (
    "graph.code",
    "graph.load",
    "decoders.model",
    "decoders.load",
    "engine.result",
    "report.document",
    "_api",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home in _HOMES if name in __all__ else ():
            if hasattr(module := importlib.import_module(f"verifier.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"module 'verifier' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
