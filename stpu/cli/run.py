"""`stpu run`: follow a strategy live."""

from __future__ import annotations

import gc
import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from stpu.cli import live, options
from stpu.cli.console import ExitStatus, fail, say, say_json, stop_printing
from stpu.cli.options import Durations, Level, flag
from stpu.cli.outputs import check_outputs

if TYPE_CHECKING:
    from dispatcher.executive.executive import Executive
    from dispatcher.protocol.traces import Trace
    from strategies.compiling.strategy import Strategy

EXAMPLE = """\
stpu run plan.yaml --speed 60 --watch --trace run.json
stpu run plan.yaml --seed 7 --run-number 4211 --report run.html
stpu run plan.stpu --broker mqtt://localhost --run-id rover1 --journal rover1.journal"""


class OnViolation(StrEnum):
    replan = "replan"
    continue_ = "continue"
    abort = "abort"


def command(
    context: typer.Context,
    file: options.PlanOrStrategyFile,
    speed: Annotated[float | None, flag("--speed", "X", "60 runs a minute a second. [default: 1]")] = None,
    instant: Annotated[bool, flag("--instant", None, "Take no time, on a clock that is never late.")] = False,
    on_violation: Annotated[
        OnViolation | None,
        flag("--on-violation", None, "When a duration leaves its bounds. [default: replan]"),
    ] = None,
    tolerance: Annotated[
        float | None, flag("--tolerance", "SECONDS", "A smaller lapse does not count. [default: 0.05]")
    ] = None,
    patience: Annotated[
        float | None,
        flag(
            "--patience",
            "SECONDS",
            "Fail when an event or the broker is overdue by this much. "
            "[default: as long as the longest contingent link, at least 60]",
        ),
    ] = None,
    trace: Annotated[Path | None, flag("--trace", "OUT.json", "Write what happened when.")] = None,
    report: Annotated[Path | None, flag("--report", "OUT.html", "Write a page that draws the run.")] = None,
    journal: Annotated[
        Path | None, flag("--journal", "FILE", "Record the run, so that the same command resumes it.")
    ] = None,
    sync: Annotated[
        bool | None, flag("--sync", None, "Wait for the journal to be on disk before sending.")
    ] = None,
    replay: Annotated[
        bool, flag("--replay", None, "Only show the run in the journal; send nothing.")
    ] = False,
    watch: Annotated[bool, flag("--watch", None, "Serve a live page, and print its address.")] = False,
    host: live.Host = "127.0.0.1",
    port: live.Port = 0,
    broker: live.Broker = None,
    run_id: live.RunId = None,
    wait_for_start: Annotated[
        bool | None, flag("--wait-for-start", None, "Begin at a message on `control`.")
    ] = None,
    confirm: Annotated[
        bool | None, flag("--confirm", None, "Repeat each command until the plant confirms it.")
    ] = None,
    config: live.Config = None,
    username: live.Username = None,
    password_file: live.PasswordFile = None,
    ca: live.Ca = None,
    cert: live.Cert = None,
    key: live.Key = None,
    insecure: live.Insecure = None,
    keepalive: live.Keepalive = None,
    seed: options.SeedOption = 0,
    run_number: live.RunNumber = None,
    durations: options.DurationsOption = Durations.model,
    duration: live.DurationOption = None,
    outcome: live.Outcome = None,
    level: options.LevelOption = Level.dynamic,
    reaction: options.ReactionOption = 0.0,
    best_effort: options.BestEffortFlag = False,
    budget: options.BudgetOption = 60.0,
    file_format: options.FormatOption = None,
    as_json: options.JsonFlag = False,
    log_level: live.LogLevelOption = None,
    log_json: live.LogJson = False,
) -> None:
    """Follow a strategy live: over MQTT, or against a simulated plant in this process."""
    from dispatcher import summary
    from dispatcher.executive.executive import Executive
    from dispatcher.timing.clock import run_on
    from dispatcher.transports.configuration import gather
    from simulator.plant.choosing import Rehearsal, Setup
    from stpu.cli.inputs import load_strategy

    rehearsal = Rehearsal(instant, seed, run_number, durations.value, duration or [], outcome or [])
    setup = Setup(gather(context.params, config), rehearsal)
    if watch and (instant or replay or run_number is not None):
        fail("--watch needs a run in real time. Leave out --instant, --run-number and --replay.")
    check_outputs({"--trace": trace, "--report": report}, [file, setup.settings.journal])
    strategy = load_strategy(
        file, file_format, level=level.value, budget=budget, reaction=reaction, best_effort=best_effort
    )
    if not strategy.guaranteed:
        say("Best effort: this strategy is not guaranteed to keep the plan.", "yellow", error=as_json)
    if replay:
        _finish(strategy, _replay(strategy, setup.settings.journal, as_json), trace, report, as_json)
    unprepared = not (setup.simulated or summary.has_latency(strategy))
    if warning := summary.NO_LATENCY if unprepared else setup.warning:
        say(f"warning: {warning}", "yellow", error=True)
    with live.reaching_broker(), live.timeline(strategy.plan.unit, log_level, log_json) as show:
        transport, on_entry = setup.transport(strategy.plan), None if as_json else show
        executive = Executive(
            strategy, transport, clock=setup.clock, on_entry=on_entry, **dict(setup.settings)
        )
        gc.freeze()  # Otherwise each full collection goes through all that is loaded, and holds up the loop.
        result = run_on(setup.clock, _until_signal(executive, (host, port) if watch else None, as_json))
    closing = " The plant was simulated." if setup.simulated else ""
    closing += (
        f"\n{summary.latency_advice(result, setup.settings.speed)}"
        if unprepared and result["actions"]
        else ""
    )
    _finish(strategy, result, trace, report, as_json, closing)


async def _until_signal(executive: Executive, page: tuple[str, int] | None, as_json: bool) -> Trace:
    with live.on_signals(lambda name: executive.abort(f"Aborted by {name}.")):
        if page is None:
            return await executive.run()
        from dispatcher.watch.local import watching

        async with watching(executive, *page) as address:
            say(f"Watch the run at {address}", error=as_json)
            return await executive.run()


def _replay(strategy: Strategy, journal: Path | None, quiet: bool) -> Trace:
    from dispatcher.executive.timeline import entries_of
    from dispatcher.journal.resuming import replay

    if journal is None:
        fail("--replay needs the journal of a run. Add --journal FILE.")
    result = replay(strategy, journal)
    with live.timeline(strategy.plan.unit, None, False) as show:
        for entry in () if quiet else entries_of(result):
            show(entry)
    return result


def _finish(
    strategy: Strategy,
    result: Trace,
    trace: Path | None,
    report: Path | None,
    as_json: bool,
    closing: str = "",
) -> NoReturn:
    from dispatcher.summary import lateness_of
    from strategies.basics.files import write_atomically

    if trace:
        write_atomically(trace, json.dumps(result, allow_nan=False) + "\n")
    if report:
        from simulator.report import write_run_report

        write_run_report(strategy, result, report)
    try:
        if as_json:
            say_json(result)
        else:
            say(
                lateness_of(result)
                + ("" if strategy.guaranteed else " Best effort, not guaranteed.")
                + closing
            )
    except BrokenPipeError:  # The exit status is the run's, whoever reads the output.
        stop_printing()
    sys.exit(ExitStatus.YES if result["success"] else ExitStatus.NO)
