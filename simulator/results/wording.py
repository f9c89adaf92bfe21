"""Results in sentences and tables, the same on a terminal and in a report."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from simulator.results.results import Results
from simulator.results.schedule import loads_of
from simulator.results.stress import Stress
from simulator.results.weakest import weakest_links
from strategies.basics.text import counted, listed, number, quoted
from strategies.plan.wording import link_title

SHOWN_QUANTILES = {"min": "least", "p05": "5%", "p50": "median", "p95": "95%", "p99": "99%", "max": "most"}
SHOWN_FAILURES = 5


class Table(NamedTuple):
    """Cells of text under a title. The first row is the header."""

    title: str
    rows: list[list[str]]


def _digits(share: float) -> int:
    nearest = min(share, 1 - share)
    return max(1, 1 - math.floor(math.log10(nearest * 100) + 1e-6)) if nearest > 0 else 0


def percent(share: float, rounding: Callable[[float], int] = round, digits: int = 0) -> str:
    """A share with enough digits that it reads 0% only if it is 0, and 100% only if it is 1."""
    if share in (0, 1):
        return f"{share:.0%}"
    digits = max(digits, _digits(share))
    return f"{rounding(share * 10 ** (digits + 2)) / 10**digits:.{digits}f}%"


def percent_range(interval: tuple[float, float]) -> str:
    """An interval, rounded outwards. Both ends get enough digits to show its width."""
    low, high = interval
    digits = max(_digits(low), _digits(high), _digits(high - low) - 1)
    return f"{percent(low, math.floor, digits)} to {percent(high, math.ceil, digits)}"


def amount(value: float | None) -> str:
    """An estimate to four digits, or to the unit if it is larger."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 1000 else number(float(f"{value:.4g}"))


def verdict(results: Results) -> str:
    """How many runs succeeded, and what that says of the true rate."""
    runs, successes = results.runs, results.successes
    if successes == runs:
        outcome = f"All {runs:,} runs succeeded" if runs > 1 else "The one run succeeded"
        rate = f"at least {percent(results.interval[0], math.floor)}"
    elif successes == 0:
        outcome = f"All {runs:,} runs failed" if runs > 1 else "The one run failed"
        rate = f"at most {percent(results.interval[1], math.ceil)}"
    else:
        outcome = f"{successes:,} of {runs:,} runs succeeded ({percent(results.success_rate)})"
        rate = percent_range(results.interval)
    return f"{outcome}: with 95% confidence the success rate is {rate}."


def guarantee(guaranteed: bool, level: str) -> str:
    """What a strategy promises."""
    if guaranteed:
        return f"The strategy is guaranteed at level {level} while every duration keeps its bounds."
    return (
        f"Not guaranteed: the plan is not controllable at level {level}, so this is a best-effort strategy."
    )


def remarks(results: Results) -> list[str]:
    """The sentences that follow the verdict."""
    lines = [guarantee(results.strategy.guaranteed, results.strategy.level)]
    if results.violations:
        share = percent(results.violations / results.runs)
        lines.append(f"A duration left its bounds in {counted(results.violations, 'run')} ({share}).")
    for resource, runs in results.overloads.items():
        lines += (
            [f"The resource {quoted(resource)} was overloaded in {counted(runs, 'run')}."] if runs else []
        )
    if any(reward for choice in results.plan.choices.values() for reward in choice.options.values()):
        lines.append(f"The mean reward is {amount(results.mean_reward)}.")
    if first := [str(number) for number in results.failing_runs[:SHOWN_FAILURES]]:
        are = "run to fail is number" if len(first) == 1 else "runs to fail are numbers"
        lines.append(f"With seed {results.seed}, the first {are} {listed(first)}.")
    return lines


def breaking(stress: Stress) -> str:
    """Where the sweep found the breaking point, or why it found none."""
    target = percent(stress.target)
    if stress.curve[0].success_rate == 0:
        return "No run succeeds even before the durations are stretched."
    if stress.breaking_point is None:
        last = amount(stress.curve[-1].factor)
        return f"Success stays at or above {target} with up to {last} times the durations' {stress.aspect}."
    if stress.breaking_point == 1:
        return f"Success is below {target} before the durations are stretched."
    point = number(round(stress.breaking_point, 3 if stress.breaking_point > 1.01 else 5))
    return f"Success falls below {target} at {point} times the durations' {stress.aspect}."


def _limited(title: str, header: list[str], rows: list[list[str]], most: int) -> Table:
    cut = f", the first {most:,} of {len(rows):,}" if len(rows) > most else ""
    return Table(title + cut, [header, *rows[:most]])


def makespan_table(results: Results) -> Table:
    """The mean and the quantiles, in one row."""
    shown = {"mean": "mean"} | SHOWN_QUANTILES
    figures = [amount(results.makespan[key]) for key in shown]
    return Table(f"Makespan ({results.plan.unit})", [list(shown.values()), figures])


def event_table(results: Results, most: int) -> Table:
    """The events that some run had, by their median time."""
    happening = [(name, row) for name, row in results.events.items() if row["share"]]
    rows = [
        [name, percent(row["share"]), *(amount(row[key]) for key in SHOWN_QUANTILES)]
        for name, row in sorted(happening, key=lambda event: event[1]["p50"])
    ]
    return _limited(f"Events ({results.plan.unit})", ["event", "runs", *SHOWN_QUANTILES.values()], rows, most)


