"""What the report says, and in which order."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping

from dispatcher.protocol.messages import Amendment
from dispatcher.protocol.traces import Trace
from simulator.montecarlo.traces import gaps_in, keeps
from simulator.report import canvas, charts
from simulator.report.gantt import gantt_charts
from simulator.report.markup import Markup, card, folded, grid, note, page, table_card, tag
from simulator.results import wording
from simulator.results.results import Results, stress_of
from simulator.simulate import simulate
from strategies.basics.files import FilePath, write_atomically
from strategies.basics.text import counted, listed, quoted
from strategies.compiling.decision_points import DecisionPoint
from strategies.compiling.strategy import Strategy
from strategies.plan.model import Plan
from strategies.plan.wording import link_title, span
from strategies.showing.sentences import envelope_lines

ROWS = 8
MANY_ROWS = 2000
DECISION_POINTS = 12
OPTIONS = 20  # No more are shown of one choice.
BACKGROUND_RUNS = 5000  # So many simulated runs are drawn behind a real one.


def write_report(results: Results, path: FilePath) -> None:
    """Write one HTML page that needs no network. Without `results.stress`, the spread is swept for it."""
    trace = results.trace(next(iter(results.failing_runs), 0))  # A failure tells more than a success.
    ending = "which succeeded" if trace["success"] else "the first to fail"
    sure = results.successes == results.runs and results.strategy.guaranteed
    mood = "" if sure else "doubtful" if results.success_rate >= 0.5 else "bad"
    remarks = [tag("p", remark) for remark in wording.remarks(results)]
    with canvas.styled():
        cards = [
            card(wording.verdict(results), *remarks, kind=f"verdict {mood}"),
            _schedule(results, trace, _broken(results.plan, trace), f"run {trace['number']}", f", {ending}"),
            *_statistics(results, None),
        ]
    _write(path, results, f"seed {results.seed}, {results.durations} durations", cards)


def write_run_report(strategy: Strategy, trace: Trace, path: FilePath) -> None:
    """The same page for one real run, drawn over what simulation expects of its strategy."""
    plan = strategy.plan
    for amendment in trace.get("amendments", ()):
        plan = Amendment.model_validate(amendment).applied_to(plan)
    results = simulate(strategy if plan is strategy.plan else plan, BACKGROUND_RUNS)
    # The executive knows its tolerance, so its word on what broke counts.
    broken = trace["broken"] if "broken" in trace else _broken(plan, trace)
    state = trace.get("state", "succeeded" if trace["success"] else "failed")
    headline = f"The run {state}." if state in ("succeeded", "failed") else f"The run was {state}."
    remarks = [
        trace.get("message", ""),
        _branches("It chose", trace.get("choices", {})),
        _branches("The plant reported", trace.get("outcomes", {})),
        wording.guarantee(strategy.guaranteed, strategy.level),
        f"In simulation: {wording.verdict(results)}",
    ]
    mood = "bad" if not trace["success"] else "" if strategy.guaranteed else "doubtful"
    with canvas.styled():
        cards = [
            card(headline, *(tag("p", remark) for remark in remarks if remark), kind=f"verdict {mood}"),
            _schedule(results, trace, broken, "this run", ""),
            table_card(
                _run_table(plan, trace), "Those outside their bounds, then those nearest to max.", "wide"
            ),
            *_statistics(results, max(trace["times"].values(), default=None)),
        ]
    _write(path, results, "one real run beside simulated ones", cards)


def _write(path: FilePath, results: Results, what: str, cards: list[Markup]) -> None:
    plan = results.plan
    sizes = [counted(len(plan.tasks), "task")] if plan.tasks else []
    sizes = sizes or [counted(len(plan.event_names()), "event"), counted(len(plan.links), "link")]
    sizes += [counted(len(plan.resources), "resource")] if plan.resources else []
    sizes += [counted(len(plan.choices), "choice")] if plan.choices else []
    write_atomically(path, page(plan.name or "Simulation", f"{', '.join(sizes)}; {what}", cards))


def _broken(plan: Plan, trace: Trace) -> list[int]:
    gaps = gaps_in(plan, trace).items()
    return [i for i, gap in gaps if not plan.all_links[i].contingent and not keeps(plan.all_links[i], gap)]


def _branches(opening: str, taken: Mapping[str, str]) -> str:
    words = [f"{quoted(option)} for {quoted(name)}" for name, option in list(taken.items())[:ROWS]]
    more = [f"{len(taken) - ROWS:,} more"] if len(taken) > ROWS else []
    return f"{opening} {listed(words + more)}." if taken else ""


def _schedule(results: Results, trace: Trace, broken: Collection[int], run: str, ending: str) -> Markup:
    remark = f"When the work happens in the simulated runs, and in {run}{ending}."
    if any(link.uses for link in results.plan.all_links):
        remark += " Below it is each resource's mean load, its highest (pale), and its capacity (dotted)."
    events = wording.event_table(results, MANY_ROWS)
    charts = gantt_charts(results, trace, broken, run)
    return card(
        "Schedule", note(remark), *charts, folded(f"{events.title} as a table", grid(events)), kind="wide"
    )


def _run_table(plan: Plan, trace: Trace) -> wording.Table:
    gaps, links = gaps_in(plan, trace), plan.all_links

    def risk(i: int) -> tuple[bool, float]:
        """The share of its room that a link used. A fixed length has no room, and runs no risk."""
        least = max(links[i].min, 0) if links[i].max > 0 else links[i].min
        room = links[i].max - least
        return keeps(links[i], gaps[i]), -(gaps[i] - least) / room if 0 < room < math.inf else math.inf

    rows = [
        [
            link_title(plan, i),
            "contingent" if links[i].contingent else "requirement",
            span(links[i].min, links[i].max, plan.unit),
            wording.amount(gaps[i]),
            "yes" if keeps(links[i], gaps[i]) else "no",
        ]
        for i in sorted(gaps, key=risk)[:ROWS]
        if risk(i) < (True, 0)
    ]
    header = ["link", "kind", "bounds", f"took ({plan.unit})", "within bounds"]
    return wording.Table("Links in this run", [header, *rows])


def _statistics(results: Results, actual: float | None) -> Iterator[Markup]:
    makespan = {key: wording.amount(value) for key, value in results.makespan.items()}
    spread = (
        f"From {makespan['min']} to {makespan['max']} {results.plan.unit}, and {makespan['mean']} on average."
    )
    yield table_card(
        wording.link_table(results, ROWS),
        "Nearest to breaking first. Slack is the distance from the limit, and negative where the link broke.",
        "wide",
    )
    yield card("Makespan", note(spread), charts.makespan_chart(results, actual))
    stress = stress_of(results)
    yield card("Stress", note(wording.breaking(stress)), charts.stress_chart(stress))
    yield table_card(
        wording.resource_table(results, 2 * ROWS), "Busy is the share of the units' time that a run uses."
    )
    yield table_card(
        wording.outcome_table(results, 3 * ROWS), "How often each came about, and how those runs fared."
    )
    yield table_card(
        wording.failure_table(results, ROWS), "At strength 1, this duration alone tells which runs fail."
    )
    yield table_card(
        wording.makespan_driver_table(results, ROWS),
        "At correlation 1, this duration alone sets the makespan.",
    )
    yield table_card(wording.comparison_table(results), "What deciding during the run is worth.", "wide")
    if results.plan.choices:
        options = wording.option_table(results, 3 * ROWS)
        envelopes = folded("When each option is safe", tag("div", *_envelopes(results), kind="cards"))
        yield card(
            options.title, note("The share of runs that took each."), grid(options), envelopes, kind="wide"
        )


def _envelope_card(results: Results, point: DecisionPoint) -> Markup:
    options, shares, unit = point.options[:OPTIONS], results.options[point.choice], results.plan.unit
    remark = f"Decided at {listed(map(quoted, point.events), 'or')}. " if point.events else ""
    remark += "Where each option is safe, best reward first, with its share of the runs."
    rows = [
        [quoted(each.option), wording.percent(shares[each.option]), ", ".join(envelope_lines(each, unit))]
        for each in options
    ]
    words = grid(wording.Table("", [["option", "runs", "is safe"], *rows]))
    chart = charts.envelope_chart(options, shares, unit)
    parts = [chart, folded("Every condition, in words", words)] if chart else [words]
    return card(f"Envelopes of {quoted(point.choice)}", note(remark), *parts)


def _envelopes(results: Results) -> Iterator[Markup]:
    points = results.strategy.envelopes()
    for point in points[:DECISION_POINTS]:
        yield _envelope_card(results, point)
    if hidden := len(points[DECISION_POINTS:]):
        yield card("More envelopes", note(f"`stpu show` lists {counted(hidden, 'more decision point')}."))
