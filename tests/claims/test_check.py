"""Claims, and checking them in CI."""

import json
import shlex
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from helpers import array_code

import verifier
from verifier.decoders.load import builtin_decoders
from verifier.graph.formats.write import write_code

FAID = builtin_decoders()["faid"].read_text(encoding="utf-8")
# Entry (-1, -1) of the table, made far too hasty.
WEAK = FAID.replace("[-2, -1,  0,  0,  1,  2,  3]", "[-2, -1, -3,  0,  1,  2,  3]")


def claim(*lines, path="claims.toml"):
    Path(path).write_text("format = 1\n[[claims]]\n" + "\n".join(lines) + "\n")


def test_one_altered_table_entry_breaks_the_check(cli):
    Path("project").mkdir()
    Path("project/my table.toml").write_text(FAID)
    cli("--code tanner155 --weight 4 --out project/saved --decoder", Path("project/my table.toml"))
    shutil.move("project", "moved")
    assert cli("check moved/saved/report.json").code == 0
    Path("moved/my table.toml").write_text(WEAK)
    ending = cli("check moved/saved --junit j.xml --markdown m.md")
    assert ending.code == 1
    assert "changed: decoder stage 1 table entry (-1, -1): 0 → -3" in ending.out
    command = next(line for line in ending.out.splitlines() if "verify inspect" in line)
    assert cli(*map(Path, shlex.split(command)[1:])).code == 1
    assert ElementTree.parse("j.xml").find("testsuite").get("failures") == "1"
    assert "**broken**" in Path("m.md").read_text()

    assert cli("check moved/saved --update").code == 0
    assert verifier.load_report("moved/saved").verdict == "failed"
    Path("moved/my table.toml").write_text(FAID)
    improved = cli("check moved/saved --json")
    (entry,) = improved.json["claims"]
    assert (improved.code, entry["status"], entry["newly_failing"]) == (0, "improved", [])
    assert len(entry["newly_corrected"]) == verifier.load_report("moved/saved").failing_orbits


def test_a_changed_matrix_is_named(cli):
    write_code(array_code(7, 4), "h.alist")
    cli("--code h.alist --weight 2 --out saved")
    matrix = array_code(7, 4).to_array()
    matrix[:, 1] = matrix[:, 0]
    write_code(verifier.load_code(matrix), "h.alist")
    ending = cli("check saved")
    assert (ending.code, "changed: matrix: 6 checks changed" in ending.out, "newly failing" in ending.out) == (1, 1, 1)


@pytest.mark.parametrize(
    ("promise", "code", "status"),
    [("guaranteed = true", 1, "broken"), ("max_failures = 154", 1, "broken"), ("max_failures = 155", 0, "holds"),
     ("max_failures = 156", 0, "improved")],
)  # fmt: skip
def test_claims_with_paths_relative_to_their_file(cli, promise, code, status):
    write_code(verifier.load_code("tanner155"), "ci/h.npz")
    claim('code = "h.npz"', 'decoder = "gallager-a"', "weight = 3", promise, path="ci/claims.toml")
    ending = cli("check ci/claims.toml --json")
    assert (ending.code, ending.json["claims"][0]["status"]) == (code, status)


def test_update_never_excuses_a_broken_claim(cli):
    claim('code = "tanner155"', 'decoder = "gallager-a"', "weight = 3", "guaranteed = true", 'baseline = "saved"')
    assert cli("check claims.toml --update").code == 1
    assert verifier.load_report("saved").failing_patterns == 155


def test_a_forged_report_is_not_believed(cli):
    document = cli("--code tanner155 --weight 3 --json").json
    document["decoder"]["source"] = "gallager-a"
    Path("report.json").write_text(json.dumps(document))
    assert cli("check report.json").code == 1


