"""The plan: events, choices, and the links between events."""

from __future__ import annotations

import math
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

Unit = Literal["ms", "s", "min", "h", "d"]


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, populate_by_name=True)


class Event(Part):
    payload: Any = None


class Choice(Part):
    options: dict[str, float]
    when: dict[str, str] = {}

    @field_validator("options", mode="before")
    @classmethod
    def _unrewarded(cls, options: Any) -> Any:
        return dict.fromkeys(options, 0.0) if isinstance(options, list) else options


class Relax(Part):
    min: float | None = None
    max: float | None = None
    lowest: float | None = None
    highest: float | None = None


class Link(Part):
    start: str = Field(alias="from")
    end: str = Field(alias="to")
    min: float = 0.0
    max: float = math.inf
    contingent: bool = False
    name: str | None = None
    when: dict[str, str] = {}
    distribution: Any = None
    relax: Relax | None = None


class Plan(Part):
    name: str | None = None
    unit: Unit = "s"
    origin: str = "origin"
    events: dict[str, Event] = {}
    choices: dict[str, Choice] = {}
    links: list[Link] = []

    def event_names(self) -> list[str]:
        """Every event in the plan's order: the origin, those listed, then as links name them."""
        linked = [name for link in self.links for name in (link.start, link.end)]
        return list(dict.fromkeys([self.origin, *self.events, *linked]))

    def line_of(self, link: int) -> int | None:
        """Where a link stands in the file that the plan was read from."""
        return None
