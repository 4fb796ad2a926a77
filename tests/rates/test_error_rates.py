"""Frame error rates and their bounds."""

import csv
from pathlib import Path

import pytest
from helpers import ROOT, array_code, failures_by_weight, random_code, subsets
from matplotlib.figure import Figure

import verifier
from verifier.decoders.load import builtin_decoders
from verifier.graph.formats.write import write_code
from verifier.rates.curve import LOOKS
from verifier.rates.strata import Strata


def test_the_curve_equals_the_sum_over_all_patterns(cli):
    code = array_code(5, 3)
    write_code(code, "h.alist")
    curves = cli("fer --code h.alist --decoder faid bp --p 0.001 0.05 --p 0.4 --json").json["curves"]
    assert [curve["decoder"] for curve in curves] == ["faid", "bp"]
    for curve in curves:
        failures = failures_by_weight(code, curve["decoder"], subsets(range(15)))
        for point in curve["points"]:
            exact = sum(count * point["p"] ** w * (1 - point["p"]) ** (15 - w) for w, count in failures.items())
            assert [point["low"], point["fer"], point["high"]] == pytest.approx([exact] * 3, rel=1e-9, abs=0)


def test_the_sum_agrees_with_direct_monte_carlo(cli):
    job = "fer --code tanner155 --decoder faid --p 0.06 0.07 --json --time-limit 200"
    summed, direct = (cli(f"{job} {method}").json["curves"][0] for method in ("", "--direct"))
    for a, b in zip(summed["points"], direct["points"], strict=True):
        assert max(a["low"], b["low"]) < min(a["high"], b["high"])
        assert all(0.79 * point["high"] < point["low"] < point["fer"] < point["high"] for point in (a, b))
    assert cli(f"{job} --workers 1").json["curves"][0] == summed
    assert cli(f"{job} --seed 1").json["curves"][0] != summed


def test_a_weight_without_failures_adds_to_the_high_bound_only():
    strata = Strata(10, [0.1], 2)
    strata.settle(1, 0)
    strata.strata[1].trials = 1000
    (point,) = strata.points()
    heavier = 1 - 0.9**10 - 0.9**9 - 45 * 0.01 * 0.9**8
    assert (point.fer, point.low) == (None, 0)
    assert heavier < point.high < heavier + 0.01


def test_saved_reports_give_the_floor_and_its_slope(cli):
    job = "fer --code tanner155 --decoder faid --p 1e-7 --json --report"
    (curve,) = cli(job, ROOT / "reports/tanner155-faid-w6", ROOT / "reports/tanner155-adfaid-w6").json["curves"]
    assert (curve["slope"], curve["slope_proven"]) == (6, True)
    assert curve["points"][0]["low"] == pytest.approx(50_685e-42, rel=1e-3, abs=0)


def test_bp_told_the_true_p_is_simulated(cli):
    (curve,) = cli("fer --code tanner155 --decoder bp --true-p --p 0.09 --precision 0.4 --json").json["curves"]
    (fixed,) = cli("fer --code tanner155 --decoder bp:p=0.09 --direct --p 0.09 --precision 0.4 --json").json["curves"]
    assert curve["points"] == fixed["points"] and curve["points"][0]["failures"] > 0


def test_csv_and_plots_keep_names_as_text(cli):
    Path("d.toml").write_text(builtin_decoders()["faid"].read_text().replace('"faid"', "'=$x^{$'"))
    ending = cli("fer --code tanner155 --decoder d.toml --p 0.06:0.1:3 --csv c.csv --plot a.png a.svg a.pdf")
    assert ending.code == 0
    rows = list(csv.DictReader(Path("c.csv").read_text().splitlines()))
    assert [(row["decoder"], row["p"]) for row in rows] == [("'=$x^{$", p) for p in ("0.06", "0.07746", "0.1")]
    assert [Path(f"a.{kind}").read_bytes()[1:4] for kind in ("png", "svg", "pdf")] == [b"PNG", b"?xm", b"PDF"]


