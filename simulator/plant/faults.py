"""What can go wrong around the simulated plant: durations out of bounds, and a bad radio."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from simulator.plant.agenda import Agenda
from simulator.sampling.durations import DrawnRun, Durations, draw_run
from strategies.basics.errors import PlanError
from strategies.basics.text import listed, quoted, suggestion
from strategies.plan.model import Plan
from strategies.plan.ticks import LARGEST_BOUND, from_ticks

OVERRUN_BY = 0.5  # A link overruns by at most this share of its width, or of its max if it has none.


@dataclass(frozen=True)
class Radio:
    """`delay` holds back each observation by exactly that many seconds, `jitter` by up to that many more.

    `loss` and `repeats` are chances, for each command and each message of the plant's.
    """

    delay: float = 0.0
    jitter: float = 0.0
    loss: float = 0.0
    repeats: float = 0.0

    def carry(self, delayed: bool, arrive: Callable[[], object], agenda: Agenda, rng: random.Random) -> None:
        """Let a message arrive, not at all or twice. Only one that is `delayed` takes time."""
        for _ in range(1 + (rng.random() < self.repeats)):
            if rng.random() >= self.loss:
                lag = self.delay + self.jitter * rng.random() if delayed else 0
                agenda.after(lag, arrive) if lag else arrive()


@dataclass(frozen=True)
class SeededWorld:
    """A plant's script: run `number` of a simulation, in which each link overruns with the chance `overrun`.

    `fixed` has texts `EVENT=T`, and `outcomes` has `LINK=NAME`. Unless it `draws_news`, news takes no time.
    """

    seed: int = 0
    number: int = 0
    durations: Durations = "model"
    overrun: float = 0.0
    fixed: Sequence[str] = ()
    outcomes: Sequence[str] = ()
    draws_news: bool = True

    def __call__(self, plan: Plan) -> DrawnRun:
        """What names nothing in this plan is passed over, since an amendment may have removed it."""
        drawn, links = draw_run(plan, self.seed, self.number, self.durations), plan.all_links
        rng, durations, outcomes = (
            random.Random(f"{self.seed} {self.number}"),
            drawn.durations,
            dict(drawn.outcomes),
        )
        fixed, wanted = (
            dict(map(_read_fixed, self.fixed)),
            dict(text.rpartition("=")[::2] for text in self.outcomes),
        )
        for index in durations:
            link = links[index]
            if rng.random() < self.overrun:
                durations[index] = link.max + (link.max - link.min or link.max or 1) * OVERRUN_BY * (
                    1 - rng.random()
                )
            durations[index] = fixed.get(link.end, durations[index])
            outcomes |= {index: wanted[link.name]} if link.name in wanted else {}
        news = {}
        for event in (links[index].end for index in durations) if self.draws_news else ():
            own = plan.events[event].latency if event in plan.events else None
            share = rng.choice([0, 1, rng.random()]) if self.durations == "bounds" else rng.random()
            news[event] = share * (plan.latency.news if own is None else own)
        return DrawnRun(durations, drawn.delays, outcomes, news)

    def checked(self, plan: Plan) -> SeededWorld:
        """Raises PlanError if `fixed` or `outcomes` name what the plan does not have."""
        contingent = [link for link in plan.all_links if link.contingent]
        ends, named = [link.end for link in contingent], {link.name: link for link in contingent if link.name}
        for event, _ in map(_read_fixed, self.fixed):
            if event not in ends:
                raise PlanError(
                    f"--duration: no contingent link ends at {quoted(event)}.{suggestion(event, ends)}"
                )
        for name, _, outcome in (text.rpartition("=") for text in self.outcomes):
            if name not in named:
                hint = suggestion(name, named) or " Write LINK=NAME."
                raise PlanError(
                    f"--outcome: no task or contingent link is named {quoted(name or outcome)}.{hint}"
                )
            if outcome not in (known := named[name].outcomes or ["failed"]):
                offered = listed(map(quoted, known), "or")
                raise PlanError(f"--outcome: {quoted(name)} cannot end as {quoted(outcome)}. Give {offered}.")
        return self


def _read_fixed(text: str) -> tuple[str, float]:
    event, equals, value = text.rpartition("=")
    try:
        duration = math.inf if value == "never" else float(value)
    except ValueError:
        duration = math.nan
    if not equals or not (0 <= duration <= from_ticks(LARGEST_BOUND) or duration == math.inf):
        raise PlanError(f"--duration: cannot read {quoted(text)}. Write EVENT=12.5, or EVENT=never.")
    return event, duration
