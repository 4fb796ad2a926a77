"""An inspection as a short diagnosis, a full trace in JSON, and a page to step through."""

from collections import Counter
from dataclasses import asdict
from itertools import groupby

import numpy as np

from verifier._errors import counted
from verifier._types import Array, Bits, Document
from verifier.analysis.inspection import Inspection, StageDiagnosis
from verifier.decoders.write import to_document
from verifier.engine.tally import decoding_to_json
from verifier.graph.code import Code
from verifier.graph.enclosing import MAX_EXTRA_BITS
from verifier.graph.subgraph import Subgraph
from verifier.report.drawing import Layout, lay_out
from verifier.report.pages import render
from verifier.report.text import bit_list, code_line, code_title

FORMAT = 1
_LISTED = 16
_DRAWN_BITS = 14
# A layout costs the square of its nodes in memory, and beyond these sizes nobody could read it.
_MOST_DRAWN_BITS, _MOST_DRAWN_EDGES = 40, 240
# The most messages that a trace in JSON holds.
_MOST_MESSAGES = 20_000_000


def _some(bits: Bits) -> str:
    return bit_list(bits[:_LISTED]) + (f" and {len(bits) - _LISTED:,} more" if len(bits) > _LISTED else "")


def _set(subgraph: Subgraph) -> str:
    return "({},{}) set {}".format(*subgraph.ab, _some(subgraph.bits))


def _stage_lines(inspection: Inspection, stage: StageDiagnosis) -> list[str]:
    ending = {
        "corrected": "corrected",
        "wrong codeword": "ended on a wrong codeword",
        "fixed point": "ended in a fixed point",
        "oscillation": f"ended in an oscillation of period {stage.period}",
        "no repetition": "reached its limit with no state repeated",
    }[stage.ending]
    lines = [f"Stage {stage.stage}: {ending}, after {counted(len(stage.iterations), 'iteration')}"]
    if stage.rounds:
        lines.append(f"bits decimated by round: {', '.join(str(len(bits)) for bits in stage.rounds)}")
        for number, errors in groupby(stage.decimated_errors[:_LISTED], key=lambda error: error.round):
            listing = ", ".join(f"{error.bit} on ({bit_list(error.messages)})" for error in errors)
            lines.append(f"error bits decimated in round {number}: {listing}")
        if not stage.decimated_errors:
            lines[-1] += "; no error bit among them"
    if stage.residual is not None:
        kind = "a stopping set" if stage.residual.is_stopping else "not a stopping set"
        lines.append(f"residual graph: {counted(len(stage.residual.bits), 'bit')}, {kind}")
    if stage.wrong:
        lines.append(f"left wrong: the {_set(Subgraph(inspection.code, stage.wrong))}")
    if stage.wrong_in_period != stage.wrong:
        lines.append(f"wrong within a period: the {_set(Subgraph(inspection.code, stage.wrong_in_period))}")
    return lines


def _opening(inspection: Inspection) -> list[str]:
    decoding, around = inspection.decoding, inspection.trapping_set
    ending = f"{decoding.outcome} in stage {decoding.stage}, after {counted(decoding.iterations, 'iteration')} in all"
    errors = Subgraph(inspection.code, tuple(sorted(decoding.bits)))
    lines = [ending, f"The errors form the {_set(errors)}, in {counted(errors.components, 'component')}."]
    if around is None:
        return [*lines, f"No trapping set around them is known (a short search adds up to {MAX_EXTRA_BITS} bits)."]
    held = around.isolated_for()
    isolation = "always" if held is None else f"for {counted(held, 'iteration')}"
    return [*lines, f"Smallest known trapping set around them: the {_set(around)}, isolated {isolation}."]


def _title(inspection: Inspection) -> str:
    return f"{code_title(inspection.code)}, decoder {inspection.decoder.name}"


def diagnosis_lines(inspection: Inspection) -> list[str]:
    lines = [code_line(inspection.code), f"Decoder {inspection.decoder.name}", *_opening(inspection), ""]
    for stage in inspection.stages:
        first, *rest = _stage_lines(inspection, stage)
        lines += [first, *(f"  {line}" for line in rest)]
    return lines


def _subgraph_json(subgraph: Subgraph | None) -> Document | None:
    if subgraph is None:
        return None
    return {"bits": list(subgraph.bits), "a": subgraph.ab[0], "b": subgraph.ab[1], "stopping_set": subgraph.is_stopping}


