"""How long the executive waits for a plant or a connection that has gone silent."""

from __future__ import annotations

import math
from collections.abc import Callable, Set

from dispatcher.executive.outbox import Outbox
from dispatcher.journal.history import History
from dispatcher.journal.orders import subject_of
from strategies.basics.text import listed, quoted

LEAST_SECONDS = 60.0


def patience_of(history: History, seconds: float | None) -> int:
    """In ticks: what was set, or else as long as the longest contingent link takes, and at least a minute."""
    if seconds is not None:
        return history.time.ticks(seconds)
    longest = max((link.high for link in history.progress.network.links if link.contingent), default=0)
    return max(longest, history.time.ticks(LEAST_SECONDS))


def longest_silence(
    history: History, outbox: Outbox, overrunning: Set[str]
) -> tuple[float, Callable[[], str]]:
    """Since when something has been overdue, and how to say what."""
    running, orders = history.progress.running, history.orders
    # A confirmation that only the end of the run asks for is overdue from the last command on.
    waits = {
        seq: order.asked if seq in orders.undelivered else orders.all[-1].asked
        for seq, order in outbox.outstanding.items()
    }
    if not outbox.online:
        due = math.inf if history.due is None or history.paused_at is not None else history.due
        since = min([*waits.values(), *map(history.deadline, running), due])
        awaited = f", and {listed(map(quoted, list(running)[:3]))} could not be heard of" if running else ""
        return since, lambda: f"the connection did not come back{awaited}"
    if waits:
        seq = min(waits, key=waits.__getitem__)
        subject = subject_of(orders.all[seq - 1].action)
        verb = "confirmed" if outbox.needs_confirmation else "delivered"
        return waits[seq], lambda: f"the command for {quoted(subject)} was not {verb}"
    overdue_since = {e: history.deadline(e, running[e].high) for e in overrunning if e in running}
    event = min(overdue_since, key=lambda e: (overdue_since[e], e), default="")
    return overdue_since.get(event, math.inf), lambda: f"the plant never reported {quoted(event)}"
