"""The page, as headless Chromium shows it."""

import shutil

import pytest

import stpu
from simulator.report import write_run_report
from support.corpus import CONFIGS
from support.risky import errand, plan_of, task

playwright = pytest.importorskip("playwright.sync_api", reason="install playwright")
HOSTILE = '<script>alert(1)</script>"&$x^$'


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if found is None:
        pytest.skip("install chromium")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found)


@pytest.fixture
def show(browser, tmp_path):
    """Write a page and open it. Whatever it holds, it must be quiet, offline, and fit the window."""
    page, path, noise = browser.new_page(viewport={"width": 1100, "height": 800}), tmp_path / "page.html", []
    for kind in ("console", "pageerror", "dialog", "request"):
        page.on(kind, lambda thing: noise.append(getattr(thing, "url", thing)))

    def show(write, *arguments):
        write(*arguments, path)
        page.goto(path.as_uri())
        assert noise == [path.as_uri()]
        assert page.locator("script").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 1100
        return page

    yield show
    page.close()


def test_the_page_has_every_part(show):
    results = stpu.simulate(stpu.load(CONFIGS / "survey.yaml"), 2000)
    page = show(stpu.write_report, results)
    verdict, *titles = page.locator("h2").all_inner_texts()
    assert verdict.startswith(f"{results.successes:,} of 2,000 runs succeeded")
    assert {"Timeline", "Makespan", "Stress", "Envelopes of site", "Weakest links (min)"} <= set(titles)
    labels = page.locator("svg").first.locator("text").all_text_contents()
    assert labels.index("at_depth") < labels.index("start_wreck") < labels.index("leave_site")
    assert "a link broke" in labels


def test_envelopes_that_no_one_axis_shows_are_put_in_words(show):
    page = show(stpu.write_report, stpu.simulate(stpu.load(CONFIGS / "dock.yaml"), 100))
    card = page.locator("section", has_text="Envelopes of")
    assert card.locator("svg").count() == 0
    assert "ada_docks is at most 1 min after bob_back" in card.inner_text()


def test_names_stay_text(show):
    when = {HOSTILE: HOSTILE}
    plan = plan_of(
        task("origin", HOSTILE, 1, 5, name=HOSTILE),
        {"from": HOSTILE, "to": "</svg><img src=x>", "max": 3, "when": when, "name": HOSTILE},
        name=f"</title>{HOSTILE}",
        choices={HOSTILE: {"options": [HOSTILE, "other"]}},
    )
    page = show(stpu.write_report, stpu.simulate(plan, 100))
    assert page.title() == page.inner_text("h1") == plan.name
    assert {HOSTILE, "</svg><img src=x>"} <= set(page.locator("svg text").all_text_contents())
    assert page.locator("img").count() == 0


def test_five_hundred_events_all_have_a_name_and_none_overlap(show):
    plan = plan_of(*(task(f"e{i}", f"e{i + 1}", 10, 11) for i in range(499)), origin="e0")
    page = show(stpu.write_report, stpu.simulate(plan, 200))
    page.get_by_text("All 500 events by name").click()
    boxes = page.locator("svg text").evaluate_all(
        r"""all => all.filter(text => /^e\d+$/.test(text.textContent))
            .map(text => [text.textContent, text.getBoundingClientRect().toJSON()])"""
    )
    assert {name for name, _ in boxes} == set(plan.event_names())
    assert all(box["height"] >= 10 for _, box in boxes)
    assert all(boxes[i][1]["bottom"] <= boxes[i + 1][1]["top"] for i in range(len(boxes) - 1))
    assert "close-up" in page.locator("svg").first.text_content()


def test_a_plan_without_links_has_a_page(show):
    assert "All 5 runs succeeded" in show(stpu.write_report, stpu.simulate(plan_of(), 5)).inner_text("main")


@pytest.mark.parametrize(
    ("times", "state", "headline"),
    [({"origin": 0, "idle": 1, "there": 9, "back": 18}, "failed", "failed"), ({}, "aborted", "was aborted")],
)
def test_a_real_run_is_drawn_over_the_simulated_ones(show, times, state, headline):
    trace = {"times": times, "choices": {}, "success": False, "state": state}
    page = show(write_run_report, stpu.best_effort(errand()), trace)
    text = page.text_content("main")
    assert f"The run {headline}." in text
    assert "Not guaranteed" in text
    assert ("a link broke" in text) == ("this run 18" in text) == bool(times)
