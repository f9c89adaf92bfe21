"""`stpu schema`."""

from __future__ import annotations

import json
from typing import Annotated

import typer

from stpu.cli.console import fail
from strategies.basics.text import listed, quoted

EXAMPLE = "stpu schema > plan.schema.json\nstpu schema command"


def command(
    name: Annotated[
        str,
        typer.Argument(metavar="[NAME]", help="plan, or an MQTT topic's name such as command or observe."),
    ] = "plan",
) -> None:
    """Print the JSON Schema of a plan, for editors, or of an MQTT message."""
    from dispatcher.protocol.messages import schemas
    from strategies.formats.own.schema import plan_schema

    known = {"plan": plan_schema(), **schemas()}
    if name not in known:
        fail(f"there is no schema {quoted(name)}. Ask for {listed(known, 'or')}.")
    print(json.dumps(known[name], indent=2, allow_nan=False))
