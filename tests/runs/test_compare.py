"""Comparing two decoders."""

from pathlib import Path

import pytest
from helpers import array_code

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


MODEL = """
import numpy as np

def model(h):
    h = h.toarray()

    def one(received):
        llr = 1 - 2 * received.astype(int)
        posterior, to_bits, rows = llr.copy(), np.zeros_like(h, int), []
        while len(rows) < 4:
            for check, bits in enumerate(map(np.flatnonzero, h)):
                sent = posterior[bits] - to_bits[check, bits]
                others = [np.delete(sent, own) for own in range(len(bits))]
                to_bits[check, bits] = [np.sign(each).prod() * abs(each).min() for each in others]
                posterior[bits] = sent + to_bits[check, bits]
            rows.append(posterior.copy())
            word = np.where(posterior == 0, received, posterior < 0).astype(np.uint8)
            if not (h @ word % 2).any():
                break
        return word, len(rows), rows

    def decode(received):
        words, iterations, posteriors = zip(*map(one, received))
        words, iterations = np.array(words), np.array(iterations)
        return RESULT

    return decode
"""


@pytest.mark.parametrize(
    ("result", "options", "code"),
    [
        ("words, iterations, [rows[-1:] for rows in posteriors]", "", 0),
        ("words, iterations, [[row + 1 for row in rows[-1:]] for rows in posteriors]", "", 1),
        ("words * (np.arange(25) < 10), iterations", "--judged 0-9", 0),
        ("words * (np.arange(25) < 9), iterations", "--judged 0-9", 1),
    ],
    ids=["last posteriors", "wrong last posteriors", "only judged bits", "a judged bit lacking"],
)
def test_a_plug_in_is_compared_in_what_it_tells(cli, result, options, code):
    verifier.save_code(array_code(5), "small.alist")
    Path("model.py").write_text(MODEL.replace("RESULT", result))
    decoder = "min-sum:schedule=row-layered,bits=16,channel=1,iterations=4"
    command = f"compare --code small.alist --plugin model.py:model --decoder {decoder} --sample 20 --workers 1"
    assert cli(command, options).code == code
