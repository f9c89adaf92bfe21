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

EXAMPLE = "stpu convert links.xlsx -o plan.yaml\nstpu convert plan.yaml --to graphml"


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

    plan = load_plan(file, format)
    if uncertain is not None:
        plan = stpu.widen(plan, uncertain)
    if output == "-":
        if (to or "").lower() == "xlsx" and sys.stdout.isatty():
            fail("a workbook cannot be shown in a terminal. Name a file with -o.")
        sys.stdout.buffer.write(render(plan, "standard output", to or "yaml"))
        return
    if file != "-" and os.path.isfile(output) and os.path.samefile(file, output):
        fail(f"{output}: this is the input, whose comments and layout would be lost. Give -o another name.")
    save(plan, output, format=to)
    counts = {"task": len(plan.tasks)} if plan.tasks else {"event": len(plan.event_names())}
    counts |= {"link": len(plan.links), "resource": len(plan.resources)}
    say(f"Wrote {output}: {', '.join(counted(count, noun) for noun, count in counts.items() if count)}.")
