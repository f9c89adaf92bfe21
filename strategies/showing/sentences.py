"""A strategy in sentences."""

from __future__ import annotations

import math
from typing import Any

from strategies.basics.text import counted, listed, number, quoted
from strategies.compiling.decision_points import DecisionPoint, Envelope, Span
from strategies.compiling.program import STATE_WIDTH
from strategies.compiling.rules import Rule
from strategies.compiling.strategy import Strategy, program_of
from strategies.plan.model import Plan
from strategies.plan.ticks import SECONDS_PER_UNIT
from strategies.plan.wording import span

MOST_ZONES = 4
MOST_EVENTS = 6


def summary(strategy: Strategy) -> dict[str, Any]:
    """What the strategy promises and how large it is, for `--json`."""
    program, plan = program_of(strategy), strategy.plan
    return {
        "level": strategy.level,
        "guaranteed": strategy.guaranteed,
        "reaction": strategy.reaction,
        "unit": plan.unit,
        "size": {
            "events": len(plan.event_names()),
            "choices": len(plan.choices),
            "edges": program.circuit.edge_count(),
            "states": len(program.tables.states) // STATE_WIDTH,
        },
    }


def headline(strategy: Strategy) -> str:
    """The summary in one line."""
    sizes = [counted(count, noun[:-1]) for noun, count in summary(strategy)["size"].items() if count]
    text = (
        f"{'guaranteed' if strategy.guaranteed else 'best effort, NOT guaranteed,'} at level {strategy.level}"
    )
    if strategy.reaction:
        text += f", with observations up to {number(strategy.reaction)} {strategy.plan.unit} late"
    elif strategy.plan.latency.command or strategy.plan.latency.news:
        text += ", with the plan's latency"
    return f"{text} ({', '.join(sizes)})"


def rounded(time: float) -> float:
    """Three decimals or five digits, whichever is finer: a latency in seconds makes long minutes."""
    return round(time, 3) if abs(time) >= 10 else float(f"{time:.5g}")


def window(rule: Rule) -> str:
    """When the event happens, without the unit."""
    earliest, latest = number(rounded(rule.earliest)), number(rounded(rule.latest))
    if math.isinf(rule.latest):
        return f"from {earliest}"
    return earliest if earliest == latest else f"{earliest} to {latest}"


def rule_sentence(rule: Rule, plan: Plan) -> str:
    """What the event waits for, and how long it may."""

    def after(delay: float, event: str) -> str:
        return (f"{_lag(delay, plan.unit)} " if delay else "") + f"after {quoted(event)}"

    if rule.observed:
        return "observed"
    terms = [after(lag, event) for event, lag in rule.after.items()]
    terms += [
        f"after {quoted(w.until)} arrives, or {after(w.delay, w.after)}, whichever is first"
        for w in rule.waits
    ]
    terms[MOST_EVENTS:] = [f"after {len(terms) - MOST_EVENTS:,} more"] * (len(terms) > MOST_EVENTS)
    terms += [f"once {quoted(rule.queues)} has a unit for it"] if rule.queues else []
    text = "; and ".join(terms) or ("starts the run" if rule.event == plan.origin else "at once")
    limits = [after(most, event) for event, most in rule.within.items() if event != plan.origin]
    return f"{text}; at the latest {few(limits)}" if limits else text


def _lag(time: float, unit: str) -> str:
    """A latency is a small share of a minute or an hour, and reads better in seconds."""
    if unit in ("min", "h", "d") and rounded(time) != time and abs(time) < 0.1:
        return f"{number(round(time * SECONDS_PER_UNIT[unit], 3))} s"
    return f"{number(rounded(time))} {unit}"


def few(words: list[str], conjunction: str = "and") -> str:
    """The first words in a list, and how many more there are."""
    more = [f"{len(words) - MOST_EVENTS:,} more"] if len(words) > MOST_EVENTS else []
    return listed(words[:MOST_EVENTS] + more, conjunction)


def decision_lines(point: DecisionPoint, plan: Plan) -> list[str]:
    """Where the choice is made, and a line for each case in which an option is safe."""
    guard = listed(
        f"{quoted(choice)} is {quoted(option)}" for choice, option in plan.choices[point.choice].when.items()
    )
    heading = f"Choice {quoted(point.choice)}" + (f" (if {guard})" if guard else "")
    if not any(envelope.zones for envelope in point.options):
        return [f"{heading} is never needed."]
    when = f"at {few(list(map(quoted, point.events)), 'or')}" if point.events else "when nothing else is left"
    taken = (
        "the safe option from which the greatest total is sure"
        if plan.prefer == "total"
        else "the first of these that is safe"
    )
    lines = [f"{heading} is decided {when}. It takes {taken}:"]
    for envelope in point.options:
        first, *others = envelope_lines(envelope, plan.unit)
        reward = f" (reward {number(envelope.reward)})" if any(e.reward for e in point.options) else ""
        lines += [f"  {quoted(envelope.option)}{reward}: {first}", *(f"    {line}" for line in others)]
    return lines


def envelope_lines(envelope: Envelope, unit: str) -> list[str]:
    """The cases in which the option is safe, a line for each."""
    cases = [
        [f"{quoted(name)} is {few(list(map(quoted, options)), 'or')}" for name, options in given.items()]
        + [_span(one, unit) for one in zone]
        for zone, given in zip(envelope.zones, envelope.given, strict=True)
    ]
    if not cases or not all(cases):
        return ["always" if cases else "never"]
    lines = [f"if {listed(case)}" for case in cases[:MOST_ZONES]]
    if len(envelope.zones) > MOST_ZONES:
        lines.append(f"in {counted(len(envelope.zones) - MOST_ZONES, 'more case')}, which --json lists")
    return [lines[0], *(f"or {line}" for line in lines[1:])]


def _span(one: Span, unit: str) -> str:
    subject = "it" if one.event is None else quoted(one.event)
    return f"{subject} is {span(rounded(one.min), rounded(one.max), unit)} after {quoted(one.after)}"
