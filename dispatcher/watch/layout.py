"""A plan as the page's script needs it: lanes, deadlines, resources, and the order of the events."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from strategies.networks.network import Network
from strategies.networks.precedence import precedences
from strategies.plan.contents import branchings, units_of
from strategies.plan.model import Plan
from strategies.plan.ticks import SECONDS_PER_UNIT, from_ticks
from strategies.showing.lanes import Bar, gantt_of


def layout_of(plan: Plan) -> dict[str, Any]:
    """Strict JSON without payloads.

    Names are never keys, since a script's objects reorder and reserve some.
    """
    network, names, gantt = Network.of(plan), plan.event_names(), gantt_of(plan)
    named = list(branchings(plan).items())

    def when(link: int) -> list[tuple[str, str]]:
        return [(named[c][0], named[c][1].options[option]) for c, option in network.links[link].label]

    def described(bar: Bar) -> Mapping[str, Any]:
        ends = {"name": bar.name, "start": bar.start, "end": bar.end}
        if bar.link is None:
            return ends | {"milestone": True, "when": [], "uses": []}
        link = plan.all_links[bar.link]
        longest = link.max if link.contingent else link.min
        return ends | {"min": link.min, "max": longest, "when": when(bar.link), "uses": [*link.uses.items()]}

    steps = []
    for step in precedences(network.links):
        link = network.links[step.position]
        usual = (link.low + link.high) // 2 if link.contingent else step.lag
        ends = {"earlier": names[step.earlier], "later": names[step.later]}
        steps.append(ends | {"lag": from_ticks(usual), "when": when(step.position)})
    return {
        "name": plan.name,
        "unit": plan.unit,
        "seconds": SECONDS_PER_UNIT[plan.unit],
        "origin": plan.origin,
        "events": names,
        "steps": steps,
        "lanes": [{"name": lane.name, "bars": list(map(described, lane.bars))} for lane in gantt.lanes],
        "deadlines": [deadline._asdict() | {"when": when(deadline.link)} for deadline in gantt.deadlines],
        "resources": [{"name": name, "units": units_of(plan, name)} for name in plan.resources],
        "branchings": [
            {"name": name, "options": one.options, "world": one.link is not None, "when": [*one.when.items()]}
            for name, one in named
        ],
    }
