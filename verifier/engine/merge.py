"""Joining the reports of a job's shards."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from verifier.display.words import ranges
from verifier.engine.journal import journal_key, journal_name
from verifier.engine.result import EFFORT, RunResult
from verifier.engine.stop import Ending
from verifier.engine.tally import Tally
from verifier.support.errors import InputError, InternalError, RunError, log, option

Result = TypeVar("Result", bound=RunResult)


def _difference(first: RunResult, other: RunResult) -> str | None:
    aspects: dict[str, Callable[[RunResult], object]] = {
        "matrices": lambda report: report.code.sha256,
        "decoders": lambda report: report.decoder,
        "weights": lambda report: report.weight,
        "scopes": lambda report: replace(report.scope, within=None),
        "numbers of shards": lambda report: report.shard_count,
    }
    for name, aspect in aspects.items():
        if aspect(first) != aspect(other):
            return name
    # A shard that was stopped while it was planning has no key, and no counts either.
    if first.key != other.key and other.key is not None:
        return (
            "symmetry groups, methods, sets, failure caps or cuts into work units. "
            "A shard takes the cut of the shards in the folders beside its own"
        )
    return None


def _killed_shards(merged: RunResult, folders: Sequence[Path]) -> set[int]:
    """The numbers of the shards that left no report, as far as their journals' names tell."""
    numbers_found = set()
    for folder in folders:
        names = {path.name for path in folder.glob("journal-*.jsonl")}
        log.warning(f"{folder} holds no report{', only a journal' if names else ''}: that shard is unfinished")
        if not names or not merged.key:
            continue
        for index in range(1, merged.shard_count + 1):
            if journal_name(journal_key(merged.key, (index, merged.shard_count))) in names:
                numbers_found.add(index)
    return numbers_found - set(merged.shards)


def merge_results(reports: Mapping[str, Result], killed: Sequence[Path] = ()) -> Result:
    """One report from shards, named by where they came from. Each counts once. `killed` are folders without one."""
    if killed and not reports:
        raise RunError(f"every shard is unfinished: there is no report in {', '.join(map(str, killed))}")
    if not reports:
        raise InputError("there are no reports to merge")
    # Of two reports with the same shard, the one that got further is taken.
    ranked = sorted(reports, key=lambda name: (reports[name].stopped is not None, -reports[name].units))
    ranked.sort(key=lambda name: (reports[name].key is None, -len(reports[name].shards)))
    first = reports[ranked[0]]
    merged = replace(first, weights=[Tally(tally.weight) for tally in first.weights], shards=(), stopped=None)
    parts: list[RunResult] = []
    for name in ranked:
        report = reports[name]
        if difference := _difference(first, report):
            raise InputError(f"{ranked[0]} and {name} are not shards of one run: they have different {difference}")
        if report.cut and any(part.cut not in (None, report.cut) for part in parts):
            raise InputError(
                f"{name} was cut into other work units than the shards before it; run it again with "
                f"{option('fresh', True)}"
            )
        if repeated := set(report.shards) & set(merged.shards):
            if repeated != set(report.shards):
                raise InputError(
                    f"{name} overlaps another report in shard {min(repeated)}; merge the shards themselves"
                )
            log.warning(f"{name} repeats shard {ranges(repeated)}, which is counted once")
            continue
        merged.shards = tuple(sorted(merged.shards + report.shards))
        parts.append(report)
        for total, tally in zip(merged.weights, report.weights, strict=True):
            total.add(tally, first.max_failures)
    for count in EFFORT:
        setattr(merged, count, sum(getattr(part, count) for part in parts))
    merged.cut = next((part.cut for part in parts if part.cut), None)
    merged.notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    releases = sorted({release for part in parts for release in part.version.split(", ")})
    merged.version = ", ".join(releases)
    if len(releases) > 1:
        remark = f"the shards were made by different releases: {merged.version}"
        merged.notes = (*(note for note in merged.notes if note != remark), remark)
        log.warning(remark)
    unfinished = {shard for part in parts if part.stopped for shard in part.shards} | _killed_shards(merged, killed)
    missing = set(range(1, merged.shard_count + 1)) - set(merged.shards) - unfinished
    gaps = [f"{kind} shards: {ranges(gap)}" for kind, gap in (("missing", missing), ("unfinished", unfinished)) if gap]
    if gaps:
        log.warning(f"{'; '.join(gaps)} (of {merged.shard_count})")
    if any(part.stopped for part in parts):
        merged.stopped = Ending.UNFINISHED_SHARDS.reason(ranges(unfinished))
    merged.count_covered()
    try:
        merged.check_counts()
    except InternalError as error:
        raise InputError(f"the shards do not add up, so one is damaged: {error}") from None
    return merged
