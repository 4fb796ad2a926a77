"""Both pages, driven in headless Chromium."""

import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

import verifier
from verifier.decoders.write import to_document
from verifier.engine.tally import Failure
from verifier.report.report_page import report_page

NASTY = '</script><img src=x onerror="window.hit=1">'
INK = "#1b1f24"


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        (pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip)("no Chromium on PATH or in $CHROMIUM")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=path, args=quiet)


@pytest.fixture(params=[1200, 380])
def page(browser, request):
    page, trouble = browser.new_page(viewport={"width": request.param, "height": 800}), []
    page.on("pageerror", trouble.append)
    page.on("request", lambda sent: sent.url.startswith(("file:", "data:", "blob:")) or trouble.append(sent.url))
    yield page
    assert trouble == []
    assert page.evaluate("document.documentElement.scrollWidth") <= request.param
    assert NASTY in page.inner_text("header") and page.locator("img").count() == 0
    page.close()


def named(name):
    return {**to_document(verifier.load_decoder(name)), "name": NASTY}


def test_the_report_page(page):
    verifier.verify("tanner155", decoder=named("gallager-a"), weight=4, out="run")
    page.goto(Path("run/report.html").resolve().as_uri())
    assert page.inner_text("#verdict") == "failed"
    assert "23,130,030" in page.inner_text(".counts")
    card = page.locator(".card").first
    assert "155 patterns in 1 orbit" in card.inner_text() and "verify inspect --report" in card.inner_text()
    assert "a (5,3) absorbing set" in card.inner_text() and card.locator("circle").count() == 5


def test_the_inspection_page(page, cli):
    verifier.verify("tanner155", decoder=named("adfaid"), weight=1, out="run")
    cli("inspect --report run --pattern 0,2,12,34,75,77,139 --out page")
    page.goto(Path("page/inspect.html").resolve().as_uri())

    def shown():
        selectors = (f'circle[fill="{INK}"]', f'rect[fill="{INK}"]', '.ring[display="inline"]')
        return [page.locator(f"#drawing {selector}").count() for selector in selectors]

    assert (page.inner_text("#step"), shown()) == ("The received word", [7, 3, 0])
    page.keyboard.press("ArrowRight")
    assert page.inner_text("#step").startswith("Stage 1, iteration 1")
    assert set(page.locator(".message").all_text_contents()) == {"+1", "−1"}
    page.locator("#slider").fill("50")
    assert shown() == [8, 2, 6]
    page.keyboard.press("ArrowDown")
    assert page.inner_text("#step").startswith("Stage 2, iteration 1")
    assert page.inner_text(".current").startswith("Stage 2")
    with page.expect_download() as download:
        page.click("#save")
    assert ElementTree.parse(download.value.path()).getroot().tag == "{http://www.w3.org/2000/svg}svg"


def test_the_report_page_stays_small_with_a_million_failures():
    report = verifier.verify("tanner155", decoder="gallager-a", weight=4)
    tally = report.weights[3]
    many = [Failure((a, b, 100, 120), 465, "unconverged", 1, 100) for a in range(50) for b in range(50, 100)]
    tally.failures, tally.failing_orbits = many * 400, 10**6
    page = report_page(report, Path("report.json"))
    assert len(page) < 150_000 and "1,000,001" in page


def test_failures_are_grouped_by_their_cause():
    report = verifier.verify("tanner155", decoder="faid", weight=12, sample=20_000)
    page = report_page(report, Path("report.json"))
    assert report.failing_orbits > 100 and page.count('class="card"') <= 12
    assert "12 errors → an (8,2) absorbing set" in page and "12 errors → a (6,4) set" in page
    assert "By the stage" not in page and "orbits" not in page


def test_the_sets_page_names_the_decoder(cli):
    cli("sets --code tanner155 --trapping 5,3 --critical gallager-a --draw drawn")
    assert "critical number of gallager-a: 3" in Path("drawn/sets.html").read_text()


def test_a_decoder_without_stages_is_described_without_them(page, cli):
    verifier.verify("tanner155", decoder=named("min-sum"), weight=1, out="run")
    printed = cli("inspect --report run --pattern 0,2,12,77,139 --out page").out
    page.goto(Path("page/inspect.html").resolve().as_uri())
    page.keyboard.press("ArrowRight")
    assert page.inner_text("#step") == "Iteration 1"
    for text in (printed.lower(), page.inner_text("main").lower()):
        assert "stage" not in text and "decimat" not in text


def test_a_command_on_the_page_breaks_only_between_words(page):
    verifier.verify("tanner155", decoder=named("gallager-a"), weight=3, out="run")
    page.goto(Path("run/report.html").resolve().as_uri())
    lines = page.locator("code span").evaluate_all("spans => spans.map(span => span.getClientRects().length)")
    assert set(lines) == {1}
    assert page.inner_text("code").startswith("verify inspect --report ")
