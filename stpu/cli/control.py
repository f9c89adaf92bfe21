"""`stpu control`: an operator's word to a run behind a broker."""

from __future__ import annotations

import sys
from enum import StrEnum
from typing import Annotated

import typer

from stpu.cli import live, options
from stpu.cli.console import ExitStatus, fail, say
from stpu.cli.options import flag

EXAMPLE = """\
stpu control pause --broker mqtt://localhost --run-id rover1
stpu control amend later.yaml --broker mqtt://localhost --run-id rover1
stpu control abort --reason "a person in the aisle" --broker mqtt://localhost --run-id rover1"""


class ControlKind(StrEnum):
    start = "start"
    pause = "pause"
    resume = "resume"
    abort = "abort"
    amend = "amend"


def command(
    context: typer.Context,
    kind: Annotated[
        ControlKind, typer.Argument(metavar="start|pause|resume|abort|amend", show_default=False)
    ],
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="[FILE]",
            help="For amend: `set`, `add` and `remove`, in YAML or JSON.",
            show_default=False,
        ),
    ] = None,
    broker: live.Broker = None,
    run_id: live.RunId = None,
    reason: Annotated[str | None, flag("--reason", "TEXT", "For abort: it goes into the status.")] = None,
    timeout: Annotated[
        float,
        flag(
            "--timeout",
            "SECONDS",
            "Wait this long for the effect. [default: 30]",
            min=0,
            callback=options.finite,
        ),
    ] = 30.0,
    config: live.Config = None,
    username: live.Username = None,
    password_file: live.PasswordFile = None,
    ca: live.Ca = None,
    cert: live.Cert = None,
    key: live.Key = None,
    insecure: live.Insecure = None,
    keepalive: live.Keepalive = None,
) -> None:
    """Start, pause, resume, amend or abort a run, and wait for the effect. Exit status 1 means refused."""
    from dispatcher.protocol import messages
    from dispatcher.protocol.amendment_file import read_amendment
    from dispatcher.timing.clock import Clock, run_on
    from dispatcher.transports.mqtt.control import OperatorControl, send_control

    if (file is None) == (kind == "amend"):
        fail(
            "amend needs a FILE with the change." if file is None else f"{kind} takes no FILE. Leave it out."
        )
    if reason is not None and kind != "abort":
        fail("only abort has a --reason. Leave it out.")
    settings = live.required_broker(context)
    request: OperatorControl
    if file is not None:
        request = read_amendment(file)
    elif kind == "abort":
        request = messages.Abort(kind="abort", reason=reason)
    else:
        request = messages.Signal.model_validate({"kind": kind.value})
    with live.reaching_broker():
        answer = run_on(Clock(), send_control(settings, request, timeout))
    say(answer.message, "green" if answer.taken else "red")
    sys.exit(ExitStatus.YES if answer.taken else ExitStatus.NO)