def test_nothing_unfinished_or_empty_passes(cli):
    claim('code = "tanner155"', "weight = 9", "max_failures = 1000000000000")
    ending = cli("check claims.toml --time-limit 0.3 --junit j.xml")
    assert (ending.code, ElementTree.parse("j.xml").find("testsuite").get("errors")) == (3, "1")
    cli("--code tanner155 --weight 3 --shard 1/2 --out part")
    assert cli("check part").code == 2
    cli("--code tanner155 --weight 1 --out whole")
    for text in ("", "format = 1\n", "claims = []\n", "[[claim]]\nweight = 1\n"):
        Path("claims.toml").write_text(text)
        assert cli("check claims.toml").code == 2
        assert cli("check whole claims.toml").code == 2  # a claim that holds must not hide the empty file
    for promise in ("", "guaranteed = false", "guaranteed = true\nmax_failures = 0", "guarantee = true"):
        claim('code = "tanner155"', "weight = 1", promise)
        assert cli("check claims.toml").code == 2


def test_names_stay_text(cli):
    claim('name = "<b>|a</b> & \\u001b[31m"', 'code = "tanner155"', "weight = 1", "guaranteed = true")
    ending = cli("check claims.toml --junit j.xml --markdown m.md")
    assert ElementTree.parse("j.xml").find(".//testcase").get("name") == "<b>|a</b> & \\x1b[31m"
    assert r"&lt;b&gt;\|a" in Path("m.md").read_text()
    assert "\x1b" not in ending.out


def test_the_one_line_assertion():
    assert verifier.assert_guarantee("tanner155", decoder="gallager-a", weight=2).guaranteed_weight == 2
    with pytest.raises(AssertionError, match=r"155 patterns of 3 errors(.|\n)*verify inspect"):
        verifier.assert_guarantee("tanner155", decoder="gallager-a", weight=3)
    with pytest.raises(AssertionError, match="no-failure-found"):
        verifier.assert_guarantee("tanner155", weight=2, sample=10)


@pytest.mark.parametrize("link", ["current.toml", "current/d.toml"])
def test_a_link_is_followed_to_where_it_points_now(cli, link):
    for folder, text in (("good", FAID), ("bad", WEAK)):
        Path(folder).mkdir()
        Path(folder, "d.toml").write_text(text)
    pointer = Path(Path(link).parts[0])
    pointer.symlink_to("good/d.toml" if pointer.suffix else "good")
    cli(f"--code tanner155 --weight 4 --decoder {link} --out saved")
    assert cli("check saved").code == 0
    pointer.unlink()
    pointer.symlink_to("bad/d.toml" if pointer.suffix else "bad")
    assert cli("check saved").code == 1


@pytest.mark.parametrize("moved", ["d.toml", "h.alist", "sets.txt"])
def test_a_copy_of_a_project_never_reads_the_original(cli, moved):
    write_code(array_code(7, 4), "first/h.alist")
    Path("first/d.toml").write_text(FAID)
    Path("first/sets.txt").write_text("0 1 9\n")
    Path("link").symlink_to("first")
    home = Path("link").absolute()
    cli(f"--code {home}/h.alist --decoder {home}/d.toml --within {home}/sets.txt --weight 1 --out {home}/saved")
    shutil.copytree("first", "second")
    assert cli("check second/saved").code == 0
    Path("second", moved).rename("second/elsewhere")
    ending = cli("check second/saved")
    assert (ending.code, moved in ending.err) == (2, True)


@pytest.mark.parametrize("mistake", ["missing.toml", "claims.toml --workers 0", "claims.toml --time-limit soon", "--x"])
def test_an_earlier_pass_does_not_outlive_an_error(cli, mistake):
    claim('code = "tanner155"', "weight = 1", "guaranteed = true")
    assert cli("check claims.toml --junit j.xml --markdown=m.md").code == 0
    ending = cli(f"check {mistake} --junit j.xml --markdown=m.md")
    assert ending.code == 2
    assert ElementTree.parse("j.xml").find(".//error").get("message") == ending.err.removeprefix("error: ").strip()
    assert Path("m.md").read_text().startswith("## No claim was checked")


