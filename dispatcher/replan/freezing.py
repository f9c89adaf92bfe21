"""The network for the rest of a run: the past is pinned, and nothing else may be executed before a floor."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from strategies.networks.latency import Delays
from strategies.networks.network import ORIGIN, Assignment, Label, Network, TickLink
from strategies.networks.precedence import precedences
from strategies.plan.ticks import INFINITY

Windows = dict[int, tuple[int, int]]  # For each running link, the durations that are still to be expected.


def freeze(
    network: Network, delays: Delays, past: Mapping[int, int], made: Assignment, windows: Windows, floor: int
) -> Network:
    """A link whose events have both happened has held or broken, and is left out unless its label is open."""
    rest = network.given(made)
    links = []
    for link in rest.links:
        if link.source in windows:
            link = link._replace(low=windows[link.source][0], high=windows[link.source][1])
        elif link.start in past and link.end in past:
            if link.contingent or not link.label:
                continue
            link = link._replace(uses=())
        links.append(_with_origin_at(past.get(ORIGIN, 0), link))
    possible = {event for link in rest.links for event in link.ends}
    skipped = frozenset(event for link in network.links for event in link.ends) - possible - past.keys()
    unlinked = [event for event in network.unlinked_events() if event not in past and event != ORIGIN]
    added = [TickLink(ORIGIN, event, time, time) for event, time in past.items() if event != ORIGIN]
    added += [TickLink(ORIGIN, event, floor, INFINITY) for event in unlinked]
    added += _floors(rest.with_links(links), delays, past, floor) if floor else ()
    return replace(rest, links=(*added, *links), made=tuple(made.items()), skipped=frozenset(skipped))


def _floors(network: Network, delays: Delays, past: Mapping[int, int], floor: int) -> Iterator[TickLink]:
    """Only the first events to come need one, and each link from the origin makes the game wider."""
    labels: dict[int, dict[Label, None]] = defaultdict(dict)
    covered: dict[int, list[Label]] = defaultdict(list)
    observed = {link.end for link in network.links if link.contingent}
    for link in network.links:
        labels[link.start][link.label] = labels[link.end][link.label] = None
        covered[link.end] += [link.label] if link.contingent else []
    for earlier, later, _, position in precedences(network.links):
        # What follows an observed event may be planned before its news is sure to be in.
        if earlier not in past and earlier != ORIGIN and not (earlier in observed and delays.heard[earlier]):
            covered[later].append(network.links[position].label)
    for event, own in labels.items():
        if event not in past and event != ORIGIN:
            for label in [()] if () in own and event not in observed else own:
                if not network.covers(covered[event], label):
                    yield TickLink(ORIGIN, event, floor, INFINITY, label=label, defer=bool(label))


def _with_origin_at(time: int, link: TickLink) -> TickLink:
    """A network's origin is at 0 even if its command came late, so its links take up the difference."""
    if not (shift := time * ((link.start == ORIGIN) - (link.end == ORIGIN))):
        return link
    low, high = (bound + shift if abs(bound) < INFINITY else bound for bound in (link.low, link.high))
    return link._replace(low=low, high=high)
