"""`stpu vda5050`: the plant that drives vehicles."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

from stpu.cli import live, options
from stpu.cli.console import ExitStatus, fail, say
from stpu.cli.options import flag

EXAMPLE = "stpu vda5050 plan.yaml --broker mqtt://localhost --run-id shift1 --start"


def command(
    context: typer.Context,
    file: live.Followed,
    broker: live.Broker = None,
    run_id: live.RunId = None,
    start: Annotated[
        bool, flag("--start", None, "Start an executive that waits, once every vehicle is heard.")
    ] = False,
    interface: Annotated[
        str, flag("--interface", "NAME", "The first level of the vehicles' topics. [default: uagv]")
    ] = "uagv",
    config: live.Config = None,
    username: live.Username = None,
    password_file: live.PasswordFile = None,
    ca: live.Ca = None,
    cert: live.Cert = None,
    key: live.Key = None,
    insecure: live.Insecure = None,
    keepalive: live.Keepalive = None,
    file_format: options.FormatOption = None,
    log_level: live.LogLevelOption = None,
    log_json: live.LogJson = False,
) -> None:
    """Drive VDA 5050 vehicles for one run of `stpu run --broker`: each task becomes an order."""
    from dispatcher.timing.clock import Clock, run_on
    from dispatcher.transports.vda5050.bridge import Bridge
    from dispatcher.transports.vda5050.routes import doubts, errands_of
    from stpu.cli.inputs import load_plan

    settings, plan = live.required_broker(context), load_plan(file, file_format)
    if not interface.isprintable() or not interface or set(interface) & set("+#"):
        fail("--interface is the start of a topic. Give a name such as uagv, without `+` or `#`.")
    if not (errands := errands_of(plan, file)):
        fail(f"{file}: no task has a route. Give each vehicle's task a `payload` with the key `vda5050`.")
    for doubt in doubts(plan, errands):
        say(f"warning: {doubt}", "yellow", error=True)
    with live.reaching_broker(), live.timeline(plan.unit, log_level, log_json) as show:
        state = run_on(Clock(), Bridge(plan, settings, interface, start, show).serve())
    sys.exit(ExitStatus.YES if state == "succeeded" else ExitStatus.NO)
