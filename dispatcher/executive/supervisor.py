"""When to replan, and whether the result can take over."""

from __future__ import annotations

import math

from dispatcher.executive.announcer import Bulletin
from dispatcher.executive.timeline import amount
from dispatcher.journal.file import Journal
from dispatcher.journal.history import History
from dispatcher.journal.trace import outside
from dispatcher.replan.search import Outcome, Snapshot
from strategies.basics.text import listed, quoted

ATTEMPTS = 3  # for one surprise, when the run moves on faster than the compiler
HOLD_SHARE = 0.4  # of the tolerance; with the half that a snapshot looks back, commands stay within it


class Replanner:
    """Offers a snapshot in `wanted`. Whoever searches it hands the outcome to `finish`."""

    def __init__(self, history: History, bulletin: Bulletin, journal: Journal | None, enabled: bool) -> None:
        self._history, self._bulletin, self._journal, self._enabled = history, bulletin, journal, enabled
        self.wanted: Snapshot | None = None
        self._searched: Snapshot | None = None
        self._held_until = 0
        self._answered = history.surprises if history.guaranteed else 0
        self._attempts = 0
        self._lapse: int | None = None
        self._hopeless = False

    def step(self, now: int, due: int | None) -> float:
        """Returns the time until which commands should wait for the new strategy."""
        history = self._history
        if not (self._enabled and history.orders):  # before the origin, nothing else can be done
            return -math.inf
        lapsed = due is not None and now - due > history.tolerance and due != self._lapse
        surprised = history.surprises > self._answered
        if self._searched is None and (lapsed or surprised) and (due is not None or history.progress.running):
            self._lapse, self._answered = due, history.surprises
            self.wanted = self._searched = Snapshot(history, now)
            self._held_until = now + int(history.tolerance * HOLD_SHARE) + 1
        return self._held_until if self._searched else -math.inf

    def cancel(self) -> None:
        if self._searched:
            self._searched.budget.deadline = -math.inf
        self.wanted = self._searched = None

    def finish(self, outcome: Outcome) -> None:
        snapshot, self._searched = self._searched, None
        if snapshot is None or snapshot.surprises != self._history.surprises:
            return  # the run has ended, or the next step will ask again
        if outcome.found is None:
            self._give_up(outcome.obstacle)
        elif self._journal and not self._journal.has_room_for(len(outcome.found[1].strategy)):
            self._give_up("the journal has no room for another strategy")
        else:
            dispatcher, record = outcome.found
            record.at = self._history.now()
            if self._history.hand_over(record, dispatcher):
                if self._journal:
                    self._journal.append(record)
                self._announce()
            elif self._attempts + 1 < ATTEMPTS:
                self._attempts += 1
                self._answered -= 1
            else:
                self._give_up("no new strategy fitted what had happened meanwhile")

    def _announce(self) -> None:
        history = self._history
        provisos = [
            f"{quoted(event)} comes by "
            + amount(history, history.real[history.progress.start_of(event)] + history.window(event)[1])
            for event, link in history.progress.running.items()
            if history.window(event)[1] > link.high
        ]
        proviso = f", if {listed(provisos)}" if provisos else ""
        self._attempts, self._hopeless, self._bulletin.status_stale = 0, False, True
        message = f"The guarantee holds again for the rest of the plan{proviso}."
        if outside(history, contingent=False):
            message += " A link has broken already, so the run will fail."
        self._bulletin.alarm("replanned", message)

    def _give_up(self, obstacle: str) -> None:
        if not self._hopeless:
            message = f"The guarantee has ended: {obstacle}. Going on as early as the plan allows."
            self._bulletin.alarm("unguaranteed", message)
        self._attempts, self._hopeless = 0, True
