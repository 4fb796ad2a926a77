"""The outcome of `check` as text, JSON, JUnit XML and Markdown."""

import re
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from verifier.claims.comparison import Comparison
from verifier.display.words import counted, printable, text_block
from verifier.report.commands import inspect_command
from verifier.support.errors import InputError
from verifier.support.files import read_text, write_atomically
from verifier.support.types import Bits, Document

FORMAT = 1
_SHOWN = 10


def _command(comparison: Comparison, bits: Bits) -> str:
    claim = comparison.claim
    if failure := comparison.on_codewords.get(bits):  # the baseline would not know its codeword
        return str(inspect_command(claim.code, claim.decoder, failure))
    return str(inspect_command(claim.code, claim.decoder, bits, claim.baseline_path))


def details(comparison: Comparison, shown: int = _SHOWN) -> list[str]:
    lines = [f"changed: {change}" for change in comparison.changes]
    lines += [f"note: {note}" for note in comparison.report.notes]
    failing = "newly failing" if comparison.claim.baseline else "failing"
    for label, orbits in ((failing, comparison.newly_failing), ("newly corrected", comparison.newly_corrected)):
        if orbits:
            lines.append(f"{label}: {'at least ' if comparison.partial else ''}{counted(len(orbits), 'orbit')}")
            lines += [f"  {_command(comparison, bits)}" for bits in orbits[:shown]]
            lines += [f"  and {len(orbits) - shown:,} more, which --json lists"] if len(orbits) > shown else []
    return lines


def verdict_lines(comparison: Comparison) -> list[str]:
    first = f"{comparison.status}: {comparison.claim.name} ({comparison.claim.file}): {comparison.reason}"
    return [first, *(f"  {line}" for line in details(comparison))]


def tally_line(comparisons: list[Comparison]) -> str:
    updated = sum(comparison.status == "updated" for comparison in comparisons)
    line = f"{sum(comparison.passed for comparison in comparisons)} of {counted(len(comparisons), 'claim')} hold"
    if len(comparisons) == 1:
        line += "s"
    if updated:
        line += f", {updated} of them as updated"
    return line


def verdicts_json(comparisons: list[Comparison]) -> Document:
    def entry(comparison: Comparison) -> Document:
        orbits = {
            name: [{"bits": list(bits), "command": _command(comparison, bits)} for bits in getattr(comparison, name)]
            for name in ("newly_failing", "newly_corrected")
        }
        return {
            "file": str(comparison.claim.file),
            "name": comparison.claim.name,
            "status": comparison.status,
            "reason": comparison.reason,
            "verdict": comparison.report.verdict,
            "guaranteed_weight": comparison.report.guaranteed_weight,
            "failing_patterns": comparison.report.failing_patterns,
            "open_patterns": comparison.report.open_patterns,
            "notes": list(comparison.report.notes),
            "changes": comparison.changes,
            "lists_partial": comparison.partial,
            **orbits,
        }

    passed = all(comparison.passed for comparison in comparisons)
    return {"format": FORMAT, "passed": passed, "claims": list(map(entry, comparisons))}


def junit_xml(comparisons: list[Comparison]) -> str:
    statuses = [comparison.status for comparison in comparisons]
    counts = {"tests": len(statuses), "failures": statuses.count("broken"), "errors": statuses.count("unfinished")}
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", {key: str(n) for key, n in counts.items()}, name="ldpc-verifier")
    for comparison in comparisons:
        names = {"classname": printable(str(comparison.claim.file)), "name": printable(comparison.claim.name)}
        case = ElementTree.SubElement(suite, "testcase", names, time=str(comparison.report.seconds))
        tag = {"broken": "failure", "unfinished": "error"}.get(comparison.status)
        body = ElementTree.SubElement(
            case, tag or "system-out", {"message": printable(comparison.reason)} if tag else {}
        )
        body.text = text_block(verdict_lines(comparison))
    return _xml(root)


def _xml(root: ElementTree.Element) -> str:
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def junit_failure(reason: str) -> str:
    """What stands in for the results while there are none."""
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name="ldpc-verifier", tests="1", failures="0", errors="1")
    case = ElementTree.SubElement(suite, "testcase", classname="ldpc-verifier", name="verify check")
    ElementTree.SubElement(case, "error", message=printable(reason)).text = printable(reason)
    return _xml(root)


def _literal(text: str) -> str:
    entities = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}
    return re.sub(r"[<>&\\`*_\[\]|#~!$@]", lambda match: entities.get(match[0], f"\\{match[0]}"), printable(text))


def markdown(comparisons: list[Comparison]) -> str:
    lines = [f"## {tally_line(comparisons)}", "", "| status | claim | result |", "|---|---|---|"]
    lines += [f"| **{each.status}** | {_literal(each.claim.name)} | {_literal(each.reason)} |" for each in comparisons]
    for comparison in comparisons:
        if block := text_block(details(comparison)):
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", block))])
            lines += ["", f"### {_literal(comparison.claim.name)}", "", fence, block, fence]
    return "\n".join(lines) + "\n"


def markdown_failure(reason: str) -> str:
    return f"## No claim was checked\n\n**error**: {_literal(reason)}\n"


def write_failure(junit: Path | None, markdown: Path | None, reason: str) -> None:
    for path, render in ((junit, junit_failure), (markdown, markdown_failure)):
        if path:
            with suppress(InputError):  # the cause at hand matters more, and the other file must still be written
                write_atomically(path, render(reason))


def is_free_for_results(path: Path) -> bool:
    """Whether nothing is at `path` but the results of an earlier check."""
    ours = r'## (\d+ of [\d,]+ claims? hold|No claim was)|<\?xml.*\s+<testsuites>\s+<.*"ldpc-verifier"'
    with suppress(InputError):
        return not path.exists() or (path.is_file() and bool(re.match(ours, read_text(path))))
    return False
