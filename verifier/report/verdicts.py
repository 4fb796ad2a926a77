"""The outcome of `check` as text, JSON, JUnit XML and Markdown."""

import re
from xml.etree import ElementTree

from verifier._errors import counted, printable
from verifier._types import Bits, Document
from verifier.report.comparison import Comparison
from verifier.report.text import inspect_command

FORMAT = 1
_SHOWN = 10


def _command(comparison: Comparison, bits: Bits) -> str:
    return inspect_command(comparison.claim.code, comparison.claim.decoder, bits, comparison.claim.baseline_path)


def details(comparison: Comparison, shown: int = _SHOWN) -> list[str]:
    lines = [f"changed: {change}" for change in comparison.changes]
    failing = "newly failing" if comparison.claim.baseline else "failing"
    for label, orbits in ((failing, comparison.newly_failing), ("newly corrected", comparison.newly_corrected)):
        if orbits:
            lines.append(f"{label}: {'at least ' if comparison.partial else ''}{counted(len(orbits), 'orbit')}")
            lines += [f"  {_command(comparison, bits)}" for bits in orbits[:shown]]
            lines += [f"  and {len(orbits) - shown:,} more, which --json lists"] if len(orbits) > shown else []
    return lines


def verdict_text(comparison: Comparison) -> str:
    first = f"{comparison.status}: {comparison.claim.name} ({comparison.claim.file}): {comparison.reason}"
    return "\n  ".join([first, *details(comparison)])


def tally_line(comparisons: list[Comparison]) -> str:
    return f"{sum(comparison.passed for comparison in comparisons)} of {counted(len(comparisons), 'claim')} hold"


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
        body.text = printable(verdict_text(comparison))
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _literal(text: str) -> str:
    entities = {"<": "&lt;", ">": "&gt;", "&": "&amp;", "\n": " "}
    return re.sub(r"[<>&\n\\`*_\[\]|#~!$@]", lambda match: entities.get(match[0], f"\\{match[0]}"), printable(text))


def markdown(comparisons: list[Comparison]) -> str:
    lines = [f"## {tally_line(comparisons)}", "", "| status | claim | result |", "|---|---|---|"]
    lines += [f"| **{each.status}** | {_literal(each.claim.name)} | {_literal(each.reason)} |" for each in comparisons]
    for comparison in comparisons:
        if block := printable("\n".join(details(comparison))):
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", block))])
            lines += ["", f"### {_literal(comparison.claim.name)}", "", fence, block, fence]
    return "\n".join(lines) + "\n"
