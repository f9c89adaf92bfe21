"""`stpu init`."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer

from stpu.cli.console import say

EXAMPLE = "stpu init plan.yaml\nstpu init plan.xlsx"


def command(
    file: Annotated[
        str, typer.Argument(metavar="[FILE]", help="Where to write it; - for standard output.")
    ] = "plan.yaml",
) -> None:
    """Write a commented plan to start from."""
    from strategies.formats.starter import starter_text, write_starter

    if file == "-":
        say(starter_text().rstrip())
        return
    write_starter(Path(file))
    say(f"Wrote {file}. Next: stpu check {shlex.quote(file)}")
