"""A diagnosis with its full trace, as JSON."""

from dataclasses import asdict

import numpy as np

from verifier.engine.tally import decoding_to_json
from verifier.graph.subgraph import Subgraph
from verifier.inspection.diagnosis import Diagnosis, StageDiagnosis
from verifier.support.types import Document

FORMAT = 1
# The most messages that a trace holds.
_MOST_MESSAGES = 20_000_000


def _subgraph_json(subgraph: Subgraph | None) -> Document | None:
    if subgraph is None:
        return None
    return {"bits": list(subgraph.bits), "a": subgraph.ab[0], "b": subgraph.ab[1], "stopping_set": subgraph.is_stopping}


def inspection_to_json(inspection: Diagnosis) -> Document:
    code = inspection.code
    whole = 2 * code.edges * inspection.decoding.iterations <= _MOST_MESSAGES

    def stage_json(stage: StageDiagnosis) -> Document:
        trace = [
            {
                "phase": step.phase,
                "round": step.round,
                "wrong": np.flatnonzero(step.wrong).tolist(),
                **({"to_checks": step.to_checks.tolist(), "to_bits": step.to_bits.tolist()} if whole else {}),
                **({"posteriors": step.posteriors.tolist()} if whole and step.posteriors is not None else {}),
            }
            for step in stage.iterations
        ]
        return {
            "stage": stage.stage,
            "ending": stage.ending,
            "period": stage.period,
            "distance": stage.distance,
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
        **({"open": True} if inspection.is_open else {}),
        **({} if inspection.llrs is None else {"llrs": inspection.llrs.tolist()}),
        "code": {"name": code.name, "sha256": code.sha256},
        "decoder": inspection.decoder.to_dict(),
        "trapping_set": _subgraph_json(inspection.trapping_set),
        "structure": _subgraph_json(inspection.structure),
        "messages_included": whole,
        "edges": np.column_stack([code.edge_bit, code.edge_check]).tolist(),
        "stages": list(map(stage_json, inspection.stages)),
    }