def test_only_whole_weights_of_the_same_inputs_are_taken_as_exact(cli):
    def exact(*reports):
        job = "fer --code tanner155 --decoder gallager-a --p 0.01 --time-limit 0.00001 --json --report"
        return [row["failures"] for row in cli(job, *reports).json["curves"][0]["weights"] if row["exact"]]

    write_code(array_code(5), "other.alist")
    job = "--code tanner155 --decoder gallager-a --weight 3"
    others = {
        "code": "--code other.alist",
        "decoder": "--decoder faid",
        "shard": "--shard 1/2 --no-symmetry",
        "sample": "--sample 99",
    }
    for name, options in {"same": "", **others}.items():
        cli(f"{job} {options} --out {name}")
    assert (exact("same"), exact(*others)) == ([0, 0, 155], [])


def test_the_risk_is_shared_among_all_samples_and_looks():
    strata = Strata(1000, [0.01, 0.02, 0.03], 80)
    assert LOOKS * (strata.risk * len(strata.strata) + strata.frame_risk * 3) <= 0.05 + 1e-12
    strata.strata[9].trials = 1000
    assert strata.fractions()[9, 2] == pytest.approx(1 - (strata.risk / 2) ** 0.001)


def test_the_estimate_bridges_weights_that_the_bounds_assume_nothing_of():
    strata = Strata(10_000, [0.002, 0.02], 300)
    for stratum in strata.strata:
        if stratum.weight > 100:
            stratum.failures = stratum.trials = 5000
    light, heavy = strata.points()
    assert (light.fer, heavy.fer) == (None, pytest.approx(1))
    assert heavy.low < 0.2


def test_a_long_code_gets_a_curve_that_agrees_with_its_frames(cli):
    write_code(random_code(0, 600, 120), "h.alist")
    job = "fer --code h.alist --decoder min-sum:iterations=10 --p 0.008 0.06 0.08 --precision 0.4 --json"
    summed, direct = (cli(f"{job} {method}").json["curves"][0]["points"] for method in ("", "--direct --seed 1"))
    assert [point["fer"] for point in summed[1:]] == pytest.approx([1, 1], abs=0.01)
    assert all(max(a["low"], b["low"]) < min(a["high"], b["high"]) for a, b in zip(summed, direct, strict=True))
    assert all(point["low"] > 0.59 * point["high"] for point in summed)


@pytest.mark.parametrize("method", ["", "--direct"])
def test_no_evidence_gives_no_estimate(cli, method):
    ending = cli(f"fer --code tanner155 --p 0.01 --time-limit 0.00001 --csv c.csv --plot a.png {method}")
    assert (ending.code, "no estimate" in ending.out) == (3, True)
    assert Path("c.csv").read_text().splitlines()[1].startswith("adfaid,0.01,,0.0,")


def test_a_report_gives_the_code_and_the_decoder(cli):
    report = verifier.verify("tanner155", decoder="gallager-a", weight=3, out="run")
    (curve,) = cli("fer --report run --p 1e-6 --json").json["curves"]
    assert (curve["decoder"], curve["slope"]) == ("gallager-a", 3)
    assert verifier.error_rates(report, p=1e-6).curves[0].decoder == "gallager-a"
    verifier.verify("latin732", weight=1, out="other")
    assert "different codes" in cli("fer --report run other --p 0.01").err
    assert "need --code" in cli("fer --report run --transpose --p 0.01").err
    assert "give --code, or a --report" in cli("fer --p 0.01").err


def test_a_legend_gives_a_long_name_whole():
    name = "min-sum:bits=5,offset=1,schedule=row-layered,iterations=20"
    axes = verifier.error_rates("tanner155", [name], p=[0.08], direct=True).plot(Figure().subplots())
    label = axes.get_legend().get_texts()[0].get_text()
    assert label.replace("\n", "").startswith(name) and ",\n" in label


def test_a_report_that_a_simulation_cannot_use_gets_a_note(cli):
    job = "fer --decoder faid --p 0.08 --time-limit 5 --workers 1 --direct --report"
    assert "its reports add nothing" in cli(job, ROOT / "reports/tanner155-faid-w6").err
