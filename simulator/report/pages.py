"""What the report says, and in which order."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from simulator.montecarlo.traces import Trace, gaps_in, keeps
from simulator.report import canvas, charts
from simulator.report.markup import Markup, card, folded, grid, note, page, table_card, tag
from simulator.report.timeline import timeline
from simulator.results import wording
from simulator.results.results import Results, stress_of
from simulator.simulate import simulate
from strategies.basics.files import FilePath, write_atomically
from strategies.basics.text import counted, listed, number, quoted
from strategies.compiling.rules import DecisionPoint
from strategies.compiling.strategy import Strategy
from strategies.plan.model import Plan
from strategies.plan.wording import link_title
from strategies.showing.sentences import envelope_lines

ROWS = 8
MANY_ROWS = 2000
DECISION_POINTS = 12
OPTIONS = 20  # of one decision point
BACKGROUND_RUNS = 5000  # behind a real run


def write_report(results: Results, path: FilePath) -> None:
    """Write one HTML page that needs no network. Without `results.stress`, the spread is swept for it."""
    trace = results.trace(next(iter(results.failing_runs), 0))  # a failure tells more than a success
    outcome = "which succeeded" if trace["success"] else "the first to fail"
    sure = results.successes == results.runs and results.strategy.guaranteed
    mood = "" if sure else "doubtful" if results.success_rate >= 0.5 else "bad"
    remarks = [tag("p", remark) for remark in wording.remarks(results)]
    with canvas.styled():
        cards = [
            card(wording.verdict(results), *remarks, kind=f"verdict {mood}"),
            _timeline(results, trace, _broken(results.plan, trace), f"run {trace['number']}", f", {outcome}"),
            *_statistics(results, None),
        ]
    _write(path, results, f"seed {results.seed}, {results.durations} durations", cards)


def write_run_report(strategy: Strategy, trace: Trace, path: FilePath) -> None:
    """The same page for one real run, drawn over what simulation expects of its strategy."""
    results, plan = simulate(strategy, BACKGROUND_RUNS), strategy.plan
    # The executive knows its tolerance, so its word on what broke counts.
    broken = trace["broken"] if "broken" in trace else _broken(plan, trace)
    state = trace.get("state", "succeeded" if trace["success"] else "failed")
    headline = f"The run {state}." if state in ("succeeded", "failed") else f"The run was {state}."
    taken = [f"{quoted(option)} for {quoted(choice)}" for choice, option in trace.get("choices", {}).items()]
    remarks = [
        trace.get("message", ""),
        f"It chose {listed(taken)}." if taken else "",
        wording.guarantee(strategy.guaranteed, strategy.level),
        f"In simulation: {wording.verdict(results)}",
    ]
    mood = "bad" if not trace["success"] else "" if strategy.guaranteed else "doubtful"
    with canvas.styled():
        cards = [
            card(headline, *(tag("p", remark) for remark in remarks if remark), kind=f"verdict {mood}"),
            _timeline(results, trace, broken, "this run", ""),
            table_card(
                _run_table(plan, trace), "Those outside their bounds, then those nearest to max.", "wide"
            ),
            *_statistics(results, max(trace["times"].values(), default=None)),
        ]
    _write(path, results, "one real run beside simulated ones", cards)


def _write(path: FilePath, results: Results, what: str, cards: list[Markup]) -> None:
    plan = results.plan
    sizes = [counted(len(results.events), "event"), counted(len(plan.all_links), "link")]
    sizes += [counted(len(plan.choices), "choice")] if plan.choices else []
    write_atomically(path, page(plan.name or "Simulation", f"{', '.join(sizes)}; {what}", cards))


def _broken(plan: Plan, trace: Trace) -> list[int]:
    gaps = gaps_in(plan, trace).items()
    return [i for i, gap in gaps if not plan.all_links[i].contingent and not keeps(plan.all_links[i], gap)]


def _timeline(results: Results, trace: Trace, broken: Collection[int], run: str, outcome: str) -> Markup:
    runs = counted(results.sampled, "simulated run")
    return card(
        "Timeline",
        note(f"Bands: when each event happened in {runs}. Marks: {run}{outcome}."),
        *timeline(results, trace, broken, run),
        folded((table := wording.event_table(results, MANY_ROWS)).title + " as a table", grid(table)),
        kind="wide",
    )


def _run_table(plan: Plan, trace: Trace) -> wording.Table:
    gaps = gaps_in(plan, trace)

    def risk(i: int) -> tuple[bool, float]:
        return keeps(plan.all_links[i], gaps[i]), plan.all_links[i].max - gaps[i]

    rows = [
        [
            link_title(plan, i),
            "contingent" if (link := plan.all_links[i]).contingent else "requirement",
            *map(number, (link.min, gaps[i], link.max)),
            "yes" if keeps(link, gaps[i]) else "no",
        ]
        for i in sorted(gaps, key=risk)[:ROWS]
    ]
    header = ["link", "kind", "min", f"took ({plan.unit})", "max", "within bounds"]
    return wording.Table("Links in this run", [header, *rows])


def _statistics(results: Results, actual: float | None) -> Iterator[Markup]:
    makespan = {key: wording.amount(value) for key, value in results.makespan.items()}
    spread = (
        f"From {makespan['min']} to {makespan['max']} {results.plan.unit}, and {makespan['mean']} on average."
    )
    yield card("Makespan", note(spread), charts.makespan_chart(results, actual))
    stress = stress_of(results)
    yield card("Stress", note(wording.breaking(stress)), charts.stress_chart(stress))
    yield from _envelopes(results)
    yield table_card(
        wording.link_table(results, ROWS),
        "Slack is the least distance from a bound in any run, and negative where the link broke.",
        "wide",
    )
    yield table_card(
        wording.failure_table(results, ROWS), "At strength 1, this duration alone tells which runs fail."
    )
    yield table_card(
        wording.makespan_driver_table(results, ROWS),
        "At correlation 1, this duration alone sets the makespan.",
    )
    yield table_card(wording.option_table(results, 5 * ROWS), "The share of runs that took each option.")
    yield table_card(wording.comparison_table(results), "What deciding during the run is worth.", "wide")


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
    points = results.strategy.envelopes() if results.plan.choices else []
    for point in points[:DECISION_POINTS]:
        yield _envelope_card(results, point)
    if hidden := len(points[DECISION_POINTS:]):
        yield card("More envelopes", note(f"`stpu show` lists {counted(hidden, 'more decision point')}."))
