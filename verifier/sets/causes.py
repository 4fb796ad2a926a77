"""The *cause* of a failure: the small structure among the bits that keep going wrong."""

from collections.abc import Iterator

import numpy as np

from verifier.graph.code import Code
from verifier.graph.subgraph import Subgraph
from verifier.support.types import Array, Bits

# Bits are a structure if they are few, or if they leave few checks unsatisfied.
_FEW_BITS, _MOST_BITS = 4, 40
# Of two structures, the one with fewer unsatisfied checks is the cause, unless it has so many more bits for each.
_BITS_A_CHECK = 4


def _is_structure(subgraph: Subgraph) -> bool:
    a, b = subgraph.ab
    return a > 0 and (b == 0 or a <= _FEW_BITS or b <= a <= _MOST_BITS)


def _completed(subgraph: Subgraph) -> Iterator[Subgraph]:
    """The codeword that one more bit makes of it, if any. An oscillation may seldom reach a codeword's last bit."""
    code, odd = subgraph.code, subgraph.odd_checks
    for bit in code.rows[min(odd)] if odd else ():
        if bit not in subgraph.bits and odd == set(code.columns[bit]):
            yield Subgraph(code, tuple(sorted((*subgraph.bits, bit))))


def _candidates(code: Code, errors: Bits, times: Array) -> Iterator[Subgraph]:
    """The bits that are wrong at least so often, for each count; but no fewer than the errors that stay wrong."""
    wrong = np.flatnonzero(times)
    ranked = wrong[np.argsort(-times[wrong], kind="stable")].tolist()
    least = min(len(errors), int((2 * times[wrong] > times.max(initial=0)).sum()))
    for size in range(max(least, 1), min(len(ranked), _MOST_BITS) + 1):
        if size == len(ranked) or times[ranked[size]] < times[ranked[size - 1]]:
            yield (subgraph := Subgraph(code, tuple(sorted(ranked[:size]))))
            yield from _completed(subgraph)


def cause_of(code: Code, errors: Bits, left_wrong: Bits, times: Array) -> Subgraph | None:
    """`times` says in how many iterations each bit was wrong. None if no small structure stands out."""
    last = Subgraph(code, left_wrong)
    if left_wrong and last.is_codeword:
        return last
    structures = filter(_is_structure, _candidates(code, errors, times) if times.any() else [last])
    return min(structures, key=lambda each: len(each.bits) + _BITS_A_CHECK * len(each.odd_checks), default=None)


def name_of(structure: Subgraph) -> str:
    """As in "a codeword of weight 8". The pair (a,b) counts the bits and the unsatisfied checks."""
    code, (a, b) = structure.code, structure.ab
    if structure.is_codeword and code.stabilizers:
        return f"a {'stabilizer' if structure.is_stabilizer else 'logical operator'} of weight {a}"
    if structure.is_codeword:
        return f"a codeword of weight {a}"
    light = Subgraph(code, tuple(bit for bit in structure.bits if len(code.columns[bit]) <= 2))
    links = sum(len(code.columns[bit]) == 2 for bit in light.bits)
    is_chain = links > 1 and light.components == 1 and max(light.degrees.values()) == 2
    if is_chain and len(light.bits) == a:
        return f"a chain of {links} degree-2 bits" + " and a degree-1 bit" * (links < a)
    article = "an" if str(a).startswith("8") or a in (11, 18) else "a"
    name = f"{article} ({a},{b}) {'absorbing set' if structure.is_absorbing else 'set'}"
    return f"{name}, with a chain of {links} degree-2 bits" if is_chain and 2 * links >= a else name
