"""When to look for a new strategy, and whether what was found may take over.

One search works at a time, off the loop, while the old strategy goes on. A surprise goes before an
amendment. A result counts only if the run has done nothing meanwhile that the new strategy would not have.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import NamedTuple

from dispatcher.executive.announcer import Announcer
from dispatcher.executive.recorder import Recorder
from dispatcher.executive.timeline import amount
from dispatcher.journal.records import Refused
from dispatcher.journal.verdict import outside
from dispatcher.protocol.messages import Amendment
from dispatcher.replan.snapshot import Proposal, Snapshot
from strategies.basics.text import listed, quoted
from strategies.plan.model import Plan
from strategies.plan.ticks import to_ticks

ATTEMPTS = 3  # A search is repeated so often when the run moves on faster than the compiler.
ATTEMPTS_TO_AMEND = 5
MOST_WAITING = 16
# Commands wait for a replan for this share of the tolerance. A snapshot looks back by another half of it,
# so the new strategy's first commands are still on time.
HOLD_SHARE = 0.4
AMENDED = "The plan is amended, and the rest of the run is guaranteed."


class Search(NamedTuple):
    """`work` may be done in any thread. Its result goes to `Replanner.finish`, with this search."""

    snapshot: Snapshot
    amendment: Amendment | None

    def work(self) -> Proposal:
        # These are imported here, in the search's thread, since most runs never need the compiler.
        from dispatcher.replan.amending import amend
        from dispatcher.replan.search import replan

        return amend(self.snapshot, self.amendment) if self.amendment else replan(self.snapshot)


class Replanner:
    """Hands each search to `offload`. Unless `enabled`, it replans only after a pause that was too long."""

    def __init__(
        self, recorder: Recorder, announcer: Announcer, offload: Callable[[Search], None], enabled: bool
    ) -> None:
        self._history, self._recorder, self._announcer = recorder.history, recorder, announcer
        self._offload, self._enabled = offload, enabled
        self.obstacle_to: Callable[[Plan], str | None] = lambda _: None  # This asks the channel.
        self._search: Search | None = None
        self._waiting: dict[str, Amendment] = {}
        self._held_until = self._attempts = self._attempts_to_amend = self._lead = 0
        self._answered = self._history.surprises if self._history.guaranteed else 0
        self._lapse: int | None = None
        self._hopeless = self._resuming = False
        self._sacrifice: list[int] = []

    def step(self, now: int, may_replan: bool) -> float:
        """Begin a search if one is needed. Returns the time until which commands should wait for it."""
        history, due = self._history, self._history.due
        if (self._enabled or self._resuming) and may_replan and history.orders and history.paused_at is None:
            lapsed = due is not None and now - due > history.tolerance and due != self._lapse
            if (lapsed or history.surprises > self._answered) and (
                due is not None or history.progress.running
            ):
                if self._search and self._search.amendment:
                    self.cancel()
                if self._search is None:
                    self._lapse, self._answered = due, history.surprises
                    self._begin(Search(Snapshot(history, now, self._lead), None))
                    self._held_until = now + int(history.tolerance * HOLD_SHARE) + 1
        if self._search is None and self._waiting and (history.orders or not history.started):
            if may_replan:
                lead = self._lead or int(history.paused_at is not None)
                self._begin(Search(Snapshot(history, now, lead), next(iter(self._waiting.values()))))
            else:
                self._refuse(next(iter(self._waiting)), "a report is missing, so nothing can be proved now.")
        if self._search is None or self._search.amendment:
            return -math.inf
        return math.inf if self._resuming else self._held_until

    def resume_late(self) -> None:
        """The old strategy is known to be unsafe, so commands wait for the new one as long as it takes."""
        self._resuming, self._hopeless = True, False

    def amend(self, amendment: Amendment) -> None:
        """Prove it when its turn comes. An id that has had its answer gets the same again."""
        history, name = self._history, amendment.id
        if any(taken.id == name for taken in history.amendments):
            self._announcer.alarm("amended", AMENDED, answers=name)
        elif name in history.refusals:
            self._announcer.alarm("refused", history.refusals[name], answers=name)
        elif history.ended or (name not in self._waiting and len(self._waiting) >= MOST_WAITING):
            cause = "the run has ended" if history.ended else "too many others are waiting"
            self._announcer.alarm("refused", f"The amendment is refused: {cause}.", answers=name)
        else:
            self._waiting.setdefault(name, amendment)

    def cancel(self) -> None:
        """Stop the search that is working, if any."""
        if self._search:
            self._search.snapshot.budget.cancel()
        self._search = None

    def close(self) -> None:
        """The run has ended."""
        self.cancel()
        waiting, self._waiting = self._waiting, {}
        for amendment in waiting.values():
            self.amend(amendment)

    def finish(self, search: Search, proposal: Proposal) -> None:
        """Take the result of a search, unless the run has ended or another has replaced it."""
        if search is not self._search:
            return None
        self._search, history = None, self._history
        give_up = partial(self._refuse, search.amendment.id) if search.amendment else self._give_up
        if search.snapshot.surprises != history.surprises:
            self._answered = min(self._answered, history.surprises - 1)
            return None  # The next step begins it again.
        if not (proposal.successor and proposal.record):
            return give_up(proposal.obstacle)
        if not self._recorder.has_room_for(len(proposal.record.strategy)):
            return give_up("the journal has no room for another strategy.")
        if search.amendment and (cause := self.obstacle_to(proposal.successor.strategy.plan)):
            return give_up(cause)
        proposal.record.at = history.now()
        if self._still_holds(proposal) and history.accepts(proposal.record, proposal.successor):
            self._recorder.commit(proposal.record, proposal.successor)
            return self._announce(search, proposal)
        if search.amendment and self._attempts_to_amend + 1 < ATTEMPTS_TO_AMEND:
            self._attempts_to_amend += 1
        elif not search.amendment and self._attempts + 1 < ATTEMPTS:
            self._attempts += 1
            self._answered -= 1
        else:
            return give_up("no new strategy fitted what had happened meanwhile.")
        # If only the compiler's own time was in the way, the next strategy leaves room for that.
        undisturbed = len(history.assumed) == proposal.record.frozen
        self._lead = 2 * (history.now() - search.snapshot.now) if undisturbed else 0
        return None

    def _begin(self, search: Search) -> None:
        self._search = search
        self._offload(search)

    def _still_holds(self, proposal: Proposal) -> bool:
        """Do the links that have ended meanwhile keep the bounds that an amendment gave them?"""
        assert proposal.record
        assert proposal.successor
        history = self._history
        since = set(islice(history.assumed, proposal.record.frozen, None)) - history.orders.of_event.keys()
        picks = (history.progress.choices | history.progress.outcomes).items()
        for link in proposal.successor.strategy.plan.all_links if since and proposal.record.amendment else ():
            if (
                link.contingent
                and link.end in since
                and link.start in history.real
                and link.when.items() <= picks
            ):
                low, high = proposal.record.windows.get(link.end, (to_ticks(link.min), to_ticks(link.max)))
                took = history.assumed[link.end] - history.assumed[link.start]
                if not low <= took <= high + history.latency(link.start):
                    return False
        return True

    def _announce(self, search: Search, proposal: Proposal) -> None:
        history = self._history
        provisos = [
            f"{quoted(event)} comes by {amount(history, history.began(event)[1] + history.window(event)[1])}"
            for event, link in history.progress.running.items()
            if history.window(event)[1] > link.high
        ]
        proviso = f", if {listed(provisos)}" if provisos else ""
        broken = (
            " A link has broken already, so the run will fail." if outside(history, contingent=False) else ""
        )
        late = "The pause went on past `resume_by`. " if self._resuming else ""
        self._attempts, self._lead, self._hopeless, self._resuming = 0, 0, False, False
        self._answered = history.surprises
        if search.amendment:
            self._attempts_to_amend = 0
            del self._waiting[search.amendment.id]
            self._announcer.alarm("amended", f"{AMENDED[:-1]}{proviso}.{broken}", answers=search.amendment.id)
        elif not proposal.sacrifice:
            message = f"{late}The guarantee holds again for the rest of the plan{proviso}.{broken}"
            self._announcer.alarm("replanned", message)
        elif history.gave_up != self._sacrifice or not provisos:
            message = f"{late}Not every link can be kept. Giving up {proposal.sacrifice}, which costs least."
            self._announcer.alarm("repaired", f"{message} The other links are safe{proviso}.")
        self._sacrifice = history.gave_up

    def _refuse(self, name: str, obstacle: str) -> None:
        message = f"The amendment is refused: {obstacle}"
        self._recorder.commit(Refused(at=self._history.now(), id=name, message=message))
        del self._waiting[name]
        self._attempts_to_amend = self._lead = 0
        self._announcer.alarm("refused", message, answers=name)

    def _give_up(self, obstacle: str) -> None:
        if not self._hopeless:
            late = "The pause went on past `resume_by`. " if self._resuming else ""
            message = f"{late}The guarantee has ended: {obstacle.rstrip('.')}."
            self._announcer.alarm("unguaranteed", f"{message} Going on as early as the plan allows.")
        self._attempts, self._lead, self._hopeless, self._resuming = 0, 0, True, False
