"""Covering gates with instructions of three inputs. The rewritten text is interpreted, so any processor can test it."""

import random
import re

import pytest

from verifier.kernels.tracing.body import Body
from verifier.kernels.tracing.planes import Plane
from verifier.kernels.tracing.sliced import added
from verifier.kernels.tracing.ternary import with_ternary_logic

ONES = (1 << 256) - 1


def traced(circuit):
    body = Body(256)
    outputs = circuit([Plane(body, body.emit(f"input {number}")) for number in range(8)])
    stores = [f"store {plane.value(body)}" for plane in outputs if plane.body]
    return "\n".join([*body.lines, *stores])


def outputs_of(source):
    """On all values of the eight inputs."""
    values, outputs = {}, []
    for line in source.split("\n"):
        words, operands = line.split(), [values.get(name) for name in re.findall(r"%v\d+", line)]
        if words[0] == "store":
            outputs += operands
        elif words[2] == "input":
            values[words[0]] = ONES // ((1 << (1 << int(words[3]))) + 1)
        elif words[2] == "call":
            (_, a, b, c), table = operands, int(words[-1][:-1])
            terms = (
                (a if i & 4 else ~a) & (b if i & 2 else ~b) & (c if i & 1 else ~c) for i in range(8) if table >> i & 1
            )
            values[words[0]] = sum(term & ONES for term in terms)
        elif words[0] != "declare":
            _, a, b, *_ = *operands, ONES
            values[words[0]] = {"and": a & b, "or": a | b, "xor": a ^ b}[words[2]]
    return outputs


@pytest.mark.parametrize("seed", range(20))
def test_a_random_circuit_keeps_its_function(seed):
    def circuit(planes, rng=random.Random(seed)):  # noqa: B008
        for _ in range(80):
            a, b = (~plane if rng.random() < 0.3 else plane for plane in rng.sample(planes[-10:], 2))
            planes.append(rng.choice([a.__and__, a.__or__, a.__xor__, a.__xor__])(b))
        return rng.sample(planes[8:], 8)

    source = traced(circuit)
    assert outputs_of(mapped := with_ternary_logic(source)) == outputs_of(source) and "pternlog" in mapped


def test_a_full_adder_takes_two_instructions():
    mapped = with_ternary_logic(traced(lambda planes: added(planes[:4], planes[4:], 5)))
    assert len(re.findall("= (call|and|or|xor)", mapped)) == 8
