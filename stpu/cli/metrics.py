"""`stpu metrics`: the slack and robustness of plans, side by side."""

from __future__ import annotations

import dataclasses
import math
from typing import Annotated

import typer

import stpu
from stpu.cli.console import progress, say, say_json, say_table
from stpu.cli.inputs import load_plan
from stpu.cli.options import BudgetOption, FormatOption, JsonFlag, finite

EXAMPLE = "stpu metrics plan.yaml\nstpu metrics old.yaml new.yaml --horizon 120"
MEANINGS = {
    "flexibility": "share of pairs of events that may come in either order",
    "fluidity": "mean play between two events, in % of the horizon",
    "disruptability": "mean slack of an event, per event that it would push",
    "improved_fluidity": "total slack that events can use independently",
    "strong_fluidity": "the same for the agent's events, in every outcome",
    "max_delay": "every duration may run this far over its min",
    "max_deviation": "every duration may stray this far from its middle",
    "max_latency": "every command and all news may be this late",
    "success_probability": "some strategy succeeds at least this often",
    "horizon": "slack counts up to this time",
}


def command(
    files: Annotated[
        list[str], typer.Argument(metavar="PLAN...", help="Plan files, or - for standard input.")
    ],
    horizon: Annotated[
        float | None,
        typer.Option(
            "--horizon", metavar="T", callback=finite, help="Count slack up to this time, in the plan's unit."
        ),
    ] = None,
    budget: BudgetOption = 60.0,
    file_format: FormatOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure slack and robustness, side by side.

    Higher is better for each measure. The budget counts for each plan.
    """
    plans = [load_plan(file, file_format) for file in files]
    results = []
    for file, plan in zip(files, plans, strict=True):
        with progress() as show:
            results.append(result := stpu.measure(plan, budget, horizon=horizon, progress=show))
        if as_json:
            row = {"file": file, "unit": plan.unit, **dataclasses.asdict(result)}
            row["unbounded"] = result.max_delay == math.inf
            say_json(row | {"latency_unbounded": result.max_latency == math.inf})
    if as_json:
        return
    rows = [
        [name.replace("_", " "), *(_cell(getattr(result, name)) for result in results), meaning]
        for name, meaning in MEANINGS.items()
    ]
    say_table([["", *files, ""], *rows, ["unit", *(plan.unit for plan in plans), ""]])
    for file, result in zip(files, results, strict=True):
        for note in result.notes:
            say(f"{file}: {note}")


def _cell(value: float | None) -> str:
    if value is None or value == math.inf:
        return "-" if value is None else "unlimited"
    return f"{value:.0f}" if value >= 1e6 else f"{value:.6g}"
