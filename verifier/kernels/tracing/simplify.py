"""Fewer Boolean instructions for a traced loop. `network.py` finds them, and all inputs are tried to confirm them."""

import re
from itertools import takewhile
from typing import NamedTuple

from verifier.kernels.tracing.body import GATE, NAME, Body
from verifier.kernels.tracing.network import Gate, Network
from verifier.kernels.tracing.planes import FALSE, Plane
from verifier.support.errors import InternalError

# A truth table doubles with each input, and a small loop has nothing to gain.
_MOST_INPUTS, _LEAST_GATES = 13, 24
_PASSES = 8


class _Loop(NamedTuple):
    network: Network
    lanes: int
    # The names of the network's inputs and outputs, and all lines but its gates.
    inputs: list[str]
    outputs: list[str]
    others: list[str]


def _parsed(source: str) -> _Loop:
    matches = [(line, GATE.fullmatch(line)) for line in source.split("\n")]
    gates = {match[1]: match for _, match in matches if match}
    others = [line for line, match in matches if not match]
    operands = {name for match in gates.values() for name in match.group(4, 5) if name[0] == "%"}
    inputs = sorted(operands - gates.keys())
    outputs = [name for line in others for name in NAME.findall(line) if name in gates]
    network = Network(len(inputs) if len(inputs) <= _MOST_INPUTS else 0)
    literals = {name: 2 * number for number, name in enumerate(inputs, 1)}
    for name, match in gates.items():
        a, b, is_or = literals[match[4]], literals.get(match[5]), match[2] == "or"
        literals[name] = a ^ 1 if b is None else network.add(Gate(match[2] == "xor", a ^ is_or, b ^ is_or)) ^ is_or
    network.outputs = [literals[name] for name in outputs]
    return _Loop(network, 64 * max((int(match[3]) for match in gates.values()), default=1), inputs, outputs, others)


def _output_tables(loop: _Loop) -> list[int]:
    tables = loop.network.tables()
    return [tables[literal] for literal in loop.network.outputs]


def _written(loop: _Loop) -> str:
    """Each gate stands just before the first line that needs it."""
    body, network = Body(loop.lanes, prefix="s"), loop.network
    planes = {0: FALSE, **{number: Plane(body, name) for number, name in enumerate(loop.inputs, 1)}}
    literals = dict(zip(loop.outputs, network.outputs, strict=True))

    def plane(literal: int) -> Plane:
        if literal >> 1 not in planes:
            is_xor, a, b = network.gates[literal >> 1]
            planes[literal >> 1] = plane(a) ^ plane(b) if is_xor else plane(a) & plane(b)
        return ~planes[literal >> 1] if literal & 1 else planes[literal >> 1]

    def renamed(match: re.Match[str]) -> str:
        return plane(literals[match[0]]).value(body) if match[0] in literals else match[0]

    for line in loop.others:
        body.lines.append(NAME.sub(renamed, line))
    return "\n".join(body.lines)


def simplified(source: str) -> str:
    """The same function with fewer gates; or the source as it is, where this cannot be done."""
    loop = _parsed(source)
    # A gate may come to use any input, so all must be loaded before the first output is needed.
    early = takewhile(lambda line: not set(NAME.findall(line)).intersection(loop.outputs), loop.others)
    is_ready = {line.partition(" ")[0] for line in early}.issuperset(loop.inputs)
    if not (is_ready and loop.network.inputs and len(loop.network.gates) >= _LEAST_GATES):
        return source
    due = _output_tables(loop)
    loop.network.shrink(_PASSES)
    again = _parsed(shorter := _written(loop))
    if (again.inputs, len(again.outputs)) != (loop.inputs, len(loop.outputs)):  # an input or an output has dropped out
        return source
    if _output_tables(again) != due:
        raise InternalError("a simplified circuit differs from the one that was traced")
    return shorter
