"""A run's result as users get it."""

from dataclasses import dataclass, field
from pathlib import Path

from verifier._display import Block, Displayed
from verifier._files import PathLike
from verifier._types import Document
from verifier.engine.result import RunResult
from verifier.report.document import read_result, report_path, report_to_json
from verifier.report.text import summary


@dataclass(kw_only=True, repr=False)
class Report(RunResult, Displayed):
    """What a run covered and found: `verdict`, `guaranteed_weight`, `failures`, and a row in `weights` for each."""

    # Where it is saved, if anywhere.
    folder: Path | None = field(default=None, compare=False)

    def to_dict(self) -> Document:
        """The content of `report.json`."""
        return report_to_json(self, self.folder)

    def _gist(self) -> str:
        return f"{self.code.name}, {self.decoder.name}, weight {self.weight}: {self.verdict}"

    def _blocks(self) -> list[Block]:
        return summary(self, self.folder)


def load_report(path: PathLike) -> Report:
    """Read a `report.json`, or the one in a folder.

    >>> report = verify("tanner155", weight=3, out="run")
    >>> load_report("run").verdict
    'guaranteed'

    Raises:
        InputError: the file is no report, is damaged, or has a newer format.
    """
    report = read_result(path, Report)
    report.folder = report_path(path).parent
    return report


def as_report(source: "Report | PathLike") -> Report:
    return source if isinstance(source, Report) else load_report(source)
