"""The cheapest repair, without or with the options' rewards (thesis §3.4.1, §5.4.1)."""

from __future__ import annotations

import math
from collections.abc import Iterator

from strategies.optimising.formulation import Formulation
from strategies.plan.links import Link
from strategies.plan.links import Relax as Costs
from strategies.plan.model import Plan
from strategies.plan.ticks import INFINITY, to_ticks


class Relax(Formulation):
    """The least total `relax` cost that makes the plan controllable."""

    def build(self) -> None:
        for position, link in enumerate(self.links):
            relax = self.request.plan.links[link.source].relax
            if relax is None:
                continue
            down: float = math.inf if relax.lowest is None else link.low - to_ticks(relax.lowest)
            up: float = math.inf if relax.highest is None else to_ticks(relax.highest) - link.high
            if link.contingent:
                down = up = link.high - link.low
            if relax.min is not None and link.low > -INFINITY and down:
                self.allow([(position, "min")], down, relax.min)
            if relax.max is not None and link.high < INFINITY and up:
                self.allow([(position, "max")], up, relax.max)
            if link.contingent:
                self.keep_in_order(position)


class Utility(Relax):
    """The greatest reward less `relax` cost."""

    rewarded = True

    @staticmethod
    def value(cost: float) -> float:
        return -cost


def loosenings(plan: Plan) -> Iterator[Plan]:
    """The plan with a cost of 1 a unit on every firm bound of a requirement.

    At first no `min` turns negative for that, since it would swap the order of two events.
    """
    for keep_order in (True, False):
        links = [link if link.contingent else _relaxable(link, keep_order) for link in plan.links]
        yield plan.model_copy(update={"links": links})


def _relaxable(link: Link, keep_order: bool) -> Link:
    costs = (link.relax or Costs()).model_dump(exclude_none=True)
    if keep_order and "min" not in costs and link.min >= 0:
        costs.setdefault("lowest", 0.0)
    return link.model_copy(update={"relax": Costs.model_validate({"min": 1.0, "max": 1.0} | costs)})


def why_no_repair(plan: Plan, relax_all: bool) -> str:
    if relax_all:
        return "The limits `lowest` and `highest` leave too little room. Widen them."
    if any(link.relax and (link.relax.min, link.relax.max) != (None, None) for link in plan.links):
        cause = "The bounds that may give way are not enough."
        remedy = "Give more of the links that `stpu check` names a `relax` cost"
    else:
        cause = "No link has a `relax` cost, so every bound is firm."
        remedy = "Add `relax: {max: COST}` to links that may give way"
    return f"{cause}\n{remedy}, or use --relax-all to let every requirement give way at 1 a unit."
