"""`stpu plant`: the simulated world, behind a broker."""

from __future__ import annotations

import sys
from typing import Annotated, Any

import typer

from stpu.cli import live, options
from stpu.cli.console import ExitStatus
from stpu.cli.options import Durations, flag

EXAMPLE = """\
stpu plant plan.yaml --broker mqtt://localhost --run-id rover1
stpu plant plan.yaml --broker mqtt://localhost --delay 0.02 --loss 0.1 --repeats 0.2 --overrun 0.1"""


def _seconds(name: str, text: str) -> Any:
    return flag(name, "SECONDS", text, min=0, callback=options.finite)


def _chance(name: str, text: str) -> Any:
    return flag(name, "P", text, min=0, max=1, callback=options.finite)


def command(
    context: typer.Context,
    file: live.Followed,
    broker: live.Broker = None,
    run_id: live.RunId = None,
    start: Annotated[bool, flag("--start", None, "Start an executive that waits for it.")] = False,
    delay: Annotated[float, _seconds("--delay", "Hold back each observation for this long.")] = 0.0,
    jitter: Annotated[
        float, _seconds("--jitter", "And for up to this much more, which reorders them.")
    ] = 0.0,
    loss: Annotated[float, _chance("--loss", "The chance that a command or a report is lost.")] = 0.0,
    repeats: Annotated[float, _chance("--repeats", "The chance that one comes twice.")] = 0.0,
    overrun: Annotated[float, _chance("--overrun", "The chance that a duration passes its max.")] = 0.0,
    duration: live.DurationOption = None,
    outcome: live.Outcome = None,
    seed: options.SeedOption = 0,
    run_number: live.RunNumber = None,
    durations: options.DurationsOption = Durations.model,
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
    """Play the world for one run of `stpu run --broker`, at that run's speed.

    It draws delays within the plan's latency. --delay and --jitter replace those of the news.
    """
    from dispatcher.timing.clock import Clock, run_on
    from simulator.plant.faults import Radio, SeededWorld
    from simulator.plant.serving import serve
    from stpu.cli.inputs import load_plan

    settings, plan = live.required_broker(context), load_plan(file, file_format)
    world = SeededWorld(
        seed, run_number or 0, durations.value, overrun, duration or (), outcome or (), not (delay or jitter)
    ).checked(plan)
    radio = Radio(delay, jitter, loss, repeats)
    with live.reaching_broker(), live.timeline(plan.unit, log_level, log_json) as show:
        state = run_on(
            Clock(), serve(plan, world, settings, radio=radio, seed=seed, start=start, on_entry=show)
        )
    sys.exit(ExitStatus.YES if state == "succeeded" else ExitStatus.NO)