def test_an_earlier_pass_does_not_outlive_a_kill(cli, monkeypatch):
    def killed(*_):
        raise SystemExit

    claim('code = "tanner155"', "weight = 1", "guaranteed = true")
    cli("check claims.toml --junit j.xml")
    monkeypatch.setattr("verifier.engine.coordinator.Coordinator.execute", killed)
    with pytest.raises(SystemExit):
        cli("check claims.toml --junit j.xml")
    assert "did not finish" in ElementTree.parse("j.xml").find(".//error").get("message")


@pytest.mark.parametrize("args", ["--junit claims.toml", "claims.toml --markdown claims.toml"])
def test_results_are_never_written_over_a_claim_file(cli, args):
    claim('code = "tanner155"', "weight = 1", "guaranteed = true")
    before = Path("claims.toml").read_text()
    assert (cli(f"check {args}").code, Path("claims.toml").read_text()) == (2, before)


def test_every_claim_has_a_name_of_its_own(cli):
    for folder in "ab":
        Path(folder).mkdir()
        Path(folder, "d.toml").write_text(FAID)
    entry = '[[claims]]\ncode = "tanner155"\ndecoder = "{}/d.toml"\nweight = 1\nguaranteed = true\n'
    Path("claims.toml").write_text("".join(map(entry.format, "abb")))
    cli("check claims.toml --junit j.xml")
    names = [case.get("name") for case in ElementTree.parse("j.xml").iter("testcase")]
    assert len(set(names)) == 3 and "a/d.toml" in names[0]


def test_all_outputs_of_an_update_agree(cli):
    Path("d.toml").write_text(FAID)
    cli("--code tanner155 --weight 4 --decoder d.toml --out saved")
    Path("d.toml").write_text(WEAK)
    ending = cli("check saved --update --junit j.xml --markdown m.md")
    assert (ending.code, ending.out.splitlines()[-1]) == (0, "1 of 1 claim holds, 1 of them as updated")
    assert ElementTree.parse("j.xml").find(".//failure") is None and "**updated**" in Path("m.md").read_text()


def test_an_unfinished_run_updates_nothing(cli, stop_after):
    cli("--code tanner155 --weight 5 --out saved")
    with stop_after(2):
        assert cli("check saved --update --workers 1").code == 3
    assert verifier.load_report("saved").complete


def test_fewer_failures_at_one_weight_excuse_none_at_another(cli):
    Path("d.toml").write_text('kind = "gallager-a"\n')
    document = cli("--code tanner155 --weight 4 --decoder d.toml --json --out saved").json
    for row, more in zip(document["weights"][2:], (-1, 1000), strict=True):
        row["failing_patterns"] += more
        row["by_stage"][0]["patterns"] -= more
    Path("saved/report.json").write_text(json.dumps(document))
    assert "broken" in (ending := cli("check saved")).out and "weight 3: 154 → 155" in ending.out


def test_a_report_is_repeated_with_its_scope_and_its_reading(cli):
    Path("h.txt").write_text("1 2 4 8 16\n5 10 20 9 18\n25 19 7 14 28\n")
    cli("--code h.txt --circulant 31 --decoder gallager-a --weight 4 --within trapping:4,4 --out saved")
    (entry,) = cli("check saved --json").json["claims"]
    assert (entry["status"], entry["failing_patterns"]) == ("holds", verifier.load_report("saved").failing_patterns)
    claim('code = "h.txt"', "code_options = { circulant = 31 }", "weight = 2", "guaranteed = true")
    assert cli("check claims.toml").code == 0


def test_a_claim_that_tests_nothing_does_not_hold(cli):
    Path("sets.txt").write_text("0 1 2\n")
    cli("--code tanner155 --weight 2 --within sets.txt --out saved")
    Path("sets.txt").write_text("# none\n")
    assert cli("check saved").code == 3
    cli("--code tanner155 --weight 2 --within stopping:5 --out empty")
    assert "tested nothing" in cli("check empty").err
    verifier.verify("tanner155", weight=2, within=[(0, 1)], out="memory")
    assert "given in memory" in cli("check memory").err
