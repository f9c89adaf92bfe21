"""Each objective on plans that are worked out on paper, and what an answer holds."""

import math

import pytest

import stpu
from support.corpus import CONFIGS, generated, worked

pytestmark = pytest.mark.filterwarnings("ignore::strategies.basics.errors.PlanWarning")
EXACT = ["conflict", "mip"]


def plan_of(*links, **rest):
    return stpu.Plan.model_validate({"origin": "Z", "links": links, **rest})


def link(start, end, low, high, **rest):
    return {"from": start, "to": end, "min": low, "max": high, **rest}


def bounds(plan):
    return [(each.min, each.max) for each in plan.links]


DRIVE = link("Z", "A", 10, 20, contingent=True)
# B follows A within 1 to 4, and must be done by 25.
ERRAND = plan_of(DRIVE, link("A", "B", 1, 4), link("Z", "B", 0, 25))


@pytest.mark.parametrize("method", EXACT)
def test_one_repair_serves_two_conflicts(method):
    best = stpu.optimize(stpu.Plan.model_validate(worked("two-repairs")), method=method)
    assert (best.value, best.optimal, best.bound, len(best.changes)) == (1, True, 1, 1)


@pytest.mark.parametrize("method", [*EXACT, "nlp"])
def test_the_cheapest_bound_gives_way_as_far_as_its_limit(method):
    # 10 + 12 + 12 is 4 over 30: 3 come off the filming at 3 each, and 1 from the battery at 10.
    best = stpu.optimize(stpu.load(CONFIGS / "inspection.yaml"), method=method)
    assert (best.value, best.optimal) == (19, True)
    assert bounds(best.plan) == [(6, 10), (9, 20), (6, 12), (0, 31)]
    assert "extend `battery` (line 13) from 30 to 31 min: cost 10" in str(best)


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(
    ("objective", "level", "value"),
    [
        ("max-delay", "dynamic", 14),  # 10 + 14 + 1 = 25
        ("max-delay", "strong", 3),  # one time for B has only the 3 between 1 and 4 to spend
        ("max-deviation", "dynamic", 9),  # 15 + 9 + 1 = 25
        ("max-deviation", "strong", 1.5),
        ("min-flexibility", "dynamic", 10),  # the drive's 10 has to go somewhere
        ("min-flexibility", "strong", None),
        ("makespan", "dynamic", 21),
        ("max-probability", "dynamic", 1),
        ("max-probability", "strong", 0.3),
    ],
)
def test_on_paper(objective, level, value, method):
    best = stpu.optimize(ERRAND, objective, level, method=method)
    assert best.value == (value and pytest.approx(value, abs=1e-4))
    assert best.optimal == (value is not None)
    assert best.plan is None if value is None else stpu.check(best.plan, level).controllable


@pytest.mark.parametrize("case", generated("optima")[::2], ids=lambda case: case["name"])
def test_known_optima(case):
    best = stpu.optimize(stpu.Plan.model_validate(case["plan"]), case["objective"], case["level"])
    if case["objective"] == "relax":  # known from whole units only
        assert best.value <= case["value"]
    else:
        assert best.value == pytest.approx(case["value"], abs=1e-3)
    assert stpu.check(best.plan, case["level"]).controllable


def test_a_deviation_never_makes_a_duration_negative():
    assert bounds(stpu.optimize(plan_of(DRIVE), "max-deviation").plan) == [(0, 30)]


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("plan", [plan_of(), plan_of(DRIVE)])
def test_a_delay_that_nothing_limits_is_infinite(plan, method):
    best = stpu.optimize(plan, "max-delay", method=method)
    assert (best.value, best.optimal, best.plan) == (math.inf, True, plan)


