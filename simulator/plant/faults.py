"""What can go wrong around the simulated plant: durations out of bounds, and a bad radio."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from simulator.plant.plant import Agenda
from simulator.sampling.durations import Durations, draw_run
from strategies.basics.errors import PlanError
from strategies.basics.text import quoted, suggestion
from strategies.plan.model import Plan
from strategies.plan.ticks import LARGEST_BOUND, from_ticks

OVERRUN_BY = 0.5  # at most, as a share of the link's width, or of its max if it has none


@dataclass(frozen=True)
class Radio:
    """`delay` holds back each observation by exactly that many seconds, `jitter` by up to that many more.

    `loss` and `repeats` are chances, for each command and each message of the plant's.
    """

    delay: float = 0.0
    jitter: float = 0.0
    loss: float = 0.0
    repeats: float = 0.0

    def carry(self, topic: str, arrive: Callable[[], None], agenda: Agenda, rng: random.Random) -> None:
        for _ in range(1 + (rng.random() < self.repeats)):
            if rng.random() >= self.loss:
                lag = self.delay + self.jitter * rng.random() if topic == "observe" else 0
                agenda.after(lag, arrive) if lag else arrive()


def durations_of(
    plan: Plan,
    seed: int = 0,
    number: int = 0,
    durations: Durations = "model",
    *,
    overrun: float = 0.0,
    fixed: Sequence[str] = (),
) -> dict[int, float]:
    """Those of a simulated run. Each link overruns with the chance `overrun`; `fixed` are `EVENT=T`."""
    drawn = draw_run(plan, seed, number, durations).durations
    rng = random.Random(f"{seed} {number}")
    for index in drawn:
        link = plan.all_links[index]
        if rng.random() < overrun:
            drawn[index] = link.max + (link.max - link.min or link.max or 1) * OVERRUN_BY * (1 - rng.random())
    for text in fixed:
        event, duration = _read_fixed(text)
        ending = [index for index in drawn if plan.all_links[index].end == event]
        if not ending:
            hint = suggestion(event, (plan.all_links[index].end for index in drawn))
            raise PlanError(f"--duration: no contingent link ends at {quoted(event)}.{hint}")
        drawn.update(dict.fromkeys(ending, duration))
    return drawn


def _read_fixed(text: str) -> tuple[str, float]:
    event, equals, value = text.rpartition("=")
    try:
        duration = math.inf if value == "never" else float(value)
    except ValueError:
        duration = math.nan
    if not equals or not (0 <= duration <= from_ticks(LARGEST_BOUND) or duration == math.inf):
        raise PlanError(f"--duration: cannot read {quoted(text)}. Write EVENT=12.5, or EVENT=never.")
    return event, duration
