"""Both ends of a decoder's capability."""

import json
import shlex
import time
from pathlib import Path

import jsonschema
import pytest
from helpers import ROOT, array_code, random_code

import verifier
from verifier import InputError, find_capability, load_report, verify
from verifier.engine.coordinator import Coordinator
from verifier.engine.tally import Tally
from verifier.runs import capability
from verifier.support.errors import InternalError

SCHEMA = json.loads((ROOT / "verifier/report/report.schema.json").read_text())
GALLAGER = "capability --code tanner155 --decoder gallager-a --out run"


@pytest.fixture
def stop_at(monkeypatch):
    """The time limit comes with the second work unit of a weight."""

    def arm(weight):
        accept = Coordinator._accept

        def counting(self, unit, result):
            accept(self, unit, result)
            if unit.weight == weight:
                self.execution.stop.limit = 0

        monkeypatch.setattr(Coordinator, "_accept", counting)
        return lambda: monkeypatch.setattr(Coordinator, "_accept", accept)

    return arm


def test_the_ends_meet_and_other_commands_take_the_report(cli):
    ending = cli(GALLAGER, "--json")
    document = ending.json
    jsonschema.validate(document, SCHEMA)
    assert (ending.code, document["guaranteed_weight"], document["exact"]) == (0, 2, True)
    assert document["lightest_failure"]["bits"] == [0, 2, 12]
    assert load_report("run").to_dict() == document
    assert "guarantees exactly 2 errors" in cli(GALLAGER).out
    assert "guarantees exactly 2 errors" in Path("run/report.html").read_text()
    assert "a pattern of 3 errors fails, as recorded" in cli("check run").out
    assert cli("inspect --report run --json").json["bits"] == [0, 2, 12]
    assert cli("fer --report run --p 1e-6 --json").json["curves"][0]["slope"] == 3


@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_a_complete_run(seed):
    code, decoder = random_code(seed, 40, 24), ["faid", "min-sum:tie=zero", "gallager-b", "bp"][seed]
    found = find_capability(code, decoder, workers=1)
    whole = verify(code, decoder=decoder, weight=found.guaranteed_weight + 1, workers=1)
    assert found.exact and (whole.verdict, whole.guaranteed_weight) == ("failed", found.guaranteed_weight)
    assert found.lightest_failure.bits in [failure.bits for failure in whole.failures]


def test_a_decoder_that_fails_on_one_error_guarantees_none():
    found = find_capability([[1, 1, 0], [0, 0, 1]], "min-sum", out="run")
    assert (found.guaranteed_weight, len(found.lightest_failure), found.exact) == (0, 1, True)
    assert load_report("run").exact


def test_a_stop_gives_both_ends_and_the_next_command_and_resumes(cli, stop_at, monkeypatch):
    monkeypatch.setattr(capability, "_QUICK_SECONDS", 0.001)
    monkeypatch.setattr(capability, "_START_SHARE", 0)
    job = "capability --code tanner155 --decoder faid --out run --json"
    release = stop_at(5)
    ending = cli(job)
    release()
    document, upcoming = ending.json, ending.json["capability"]["next_proof"]
    jsonschema.validate(document, SCHEMA)
    assert (ending.code, document["guaranteed_weight"], document["exact"]) == (0, 4, False)
    assert len(document["lightest_failure"]["bits"]) == 6 and 0 < upcoming["share_covered"] < 1
    assert "at least 4 errors, and at most 5" in str(load_report("run"))
    with monkeypatch.context() as patch:
        patch.setattr(capability, "usable_group", lambda *given: time.sleep(0.5))
        assert cli(job, "--time-limit 0.000001").json["guaranteed_weight"] == 0
    assert load_report("run").guaranteed_weight == 4
    by_hand = cli(*shlex.split(upcoming["command"])[1:], "--json").json
    assert by_hand["guaranteed_weight"] == 5 and by_hand["run"]["resumed_units"] > 0
    monkeypatch.setattr(Coordinator, "execute", None)
    assert [cli(job).json[key] for key in ("guaranteed_weight", "exact")] == [5, True]


def test_a_report_of_other_inputs_is_not_resumed(cli, monkeypatch):
    verify("tanner155", decoder="faid", weight=4, out="run")
    assert cli(GALLAGER, "--json").json["guaranteed_weight"] == 2
    assert "resuming" in cli(GALLAGER).err and "resuming" not in cli(GALLAGER, "--fresh").err
    monkeypatch.setattr("verifier.engine.job.ENUMERATION_VERSION", 0)
    assert "resuming" not in cli(GALLAGER).err


def test_a_failure_within_the_guarantee_is_an_internal_error(monkeypatch):
    def blind(self, other, cap, add=Tally.add):
        other.take_failures(Tally(other.weight))
        add(self, other, cap)

    monkeypatch.setattr(capability, "_QUICK_SECONDS", 0.02)
    monkeypatch.setattr(Tally, "add", blind)
    with pytest.raises(InternalError, match="fails, although its weight was proven"):
        find_capability("tanner155", "gallager-a", workers=1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda document: document["capability"]["failures"][0]["bits"].pop(), "a failure within its guarantee"),
        (lambda document: document["capability"]["failures"].clear(), "whether it is exact"),
    ],
)
def test_a_report_whose_ends_do_not_fit_is_refused(cli, change, message):
    document = cli(GALLAGER, "--json").json
    change(document)
    Path("run/report.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        load_report("run")


def test_check_sees_both_ends_move(cli):
    def use(name):
        Path("d.toml").write_text(verifier.load_decoder(name).to_toml())

    use("gallager-b:schedule=row-layered")
    assert "exactly 3 errors" in cli("capability --code tanner155 --decoder d.toml --out run").out
    use("faid")
    assert "failures of 4 errors are now corrected" in cli("check run").out
    use("gallager-a")
    assert cli("check run").code == 1


@pytest.fixture
def no_job_is_short(monkeypatch):
    monkeypatch.setattr("verifier.runs.method._QUICKER_THAN_A_PILOT", 0.05)


def test_auto_takes_the_faster_method(cli, no_job_is_short):
    code = random_code(0, 600, 300)
    assert [verify(code, decoder="faid", weight=weight, method="auto").method for weight in (1, 3)] == [
        "orbits",
        "blocks",
    ]
    assert cli("--code tanner155 --weight 4 --method auto --json").json["method"] == "orbits"
    assert verify(array_code(7), decoder="bp", weight=2, method="auto").method == "orbits"


def test_the_shards_of_auto_agree_whatever_the_clock_says(monkeypatch, no_job_is_short):
    monkeypatch.setattr("verifier.blocks.plan.BlockPlan.estimated_seconds", lambda self: 1e9)
    code = random_code(0, 400, 200)
    shards = [verify(code, decoder="faid", weight=3, method="auto", shard=(i, 2), max_failures=1) for i in (1, 2)]
    merged = verifier.merge_reports(shards)
    assert (merged.method, merged.complete) == ("blocks", True)
