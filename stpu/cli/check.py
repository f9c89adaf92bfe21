"""`stpu check`"""

from __future__ import annotations

import shlex
import sys
from enum import StrEnum
from typing import Annotated, Any

import typer

from stpu.cli.console import ExitStatus, progress, say, say_json, say_table
from stpu.cli.inputs import load_plan
from stpu.cli.options import BudgetOption, FormatOption, JsonFlag
from strategies.basics.errors import PlanError
from strategies.basics.text import number
from strategies.checking.verdict import LEVELS, Verdict
from strategies.plan.model import Plan
from strategies.solving.check import check

EXAMPLE = "stpu check plan.yaml\nstpu check plans/*.yaml --level all --json"
STATUS = {True: ExitStatus.YES, False: ExitStatus.NO, None: ExitStatus.UNDECIDED}
COLOUR = {True: "green", False: "red", None: "yellow"}
ANSWER = {True: "yes", False: "no", None: "undecided"}
REPAIR_LEVEL = {
    "dynamic": "",
    "fixed": " --level fixed",
    "strong": " --level strong",
    "weak": " --level fixed",
}
GRAVITY = [ExitStatus.YES, ExitStatus.UNDECIDED, ExitStatus.NO, ExitStatus.BAD_INPUT]


class Levels(StrEnum):
    dynamic = "dynamic"
    fixed = "fixed"
    strong = "strong"
    weak = "weak"
    all = "all"


def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Plan files, or - for standard input.")
    ],
    level: Annotated[
        Levels, typer.Option("--level", help="What may be decided during the run; all compares the levels.")
    ] = Levels.dynamic,
    budget: BudgetOption = 60.0,
    file_format: FormatOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Prove that a plan can always be kept, or say which links conflict.

    The budget is for each file and level. With --level all, the exit status is that of level dynamic.
    """
    statuses = []
    for file in files:
        try:
            plan = load_plan(file, file_format)
        except PlanError as error:
            say(f"error: {error}", "red", error=True)
            if as_json:
                say_json({"file": file, "controllable": None, "level": level.value, "error": str(error)})
            statuses.append(ExitStatus.BAD_INPUT)
            continue
        with progress() as show:
            verdicts = [check(plan, name, budget, progress=show) for name in LEVELS if level in (name, "all")]
        if as_json:
            levels = (
                {"levels": {verdict.level: _fields(verdict) for verdict in verdicts}}
                if level == "all"
                else {}
            )
            say_json({"file": file} | _fields(verdicts[0]) | levels)
        elif level == "all":
            _say_levels(file, verdicts)
        else:
            _say_verdict(file, file_format, plan, verdicts[0])
        statuses.append(STATUS[verdicts[0].controllable])
    sys.exit(max(statuses, key=GRAVITY.index))


def _fields(verdict: Verdict) -> dict[str, Any]:
    return vars(verdict) | {"conflict": verdict.conflict and vars(verdict.conflict)}


def _choices(verdict: Verdict) -> str:
    return ", ".join(f"{choice} = {option}" for choice, option in (verdict.choices or {}).items())


def _say_levels(file: str, verdicts: list[Verdict]) -> None:
    say(file)
    rows = [[v.level, ANSWER[v.controllable], v.method or "", _choices(v)] for v in verdicts]
    width = 4 if any(row[3] for row in rows) else 3
    say_table([row[:width] for row in (["level", "controllable", "decided by", "options"], *rows)], "  ")


def _say_verdict(file: str, file_format: str | None, plan: Plan, verdict: Verdict) -> None:
    say(f"{file}: {verdict.headline}", COLOUR[verdict.controllable])
    if verdict.choices:
        say(f"Options: {_choices(verdict)}")
    if verdict.timetable:
        say_table(
            [[f"time ({plan.unit})", "event"], *([number(t), e] for e, t in verdict.timetable.items())], "  "
        )
    if verdict.advice:
        say(verdict.advice)
    if verdict.conflict:
        say(verdict.conflict.explanation)
        flags = REPAIR_LEVEL[verdict.level] + (f" --format {shlex.quote(file_format)}" if file_format else "")
        flags += "" if any(link.relax for link in plan.all_links) else " --relax-all"
        say(f"For the cheapest repair: stpu optimize {shlex.quote(file)} --objective relax{flags}")
