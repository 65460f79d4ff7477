import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
]

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def page(browser, awkward):
    """The report, opened offline. Any error, dialog or request for another file fails the test."""
    address, trouble = (awkward.results / "report.html").as_uri(), []
    page = browser.new_page(offline=True)
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error.message))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: trouble.append(request.url))
    page.goto(address)
    yield page
    page.close()
    assert [item for item in trouble if not item.endswith("/report.html")] == []


def shown_sites(page):
    return page.locator("#sites tbody tr:visible td:first-child").all_inner_texts()


def numbers(cell):
    return [float(number) for number in re.findall(r"-?[\d.]+", cell.replace("−", "-"))]


def test_every_picture_loads_and_the_title_is_text(page, awkward):
    assert page.title() == page.inner_text("h1") == awkward.config["report"]["title"]
    loaded = page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
    assert loaded == [True] * len(awkward.page.figures)


def test_the_table_sorts_by_value_with_empty_cells_last(page, awkward):
    sites = awkward.table("mediators.tsv")
    assert len(shown_sites(page)) == 12
    page.click("#more")
    page.get_by_role("button", name="p, exposure path").click()
    assert shown_sites(page) == sites.sort_values("p_exposure")["mediator"].tolist()
    by_effect = sites[sites["selected"]].sort_values("mean_effect")["mediator"].tolist()
    for order in by_effect, by_effect[::-1]:
        page.get_by_role("button", name="Average effect").click()
        assert shown_sites(page)[: len(order)] == order


def test_the_table_is_searched_by_gene(page, awkward):
    sites = awkward.table("mediators.tsv")
    gene = sites["gene"].iloc[-1]
    page.fill("#search", gene.upper())
    assert set(shown_sites(page)) == set(sites.loc[sites["gene"] == gene, "mediator"])
    page.fill("#search", "no such gene")
    assert shown_sites(page) == [] and "No row" in page.inner_text("#shown")


def test_the_explorer_shows_a_subjects_effects_through_a_mediator(page, awkward):
    effects = awkward.table("effects.tsv")
    # This subject lacks the middle visit.
    subject, site = effects["subject"].unique()[1], effects["mediator"].iloc[3]
    expected = effects[(effects["subject"] == subject) & (effects["mediator"] == site)]
    option = page.locator("#effect option", has_text=site)
    page.select_option("#effect", option.get_attribute("value"))
    page.select_option("#subject", label=subject)
    first, missed, last = page.locator("#values td:last-child").all_inner_texts()
    assert missed == "–"
    for cell, row in zip((first, last), expected.itertuples(), strict=True):
        rounding = 0.06 * (row.upper - row.lower)
        assert numbers(cell) == pytest.approx([row.effect, row.lower, row.upper], abs=rounding)
    assert page.locator("#chart circle.subject").count() == 2
    assert page.locator("#chart circle.average").count() == 3


def test_a_narrow_screen_needs_no_sideways_scrolling_of_the_page(page):
    page.set_viewport_size({"width": 380, "height": 700})
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == 380
