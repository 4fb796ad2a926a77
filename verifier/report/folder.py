"""Writing a run's report files."""

from pathlib import Path

from verifier._files import PathLike, json_text, write_atomically
from verifier.engine.result import Report
from verifier.report.document import FILE_NAME, report_to_json
from verifier.report.report_page import report_page


def save_report(report: Report, folder: PathLike) -> None:
    """Write `report.json` and `report.html` into `folder`."""
    path = Path(folder)
    write_atomically(path / FILE_NAME, json_text(report_to_json(report, path)) + "\n")
    write_atomically(path / "report.html", report_page(report, path / FILE_NAME))
