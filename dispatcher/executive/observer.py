"""Take in the plant's reports of events, and notice those that do not come."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from typing import Literal

from dispatcher.core.dispatcher import wrong_outcome
from dispatcher.executive.announcer import Announcer
from dispatcher.executive.dating import Dating
from dispatcher.executive.recorder import Recorder
from dispatcher.executive.timeline import Sighting, amount
from dispatcher.journal.records import Alarmed, Ending, Observed
from dispatcher.protocol import messages
from strategies.basics.text import listed, quoted, suggestion
from strategies.plan.wording import link_name

CATCH_UP_SECONDS = 1.0  # The plant gets this long to repeat what the executive could not hear.
SUGGEST_AMONG = 200  # Among more events than these, a suggestion would take too long in the loop.
FAILED = "failed"


class Observer:
    """`overrunning` has the events that are past their `max`. `end` ends the run."""

    def __init__(
        self,
        recorder: Recorder,
        announcer: Announcer,
        dating: Dating,
        end: Callable[[Ending, str], None],
        aborts: bool,
        patience: str,
    ) -> None:
        self._history, self._commit, self._announcer = recorder.history, recorder.commit, announcer
        self._dating, self._end, self._aborts, self._patience = dating, end, aborts, patience
        self.overrunning = {event for kind, event in self._history.alarmed if kind == "overrun"}
        self._ahead: dict[str, tuple[int, messages.Observation]] = {}  # These overtook their link's start.
        self.hearing_since = 0

    @property
    def misses_a_report(self) -> bool:
        """Whether an event is known to have happened, at a time that nobody has told."""
        return any(("overtaken", event) in self._history.alarmed for event in self._ahead)

    def hear(self, report: messages.Observation) -> None:
        """Take the observation, keep it for later, or say what is wrong with it."""
        history, event, progress = self._history, report.event, self._history.progress
        complain = self._announcer.complain
        if event in progress.running:
            self._observe(report)
            self.take_those_ahead()
        elif event not in progress.numbers:
            event = event[:100]
            hint = suggestion(event, progress.observable) if len(progress.names) < SUGGEST_AMONG else ""
            complain("unknown-event", f"The plan has no event {quoted(event)}.{hint}", event)
        elif event not in progress.observable:
            complain(
                "unexpected-event",
                f"{quoted(event)} was reported, but it is the executive's to command.",
                event,
            )
        elif event in history.real:
            self._announcer.repeat_status(showing=event)  # The plant has not seen the status that shows it.
        elif history.started and (time := self._dating.claimed(report)) is not None:
            self._ahead[event] = self._dating.not_ahead(time), report
        else:
            self._ignore_early(event)

    def take_those_ahead(self) -> None:
        """Take the reports whose links have begun by now."""
        history = self._history
        while not history.ended and (ready := [e for e in self._ahead if e in history.progress.running]):
            time, report = self._ahead.pop(ready[0])
            if time >= history.began(report.event)[0] - history.tolerance:
                self._observe(report, time)
            else:
                self._ignore_early(report.event)

    def step(self, now: int) -> float:
        """Declare what is overdue. Returns when to be called again."""
        history = self._history
        while not history.ended and self._next_overrun() <= now:
            _, event = heapq.heappop(history.deadlines)
            if event in self.overrunning:
                self._commit(Alarmed(at=now, kind="overrun", event=event))  # It is past its extension too.
                continue
            self.overrunning.add(event)
            most, start = history.progress.running[event].high, history.progress.start_of(event)
            what = f"has not come within its max of {amount(history, most)} after {quoted(start)}."
            self._violation(
                "overrun", event, what, f" The executive's patience lasts another {self._patience}."
            )
        return math.inf if history.ended else min(self._next_overrun(), self._declare_overtaken(now))

    def _ignore_early(self, event: str) -> None:
        message = f"{quoted(event)} was reported before its link started, and ignored."
        self._announcer.complain("unexpected-event", message, event)

    def _observe(self, report: messages.Observation, time: int | None = None) -> None:
        history, event, outcome = self._history, report.event, report.outcome
        link, start, outcomes = (
            history.progress.running[event],
            history.progress.start_of(event),
            history.progress.outcomes_of(event)[1],
        )
        if outcome == FAILED and not outcomes:
            self._commit(Alarmed(at=history.now(), kind="failed", event=event))
            message = f"The plant reports that {link_name(history.plan, link.source)} has failed."
            self._announcer.alarm("failed", message, event)
            return self._end("failed", message)
        if outcome not in outcomes if outcomes else outcome is not None:
            cause = wrong_outcome(event, outcome, outcomes)
            self._announcer.complain("bad-outcome", f"A report was ignored: {cause}", event)
            return None
        time = self._dating.of_observation(report) if time is None else time
        if (order := history.orders.of_event.get(start)) and order.seq in history.orders.undelivered:
            time = max(time, order.issued)
        (first, last), took = history.began(event), time - history.real[start]
        self._commit(
            Observed(at=history.now(), event=event, time=time, batched=history.has_news, outcome=outcome)
        )
        self._announcer.news.append(Sighting(history.plan.all_links[link.source], time, took, outcome))
        if time < first + link.low - history.tolerance:
            least = amount(history, link.low)
            self._violation("early", event, f"came after {amount(history, took)}, before its min of {least}.")
        elif time > last + link.high + history.tolerance and event not in self.overrunning:
            most = amount(history, link.high)
            self._violation("overrun", event, f"came after {amount(history, took)}, past its max of {most}.")
        self.overrunning.discard(event)
        return None

    def _violation(self, kind: Literal["overrun", "early"], event: str, what: str, then: str = "") -> None:
        self._commit(Alarmed(at=self._history.now(), kind=kind, event=event))
        message = f"{quoted(event)} {what}"
        self._announcer.alarm(kind, message if self._aborts else message + then, event)
        if self._aborts:
            self._end("aborted", f"Aborted, since {message}")

    def _next_overrun(self) -> float:
        """This sorts out the heap on the way: links that have ended, and deadlines that have moved."""
        history, deadlines = self._history, self._history.deadlines
        while deadlines:
            noted, event = deadlines[0]
            if event not in history.progress.running:
                heapq.heappop(deadlines)
            elif (deadline := history.deadline(event)) > noted:
                heapq.heapreplace(deadlines, (deadline, event))
            elif noted < self.hearing_since:
                return self.hearing_since + history.time.ticks(CATCH_UP_SECONDS)
            else:
                return noted + 1
        return math.inf

    def _declare_overtaken(self, now: int) -> float:
        """A report shows that an earlier event has happened. Once that one's news is overdue, say so."""
        history, wake = self._history, math.inf
        for event, (time, _) in self._ahead.items():
            if ("overtaken", event) in history.alarmed:
                continue
            if now <= (overdue := time + max(history.delays.heard) + history.tolerance):
                wake = min(wake, overdue + 1)
                continue
            starts = {link.start for link in history.plan.all_links if link.contingent and link.end == event}
            missing = listed((quoted(start) for start in sorted(starts - history.real.keys())), "or")
            self._commit(Alarmed(at=now, kind="overtaken", event=event))
            cause = f"there is no news of {missing or 'its option'}"
            message = f"{quoted(event)} was reported, but its link has not begun: {cause}."
            self._announcer.alarm("overtaken", f"{message} The report is kept until there is.", event)
        return wake
