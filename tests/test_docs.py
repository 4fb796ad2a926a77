"""The manual's examples and links."""

import re
import shlex
import shutil
from pathlib import Path

import nbclient
import nbformat
import pytest
from helpers import ROOT

import verifier
from verifier.claims.read import read_claims
from verifier.graph.formats.write import write_code

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_commands_end_as_documented(cli, page):
    for folder in ("patterns", "reports"):
        shutil.copytree(ROOT / folder, folder)
    Path("my.qc").write_text(blocks("docs/tutorial.md", "text")[0])
    Path("nr.qc").write_text(blocks("docs/results.md", "text")[0])
    Path("serial.py").write_text(blocks("docs/plug-ins.md", "python")[0])
    Path("ours.toml").write_text(blocks("docs/datapaths.md", "toml")[0])
    Path("model.py").write_text(blocks("docs/datapaths.md", "python")[0])
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    assert lines
    for line in lines:
        command, _, codes = re.sub(r"--time-limit \d+", "--time-limit 3", line).partition("# exit")
        ending = cli(*shlex.split(command)[1:])
        assert str(ending.code) in (codes or "0"), (line, ending.err)


@pytest.mark.processes
def test_the_python_example():
    names = {}
    exec(blocks("docs/usage.md", "python")[0], names)
    assert names["report"].failing_patterns == 50_685


def test_the_example_of_the_python_page():
    exec(blocks("docs/python.md", "python")[0], names := {})
    assert names["report"].failing_patterns == 155


def test_the_tutorial_quotes_the_first_line(cli):
    Path("my.qc").write_text(blocks("docs/tutorial.md", "text")[0])
    assert f"`{verifier.load_code('my.qc')}`" in (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")


def test_the_readme_shows_what_the_main_job_prints():
    assert str(verifier.load_report(ROOT / "reports/tanner155-adfaid-w6")).count(
        blocks("README.md", "text")[0].split("\n", 1)[1]
    )


@pytest.mark.slow
def test_the_notebook_runs_in_a_real_kernel():
    notebook = nbformat.read(ROOT / "docs/tour.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=200).execute()
    code, report, capability, inspection, sets, curve = (
        cell.outputs for cell in notebook.cells if cell.cell_type == "code"
    )
    for outputs, mark in ((code, "<svg"), (report, "<table"), (inspection, "<iframe"), (sets, "<table")):
        assert mark in outputs[-1].data["text/html"]
    assert "exactly" in capability[-1].data["text/html"]
    assert any("%|" in output.get("text", "") for output in report)
    assert "image/png" in curve[-1].data


def test_the_decoder_file_is_the_adfaid():
    Path("d.toml").write_text(blocks("docs/faid.md", "toml")[0], encoding="utf-8")
    assert verifier.load_decoder("d.toml") == verifier.load_decoder("adfaid")


def test_the_claim_file_reads():
    write_code(verifier.load_code("tanner155"), "matrices/h.alist")
    shutil.copy(ROOT / "codes/decoders/faid.toml", "ours.toml")
    Path("claims.toml").write_text(blocks("docs/ci.md", "toml")[0])
    assert [claim.max_failures for claim in read_claims(Path("claims.toml"))] == [0, 50_685]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_notebook_can_be_read_without_running_it():
    cells = [cell for cell in nbformat.read(ROOT / "docs/tour.ipynb", as_version=4).cells if cell.cell_type == "code"]
    assert all(cell.outputs and cell.outputs[-1].output_type != "error" for cell in cells)
