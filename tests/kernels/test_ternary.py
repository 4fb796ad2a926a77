"""Covering gates with instructions of three inputs. The rewritten loop is interpreted, so any processor can test it."""

import random

import pytest

from verifier.kernels.tracing.instructions import Body
from verifier.kernels.tracing.planes import Plane
from verifier.kernels.tracing.sliced import added
from verifier.kernels.tracing.ternary import with_ternary_logic

ONES = (1 << 256) - 1


def traced(circuit):
    body = Body(256)
    for plane in circuit([Plane(body, body.emit("load", body.plane_kind, detail=number)) for number in range(8)]):
        body.emit("store", body.plane_kind, plane.value(body))
    return body.loop(1)


def outputs_of(loop):
    """On all values of the eight inputs."""
    values, outputs = [], []
    for operation, _, operands, detail in loop.instructions:
        a, b, c, table, *_ = *(values[each] for each in operands), *[ONES] * 4
        if operation == "store":
            outputs.append(a)
        if operation == "load":
            values.append(ONES // ((1 << (1 << detail)) + 1))
        elif operation == "call":
            terms = ((a if i & 4 else ~a) & (b if i & 2 else ~b) & (c if i & 1 else ~c) for i in range(8))
            values.append(sum(term & ONES for i, term in enumerate(terms) if table >> i & 1))
        else:
            values.append({"and": a & b, "or": a | b, "constant": detail}.get(operation, a ^ b))
    return outputs


@pytest.mark.parametrize("seed", range(20))
def test_a_random_circuit_keeps_its_function(seed):
    def circuit(planes, rng=random.Random(seed)):  # noqa: B008
        for _ in range(80):
            a, b = (~plane if rng.random() < 0.3 else plane for plane in rng.sample(planes[-10:], 2))
            planes.append(rng.choice([a.__and__, a.__or__, a.__xor__, a.__xor__])(b))
        return rng.sample(planes[8:], 8)

    mapped = with_ternary_logic(loop := traced(circuit))
    assert outputs_of(mapped) == outputs_of(loop)
    assert any(each.operation == "call" for each in mapped.instructions)


def test_a_full_adder_takes_two_instructions():
    mapped = with_ternary_logic(traced(lambda planes: added(planes[:4], planes[4:], 5)))
    assert sum(each.is_gate() or each.operation == "call" for each in mapped.instructions) == 8
