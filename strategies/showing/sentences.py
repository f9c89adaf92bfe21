"""A strategy in sentences."""

from __future__ import annotations

import math
from typing import Any

from strategies.basics.text import counted, listed, number, quoted
from strategies.compiling.program import STATE_WIDTH
from strategies.compiling.rules import DecisionPoint, Envelope, Rule, Span
from strategies.compiling.strategy import Strategy, program_of
from strategies.plan.model import Plan
from strategies.plan.wording import span

MOST_ZONES = 4
MOST_EVENTS = 6


def summary(strategy: Strategy) -> dict[str, Any]:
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
    sizes = [counted(count, noun[:-1]) for noun, count in summary(strategy)["size"].items() if count]
    text = (
        f"{'guaranteed' if strategy.guaranteed else 'best effort, NOT guaranteed,'} at level {strategy.level}"
    )
    if strategy.reaction:
        text += f", with observations up to {number(strategy.reaction)} {strategy.plan.unit} late"
    return f"{text} ({', '.join(sizes)})"


def window(rule: Rule) -> str:
    if math.isinf(rule.latest):
        return f"from {number(rule.earliest)}"
    return number(rule.earliest) + (f" to {number(rule.latest)}" if rule.latest > rule.earliest else "")


def rule_sentence(rule: Rule, plan: Plan) -> str:
    def after(delay: float, event: str) -> str:
        return (f"{number(delay)} {plan.unit} " if delay else "") + f"after {quoted(event)}"

    if rule.observed:
        return "observed"
    terms = [after(lag, event) for event, lag in rule.after.items()]
    terms += [
        f"after {quoted(w.until)} arrives, or {after(w.delay, w.after)}, whichever is first"
        for w in rule.waits
    ]
    text = "; and ".join(terms) or ("starts the run" if rule.event == plan.origin else "at once")
    limits = [after(most, event) for event, most in rule.within.items() if event != plan.origin]
    return f"{text}; at the latest {listed(limits)}" if limits else text


def decision_lines(point: DecisionPoint, plan: Plan) -> list[str]:
    guard = listed(
        f"{quoted(choice)} is {quoted(option)}" for choice, option in plan.choices[point.choice].when.items()
    )
    heading = f"Choice {quoted(point.choice)}" + (f" (if {guard})" if guard else "")
    if not any(envelope.zones for envelope in point.options):
        return [f"{heading} is never needed."]
    events = list(map(quoted, point.events[:MOST_EVENTS])) + ["others"] * (len(point.events) > MOST_EVENTS)
    when = f"at {listed(events, 'or')}" if events else "when nothing else is left"
    lines = [f"{heading} is decided {when}. It takes the first of these that is safe:"]
    for envelope in point.options:
        first, *others = envelope_lines(envelope, plan.unit)
        reward = f" (reward {number(envelope.reward)})" if any(e.reward for e in point.options) else ""
        lines += [f"  {quoted(envelope.option)}{reward}: {first}", *(f"    {line}" for line in others)]
    return lines


def envelope_lines(envelope: Envelope, unit: str) -> list[str]:
    if not envelope.zones or not all(envelope.zones):
        return ["always" if envelope.zones else "never"]
    lines = [f"if {listed(_span(one, unit) for one in zone)}" for zone in envelope.zones[:MOST_ZONES]]
    if len(envelope.zones) > MOST_ZONES:
        lines.append(f"in {counted(len(envelope.zones) - MOST_ZONES, 'more case')}, which --json lists")
    return [lines[0], *(f"or {line}" for line in lines[1:])]


def _span(one: Span, unit: str) -> str:
    subject = "it" if one.event is None else quoted(one.event)
    return f"{subject} is {span(one.min, one.max, unit)} after {quoted(one.after)}"
