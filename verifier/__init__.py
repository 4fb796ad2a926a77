"""Prove how many errors an iterative LDPC decoder is guaranteed to correct.

    import verifier

    report = verifier.verify("tanner155", decoder="faid", weight=6)
    report.guaranteed_weight  # 5

The names in `__all__` are the public API. The modules behind them are private.
"""

import importlib
from typing import TYPE_CHECKING

from verifier._version import VERSION
from verifier.support.errors import InputError, RunError

if TYPE_CHECKING:
    from verifier.claims.check import CheckResult, check_claims
    from verifier.decoders.load import load_decoder
    from verifier.decoders.model import Decoder, Decoding
    from verifier.decoders.plugin import load_plugin
    from verifier.design.run import Design, design_decoder
    from verifier.engine.tally import Failure
    from verifier.graph.code import Code
    from verifier.graph.load import load_code, save_code
    from verifier.inspection.result import Inspection, inspect
    from verifier.rates.compute import error_rates
    from verifier.rates.result import ErrorRates
    from verifier.report.report import Report, load_report
    from verifier.runs.capability import Capability, find_capability
    from verifier.runs.code_info import CodeInfo, code_info
    from verifier.runs.compare import Agreement, compare_decoders
    from verifier.runs.decode import Decodings, decode
    from verifier.runs.verify import assert_guarantee, merge_reports, verify
    from verifier.sets.find import find_sets
    from verifier.sets.listing import SetListing

__version__ = VERSION
__all__ = [
    "Agreement",
    "Capability",
    "CheckResult",
    "Code",
    "CodeInfo",
    "Decoder",
    "Decoding",
    "Decodings",
    "Design",
    "ErrorRates",
    "Failure",
    "InputError",
    "Inspection",
    "Report",
    "RunError",
    "SetListing",
    "assert_guarantee",
    "check_claims",
    "code_info",
    "compare_decoders",
    "decode",
    "design_decoder",
    "error_rates",
    "find_capability",
    "find_sets",
    "inspect",
    "load_code",
    "load_decoder",
    "load_plugin",
    "load_report",
    "merge_reports",
    "save_code",
    "verify",
]

# Each is imported when first asked for: numba alone takes half a second.
_HOMES = {
    "graph.code": ("Code",),
    "graph.load": ("load_code", "save_code"),
    "decoders.plugin": ("load_plugin",),
    "runs.compare": ("Agreement", "compare_decoders"),
    "decoders.model": ("Decoder", "Decoding"),
    "decoders.load": ("load_decoder",),
    "engine.tally": ("Failure",),
    "report.report": ("Report", "load_report"),
    "runs.verify": ("assert_guarantee", "merge_reports", "verify"),
    "runs.capability": ("Capability", "find_capability"),
    "runs.decode": ("Decodings", "decode"),
    "runs.code_info": ("CodeInfo", "code_info"),
    "sets.find": ("find_sets",),
    "sets.listing": ("SetListing",),
    "inspection.result": ("Inspection", "inspect"),
    "rates.compute": ("error_rates",),
    "rates.result": ("ErrorRates",),
    "design.run": ("Design", "design_decoder"),
    "claims.check": ("CheckResult", "check_claims"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"verifier.{home}"), name)
        raise AttributeError(f"module 'verifier' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
