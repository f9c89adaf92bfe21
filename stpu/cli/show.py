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

EXAMPLE = "stpu show plan.stpu\nstpu show plan.yaml --graphviz plan.dot && dot -Tsvg -O plan.dot"


def command(
    file: PlanOrStrategyFile,
    graphviz: Annotated[
        str | None, typer.Option("--graphviz", metavar="OUT.dot", help="Also draw it, as a Graphviz file.")
    ] = None,
    level: LevelOption = Level.dynamic,
    reaction: ReactionOption = 0.0,
    best_effort: BestEffortFlag = False,
    budget: BudgetOption = 60.0,
    file_format: FormatOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Print a strategy: each event's rule and window, each choice's decision point and envelopes."""
    from strategies.showing import sentences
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
    for point in points:
        say()
        say("\n".join(sentences.decision_lines(point, strategy.plan)))
    if len(rules) > 1 or not points:
        say()
        rows = [[r.event, sentences.window(r), sentences.rule_sentence(r, strategy.plan)] for r in rules]
        say_table([["event", f"window ({strategy.plan.unit})", "rule"], *rows])
    if any(point.events != [strategy.plan.origin] for point in points):
        say("\nOther events happen as early as their links and the envelopes still ahead allow.")
