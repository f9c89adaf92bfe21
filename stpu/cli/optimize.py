"""`stpu optimize`: repair a plan, or find its best bounds by another objective."""

from __future__ import annotations

import warnings
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import stpu
from stpu.cli.console import ExitStatus, progress, say, say_json
from stpu.cli.inputs import load_plan
from stpu.cli.options import BudgetOption, FormatOption, JsonFlag, Level, LevelOption, PlanFile, finite
from stpu.cli.outputs import check_outputs
from strategies.formats.saving import render

EXAMPLE = """stpu optimize plan.yaml -o repaired.yaml
stpu optimize plan.yaml --objective max-delay
stpu optimize plan.yaml --objective makespan --risk 0.05"""


class MethodName(StrEnum):
    conflict = "conflict"
    mip = "mip"
    nlp = "nlp"


def command(
    file: PlanFile,
    objective: Annotated[
        str,
        typer.Option(
            "--objective",
            metavar="NAME",
            help="relax, utility, makespan, max-delay, max-deviation, max-latency, max-probability or "
            "min-flexibility.",
        ),
    ] = "relax",
    level: LevelOption = Level.dynamic,
    method: Annotated[
        MethodName | None,
        typer.Option(
            "--method",
            help="Left out, the quickest exact way. nlp is only a baseline for comparison, "
            "and seldom finds the optimum.",
        ),
    ] = None,
    risk: Annotated[
        float | None,
        typer.Option(
            "--risk", metavar="P", callback=finite, help="For makespan: the chance of leaving the bounds."
        ),
    ] = None,
    relax_all: Annotated[
        bool, typer.Option("--relax-all", help="Let every firm requirement give way, at 1 a unit.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="PLAN", help="Write the changed plan here.")
    ] = None,
    budget: BudgetOption = 60.0,
    file_format: FormatOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the cheapest repair, or a plan's margin.

    Exit status: 0 if a checked plan was found, 1 if none exists, 3 if the budget ended first.
    """
    plan = load_plan(file, file_format)
    check_outputs({"-o": output}, [file])
    if output:
        with warnings.catch_warnings(action="ignore"):
            render(plan, str(output))  # This refuses a bad suffix before the search, and not after it.
    with progress() as show:
        best = stpu.optimize(
            plan,
            objective,
            level.value,
            budget,
            method=method and method.value,
            risk=risk,
            relax_all=relax_all,
            progress=show,
        )
    if as_json:
        say_json({"file": file} | best.to_mapping())
    else:
        say(str(best))
    if best.plan is None:
        raise typer.Exit(ExitStatus.UNDECIDED if best.stopped else ExitStatus.NO)
    if output:
        stpu.save(best.plan, output)
        say(f"wrote {output}", error=True)
