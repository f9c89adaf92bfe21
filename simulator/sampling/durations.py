"""The durations that the world picks, run by run.

A seed names one stream of chances, and run n of a plan with k contingent links uses the k chances
from n * k on. How the runs are cut into blocks or shared among workers therefore changes nothing.
"""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.sampling import quantiles
from strategies.plan.links import Link
from strategies.plan.model import Plan
from strategies.plan.ticks import TICKS_PER_UNIT
from strategies.plan.values import laws
from strategies.plan.values.distributions import law_of

Floats = NDArray[np.float64]
Durations = Literal["model", "bounds"]
Aspect = Literal["spread", "mean"]

MEAN_CELLS = 1 << 22  # how many durations may be held at once to find the means


class Stretch(NamedTuple):
    """Multiply each duration's distance from its mean, or its mean alone. None falls below 0."""

    aspect: Aspect
    factor: float


class Recipe(NamedTuple):
    """How the kernel makes a duration of a chance p.

    It takes the quantile at `below + mass * p` of the law of that `kind` with parameters `a`, `b`
    and `c`, keeps it between `low` and `high`, and then applies `scale` and `shift`.
    """

    kind: int
    below: float = 0.0
    mass: float = 1.0
    a: float = 0.0
    b: float = 0.0
    c: float = 0.0
    low: float = 0.0
    high: float = math.inf
    scale: float = 1.0
    shift: float = 0.0


def _recipe(law: laws.Law, samples: list[float]) -> Recipe:
    match law:
        case laws.UniformLaw(low, high):
            return Recipe(quantiles.UNIFORM, low, high - low, low=low, high=high)
        case laws.NormalLaw(mean, sd):
            return Recipe(quantiles.NORMAL, a=mean, b=sd)
        case laws.LognormalLaw(logarithm):
            return Recipe(quantiles.LOGNORMAL, a=logarithm.mean, b=logarithm.sd)
        case laws.TriangularLaw(low, mode, high):
            return Recipe(quantiles.TRIANGULAR, a=low, b=mode, c=high)
        case laws.EmpiricalLaw(own):
            samples += own
            return Recipe(quantiles.EMPIRICAL, a=len(samples) - len(own), b=len(own))
        case laws.ConditionedLaw():
            whole = _recipe(law.law, samples)
            return whole._replace(below=law.below, mass=law.mass, low=law.low, high=law.high)
    raise NotImplementedError(f"{law} cannot be drawn from")


def _at_bounds(link: Link) -> Recipe:
    """A uniform law three times as wide, cut back to the bounds: a third of it lies on each."""
    width = link.max - link.min
    return Recipe(quantiles.UNIFORM, link.min - width, 3 * width, low=link.min, high=link.max)


class World:
    """Draws a duration for each contingent link of a plan, also for those that a run will not use."""

    def __init__(
        self, plan: Plan, seed: int, durations: Durations = "model", stretch: Stretch | None = None
    ) -> None:
        if durations not in ("model", "bounds"):
            raise ValueError(f"durations is {durations!r}; give 'model' or 'bounds'")
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise ValueError(f"the seed is {seed!r}; give a whole number, zero or more")
        self.contingent = [i for i, link in enumerate(plan.all_links) if link.contingent]
        links = [plan.all_links[i] for i in self.contingent]
        samples: list[float] = []
        recipes = [_recipe(law_of(k), samples) if durations == "model" else _at_bounds(k) for k in links]
        self._laws = np.array(recipes, float).reshape(len(links), len(Recipe._fields))
        self._samples = np.array(samples, float)
        self._bits = np.random.PCG64(seed)
        self._generator = np.random.Generator(self._bits)
        self._next_run = 0
        if stretch is not None:
            self._laws[:, -1] = self._means() * (stretch.factor - 1)
            if stretch.aspect == "spread":
                self._laws[:, -2] = stretch.factor
                self._laws[:, -1] *= -1

    def draw(self, first: int, count: int) -> Floats:
        """Whole ticks, [contingent link, run], for `count` runs from number `first` on."""
        if first != self._next_run:
            self._bits.advance((first - self._next_run) * len(self.contingent) % (1 << 128))
        self._next_run = first + count
        return self._ticks(self._generator.random((count, len(self.contingent))))

    def quantiles(self, chances: Floats) -> Floats:
        """Whole ticks, [contingent link, chance]."""
        return self._ticks(np.repeat(chances[:, None], len(self.contingent), axis=1))

    def _means(self) -> Floats:
        count = min(4096, MEAN_CELLS // max(len(self.contingent), 1))
        means: Floats = self.quantiles((np.arange(count) + 0.5) / count).mean(axis=1) / TICKS_PER_UNIT
        return means

    def _ticks(self, chances: Floats) -> Floats:
        ticks = np.empty(chances.shape[::-1])
        quantiles.fill(chances, self._laws, self._samples, ticks)
        return ticks


def draw_run(plan: Plan, seed: int, number: int, durations: Durations = "model") -> dict[int, float]:
    """The durations of run `number` (from 0) of a simulation, by link index, in the plan's unit."""
    world = World(plan, seed, durations)
    return dict(zip(world.contingent, (world.draw(number, 1)[:, 0] / TICKS_PER_UNIT).tolist(), strict=True))
