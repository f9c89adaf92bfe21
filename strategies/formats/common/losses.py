"""What a plan holds that a format may have no place for."""

from __future__ import annotations

from strategies.plan.model import Plan


def lost_details(plan: Plan, *kinds: str) -> list[str]:
    """Those of `kinds` that the plan has."""
    linked = {name for link in plan.links for name in (link.start, link.end)} | {plan.origin}
    has = {
        "the plan's name": plan.name is not None,
        "payloads": any(event.payload is not None for event in plan.events.values()),
        "events without links": not linked.issuperset(plan.events),
        "link names": any(link.name for link in plan.links),
        "distributions": any(link.distribution for link in plan.links),
        "relax costs": any(link.relax for link in plan.links),
    }
    return [kind for kind in kinds if has[kind]]
