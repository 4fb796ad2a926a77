"""`report.json`: a report as a versioned document, and back."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TypeVar

from verifier.decoders.families import from_document
from verifier.decoders.write import to_document
from verifier.engine.accounts import ACCOUNTS
from verifier.engine.result import EFFORT, Beyond, NextProof, RunResult
from verifier.engine.scope import SCOPES
from verifier.engine.tally import OPEN_COUNTS, Failure, Tally, codeword_from_json
from verifier.graph.code import Code
from verifier.report.commands import next_command
from verifier.support.documents import check_format, parse_json
from verifier.support.errors import InputError, whole_number
from verifier.support.files import PathLike, read_text
from verifier.support.types import Document

Result = TypeVar("Result", bound=RunResult)

FORMAT = 1
FILE_NAME = "report.json"
_KINDS_OF_BIT = ("punctured", "shortened", "judged")


def _stored(source: str | None, folder: Path | None) -> str | None:
    """A file's path from the report's folder, so that both can move together; a built-in's name as it is.

    Links are followed only down to a folder that holds the report too. The others stay, since they may be
    pointed elsewhere, and `check` must then see the new file.
    """
    if source is None or folder is None or not Path(source).is_absolute():
        return source
    path, home = Path(source), folder.resolve()
    for above in path.parents:
        below = path.relative_to(above)
        if home.is_relative_to(above.resolve()) or above.name == "..":
            with suppress(ValueError):  # another drive
                return f"./{Path(os.path.relpath(above.resolve(), home), below).as_posix()}"
    return source


def _origin(source: str | None, folder: Path | None) -> Document:
    """The absolute path is for people. Following it would let a copy of a project read the original's files."""
    stored = _stored(source, folder)
    return {"source": stored} if stored == source else {"source": stored, "absolute_source": source}


def _restored(entry: Document, folder: Path, key: str = "source") -> str | None:
    source = entry[key]
    if source is None or not source.startswith("./"):
        return None if source is None else str(source)
    return os.path.normpath(folder.resolve() / str(source))


def _options(options: Document, located: Callable[[str], str | None]) -> Document:
    """The file of the stabilizers moves with the report, as the code's does."""
    return {key: located(value) if key == "stabilizers" else value for key, value in options.items()}


def _capability_to_json(report: RunResult, folder: Path | None) -> Document:
    if (beyond := report.beyond) is None:
        return {}
    upcoming = beyond.next_proof and {
        "weight": (report.guaranteed_weight or 0) + 1,
        **asdict(beyond.next_proof),
        "command": str(next_command(report, folder)),
    }
    return {
        "lightest_failure": report.lightest_failure and report.lightest_failure.to_json(),
        "exact": report.exact,
        "capability": {
            "next_proof": upcoming,
            "open_patterns": beyond.open_patterns,
            "stopped": beyond.stopped,
            "failures": [failure.to_json() for failure in beyond.failures],
        },
    }


def _beyond(entry: Document) -> Beyond:
    upcoming = entry["next_proof"]
    return Beyond(
        failures=list(map(Failure.from_json, entry["failures"])),
        open_patterns=whole_number("open_patterns", entry["open_patterns"], 0),
        next_proof=upcoming
        and NextProof(
            upcoming["method"], upcoming["seconds"] + 0, upcoming["cores"] + 0, upcoming["share_covered"] + 0
        ),
        stopped=entry["stopped"],
    )


def report_to_json(report: RunResult, folder: Path | None = None) -> Document:
    code, scope = report.code, report.scope
    within = _origin(scope.within, folder)
    # A report of release 0.1 knows nothing of how its inputs were read, and is written back as it came.
    reading = {"k": code.k, "reading": code.reading} if code.reading else {}
    notes = {"notes": list(report.notes)} if code.reading or report.notes else {}
    method = {"method": report.method} if code.reading or report.expected_blocks else {}
    reasons = report.decoder.codeword_dependence(code)
    rows = [report.account.row(tally) for tally in report.weights]
    if reasons or report.decoder.kind == "datapath":
        rows = [row | {name: row.get(name, 0) for name in OPEN_COUNTS} for row in rows]
    for row, tally in zip(rows, report.weights, strict=True):
        if tally.open:
            row["open"] = [entry.to_json() for entry in tally.open]
    return {
        "format": FORMAT,
        "version": report.version,
        "verdict": report.verdict,
        "guaranteed_weight": report.guaranteed_weight,
        **_capability_to_json(report, folder),
        "weight": report.weight,
        "complete": report.complete,
        "share_covered": report.share_covered,
        "stopped": report.stopped,
        **method,
        **notes,
        "scope": {
            **{key: value for key, value in asdict(scope).items() if key != "codeword" or value},
            "within": within.pop("source"),
            **within,
            "sets": report.sets,
            "total_work": report.total_work,
            **({"codeword_dependence": reasons} if reasons else {}),
        },
        "symmetry": {"used": report.symmetry, "group_order": report.group_order},
        "shards": {"key": report.key, "count": report.shard_count, "included": list(report.shards)}
        | ({"cut": report.cut} if report.cut else {}),
        "run": {name: getattr(report, name) for name in EFFORT}
        | ({"block_size": report.block_size} if report.block_size else {}),
        "code": {
            "name": code.name,
            **_origin(code.source, folder),
            "options": _options(code.options, lambda path: _stored(path, folder)),
            "n": code.n,
            "m": code.m,
            **reading,
            **{kind: list(bits) for kind in _KINDS_OF_BIT if (bits := getattr(code, kind))},
            **({"stabilizers": list(map(list, code.stabilizers))} if code.stabilizers else {}),
            "sha256": code.sha256,
            "rows": code.rows,
        },
        "decoder": {**_origin(report.decoder.source, folder), **to_document(report.decoder)},
        "weights": rows,
        "max_failures": report.max_failures,
        "failures_capped": report.failures_capped,
        "failures": [failure.to_json() for failure in report.failures],
    }


