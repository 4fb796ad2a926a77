"""A pass for fewer gates. `network.py` finds them, and all inputs are tried to confirm them."""

from typing import NamedTuple

from verifier.kernels.tracing.instructions import Body, Loop, Value
from verifier.kernels.tracing.network import Gate, Network
from verifier.kernels.tracing.planes import FALSE, Plane
from verifier.support.errors import InternalError

# A truth table doubles with each input, and a small loop has nothing to gain.
_MOST_INPUTS, _LEAST_GATES = 13, 24
_PASSES = 8


class _Circuit(NamedTuple):
    """A loop's gates as a network, and the values that are its inputs and its outputs."""

    network: Network
    inputs: list[Value]
    outputs: list[Value]

    def output_tables(self) -> list[int]:
        tables = self.network.tables()
        return [tables[literal] for literal in self.network.outputs]


def _circuit_of(loop: Loop) -> _Circuit:
    gates = {value: each for value, each in enumerate(loop.instructions) if each.is_gate()}
    inputs = sorted({operand for gate in gates.values() for operand in gate.operands} - gates.keys())
    others = (each for each in loop.instructions if not each.is_gate())
    outputs = [operand for each in others for operand in each.operands if operand in gates]
    network = Network(len(inputs) if len(inputs) <= _MOST_INPUTS else 0)
    literals = {value: 2 * number for number, value in enumerate(inputs, 1)}
    for value, (operation, _, operands, _) in gates.items():
        a, b, is_or = literals[operands[0]], literals[operands[-1]], operation == "or"
        literals[value] = (
            a ^ 1 if operation == "not" else network.add(Gate(operation == "xor", a ^ is_or, b ^ is_or)) ^ is_or
        )
    network.outputs = [literals[value] for value in outputs]
    return _Circuit(network, inputs, outputs)


def _with_circuit(loop: Loop, circuit: _Circuit) -> Loop:
    """Each gate stands just before the first instruction that needs it."""
    body, network = Body(64 * loop.instructions[circuit.outputs[0]].kind.count), circuit.network
    values, planes = dict[Value, Value](), {0: FALSE}
    literals = dict(zip(circuit.outputs, network.outputs, strict=True))

    def plane(literal: int) -> Plane:
        if (node := literal >> 1) not in planes and node <= network.inputs:
            planes[node] = Plane(body, values[circuit.inputs[node - 1]])
        elif node not in planes:
            is_xor, a, b = network.gates[node]
            planes[node] = plane(a) ^ plane(b) if is_xor else plane(a) & plane(b)
        return ~planes[node] if literal & 1 else planes[node]

    for value, instruction in enumerate(loop.instructions):
        if not instruction.is_gate():
            for operand in instruction.operands:
                if operand in literals:
                    values[operand] = plane(literals[operand]).value(body)
            values[value] = body.copy(instruction, values)
    return body.loop(loop.columns)


def simplified(loop: Loop) -> Loop:
    """The same function with fewer gates; or the loop as it is, where this cannot be done."""
    circuit = _circuit_of(loop)
    if not circuit.network.inputs or len(circuit.network.gates) < _LEAST_GATES:
        return loop
    # A gate may come to use any input, so all must be loaded before the first output is needed.
    needing = (
        value
        for value, each in enumerate(loop.instructions)
        if not each.is_gate() and circuit.outputs[0] in each.operands
    )
    if circuit.inputs[-1] > next(needing):
        return loop
    due = circuit.output_tables()
    circuit.network.shrink(_PASSES)
    again = _circuit_of(shorter := _with_circuit(loop, circuit))
    if (len(again.inputs), len(again.outputs)) != (len(circuit.inputs), len(circuit.outputs)):  # one has dropped out
        return loop
    if again.output_tables() != due:
        raise InternalError("a simplified circuit differs from the one that was traced")
    return shorter
