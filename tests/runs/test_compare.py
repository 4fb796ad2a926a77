"""Comparing two decoders."""

import pytest

import verifier


def test_decoders_that_differ_only_in_the_failed_word_differ():
    decoders = ["bit-flipping:iterations=20", "bit-flipping:iterations=21"]
    agreement = verifier.compare_decoders("tanner155", decoders, sample=90, ignore="iterations")
    assert "words" in {each.aspect for each in agreement.differences}


@pytest.mark.parametrize("workers", [2, 3])
def test_workers_change_no_result(cli, workers):
    command = "compare --code tanner155 --decoder min-sum --decoder min-sum:tie=flip --sample 301"
    alone = cli(f"{command} --workers 1 --json").json
    assert alone["differing"] > 0 and cli(f"{command} --workers {workers} --json").json == alone


def test_the_lightest_difference_names_the_decoders(cli):
    lines = cli("compare --code tanner155 --decoder min-sum --decoder min-sum:tie=flip --sample 300").out.splitlines()
    assert "  min-sum" in lines and "  min-sum:tie=flip" in lines
