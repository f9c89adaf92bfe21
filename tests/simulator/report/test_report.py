"""The page, as headless Chromium shows it."""

import pytest

import stpu
from simulator.report import write_run_report
from support.browser import chromium
from support.corpus import CONFIGS
from support.risky import errand, plan_of, task

HOSTILE = '<script>alert(1)</script>"&$x^$'


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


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
    assert titles[:4] == ["Schedule", "Weakest links (min)", "Makespan", "Stress"]
    assert not page.get_by_text("Envelopes of site").is_visible()
    page.get_by_text("When each option is safe").click()
    assert page.get_by_text("Envelopes of site").is_visible()
    labels = page.locator("svg").first.locator("text").all_text_contents()
    wreck = f"wreck survey ({results.options['site']['wreck']:.1%})"
    assert labels.index("dive") < labels.index(wreck) < labels.index("leave_site") < labels.index("ascent")
    assert {"deadline", f"a link broke in run {results.failing_runs[0]}"} <= set(labels)


def test_bars_and_deadlines_stand_at_their_times(show):
    tasks = {"cut": {"duration": 10}, "glue": {"duration": 20, "after": {"cut": {"min": 5}}, "deadline": 50}}
    chart = show(stpu.write_report, stpu.simulate(plan_of(tasks=tasks), 10)).locator("svg").first

    def edges(shape):
        box = shape.evaluate("shape => shape.getBoundingClientRect().toJSON()")
        return box["left"], box["right"]

    zero, fifty = (sum(edges(chart.get_by_text(tick, exact=True))) / 2 for tick in ("0", "50"))
    glue = edges(chart.locator("g:has(> title:text-is('glue: 15 to 35')) > path"))
    deadline = sum(edges(chart.locator("use[style*='stroke: #c5382f']").first)) / 2
    assert [50 * (x - zero) / (fifty - zero) for x in (*glue, deadline)] == pytest.approx(
        [15, 35, 50], abs=0.2
    )


def test_envelopes_that_no_one_axis_shows_are_put_in_words(show):
    page = show(stpu.write_report, stpu.simulate(stpu.load(CONFIGS / "dock.yaml"), 100))
    page.get_by_text("When each option is safe").click()
    card = page.locator("section section", has_text="Envelopes of")
    assert card.locator("svg").count() == 0
    assert "ada_docks is at most 0.98333 min after bob_back" in card.inner_text()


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


def test_five_hundred_tasks_have_lanes_and_names_that_do_not_overlap(show):
    tasks = {
        f"r{robot}.t{step}": {"duration": [10, 15], "after": [f"r{robot}.t{step - 1}"] if step else []}
        for robot in range(25)
        for step in range(20)
    }
    page = show(stpu.write_report, stpu.simulate(plan_of(tasks=tasks), 200))
    overview = page.locator("svg").first
    assert {f"r{robot}" for robot in range(25)} <= set(overview.locator("text").all_text_contents())
    assert overview.locator("title").count() == 500
    assert overview.bounding_box()["height"] < 800
    page.get_by_text("All 500 bars by name").click()
    boxes = page.locator("details svg text").evaluate_all(
        r"""all => all.filter(text => /^r\d+.t\d+$/.test(text.textContent))
            .map(text => [text.textContent, text.getBoundingClientRect().toJSON()])"""
    )
    assert [name for name, _ in boxes] == list(tasks)
    assert all(box["height"] >= 10 for _, box in boxes)
    assert all(boxes[i][1]["bottom"] <= boxes[i + 1][1]["top"] for i in range(len(boxes) - 1))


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
