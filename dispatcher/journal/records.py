"""Everything that changes a run, as the journal stores it. Times are ticks since the origin."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from dispatcher.protocol.messages import Amendment
from strategies.plan.ticks import LONGEST_RUN

Ticks = Annotated[int, Field(ge=0, le=2 * LONGEST_RUN)]
_Seconds = Annotated[float, Field(ge=-1e12, le=1e12)]
Ending = Literal["succeeded", "failed", "aborted"]
Witness = Literal["transport", "plant", "doubt"]
Speed = Annotated[float, Field(ge=1e-6, le=1e9)]


class _Stored(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)


class Header(_Stored):
    """What a resumed run must share with the one that began the journal."""

    strategy: str  # This is its digest.
    destination: str  # This is the transport's, so that a rehearsal never passes for the real run.
    instance: str = Field(pattern=r"^[0-9a-f]{1,32}$")
    speed: Speed
    tolerance: Annotated[_Seconds, Field(ge=0)]
    confirm: bool


class _Record(_Stored):
    at: Ticks


class Started(_Record):
    """The origin, on both clocks. `monotonic` means something only within the same `epoch`."""

    type: Literal["started"] = "started"
    wall: _Seconds
    monotonic: _Seconds
    epoch: str | None


class Issued(_Record):
    """The Dispatcher advanced by one instant, and handed out actions on these events and choices."""

    type: Literal["issued"] = "issued"
    subjects: list[str]


class Delivered(_Record):
    """A command counts as having happened at `time`. In `doubt`, another copy may be the one that counted."""

    type: Literal["delivered"] = "delivered"
    seq: int
    time: Ticks
    witness: Witness


class Missed(_Record):
    """A command had not arrived by now."""

    type: Literal["missed"] = "missed"
    seq: int


class Observed(_Record):
    """The event happened at `time`.

    It is `batched` if it came together with the observation before it, so that the Dispatcher had both
    before it chose an option for either.
    """

    type: Literal["observed"] = "observed"
    event: str
    time: Ticks
    batched: bool
    outcome: str | None = None


class Alarmed(_Record):
    """An alarm about an event was raised, which is not to be raised again."""

    type: Literal["alarmed"] = "alarmed"
    kind: Literal["overrun", "early", "late", "overtaken", "failed"]
    event: str


class Replanned(_Record):
    """Another strategy took over. It has the first `frozen` events fixed, and no other before `floor`.

    With an `amendment` it is for the amended plan. If it `gave_up` some links, it does not guarantee them.
    """

    type: Literal["replanned"] = "replanned"
    frozen: int = Field(ge=0)
    floor: Ticks
    windows: dict[str, tuple[Ticks, Ticks]]  # The durations that it expects of the links then running.
    strategy: str  # The strategy's file, in base 64.
    gave_up: list[int] = Field(default_factory=list)
    amendment: Amendment | None = None


class Refused(_Record):
    """The amendment with this id was not taken."""

    type: Literal["refused"] = "refused"
    id: str
    message: str


class Paused(_Record):
    """No command is issued from now on."""

    type: Literal["paused"] = "paused"


class Resumed(_Record):
    """Commands are issued again."""

    type: Literal["resumed"] = "resumed"


class Ended(_Record):
    """The run is over. The `cleanup` events are commanded with this."""

    type: Literal["ended"] = "ended"
    state: Ending
    message: str
    reason: str | None = None
    cleanup: list[str] = Field(default_factory=list)


class Announced(_Record):
    """The final status was delivered."""

    type: Literal["announced"] = "announced"


class Upgraded(_Record):
    """A run that was begun in format 1 goes on in format 2."""

    type: Literal["upgraded"] = "upgraded"


Record = (
    Started
    | Issued
    | Delivered
    | Missed
    | Observed
    | Alarmed
    | Replanned
    | Refused
    | Paused
    | Resumed
    | Ended
    | Announced
    | Upgraded
)
