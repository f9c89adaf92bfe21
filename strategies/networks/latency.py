"""The plan as the agent sees it: each command when it is issued, and all news when it is sure to be in.

A command really takes effect up to its latency after the agent's time for it. An observed event really
happened exactly its latency before the agent's time for it, because the agent acts on early news as if it
had come late. Each link is taken at its worst. The result is an ordinary network, so every method that
proves a plan without latency proves one with it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from strategies.networks.network import ADDED, NO_OUTCOMES, Label, Network, TickLink, compatible
from strategies.plan.model import Plan
from strategies.plan.ticks import INFINITY, to_ticks


class Delays(NamedTuple):
    """For each event, in ticks: the latency of its `command`, and that of its `news` if it is observed.

    The agent counts an observed event as `heard` so long after it happened. That is longer than `news`
    only where news of a link's end could otherwise overtake the news of its start.
    """

    command: tuple[int, ...]
    news: tuple[int, ...]
    heard: tuple[int, ...]

    @classmethod
    def of(cls, plan: Plan, network: Network, reaction: float = 0.0) -> Delays:
        """Those of the plan, whose own network this is. A `reaction` above 0 replaces `latency.news`."""
        command, news = to_ticks(plan.latency.command), to_ticks(reaction or plan.latency.news)
        own = {name: to_ticks(e.latency) for name, e in plan.events.items() if e.latency is not None}
        if not (command or news or any(own.values())):
            return cls(*[(0,) * network.size] * 3)
        names = plan.event_names()
        commands, hearings = ((0, *(own.get(name, usual) for name in names[1:])) for usual in (command, news))
        return cls(commands, hearings, _in_order(hearings, network.links))

    def __bool__(self) -> bool:
        return any(self.command) or any(self.news)

    def without_commands(self, events: Iterable[int]) -> Delays:
        """The same delays, except that the times of these events are known exactly."""
        known = set(events)
        return self._replace(command=tuple(0 if e in known else d for e, d in enumerate(self.command)))

    def capped(self, network: Network, most: int) -> Delays:
        """The same delays, but none longer than this."""
        command, news = (tuple(min(delay, most) for delay in delays) for delays in self[:2])
        return Delays(command, news, _in_order(news, network.links))


def _in_order(news: tuple[int, ...], links: Iterable[TickLink]) -> tuple[int, ...]:
    contingent = [link for link in links if link.contingent]
    observed = {link.end for link in contingent}
    chained = [link for link in contingent if link.start in observed]
    heard, raised = list(news), True
    while raised:
        raised = False
        for link in chained:
            if heard[link.end] < heard[link.start] - link.low:
                heard[link.end], raised = heard[link.start] - link.low, True
    return tuple(heard)


def network_as_seen(plan: Plan, reaction: float = 0.0) -> Network:
    """The network whose controllability is that of the plan, with its latency."""
    network = Network.of(plan)
    return as_seen(network, Delays.of(plan, network, reaction))


def as_seen(network: Network, delays: Delays, strict: bool = False) -> Network:
    """The network in the agent's times. Its links keep their places, and any that are added follow them.

    If `strict`, what follows an observed event also waits for the news, and not only for the latest
    time that the event can have. That may lose a plan, but stays in order when the event overruns.
    """
    if not delays:
        return network
    offsets = Offsets(network, delays)
    seen = network.with_links(offsets.tightened(link, strict) for link in network.links)
    return _with_releases(seen, offsets) if network.capacities else seen


def waiting_for_news(network: Network, delays: Delays) -> Network:
    """The network in real times, tightened so far that it is seen as a `strict` one would be."""
    if not any(delays.news):
        return network
    offsets, links = Offsets(network, delays), []
    for link in network.links:
        strict, plain = offsets.tightened(link, strict=True), offsets.tightened(link)
        links.append(
            link._replace(low=link.low + strict.low - plain.low, high=link.high + strict.high - plain.high)
        )
    return network.with_links(links)


class Offsets:
    """How far the real times of a network's events are from the agent's."""

    def __init__(self, network: Network, delays: Delays) -> None:
        self._network, self._delays = network, delays
        self._observed: dict[int, list[Label]] = defaultdict(list)
        for link in network.links:
            if link.contingent:
                self._observed[link.end].append(link.label)

    def of(self, event: int, label: Label) -> tuple[int, int]:
        """The least and the most by which the event really comes after the agent's time, under the label."""
        command, heard = self._delays.command[event], self._delays.heard[event]
        if not any(compatible(label, other) for other in self._observed.get(event, ())):
            return 0, command
        return -heard, -heard if self._network.covers(self._observed[event], label) else command

    def shifts(self, link: TickLink) -> tuple[int, int]:
        """What is added to the link's `low` and to its `high`."""
        first, last = self.of(link.start, link.label)
        if link.contingent:
            heard = self._delays.heard[link.end]
            return first + heard, (max(last, 0) if self._waits_for_an_option(link) else last) + heard
        if link.start == link.end:
            return 0, 0
        least, most = self.of(link.end, link.label)
        return last - least, first - most

    def tightened(self, link: TickLink, strict: bool = False) -> TickLink:
        """The link between the agent's times that keeps this one between the real times."""
        if link.source == ADDED:  # What an algorithm has added is in the agent's times already.
            return link
        to_low, to_high = self.shifts(link)
        low = link.low + to_low if link.low > -INFINITY else link.low
        high = link.high + to_high if link.high < INFINITY else link.high
        if strict and not link.contingent:
            from_news, to_news = (self.of(event, link.label)[0] < 0 for event in link.ends)
            if link.low >= 0 and from_news and not to_news:
                low = max(low, 0)
            if link.high <= 0 and to_news and not from_news:
                high = min(high, 0)
        return link._replace(low=low, high=high)

    def _waits_for_an_option(self, link: TickLink) -> bool:
        """If a link starts at its own decision point, the plant learns of the option only after the news."""
        if not (labels := self._observed.get(link.start)):
            return False
        known = tuple(pick for pick in labels[0] if all(pick in label for label in labels))
        own = tuple(pick for pick in link.label if not self._network.choices[pick[0]].by_world)
        return not self._network.covers([own], known)


def _with_releases(seen: Network, offsets: Offsets) -> Network:
    """Give each hold's units back at a hidden event, by which the hold is sure to be over.

    A hold that an observed event begins is under way before the agent knows, so all holds of its resource
    have to end that much sooner.
    """
    unheard: dict[int, int] = defaultdict(int)
    for link in seen.links:
        for resource, _ in link.uses:
            unheard[resource] = max(unheard[resource], -offsets.of(link.start, link.label)[0])
    links, size = list(seen.links), seen.size
    for position, link in enumerate(seen.links):
        if not link.uses or link.start == link.end:
            continue
        extra = offsets.of(link.end, link.label)[1] + max(unheard[resource] for resource, _ in link.uses)
        if extra > 0 or link.low < 0:
            extra = max(extra, -link.low)
            low, high = link.low + extra, min(link.high + extra, INFINITY)
            links[position] = link._replace(uses=())
            links.append(link._replace(end=size, low=low, high=high, contingent=False, reveals=NO_OUTCOMES))
            links.append(
                TickLink(link.end, size, extra, INFINITY, False, link.label, link.source, link.defer)
            )
            size += 1
    return replace(seen, size=size, links=tuple(links))
