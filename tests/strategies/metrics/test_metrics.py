"""Each measure, worked out on paper."""

import math

import pytest

import stpu
from support.corpus import worked


def plan_of(*links):
    keys = ("from", "to", "min", "max", "contingent")
    return stpu.Plan.model_validate(
        {"origin": "Z", "links": [dict(zip(keys, k, strict=False)) for k in links]}
    )


# A in [0, 8] and B in [2, 10], at least 2 after A. C is anywhere in [0, 10].
FORK = plan_of(("Z", "A", 0, 10), ("A", "B", 2, "inf"), ("Z", "B", 0, 10), ("Z", "C", 0, 10))
# The world picks A in [2, 4], and B follows it within 1 to 6, by 9.
ERRAND = plan_of(("Z", "A", 2, 4, True), ("A", "B", 1, 6), ("Z", "B", 0, 9))


def test_flexibility_is_the_share_of_unordered_pairs():
    assert stpu.measure(FORK).flexibility == pytest.approx(2 / 3)  # A with C, and B with C


def test_fluidity_is_the_mean_width_between_events():
    # B - A is in [2, 10], C - A in [-8, 10], and C - B in [-10, 8].
    metrics = stpu.measure(FORK)
    assert (metrics.horizon, metrics.fluidity) == (10, pytest.approx((8 + 18 + 18) / 3 / 10 * 100))
    assert stpu.measure(FORK, horizon=20).fluidity == pytest.approx(metrics.fluidity / 2)


def test_disruptability_divides_slack_by_the_events_that_move():
    assert stpu.measure(FORK).disruptability == pytest.approx((8 / 2 + 8 + 10) / 3)  # A pushes B


def test_improved_fluidity_counts_shared_slack_once():
    assert stpu.measure(FORK).improved_fluidity == 8 + 10


def test_strong_fluidity_is_what_every_outcome_leaves():
    assert stpu.measure(ERRAND).strong_fluidity == 3  # B from 4 + 1 to 2 + 6
    rigid = stpu.measure(plan_of(("Z", "A", 2, 4, True), ("A", "B", 1, 1)))
    assert rigid.strong_fluidity is None
    assert "no one timetable" in rigid.notes[0]


def test_margins():
    metrics = stpu.measure(ERRAND)
    assert metrics.max_delay == 6  # 2 + 6 + 1 = 9
    assert metrics.max_deviation == 3  # the middle is 3, and no duration is negative
    assert stpu.measure(FORK).max_delay == math.inf


def test_success_probability():
    assert stpu.measure(ERRAND).success_probability == 1
    late = stpu.measure(plan_of(("Z", "A", 0, 10, True), ("Z", "A", 0, 7)))
    assert late.success_probability == pytest.approx(0.7)


def test_a_contradiction_has_no_slack_and_no_chance():
    metrics = stpu.measure(plan_of(("Z", "A", 5, 6), ("Z", "A", 0, 1)))
    assert (metrics.fluidity, metrics.max_delay, metrics.success_probability) == (None, None, 0)
    assert "no timetable keeps all links" in metrics.notes[0]


def test_an_empty_plan_has_no_pairs():
    metrics = stpu.measure(plan_of())
    assert (metrics.flexibility, metrics.improved_fluidity, metrics.success_probability) == (None, 0, 1)


def test_slack_needs_an_assignment_but_margins_leave_the_choices_open():
    metrics = stpu.measure(stpu.Plan.model_validate(worked("dinner")))
    assert metrics.choices.keys() == {"dinner"}
    assert metrics.success_probability == 1


def test_without_time_every_measure_is_unknown():
    metrics = stpu.measure(ERRAND, budget=0)
    assert (metrics.fluidity, metrics.max_delay, metrics.success_probability) == (None, None, None)
    assert all("budget" in note for note in metrics.notes)


@pytest.mark.parametrize("horizon", [0, -1, math.inf, math.nan])
def test_a_horizon_must_be_a_time(horizon):
    with pytest.raises(stpu.PlanError, match="horizon"):
        stpu.measure(FORK, horizon=horizon)
