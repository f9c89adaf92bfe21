"""An event, and the delays with which it is commanded or heard of."""

from __future__ import annotations

from strategies.plan.values.fields import Delay, Flag, Part, Payload


class Event(Part):
    """A point in time. Its payload travels in the command that executes it.

    `latency` replaces the plan's for this event. With `on_abort`, a run that ends badly commands it too.
    """

    payload: Payload = None
    latency: Delay | None = None
    on_abort: Flag = False


class Latency(Part):
    """How late a command may take effect, and how late the agent may hear of an observed event."""

    command: Delay = 0.0
    news: Delay = 0.0
