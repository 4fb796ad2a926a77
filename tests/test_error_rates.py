import csv
from pathlib import Path

import pytest
from helpers import ROOT, array_code, failures_by_weight, subsets

from verifier.analysis.curve import Strata
from verifier.decoders.load import builtin_decoders
from verifier.graph.formats.write import write_code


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
    job = "fer --code tanner155 --decoder faid --p 0.04 0.06 --json --time-limit 200"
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
