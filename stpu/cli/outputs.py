"""Refuse a file that a command could not or should not write, before work that may be long or unique."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from stpu.cli.console import fail


def check_outputs(by_flag: Mapping[str, Path | str | None], inputs: Iterable[Path | str | None]) -> None:
    """Refuse an output that cannot be written, or that would replace another file of the command."""
    taken = {Path(file).resolve() for file in inputs if file and file != "-"}
    for flag, name in by_flag.items():
        if name is None or Path(name).is_char_device() or Path(name).is_fifo():
            continue
        path = Path(name).resolve()
        if path in taken:
            fail(f"{name}: {flag} would write over a file that this command uses. Give another name.")
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            fail(f"{name}: cannot be written. Give {flag} a file in a folder that exists and allows it.")
        taken.add(path)
