"""The bound of min-sum on bit planes, against the plain bound."""

import numpy as np
import pytest
from helpers import random_code, seeds

from verifier import load_code, load_decoder
from verifier.blocks.bound import BoundKernel
from verifier.blocks.bound_choice import suits_planes
from verifier.blocks.bound_sliced import _scales
from verifier.blocks.reference import reference_bound


def random_min_sum(rng):
    bits = int(rng.integers(2, 7))
    largest = (1 << bits - 1) - 1
    entries = {"kind": "min-sum", "bits": bits, "channel": int(rng.integers(1, largest + 1)), "iterations": 8}
    entries["tie"] = str(rng.choice(["keep", "flip", "undecided"]))
    corrections = [
        {"offset": int(rng.integers(min(largest, 3)))},
        {"offset": rng.integers(min(largest, 3), size=3).tolist()},
        {"scale": 0.75},
        {"magnitudes": [0, *np.sort(rng.integers(largest + 1, size=largest)).tolist()]},
    ]
    return load_decoder(entries | corrections[rng.integers(len(corrections))])


@pytest.mark.parametrize("seed", seeds(2))
def test_it_ends_every_set_as_the_plain_bound_does(seed):
    rng = np.random.default_rng(seed)
    code = random_code(seed, 60, 45, [(3,), (4,), (1, 3, 4)][seed % 3])
    code = load_code(code.to_array(), punctured=[int(code.column_weights.argmax())]) if seed % 4 == 1 else code
    decoder = random_min_sum(rng)
    assert suits_planes(code, decoder)
    sets = [tuple(rng.choice(code.transmitted, size, replace=False).tolist()) for size in rng.integers(7, size=40)]
    verdicts = BoundKernel(code, decoder).clear(sets, 8)
    traces = [reference_bound(code, decoder, bits, 8) for bits in sets]
    assert verdicts.cleared.tolist() == [trace.cleared for trace in traces]
    assert verdicts.iterations.tolist() == [trace.iterations for trace in traces]


def test_even_messages_save_a_plane(tanner):
    widths = [_scales(tanner, load_decoder(f"min-sum:bits=4,channel={llr},offset=1")).to_check_width for llr in (3, 4)]
    assert widths == [3, 4]
