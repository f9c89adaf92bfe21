"""`stpu show`"""

from __future__ import annotations

from dataclasses import asdict
from typing import Annotated

import typer

from stpu.cli.console import say, say_json, say_table
from stpu.cli.inputs import load_strategy
from stpu.cli.options import (
    BestEffortFlag,
    BudgetOption,
    FormatOption,
    JsonFlag,
    Level,
    LevelOption,
    PlanOrStrategyFile,
    ReactionOption,
)
from stpu.cli.outputs import check_outputs
from strategies.basics.files import write_atomically
from strategies.basics.text import counted, listed

EXAMPLE = "stpu show plan.stpu\nstpu show plan.yaml --graphviz plan.dot && dot -Tsvg -O plan.dot"
MOST_ROWS, MOST_PARAGRAPHS = 20, 4


def command(
    file: PlanOrStrategyFile,
    graphviz: Annotated[
        str | None, typer.Option("--graphviz", metavar="OUT.dot", help="Also draw it, as a Graphviz file.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Leave nothing out of a large strategy.")] = False,
    level: LevelOption = Level.dynamic,
    reaction: ReactionOption = 0.0,
    best_effort: BestEffortFlag = False,
    budget: BudgetOption = 60.0,
    file_format: FormatOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Print a strategy: each event's rule and window, each choice's decision point and envelopes."""
    from strategies.compiling.strategy import program_of
    from strategies.showing import overview, sentences
    from strategies.showing.graphviz import to_graphviz

    check_outputs({"--graphviz": graphviz}, [file])
    strategy = load_strategy(
        file, file_format, level=level.value, budget=budget, reaction=reaction, best_effort=best_effort
    )
    if graphviz:
        write_atomically(graphviz, to_graphviz(strategy))
    rules, points = strategy.rules(), strategy.envelopes()
    if as_json:
        details = {"rules": list(map(asdict, rules)), "decision_points": list(map(asdict, points))}
        say_json({"file": file} | sentences.summary(strategy) | details)
        return
    say(f"{file}: {sentences.headline(strategy)}", "green" if strategy.guaranteed else "yellow")
    plan = strategy.plan
    header, *rows = overview.rule_rows(plan, rules)
    resources = [[line] for line in overview.resource_lines(strategy, rules)]
    choices = [sentences.decision_lines(point, plan) for point in points]
    sections = {"resource": resources, "outcome": list(overview.branch_lines(plan)), "choice": choices}
    hidden = []
    for noun, paragraphs in sections.items():
        shown = paragraphs if everything else paragraphs[:MOST_PARAGRAPHS]
        hidden += [counted(len(paragraphs) - len(shown), f"more {noun}")] * (len(shown) < len(paragraphs))
        for lines in shown:
            say("\n".join(["", *lines]))
    if len(rows) > MOST_ROWS and not everything:
        hidden.append(counted(len(rows) - MOST_ROWS, "more rule"))
        rows[MOST_ROWS // 2 : -MOST_ROWS // 2] = [["..."] + [""] * (len(header) - 1)]
    if len(rules) > 1 or not program_of(strategy).tables.states:
        say()
        say_table([header, *rows])
    if len(rules) < len(plan.event_names()) and program_of(strategy).tables.states:
        say("\nOther events happen as early as their links and the envelopes still ahead allow.")
    if hidden:
        say(f"\n--all lists {listed(hidden)}.")
