"""The commented plan that newcomers start from."""

from __future__ import annotations

from importlib import resources
from pathlib import Path

from strategies.basics.errors import PlanError, Problem
from strategies.basics.files import write_atomically
from strategies.formats.loading import parse
from strategies.formats.saving import FORMAT_OF_SUFFIX, save


def starter_text() -> str:
    """The starter in YAML, with its comments."""
    return resources.files("strategies.formats").joinpath("starter.yaml").read_text(encoding="utf-8")


def write_starter(path: Path) -> None:
    """Write it in the format that the suffix names, or else in YAML, and never over another file."""
    if path.exists():
        raise PlanError(Problem("this exists already. Give another name, or remove it first.", str(path)))
    if FORMAT_OF_SUFFIX.get(path.suffix.lower(), "yaml") == "yaml":
        write_atomically(path, starter_text())
    else:
        save(parse(starter_text().encode(), "starter"), path)