def _code(entry: Document, folder: Path) -> Code:
    code = Code.from_rows(whole_number("n", entry["n"], 1), entry["rows"])
    punctured, shortened, judged = (code.pattern(entry.get(kind, ())) for kind in _KINDS_OF_BIT)
    stabilizers = tuple(map(code.pattern, entry.get("stabilizers", ())))
    code = replace(code, punctured=punctured, shortened=shortened, judged=judged, stabilizers=stabilizers)
    if code.sha256 != entry["sha256"]:
        raise ValueError("the matrix does not have the recorded hash")
    reading = entry.get("reading") and str(entry["reading"])
    options = _options(dict(entry["options"]), lambda path: _restored({"source": path}, folder))
    origin: Document = {"source": _restored(entry, folder), "options": options, "reading": reading}
    return replace(code, name=str(entry["name"]), **origin)


def _expected(rows: list[Document], key: str) -> dict[int, int]:
    counts = {row["weight"]: row["identities"][key] for row in rows if row["identities"]}
    return {weight: whole_number(key, count, 1) for weight, count in counts.items() if count is not None}


def _result(document: Document, folder: Path, kind: type[Result]) -> Result:
    code, stored, shards = _code(document["code"], folder), document["scope"], document["shards"]
    definition = {key: value for key, value in document["decoder"].items() if not key.endswith("source")}
    within = _restored(stored, folder, "within")
    method = document.get("method", "orbits")
    if (method, stored["kind"]) not in ACCOUNTS:
        raise ValueError("its method does not match its scope")
    scope = SCOPES[stored["kind"]](
        stored["kind"],
        within,
        stored["widen"],
        stored["one_based"],
        stored["samples"],
        stored["seed"],
        codeword_from_json(stored),
        *([whole_number("effort", stored["effort"], 1)] if "effort" in stored else []),
    )
    beyond = _beyond(document["capability"]) if "capability" in document else None
    still_open = (entry for row in document["weights"] for entry in row.get("open", ()))
    failures = list(map(Failure.from_json, [*document["failures"], *still_open]))
    for failure in failures + (beyond.failures if beyond else []):
        code.check_transmitted(code.pattern(failure))
    rows, count = document["weights"], whole_number("the number of shards", shards["count"], 1, 10**6)
    decodes_all = ACCOUNTS[method, scope.kind].DECODES_ALL
    if any(("decodings" in row) == decodes_all or ("blocks" in row) != (method == "blocks") for row in rows):
        raise ValueError("its rows do not match its method")
    report = kind(
        code=code,
        decoder=replace(from_document(definition), source=_restored(document["decoder"], folder)),
        weight=whole_number("weight", document["weight"], 1, code.sent),
        scope=scope,
        weights=[Tally.from_json(row, failures) for row in rows],
        method=method,
        expected_orbits=_expected(rows, "burnside") if decodes_all else {},
        expected_blocks={} if decodes_all else _expected(rows, "design_blocks"),
        beyond=beyond,
        block_size=document["run"].get("block_size"),
        group_order=whole_number("group_order", document["symmetry"]["group_order"], 1),
        symmetry=bool(document["symmetry"]["used"]),
        sets=stored["sets"],
        total_work=stored["total_work"],
        key=shards["key"],
        cut=dict(shards["cut"]) if "cut" in shards else None,
        shard_count=count,
        shards=tuple(sorted({whole_number("a shard", shard, 1, count) for shard in shards["included"]})),
        stopped=document["stopped"],
        max_failures=whole_number("max_failures", document["max_failures"], 0),
        version=str(document["version"]),
        notes=tuple(map(str, document.get("notes", ()))),
        **{name: document["run"][name] + 0 for name in EFFORT},
    )
    if [row["weight"] for row in rows] != list(scope.weights(report.weight)):
        raise ValueError("its rows do not match its scope")
    if (report.verdict, report.guaranteed_weight) != (document["verdict"], document["guaranteed_weight"]):
        raise ValueError("its verdict does not follow from its counts")
    if any(len(failure) <= (report.guaranteed_weight or 0) for failure in report.known_failures):
        raise ValueError("it lists a failure within its guarantee")
    if beyond and document["exact"] != report.exact:
        raise ValueError("whether it is exact does not follow from its failures")
    for tally in report.weights:
        if len(tally.failures) > tally.failing_orbits or tally.failing_orbits > tally.failing_patterns:
            raise ValueError(f"its failures of weight {tally.weight} do not add up")
        if not len(tally.open) <= tally.open_orbits <= tally.open_patterns:
            raise ValueError(f"its open patterns of weight {tally.weight} do not add up")
        uncorrected = tally.failing_patterns + tally.open_patterns
        if decodes_all and sum(tally.patterns_by_stage.values()) + uncorrected != tally.patterns:
            raise ValueError(f"its corrected and failing patterns of weight {tally.weight} do not add up")
    return report


def report_path(path: PathLike) -> Path:
    return Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)


def read_result(path: PathLike, kind: type[Result]) -> Result:
    file = report_path(path)
    document = parse_json(read_text(file), file)
    try:
        check_format(document, FORMAT, "report")
        return _result(document, file.parent, kind)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except KeyError as error:
        raise InputError(f"{file}: not a whole report: the key {error} is missing") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"{file}: the report is damaged: {error}") from None
