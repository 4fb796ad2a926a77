"""A run's report files. A finished result is never lost to a lesser one."""

from contextlib import suppress
from pathlib import Path

from verifier.engine.result import RunResult
from verifier.report.document import FILE_NAME, read_result, report_to_json
from verifier.report.report_page import report_page
from verifier.support.documents import digest, json_text
from verifier.support.errors import InputError, log
from verifier.support.files import PathLike, read_bytes, write_atomically


def save_report(report: RunResult, folder: PathLike) -> None:
    """Write `report.json` and `report.html` into `folder`."""
    path = Path(folder)
    write_atomically(path / FILE_NAME, json_text(report_to_json(report, path)) + "\n")
    write_atomically(path / "report.html", report_page(report, path / FILE_NAME))


def _same_inputs(a: RunResult, b: RunResult) -> bool:
    """A plug-in may have changed in ways that its fingerprint does not show."""
    return a.code.sha256 == b.code.sha256 and a.decoder == b.decoder and not a.decoder.OPAQUE


def _stored(folder: Path) -> RunResult | None:
    with suppress(InputError):
        return read_result(folder, RunResult)
    return None


def holds_result_on(folder: Path, result: RunResult) -> bool:
    """Whether the folder's report is about the same code and decoder."""
    old = _stored(folder)
    return old is not None and _same_inputs(old, result)


def _includes(a: RunResult, b: RunResult) -> bool:
    """Whether `a` is meant to cover all that `b` is."""
    shards = len(a.shards) == a.shard_count or (a.shard_count == b.shard_count and set(a.shards) >= set(b.shards))
    wider = a.scope.PROVES and a.weight >= b.weight and a.shard_count == 1
    return shards and (wider or (a.scope, a.weight) == (b.scope, b.weight))


def _outranks(old: RunResult, new: RunResult) -> bool:
    """Whether `old` is a fuller result of the same job, and nothing in `new` speaks against it."""
    if not (_same_inputs(old, new) and (old.scope, old.weight) == (new.scope, new.weight) and _includes(old, new)):
        return False
    pairs = list(zip(old.weights, new.weights, strict=True))
    if any(fresh.failing_patterns > known.failing_patterns for known, fresh in pairs):
        return False
    return not new.complete and (old.complete or (old.method == new.method and old.share_covered > new.share_covered))


def _supersedes(new: RunResult, old: RunResult) -> bool:
    if old.code.sha256 == new.code.sha256 and old.decoder == new.decoder:
        return new.stopped is None and _includes(new, old)
    return new.ending.is_final


def set_aside(folder: Path) -> None:
    """Keep the folder's report under another name, where it is not taken for the latest result."""
    content = read_bytes(folder / FILE_NAME)
    kept = folder / f"earlier-report-{digest(content.hex())[:8]}.json"
    write_atomically(kept, content)
    log.warning(f"the earlier report is kept as {kept}")


def withdraw_report(folder: Path) -> None:
    """Set the folder's report aside, and leave none in its place."""
    if (folder / FILE_NAME).is_file():
        set_aside(folder)
        for name in (FILE_NAME, "report.html"):
            (folder / name).unlink(missing_ok=True)


def publish_report(report: RunResult, folder: Path, *, trust_earlier: bool = True) -> None:
    """Save `report`, unless the folder holds more of the same job. A finished report is replaced only by as much."""
    if (folder / FILE_NAME).is_file():
        old = _stored(folder)
        if old and trust_earlier and _outranks(old, report):
            log.warning(f"{folder / FILE_NAME} covers more of this job than this run did, so it stays as it is")
            return
        if old is None or (old.ending.is_final and not _supersedes(report, old)):
            set_aside(folder)
    save_report(report, folder)
