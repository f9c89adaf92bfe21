"""`stpu simulate`: follow a strategy through many sampled runs."""

from __future__ import annotations

import shlex
import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stpu.cli import options
from stpu.cli.console import ExitStatus, fail, progress, say, say_json, say_table
from stpu.cli.options import Durations, Level, a_number, flag
from stpu.cli.outputs import check_outputs
from strategies.basics.text import counted, number

if TYPE_CHECKING:
    from simulator.campaign import CampaignRow
    from simulator.results.results import Results

EXAMPLE = """\
stpu simulate plan.yaml --runs 1000000 --report report.html
stpu simulate plan.yaml --stretch spread --compare
stpu simulate plans/*.yaml --jobs 0 --table results.csv --min-success 0.99"""
ROWS = 5


class Aspect(StrEnum):
    spread = "spread"
    mean = "mean"


def _share(value: float | None) -> float | None:
    if value is not None and not 0 <= value <= 1:
        raise typer.BadParameter("give a share from 0 to 1, such as 0.99 for 99%")
    return value


def _width(value: float | None) -> float | None:
    if value is not None and not 0 < a_number(value) <= 1:
        raise typer.BadParameter("give a width above 0 and at most 1, such as 0.001")
    return value


def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Plans or strategies. Several make a campaign.")
    ],
    runs: Annotated[
        int | None, flag("--runs", "N", "How many runs; 10,000 unless --until-error.", min=1, max=10**15)
    ] = None,
    seed: options.SeedOption = 0,
    durations: options.DurationsOption = Durations.model,
    measured: Annotated[
        list[str] | None, flag("--measured", "FILE", "Draw from the durations in this CSV or trace file.")
    ] = None,
    until_error: Annotated[
        float | None,
        flag("--until-error", "E", "Stop once the success rate's interval is this narrow.", callback=_width),
    ] = None,
    min_success: Annotated[
        float | None, flag("--min-success", "RATE", "Exit with 1 below this success rate.", callback=_share)
    ] = None,
    stretch: Annotated[
        Aspect | None, typer.Option(help="Sweep the durations' spread or mean, to the breaking point.")
    ] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Run the strategies of all levels on the same draws.")
    ] = False,
    events: Annotated[bool, typer.Option("--events", help="Also print when each event happens.")] = False,
    report: Annotated[str | None, flag("--report", "OUT.html", "Write a page with charts.")] = None,
    traces: Annotated[str | None, flag("--traces", "OUT.jsonl", "Write every run, one a line.")] = None,
    table: Annotated[
        str | None, flag("--table", "OUT", "Write a row for each file, as CSV or .json.")
    ] = None,
    save_plan: Annotated[
        str | None, flag("--save-plan", "OUT", "Write the plan with its measured durations.")
    ] = None,
    jobs: Annotated[
        int | None, flag("--jobs", "N", "Work in N processes; 0 for one on each core.", min=0, max=1024)
    ] = None,
    cluster: Annotated[
        str | None, flag("--cluster", "ADDRESS", "Work on this Dask scheduler, or on a `local` cluster.")
    ] = None,
    level: options.LevelOption = Level.dynamic,
    reaction: options.ReactionOption = 0.0,
    budget: options.BudgetOption = 60.0,
    file_format: options.FormatOption = None,
    as_json: options.JsonFlag = False,
) -> None:
    """Estimate how often a plan works, and find what breaks first.

    A plan that is not controllable runs on its best-effort strategy. Exits with 0 unless the
    success rate is below --min-success.
    """
    settings: dict[str, Any] = {
        "runs": runs,
        "seed": seed,
        "durations": durations.value,
        "until_error": until_error,
        "min_success": min_success,
        "stretch": stretch and stretch.value,
        "compare": compare,
        "level": level.value,
        "reaction": reaction,
        "budget": budget,
    }
    where: dict[str, Any] = {"jobs": int(cluster is None) if jobs is None else jobs, "cluster": cluster}
    outputs = {"--report": report, "--traces": traces, "--save-plan": save_plan}
    check_outputs(outputs | {"--table": table}, [*files, *(measured or [])])
    if len(files) > 1 or table:
        for name, given in (outputs | {"--measured": measured, "--events": events}).items():
            if given:
                fail(f"{name} is for one file, not for a campaign. Give a single file, and no --table.")
        sys.exit(_campaign(files, file_format, settings, where, table, as_json))

    from simulator.earnings import reward_hint
    from simulator.simulate import Interrupted, simulate
    from stpu.cli.inputs import load_either

    loaded = load_either(files[0], file_format)
    try:
        with progress() as show:
            results = simulate(loaded, measured=measured or (), progress=show, **settings, **where)
    except Interrupted as stop:
        say("interrupted: these are the results so far, and no file is written", "yellow", error=True)
        _print(stop.results, files[0], as_json, events, interrupted=True)
        raise
    _print(results, files[0], as_json, events, interrupted=False)
    if hint := reward_hint(results.strategy):
        say(hint, "yellow", error=True)
    if results.failing_runs and not as_json:
        source = [files[0], *(["--format", file_format] if file_format else [])]
        _print_replay(results, ([save_plan] if save_plan else []) if measured else source)
    _write(results, report, traces, save_plan)
    if min_success is not None and results.success_rate < min_success:
        say(f"the success rate is below --min-success {min_success:g}", "red", error=True)
        sys.exit(ExitStatus.NO)


