"""The promises of `max-probability` and of a risk, on paper and in Monte Carlo."""

import math
from statistics import NormalDist

import pytest

import stpu
from support.corpus import CONFIGS

RUNS = 20_000
NOISE = 4 * math.sqrt(0.25 / RUNS)
LAWS = [
    {"type": "uniform"},
    {"type": "uniform", "low": 4, "high": 18},
    {"type": "normal", "mean": 10, "sd": 3},
    {"type": "normal", "mean": 10, "sd": 3, "truncate": True},
    {"type": "lognormal", "mean": 10, "sd": 4},
    {"type": "triangular", "low": 5, "mode": 7, "high": 20},
    {"type": "empirical", "samples": [6, 7, 7, 8, 9, 10, 12, 13, 15, 19]},
]
each_law = pytest.mark.parametrize("law", LAWS, ids=lambda law: law["type"])
each_method = pytest.mark.parametrize("method", ["conflict", "mip"])


def trip(law, legs, window=(0, "inf")):
    """Legs in a row, and a window for the arrival."""
    leg = {"min": 5, "max": 15, "contingent": True, "distribution": law}
    links = [{"from": f"e{i}", "to": f"e{i + 1}", **leg} for i in range(legs)]
    links.append({"from": "e0", "to": f"e{legs}", "min": window[0], "max": window[1]})
    return stpu.Plan.model_validate({"origin": "e0", "links": links})


@each_method
def test_two_uniform_legs_share_the_time_equally(method):
    # Each may take 5 to 11 of its 5 to 15.
    best = stpu.optimize(trip(LAWS[0], 2, (0, 22)), "max-probability", method=method)
    assert (best.value, best.optimal) == (pytest.approx(0.6**2, abs=1e-4), True)


@each_method
def test_a_normal_leg_keeps_its_window(method):
    law = NormalDist(10, 3)
    best = stpu.optimize(trip(LAWS[2], 1, (7, 13)), "max-probability", method=method)
    assert best.value == pytest.approx((law.cdf(13) - law.cdf(7)) / (1 - law.cdf(0)), abs=1e-4)


@each_method
def test_the_risk_is_spent_on_the_late_side(method):
    # A tenth of the risk buys 1 on either leg.
    best = stpu.optimize(trip(LAWS[0], 2), "makespan", risk=0.1, method=method)
    assert (best.value, best.optimal) == (pytest.approx(29, abs=1e-4), True)
    normal = stpu.optimize(trip(LAWS[2], 1), "makespan", risk=0.05, method=method)
    assert normal.value == pytest.approx(NormalDist(10, 3).inv_cdf(0.95), abs=0.01)


@each_method
@each_law
def test_the_probability_holds_in_simulation(law, method):
    plan = trip(law, 2, (16, 24))
    best = stpu.optimize(plan, "max-probability", method=method)
    assert best.optimal
    assert 0.05 < best.value < 0.6
    # With the bounds as requirements, a run succeeds exactly if the original durations stay within them.
    within = [{"from": k.start, "to": k.end, "min": k.min, "max": k.max} for k in best.plan.links[:2]]
    judged = stpu.Plan.model_validate(plan.to_mapping() | {"links": [*plan.to_mapping()["links"], *within]})
    assert stpu.simulate(judged, runs=RUNS).success_rate == pytest.approx(best.value, abs=NOISE)
    # The changed plan still draws the original durations.
    kept = stpu.simulate(best.plan, runs=RUNS).success_rate
    assert kept == pytest.approx(stpu.simulate(plan, runs=RUNS).success_rate, abs=2 * NOISE)
    assert kept >= best.value - NOISE


def test_with_dynamic_choices_the_chance_is_at_least_that_of_the_bounds_as_written():
    plan = stpu.load(CONFIGS / "survey.yaml")
    laws = [(NormalDist(k.distribution.mean, k.distribution.sd), k) for k in plan.links if k.distribution]
    written = math.prod(law.cdf(k.max) - law.cdf(k.min) for law, k in laws)
    best = stpu.optimize(plan, "max-probability")
    assert written <= best.value <= stpu.simulate(best.plan, runs=RUNS).success_rate + NOISE


@each_method
@each_law
def test_the_risk_holds_in_simulation(law, method):
    best = stpu.optimize(trip(law, 3), "makespan", risk=0.2, method=method)
    assert best.optimal
    assert best.value < stpu.optimize(trip(law, 3), "makespan", risk=0.01).value
    in_time = best.plan.with_bounds({3: (0, best.value)})
    assert stpu.check(in_time).controllable
    assert stpu.simulate(in_time, runs=RUNS).success_rate >= 0.8 - NOISE
