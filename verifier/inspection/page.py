"""The page that steps through a decoding."""

from collections import Counter

import numpy as np

from verifier.decoders.reference import Iteration
from verifier.display.pages import render
from verifier.graph.code import Code
from verifier.graph.codewords import bits_of, signs_of
from verifier.graph.drawing import Layout, lay_out
from verifier.graph.subgraph import Subgraph
from verifier.inspection.diagnosis import Diagnosis, StageDiagnosis
from verifier.inspection.text import introduction, some_bits, stage_lines
from verifier.support.types import Array, Document

_DRAWN_BITS = 14
# A layout costs the square of its nodes in memory, and beyond these sizes nobody could read it.
_MOST_DRAWN_BITS, _MOST_DRAWN_EDGES = 40, 240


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


def surroundings(inspection: Diagnosis) -> Layout:
    """The errors, the cause of their failure, their trapping set and the nearby bits that matter most, laid out."""
    code, errors = inspection.code, inspection.suspects
    around = (inspection.structure, inspection.trapping_set)
    shown = dict.fromkeys([*errors, *(bit for each in around if each for bit in each.bits)])
    steps = [step for stage in inspection.stages for step in stage.iterations]
    wrong = sum((step.wrong for step in steps), np.zeros(code.n)) / max(len(steps), 1)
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


def _label(inspection: Diagnosis, stage: StageDiagnosis, number: int, step: Iteration) -> str:
    if not inspection.decoder.has_stages:
        return f"Iteration {number}"
    label = f"Stage {stage.stage}, iteration {number}"
    if step.phase == "decimation":
        return f"{label}, before decimation round {step.round + 1}"
    return f"{label}, after decimation" if stage.rounds else label


def inspection_page(inspection: Diagnosis, layout: Layout, drawing: str) -> str:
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
            label = _label(inspection, stage, number, step)
            frames.append(frame(stage.stage, label, step.wrong, step.decimated, step.to_checks, step.to_bits))
    data: Document = {
        "points": layout.points.tolist(),
        "edges": subgraph.edges,
        "errors": [index for index, bit in enumerate(bits) if received[bit]],
        "frames": frames,
        "signs": signs_of(code, inspection.codeword)[code.edge_bit[edges]].tolist(),
        "decimates": inspection.decoder.decimates,
    }
    stages = [stage_lines(inspection, stage) for stage in inspection.stages]
    opening = introduction(inspection)
    if len(data["errors"]) < len(inspection.decoding.bits):
        opening.append(f"The drawing holds {len(data['errors'])} of the {len(inspection.decoding.bits):,} errors.")
    return render(
        "inspect.html",
        title=f"{code.heading}; decoder {inspection.decoder.name}",
        opening=opening,
        outcome=inspection.outcome,
        decoder=inspection.decoder,
        sends_ones=bool(bits_of(inspection.codeword)),
        subject=f"Pattern {some_bits(inspection.decoding.bits)}" if inspection.llrs is None else "A soft word",
        stages=stages,
        drawing=drawing,
        data=data,
    )
