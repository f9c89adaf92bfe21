"""How a run is carried out."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from dispatcher.journal.records import Speed
from dispatcher.protocol.settings import Settings

OnViolation = Literal["replan", "continue", "abort"]
Seconds = Annotated[float, Field(ge=0, le=1e9)]


class RunSettings(Settings):
    """The keywords of `Executive`, which are also flags of `stpu run`. Times are seconds of the clock."""

    speed: Speed = 1.0
    tolerance: Seconds = 0.05
    on_violation: OnViolation = "replan"
    patience: Seconds | None = None
    journal: Path | None = None
    sync: bool = False
    confirm: bool = False
    wait_for_start: bool = False
