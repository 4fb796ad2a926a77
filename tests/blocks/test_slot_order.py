"""The order of the slots changes no verdict."""

from itertools import product

import numpy as np
import pytest
from helpers import random_code, thinned

from verifier import load_decoder
from verifier.blocks import slot_order
from verifier.blocks.bound import BoundKernel

ORDERS = {"by position": {"_CACHE_BYTES": 0}, "in tiles": {"_LEAST_TILED_BYTES": 0, "TILE_BYTES": 2000}}

DECODERS = [
    ("adfaid", (3,)),
    ("min-sum:bits=4,channel=3,offset=1", (0, 3, 4)),
    ("min-sum:bits=9,channel=20", (2, 3, 4)),
]


@pytest.mark.parametrize(("order", "case"), thinned(product(ORDERS, DECODERS), 3))
def test_a_long_codes_order_gives_the_verdicts_of_the_plain_one(monkeypatch, order, case):
    decoder, degrees = case
    code, rng = random_code(1, 90, 70, degrees), np.random.default_rng(0)
    sets = [tuple(rng.choice(code.n, size, replace=False).tolist()) for size in rng.integers(1, 12, 300)]
    due = BoundKernel(code, load_decoder(decoder)).clear(sets, 8)
    for name, value in ORDERS[order].items():
        monkeypatch.setattr(slot_order, name, value)
    slots = slot_order.slot_order(code, 96).slot.tolist()
    assert slots != sorted(slots) == list(range(code.edges))
    assert 0 < due.cleared.mean() < 1
    assert all(map(np.array_equal, BoundKernel(code, load_decoder(decoder)).clear(sets, 8), due))
