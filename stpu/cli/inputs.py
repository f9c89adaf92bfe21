"""Read the files that commands are given."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import stpu
from stpu.cli.console import progress
from strategies.basics.errors import PlanError, Problem
from strategies.compiling.storage import LARGEST_FILE, is_strategy
from strategies.formats.loading import parse, read_source
from strategies.plan import limits
from strategies.plan.model import Plan

if TYPE_CHECKING:
    from strategies.checking.verdict import Level
    from strategies.compiling.strategy import Strategy


def load_either(file: str, file_format: str | None) -> Plan | Strategy:
    """The plan or the strategy that the file holds."""
    data = read_source(file, LARGEST_FILE if _starts_as_strategy(file) else limits.FILE_BYTES)
    if not is_strategy(data):
        return parse(data, file, file_format)
    from strategies.compiling.strategy import Strategy  # A check of a plan never needs it.

    return Strategy.from_bytes(data, file)


def _starts_as_strategy(file: str) -> bool:
    if not os.path.isfile(file):
        return False  # A pipe cannot be read twice.
    with open(file, "rb") as opened:
        return is_strategy(opened.read(100))


def load_plan(file: str, file_format: str | None) -> Plan:
    """A strategy stands for the plan that it holds."""
    loaded = load_either(file, file_format)
    return loaded if isinstance(loaded, Plan) else loaded.plan


def load_strategy(
    file: str,
    file_format: str | None,
    *,
    level: Level = "dynamic",
    budget: float = 60.0,
    reaction: float = 0.0,
    best_effort: bool = False,
) -> Strategy:
    """A stored strategy as it is, or a plan compiled."""
    loaded = load_either(file, file_format)
    if isinstance(loaded, Plan):
        return make_strategy(loaded, level, budget, reaction, best_effort)
    if level not in ("dynamic", loaded.level) or reaction not in (0.0, loaded.reaction):
        settings = f"at level {loaded.level} with a reaction of {loaded.reaction:g}"
        cause = f"this strategy is compiled already, {settings}."
        raise PlanError(Problem(f"{cause} Leave out --level and --reaction, or use `stpu compile`.", file))
    return loaded


def make_strategy(plan: Plan, level: Level, budget: float, reaction: float, best_effort: bool) -> Strategy:
    """Compile the plan, and show progress while that takes long."""
    make = stpu.best_effort if best_effort else stpu.compile
    with progress() as show:
        return make(plan, level, budget, reaction=reaction, progress=show)
