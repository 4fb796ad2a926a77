"""Every job catches a kernel that hides failures."""

import os
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from helpers import array_code, random_code, thinned

import verifier
from verifier.engine import probes, unit_decoder
from verifier.engine.probes import Probes
from verifier.kernels.kernel import Kernel

AT_ONCE = 1 << 10 | 1 << 2
LIES = {
    "all corrected at once": lambda results, lanes: np.full_like(results, AT_ONCE),
    "never a failure": lambda results, lanes: np.where(results < 0, results, results & ~3),
    "never unconverged": lambda results, lanes: np.where(results & 3 == 2, results & ~3, results),
    "never miscorrected": lambda results, lanes: np.where(results & 3 == 1, results & ~3, results),
    "the last lane": lambda results, lanes: np.where(np.arange(len(results)) % lanes == lanes - 1, AT_ONCE, results),
    "the later batches": lambda results, lanes: np.where(np.arange(len(results)) >= 2 * lanes, AT_ONCE, results),
    "slow ones hurried": lambda results, lanes: np.where((results & 3 == 0) & (results >> 10 > 2), AT_ONCE, results),
}
JOBS = [
    "--code tanner155 --weight 1",
    "--code tanner155 --weight 1 --decoder gallager-a",
    "--code tanner155 --weight 1 --decoder bp --sample 10",
    "--code tanner155 --weight 1 --decoder min-sum --within trapping:5,3",
    "--code tanner155 --weight 1 --shard 2/2",
    "decode --code tanner155 --patterns p.txt",
    "fer --code tanner155 --decoder faid --p 0.001 --direct --time-limit 20",
    "design --code tanner155 --weight 1 --out d.toml",
    "check claims.toml",
]


def lie(monkeypatch, change, when=lambda: True):
    honest = Kernel.run

    def run(self, batch, **options):
        results, slow = honest(self, batch, **options)
        if not when():
            return results, slow
        results = change(results, self.program.lanes)
        return results, slow[results[slow] < 0]

    monkeypatch.setattr(Kernel, "run", run)


@pytest.mark.parametrize(("name", "job"), thinned(product(LIES, JOBS), 4))
def test_every_job_catches_every_lie(cli, monkeypatch, name, job):
    Path("p.txt").write_text("7\n")
    Path("claims.toml").write_text('[[claims]]\ncode = "tanner155"\nweight = 1\nguaranteed = true\n')
    lie(monkeypatch, LIES[name])
    ending = cli(job)
    assert (ending.code, ending.out) == (3, "")
    assert "internal error: the kernel and the reference decoder disagree" in ending.err


def test_decode_tries_every_lane(monkeypatch):
    lie(monkeypatch, LIES["the last lane"])
    with pytest.raises(verifier.RunError, match="disagree"):
        verifier.decode("tanner155", patterns=[[7]])


def test_a_kernel_that_lies_only_on_a_worker(monkeypatch):
    parent = os.getpid()
    lie(monkeypatch, LIES["never a failure"], lambda: os.getpid() != parent)
    with pytest.raises(verifier.RunError, match="disagree on the probes"):
        verifier.verify("tanner155", weight=2, start_method="fork")


def test_a_kernel_that_lies_only_on_the_real_work(monkeypatch):
    checked = []
    check = Probes.check_tally
    monkeypatch.setattr(Probes, "check_tally", lambda *args: checked.append(check(*args)))
    lie(monkeypatch, LIES["all corrected at once"], lambda: checked)
    with pytest.raises(verifier.RunError, match="disagree on the pattern"):
        verifier.verify("tanner155", weight=5)


def test_a_pattern_left_undecided_is_missed_even_without_an_identity(monkeypatch):
    add = unit_decoder._Counters.add
    monkeypatch.setattr(unit_decoder.UnitDecoder, "self_check", lambda _: None)
    monkeypatch.setattr(
        unit_decoder._Counters, "add", lambda self, batch, results: add(self, batch, np.where(results & 3, -1, results))
    )
    with pytest.raises(verifier.RunError, match="the kernel decided"):
        verifier.verify("tanner155", decoder="gallager-a", weight=3, within="trapping:5,3")


@pytest.mark.parametrize("name", ["adfaid", "faid", "min-sum", "gallager-b", "bp"])
def test_the_probes_end_in_every_way(tanner, name):
    decoder = verifier.load_decoder(name)
    found = Probes.find(tanner, decoder, Kernel.compile(tanner, decoder)).decodings
    assert {each.outcome for each in found} == {"corrected", "miscorrected", "unconverged"}
    assert any(each.outcome == "corrected" and 3 < each.iterations <= probes._SLOW for each in found)


@pytest.mark.parametrize(
    "code", [array_code(7), *(random_code(seed, 20, 8 + 3 * seed, (0, 2, 3)) for seed in range(6))]
)
def test_the_probing_codeword_is_one(code):
    rank, codeword = code.solution
    assert (codeword is None) == (rank == code.n)
    assert not (code.to_array()[:, list(codeword or ())].sum(axis=1) % 2).any()
