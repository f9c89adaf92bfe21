import pytest

import stpu
from simulator.results.weakest import weakest_links
from support.risky import errand, plan_of, task


def names(results):
    return [results.plan.all_links[weak.link].name for weak in weakest_links(results, 10)]


def test_the_battery_is_listed_and_connectors_are_not():
    plan = plan_of(
        task("origin", "there", 10, 20),
        {"from": "there", "to": "turn", "max": 0, "name": "at once"},
        task("turn", "back", 10, 20),
        {"from": "back", "to": "dock", "max": 1, "name": "soon"},
        {"from": "origin", "to": "dock", "max": 45, "name": "battery"},
        {"from": "origin", "to": "back", "max": 100, "name": "shift"},
    )
    results = stpu.simulate(plan, 2000)
    assert names(results) == ["battery", "shift"]
    battery = weakest_links(results, 1)[0]
    # At twice the spread each leg takes 5 to 25, and the two pass 45 in one run of 32.
    assert (battery.side, battery.broken, battery.stressed) == ("max", 0, pytest.approx(1 / 32, abs=0.015))
    assert 5 <= battery.slack < 6


def test_a_link_that_broke_comes_first():
    results = stpu.simulate(errand(), 2000)
    [weak] = weakest_links(results, 10)
    assert (names(results), weak.broken) == (["deadline"], results.runs - results.successes)


def test_a_link_that_breaks_by_being_short_is_given_at_its_min():
    plan = plan_of(task("origin", "cured", 10, 20), {"from": "origin", "to": "cured", "min": 9, "max": 50})
    [weak] = weakest_links(stpu.simulate(plan, 2000), 10)
    assert (weak.side, weak.slack) == ("min", pytest.approx(1, abs=0.1))
