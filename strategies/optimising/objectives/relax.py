"""The cheapest repair, without or with the options' rewards (thesis §3.4.1, §5.4.1)."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator

from strategies.optimising.formulation import Formulation, Gives
from strategies.plan.contents import task_link
from strategies.plan.links import Link, Relax
from strategies.plan.model import Plan
from strategies.plan.ticks import INFINITY, to_ticks

Prices = list[Relax | None]  # By link.


class Repair(Formulation):
    """The least total `relax` cost that makes the plan controllable."""

    def build(self) -> None:
        for position, link in enumerate(self.links):
            if link.source < 0 or (relax := self.request.prices[link.source]) is None:
                continue
            down: float = math.inf if relax.lowest is None else link.low - to_ticks(relax.lowest)
            up: float = math.inf if relax.highest is None else to_ticks(relax.highest) - link.high
            if link.contingent:
                down = up = link.high - link.low
            if relax.min is not None and link.low > -INFINITY and down > 0:
                self.allow([(position, "min")], down, relax.min)
            if relax.max is not None and link.high < INFINITY and up > 0:
                self.allow([(position, "max")], up, relax.max)
            if link.contingent:
                self.keep_in_order(position)


class Utility(Repair):
    """The greatest reward less `relax` cost."""

    rewarded = True

    @staticmethod
    def value(cost: float) -> float:
        return -cost

    def plan_with(self, plan: Plan, gives: Gives, changed: Container[int]) -> Plan:
        """The best option of each choice in turn may earn less than the total that is sure."""
        if any(any(choice.options.values()) for choice in plan.choices.values()):
            return plan.model_copy(update={"prefer": "total"})
        return plan


def prices_of(plan: Plan) -> Prices:
    """The plan's own `relax` costs, with the limits that its links cannot be written without."""
    return [_limited(plan, index, link.relax) for index, link in enumerate(plan.all_links)]


def loosenings(plan: Plan) -> Iterator[Prices]:
    """The plan's costs, and one of 1 a unit for every firm bound of a requirement.

    At first no `min` turns negative for that, since it would swap the order of two events.
    """
    for keep_order in (True, False):
        yield [
            _limited(plan, index, link.relax if link.contingent else _loosened(link, keep_order))
            for index, link in enumerate(plan.all_links)
        ]


def _limited(plan: Plan, index: int, relax: Relax | None) -> Relax | None:
    """A hold, a task's duration and its earliest start cannot be negative."""
    if relax is None:
        return None
    made = task_link(plan, index)
    if plan.all_links[index].uses or (made and made.role != "after"):
        return relax.model_copy(update={"lowest": max(relax.lowest or 0.0, 0.0)})
    return relax


def _loosened(link: Link, keep_order: bool) -> Relax:
    costs = (link.relax or Relax()).model_dump(exclude_none=True)
    if keep_order and "min" not in costs and link.min >= 0:
        costs.setdefault("lowest", 0.0)
    return Relax.model_validate({"min": 1.0, "max": 1.0} | costs)


def why_no_repair(plan: Plan, relax_all: bool) -> str:
    """What to try when no repair exists."""
    if relax_all:
        if plan.resources or plan.latency.command or plan.latency.news:
            return "No wider bounds help. See what `stpu check` names, and the limits `lowest` and `highest`."
        return "The limits `lowest` and `highest` leave too little room. Widen them."
    if any(link.relax and (link.relax.min, link.relax.max) != (None, None) for link in plan.all_links):
        cause = "The bounds that may give way are not enough."
        remedy = "Give more of the links that `stpu check` names a `relax` cost"
    else:
        cause = "No link has a `relax` cost, so every bound is firm."
        remedy = "Add `relax: {max: COST}` to links that may give way"
    advice = f"{cause}\n{remedy}, or use --relax-all to let every requirement give way at 1 a unit."
    if any(task.deadline is not None for task in plan.tasks.values()):
        advice += "\nA task's `relax` is for its duration. To price its `deadline`, write that as a link."
    return advice
