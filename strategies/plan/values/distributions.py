"""How a contingent link's duration is drawn.

Each distribution's `between(low, high)` is its law given that range, or None if it never falls there.
"""

from __future__ import annotations

import math
from typing import Annotated, Literal, Protocol, Self

from pydantic import Field, model_validator

from strategies.plan.ticks import TICKS_PER_UNIT
from strategies.plan.values.fields import Duration, Flag, Part
from strategies.plan.values.laws import (
    ConditionedLaw,
    EmpiricalLaw,
    Law,
    LognormalLaw,
    NormalLaw,
    TriangularLaw,
    UniformLaw,
)

LEAST_MASS = 1e-9  # Conditioning on a rarer range would leave mostly rounding error.


def _conditioned(law: Law, low: float, high: float) -> Law | None:
    if low == high:
        return UniformLaw(low, high)
    conditioned = ConditionedLaw(law, low, high)
    return conditioned if conditioned.mass >= LEAST_MASS else None


def _require_positive(key: str, value: float) -> None:
    if value < 1 / TICKS_PER_UNIT:
        raise ValueError(f"`{key}` is {value:g}, but must be positive. Give at least 0.000001.")


class Uniform(Part):
    """Even between `low` and `high`; without them, between the link's bounds."""

    type: Literal["uniform"] = "uniform"
    low: Duration | None = None
    high: Duration | None = None
    truncate: Flag = False

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if (self.low is None) != (self.high is None):
            raise ValueError("`low` and `high` go together. Give both, or neither to use the link's bounds.")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError(f"`low` {self.low:g} is above `high` {self.high:g}. Swap or correct them.")
        return self

    def between(self, low: float, high: float) -> Law | None:
        if self.low is not None and self.high is not None:
            low, high = max(low, self.low), min(high, self.high)
        return UniformLaw(low, high) if low <= high else None


class Normal(Part):
    """The bell curve with this mean and standard deviation."""

    type: Literal["normal"] = "normal"
    mean: Duration
    sd: Duration
    truncate: Flag = False

    @model_validator(mode="after")
    def _spread(self) -> Self:
        _require_positive("sd", self.sd)
        return self

    def between(self, low: float, high: float) -> Law | None:
        return _conditioned(NormalLaw(self.mean, self.sd), low, high)


class Lognormal(Part):
    """`mean` and `sd` are those of the duration itself, not of its logarithm."""

    type: Literal["lognormal"] = "lognormal"
    mean: Duration
    sd: Duration
    truncate: Flag = False

    @model_validator(mode="after")
    def _positive(self) -> Self:
        _require_positive("mean", self.mean)
        _require_positive("sd", self.sd)
        return self

    def between(self, low: float, high: float) -> Law | None:
        variance = math.log1p((self.sd / self.mean) ** 2)
        logarithm = NormalLaw(math.log(self.mean) - variance / 2, math.sqrt(variance))
        return _conditioned(LognormalLaw(logarithm), low, high)


class Triangular(Part):
    """From `low` to `high`, and likeliest at `mode`."""

    type: Literal["triangular"] = "triangular"
    low: Duration
    mode: Duration
    high: Duration
    truncate: Flag = False

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.low <= self.mode <= self.high or self.low == self.high:
            raise ValueError(
                f"`low` {self.low:g}, `mode` {self.mode:g} and `high` {self.high:g} make no triangle. "
                "Put them in rising order, with `low` below `high`."
            )
        return self

    def between(self, low: float, high: float) -> Law | None:
        return _conditioned(TriangularLaw(self.low, self.mode, self.high), low, high)


class Empirical(Part):
    """One of the measured durations, each as likely as the others."""

    type: Literal["empirical"] = "empirical"
    samples: list[Duration] = Field(fail_fast=True)
    truncate: Flag = False

    def between(self, low: float, high: float) -> Law | None:
        kept = sorted(sample for sample in self.samples if low <= sample <= high)
        return EmpiricalLaw(tuple(kept)) if kept else None


Distribution = Annotated[Uniform | Normal | Lognormal | Triangular | Empirical, Field(discriminator="type")]
KINDS: dict[str, type[Part]] = {
    kind.__name__.lower(): kind for kind in (Uniform, Normal, Lognormal, Triangular, Empirical)
}


def follows_bounds(distribution: Distribution | None) -> bool:
    """Is this the default, uniform between the bounds of its link?"""
    return distribution is None or (isinstance(distribution, Uniform) and distribution.low is None)


class Uncertain(Protocol):
    """What `law_of` needs to know of a link."""

    @property
    def min(self) -> float: ...

    @property
    def max(self) -> float: ...

    @property
    def distribution(self) -> Distribution | None: ...


def law_of(link: Uncertain) -> Law:
    """The law of a contingent link's duration: never negative, and within its bounds if truncated."""
    if link.distribution is None or follows_bounds(link.distribution):
        return UniformLaw(link.min, link.max)
    if not link.distribution.truncate:
        return untruncated_law(link.distribution)
    law = link.distribution.between(link.min, link.max)
    if law is None:
        raise ValueError(
            "the distribution never falls between `min` and `max`. Correct it, or leave out `truncate`."
        )
    return law


def untruncated_law(distribution: Distribution) -> Law:
    """The law of all its durations from 0 on. Raises ValueError if there are none."""
    law = distribution.between(0.0, math.inf)
    if law is None:
        raise ValueError("the distribution has no durations of 0 or more. Correct its values.")
    return law
