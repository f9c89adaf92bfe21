"""Judge a run by the plan's own links and the real times, and write it down."""

from __future__ import annotations

import math
from typing import Any

from dispatcher.actions import Execute
from dispatcher.history import History, Order
from strategies.network import TickLink, holds
from strategies.plan.ticks import from_ticks, to_ticks
from strategies.plan.wording import link_title
from strategies.text import counted, number

Trace = dict[str, Any]
NAMED_LINKS = 3  # in one sentence


def outside(history: History, *, contingent: bool) -> list[tuple[TickLink, int]]:
    """The active links whose gap left its bounds by more than the tolerance, with that gap."""
    progress, tolerance = history.progress, history.tolerance
    found = []
    for link in progress.network.links:
        start, end = history.real.get(progress.names[link.start]), history.real.get(progress.names[link.end])
        if start is None or end is None or link.contingent != contingent:
            continue
        if not link.low - tolerance <= end - start <= link.high + tolerance and holds(
            link.label, progress.assignment
        ):
            found.append((link, end - start))
    return found


def describe_gap(history: History, link: TickLink, gap: int) -> str:
    plan = history.strategy.plan
    side, bound = ("less than its min", link.low) if gap < link.low else ("more than its max", link.high)
    took = f"{number(from_ticks(gap))} {plan.unit}"
    return f"{link_title(plan, link.source)} took {took}, {side} of {number(from_ticks(bound))}"


def describe_broken(history: History) -> str | None:
    broken = outside(history, contingent=False)
    if not broken:
        return None
    named = "; ".join(describe_gap(history, *each) for each in broken[:NAMED_LINKS])
    return f"{counted(len(broken), 'link')} broke: {named}" + ("; ..." if broken[NAMED_LINKS:] else ".")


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
        what = {"choice": action.choice, "option": action.option}
    lateness = round(history.time.seconds(order.real - to_ticks(action.time)), 6)
    return {"seq": order.seq, **what, "time": action.time, "lateness": lateness, "witness": order.witness}
