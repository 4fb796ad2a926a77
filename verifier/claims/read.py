"""Claims to check, read from a TOML list or a saved report."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from verifier.decoders.load import decoder_for, is_builtin
from verifier.decoders.model import Decoder
from verifier.decoders.plugin import named_plugin
from verifier.display.words import counted
from verifier.engine.result import MethodChoice
from verifier.engine.scope import Scope
from verifier.graph.builtin import builtin_codes
from verifier.graph.code import Code
from verifier.graph.codewords import read_codeword
from verifier.graph.load import READ_OPTIONS, load_code
from verifier.report.commands import nearby
from verifier.report.document import report_path
from verifier.report.report import Report, load_report
from verifier.runs.method import refusal
from verifier.runs.request import Request
from verifier.support.documents import check_format, check_keys, parse_toml
from verifier.support.errors import InputError, log, naming_flags, whole_number
from verifier.support.files import read_text
from verifier.support.notes import notes_on
from verifier.support.types import Document

FORMAT = 1
_KEYS = (
    "name",
    "code",
    "code_options",
    "decoder",
    "plugin",
    "weight",
    "method",
    "guaranteed",
    "max_failures",
    "baseline",
)


@dataclass(frozen=True)
class Claim:
    """`code` and `decoder` are as their files are now."""

    file: Path
    name: str
    code: Code
    decoder: Decoder
    weight: int
    # The most failing patterns allowed over all weights. None for a report, which allows what it recorded.
    max_failures: int | None = None
    baseline: Report | None = None
    baseline_path: Path | None = None
    scope: Scope = field(default_factory=Scope)
    method: MethodChoice | None = None


def _default_name(code: Code, decoder: Decoder, weight: int) -> str:
    return f"{code.name}, {decoder.name}, weight {weight}"


def _from_report(path: Path, plugins: Sequence[Decoder]) -> Claim:
    saved = load_report(path)
    if not saved.complete:
        raise InputError(f"{path}: this report is of an unfinished run, so it is no baseline; finish or merge the run")
    if not saved.scope.is_repeatable:
        raise InputError(f"{path}: this run's sets were given in memory, so it cannot be repeated from the report")
    if not saved.tested_any:
        raise InputError(f"{path}: this run tested nothing, so it makes no claim")
    if saved.code.source is None or (saved.decoder.source is None and saved.decoder.runnable):
        log.warning(f"{path}: an input came from memory and has no file, so the report's own copy is used")
    try:
        source = saved.decoder.source or saved.decoder.as_runnable(plugins)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    try:
        code = saved.code if saved.code.source is None else load_code(saved.code.source, **saved.code.options)
        decoder = decoder_for(code, source)
        if saved.scope.codeword:
            read_codeword(code, saved.scope.codeword)  # the matrix may have changed
    except (InputError, TypeError) as error:
        raise InputError(f"{path}: {error}; a report finds its inputs from its own folder") from None
    # A decoder that blocks no longer fit must still be judged.
    method = None if refusal(saved.method, code, decoder, saved.weight, saved.scope) else saved.method
    return Claim(
        path,
        _default_name(code, decoder, saved.weight),
        code,
        decoder,
        saved.weight,
        None,
        saved,
        path,
        saved.scope,
        method,
    )


def _from_entry(entry: Document, path: Path, plugins: Sequence[Decoder]) -> Claim:
    def located(key: str, builtin: bool = False) -> str | Path:
        return str(entry[key]) if builtin else path.resolve().parent / str(entry[key])

    for key in ("name", "code", "decoder", "plugin", "baseline"):
        if not isinstance(entry.get(key, ""), str):
            raise InputError(f"{key} must be text, got {entry[key]!r}")
    for key in ("code", "weight"):
        if key not in entry:
            raise InputError(f"{key} is missing")
    if ("max_failures" in entry) == ("guaranteed" in entry) or entry.get("guaranteed", True) is not True:
        raise InputError("give either guaranteed = true or max_failures = N")
    options = check_keys(entry.get("code_options", {}), READ_OPTIONS, "code_options")
    if isinstance(options.get("stabilizers"), str):
        options = {**options, "stabilizers": path.resolve().parent / options["stabilizers"]}
    with naming_flags(False):  # here the options are keys, spelt as in Python
        code = load_code(located("code", entry["code"] in builtin_codes()), **options)
    if "plugin" in entry and "decoder" in entry:
        raise InputError("give either decoder or plugin")
    source = located("decoder", is_builtin(entry["decoder"])) if "decoder" in entry else None
    decoder = decoder_for(
        code, named_plugin(entry["plugin"].rpartition(":")[2], plugins) if "plugin" in entry else source
    )
    weight = whole_number("weight", entry["weight"], 1, code.sent)
    allowed = whole_number("max_failures", entry.get("max_failures", 0), 0)
    method = Request(code, decoder, weight, Scope(), method=entry.get("method")).method  # refuses a misfit now
    saved = Path(located("baseline")) if "baseline" in entry else None
    saved = saved / "report.json" if saved and saved.suffix != ".json" else saved
    if saved and not saved.exists():
        log.warning(f"{path}: there is no baseline {saved} yet; --update writes it")
    baseline = load_report(saved) if saved and saved.exists() else None
    promise = f"at most {counted(allowed, 'failure')}" if allowed else "guaranteed"
    name = entry.get("name", f"{_default_name(code, decoder, weight)}, {promise}")
    return Claim(path, name, code, decoder, weight, allowed, baseline, saved, Scope(), method)


def read_claims(source: Path, plugins: Sequence[Decoder] = ()) -> list[Claim]:
    path = report_path(source)
    text = read_text(path)
    if text.lstrip().startswith("{"):
        return [_from_report(path, plugins)]
    with notes_on(path):
        document, claims = parse_toml(text, path, ("format", "claims", *_KEYS)), []
    where = str(path)
    try:
        check_format(document, FORMAT, "claim file")
        entries = check_keys(document, ("format", "claims"), "the top level").get("claims")
        if not isinstance(entries, list) or not entries:
            raise InputError("there are no claims; write each as a [[claims]] section")
        for number, entry in enumerate(entries, 1):
            where = f"{path}, claim {number}"
            claims.append(_from_entry(check_keys(entry, _KEYS, "this claim"), path, plugins))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return claims


def _told_apart(claims: list[Claim], mark: Callable[[int, Claim], str]) -> list[Claim]:
    """Add a mark to the names that are shared, where it differs among the claims that share them."""
    marks = [mark(number, claim) for number, claim in enumerate(claims, 1)]
    variety = Counter(name for name, _ in {(claim.name, mark) for claim, mark in zip(claims, marks, strict=True)})
    return [
        replace(claim, name=f"{claim.name} [{mark}]") if variety[claim.name] > 1 else claim
        for claim, mark in zip(claims, marks, strict=True)
    ]


def read_all_claims(sources: Iterable[Path], plugins: Sequence[Decoder] = ()) -> list[Claim]:
    """The claims of all files, each with a name of its own: some CI services show only one test of a name."""
    claims = [claim for source in sources for claim in read_claims(source, plugins)]
    claims = _told_apart(claims, lambda _, claim: nearby(claim.decoder.source or ""))
    claims = _told_apart(claims, lambda _, claim: nearby(claim.code.source or ""))
    claims = _told_apart(claims, lambda _, claim: str(claim.file))
    while len({claim.name for claim in claims}) < len(claims):
        claims = _told_apart(claims, lambda number, _: str(number))
    return claims
