"""The last lines about a run: how punctual it was, and which latency would cover what was measured."""

from __future__ import annotations

import math
from statistics import median

from dispatcher.executive.timeline import seconds
from dispatcher.protocol.traces import Trace
from strategies.basics.text import counted, number
from strategies.compiling.strategy import Strategy
from strategies.plan.ticks import SECONDS_PER_UNIT

NO_LATENCY = (
    "The plan has no `latency`, so its proof assumes that commands and news take no time. "
    "Over a broker they do, and a command at the edge of its window can then break a link."
)
MARGIN = 2  # The suggested latency is at least so many times what one run has measured.


def has_latency(strategy: Strategy) -> bool:
    """Whether the proof allows for any delay."""
    plan = strategy.plan
    own = any(event.latency for event in plan.events.values())
    return bool(strategy.reaction or plan.latency.command or plan.latency.news or own)


def lateness_of(trace: Trace) -> str:
    """How late the commands arrived. Those that never did are counted apart."""
    actions = trace["actions"]
    lateness = [action["lateness"] for action in actions if action["witness"]]
    text = counted(len(actions), "command")
    if lost := len(actions) - len(lateness):
        text += f", of which {lost:,} never arrived" + ("; the others were" if lateness else "")
    else:
        text += "," if lateness else ""
    if lateness:
        text += f" late by {seconds(median(lateness))} (median) and {seconds(max(lateness))} at most"
    return f"{text}."


def latency_advice(trace: Trace, speed: float) -> str:
    """The delays that were measured, and a line for the plan that would cover them."""
    unit = SECONDS_PER_UNIT[trace["unit"]]
    command, news = (trace["delays"][kind] * unit for kind in ("command", "news"))
    measured = f"commands took up to {seconds(command / speed)}" + (
        "" if trace["confirmed"] else " to reach the broker"
    )
    measured += (
        f", and news up to {seconds(news / speed)}" if news else ", and no report said when it happened"
    )
    line = f"latency: {{command: {_rounded_up(command)}, news: {_rounded_up(news or command)}}}"
    return f"Measured delays: {measured}. To prove the plan for such delays, add this line:\n  {line}"


def _rounded_up(delay: float) -> str:
    wanted = max(MARGIN * delay, 0.01)
    decade = 10.0 ** math.floor(math.log10(wanted))
    rounded = next(step * decade for step in (1, 2, 5, 10) if step * decade >= wanted)
    return f"{number(rounded * 1000)} ms" if rounded < 1 else f"{number(rounded)} s"
