"""Designing stages from counterexamples."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import MORE_SEEDS, ROOT, array_code, circulant_code, listed, thinned

import verifier
import verifier.design.run
from verifier.decoders.reference import reference_decode
from verifier.decoders.write import to_toml
from verifier.design.designer import Designer, DesignGoal
from verifier.design.stage_cover import ScoredStage, StageCover
from verifier.engine.execution import Execution
from verifier.graph.formats.write import write_code

# 52 bits, and a decoder that gives up after two iterations.
CODE = circulant_code([[0, 0, 0, 0], [0, 7, 5, 8], [0, 6, 10, 4]], 13)
DESIGN = "design --code h.alist --weight 3 --json"


@pytest.fixture(autouse=True)
def _inputs(_scratch_folder):
    write_code(CODE, "h.alist")
    Path("weak.toml").write_text(to_toml(verifier.load_decoder("faid")).replace("iterations = 100", "iterations = 2"))


def test_the_designer_raises_a_weak_decoders_guarantee(cli):
    assert verifier.verify(CODE, decoder="weak.toml", weight=3, out="weak").guaranteed_weight < 3
    ending = cli(f"{DESIGN} --from weak.toml --out a.toml")
    assert (ending.code, ending.json["verdict"]) == (0, "guaranteed")
    assert verifier.verify(CODE, decoder="a.toml", weight=3, symmetry=False).verdict == "guaranteed"
    assert cli("check a-design").code == 0
    cli(f"{DESIGN} --from weak.toml --out b.toml --workers 1")
    assert verifier.load_decoder("a.toml") == verifier.load_decoder("b.toml")
    assert cli(f"{DESIGN} --report weak --out c.toml").code == 0
    assert "other inputs" in cli(f"{DESIGN} --from weak.toml --out a.toml --seed 1").err


def test_a_design_that_falls_short_keeps_its_best_and_resumes(cli, monkeypatch):
    job = "design --code tanner155 --weight 8 --from faid --report saved --out d.toml --json"
    verifier.verify("tanner155", decoder="faid", weight=8, within="trapping:8,4", out="saved")
    first = cli(f"{job} --time-limit 0.001")
    assert (first.code, first.json["design"]["exact"]) == (1, False)
    assert cli("decode --code tanner155 --decoder d.toml --patterns d-design/left.txt").out.count("corrected") == 1
    search = Designer._round

    def last_round(self, *args, **options):
        search(self, *args, **options)
        self.execution.stop.limit = 0

    monkeypatch.setattr(Designer, "_round", last_round)
    second = cli(job)
    assert "resuming from" in second.err
    assert second.json["design"]["orbits_left"] < first.json["design"]["orbits_left"]


def test_a_light_codeword_makes_the_target_impossible(cli):
    ending = cli("design --code tanner155 --weight 10 --out d.toml")
    assert (ending.code, "codeword of weight 20" in ending.err) == (2, True)


def test_no_later_stage_mends_a_miscorrection():
    wrong, right, idle = (ScoredStage(None, np.array(outcomes)) for outcomes in ([1, 0], [0, 2], [2, 2]))
    cover = StageCover([wrong, idle], np.array([1, 2]))
    assert cover.left([wrong, right]).tolist() == [True, False]
    cover.consider([right], grow=True)
    assert cover.stages == [right, wrong]


def test_adfaid_t7_keeps_to_the_papers_form():
    decoder = verifier.load_decoder("adfaid-t7")
    assert (len(decoder.stages), decoder.channel_weight, decoder.level_weights) == (8, 1, (1, 2, 3))
    for stage in decoder.stages:
        assert stage.iterations <= 100
        assert all(np.shape(table) == (7, 7) for table in (stage.table, stage.decimation.table))


def test_a_miscorrecting_first_stage_gets_a_stage_in_front(cli):
    code = circulant_code([[0, 0, 0, 0], [0, 3, 2, 1], [0, 4, 6, 7]], 9)
    write_code(code, "h.alist")
    assert verifier.verify(code, decoder="faid", weight=4).weights[3].miscorrected_patterns
    assert (
        cli("design --code h.alist --weight 4 --from faid --out d.toml --stages 9 --json").json["verdict"]
        == "guaranteed"
    )


def test_with_accept_within_the_miscorrecting_stage_stays_first(cli):
    code, first = circulant_code([[0, 0, 0, 0], [0, 3, 2, 1], [0, 4, 6, 7]], 9), verifier.load_decoder("faid").stages[0]
    design = verifier.design_decoder(code, weight=4, start="faid", accept_within=4, stages=9)
    assert (design.verdict, design.decoder.stages[0], design.decoder.accept_within) == ("guaranteed", first, 4)
    assert verifier.verify(code, decoder=replace(design.decoder, accept_within=None), weight=4).verdict == "failed"
    assert "no stage would accept a correction of 3 errors" in cli(f"{DESIGN} --accept-within 2 --out d.toml").err


@pytest.mark.parametrize("schedule", thinned(["flooding", "row-layered"], 2))
def test_a_run_by_blocks_is_raised_and_verified_by_blocks(schedule):
    Path("weak.toml").write_text(Path("weak.toml").read_text().replace("iterations = 2", "iterations = 1"))
    weak = verifier.verify(CODE, decoder=f"weak.toml:schedule={schedule}", weight=3, method="blocks")
    design = verifier.design_decoder(CODE, weight=3, report=weak, stages=9)
    assert (weak.verdict, design.verdict, design.report.method) == ("failed", "guaranteed", "blocks")
    assert verifier.verify(CODE, decoder=design.decoder, weight=3, symmetry=False).verdict == "guaranteed"


def test_beyond_the_stages_asked_for_it_grows_only_when_stuck():
    designer = Designer(DesignGoal(CODE, verifier.load_decoder("faid"), 3, stages=4), Execution(), Path("none"), None)
    designer.state.left, growth = [(0, 1, 2)], []
    for designer.state.rounds in range(4):
        growth.append((designer._may_grow(3), designer._may_grow(4), designer._may_grow(255)))
    assert growth == [(True, stuck, False) for stuck in (False, False, True, False)]


def test_adfaid_t8_keeps_to_the_papers_form_and_corrects_the_hardest_patterns(tanner):
    decoder = verifier.load_decoder("adfaid-t8")
    assert (decoder.stages[:5], decoder.accept_within) == (verifier.load_decoder("adfaid").stages, 9)
    assert all(stage.iterations <= 100 and np.shape(stage.decimation.table) == (7, 7) for stage in decoder.stages)
    patterns = thinned(listed("tanner155-adfaid-t8-w8-hard.txt"), 12)
    results = [reference_decode(tanner, decoder, bits) for bits in patterns[:3]]
    results += verifier.decode(tanner, decoder=decoder, patterns=patterns) if MORE_SEEDS else []
    assert all(result.outcome == "corrected" and result.stage > 5 for result in results)


@pytest.mark.parametrize(("name", "weight"), [("tanner155-adfaid-t8-w8", 8), ("latin732-adfaid-732-t5-w5", 5)])
def test_the_stored_guarantees_are_of_the_built_in_decoders(name, weight):
    report = verifier.load_report(ROOT / "reports" / name)
    assert (report.verdict, report.guaranteed_weight, report.resumed_units) == ("guaranteed", weight, 0)
    assert report.decoder == verifier.load_decoder(report.decoder.source)
    assert report.code.sha256 == verifier.load_code(report.code.source).sha256


@pytest.fixture
def weak():
    write_code(array_code(7, 4), "h.alist")
    Path("weak.toml").write_text(to_toml(verifier.load_decoder("faid")).replace("iterations = 100", "iterations = 1"))
    return "design --code h.alist --weight 2 --from weak.toml"


def test_a_design_never_loses_the_file_that_it_replaces(cli, weak):
    Path("mine.toml").write_text(precious := to_toml(verifier.load_decoder("adfaid-t7")))
    for _ in range(2):
        assert cli(f"{weak} --out mine.toml --time-limit 0.0001").code == 3
        assert Path("mine.toml").read_text() == precious
    assert (
        verifier.load_decoder("mine-design/best.toml").description
        == "faid, unchanged; not verified for 2 errors on h.alist"
    )
    assert cli(f"{weak} --out mine.toml").code == 0
    assert [path.read_text() for path in Path("mine-design").glob("replaced-*")] == [precious]
    designed = Path("mine.toml").read_text()
    assert "Designed from faid with seed 0; verified for 2 errors" in designed
    for again in ("", "--fresh"):
        cli(f"{weak} --out mine.toml --time-limit 0.0001 {again}")
        assert (Path("mine.toml").read_text(), cli("check mine-design").code) == (designed, 0)


@pytest.mark.parametrize("option", ["--stages 0", "--stages -1", "--from="])
def test_an_empty_design_option_is_not_the_default(cli, weak, option):
    assert cli(f"{weak} --out d.toml {option}").code == 2


def test_the_search_gives_the_hard_patterns_and_one_run_confirms(monkeypatch):
    runs, run_request = [], verifier.design.run.run_request
    monkeypatch.setattr(verifier.design.run, "run_request", lambda *given: runs.append(given) or run_request(*given))
    code = circulant_code([[0, 0, 0, 0], [0, 7, 5, 8], [0, 6, 10, 4]], 13)
    hasty = {"stages": [{"table": verifier.load_decoder("faid").stages[0].table, "iterations": 2}]}
    assert (verifier.design_decoder(code, weight=3, start=hasty, workers=1).verdict, len(runs)) == ("guaranteed", 1)
    monkeypatch.setattr("verifier.design.designer.search_failures", lambda *given: ([], 0.0))
    assert (verifier.design_decoder(code, weight=3, start=hasty, workers=1).verdict, len(runs)) == ("guaranteed", 3)
