"""`stpu compile`"""

from __future__ import annotations

from typing import Annotated

import typer

from stpu.cli.console import say, say_json
from stpu.cli.inputs import load_plan, make_strategy
from stpu.cli.options import (
    BestEffortFlag,
    BudgetOption,
    FormatOption,
    JsonFlag,
    Level,
    LevelOption,
    PlanFile,
    ReactionOption,
)
from stpu.cli.outputs import check_outputs

EXAMPLE = "stpu compile plan.yaml -o plan.stpu\nstpu compile plan.yaml -o plan.stpu --reaction 0.5"


def command(
    file: PlanFile,
    output: Annotated[str, typer.Option("--output", "-o", metavar="STRATEGY", help="The file to write.")],
    level: LevelOption = Level.dynamic,
    reaction: ReactionOption = 0.0,
    best_effort: BestEffortFlag = False,
    budget: BudgetOption = 60.0,
    file_format: FormatOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Turn a plan into a strategy: one checksummed file that holds all that a run needs."""
    from strategies.showing.sentences import headline, summary

    plan = load_plan(file, file_format)
    check_outputs({"-o": output}, [file])
    strategy = make_strategy(plan, level.value, budget, reaction, best_effort)
    strategy.save(output)
    if as_json:
        say_json({"file": file, "output": output} | summary(strategy))
    else:
        say(f"{output}: {headline(strategy)}", "green" if strategy.guaranteed else "yellow")
    if any(any(choice.options.values()) for choice in plan.choices.values()):
        from simulator.earnings import reward_hint  # Only plans with rewards pay for importing NumPy.

        if hint := reward_hint(strategy):
            say(hint, "yellow", error=True)
