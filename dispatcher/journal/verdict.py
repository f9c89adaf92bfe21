"""Judge a run by the plan's own links and the real times, and write it down."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from dispatcher.core.actions import Execute
from dispatcher.journal.history import History
from dispatcher.journal.orders import Order
from dispatcher.journal.records import Ending
from dispatcher.protocol.traces import Trace
from strategies.basics.text import counted, listed, number, quoted
from strategies.networks.network import TickLink, holds
from strategies.plan.ticks import from_ticks, to_ticks
from strategies.plan.wording import link_name, link_title

NAMED_TASKS = 8
NAMED_LINKS = 3  # One sentence names no more than these.


def _active(history: History) -> Iterator[tuple[TickLink, str, str]]:
    progress = history.progress
    for link in progress.network.links:
        if holds(link.label, progress.assignment):
            yield link, progress.names[link.start], progress.names[link.end]


def _keeps(history: History, link: TickLink, gap: int) -> bool:
    # Unless the plant has said when a link began, that may have been up to the command's latency later.
    order = history.orders.of_event.get(start := history.progress.names[link.start])
    doubt = history.latency(start) if link.contingent and order and order.witness != "plant" else 0
    return link.low - history.tolerance - doubt <= gap <= link.high + history.tolerance + doubt


def outside(history: History, *, contingent: bool) -> list[tuple[TickLink, int]]:
    """The active links whose gap left its bounds by more than the tolerance, with that gap."""
    gaps = (
        (link, history.real[end] - history.real[start])
        for link, start, end in _active(history)
        if link.contingent == contingent and start in history.real and end in history.real
    )
    return [(link, gap) for link, gap in gaps if not _keeps(history, link, gap)]


def _describe_gap(history: History, link: TickLink, gap: int) -> str:
    plan = history.plan
    side, bound = ("less than its min", link.low) if gap < link.low else ("more than its max", link.high)
    took = f"{number(from_ticks(gap))} {plan.unit}"
    return f"{link_title(plan, link.source)} took {took}, {side} of {number(from_ticks(bound))}"


def _doubted(history: History) -> list[TickLink]:
    """The requirements that broke if the plant obeyed another copy of a command than the one counted."""
    copies = {
        event: (order.issued, order.delivered or order.issued)
        for event, order in history.orders.of_event.items()
        if order.witness == "doubt"
    }
    found = []
    for link, start, end in _active(history) if copies else ():
        if not link.contingent and start != end and start in history.real and end in history.real:
            starts, ends = (copies.get(event, [history.real[event]]) for event in (start, end))
            kept = [_keeps(history, link, b - a) for a in starts for b in ends]
            if any(kept) and not all(kept):
                found.append(link)
    return found


def _overloaded(history: History) -> list[str]:
    """The resources of which more was in use than there is, for longer than the tolerance."""
    capacities = history.progress.network.capacities
    changes: list[tuple[int, int, int]] = []
    for link, start, end in _active(history) if capacities else ():
        if link.uses and start in history.real:
            began, ended = history.real[start] + history.tolerance, history.real.get(end, history.last)
            for resource, units in link.uses if began < ended else ():
                changes += (began, units, resource), (ended, -units, resource)
    loads, found = [0] * len(capacities), set()
    for _, units, resource in sorted(changes):
        loads[resource] += units
        found |= {resource} if loads[resource] > capacities[resource] else set()
    return [name for resource, name in enumerate(history.plan.resources) if resource in found]


def _is_confirmed(history: History) -> bool:
    """Has the plant shown that it had every command, by a confirmation or by a report of what one began?"""
    return history.orders.received_through == len(history.orders)


def under_way(history: History) -> str:
    """A sentence that names what has begun and not ended, or nothing."""
    progress = history.progress
    begun = {link.source for link in progress.running.values()} | progress.held.keys()
    for link, start, end in _active(history) if history.plan.tasks else ():
        if (
            start in history.real
            and end not in history.real
            and history.plan.all_links[link.source].name in history.plan.tasks
        ):
            begun.add(link.source)
    names = [link_name(history.plan, source) for source in sorted(begun)[:NAMED_TASKS]]
    names += [f"{len(begun) - NAMED_TASKS:,} more"] if len(begun) > NAMED_TASKS else []
    return f" Still under way: {listed(names)}." if names else ""


def judge(history: History) -> tuple[Ending, str]:
    """How a finished run ends, and why. It does not take the strategy's word for anything."""
    plan = history.plan
    if broken := outside(history, contingent=False):
        named = "; ".join(_describe_gap(history, *each) for each in broken[:NAMED_LINKS])
        more = "; ..." if broken[NAMED_LINKS:] else "."
        return "failed", f"{counted(len(broken), 'link')} broke: {named}{more}"
    if overloaded := _overloaded(history):
        return "failed", f"More of {listed(map(quoted, overloaded))} was in use than there is."
    if missing := [e for _, *ends in _active(history) for e in ends if e not in history.real]:
        return "failed", f"The strategy has finished, but {quoted(missing[0])} never happened."
    if doubted := _doubted(history):
        return "succeeded", (
            f"No link is known to have broken, but {link_title(plan, doubted[0].source)} is in doubt: "
            "a command was repeated, and the plant did not confirm when it acted."
        )
    if not _is_confirmed(history):
        return (
            "succeeded",
            "Every link held, but success is unconfirmed: no plant has confirmed all commands.",
        )
    return "succeeded", "Every link held."


def trace_of(history: History) -> Trace:
    """The run so far. Links go by their index in the plan, with all its amendments."""
    orders = history.orders.all
    decided = {o.action.choice: o.real for o in orders if not isinstance(o.action, Execute)}
    lags = [o.real - to_ticks(o.action.time) for o in orders if isinstance(o.action, Execute) and o.witness]
    return {
        "times": dict(history.times),
        "choices": dict(history.progress.choices),
        "decided": {choice: from_ticks(time) for choice, time in decided.items()},
        "outcomes": dict(history.progress.outcomes),
        "success": history.state == "succeeded",
        "state": history.state,
        "message": history.ended.message if history.ended else "The run has not ended.",
        "unit": history.plan.unit,
        "instance": history.header.instance,
        "reason": history.ended and history.ended.reason,
        "guaranteed": history.strategy.guaranteed and history.state != "failed",
        "confirmed": _is_confirmed(history),
        "delays": {"command": from_ticks(max([0, *lags])), "news": from_ticks(history.slowest_news)},
        "amendments": [amendment.model_dump(mode="json") for amendment in history.amendments],
        "overloaded": _overloaded(history),
        "replans": history.replans,
        "broken": [link.source for link, _ in outside(history, contingent=False)],
        "violated": [link.source for link, _ in outside(history, contingent=True)],
        "doubted": [link.source for link in _doubted(history)],
        "alarms": [
            {"kind": kind, "event": event, "time": from_ticks(time)}
            for (kind, event), time in history.alarmed.items()
        ],
        "actions": [_action(history, order) for order in orders],
    }


def _action(history: History, order: Order) -> dict[str, Any]:
    action = order.action
    if isinstance(action, Execute):
        what: dict[str, Any] = {
            "event": action.event,
            "latest": action.latest if action.latest < math.inf else None,
        }
        what |= {"units": action.units} if action.units else {}
    else:
        what = {"choice": action.choice, "option": action.option, "reason": action.reason}
    # A command that has not arrived is at least as late as the last record.
    arrived = order.real if order.witness else max(order.real, history.last)
    lateness = round(history.time.seconds(arrived - to_ticks(action.time)), 6)
    return {"seq": order.seq, **what, "time": action.time, "lateness": lateness, "witness": order.witness}
