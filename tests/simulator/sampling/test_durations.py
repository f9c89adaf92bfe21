import numpy as np
import pytest
from scipy import stats

import stpu
from simulator.sampling.durations import Stretch, World, draw_run
from strategies.plan.values.distributions import law_of

RUNS = 100_000
LOGNORMAL = stats.lognorm(np.sqrt(np.log(1 + (2 / 5) ** 2)), scale=5 / np.sqrt(1 + (2 / 5) ** 2))
LAWS = [
    (None, stats.uniform(2, 6)),
    ({"type": "uniform", "low": 1, "high": 11}, stats.uniform(1, 10)),
    ({"type": "uniform", "low": -5, "high": 5}, stats.uniform(0, 5)),
    ({"type": "uniform", "low": 1, "high": 5, "truncate": True}, stats.uniform(2, 3)),
    ({"type": "normal", "mean": 50, "sd": 2}, stats.norm(50, 2)),
    ({"type": "normal", "mean": 1, "sd": 4}, stats.truncnorm(-0.25, np.inf, 1, 4)),
    ({"type": "normal", "mean": 4, "sd": 2, "truncate": True}, stats.truncnorm(-1, 2, 4, 2)),
    ({"type": "normal", "mean": 0, "sd": 0.5, "truncate": True}, stats.truncnorm(4, 16, 0, 0.5)),
    ({"type": "lognormal", "mean": 5, "sd": 2}, LOGNORMAL),
    ({"type": "triangular", "low": 1, "mode": 3, "high": 9}, stats.triang(0.25, 1, 8)),
    ({"type": "triangular", "low": 1, "mode": 1, "high": 9}, stats.triang(0, 1, 8)),
]


def plan_of(*distributions):
    link = {"from": "origin", "min": 2, "max": 8, "contingent": True}
    links = [link | {"to": f"e{i}", "distribution": one} for i, one in enumerate(distributions)]
    return stpu.Plan.model_validate({"links": links})


@pytest.mark.parametrize(("distribution", "reference"), LAWS)
def test_draws_follow_their_distribution(distribution, reference):
    world = World(plan_of(distribution), seed=1)
    ticks = world.draw(0, RUNS)[0]
    assert (ticks == np.round(ticks)).all()
    assert stats.kstest(ticks / 1e6, reference.cdf).pvalue > 0.001
    chances = np.array([1e-9, 1e-4, 0.024, 0.025, 0.3, 0.5, 0.9, 0.976, 1 - 1e-6])
    assert world.quantiles(chances)[0] / 1e6 == pytest.approx(reference.ppf(chances), abs=1e-5)


@pytest.mark.parametrize(
    "distribution", [law for law, _ in LAWS] + [{"type": "empirical", "samples": [3, 4]}]
)
def test_the_most_extreme_chances_give_durations_that_the_law_allows(distribution):
    plan = plan_of(distribution)
    least, most = World(plan, 0).quantiles(np.array([0, np.nextafter(1, 0)]))[0] / 1e6
    law = law_of(plan.links[0])
    assert max(law.quantile(0), 0) - 1e-6 <= least < most <= min(law.quantile(1) + 1e-6, 1000)


def test_each_measured_duration_is_as_likely_as_the_others():
    plan = plan_of(
        {"type": "empirical", "samples": [1, 4, 4, 20]},
        {"type": "empirical", "samples": [1, 3, 7, 20], "truncate": True},
    )
    for row, wanted in zip(
        World(plan, 2).draw(0, RUNS), [{1: 0.25, 4: 0.5, 20: 0.25}, {3: 0.5, 7: 0.5}], strict=True
    ):
        values, counts = np.unique(row / 1e6, return_counts=True)
        assert dict(zip(values, counts / RUNS, strict=True)) == pytest.approx(wanted, abs=0.01)


def test_bounds_puts_a_third_on_each_bound_whatever_the_distribution():
    drawn = World(plan_of({"type": "normal", "mean": 50, "sd": 1}), 3, "bounds").draw(0, RUNS)[0] / 1e6
    assert [(drawn == 2).mean(), (drawn == 8).mean()] == pytest.approx([1 / 3, 1 / 3], abs=0.01)
    assert stats.kstest(drawn[(drawn != 2) & (drawn != 8)], stats.uniform(2, 6).cdf).pvalue > 0.001


def test_a_run_has_the_same_draws_however_it_is_reached():
    plan = plan_of(*(law for law, _ in LAWS))
    whole = World(plan, 4).draw(0, 1000)
    world = World(plan, 4)
    for first, count in [(900, 100), (0, 1), (1, 36), (500, 7), (499, 3)]:
        assert (world.draw(first, count) == whole[:, first : first + count]).all()
    assert draw_run(plan, 4, 777).durations == dict(enumerate(whole[:, 777] / 1e6))
    assert draw_run(plan, 5, 777) != draw_run(plan, 4, 777)
    assert np.abs(np.corrcoef(whole) - np.eye(len(LAWS))).max() < 0.15


def test_one_links_law_leaves_the_other_draws_alone():
    before, after = (World(plan_of(law, None), 6).draw(0, 50) for law in (None, LAWS[4][0]))
    assert (before[1] == after[1]).all()


@pytest.mark.parametrize(("stretch", "mean", "sd"), [(("spread", 3), 50, 6), (("mean", 1.5), 75, 2)])
def test_stretching_changes_one_aspect(stretch, mean, sd):
    drawn = World(plan_of(LAWS[4][0]), 7, stretch=Stretch(*stretch)).draw(0, RUNS) / 1e6
    assert [drawn.mean(), drawn.std()] == pytest.approx([mean, sd], abs=0.06)


def test_a_stretched_duration_is_never_negative():
    assert World(plan_of(None), 8, stretch=Stretch("spread", 10)).draw(0, 1000).min() == 0
