"""Everything that commands print goes through here, so that users' text stays text."""

from __future__ import annotations

import json
import math
import os
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from typing import Any, NoReturn, TextIO

import typer

from strategies.basics.budget import Progress
from strategies.basics.text import printable

QUIET_SECONDS = 1.0  # Shorter work shows no progress.


class ExitStatus(IntEnum):
    """What a command's exit status means."""

    YES = 0
    NO = 1
    BAD_INPUT = 2
    UNDECIDED = 3
    NO_BROKER = 4


def _is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def say(text: str = "", colour: str | None = None, *, error: bool = False) -> None:
    """Print lines for a person: results to standard output, everything else to standard error."""
    stream = sys.stderr if error else sys.stdout
    text = "\n".join(map(printable, text.split("\n")))
    if colour and _is_terminal(stream) and not os.environ.get("NO_COLOR"):
        text = typer.style(text, fg=colour)
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def fail(message: str, status: ExitStatus = ExitStatus.BAD_INPUT) -> NoReturn:
    """Print the error and exit."""
    say(f"error: {message}", "red", error=True)
    sys.exit(status)


def stop_printing() -> None:
    """After a pipe has closed: Python flushes once more at exit, and would complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def say_table(rows: Sequence[Sequence[str]], indent: str = "") -> None:
    """Print rows in aligned columns; the first row is the header."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for i, row in enumerate(cells):
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        say(indent + line.rstrip(), None if i else "cyan")


def say_json(value: Any) -> None:
    """Print one line for a program. JSON has no infinity, so it becomes null."""
    print(json.dumps(_finite(value), allow_nan=False), flush=True)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def progress() -> Iterator[Progress]:
    """A callback that shows what long work is doing: one line on a terminal, a rare log line elsewhere."""
    started = time.monotonic()
    terminal = _is_terminal(sys.stderr)
    next_line = started + (QUIET_SECONDS if terminal else 5 * QUIET_SECONDS)
    shown = False

    def show(doing: str) -> None:
        nonlocal next_line, shown
        now = time.monotonic()
        if now >= next_line:
            next_line, shown = now + (0.1 if terminal else 10), True
            line = f"{now - started:.0f} s: {printable(doing)}"
            width = shutil.get_terminal_size().columns - 1
            print(f"\r\x1b[K{line[:width]}" if terminal else line + "\n", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if shown and terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
