import shutil

import pytest
from example_reports import AWKWARD, holding, judgement, report, troubled

from aiispec.report.outputs import write_report

pytestmark = pytest.mark.needs("browser")

# The size on screen of the smallest text, in the page and in its figures.
SMALLEST_TEXT = """() => Math.min(...[...document.querySelectorAll('main *')]
  .filter(e => !e.children.length && e.textContent.trim() && e.checkVisibility())
  .filter(e => e.tagName != 'title')
  .map(e => parseFloat(getComputedStyle(e).fontSize)
    * (e.ownerSVGElement?.getScreenCTM().a ?? 1)))"""
CLIPPED_LABELS = """() => [...document.querySelectorAll('svg text')].filter(text => {
  const inner = text.getBoundingClientRect(), outer = text.ownerSVGElement.getBoundingClientRect();
  return inner.left < outer.left - 1 || inner.right > outer.right + 1;
}).map(text => text.textContent)"""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


def opened(browser, folder, made, width, height):
    """The page, and a list of its complaints and of the requests that it made."""
    write_report(made, folder, nwb=False)
    address, events = (folder / "index.html").as_uri(), []
    page = browser.new_page(viewport={"width": width, "height": height})
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("request", lambda r: r.url.startswith((address, "data:")) or events.append(r.url))
    page.goto(address)
    return page, events


@pytest.mark.parametrize("width", [360, 1280])
def test_the_page_is_quiet_offline_and_readable(browser, tmp_path, width):
    made = report(holding(), troubled(AWKWARD), troubled("unbroken_" * 30))
    page, events = opened(browser, tmp_path, made, width, 800)
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    assert events == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate(SMALLEST_TEXT) >= 7.5
    assert page.evaluate(CLIPPED_LABELS) == []
    assert page.locator(".band svg").count() == 11
    assert page.locator("#overview").bounding_box()["y"] < 40


@pytest.mark.parametrize(("width", "height"), [(360, 640), (1280, 720)])
def test_the_first_screen_says_whether_the_model_holds(browser, tmp_path, width, height):
    page, _ = opened(browser, tmp_path, report(troubled()), width, height)
    assert "Incomplete" in page.locator(".banner").inner_text()
    for part in (".banner", ".grounds", ".blind"):
        box = page.locator(part).first.bounding_box()
        assert box["y"] + box["height"] <= height
    assert "Verdict changes" in page.locator(".alerts li").first.inner_text()


def test_a_studys_own_page_answers_on_a_phone_and_leads_back(browser, tmp_path):
    targets = (judgement("deviates", basis="measured"), judgement(basis="simulated"))
    page, _ = opened(browser, tmp_path, report(holding(targets=targets), troubled()), 360, 640)
    page.get_by_text("own page").first.click()
    assert page.url.endswith("pages/holding.html")
    answers = page.locator(".answers")
    assert "0 of 1 against recordings and 1 of 1 against simulations" in answers.inner_text()
    assert "--power" in answers.inner_text()
    assert answers.bounding_box()["y"] + answers.bounding_box()["height"] <= 640
    page.get_by_text("all studies").click()
    assert page.locator("#overview").is_visible()
