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
    for text in ("", "format = 1\n", "claims = []\n", "[[claim]]\nweight = 1\n"):
        Path("claims.toml").write_text(text)
        assert cli("check claims.toml").code == 2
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
