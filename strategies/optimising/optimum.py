"""The answer of an optimisation, for programs and as advice."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from strategies.basics.text import counted, listed, number, quoted
from strategies.checking.verdict import Level
from strategies.plan.contents import task_link
from strategies.plan.model import Plan
from strategies.plan.wording import link_title

SHOWN_CHANGES = 30
HEADLINES = {
    "relax": "repair cost {value}",
    "utility": "utility {value}",
    "max-delay": "maximum delay {value}{unit}",
    "max-deviation": "maximum deviation {value}{unit}",
    "max-latency": "maximum latency {value}{unit}",
    "min-flexibility": "total flexibility {value}{unit}",
    "max-probability": "success probability at least {value}",
    "makespan": "makespan {value}{unit}",
}


class Change(NamedTuple):
    """One bound of the link with this index has moved. `cost` is None unless the objective pays for it."""

    link: int
    bound: Literal["min", "max"]
    before: float
    after: float
    cost: float | None


@dataclass(frozen=True)
class Optimum:
    """The best bounds found. `plan` has them, and has been checked at `level`.

    `value` is None if no plan was found, and infinite if nothing limits it. No plan is better than
    `bound`, where one is known. `stopped` says why the search ended without a proof: with neither a value
    nor that, no plan exists. `choices` is the assignment, if the result rests on a fixed one.
    """

    objective: str
    level: Level
    method: str
    value: float | None = None
    optimal: bool = False
    bound: float | None = None
    plan: Plan | None = None
    choices: dict[str, str] | None = None
    changes: tuple[Change, ...] = ()
    stopped: str | None = None
    advice: str | None = None

    @property
    def headline(self) -> str:
        if self.value is None:
            what = "no plan found" if self.stopped else "no controllable plan exists"
            return f"{what} for {self.objective} at level {self.level}"
        proof = "optimal" if self.optimal else "local" if self.method == "nlp" else "not proved optimal"
        return f"{self._in_words(self.value)} at level {self.level} ({proof}, by {self.method})"

    def to_mapping(self) -> dict[str, Any]:
        """Everything but the plan, as `--json` prints it."""
        mapping = {key: value for key, value in vars(self).items() if key != "plan"}
        return mapping | {"unbounded": self.value == math.inf, "changes": [c._asdict() for c in self.changes]}

    def __str__(self) -> str:
        lines = [self.headline]
        if self.choices:
            lines.append(f"  choose {listed(f'{quoted(c)}: {quoted(o)}' for c, o in self.choices.items())}")
        if self.plan is not None and self.objective not in ("max-delay", "max-deviation", "max-latency"):
            dearest = sorted(self.changes, key=lambda change: -(change.cost or 0.0))
            lines += [f"  {_advice(self.plan, change)}" for change in dearest[:SHOWN_CHANGES]]
            if len(dearest) > SHOWN_CHANGES:
                lines.append(f"  and {counted(len(dearest) - SHOWN_CHANGES, 'more change')}")
            if not dearest:
                lines.append("  no bound has to change")
        if self.stopped:
            best = "" if self.bound is None else f" No plan beats {self._in_words(self.bound, bare=True)}."
            lines.append(f"{self.stopped[0].upper()}{self.stopped[1:]}.{best}")
        return "\n".join([*lines, *filter(None, [self.advice])])

    def _in_words(self, value: float, *, bare: bool = False) -> str:
        endless = math.isinf(value)
        unit = f" {self.plan.unit}" if self.plan and not endless else ""
        text = HEADLINES[self.objective]
        text = text[text.index("{") :] if bare else text
        return text.format(value="unlimited" if endless else number(value), unit=unit)


def _advice(plan: Plan, change: Change) -> str:
    title, longer = link_title(plan, change.link), change.after > change.before
    move = f"from {number(change.before)} to {number(change.after)} {plan.unit}"
    made = task_link(plan, change.link)
    if made and made.role in ("earliest", "deadline"):
        text = f"{'put off' if longer else 'bring forward'} {title} {move}"
    elif made and made.role == "duration":
        end = "shortest" if change.bound == "min" else "longest"
        text = f"{'raise' if longer else 'lower'} the {end} duration of {title} {move}"
    elif change.bound == "max" and longer and not plan.all_links[change.link].contingent:
        text = f"extend {title} {move}"
    else:
        kind = "contingent " if plan.all_links[change.link].contingent else ""
        text = f"{'raise' if longer else 'lower'} the {change.bound} of {kind}{title} {move}"
    return text if change.cost is None else f"{text}: cost {number(change.cost)}"
