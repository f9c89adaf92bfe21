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
5. End the run if it is over, and its commands have arrived.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from typing import Literal

from dispatcher.executive import timeline
from dispatcher.executive.announcer import Bulletin
from dispatcher.executive.outbox import Outbox
from dispatcher.executive.settings import RunSettings
from dispatcher.executive.supervisor import Replanner
from dispatcher.executive.timeline import Entry, amount
from dispatcher.journal.file import Journal
from dispatcher.journal.history import History, subject_of
from dispatcher.journal.records import Alarmed, Ended, Ending, Observed, Record, Started
from dispatcher.journal.trace import judge
from dispatcher.protocol import messages
from dispatcher.protocol.transport import Send
from strategies.basics.text import listed, quoted, suggestion
from strategies.plan.ticks import from_ticks, to_ticks

LEAST_PATIENCE_SECONDS = 60.0
CATCH_UP_SECONDS = 1.0  # for the plant to repeat what the executive could not hear
SUGGEST_AMONG = 200  # events; more would take too long in the loop


class Machine:
    def __init__(self, history: History, settings: RunSettings, journal: Journal | None, send: Send) -> None:
        self.history, self._time, self._journal = history, history.time, journal
        self._on_violation = settings.on_violation
        self.bulletin = Bulletin(history, self.commit, send)
        self._outbox = Outbox(history, self.bulletin, self.commit, send)
        self.replanner = Replanner(history, self.bulletin, journal, settings.on_violation == "replan")
        longest = max((link.high for link in history.progress.network.links if link.contingent), default=0)
        self._patience = (
            max(longest, self._time.ticks(LEAST_PATIENCE_SECONDS))
            if settings.patience is None
            else self._time.ticks(settings.patience)
        )
        self._overrunning = {e for kind, e in history.alarmed if kind == "overrun"}
        self._ahead: dict[str, int] = {}  # observations that overtook the start of their link
        self._resumed = self.history.now()
        self._cut_off, self._hearing_since = True, 0

    def commit(self, record: Record) -> None:
        self.history.apply(record)
        if self._journal:
            self._journal.append(record)

    def start(self) -> None:
        if self.history.state == "waiting":
            clock = self._time.clock
            epoch, self._time.origin = clock._epoch(), clock.now()
            self.commit(Started(at=0, wall=clock.wall(), monotonic=self._time.origin, epoch=epoch))
            self.bulletin.status_stale = True

    def end(self, state: Ending, message: str) -> None:
        if not self.history.ended:
            self.replanner.cancel()
            now = self.history.now()
            self.bulletin.status_stale = True
            self.bulletin.news.append(Entry(from_ticks(now), state, message))
            self.commit(Ended(at=now, state=state, message=message))

    def lose_journal(self, cause: str) -> None:
        """To go on would make the journal a trap: a resume from it would repeat the run's past."""
        self._journal = None
        self.end("aborted", f"The journal cannot be written: {cause}.")

    def set_online(self, online: bool) -> None:
        self._cut_off = True
        self.bulletin.set_online(online)
        self._outbox.set_online(online)

    def receive(self, topic: str, payload: bytes) -> None:
        try:
            report = messages.parse_report(topic, payload)
        except messages.BadMessage as error:
            return self.bulletin.complain("bad-message", f"A message on `{topic}` was ignored: {error}.")
        if report.instance not in (None, self.history.header.instance) or self.history.ended:
            return None
        match report:
            case messages.Observation():
                self._hear_of(report)
            case messages.Confirm() if report.seq <= len(self.history.orders):
                self._outbox.confirm(report.seq, self._time_of(report))
            case messages.Confirm():
                self.bulletin.complain("bad-message", "A command was confirmed that has not been sent.")
            case messages.Resend():
                self._outbox.resend(report.first)
            case messages.Signal(kind="start"):
                self.start()
            case messages.Abort():
                self.end("aborted", "Aborted by a message on `control`.")
        return None

    def step(self) -> tuple[float, bool]:
        """Returns when to step again unless a message comes first, and whether a command is due then."""
        history, outbox = self.history, self._outbox
        if history.state != "running":
            return math.inf, False
        now = history.now()
        outbox.step(now)
        command_due = overrun_due = math.inf
        was_cut_off, self._cut_off = self._cut_off, outbox.is_blocked(now)
        if not self._cut_off:
            if was_cut_off:
                self._hearing_since = now
            self._declare_overruns(now)
            command_due = self._issue(now)
            overrun_due = self._next_overrun()
        give_up = self._end_if_over(now)
        if history.ended:
            return math.inf, False
        wake = min(outbox.step(now), command_due, overrun_due, give_up)
        return wake, wake == command_due

    def _time_of(self, report: messages.Report) -> int:
        now = self.history.now()
        if report.time is not None:
            time = to_ticks(report.time)
        else:
            time = self._time.at(report.timestamp) if report.timestamp else now
        if time > now + self.history.tolerance and self.history.started:
            ahead = amount(self.history, time - now)
            message = f"A message is dated {ahead} ahead, so its arrival counts. Check the plant's clock."
            self.bulletin.complain("clock", message)
        return max(min(time, now), 0)

    def _hear_of(self, report: messages.Observation) -> None:
        event, progress = report.event, self.history.progress
        if event in progress.running:
            self._observe(event, self._time_of(report))
            self._take_those_ahead()
        elif event not in progress.numbers:
            event = event[:100]
            hint = suggestion(event, progress.observable) if len(progress.names) < SUGGEST_AMONG else ""
            self.bulletin.complain("unknown-event", f"The plan has no event {quoted(event)}.{hint}", event)
        elif event not in progress.observable:
            message = f"{quoted(event)} was reported, but it is the executive's to command."
            self.bulletin.complain("unexpected-event", message, event)
        elif event in self.history.real:
            self.bulletin.status_stale = True  # the plant has not seen the status that shows it
        elif self.history.started and (report.time is not None or report.timestamp):
            self._ahead[event] = self._time_of(report)
        else:
            message = f"{quoted(event)} was reported before its link started, and ignored."
            self.bulletin.complain("unexpected-event", message, event)

    def _take_those_ahead(self) -> None:
        history = self.history
        while not history.ended and (ready := [e for e in self._ahead if e in history.progress.running]):
            event = ready[0]
            time = self._ahead.pop(event)
            if time >= history.real[history.progress.start_of(event)] - history.tolerance:
                self._observe(event, time)

    def _observe(self, event: str, time: int) -> None:
        history, now = self.history, self.history.now()
        link, start = history.progress.running[event], history.progress.start_of(event)
        if (order := history.order_of.get(start)) and order.seq in history.undelivered:
            time = max(time, order.issued)
        took = time - history.real[start]
        self.commit(Observed(at=now, event=event, time=time, batched=history.batching))
        self.bulletin.news.append(timeline.Sighting(event, link, time, took))
        self.bulletin.status_stale = True
        if took < link.low - history.tolerance:
            least = amount(history, link.low)
            self._violation("early", event, f"came after {amount(history, took)}, before its min of {least}.")
        elif took > link.high + history.tolerance and event not in self._overrunning:
            most = amount(history, link.high)
            self._violation("overrun", event, f"came after {amount(history, took)}, past its max of {most}.")
        self._overrunning.discard(event)

    def _violation(self, kind: Literal["overrun", "early"], event: str, what: str, then: str = "") -> None:
        self.commit(Alarmed(at=self.history.now(), kind=kind, event=event))
        message = f"{quoted(event)} {what}"
        aborts = self._on_violation == "abort"
        self.bulletin.alarm(kind, message if aborts else message + then, event)
        self.bulletin.status_stale = True
        if aborts:
            self.end("aborted", f"Aborted, since {message}")

    def _next_overrun(self) -> float:
        """Sorts out the heap on the way: links that have ended, and deadlines that have moved."""
        history, deadlines = self.history, self.history.deadlines
        while deadlines:
            noted, event = deadlines[0]
            if event not in history.progress.running:
                heapq.heappop(deadlines)
            elif (deadline := history.deadline(event)) > noted:
                heapq.heapreplace(deadlines, (deadline, event))
            elif noted < self._hearing_since:
                return self._hearing_since + self._time.ticks(CATCH_UP_SECONDS)
            else:
                return noted + 1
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
            then = f" The run fails unless it comes within {self._patience_in_words()}."
            self._violation("overrun", event, what, then)

    def _issue(self, now: int) -> float:
        history = self.history
        if not history.ended and self._next_issue(now) <= now:
            first = len(history.orders)
            record = history.issue(now)
            if self._journal:
                self._journal.append(record)
            self._outbox.send_new(history.orders[first:], now)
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
            self._outbox.wind_up()
            if not self._outbox.outstanding:
                self.end(*judge(history))
                return math.inf
        since, why = self._longest_silence()
        give_up = max(since, self._resumed) + self._patience
        if since == math.inf and history.due() is None and not history.progress.running:
            self.end("failed", "The strategy has no move left, though the plan is not finished.")
        elif now > give_up:
            self.end("failed", f"Gave up after {self._patience_in_words()}: {why()}.")
        return give_up + 1

    def _patience_in_words(self) -> str:
        return timeline.seconds(self._time.seconds(self._patience))

    def _longest_silence(self) -> tuple[float, Callable[[], str]]:
        """Since when something has been overdue, and how to say what."""
        history, running, outbox = self.history, self.history.progress.running, self._outbox
        # A confirmation that only the end of the run asks for is overdue from the last command on.
        waits = {
            seq: order.asked if seq in history.undelivered else history.orders[-1].asked
            for seq, order in outbox.outstanding.items()
        }
        if not outbox.online:
            due = history.due()
            overdue = [history.deadline(event) for event in running]
            since = min([*waits.values(), *overdue, math.inf if due is None else due])
            awaited = (
                f", and {listed(map(quoted, list(running)[:3]))} could not be heard of" if running else ""
            )
            return since, lambda: f"the connection did not come back{awaited}"
        if waits:
            seq = min(waits, key=waits.__getitem__)
            subject = subject_of(history.orders[seq - 1].action)
            verb = "confirmed" if outbox.needs_confirmation else "delivered"
            return waits[seq], lambda: f"the command for {quoted(subject)} was not {verb}"
        overdue_since = {e: history.deadline(e, running[e].high) for e in self._overrunning if e in running}
        event = min(overdue_since, key=lambda e: (overdue_since[e], e), default="")
        return overdue_since.get(event, math.inf), lambda: f"the plant never reported {quoted(event)}"
