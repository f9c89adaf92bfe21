"""The plan: events, choices, and the links between events."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

from pydantic import Field, PrivateAttr, ValidationError, ValidationInfo, field_validator, model_validator
from pydantic_core import InitErrorDetails

from strategies.errors import PlanError
from strategies.plan import limits
from strategies.plan.distributions import Distribution, follows_bounds, law_of, untruncated_law
from strategies.plan.fields import (
    Bound,
    Flag,
    Name,
    Part,
    Payload,
    Title,
    Unit,
    When,
    Worth,
    current_unit,
    to_bound,
    to_name,
)
from strategies.plan.graphs import graph_of, mapping_of
from strategies.plan.mapping import plan_mapping
from strategies.plan.rules import find_faults
from strategies.plan.ticks import to_ticks
from strategies.text import number, quoted

DEFAULT_ORIGIN = "origin"
QUANTILES = {"min": 0.001, "max": 0.999}  # the bounds that a distribution gives


def _limit(items: object, most: int, holder: str, noun: str) -> None:
    if isinstance(items, dict | list | tuple) and len(items) > most:
        raise ValueError(f"the {holder} passes the limit of {most:,} {noun}. Split it.")


def _as_mapping(names: object, value: object) -> object:
    """Let a plain list of names stand for a mapping from each to `value`."""
    if not isinstance(names, list | tuple):
        return {} if names is None else names
    counts = Counter(map(to_name, names))
    for name, count in counts.items():
        if count > 1:
            raise ValueError(f"{quoted(name)} is listed twice. Remove or rename one.")
    return dict.fromkeys(counts, value)


class Event(Part):
    """A point in time. Its payload travels in the command that executes it."""

    payload: Payload = None


class Choice(Part):
    """A decision of the agent's: options with their rewards. It exists only if `when` holds."""

    options: dict[Name, Worth]
    when: When = Field(default_factory=dict)

    @field_validator("options", mode="before")
    @classmethod
    def _unrewarded(cls, options: object) -> object:
        _limit(options, limits.OPTIONS, "choice", "options")
        if not (options := _as_mapping(options, 0.0)):
            raise ValueError("the choice has no options. Give it at least one.")
        return options


class Relax(Part):
    """The cost per unit of giving way at each bound, and how far a requirement may widen."""

    min: Worth | None = None
    max: Worth | None = None
    lowest: Bound | None = None
    highest: Bound | None = None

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
    min: Bound = 0.0
    max: Bound = math.inf
    contingent: Flag = False
    name: Title = None
    when: When = Field(default_factory=dict)
    distribution: Distribution | None = None
    relax: Relax | None = None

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
        return self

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
        if self.max == math.inf:
            raise ValueError("a contingent link needs a finite `max`. Give one, or a `distribution`.")
        if self.distribution is not None:
            law_of(self)

    def _check_relax(self, relax: Relax) -> None:
        if self.contingent:
            return  # it narrows, so no limit on widening applies
        if relax.lowest is not None and to_ticks(relax.lowest) > to_ticks(self.min):
            raise ValueError(f"`lowest` {relax.lowest:g} is above `min` {self.min:g}. Lower it.")
        if relax.highest is not None and to_ticks(relax.highest) < to_ticks(self.max):
            raise ValueError(f"`highest` {relax.highest:g} is below `max` {self.max:g}. Raise it.")

    def _with_bounds(self, low: float, high: float) -> Link:
        distribution = self.distribution
        if distribution is not None and distribution.truncate and distribution.between(low, high) is None:
            distribution = distribution.model_copy(update={"truncate": False})  # nothing to truncate to
        return Link.model_validate(vars(self) | {"min": low, "max": high, "distribution": distribution})


class Plan(Part):
    """Events tied by links, some of uncertain duration, and choices that turn links on and off."""

    name: Title = None
    unit: Unit = "s"
    origin: Name = DEFAULT_ORIGIN
    events: dict[Name, Event] = Field(default_factory=dict)
    choices: dict[Name, Choice] = Field(default_factory=dict)
    links: list[Link] = Field(default_factory=list)

    _lines: Sequence[int | None] = PrivateAttr(default=())

    @field_validator("events", mode="before")
    @classmethod
    def _bare_events(cls, events: object) -> object:
        _limit(events, limits.EVENTS, "plan", "events")
        if isinstance(events := _as_mapping(events, None), dict):
            return {name: {} if event is None else event for name, event in events.items()}
        return events

    @field_validator("choices", mode="before")
    @classmethod
    def _no_choices(cls, choices: object) -> object:
        _limit(choices, limits.CHOICES, "plan", "choices")
        return {} if choices is None else choices

    @field_validator("links", mode="wrap")
    @classmethod
    def _in_own_unit(
        cls, links: object, validate: Callable[[object], object], info: ValidationInfo
    ) -> object:
        _limit(links, limits.LINKS, "plan", "links")
        token = current_unit.set(info.data.get("unit", "s"))
        try:
            return validate([] if links is None else links)
        finally:
            current_unit.reset(token)

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        errors = [
            InitErrorDetails(type="value_error", loc=place, input=None, ctx={"error": ValueError(message)})
            for place, message in find_faults(self)
        ]
        if errors:
            raise ValidationError.from_exception_data("Plan", errors)
        return self

    def __eq__(self, other: object) -> bool:
        """Plans are equal whatever lines they were read from."""
        return vars(self) == vars(other) if isinstance(other, Plan) else NotImplemented

    def event_names(self) -> list[str]:
        """Every event in the plan's order: the origin, those listed, then as links name them."""
        linked = [name for link in self.links for name in (link.start, link.end)]
        return list(dict.fromkeys([self.origin, *self.events, *linked]))

    def line_of(self, link: int) -> int | None:
        """Where a link stands in the file that the plan was read from."""
        lines = self._lines
        return lines[link] if len(lines) == len(self.links) else None

    def with_bounds(self, bounds: Mapping[int, tuple[float, float]]) -> Plan:
        """The same plan with a new (min, max) for the links at these indices. Raises PlanError."""
        try:
            links = [k._with_bounds(*bounds[i]) if i in bounds else k for i, k in enumerate(self.links)]
            plan = Plan.model_validate(vars(self) | {"links": links})
        except ValidationError as error:
            causes = [found["msg"].removeprefix("Value error, ") for found in error.errors()]
            raise PlanError(*(f"the new bounds cannot be used: {cause}" for cause in causes)) from None
        plan._lines = self._lines
        return plan

    def to_mapping(self) -> dict[str, Any]:
        """The plan as strict JSON holds it, with the origin and every contingent bound written out."""
        return plan_mapping(self)

    def to_networkx(self) -> Any:
        """A MultiDiGraph: a node for each event, and for each link an edge whose key is its index."""
        return graph_of(self)

    @classmethod
    def from_networkx(cls, graph: Any) -> Plan:
        """The plan whose links are a directed graph's edges, with their attributes as keys.

        Raises PlanError.
        """
        from strategies.formats.draft import Draft  # the formats build on this module
        from strategies.formats.validation import validate

        return validate(Draft(mapping_of(graph)))