def test_a_third_is_rounded_to_the_safe_side():
    legs = [link(start, end, 0, 0, contingent=True) for start, end in ("ZA", "AB", "BC")]
    assert stpu.optimize(plan_of(*legs, link("Z", "C", 0, 2)), "max-delay").value == 0.666666


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(("price", "value", "option"), [(1, 95, "far"), (20, 60, "near")])
def test_utility_weighs_a_reward_against_its_repair(price, value, option, method):
    plan = plan_of(
        link("Z", "A", 10, 35, contingent=True, when={"site": "far"}),
        link("Z", "A", 5, 10, contingent=True, when={"site": "near"}),
        link("Z", "A", 0, 30, relax={"max": price}),
        choices={"site": {"options": {"far": 100, "near": 60}}},
    )
    best = stpu.optimize(plan, "utility", "fixed", method=method)
    assert (best.value, best.choices) == (value, {"site": option})


@pytest.mark.parametrize("name", ["dinner", "wait-for-both"])
def test_a_plan_that_needs_dynamic_choices_needs_no_repair(name):
    plan = stpu.Plan.model_validate(worked(name))
    best = stpu.optimize(plan, relax_all=True)
    assert (best.value, best.optimal, best.choices, best.plan) == (0, True, None, plan)
    assert stpu.optimize(plan, level="fixed", relax_all=True).value > 0


def test_dynamic_utility_counts_the_least_reward_that_the_strategy_ends_with():
    assert stpu.optimize(stpu.Plan.model_validate(worked("dinner")), "utility").value == 50


def test_no_repair_is_proved_where_narrowing_to_any_point_would_not_help():
    narrowable = {"contingent": True, "relax": {"min": 1, "max": 1}}
    plan = plan_of(
        link("Z", "A", 30, 40, **narrowable),
        link("A", "B", 0, 10, contingent=True),
        # C must come 1 to 2 before B, which no option can foresee.
        *(link("C", "B", 1, 2, when={"way": way}) for way in ("left", "right")),
        choices={"way": {"options": ["left", "right"]}},
    )
    best = stpu.optimize(plan, budget=5)
    assert (best.value, best.stopped) == (None, None)


def test_firm_bounds_have_no_repair_unless_all_may_give_way():
    plan = plan_of(DRIVE, link("Z", "A", 0, 15))
    refused = stpu.optimize(plan)
    assert (refused.value, refused.stopped) == (None, None)
    assert "--relax-all" in refused.advice
    assert stpu.optimize(plan, relax_all=True).plan == plan_of(DRIVE, link("Z", "A", 0, 20))


def test_relaxing_all_swaps_two_events_only_if_nothing_else_helps():
    # B -> A may come down from 5 to 0, though -3 would spare the dear deadline.
    dear = link("Z", "A", 0, 7, relax={"max": 100})
    plan = plan_of(link("Z", "B", 10, 10, contingent=True), link("B", "A", 5, 9), dear)
    assert bounds(stpu.optimize(plan, relax_all=True).plan)[1:] == [(0, 9), (0, 10)]
    with pytest.warns(stpu.PlanWarning, match="becomes -20"):
        assert stpu.optimize(plan_of(DRIVE, link("A", "Z", 0, "inf")), relax_all=True).value == 20


def test_relaxing_all_keeps_the_plans_own_limits():
    plan = plan_of(DRIVE, link("Z", "A", 0, 15, relax={"max": 1, "highest": 17}))
    best = stpu.optimize(plan, relax_all=True)
    assert best.value is None
    assert "`highest`" in best.advice


def test_a_free_bound_gives_no_more_than_it_must():
    best = stpu.optimize(plan_of(DRIVE, link("Z", "A", 0, 15, relax={"max": 0})))
    assert (best.value, bounds(best.plan)[1]) == (0, (0, 20))


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"objective": "max_delay"}, "max-delay"),
        ({"level": "weak"}, "no level `weak`"),
        ({"method": "simplex"}, "no method `simplex`"),
        ({"risk": 0.1}, "only the objective `makespan`"),
        ({"objective": "makespan", "risk": 5}, "0.05"),
        ({"objective": "makespan", "risk": math.nan}, "no chance"),
        ({"objective": "max-delay", "relax_all": True}, "`relax` and `utility`"),
        ({"method": "nlp"}, "cannot make choices"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(asked, message):
    with pytest.raises(stpu.PlanError, match=message):
        stpu.optimize(stpu.Plan.model_validate(worked("dinner")), **asked)