def inspection_to_json(inspection: Inspection) -> Document:
    code = inspection.code
    whole = 2 * code.edges * inspection.decoding.iterations <= _MOST_MESSAGES

    def stage_json(stage: StageDiagnosis) -> Document:
        trace = [
            {
                "phase": step.phase,
                "round": step.round,
                "wrong": np.flatnonzero(step.decided).tolist(),
                **({"to_checks": step.to_checks.tolist(), "to_bits": step.to_bits.tolist()} if whole else {}),
            }
            for step in stage.iterations
        ]
        return {
            "stage": stage.stage,
            "ending": stage.ending,
            "period": stage.period,
            "decimated": list(map(list, stage.rounds)),
            "decimated_errors": list(map(asdict, stage.decimated_errors)),
            "residual": _subgraph_json(stage.residual),
            "wrong": _subgraph_json(Subgraph(code, stage.wrong)),
            "wrong_in_period": _subgraph_json(Subgraph(code, stage.wrong_in_period)),
            "trace": trace,
        }

    return {
        "format": FORMAT,
        **decoding_to_json(inspection.decoding),
        "code": {"name": code.name, "sha256": code.sha256},
        "decoder": to_document(inspection.decoder),
        "trapping_set": _subgraph_json(inspection.trapping_set),
        "messages_included": whole,
        "edges": np.column_stack([code.edge_bit, code.edge_check]).tolist(),
        "stages": list(map(stage_json, inspection.stages)),
    }


def _worst_patch(code: Code, bits: set[int], wrong: Array) -> list[int]:
    """As many of `bits` as can be drawn: those wrong most of the time, and neighbours before strangers."""
    patch: list[int] = []
    touches, edges = Counter[int](), 0
    while bits and len(patch) < _MOST_DRAWN_BITS:
        bit = max(bits, key=lambda bit: (touches[bit], wrong[bit], -bit))
        edges += len(code.columns[bit])
        if patch and edges > _MOST_DRAWN_EDGES:
            break
        patch.append(bit)
        bits.remove(bit)
        touches.update(other for check in code.columns[bit] for other in code.rows[check])
    return patch


def surroundings(inspection: Inspection) -> Layout:
    """The errors, their trapping set, and the nearby bits that matter most, laid out."""
    code, errors = inspection.code, inspection.decoding.bits
    shown = dict.fromkeys([*errors, *(inspection.trapping_set.bits if inspection.trapping_set else ())])
    steps = [step for stage in inspection.stages for step in stage.iterations]
    wrong = sum((step.decided for step in steps), np.zeros(code.n)) / len(steps)
    if len(shown) > _MOST_DRAWN_BITS or code.column_weights[list(shown)].sum() > _MOST_DRAWN_EDGES:
        shown = dict.fromkeys(_worst_patch(code, set(shown), wrong))
    while len(shown) < _DRAWN_BITS and code.column_weights[list(shown)].sum() < _MOST_DRAWN_EDGES // 2:
        touches = Counter(bit for check in code.check_degrees(shown) for bit in code.rows[check] if bit not in shown)
        # A bit earns its place by being wrong much of the time, or by joining errors that no trapping set does.
        joins = inspection.trapping_set is None
        worthy = [bit for bit, count in touches.items() if wrong[bit] > 0.4 or (joins and count > 1)]
        if not worthy:
            break
        shown[max(worthy, key=lambda bit: (touches[bit], wrong[bit], -bit))] = None
    return lay_out(Subgraph(code, tuple(sorted(shown))), tries=24 if len(shown) < 40 else 1, edge=84)


def inspection_page(inspection: Inspection, layout: Layout, drawing: str) -> str:
    code, subgraph = inspection.code, layout.subgraph
    bits, checks = list(subgraph.bits), list(subgraph.degrees)
    edges = [edge for bit in bits for edge in range(code.bit_start[bit], code.bit_start[bit + 1])]

    def frame(stage: int, label: str, word: Array, decimated: Array, *messages: Array) -> Document:
        odd = code.syndrome(word)
        flags = {"wrong": word[bits], "odd": odd[checks], "fixed": decimated[bits]}
        return {
            "stage": stage,
            "label": label,
            "counts": [int(word.sum()), int(odd.sum()), int(decimated.sum())],
            **{name: "".join(map(str, values.astype(int))) for name, values in flags.items()},
            "messages": [values[edges].tolist() for values in messages],
        }

    received = np.isin(np.arange(code.n), inspection.decoding.bits)
    frames = [frame(1, "The received word", received, np.zeros(code.n, bool))]
    for stage in inspection.stages:
        for number, step in enumerate(stage.iterations, 1):
            phase = f", before decimation round {step.round + 1}" if step.phase == "decimation" else ""
            phase = ", after decimation" if stage.rounds and not phase else phase
            label = f"Stage {stage.stage}, iteration {number}{phase}"
            frames.append(frame(stage.stage, label, step.decided, step.decimated, step.to_checks, step.to_bits))
    data: Document = {
        "points": layout.points.tolist(),
        "edges": subgraph.edges,
        "errors": [index for index, bit in enumerate(bits) if received[bit]],
        "frames": frames,
    }
    stages = [_stage_lines(inspection, stage) for stage in inspection.stages]
    values = {"title": _title(inspection), "opening": _opening(inspection), "outcome": inspection.outcome}
    if len(data["errors"]) < len(inspection.decoding.bits):
        drawn = f"The drawing holds {len(data['errors'])} of the {len(inspection.decoding.bits):,} errors."
        values["opening"] = [*values["opening"], drawn]
    return render(
        "inspect.html", **values, pattern=_some(inspection.decoding.bits), stages=stages, drawing=drawing, data=data
    )
