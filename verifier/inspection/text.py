"""A diagnosis in words."""

from itertools import groupby

from verifier.display.words import bit_list, counted, shortened
from verifier.graph.codewords import signs_of
from verifier.graph.subgraph import Subgraph
from verifier.inspection.diagnosis import Diagnosis, StageDiagnosis
from verifier.sets.causes import name_of
from verifier.sets.enclosing import MAX_EXTRA_BITS
from verifier.support.types import Bits

_LISTED = 16


def some_bits(bits: Bits) -> str:
    return bit_list(bits[:_LISTED]) + (f" and {len(bits) - _LISTED:,} more" if len(bits) > _LISTED else "")


def _set(subgraph: Subgraph) -> str:
    name = "stabilizer" if subgraph.is_stabilizer else "({},{}) set".format(*subgraph.ab)
    return f"{name} {some_bits(subgraph.bits)}"


def stage_lines(inspection: Diagnosis, stage: StageDiagnosis) -> list[str]:
    which = "a wrong" if stage.wrong else "the right"
    ending = {
        "corrected": "corrected",
        "wrong codeword": "ended on a wrong codeword",
        "codeword too far": f"rejected {which} codeword, {stage.distance} bits away",
        "fixed point": "ended in a fixed point",
        "oscillation": f"ended in an oscillation of period {stage.period}",
        "no repetition": "reached its limit with no state repeated",
    }[stage.ending]
    subject = f"Stage {stage.stage}" if inspection.decoder.has_stages else "Decoding"
    lines = [f"{subject}: {ending}, after {counted(len(stage.iterations), 'iteration')}"]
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


def introduction(inspection: Diagnosis) -> list[str]:
    decoding, around = inspection.decoding, inspection.trapping_set
    iterations = counted(decoding.iterations, "iteration")
    if inspection.decoder.has_stages:
        ending = f"{decoding.outcome} in stage {decoding.stage}, after {iterations} in all"
    else:
        ending = f"{decoding.outcome} after {iterations}"
    errors = Subgraph(inspection.code, tuple(sorted(decoding.bits)))
    lines = [ending, f"The errors form the {_set(errors)}, in {counted(errors.components, 'component')}."]
    if inspection.llrs is not None:
        erased = int(((inspection.llrs == 0) & ~inspection.code.is_punctured).sum())
        lines[1] = f"The soft word has {counted(len(errors.bits), 'error')} of sign, and {counted(erased, 'LLR')} of 0."
    if codeword := inspection.codeword:
        ones = [bit for bit in errors.bits if int(codeword, 16) >> bit & 1]
        lines.append(
            f"The codeword {shortened(codeword, 48)} was sent. It has a 1 at {len(ones)} of the errors."
            if int(codeword, 16)
            else "All zeros were sent."
        )
    if inspection.is_open:
        lines.append("The pattern is open: it fails on no codeword that was tried, but might on another.")
    if structure := inspection.structure:
        lines.append(f"The bits that keep going wrong form {name_of(structure)}: {some_bits(structure.bits)}.")
    if inspection.llrs is not None:
        if structure:
            seen = (signs_of(inspection.code, codeword) * inspection.llrs)[list(structure.bits)]
            lines.append(f"Their LLRs, positive for the value that was sent: {some_bits(tuple(seen.tolist()))}.")
        return lines
    if around is None:
        return [*lines, f"No trapping set around them is known (a short search adds up to {MAX_EXTRA_BITS} bits)."]
    held = around.isolated_for()
    isolation = "always" if held is None else f"for {counted(held, 'iteration')}"
    return [*lines, f"Smallest known trapping set around them: the {_set(around)}, isolated {isolation}."]


def diagnosis_lines(inspection: Diagnosis) -> list[str]:
    lines = [inspection.code.heading, f"Decoder {inspection.decoder.name}", *introduction(inspection), ""]
    for stage in inspection.stages:
        first, *rest = stage_lines(inspection, stage)
        lines += [first, *(f"  {line}" for line in rest)]
    return lines
