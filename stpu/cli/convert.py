"""`stpu convert`."""

from __future__ import annotations

import os
import sys
from typing import Annotated

import typer

import stpu
from stpu.cli.console import fail, say
from stpu.cli.options import FormatOption, PlanFile, flag
from strategies.basics.text import counted

EXAMPLE = (
    "stpu convert tasks.xlsx -o plan.yaml\n"
    "stpu convert plan.yaml --to graphml\n"
    "stpu convert plan.txt --domain domain.pddl --problem problem.pddl --uncertain 20%"
)


def command(
    file: PlanFile,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="Where to write; - for standard output.")
    ] = "-",
    to: Annotated[
        str | None,
        typer.Option(
            "--to",
            metavar="NAME",
            help="yaml, json, csv, tsv, xlsx, graphml or plain. By default the suffix's, or else yaml.",
        ),
    ] = None,
    domain: Annotated[
        str | None, flag("--domain", "FILE", "The PDDL domain, if the plan is a planner's output.")
    ] = None,
    problem: Annotated[str | None, flag("--problem", "FILE", "The PDDL problem that it solves.")] = None,
    uncertain: Annotated[
        str | None,
        flag(
            "--uncertain",
            "SHARE|FILE",
            "Let each certain duration be shorter or longer by a share, such as 20%. "
            "A file gives a share, bounds or a distribution for each action or task.",
        ),
    ] = None,
    format: FormatOption = None,  # noqa: A002
) -> None:
    """Write a plan in another format, and say what that loses."""
    from stpu.cli.inputs import load_plan
    from strategies.formats.saving import render, save

    if domain is None and problem is None:
        plan = load_plan(file, format)
    elif domain is None or problem is None:
        fail("a planner's output needs both --domain and --problem. Add the other.")
    elif format is not None:
        fail("with --domain and --problem the plan is a planner's output. Leave out --format.")
    else:
        from strategies.formats.planners.conversion import load_planned

        plan = load_planned(file, domain, problem)
    if uncertain is not None:
        plan = stpu.widen(plan, uncertain)
    if output == "-":
        if (to or "").lower() == "xlsx" and sys.stdout.isatty():
            fail("a workbook cannot be shown in a terminal. Name a file with -o.")
        sys.stdout.buffer.write(render(plan, "standard output", to or "yaml"))
        return
    inputs = [name for name in (file, domain, problem, uncertain) if name and os.path.isfile(name)]
    if os.path.isfile(output) and any(os.path.samefile(name, output) for name in inputs):
        fail(f"{output}: this is an input, whose comments and layout would be lost. Give -o another name.")
    save(plan, output, format=to)
    counts = {"task": len(plan.tasks)} if plan.tasks else {"event": len(plan.event_names())}
    counts |= {"link": len(plan.links), "resource": len(plan.resources)}
    say(f"Wrote {output}: {', '.join(counted(count, noun) for noun, count in counts.items() if count)}.")
