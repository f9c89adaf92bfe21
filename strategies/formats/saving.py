"""Write a plan in the format that its file's suffix names, and say what that format loses."""

from __future__ import annotations

import importlib
import os
import warnings

from strategies.basics.errors import PlanError, PlanWarning, Problem
from strategies.basics.files import FilePath, write_atomically
from strategies.basics.text import listed, quoted
from strategies.plan.model import Plan

# Each writer takes a plan, and returns the content and what it lacks.
WRITERS = {
    "yaml": "own.yaml_plan.write",
    "json": "own.json_plan.write",
    "csv": "tables.csv_table.write_csv",
    "tsv": "tables.csv_table.write_tsv",
    "xlsx": "tables.workbook.write",
    "graphml": "foreign.graphml.write",
    "plain": "foreign.plain_stnu.write",
}
FORMAT_OF_SUFFIX = {f".{name}": name for name in WRITERS if name != "plain"} | {
    ".yml": "yaml",
    ".stnu": "graphml",
    ".plainstnu": "plain",
}


def save(plan: Plan, path: FilePath, *, format: str | None = None) -> None:  # noqa: A002
    """Write the plan whole or not at all, in `format` or else by the suffix of `path`.

    Warns with PlanWarning of what the format cannot hold; raises PlanError where it would mislead.
    """
    write_atomically(path, render(plan, os.fspath(path), format))


def render(plan: Plan, name: str, wanted: str | None = None) -> bytes:
    """The content that a file of this name would get."""
    chosen = wanted.lower() if wanted else FORMAT_OF_SUFFIX.get(os.path.splitext(name)[1].lower())
    if chosen is None:
        suffixes = listed(FORMAT_OF_SUFFIX, "or")
        raise PlanError(Problem(f"the suffix names no format. End the name in {suffixes}.", name))
    if chosen not in WRITERS:
        raise PlanError(f"plans cannot be written as {quoted(chosen)}. Use {listed(WRITERS, 'or')}.")
    module, function = WRITERS[chosen].rsplit(".", 1)
    try:
        content, losses = getattr(importlib.import_module(f"strategies.formats.{module}"), function)(plan)
    except PlanError as error:
        raise PlanError(*(problem._replace(file=name) for problem in error.problems)) from None
    if losses:
        message = f"{name}: this format cannot hold {listed(losses)}. YAML and JSON keep everything."
        warnings.warn(message, PlanWarning, stacklevel=3)
    return content.encode() if isinstance(content, str) else bytes(content)
