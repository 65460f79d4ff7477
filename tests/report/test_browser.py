import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
]
LAPTOP = {"width": 1366, "height": 700}
NUMBER = r"[+−]?\d[\d,]*\.?\d*"

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")


@pytest.fixture(scope="module")
def opened():
    """Opens a run's report offline. Any error, dialog or request for a file fails the test."""

    @contextmanager
    def open_report(run):
        trouble, page = [], browser.new_page(offline=True, viewport=LAPTOP)
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error.message))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: trouble.append(request.url))
        page.goto((run.reported / "report.html").as_uri())
        yield page
        page.close()
        assert [item for item in trouble if not item.endswith("/report.html")] == []

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield open_report


def numbers(text):
    return [float(n.replace("−", "-").replace(",", "")) for n in re.findall(NUMBER, text)]


def assert_rounded(text, expected):
    """Each number in the text is the expected one, to the decimals that it shows."""
    decimals = [len(found.partition(".")[2]) for found in re.findall(NUMBER, text)]
    for shown, value, places in zip(numbers(text), expected, decimals, strict=True):
        assert shown == pytest.approx(value, abs=0.5001 * 10**-places), text


def shown_sites(page):
    cells = page.locator("#sites tbody tr:visible td:first-child").all_inner_texts()
    return [cell.split()[0] for cell in cells]


@pytest.mark.parametrize("study", ["demo", "null", "binary", "survival", "shared", "mice"])
def test_the_first_screen_holds_the_answer_with_the_tables_numbers(opened, request, study):
    run = request.getfixturevalue(study)
    overall = run.table("population.tsv").query("visit.isna()").set_index("effect")
    sites = run.table("mediators.tsv").set_index("mediator")
    effects, scale = ["joint_indirect", "joint_direct", "total"], 1
    if study in ("binary", "survival"):
        effects, scale = ["risk_indirect", "risk_direct", "risk_total"], 100
    expected = scale * overall.loc[effects, ["estimate", "lower", "upper"]]
    drawn = re.findall(rf"{NUMBER} \({NUMBER} to {NUMBER}\)", run.page.labels("diagram"))
    for text, row in zip(drawn, expected.to_numpy(), strict=True):
        assert_rounded(text, row)
    assert expected["estimate"].iloc[:2].sum() == pytest.approx(expected["estimate"].iloc[2])

    with opened(run) as page:
        headline, lead = page.inner_text("#answer h2"), page.inner_text(".lead")
        assert headline.startswith("No mediator") == (study == "null")
        for words, column in ("about", "proportion"), ("at least", "proportion_lower"):
            for share in re.findall(rf"{words} (\d+)%", headline):
                assert_rounded(share, [100 * overall[column]["joint_indirect"]])
        for size in re.findall(rf"was ({NUMBER}) [\w ]+ (?:higher|lower)", lead):
            assert_rounded(size, [abs(expected["estimate"].iloc[2])])
        rows = page.locator("#leading tbody tr").all()
        signals = run.table("signals.tsv").query("q_value < 0.05")
        assert len(rows) == min(signals["signal"].nunique(), 5)
        for row in rows:
            name, _, effect, _ = row.locator("td").all_inner_texts()
            site = sites.loc[sites.index.intersection(re.findall(r"\w+", name))].query("selected")
            assert_rounded(effect, site[["mean_effect", "lower", "upper"]].iloc[0])

        for part in "#figure-diagram img", "#whom":
            box = page.locator(part).bounding_box()
            assert box["y"] + box["height"] <= LAPTOP["height"]
        assert page.locator("#appendix").bounding_box()["y"] <= 8 * LAPTOP["height"]
        targets = page.evaluate("[...document.links].map(link => link.getAttribute('href'))")
        ids = page.evaluate("[...document.querySelectorAll('[id]')].map(part => '#' + part.id)")
        assert len(ids) == len(set(ids))
        assert [t for t in targets if t not in ids and not (run.results / t).is_file()] == []
        shown = run.page.text + " ".join(map(run.page.labels, run.page.figures))
        assert not re.search(r"\b(nan|None|inf|NA)\b(?! (left|of))", shown)

        page.set_viewport_size({"width": 380, "height": 700})
        page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") == 380
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_a_mediators_name_opens_its_place_and_printing_opens_all(opened, awkward):
    with opened(awkward) as page:
        assert page.title() == page.inner_text("h1") == awkward.config["report"]["title"]
        link = page.locator("#leading a").nth(2)
        place = page.locator(link.get_attribute("href"))
        assert not place.locator("dl").is_visible()
        link.click()
        assert place.inner_text().startswith(link.inner_text()) and "Verdict" in place.inner_text()
        assert 0 < place.bounding_box()["y"] < 100

        folded = page.locator("details:not([open], .screen)")
        before = folded.count()
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert folded.count() == 0 < before
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        assert folded.count() == before


def test_the_table_of_sites_is_sorted_and_searched(opened, demo):
    sites = demo.table("mediators.tsv")
    named = set(sites.loc[sites["q_value"] < 0.05, "mediator"])
    with opened(demo) as page:
        page.click("#sites > summary")
        assert len(shown_sites(page)) == 12
        page.get_by_role("button", name="CpG site").press("Enter")
        assert shown_sites(page)[:12] == sorted(sites["mediator"])[:12]
        assert named <= set(shown_sites(page))
        page.get_by_role("button", name="First path").click()
        assert shown_sites(page)[:12] == sites.nsmallest(12, "alpha")["mediator"].tolist()

        page.click("#sites .controls button")
        last = sites.iloc[-1]
        for query, expected in {
            f"{last['mediator']} ({last['gene'].lower()})": [last["mediator"]],
            "chr1": sites.loc[sites["chromosome"] == 1, "mediator"],
            "no such gene": [],
        }.items():
            page.fill("#sites input", query)
            assert sorted(shown_sites(page)) == sorted(expected)
            assert (query if len(expected) else "No row") in page.inner_text("#sites .shown")


def test_the_explorer_shows_a_subjects_effects_through_a_mediator(opened, awkward):
    effects, site = awkward.table("effects.tsv"), awkward.findings().named["mediator"].iloc[1]
    subject = effects["subject"].unique()[1]  # who lacks the middle visit
    expected = effects[(effects["subject"] == subject) & (effects["mediator"] == site)]
    with opened(awkward) as page:
        page.click("#individuals > summary")
        option = page.locator("#effect option", has_text=site)
        page.select_option("#effect", option.get_attribute("value"))
        page.select_option("#subject", label=subject)
        first, missed, last = page.locator("#values td:last-child").all_inner_texts()
        assert missed == "–"
        for cell, row in zip((first, last), expected.itertuples(), strict=True):
            assert_rounded(cell, [row.effect, row.lower, row.upper])
        assert page.locator("#chart circle.subject").count() == 2
        assert page.locator("#chart circle.average").count() == 3
