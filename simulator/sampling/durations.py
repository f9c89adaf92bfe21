"""What the world picks, run by run: durations, the delays of commands, and outcomes.

A seed names one stream of chances, and run n of a plan that needs k of them uses those from n * k on.
How the runs are cut into blocks or shared among workers therefore changes nothing.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.sampling import quantiles
from strategies.plan.model import Plan
from strategies.plan.ticks import TICKS_PER_UNIT
from strategies.plan.values import laws
from strategies.plan.values.distributions import law_of

Floats = NDArray[np.float64]
Durations = Literal["model", "bounds"]
Aspect = Literal["spread", "mean"]

MEAN_CELLS = 1 << 22  # So many durations may be held at once to find the means.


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


def _at_bounds(low: float, high: float) -> Recipe:
    """A uniform law three times as wide, cut back to the bounds: a third of it lies on each."""
    width = high - low
    return Recipe(quantiles.UNIFORM, low - width, 3 * width, low=low, high=high)


class Draws(NamedTuple):
    """The rows of what is drawn for a plan, in this order, whether a run uses them or not."""

    contingent: list[int]  # The duration of each of these links.
    delayed: dict[int, float]  # The delay of each of these events' commands, which has this latency.
    revealing: list[int]  # The number of the outcome of each of these links.

    @classmethod
    def of(cls, plan: Plan) -> Draws:
        """Links go by their index, and events by their place in the plan's order."""
        links, delayed = plan.all_links, {}
        if plan.latency.command or any(event.latency for event in plan.events.values()):
            observed = {link.end for link in links if link.contingent and not link.when}
            for number, name in enumerate(plan.event_names()):
                own = plan.events[name].latency if name in plan.events else None
                if (
                    (latency := plan.latency.command if own is None else own)
                    and number
                    and name not in observed
                ):
                    delayed[number] = latency
        contingent = [i for i, link in enumerate(links) if link.contingent]
        return cls(contingent, delayed, [i for i in contingent if links[i].outcomes])

    @property
    def rows(self) -> int:
        return sum(map(len, self))


class World:
    """Draws all that the world decides in the runs of a plan."""

    def __init__(
        self, plan: Plan, seed: int, durations: Durations = "model", stretch: Stretch | None = None
    ) -> None:
        if durations not in ("model", "bounds"):
            raise ValueError(f"durations is {durations!r}; give 'model' or 'bounds'")
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise ValueError(f"the seed is {seed!r}; give a whole number, zero or more")
        self.draws = Draws.of(plan)
        self.contingent = self.draws.contingent
        links, every = [plan.all_links[i] for i in self.contingent], plan.all_links
        samples: list[float] = []
        if durations == "model":
            recipes = [_recipe(law_of(link), samples) for link in links]
            recipes += [
                Recipe(quantiles.UNIFORM, mass=most, high=most) for most in self.draws.delayed.values()
            ]
        else:
            recipes = [_at_bounds(link.min, link.max) for link in links]
            recipes += [_at_bounds(0, most) for most in self.draws.delayed.values()]
        self._laws = np.array(recipes, float).reshape(len(recipes), len(Recipe._fields))
        totals = [np.cumsum(list(every[i].outcomes.values())) for i in self.draws.revealing]
        self._thresholds = [total[:-1] / total[-1] for total in totals]
        self._samples = np.array(samples, float)
        self._bits = np.random.PCG64(seed)
        self._generator = np.random.Generator(self._bits)
        self._next_run = 0
        self._chances = np.empty((0, self.draws.rows))  # It is used again, and so stays in the cache.
        if stretch is not None:
            stretched = self._laws[: len(links)]
            stretched[:, -1] = self._means() * (stretch.factor - 1)
            if stretch.aspect == "spread":
                stretched[:, -2] = stretch.factor
                stretched[:, -1] *= -1

    def draw(self, first: int, count: int) -> Floats:
        """The rows of `draws`, with a column for each of `count` runs from number `first` on.

        Times are ticks.
        """
        rows = self.draws.rows
        if first != self._next_run:
            self._bits.advance((first - self._next_run) * rows % (1 << 128))
        self._next_run = first + count
        if len(self._chances) != count:
            self._chances = np.empty((count, rows))
        chances = self._generator.random(out=self._chances)
        drawn = self._ticks(chances, self._laws)
        for row, thresholds in enumerate(self._thresholds, len(self._laws)):
            drawn[row] = np.searchsorted(thresholds, chances[:, row], side="right")
        return drawn

    def quantiles(self, chances: Floats) -> Floats:
        """Whole ticks, [contingent link, chance]."""
        count = len(self.contingent)
        return self._ticks(np.repeat(chances[:, None], count, axis=1), self._laws[:count])

    def _means(self) -> Floats:
        count = min(4096, MEAN_CELLS // max(len(self.contingent), 1))
        means: Floats = self.quantiles((np.arange(count) + 0.5) / count).mean(axis=1) / TICKS_PER_UNIT
        return means

    def _ticks(self, chances: Floats, laws: Floats) -> Floats:
        ticks = np.empty(chances.shape[::-1])
        quantiles.fill(chances, laws, self._samples, ticks)
        return ticks


class DrawnRun(NamedTuple):
    """What the world decides in one run, in the plan's unit. Links go by index, and events by name."""

    durations: dict[int, float]
    delays: Mapping[str, float] = MappingProxyType({})
    outcomes: Mapping[int, str] = MappingProxyType({})
    news: Mapping[str, float] = MappingProxyType({})  # A simulation draws none, since they change no run.


def draw_run(plan: Plan, seed: int, number: int, durations: Durations = "model") -> DrawnRun:
    """Run `number` of a simulation, counted from 0."""
    world, names = World(plan, seed, durations), plan.event_names()
    drawn = iter(world.draw(number, 1)[:, 0].tolist())
    return DrawnRun(
        {link: next(drawn) / TICKS_PER_UNIT for link in world.contingent},
        {names[event]: next(drawn) / TICKS_PER_UNIT for event in world.draws.delayed},
        {link: list(plan.all_links[link].outcomes)[int(next(drawn))] for link in world.draws.revealing},
    )
