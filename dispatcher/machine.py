"""The executive's transitions. No timers and no sockets: messages and `step` go in, `send` comes out.

    waiting --start--> running --all done, every link held------------------> succeeded
       |                  |------all done, a link broke--------------------> failed
       |                  |------the plant or the line is silent too long--> failed
       +------------------+------abort; a violation, under `abort`---------> aborted

While it runs, each `step` does these in order; observations were taken as they arrived, before it.

1. Repeat commands that did not arrive. While they do not, or the line is down, nothing new is done.
2. Declare overruns.
3. After a surprise, and before commands that are overdue, ask for a replan. Commands wait for it for
   a part of the tolerance; after that the old strategy goes on, until the new one can take over.
4. Issue the commands of one instant, if due. What they cause is heard before the next.
5. End the run if it is over.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from typing import Literal

from dispatcher import messages, timeline
from dispatcher.history import History, subject_of
from dispatcher.journal import Journal
from dispatcher.outbox import Outbox, Send
from dispatcher.records import Alarmed, Ended, Ending, Observed, Record, Started
from dispatcher.replanner import Replanner
from dispatcher.settings import RunSettings
from dispatcher.timeline import Entry, amount
from dispatcher.trace import describe_broken
from strategies.plan.ticks import from_ticks, to_ticks
from strategies.text import listed, quoted, suggestion

LEAST_PATIENCE_SECONDS = 60.0
CATCH_UP_SECONDS = 1.0  # for the plant to repeat what the executive could not hear
SUGGEST_AMONG = 200  # events; more would take too long in the loop


class Machine:
    def __init__(self, history: History, settings: RunSettings, journal: Journal | None, send: Send) -> None:
        self.history, self._time, self._journal = history, history.time, journal
        self._on_violation = settings.on_violation
        self.outbox = Outbox(history, self.commit, send)
        self.replanner = Replanner(history, self.outbox, journal, settings.on_violation == "replan")
        longest = max((link.high for link in history.progress.network.links if link.contingent), default=0)
        self._patience = (
            max(longest, self._time.ticks(LEAST_PATIENCE_SECONDS))
            if settings.patience is None
            else self._time.ticks(settings.patience)
        )
        self._overrunning = {e for kind, e in history.alarmed if kind == "overrun"}
        self._ahead: dict[str, int] = {}  # observations that overtook the start of their link
        self._resumed = self.outbox.now()
        self._hearing_since = 0

    def commit(self, record: Record) -> None:
        self.history.apply(record)
        if self._journal:
            self._journal.append(record)

    def start(self) -> None:
        if self.history.state == "waiting":
            clock = self._time.clock
            epoch, self._time.origin = clock._epoch(), clock.now()
            self.commit(Started(at=0, wall=clock.wall(), monotonic=self._time.origin, epoch=epoch))
            self.outbox.status_stale = True

    def end(self, state: Ending, message: str) -> None:
        if not self.history.ended:
            self.replanner.cancel()
            now = self.outbox.now()
            self.outbox.status_stale = True
            self.outbox.news.append(Entry(from_ticks(now), state, message))
            self.commit(Ended(at=now, state=state, message=message))

    def lose_journal(self, cause: str) -> None:
        """To go on would make the journal a trap: a resume from it would repeat the run's past."""
        self._journal = None
        self.end("aborted", f"The journal cannot be written: {cause}.")

    def set_online(self, online: bool) -> None:
        if online:
            self._hearing_since = self.outbox.now()
        self.outbox.set_online(online)

    def receive(self, topic: str, payload: bytes) -> None:
        try:
            report = messages.parse_report(topic, payload)
        except messages.BadMessage as error:
            return self.outbox.complain("bad-message", f"A message on `{topic}` was ignored: {error}.")
        if report.instance not in (None, self.history.header.instance) or self.history.ended:
            return None
        match report:
            case messages.Observation():
                self._hear_of(report)
            case messages.Confirm() if report.seq <= len(self.history.orders):
                self.outbox.confirm(report.seq, self._time_of(report))
            case messages.Confirm():
                self.outbox.complain("bad-message", "A command was confirmed that has not been sent.")
            case messages.Resend():
                self.outbox.resend(report.first)
            case messages.Signal(kind="start"):
                self.start()
            case messages.Signal():
                self.end("aborted", "Aborted by a message on `control`.")
        return None

    def step(self) -> tuple[float, bool]:
        """Returns when to step again unless a message comes first, and whether a command is due then."""
        history, outbox = self.history, self.outbox
        if history.state != "running":
            return math.inf, False
        now = outbox.now()
        outbox.step(now)
        command_due = overrun_due = math.inf
        if not outbox.is_blocked(now):
            self._declare_overruns(now)
            command_due = self._issue(now)
            overrun_due = self._next_overrun()
        give_up = self._end_if_over(now)
        if history.ended:
            return math.inf, False
        wake = min(outbox.step(now), command_due, overrun_due, give_up)
        return wake, wake == command_due

    def _time_of(self, report: messages.Report) -> int:
        now = self.outbox.now()
        if report.time is not None:
            time = to_ticks(report.time)
        else:
            time = self._time.at(report.timestamp) if report.timestamp else now
        if time > now + self.history.tolerance and self.history.started:
            ahead = amount(self.history, time - now)
            message = f"A message is dated {ahead} ahead, so its arrival counts. Check the plant's clock."
            self.outbox.complain("clock", message)
        return max(min(time, now), 0)

    def _hear_of(self, report: messages.Observation) -> None:
        event, progress = report.event, self.history.progress
        if event in progress.running:
            self._observe(event, self._time_of(report))
            self._take_those_ahead()
        elif event not in progress.numbers:
            event = event[:100]
            hint = suggestion(event, progress.observable) if len(progress.names) < SUGGEST_AMONG else ""
            self.outbox.complain("unknown-event", f"The plan has no event {quoted(event)}.{hint}", event)
        elif event not in progress.observable:
            message = f"{quoted(event)} was reported, but it is the executive's to command."
            self.outbox.complain("unexpected-event", message, event)
        elif event in self.history.real:
            self.outbox.status_stale = True  # the plant has not seen the status that shows it
        elif self.history.started and (report.time is not None or report.timestamp):
            self._ahead[event] = self._time_of(report)
        else:
            message = f"{quoted(event)} was reported before its link started, and ignored."
            self.outbox.complain("unexpected-event", message, event)

    def _take_those_ahead(self) -> None:
        history = self.history
        while not history.ended and (ready := [e for e in self._ahead if e in history.progress.running]):
            event = ready[0]
            time = self._ahead.pop(event)
            if time >= history.real[history.progress.start_of(event)] - history.tolerance:
                self._observe(event, time)

    def _observe(self, event: str, time: int) -> None:
        history, now = self.history, self.outbox.now()
        link, start = history.progress.running[event], history.progress.start_of(event)
        if (order := history.order_of.get(start)) and order.seq in history.undelivered:
            time = max(time, order.issued)
        took = time - history.real[start]
        self.commit(Observed(at=now, event=event, time=time, batched=history.batching))
        self.outbox.news.append(timeline.Sighting(event, link, time, took))
        self.outbox.status_stale = True
        if took < link.low - history.tolerance:
            least = amount(history, link.low)
            self._violation("early", event, f"came after {amount(history, took)}, before its min of {least}.")
        elif took > link.high + history.tolerance and event not in self._overrunning:
            most = amount(history, link.high)
            self._violation("overrun", event, f"came after {amount(history, took)}, past its max of {most}.")
        self._overrunning.discard(event)

    def _violation(self, kind: Literal["overrun", "early"], event: str, what: str, then: str = "") -> None:
        self.commit(Alarmed(at=self.outbox.now(), kind=kind, event=event))
        message = f"{quoted(event)} {what}"
        aborts = self._on_violation == "abort"
        self.outbox.alarm(kind, message if aborts else message + then, event)
        self.outbox.status_stale = True
        if aborts:
            self.end("aborted", f"Aborted, since {message}")

    def _next_overrun(self) -> float:
        """Sorts out the heap on the way: links that have ended, and deadlines that have moved."""
        history, deadlines = self.history, self.history.deadlines
        while deadlines:
            listed, event = deadlines[0]
            if event not in history.progress.running:
                heapq.heappop(deadlines)
            elif (deadline := history.deadline(event)) > listed:
                heapq.heapreplace(deadlines, (deadline, event))
            elif listed < self._hearing_since:
                return self._hearing_since + self._time.ticks(CATCH_UP_SECONDS)
            else:
                return listed + 1
        return math.inf

    def _declare_overruns(self, now: int) -> None:
        history = self.history
        while not history.ended and self._next_overrun() <= now:
            _, event = heapq.heappop(history.deadlines)
            if event in self._overrunning:
                self.commit(Alarmed(at=now, kind="overrun", event=event))  # past its extension too
                continue
            self._overrunning.add(event)
            most, start = history.progress.running[event].high, history.progress.start_of(event)
            what = f"has not come within its max of {amount(history, most)} after {quoted(start)}."
            more = timeline.seconds(self._time.seconds(self._patience))
            self._violation("overrun", event, what, f" The run fails unless it comes within {more}.")

    def _issue(self, now: int) -> float:
        history = self.history
        if not history.ended and self._next_issue(now) <= now:
            first = len(history.orders)
            record = history.issue(now)
            if self._journal:
                self._journal.append(record)
            self.outbox.send_new(history.orders[first:], now)
            self._take_those_ahead()
        return math.inf if history.ended else self._next_issue(now)

    def _next_issue(self, now: int) -> float:
        due = self.history.due()
        return max(self.replanner.step(now, due), math.inf if due is None else due)

    def _end_if_over(self, now: int) -> float:
        """Returns when patience will run out."""
        history = self.history
        if history.ended:
            return math.inf
        if history.finished:
            broken = describe_broken(history)
            self.end("failed" if broken else "succeeded", broken or "Every link held.")
            return math.inf
        since, why = self._longest_silence()
        if since == math.inf and history.due() is None and not history.progress.running:
            if not history.undelivered:
                self.end("failed", "The strategy has no move left, though the plan is not finished.")
        elif now > (give_up := max(since, self._resumed) + self._patience):
            self.end(
                "failed", f"Gave up after {timeline.seconds(self._time.seconds(self._patience))}: {why()}."
            )
        else:
            return give_up + 1
        return math.inf

    def _longest_silence(self) -> tuple[float, Callable[[], str]]:
        history, running = self.history, self.history.progress.running
        if not self.outbox.online:
            due = history.due()
            issued = [order.asked for order in history.undelivered.values()]
            overdue = [history.deadline(event) for event in running]
            since = min([*issued, *overdue, math.inf if due is None else due])
            awaited = (
                f", and {listed(map(quoted, list(running)[:3]))} could not be heard of" if running else ""
            )
            return since, lambda: f"the connection did not come back{awaited}"
        if history.undelivered:
            order = min(history.undelivered.values(), key=lambda each: each.asked)
            verb = "confirmed" if history.header.confirm else "delivered"
            return order.asked, lambda: f"the command for {quoted(subject_of(order.action))} was not {verb}"
        overdue_since = {e: history.deadline(e, running[e].high) for e in self._overrunning if e in running}
        event = min(overdue_since, key=lambda e: (overdue_since[e], e), default="")
        return overdue_since.get(event, math.inf), lambda: f"the plant never reported {quoted(event)}"
