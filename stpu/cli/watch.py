"""`stpu watch`: the live page of a run behind a broker."""

from __future__ import annotations

import typer

from stpu.cli import live, options
from stpu.cli.console import say

EXAMPLE = "stpu watch plan.yaml --broker mqtt://localhost --run-id rover1 --port 8080"


def command(
    context: typer.Context,
    file: live.Followed,
    broker: live.Broker = None,
    run_id: live.RunId = None,
    host: live.Host = "127.0.0.1",
    port: live.Port = 0,
    config: live.Config = None,
    username: live.Username = None,
    password_file: live.PasswordFile = None,
    ca: live.Ca = None,
    cert: live.Cert = None,
    key: live.Key = None,
    insecure: live.Insecure = None,
    keepalive: live.Keepalive = None,
    file_format: options.FormatOption = None,
) -> None:
    """Serve a live page of a run, with buttons to pause, resume and abort it, until Ctrl-C."""
    import asyncio

    from dispatcher.timing.clock import Clock, run_on
    from dispatcher.watch.remote import watching_broker
    from stpu.cli.inputs import load_plan

    settings, plan = live.required_broker(context), load_plan(file, file_format)

    async def until_signal() -> None:
        stop = asyncio.Event()
        with live.on_signals(lambda _: stop.set()):
            async with watching_broker(plan, settings, host, port) as address:
                say(f"Watch the run at {address}")
                await stop.wait()

    with live.reaching_broker(), live.timeline(plan.unit, None, False):
        run_on(Clock(), until_signal())
