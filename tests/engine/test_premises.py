"""Each fact that a proof leans on is tried in the run, and the trials keep to a budget."""

import tomllib

import pytest
from datapaths import fitting_case
from helpers import ROOT, random_code, random_faid, random_patterns

from verifier import load_decoder, verify
from verifier.decoders import budget
from verifier.decoders.datapath import analysis, interval_circuits, set_circuits
from verifier.decoders.datapath.circuits import FLIPPED, Slot
from verifier.decoders.datapath.family import Datapath
from verifier.decoders.reference import reference_decode
from verifier.engine import probes
from verifier.graph.symmetry import Colouring
from verifier.kernels.kernel import Kernel

SHORT, LOPSIDED, ORDERED_SUM, ORDERED_FOLD = (
    tomllib.loads((ROOT / f"tests/datapath_files/{name}.toml").read_text())
    for name in ("short", "lopsided", "ordered_sum", "ordered_fold")
)


@pytest.fixture(autouse=True)
def _fresh_analyses():
    analysis.analysed.cache_clear()
    analysis._analysis.cache_clear()
    yield
    analysis.analysed.cache_clear()
    analysis._analysis.cache_clear()


def internal_error(code, decoder, **options):
    with pytest.raises(probes.InternalError) as caught:
        verify(code, decoder=decoder, weight=2, workers=1, **options)
    return str(caught.value)


def test_a_false_symmetry_in_sign_is_caught(tanner, monkeypatch):
    monkeypatch.setattr(analysis, "_asymmetry", lambda key, term: None)
    assert "posterior is symmetric in sign" in internal_error(tanner, LOPSIDED)


@pytest.mark.parametrize(
    ("fact", "decoder", "cause"),
    [("adds_in_any_order", ORDERED_SUM, "add has no order"), ("combines_in_any_order", ORDERED_FOLD, "")],
)
def test_a_fold_falsely_without_an_order_is_caught(tanner, monkeypatch, fact, decoder, cause):
    monkeypatch.setattr(analysis.Analysis, fact, lambda self, formulas: True)
    assert cause in internal_error(tanner, decoder)


def test_a_pattern_is_compared_with_its_image(tanner, monkeypatch):
    monkeypatch.setattr(Datapath, "symmetry", lambda self, code: Colouring())
    assert "a pattern and its image" in internal_error(tanner, ORDERED_SUM)


def test_a_decoder_falsely_without_dependence_is_sent_another_codeword(tanner, monkeypatch):
    monkeypatch.setattr(Datapath, "codeword_dependence", lambda self, code: [])
    monkeypatch.setattr(Datapath, "asymmetric_messages", lambda self, code: [])
    assert "depends on the codeword" in internal_error(tanner, LOPSIDED)


def test_a_tie_that_counts_as_right_on_sets_is_caught(tanner, monkeypatch):
    def decision(self, kind, posterior):
        return [(Slot(FLIPPED, 0), posterior.low < 0)]

    monkeypatch.setattr(set_circuits.SetCircuits, "decision", decision)
    assert "decided otherwise" in internal_error(tanner, SHORT, method="blocks")


def test_intervals_must_contain_the_real_numbers(tanner, monkeypatch):
    monkeypatch.setattr(interval_circuits.IntervalCircuits, "_highest_rest", lambda _, lifts, inputs: inputs["rest"].up)
    decoder = "min-sum:schedule=row-layered,bits=4,posterior_bits=5,channel=4,offset=1"
    assert "leaves its interval" in internal_error(tanner, decoder, method="blocks")


@pytest.mark.parametrize("seed", range(6))
def test_the_kernel_and_the_reference_agree_under_a_cutoff(seed):
    code, decoder = fitting_case(seed) if seed % 2 else (random_code(seed, 24, 14), random_faid(seed))
    kernel = Kernel.compile(code, decoder, codeword="0")
    patterns = [tuple(code.transmitted[list(bits)].tolist()) for bits in random_patterns(seed, code.sent, 40, 6)]
    for cutoff in (1, 3):
        with kernel.cut_off(cutoff):
            found = kernel.decode(patterns)
        due = [reference_decode(code, decoder, bits, cutoff=cutoff) for bits in patterns]
        assert [each[:4] for each in found] == [each[:4] for each in due]


def test_the_probes_cost_no_more_for_a_high_iteration_limit(monkeypatch):
    code, decoder, iterations = random_code(1, 3000, 1500), load_decoder("bp:iterations=10000"), []

    def counting(*args, **options):
        iterations.append((decoding := reference_decode(*args, **options)).iterations)
        return decoding

    monkeypatch.setattr(probes, "reference_decode", counting)
    found = probes.Probes.find(code, decoder, Kernel.compile(code, decoder))
    assert found.failures and max(iterations) == budget.affordable_iterations(code) < 100


def test_formulas_are_analysed_once_for_each_stretch_of_iterations(tanner, monkeypatch):
    calls, formulas = [], analysis.Analysis._formulas
    monkeypatch.setattr(analysis.Analysis, "_formulas", lambda *args: calls.append(1) or formulas(*args))
    to_bit = "sign(message) * max(abs(message) - (1 if iteration < 9999 else 2), 0)"
    decoder = load_decoder({**SHORT, "kind": "Datapath", "iterations": 10_000, "to_bit": to_bit})
    by_iteration = analysis.analysed(decoder.arithmetic, tanner).by_iteration
    assert len(calls) < 10 and len(by_iteration) == 9999 and by_iteration[0] == by_iteration[-2] != by_iteration[-1]
