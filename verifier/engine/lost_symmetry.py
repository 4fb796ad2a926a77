"""Why a run uses less symmetry than its matrix has, and what would keep it."""

from verifier.decoders.model import Decoder, MessagePassing
from verifier.display.words import large
from verifier.engine.job import allowed_order
from verifier.graph.code import Code
from verifier.graph.symmetry import automorphism_count

# A loss is worth a word if it leaves fewer automorphisms than this, and divides their number by as much.
_FEW = 16


def _by_puncturing(code: Code, whole: int, left: int) -> str:
    kinds = " and ".join(kind for kind in ("punctured", "shortened") if getattr(code, kind))
    size = code.circulant
    remedy = f"whole circulants, from one multiple of Z = {size} to another" if size else "whole orbits of bits"
    return (
        f"the {kinds} bits leave {left:,} of the matrix's {large(whole)} automorphisms, since each kind of bit must be "
        f"mapped onto itself; the symmetry is kept if the {kinds} bits are {remedy}"
    )


def _by_schedule(code: Code, decoder: MessagePassing, before: int, left: int) -> str:
    schedule = decoder.schedule
    nodes, neighbour = ("rows", "bit") if schedule.by_rows else ("columns", "check")
    if code.circulant and schedule.depths(code).max() > (code.m if schedule.by_rows else code.n) // code.circulant:
        cause = f"{nodes} of one circulant share a {neighbour}, so a shift changes the order of their turns"
        remedy = "a code with one circulant in each block, taken block by block"
    else:
        cause = f"the others change the order of turns among {nodes} that share a {neighbour}"
        remedy = f"an order of the {nodes} in which they map each layer onto itself"
    return (
        f"the {schedule.kind} schedule leaves {left:,} of the {large(before)} automorphisms: {cause}; "
        f"flooding would keep them, and so would {remedy}"
    )


def _is_great(before: int, left: int) -> bool:
    return left < _FEW and before >= left * _FEW


def reasons_for_lost_symmetry(code: Code, decoder: Decoder, used: int) -> list[str]:
    """Notes for a run whose group has the order `used`."""
    allowed, reasons = allowed_order(code, decoder), []
    if used < allowed:
        reasons.append(f"the run uses {used:,} of the {large(allowed)} automorphisms, which is as sound but slower")
    if allowed >= _FEW or not isinstance(decoder, MessagePassing):
        return reasons
    with_flooding = automorphism_count(code)
    if code.whole and _is_great(whole := automorphism_count(code.whole), with_flooding):
        reasons.append(_by_puncturing(code, whole, with_flooding))
    if _is_great(with_flooding, allowed):
        reasons.append(_by_schedule(code, decoder, with_flooding, allowed))
    return reasons
