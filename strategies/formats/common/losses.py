"""What a plan holds that a format may have no place for."""

from __future__ import annotations

from strategies.plan.events import Event
from strategies.plan.model import Plan
from strategies.plan.tasks import Task


def lost_details(plan: Plan, *kinds: str) -> list[str]:
    """Those of `kinds` that the plan has."""
    linked = {name for link in plan.all_links for name in (link.start, link.end)} | {plan.origin}
    parts: list[Event | Task] = [*plan.events.values(), *plan.tasks.values()]
    has = {
        "the plan's name": plan.name is not None,
        "payloads": any(part.payload is not None for part in parts),
        "payloads of events": any(event.payload is not None for event in plan.events.values()),
        "tasks (they become links)": bool(plan.tasks),
        "`on_abort`": any(event.on_abort for event in plan.events.values()),
        "`prefer`": plan.prefer != "each",
        "events without links": not linked.issuperset(plan.events),
        "link names": any(link.name for link in plan.links),
        "distributions": any(link.distribution for link in plan.all_links),
        "relax costs": any(link.relax for link in plan.all_links),
    }
    return [kind for kind in kinds if has[kind]]