def _print(results: Results, file: str, as_json: bool, events: bool, *, interrupted: bool) -> None:
    from simulator.results import wording

    if as_json:
        say_json({"file": file, **results.to_mapping(), "interrupted": interrupted})
        return
    say(wording.verdict(results), "green" if results.successes == results.runs else "yellow")
    say("\n".join(wording.remarks(results)))
    for table in wording.summary_tables(results, ROWS, events=events):
        say(f"\n{table.title}")
        say_table(table.rows, "  ")
    if results.stress:
        say(wording.breaking(results.stress))


def _print_replay(results: Results, source: list[str]) -> None:
    if not source:
        say("\nTo watch a failure with `stpu run`, keep the measured durations with --save-plan.")
        return
    strategy = results.strategy
    flags = [f"--seed {results.seed} --run-number {results.failing_runs[0]}"]
    flags += [f"--durations {results.durations}"] if results.durations != "model" else []
    flags += [f"--level {strategy.level}"] if strategy.level != "dynamic" else []
    flags += [f"--reaction {number(strategy.reaction)}"] if strategy.reaction else []
    flags += [] if strategy.guaranteed else ["--best-effort"]
    say(f"\nWatch the first failure: stpu run {shlex.join(source)} {' '.join(flags)}")


def _write(results: Results, report: str | None, traces: str | None, plan: str | None) -> None:
    if plan:
        from strategies.formats.saving import save

        save(results.plan, plan)
    if traces:
        from simulator.montecarlo.traces import write_traces

        with progress() as show:
            write_traces(results.traces(), traces, show)
    if report:
        from simulator.report import write_report

        write_report(results, report)
    for name in filter(None, (plan, traces, report)):
        say(f"wrote {name}", error=True)


def _campaign(
    files: list[str],
    file_format: str | None,
    settings: dict[str, Any],
    where: dict[str, Any],
    table: str | None,
    as_json: bool,
) -> ExitStatus:
    from simulator.campaign import run_campaign, write_table
    from simulator.parallel.opening import open_workers
    from simulator.results.wording import campaign_table

    rows: list[CampaignRow] = []
    try:
        with progress() as show, open_workers(**where, progress=show) as workers:
            for row in run_campaign(files, file_format, settings, workers):
                rows.append(row)
                show(f"{len(rows):,} of {counted(len(files), 'file')}")
                if as_json:
                    say_json(row)
    finally:  # The rows so far are worth having after Ctrl-C too.
        if rows and not as_json:
            say_table(campaign_table(rows).rows)
            for row in rows:
                for warning in row.get("warnings", ()):
                    say(f"warning: {warning}", "yellow", error=True)
                if row["status"] == "error":
                    say(f"error: {row['error']}", "red", error=True)
        if rows and table:
            write_table(rows, table)
            say(f"wrote {counted(len(rows), 'row')} to {table}", error=True)
    statuses = {row["status"] for row in rows}
    if "error" in statuses:
        return ExitStatus.BAD_INPUT
    if any(row.get("success_rate", 1) < (settings["min_success"] or 0) for row in rows):
        return ExitStatus.NO
    return ExitStatus.UNDECIDED if "undecided" in statuses else ExitStatus.YES
