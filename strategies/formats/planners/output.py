"""Find the last plan in what a planner printed."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import NamedTuple

from strategies.formats.common.draft import refuse, refuse_past
from strategies.plan import limits

_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_NUMBER = r"(?:[0-9]{1,20}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})(?:e[-+]?[0-9]{1,2})?"
_ACTION = r"\( ?(?P<words>[^\s();][^();]*)\)"
_TIMED = re.compile(
    rf"(?P<time>{_NUMBER}) ?: ?{_ACTION} ?"
    rf"(?:\[ ?(?:d: ?)?(?P<duration>{_NUMBER}) ?(?:;[^\]]*)?\]\)?)? ?(?:;.*)?"
)
_UNTIMED = re.compile(rf"{_ACTION} ?(?:;.*)?")
_LIKE_A_STEP = re.compile(r"-?[0-9][0-9.,]* ?: ?\(")
# Planners print their figures as comments between one plan and the next.
_BETWEEN_PLANS = re.compile(r"[^;]|;+ ?(plan found|solution found|cost ?[:=]|states evaluated|time [0-9])")


class PrintedStep(NamedTuple):
    """One line of a plan. A plan that is only a sequence has no times."""

    line: int
    time: Fraction | None
    words: list[str]
    duration: Fraction | None


def last_plan(text: str) -> list[PrintedStep]:
    """The steps of the last plan, in lower case, since PDDL knows no other. Raises PlanError."""
    lines = [" ".join(line.lower().split()) for line in _COLOUR.sub("", text).split("\n")]
    timed = any(map(_LIKE_A_STEP.match, lines))
    steps: list[PrintedStep] = []
    broken, paused, ended = None, False, False
    for number, line in enumerate(lines, 1):
        if match := (_TIMED if timed else _UNTIMED).fullmatch(line):
            step = _step(number, match)
            # After a blank line or a remark the plan goes on, unless time starts again.
            if steps and (ended or (paused and timed and (step.time or 0) <= (steps[0].time or 0))):
                steps, broken = [], broken if broken == number - 1 else None
            steps.append(step)
            paused = ended = False
        elif _LIKE_A_STEP.match(line) if timed else line.startswith("("):
            broken = number
        else:
            paused, ended = True, ended or bool(_BETWEEN_PLANS.match(line))
    if broken:
        refuse(
            "this step cannot be read. Write it as `0.5: (action arguments) [2.0]`, or get a whole copy.",
            broken,
        )
    if not steps:
        refuse(
            "there is no line such as `0.5: (action arguments) [2.0]`. Check that the planner found a plan."
        )
    if len(steps) > limits.EVENTS // 2:
        refuse_past(limits.EVENTS // 2, "steps")
    return steps


def _step(line: int, match: re.Match[str]) -> PrintedStep:
    time, duration = (match.groupdict().get(key) for key in ("time", "duration"))
    return PrintedStep(
        line,
        Fraction(time) if time else None,
        match["words"].split(),
        Fraction(duration) if duration else None,
    )
