"""Judge a run by the plan's own links and the real times, and write it down."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from dispatcher.core.actions import Execute
from dispatcher.journal.history import History, Order
from dispatcher.journal.records import Ending
from strategies.basics.text import counted, number, quoted
from strategies.networks.network import TickLink, holds
from strategies.plan.ticks import from_ticks, to_ticks
from strategies.plan.wording import link_title

Trace = dict[str, Any]
NAMED_LINKS = 3  # in one sentence


def _active(history: History) -> Iterator[tuple[TickLink, str, str]]:
    progress = history.progress
    for link in progress.network.links:
        if holds(link.label, progress.assignment):
            yield link, progress.names[link.start], progress.names[link.end]


def _keeps(history: History, link: TickLink, gap: int) -> bool:
    return link.low - history.tolerance <= gap <= link.high + history.tolerance


def outside(history: History, *, contingent: bool) -> list[tuple[TickLink, int]]:
    """The active links whose gap left its bounds by more than the tolerance, with that gap."""
    gaps = (
        (link, history.real[end] - history.real[start])
        for link, start, end in _active(history)
        if link.contingent == contingent and start in history.real and end in history.real
    )
    return [(link, gap) for link, gap in gaps if not _keeps(history, link, gap)]


def _describe_gap(history: History, link: TickLink, gap: int) -> str:
    plan = history.strategy.plan
    side, bound = ("less than its min", link.low) if gap < link.low else ("more than its max", link.high)
    took = f"{number(from_ticks(gap))} {plan.unit}"
    return f"{link_title(plan, link.source)} took {took}, {side} of {number(from_ticks(bound))}"


def _doubted(history: History) -> list[TickLink]:
    """The requirements that broke if the plant obeyed another copy of a command than the one counted."""
    copies = {
        event: (order.issued, order.delivered or order.issued)
        for event, order in history.order_of.items()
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


def judge(history: History) -> tuple[Ending, str]:
    """How a finished run ends, and why. It does not take the strategy's word for anything."""
    plan = history.strategy.plan
    if broken := outside(history, contingent=False):
        named = "; ".join(_describe_gap(history, *each) for each in broken[:NAMED_LINKS])
        more = "; ..." if broken[NAMED_LINKS:] else "."
        return "failed", f"{counted(len(broken), 'link')} broke: {named}{more}"
    if missing := [e for _, *ends in _active(history) for e in ends if e not in history.real]:
        return "failed", f"The strategy has finished, but {quoted(missing[0])} never happened."
    if doubted := _doubted(history):
        return "succeeded", (
            f"No link is known to have broken, but {link_title(plan, doubted[0].source)} is in doubt: "
            "a command was repeated, and the plant did not confirm when it acted."
        )
    return "succeeded", "Every link held."


def trace_of(history: History) -> Trace:
    decided = {o.action.choice: o.real for o in history.orders if not isinstance(o.action, Execute)}
    return {
        "times": dict(history.times),
        "choices": dict(history.progress.choices),
        "decided": {choice: from_ticks(time) for choice, time in decided.items()},
        "success": history.state == "succeeded",
        "state": history.state,
        "message": history.ended.message if history.ended else "The run has not ended.",
        "unit": history.strategy.plan.unit,
        "instance": history.header.instance,
        "guaranteed": history.strategy.guaranteed,
        "replans": history.replans,
        "broken": [link.source for link, _ in outside(history, contingent=False)],
        "violated": [link.source for link, _ in outside(history, contingent=True)],
        "doubted": [link.source for link in _doubted(history)],
        "alarms": [
            {"kind": kind, "event": event, "time": from_ticks(time)}
            for (kind, event), time in history.alarmed.items()
        ],
        "actions": [_action(history, order) for order in history.orders],
    }


def _action(history: History, order: Order) -> dict[str, Any]:
    action = order.action
    if isinstance(action, Execute):
        what = {"event": action.event, "latest": action.latest if action.latest < math.inf else None}
    else:
        what = {"choice": action.choice, "option": action.option, "reason": action.reason}
    lateness = round(history.time.seconds(order.real - to_ticks(action.time)), 6)
    return {"seq": order.seq, **what, "time": action.time, "lateness": lateness, "witness": order.witness}
