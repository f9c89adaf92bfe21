"""Where a run stands, as a message."""

from __future__ import annotations

from dispatcher.journal.history import History
from dispatcher.protocol import messages
from strategies.plan.ticks import INFINITY, from_ticks

MOST_UPCOMING = 10


def status_of(history: History) -> messages.Status:
    """The status at this moment. It shares nothing that the run goes on changing."""
    progress, now, paused = history.progress, history.now(), history.paused_at is not None
    doing = "Waiting for the start." if history.state == "waiting" else "Following the strategy."
    holding = {progress.names[progress.network.links[link].start] for link in progress.held}
    upcoming = history.upcoming(MOST_UPCOMING) if history.state == "running" else []
    return messages.Status(
        state=history.state,
        message=history.ended.message if history.ended else "Paused." if paused else doing,
        time=from_ticks(history.ended.at if history.ended else now),
        unit=history.plan.unit,
        speed=history.header.speed,
        seq=len(history.orders),
        done=history.times,
        choices=progress.choices,
        awaiting=list(progress.running),
        guaranteed=history.guaranteed and not (paused and now > history.resume_by + history.tolerance),
        outcomes=progress.outcomes,
        reasons=history.reasons,
        units={event: progress.taken_at(event) for event in sorted(holding)},
        next=[
            messages.Upcoming(event=e, time=from_ticks(time), latest=_or_none(end))
            for e, time, end in upcoming
        ],
        paused=paused,
        resume_by=_or_none(history.resume_by) if paused else None,
        reason=history.ended.reason if history.ended else None,
        amendments=history.amendments,
        **history.signature(),
    )


def _or_none(ticks: int) -> float | None:
    return from_ticks(ticks) if ticks < INFINITY // 2 else None
