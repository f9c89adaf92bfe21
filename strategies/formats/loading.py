"""The one path of all input: read, decode, detect, parse, validate."""

from __future__ import annotations

import gc
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from strategies.basics.errors import PlanError, PlanWarning, Problem
from strategies.basics.files import FilePath
from strategies.basics.text import suggestion
from strategies.formats.common.validation import validate
from strategies.formats.detection import read_draft
from strategies.plan import limits
from strategies.plan.faults import MOST_FAULTS
from strategies.plan.model import Plan

STANDARD_INPUT = "standard input"
MOST_WARNINGS = 20


def load(path: FilePath, format: str | None = None) -> Plan:  # noqa: A002
    """Read a plan in any known format, told from its content unless `format` names it.

    `-` is standard input. Raises PlanError with every fault, and warns with PlanWarning of what is doubtful.
    """
    return parse(read_source(path), os.fspath(path), format)


def read_source(path: FilePath, limit: int = limits.FILE_BYTES) -> bytes:
    """The bytes of a file, or of standard input for `-`. Raises PlanError."""
    name = os.fspath(path)
    try:
        if name == "-":
            data = sys.stdin.buffer.read(limit + 1)
        else:
            with open(path, "rb") as file:
                data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise PlanError(Problem(_unreadable(name, error), name)) from None
    if len(data) > limit:
        cause = (
            f"the file passes the limit of {limit >> 20} MiB. Check that it is the right one, or split it."
        )
        raise PlanError(Problem(cause, shown_name(name)))
    return data


def parse(data: bytes, name: str, format: str | None = None) -> Plan:  # noqa: A002
    """The plan in these bytes. Messages call them `name`."""
    try:
        with _collector_paused():
            draft = read_draft(data, format)
            plan = validate(draft)
    except PlanError as error:
        raise PlanError(*_listing(error.problems, name, MOST_FAULTS, "faults")) from None
    for doubt in _listing(draft.doubts, name, MOST_WARNINGS, "warnings"):
        warnings.warn(str(doubt), PlanWarning, stacklevel=3)
    return plan


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes many objects and no cycles, so looking for cycles meanwhile only wastes a quarter."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def shown_name(name: str) -> str:
    """What messages call the file of that name."""
    return STANDARD_INPUT if name == "-" else name


def _listing(problems: Iterable[Problem], name: str, most: int, noun: str) -> list[Problem]:
    ordered = sorted(dict.fromkeys(problems), key=lambda problem: problem.line or 0)
    if len(ordered) > most:
        ordered[most:] = [Problem(f"there are more {noun}; these are the first {most}.")]
    return [problem._replace(file=shown_name(name)) for problem in ordered]


def _unreadable(name: str, error: OSError | ValueError) -> str:
    if isinstance(error, IsADirectoryError):
        return "this is a folder. Give a file in it."
    if not isinstance(error, FileNotFoundError):
        return f"cannot be read: {getattr(error, 'strerror', error)}. Check the path and its permissions."
    folder, file = os.path.split(name)
    neighbours = os.listdir(folder or ".") if os.access(folder or ".", os.R_OK) else []
    return "there is no such file." + (suggestion(file, neighbours[:10_000]) or " Check the path.")
