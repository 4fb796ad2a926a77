"""The built-in codes that are constructed."""

import pytest

import verifier
from verifier.graph.cycles import short_cycles
from verifier.graph.symmetry import find_group


def test_the_margulis_code_has_its_published_parameters():
    code = verifier.load_code("margulis2640")
    assert (code.n, code.m, code.k) == (2640, 1320, 1320)
    assert (set(code.column_weights), set(code.row_weights)) == ({3}, {6})
    assert short_cycles(code, find_group(code)) == (8, {8: 1320, 10: 11_088, 12: 106_920})


def test_options_for_a_file_do_not_apply_to_it():
    with pytest.raises(verifier.InputError, match="does not apply"):
        verifier.load_code("margulis2640", base=1)
