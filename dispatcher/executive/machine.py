"""The executive without timers or sockets: messages and `step` go in, and `send` comes out.

A message is taken when it arrives, as `transitions` says. While the run goes on, each `step` then does these:

1. Repeat commands that did not arrive. While they do not, or the connection is down, nothing new is done.
2. Declare overruns.
3. After a surprise, and before commands that are overdue, ask for a replan. Commands wait for it for
   a part of the tolerance. After that the old strategy goes on, until the new one can take over.
4. Unless paused, issue the commands of one instant, if due. What they cause is heard before the next.
5. End the run if it is over, and its commands have arrived.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from dispatcher.executive import timeline
from dispatcher.executive.announcer import Announcer, Send
from dispatcher.executive.dating import Dating
from dispatcher.executive.observer import Observer
from dispatcher.executive.outbox import Outbox
from dispatcher.executive.patience import longest_silence, patience_of
from dispatcher.executive.recorder import Recorder
from dispatcher.executive.replanner import Replanner, Search
from dispatcher.executive.settings import RunSettings
from dispatcher.executive.timeline import Entry, amount
from dispatcher.executive.transitions import Effect, Phase, effect_of
from dispatcher.journal import records
from dispatcher.journal.verdict import judge, under_way
from dispatcher.protocol import messages
from strategies.basics.text import printable
from strategies.plan.ticks import INFINITY, from_ticks

STALL_SECONDS = 0.25  # A step that is this late shows that the process was stopped, and heard nothing.


class Machine:
    """One run. `is_busy` says whether the plant has work going on that can still fail."""

    def __init__(
        self,
        recorder: Recorder,
        settings: RunSettings,
        send: Send,
        offload: Callable[[Search], None],
        is_busy: Callable[[], bool],
    ) -> None:
        self.history = history = recorder.history
        self._recorder, self._is_busy = recorder, is_busy
        self._patience = patience_of(history, settings.patience)
        self._patience_in_words = timeline.seconds(history.time.seconds(self._patience))
        self.announcer = Announcer(recorder, send)
        self.outbox = Outbox(recorder, self.announcer, send)
        self.replanner = Replanner(recorder, self.announcer, offload, settings.on_violation == "replan")
        self._dating = Dating(history, self.announcer)
        aborts = settings.on_violation == "abort"
        self._observer = Observer(
            recorder, self.announcer, self._dating, self.end, aborts, self._patience_in_words
        )
        self._began, self._cut_off, self._wake = history.now(), True, math.inf
        self._lapsed_pause: int | None = None
        self._effects: dict[Effect, Callable[[Any], object]] = {
            Effect.IGNORE: lambda _: None,
            Effect.TOO_EARLY: self._complain_of_no_start,
            Effect.OBSERVE: self._observer.hear,
            Effect.CONFIRM: self._confirm,
            Effect.RESEND: lambda resend: self.outbox.resend(resend.first),
            Effect.NOTICE: lambda notice: self.announcer.alarm("plant", printable(notice.message)),
            Effect.START: lambda _: self._start(),
            Effect.PAUSE: lambda _: self._pause(),
            Effect.RESUME: lambda _: self._resume(),
            Effect.AMEND: self._amend,
            Effect.ABORT: self._abort,
        }

    @property
    def phase(self) -> Phase:
        """The column of the table of transitions."""
        if self.history.ended or not self.history.started:
            return "ended" if self.history.ended else "waiting"
        return "running" if self.history.paused_at is None else "paused"

    def take(self, report: messages.Observation | messages.Control) -> None:
        """Act on a message, unless it is meant for another run."""
        effect = effect_of(self.phase, "observe" if isinstance(report, messages.Observation) else report.kind)
        if report.instance in (None, self.history.header.instance):
            self._effects[effect](report)

    def end(self, state: records.Ending, message: str, reason: str | None = None) -> None:
        """End the run, unless it has ended. One that ends badly commands its `on_abort` events."""
        history = self.history
        if history.ended:
            return
        now, cleanup, first = history.now(), [], len(history.orders)
        if state != "succeeded":
            cleanup = [
                e for e, event in history.plan.events.items() if event.on_abort and e not in history.real
            ]
            message += under_way(history)
        self._recorder.commit(
            records.Ended(at=now, state=state, message=message, reason=reason, cleanup=cleanup)
        )
        self.outbox.send_new(history.orders.all[first:], now)
        self.replanner.close()
        self.announcer.news.append(Entry(from_ticks(now), state, message))

    def lose_journal(self, cause: str) -> None:
        """To go on would make the journal a trap: a resume from it would repeat the run's past."""
        self._recorder.journal = None
        self.end("aborted", f"The journal cannot be written: {cause}.")

    def set_online(self, online: bool) -> None:
        """The connection has dropped, or is back."""
        self._cut_off = True
        self.outbox.set_online(online)
        self.announcer.set_online(online)
        state = messages.Connection(state="online" if online else "offline", **self.history.signature())
        self.announcer.news.append(state)

    def step(self) -> tuple[float, bool]:
        """Returns when to step again unless a message comes first, and whether a command is due then."""
        history, outbox, now = self.history, self.outbox, self.history.now()
        if not history.started or history.ended:
            if not history.ended:
                self.replanner.step(now, may_replan=True)
            return outbox.step(now) if history.started else math.inf, False
        history.catch_up()
        outbox.step(now)
        command_due = watch_due = math.inf
        was_cut_off, self._cut_off = self._cut_off, outbox.is_blocked(now)
        if not self._cut_off:
            if was_cut_off or now - self._wake > history.time.ticks(STALL_SECONDS):
                self._observer.hearing_since = now
            self._observer.step(now)
            command_due = self._issue(now)
            watch_due = min(self._observer.step(now), self._watch_pause(now))
        give_up = self._end_if_over(now)
        self._wake = (
            outbox.step(now) if history.ended else min(outbox.step(now), command_due, watch_due, give_up)
        )
        return self._wake, self._wake == command_due < math.inf

    def _start(self) -> None:
        time = self.history.time
        epoch, time.origin = time.clock._epoch(), time.clock.now()
        self._recorder.commit(
            records.Started(at=0, wall=time.clock.wall(), monotonic=time.origin, epoch=epoch)
        )

    def _complain_of_no_start(self, signal: messages.Signal) -> None:
        self.announcer.complain("bad-message", f"The run has not started, so it cannot {signal.kind}.")

    def _pause(self) -> None:
        history, now = self.history, self.history.now()
        self._recorder.commit(records.Paused(at=now))
        limit = (
            f"until {amount(history, history.resume_by)}"
            if history.resume_by < INFINITY // 2
            else "however long"
        )
        promise = f"; the guarantee holds {limit}" if history.guaranteed else ""
        self.announcer.news.append(Entry(from_ticks(now), "paused", f"no command is issued{promise}"))

    def _resume(self) -> None:
        history, now = self.history, self.history.now()
        late = now > history.resume_by + history.tolerance
        self._recorder.commit(records.Resumed(at=now))
        if late:
            self.replanner.cancel()
            self.replanner.resume_late()
        self.announcer.news.append(Entry(from_ticks(now), "resumed", "commands are issued again"))

    def _watch_pause(self, now: int) -> float:
        """The status has to say when a pause has cost the guarantee."""
        history = self.history
        if history.paused_at is None or history.resume_by in (self._lapsed_pause, INFINITY):
            return math.inf
        if now <= history.resume_by + history.tolerance:
            return history.resume_by + history.tolerance + 1
        self._lapsed_pause = history.resume_by
        self.announcer.repeat_status()
        return math.inf

    def _amend(self, amend: messages.Amend) -> None:
        self.replanner.amend(
            messages.Amendment(id=amend.id, set=amend.set, add=amend.add, remove=amend.remove)
        )

    def _abort(self, abort: messages.Abort) -> None:
        reason = abort.reason[: messages.LONGEST_WORDS] if abort.reason else None
        said = f": {printable(reason).rstrip('.')}" if reason else ""
        self.end("aborted", f"Aborted by a message on `control`{said}.", reason)

    def _confirm(self, report: messages.Confirm) -> None:
        if report.seq <= len(self.history.orders):
            self.outbox.confirm(report.seq, self._dating.of_confirmation(report))
        else:
            self.announcer.complain("bad-message", "A command was confirmed that has not been sent.")

    def _issue(self, now: int) -> float:
        history = self.history
        if not history.ended and self._next_issue(now) <= now:
            first = len(history.orders)
            self._recorder.commit(history.prepare_issue(now))
            self.outbox.send_new(history.orders.all[first:], now)
            self._observer.take_those_ahead()
            history.catch_up()
        return math.inf if history.ended else self._next_issue(now)

    def _next_issue(self, now: int) -> float:
        held_until, due = self.replanner.step(now, not self._observer.misses_a_report), self.history.due
        return math.inf if due is None or self.history.paused_at is not None else max(held_until, due)

    def _end_if_over(self, now: int) -> float:
        """Returns when patience will run out."""
        history = self.history
        if history.ended:
            return math.inf
        if finished := history.finished:
            self.outbox.wind_up()
            if not self.outbox.outstanding and not self._is_busy():
                self.end(*judge(history))
                return math.inf
        since, why = longest_silence(history, self.outbox, self._observer.overrunning)
        give_up = max(since, self._began) + self._patience
        if since == math.inf and history.due is None and not (finished or history.progress.running):
            self.end("failed", "The strategy has no move left, though the plan is not finished.")
        elif now > give_up:
            self.end("failed", f"Gave up after {self._patience_in_words}: {why()}.")
        return give_up + 1
