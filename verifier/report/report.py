"""A run's result as users get it."""

from dataclasses import dataclass, field
from pathlib import Path

from verifier.display.text import Displayed, Part
from verifier.engine.journal import claimed
from verifier.engine.result import RunResult
from verifier.report.document import read_result, report_path, report_to_json
from verifier.report.folder import publish_report
from verifier.report.text import summary
from verifier.support.files import PathLike
from verifier.support.types import Document

_DOCUMENTED = (
    *("verdict", "guaranteed_weight", "complete", "failures", "failing_patterns", "failing_orbits", "weights"),
    *("open_patterns", "code", "decoder", "weight", "method", "notes", "folder", "save", "to_dict"),
)


@dataclass(kw_only=True, repr=False)
class Report(RunResult, Displayed):
    """What a run covered and found.

    Attributes:
        verdict: "guaranteed", "failed", "no-failure-found" or "incomplete".
        guaranteed_weight: the most errors that are proven to be corrected. None for a run that proves nothing.
        complete: whether the run covered all that it was asked to.
        failures: a `Failure` for each listed failing orbit, lightest first.
        failing_patterns, failing_orbits: the exact counts, over all weights.
        open_patterns: those that are neither cleared on every codeword nor seen to fail on one.
        weights: a tally for each weight, with `weight`, `patterns`, `failing_patterns` and `failing_orbits`.
        code, decoder, weight, method: what was run.
        notes: remarks on how the inputs were read.
        folder: where the report is saved, if anywhere.

    `to_dict()` gives everything else, in the documented form of `report.json`.
    """

    # Where it is saved, if anywhere.
    folder: Path | None = field(default=None, compare=False)

    def to_dict(self) -> Document:
        """The content of `report.json`."""
        return report_to_json(self, self.folder)

    def save(self, folder: PathLike) -> None:
        """Write `report.json` and `report.html`. A finished report that is already there is never lost.

        >>> verify("tanner155", weight=2).save("kept")
        >>> load_report("kept").guaranteed_weight
        2
        """
        with claimed(Path(folder)):
            publish_report(self, Path(folder))
        self.folder = Path(folder)

    def __dir__(self) -> list[str]:
        """Completion offers the documented names. The engine's other names keep working."""
        return list(_DOCUMENTED)

    def _gist(self) -> str:
        return f"{self.code.name}, {self.decoder.name}, weight {self.weight}: {self.verdict}"

    def _parts(self) -> list[Part]:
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