def option_table(results: Results, most: int) -> Table:
    """The options that some run took."""
    rows = [
        [choice, option, number(results.plan.choices[choice].options[option]), percent(share)]
        for choice, shares in results.options.items()
        for option, share in shares.items()
        if share
    ]
    return _limited("Options taken", ["choice", "option", "reward", "runs"], rows, most)


def outcome_table(results: Results, most: int) -> Table:
    """The outcomes that some run had."""
    rows = [
        [link, outcome, percent(row["share"] or 0), percent(rate)]
        for link, outcomes in results.outcomes.items()
        for outcome, row in outcomes.items()
        if (rate := row["success_rate"]) is not None
    ]
    return _limited("Outcomes", ["link", "outcome", "runs", "of those, succeeded"], rows, most)


def link_table(results: Results, most: int) -> Table:
    """The requirements that are nearest to breaking, each at its weaker bound."""
    rows = []
    for weak in weakest_links(results, most):
        link = results.plan.all_links[weak.link]
        limit = f"at least {number(link.min)}" if weak.side == "min" else f"at most {number(link.max)}"
        figures = [amount(weak.slack), f"{weak.broken:,}", percent(weak.stressed)]
        rows.append([link_title(results.plan, weak.link), limit, *figures])
    header = ["link", "limit", "least slack", "runs broken", "broken at twice the spread"]
    return Table(f"Weakest links ({results.plan.unit})", [header, *rows])


def resource_table(results: Results, most: int) -> Table:
    """The busiest resources."""
    rows = [
        [load.resource, f"{load.capacity:,}", f"{load.peak:,}", percent(load.busy)]
        for load in loads_of(results)
    ]
    return _limited("Resources", ["resource", "units", "most in use", "busy"], rows, most)


def failure_table(results: Results, most: int) -> Table:
    """The durations that tell failed runs from good ones, strongest first."""
    rows = [[link_title(results.plan, d.link), d.when, f"{d.strength:.2f}"] for d in results.failure_drivers]
    return _limited("Durations that drive failure", ["link", "when it is", "strength"], rows, most)


def makespan_driver_table(results: Results, most: int) -> Table:
    """The durations that move the makespan, strongest first."""
    rows = [[link_title(results.plan, d.link), f"{d.correlation:.2f}"] for d in results.makespan_drivers]
    return _limited("Durations that drive the makespan", ["link", "correlation"], rows, most)


def stress_table(stress: Stress) -> Table:
    """A row for each factor of the sweep."""
    rows = [[amount(p.factor), percent(p.success_rate), percent_range(p.interval)] for p in stress.curve]
    return Table(
        f"Stress, {stress.runs:,} runs each", [[f"{stress.aspect} times", "success", "interval"], *rows]
    )


def comparison_table(results: Results) -> Table:
    """A row for each level that was compared."""
    header = [
        "level",
        "strategy",
        "success",
        "interval",
        "mean reward",
        f"mean makespan ({results.plan.unit})",
    ]
    rows = [
        [
            level,
            "guaranteed" if other.strategy.guaranteed else "best effort",
            percent(other.success_rate),
            percent_range(other.interval),
            amount(other.mean_reward),
            amount(other.makespan["mean"]),
        ]
        if other
        else [level, "undecided", *"----"]
        for level, other in results.comparison.items()
    ]
    return Table("Levels on the same draws", [header, *rows])


def campaign_table(rows: Sequence[Mapping[str, Any]]) -> Table:
    """A row for each file of a campaign."""
    cells = [_campaign_cells(row) for row in rows]
    header = list(dict.fromkeys(title for row in cells for title in row))
    return Table("Campaign", [header, *([row.get(title, "-") for title in header] for row in cells)])


def _campaign_cells(row: Mapping[str, Any]) -> dict[str, str]:
    if row["status"] != "simulated":
        return {"file": row["file"], "strategy": row["status"]}
    cells = {
        "file": row["file"],
        "strategy": "guaranteed" if row["guaranteed"] else "best effort",
        "runs": f"{row['runs']:,}",
        "success": percent(row["success_rate"]),
        "interval": percent_range(row["interval"]),
        "median makespan": f"{amount(row['makespan']['p50'])} {row['unit']}",
    }
    if "breaking_point" in row:
        cells["breaks at"] = amount(row["breaking_point"])
    for level, rate in row.get("success_rate_by_level", {}).items():
        cells[level] = "undecided" if rate is None else percent(rate)
    return cells


def summary_tables(results: Results, most: int, *, events: bool) -> list[Table]:
    """The tables that have something to say, with at most `most` rows where a plan could give many."""
    tables = [
        makespan_table(results),
        option_table(results, 4 * most),
        outcome_table(results, 4 * most),
        resource_table(results, most),
        link_table(results, most),
        failure_table(results, most),
        makespan_driver_table(results, most),
        *([event_table(results, len(results.events))] if events else []),
        comparison_table(results),
        *([stress_table(results.stress)] if results.stress else []),
    ]
    return [table for table in tables if table.rows[1:]]
