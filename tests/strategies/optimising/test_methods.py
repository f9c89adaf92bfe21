"""The methods against each other, and against brute force with the referee as the judge."""

import itertools
import random

import pytest

import stpu
from strategies.basics.budget import Budget, OutOfBudget
from strategies.checking.levels.finders import find_cycle
from strategies.networks.network import Network
from strategies.optimising.methods.descent import push
from support import referee
from support.corpus import CONFIGS, generated, worked
from support.small_plans import small_plan

pytestmark = pytest.mark.filterwarnings("ignore::strategies.basics.errors.PlanWarning")
LINEAR = ["relax", "utility", "max-delay", "max-deviation", "min-flexibility", "makespan"]


def same(value, **tolerance):
    return None if value is None else pytest.approx(value, **tolerance)


@pytest.mark.parametrize("level", ["fixed", "strong"])
@pytest.mark.parametrize("objective", LINEAR)
def test_conflict_and_mip_agree(objective, level):
    values = set()
    for seed in range(40):
        plan = small_plan(seed, choices=seed % 2, loose=objective not in ("relax", "utility"))
        conflict, mip = (stpu.optimize(plan, objective, level, method=m) for m in ("conflict", "mip"))
        assert (conflict.stopped, mip.stopped) == (None, None), seed
        assert mip.value == same(conflict.value, abs=1e-4), seed
        values.add(conflict.value)
    assert len(values) > 5


def test_the_local_method_never_beats_the_optimum_and_mostly_meets_it():
    met = 0
    for seed in range(16):
        plan = small_plan(seed)
        exact, local = stpu.optimize(plan), stpu.optimize(plan, method="nlp")
        if local.value is not None:
            assert local.value >= exact.value - 1e-4, seed
            assert local.optimal or "(local, by nlp)" in str(local), seed
        if local.optimal:
            assert local.value == same(exact.value, abs=1e-4), seed
        met += local.value == same(exact.value, abs=1e-4)
    assert met >= 12


@pytest.mark.parametrize("method", ["conflict", "mip"])
@pytest.mark.parametrize("scale", [0.001, 3_600_000.37])
def test_the_answer_does_not_depend_on_the_unit(scale, method):
    for seed, objective in itertools.product(range(30), ["relax", "min-flexibility"]):
        plan = small_plan(seed, choices=True, loose=objective != "relax")
        scaled = plan.with_bounds({i: (k.min * scale, k.max * scale) for i, k in enumerate(plan.links)})
        value = stpu.optimize(plan, objective, "fixed").value
        best = stpu.optimize(scaled, objective, "fixed", method=method)
        assert best.value == same(value and value * scale, abs=1e-4 + scale * 1e-6), seed


def with_two_bounds_for_sale(mapping, rng):
    """The plan with a price on two bounds of its conflict, and the cost of each repair in whole units."""
    links = [{key: value for key, value in link.items() if key != "relax"} for link in mapping["links"]]
    conflict = stpu.check(stpu.Plan.model_validate(mapping)).conflict.links
    finite = [(i, s) for i in conflict for s in ("min", "max") if abs(float(links[i].get(s, "inf"))) < 99]
    prices = {bound: rng.randint(1, 5) for bound in rng.sample(finite, 2)}
    for (i, side), price in prices.items():
        links[i].setdefault("relax", {})[side] = price
    repairs = {}
    for gives in itertools.product(range(4), repeat=2):
        changed = [dict(link) for link in links]
        for (i, side), give in zip(prices, gives, strict=True):
            changed[i][side] += give if (side == "min") == bool(links[i].get("contingent")) else -give
        if all(float(k.get("min", 0)) <= float(k.get("max", "inf")) for k in changed):
            cost = sum(give * price for give, price in zip(gives, prices.values(), strict=True))
            repairs[gives] = cost, mapping | {"links": changed}
    return stpu.Plan.model_validate(mapping | {"links": links}), repairs


