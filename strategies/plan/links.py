"""A link between two events, and what must hold of it on its own."""

from __future__ import annotations

import math
from typing import Self

from pydantic import Field, field_validator, model_validator

from strategies.basics.text import number
from strategies.plan.ticks import to_ticks
from strategies.plan.values.distributions import Distribution, follows_bounds, law_of, untruncated_law
from strategies.plan.values.fields import (
    Flag,
    Name,
    Outcomes,
    Part,
    TimeBound,
    Title,
    Uses,
    When,
    Worth,
    to_bound,
)

QUANTILES = {"min": 0.001, "max": 0.999}  # These give the bounds that a link with a distribution leaves out.
CHANCE_SLACK = 0.011  # Three chances of 0.33 count as adding up to 1.


class Relax(Part):
    """The cost per unit of giving way at each bound, and how far a requirement may widen."""

    min: Worth | None = None
    max: Worth | None = None
    lowest: TimeBound | None = None
    highest: TimeBound | None = None

    @field_validator("min", "max")
    @classmethod
    def _not_negative(cls, cost: float | None) -> float | None:
        if cost is not None and cost < 0:
            raise ValueError(f"the cost {cost:g} is negative. Give 0 or more.")
        return cost


class Link(Part):
    """`min <= to - from <= max`: required of the agent or, if contingent, promised by the world."""

    start: Name = Field(alias="from")
    end: Name = Field(alias="to")
    min: TimeBound = 0.0
    max: TimeBound = math.inf
    contingent: Flag = False
    name: Title = None
    when: When = Field(default_factory=dict)
    distribution: Distribution | None = None
    relax: Relax | None = None
    uses: Uses = Field(default_factory=dict)
    outcomes: Outcomes = Field(default_factory=dict)
    defer: Flag = False

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.distribution is not None:
            self._take_missing_bounds(self.distribution)
        if not self.min < self.max:
            self._check_order()
        if self.contingent:
            self._check_contingent()
        if self.relax is not None:
            self._check_relax(self.relax)
        if self.uses and to_ticks(self.min) < 0:
            raise ValueError(
                "a link with `uses` holds them from its start to its end. Raise `min` to 0 or more."
            )
        if self.outcomes:
            self._check_outcomes()
        return self

    def _check_outcomes(self) -> None:
        if not self.contingent:
            raise ValueError(
                "only the world has `outcomes`. Make this contingent, or write a choice instead."
            )
        if self.name is None:
            raise ValueError(
                "a link with `outcomes` needs a `name`, by which a `when` refers to it. Add one."
            )
        total = sum(self.outcomes.values())
        if min(self.outcomes.values()) < 0 or abs(total - 1) > CHANCE_SLACK:
            raise ValueError(
                f"the outcomes' chances must be 0 or more and add up to 1, but they add up to {total:g}. "
                "Correct them, or give a plain list for equal chances."
            )

    def _take_missing_bounds(self, distribution: Distribution) -> None:
        if not self.contingent:
            raise ValueError("only a contingent link has a `distribution`. Add `contingent: true`.")
        missing = QUANTILES.keys() - self.model_fields_set
        if missing and not follows_bounds(distribution):
            law = untruncated_law(distribution)
            # The model is frozen to its users; here it is still being made.
            vars(self).update({key: to_bound(round(law.quantile(QUANTILES[key]), 6)) for key in missing})
            self.model_fields_set.update(missing)

    def _check_order(self) -> None:
        if self.min == math.inf or self.max == -math.inf:
            raise ValueError("`min` cannot be inf, nor `max` -inf. Check the sign, or leave the bound out.")
        if to_ticks(self.min) > to_ticks(self.max):
            given = "min" in self.model_fields_set
            remedy = "Swap or correct them." if given else "Left out, `min` is 0: write `min: -inf` for none."
            raise ValueError(f"`min` {number(self.min)} is above `max` {number(self.max)}. {remedy}")

    def _check_contingent(self) -> None:
        if to_ticks(self.min) < 0:
            raise ValueError(
                f"a contingent duration cannot be negative, but `min` is {self.min:g}. Raise it."
            )
        if self.defer:
            raise ValueError("a contingent link cannot begin before its label is known. Leave out `defer`.")
        if self.max == math.inf:
            raise ValueError("a contingent link needs a finite `max`. Give one, or a `distribution`.")
        if self.distribution is not None:
            law_of(self)

    def _check_relax(self, relax: Relax) -> None:
        if self.contingent:
            return  # It narrows, so no limit on widening applies.
        if relax.lowest is not None and to_ticks(relax.lowest) > to_ticks(self.min):
            raise ValueError(f"`lowest` {relax.lowest:g} is above `min` {self.min:g}. Lower it.")
        if relax.highest is not None and to_ticks(relax.highest) < to_ticks(self.max):
            raise ValueError(f"`highest` {relax.highest:g} is below `max` {self.max:g}. Raise it.")


def link_with_bounds(link: Link, low: float, high: float) -> Link:
    """The same link with other bounds. Raises ValidationError."""
    distribution = link.distribution
    if distribution is not None and distribution.truncate and distribution.between(low, high) is None:
        distribution = distribution.model_copy(update={"truncate": False})  # Nothing is left to truncate to.
    return Link.model_validate(vars(link) | {"min": low, "max": high, "distribution": distribution})
