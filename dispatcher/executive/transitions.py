"""What each message does in each phase of a run. This table is the only place that decides it.

    waiting --start--> running --all done, every link held----------------------------> succeeded
       |                |  ^   --a link broke, a task failed, or patience ran out-----> failed
       |          pause v  | resume
       |                paused
       +----------------+-------abort, or a violation under `on_violation="abort"`----> aborted

The arrows without a message are taken by `Machine.step`, as time passes. A paused run still hears the plant,
and can still fail. The three final states are one phase here, in which only the clean-up goes on.
A kind of message without a row is an error, so a new one can never fall through to another's effect.
"""

from __future__ import annotations

from enum import Enum, auto
from typing import Literal, get_args

Phase = Literal["waiting", "running", "paused", "ended"]


class Effect(Enum):
    """What the machine does with a message."""

    IGNORE = auto()  # It is a repeat, or comes too late to matter.
    TOO_EARLY = auto()  # It is ignored with an alarm.
    OBSERVE = auto()
    CONFIRM = auto()
    RESEND = auto()
    NOTICE = auto()
    START = auto()
    PAUSE = auto()
    RESUME = auto()
    AMEND = auto()
    ABORT = auto()


_ = Effect
# fmt: off
_ROWS = {
    #            waiting      running    paused     ended
    "observe": (_.OBSERVE,   _.OBSERVE, _.OBSERVE, _.IGNORE),
    "confirm": (_.CONFIRM,   _.CONFIRM, _.CONFIRM, _.CONFIRM),
    "resend":  (_.IGNORE,    _.RESEND,  _.RESEND,  _.IGNORE),
    "notice":  (_.NOTICE,    _.NOTICE,  _.NOTICE,  _.IGNORE),
    "start":   (_.START,     _.IGNORE,  _.IGNORE,  _.IGNORE),
    "pause":   (_.TOO_EARLY, _.PAUSE,   _.IGNORE,  _.IGNORE),
    "resume":  (_.TOO_EARLY, _.IGNORE,  _.RESUME,  _.IGNORE),
    "amend":   (_.AMEND,     _.AMEND,   _.AMEND,   _.AMEND),  # After the end it is refused.
    "abort":   (_.ABORT,     _.ABORT,   _.ABORT,   _.IGNORE),
}
# fmt: on
TRANSITIONS: dict[tuple[Phase, str], Effect] = {
    (phase, kind): effect
    for kind, row in _ROWS.items()
    for phase, effect in zip(get_args(Phase), row, strict=True)
}


def effect_of(phase: Phase, kind: str) -> Effect:
    """Raises LookupError for a kind of message that the table does not have."""
    if (phase, kind) not in TRANSITIONS:
        raise LookupError(f"the executive has no transition for a message of the kind {kind!r}")
    return TRANSITIONS[phase, kind]