@pytest.mark.parametrize("family", ["stpu", "tangle", "fork"])
def test_the_referee_finds_no_cheaper_repair(family):
    rng, repaired = random.Random(family), 0
    small = [case for case in generated(family) if not case["dynamic"] and len(case["plan"]["links"]) < 9]
    for case in small[:16]:
        plan, repairs = with_two_bounds_for_sale(case["plan"], rng)
        value = stpu.optimize(plan).value
        cheaper = {gives for gives, (cost, _) in repairs.items() if value is None or cost < value}
        for a, b in cheaper:
            if cheaper.isdisjoint([(a + 1, b), (a, b + 1)]):  # what gives less cannot do better
                assert not referee.solve(repairs[a, b][1]), case["name"]
        repaired += value is not None
    assert repaired > 3


def test_more_freedom_during_the_run_never_costs_more():
    small = [case for case in generated("fork") if len(case["plan"]["links"]) < 7]
    for case in [*small[:3], *[case for case in small if case["dynamic"] and not case["fixed"]][:3]]:
        plan = stpu.Plan.model_validate(case["plan"])
        levels = ("strong", "fixed", "dynamic")
        costs = {level: stpu.optimize(plan, level=level, relax_all=True).value for level in levels}
        assert costs["strong"] >= costs["fixed"] >= costs["dynamic"], case["name"]
        assert [costs[level] == 0 for level in levels] == [case[level] for level in levels], case["name"]


def test_a_search_never_changes_gives_that_it_has_handed_out():
    tried = []

    def holds(gives):
        tried.append((gives, dict(gives)))
        return sum(gives.values()) <= 12

    assert push({0: 0, 1: 0}, [0, 1], lambda *_: 10, holds, [1]) == {0: 10, 1: 2}
    assert all(kept == copy for kept, copy in tried)


def shaken(link, rng):
    low, high = (bound + rng.randint(-4, 4) * 500_000 for bound in (link.low, link.high))
    if link.contingent:
        return link._replace(low=max(low, 0), high=max(low, high, 0))
    return link._replace(low=low - rng.randint(0, 3) * 10**6, high=high if link.high < 10**12 else link.high)


@pytest.mark.parametrize("level", ["dynamic", "strong", "weak"])
def test_a_cycles_repairs_rule_out_its_own_bounds_and_no_controllable_ones(level):
    plans = [stpu.Plan.model_validate(case["plan"]) for case in generated("stpu")]
    rng, tried = random.Random(0), 0
    for number, plan in enumerate([*plans, *map(small_plan, range(100))]):
        network = Network.of(plan)
        if (cycle := find_cycle(network, level, Budget())) is None:
            continue
        assert all(repair.excess(network.links) < 0 for repair in cycle.repairs), number
        for _ in range(25):
            links = [shaken(k, rng) if k.low > -(10**12) else k for k in network.links]
            alone = network.with_links(links[position] for position in cycle.positions)
            if find_cycle(alone, level, Budget()) is None:
                assert any(repair.excess(links) >= 0 for repair in cycle.repairs), number
                tried += 1
    assert tried > 200


@pytest.mark.parametrize("method", ["conflict", "mip", "nlp"])
def test_without_time_nothing_is_claimed(method):
    best = stpu.optimize(stpu.load(CONFIGS / "inspection.yaml"), budget=0, method=method)
    assert (best.value, best.optimal, best.plan) == (None, False, None)
    assert "budget" in best.stopped


@pytest.mark.parametrize("name", ["two-repairs", "early-commitment"])
def test_wherever_the_budget_ends_the_optimum_lies_between_bound_and_value(name, monkeypatch):
    plan = stpu.Plan.model_validate(worked(name))
    optimum, cut_short = stpu.optimize(plan, relax_all=True).value, 0
    for polls in range(0, 120, 3):
        left = itertools.count(polls, -1)

        def poll(budget, doing="", left=left):
            if next(left) <= 0:
                raise OutOfBudget("the time budget ran out")

        with monkeypatch.context() as patch:
            patch.setattr(Budget, "poll", poll)
            best = stpu.optimize(plan, relax_all=True)
        assert best.optimal != bool(best.stopped)
        assert best.bound is None or best.bound <= optimum
        if best.plan is not None:
            assert best.value == optimum if best.optimal else best.value >= optimum
            assert stpu.check(best.plan).controllable
        cut_short += not best.optimal
    assert cut_short
