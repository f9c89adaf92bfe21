"""Flags that mean the same in every command that has them."""

from __future__ import annotations

import math
from enum import StrEnum
from typing import Annotated, Any

import typer


class Level(StrEnum):
    """The levels that have a strategy."""

    dynamic = "dynamic"
    fixed = "fixed"
    strong = "strong"


class Durations(StrEnum):
    """Where simulated durations come from."""

    model = "model"
    bounds = "bounds"


def flag(name: str, metavar: str | None, text: str, **settings: Any) -> Any:
    """An option whose help gives its default in its own words."""
    return typer.Option(name, metavar=metavar, help=text, show_default=False, **settings)


def finite(value: float | None) -> float | None:
    """Refuse an option that is infinite or not a number."""
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("give a finite number")
    return value


def a_number(value: float) -> float:
    """Refuse an option that is not a number. It may be infinite."""
    if math.isnan(value):
        raise typer.BadParameter("give a number")
    return value


PlanFile = Annotated[str, typer.Argument(metavar="PLAN", help="A plan file, or - for standard input.")]
PlanOrStrategyFile = Annotated[
    str, typer.Argument(metavar="FILE", help="A strategy, or a plan to compile; - for standard input.")
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON for programs.")]
FormatOption = Annotated[
    str | None,
    typer.Option("--format", metavar="NAME", help="The input's format, if it is not to be detected."),
]
BudgetOption = Annotated[
    float,
    typer.Option(
        "--budget", metavar="SECONDS", min=0, callback=a_number, help="Stop searching after this long."
    ),
]
LevelOption = Annotated[Level, typer.Option("--level", help="What may be decided during the run.")]
ReactionOption = Annotated[
    float,
    typer.Option(
        "--reaction",
        metavar="T",
        min=0,
        callback=finite,
        help="Stay safe when observations arrive up to T late, in the plan's unit.",
    ),
]
BestEffortFlag = Annotated[
    bool, typer.Option("--best-effort", help="Accept a strategy without a guarantee if the plan has none.")
]
DurationsOption = Annotated[
    Durations, typer.Option(help="Draw from each link's distribution, or often right on its bounds.")
]
SeedOption = Annotated[int, typer.Option("--seed", min=0, help="The same seed draws the same durations.")]
