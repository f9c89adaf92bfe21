"""The repair of the rest of a run."""

import stpu
from strategies.basics.budget import Budget
from strategies.networks.latency import Delays
from strategies.networks.network import ORIGIN, Network, TickLink
from strategies.optimising.repair import cheapest_repair
from strategies.plan.ticks import INFINITY, from_ticks, to_ticks
from strategies.solving.compile import compile_network
from support.brinks import seeds
from support.mixed_plans import mixed_plan

LAB = {
    "resources": {"reader": 1},
    "tasks": {name: {"duration": [2, 4], "uses": {"reader": 1}, "relax": {"max": 0}} for name in "ab"},
    "links": [
        {"from": "origin", "to": "a.end", "max": 8, "relax": {"max": 5}},
        {"from": "origin", "to": "b.end", "max": 8, "relax": {"max": 1, "highest": 12}},
    ],
}


def repaired(mapping, late, budget=10):
    """The upper bounds of the first two links, if no task can start before this time."""
    plan = stpu.Plan.model_validate(mapping)
    own = Network.of(plan)
    floors = [TickLink(ORIGIN, link.start, to_ticks(late), INFINITY) for link in own.links[2:]]
    network, delays = own.with_links([*floors, *own.links]), Delays.of(plan, own)
    if (result := cheapest_repair(plan, network, delays, "dynamic", Budget(budget))) is None:
        return None
    assert compile_network(plan, result, "dynamic", Budget(), 0, delays)
    assert result.links[:2] + result.links[4:] == network.links[:2] + network.links[4:]
    return [from_ticks(link.high) for link in result.links[2:4]]


def test_the_cheap_deadline_gives_way_and_no_duration_is_narrowed():
    assert repaired(LAB, 0) == [8, 8]
    assert repaired(LAB, 3) == [8, 11]
    assert repaired(LAB | {"latency": {"command": 0.25}}, 3) == [8, 11.5]


def test_there_is_no_repair_beyond_a_firm_link_or_without_time():
    firm = LAB | {"links": [{"from": "origin", "to": "a.end", "max": 8}, LAB["links"][1]]}
    assert repaired(firm, 5) is None
    assert repaired(LAB, 3, budget=0) is None


def test_a_repair_after_some_picks_only_widens_and_compiles():
    changed = 0
    for seed in seeds(40):
        mapping = mixed_plan(seed) | {"latency": 0.5 * (seed % 2)}
        for link in mapping["links"]:
            link["relax"] = {"max": 1 + seed % 3} if link["min"] % 2 else {"min": 2}
        plan = stpu.Plan.model_validate(mapping)
        own = Network.of(plan)
        network, delays = own.given({0: 0} if "c" in plan.choices else {}), Delays.of(plan, own)
        if result := cheapest_repair(plan, network, delays, "dynamic", Budget(0.1)):
            changed += result != network
            assert compile_network(plan, result, "dynamic", Budget(), 0, delays), seed
            for old, new in zip(network.links, result.links, strict=True):
                assert new == old._replace(low=min(old.low, new.low), high=max(old.high, new.high))
                assert new == old or not old.contingent
    assert changed >= 3
