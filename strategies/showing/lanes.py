"""A plan as a Gantt chart: which bars it has, and in which lanes. Whoever draws it adds the times."""

from __future__ import annotations

import heapq
import math
import re
from collections import defaultdict
from itertools import takewhile
from typing import NamedTuple

from strategies.networks.network import Label, Network, compatible
from strategies.networks.precedence import precedences
from strategies.plan.contents import payload_of, task_link
from strategies.plan.model import Plan
from strategies.plan.wording import link_name

LOOK_BACK = 50  # No more bars of a lane than this are taken for alternatives to a new one.
_WORDS = re.compile(r"(.*\w)[\s._/:'-]")


class Bar(NamedTuple):
    """Work from `start` to `end`. An event that no such work touches is a bar with no `link` or length."""

    name: str
    start: str
    end: str
    link: int | None


class Lane(NamedTuple):
    """The bars of one robot, or else a chain of bars that follow each other, in their order."""

    name: str
    bars: list[Bar]


class Deadline(NamedTuple):
    """If the link counts, `event` must happen at most `within` after the event `since`."""

    name: str
    link: int
    event: str
    since: str
    within: float


class Gantt(NamedTuple):
    """Every event but the origin belongs to a bar of some lane."""

    lanes: list[Lane]
    deadlines: list[Deadline]

    @property
    def bars(self) -> list[Bar]:
        """Those of all lanes, lane by lane."""
        return [bar for lane in self.lanes for bar in lane.bars]


def gantt_of(plan: Plan) -> Gantt:
    """A bar for each task, contingent link and link with `uses`, and a deadline for each finite `max`."""
    return Gantt(_lanes(plan, _bars(plan)), _deadlines(plan))


def _is_work(plan: Plan, index: int) -> bool:
    link, made = plan.all_links[index], task_link(plan, index)
    return link.contingent or bool(link.uses) or (made is not None and made.role == "duration")


def _bars(plan: Plan) -> list[Bar]:
    bars = [
        Bar(link.name or _unnamed(link.start, link.end), link.start, link.end, index)
        for index, link in enumerate(plan.all_links)
        if _is_work(plan, index)
    ]
    touched = {plan.origin, *(event for bar in bars for event in (bar.start, bar.end))}
    return bars + [Bar(event, event, event, None) for event in plan.event_names() if event not in touched]


def _unnamed(start: str, end: str) -> str:
    stem = start.removesuffix(".start")
    return stem if end == f"{stem}.end" else f"{start} \N{RIGHTWARDS ARROW} {end}"


def _deadlines(plan: Plan) -> list[Deadline]:
    found = []
    for index, link in enumerate(plan.all_links):
        if link.contingent or link.start == link.end:
            continue
        name = link_name(plan, index).replace("`", "").replace(" -> ", " \N{RIGHTWARDS ARROW} ")
        if 0 <= link.max < math.inf and link.end != plan.origin:
            found.append(Deadline(name, index, link.end, link.start, link.max))
        if -math.inf < link.min < 0 and link.start != plan.origin:
            found.append(Deadline(name, index, link.start, link.end, -link.min))
    return found


def _robot(plan: Plan, bar: Bar) -> str | None:
    """Whom the payload of the bar's command names, if anyone."""
    payload = payload_of(plan, bar.start)
    if isinstance(payload, dict):
        payload = payload.get("vda5050", payload)
    if isinstance(payload, dict) and isinstance(
        name := payload.get("robot", payload.get("vehicle")), str | int
    ):
        return str(name)
    return None


def _predecessors(plan: Plan, network: Network, bars: list[Bar]) -> list[list[int]]:
    """For each bar, those that the plan puts directly before it. Links that always count come first."""
    names = plan.event_names()
    ending: dict[str, list[int]] = defaultdict(list)
    for place, bar in enumerate(bars):
        ending[bar.end].append(place)
    work = {bar.link for bar in bars}
    earlier: dict[str, list[str]] = defaultdict(list)
    for step in sorted(precedences(network.links), key=lambda step: bool(network.links[step.position].label)):
        if step.position not in work:
            earlier[names[step.later]].append(names[step.earlier])
    return [
        [other for event in (bar.start, *earlier[bar.start]) for other in ending[event] if other != place]
        for place, bar in enumerate(bars)
    ]


def _in_order(before: list[list[int]]) -> list[int]:
    """Each bar after its predecessors. Where options differ in their order, the first listed goes first."""
    waiting = [len(set(earlier)) for earlier in before]
    later: dict[int, list[int]] = defaultdict(list)
    for place, earlier in enumerate(before):
        for other in set(earlier):
            later[other].append(place)
    ready = [place for place, count in enumerate(waiting) if not count]
    order: dict[int, None] = {}
    unplaced = (place for place in range(len(before)) if place not in order)
    while len(order) < len(before):
        place = heapq.heappop(ready) if ready else next(unplaced)
        if place not in order:
            order[place] = None
            for other in later[place]:
                waiting[other] -= 1
                if not waiting[other]:
                    heapq.heappush(ready, other)
    return list(order)


def _lanes(plan: Plan, bars: list[Bar]) -> list[Lane]:
    """A bar continues the lane that one of its predecessors ends, unless its payload names a robot."""
    network = Network.of(plan)
    before = _predecessors(plan, network, bars)
    labels: list[Label] = [() if bar.link is None else network.links[bar.link].label for bar in bars]
    members: dict[str | int, list[int]] = defaultdict(list)  # A lane goes by its robot or its first bar.
    lane_of: dict[int, str | int] = {}

    def ends_its_lane(other: int, place: int) -> bool:
        """Bars that never happen in the same run as the new one are not in its way."""
        latest = reversed(members[lane_of[other]][-LOOK_BACK:])
        return other == next((one for one in latest if compatible(labels[one], labels[place])), None)

    for place in _in_order(before):
        bar, placed = bars[place], [other for other in before[place] if other in lane_of]
        free = [other for other in placed if ends_its_lane(other, place)]
        if bar.link is None and len({lane_of[other] for other in placed}) > 1:
            free = []  # An event at which lanes meet belongs to none of them.
        alike = max(free, key=lambda other: len(_shared_start([bars[other].name, bar.name])), default=None)
        lane_of[place] = _robot(plan, bar) or (place if alike is None else lane_of[alike])
        members[lane_of[place]].append(place)
    lanes = {key: [bars[place] for place in places] for key, places in members.items()}
    return [Lane(key if isinstance(key, str) else _name(own), own) for key, own in lanes.items()]


def _name(bars: list[Bar]) -> str:
    """The words that the names of all the bars begin with, or else the first and the last name."""
    if len(bars) == 1:
        return bars[0].name
    names = [bar.name for bar in bars]
    if shared := _WORDS.match(_shared_start(names)):
        return shared[1]
    if shared := _WORDS.match(_shared_start([name[::-1] for name in names])):
        return shared[1][::-1]
    return f"{names[0]} \N{HORIZONTAL ELLIPSIS} {names[-1]}"


def _shared_start(names: list[str]) -> str:
    return "".join(
        letters[0] for letters in takewhile(lambda own: len(set(own)) == 1, zip(*names, strict=False))
    )
