"""The executive: a thin layer of asyncio around the machine in `machine.py`.

It is made of callbacks, since each `await` between an observation and its command costs a turn of the
loop. A message is taken at once. The step that it causes follows when the sockets have nothing more.
"""

from __future__ import annotations

import asyncio
import json
import math
import os
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import Any, Protocol

from dispatcher.executive import timeline
from dispatcher.executive.listeners import Listener, Listeners
from dispatcher.executive.machine import Machine
from dispatcher.executive.recorder import Recorder
from dispatcher.executive.replanner import Search
from dispatcher.executive.settings import OnViolation, RunSettings
from dispatcher.executive.status import status_of
from dispatcher.executive.timeline import Entry
from dispatcher.journal.file import Journal, Unwritable
from dispatcher.journal.records import Header
from dispatcher.journal.resuming import begin_or_resume
from dispatcher.journal.verdict import trace_of
from dispatcher.protocol import messages
from dispatcher.protocol.channel import BrokerError, Receipt, channel_of
from dispatcher.protocol.settings import from_arguments
from dispatcher.protocol.traces import Trace
from dispatcher.timing.clock import Clock
from dispatcher.timing.timer import Timer
from strategies.basics.files import FilePath
from strategies.compiling.strategy import Strategy
from strategies.plan.model import Plan
from strategies.plan.ticks import from_ticks

CHORES_SECONDS = 0.003  # The status and the listeners keep this far from a command.
STATUS_EVENTS_A_SECOND = 40_000  # A long status is sent less often.
CLEANUP_SECONDS = 1.0  # The final status waits this long for the plant to confirm the clean-up.
FAREWELL_SECONDS = 2.0  # The final status has this long to get out.
MOST_DEFERRALS = 16  # A step is put off no more often than this, so that a flood cannot starve it.
MOST_EARLY_CALLS = 1000  # So many are kept while the transport opens. A plant repeats what is dropped.
INTO_TICK = 0.25  # A deadline fires this far into its tick: never early, and after the tick's messages.
STALL_SECONDS = 0.1  # After a timer that is this late, the sockets get some time before the step.
READING_SECONDS = 0.005


class Transport(Protocol):
    """Carries payloads by topic name: `command`, `status` and `alarm` out, `observe` and `control` in.

    It may have a `destination`: words that say whom it commands. A journal is refused for another one.
    """

    async def open(self, executive: Executive) -> None:
        """Get ready to send, or raise.

        From then on, pass what arrives to `executive.receive`, and tell `executive.set_online` when
        the connection drops and when it is back. The executive sends again what had no receipt by then.
        """

    def send(self, topic: str, payload: bytes, receipt: Receipt) -> None:
        """Send in order, without blocking. Call `receipt()` once the message is safely on its way.

        `receipt(False)` says that a command reached nobody, and has it sent again.
        """

    async def close(self) -> None:
        """The run is over."""


class Executive:
    """Follows a strategy in real time, commanding a plant through a transport.

    `tolerance` and `patience` are in seconds of the clock, whatever the `speed`. `on_entry` gets each
    line of the timeline, on the loop, and must not block. A `journal` that holds a run resumes it.
    Any thread may start, pause, resume, amend or abort the run.
    """

    def __init__(
        self,
        strategy: Strategy,
        transport: Transport,
        *,
        clock: Clock | None = None,
        speed: float = 1.0,
        tolerance: float = 0.05,
        on_violation: OnViolation = "replan",
        patience: float | None = None,
        journal: FilePath | None = None,
        sync: bool = False,
        confirm: bool = False,
        wait_for_start: bool = False,
        on_entry: Callable[[Entry], object] | None = None,
    ) -> None:
        if not isinstance(strategy, Strategy):
            raise TypeError("an executive follows a strategy; make one with stpu.compile(plan)")
        self.strategy, self.clock = strategy, clock or Clock()
        self._settings = from_arguments(
            RunSettings,
            speed=speed,
            tolerance=tolerance,
            on_violation=on_violation,
            patience=patience,
            journal=journal,
            sync=sync,
            confirm=confirm,
            wait_for_start=wait_for_start,
        )
        self._channel, self._listeners = channel_of(transport), Listeners(on_entry)
        self._machine: Machine | None = None
        self._online = True
        self._over: asyncio.Future[None] | None = None
        self._thread, self._lock = 0, threading.Lock()
        self._early_calls: list[Callable[[Machine], object]] = []
        self._soon: asyncio.Handle | None = None
        self._deferrals, self._heard, self._next_status = 0, False, -math.inf
        self._chores_put_off, self._step_due, self._ended_at = False, math.inf, math.inf
        self._command_timer = Timer(self.clock, self._ring, exact=True)
        self._watch_timer = Timer(self.clock, self._ring)
        self._chores_timer = Timer(self.clock, partial(self._guarded, self._do_chores))
        self._farewell_timer = Timer(self.clock, partial(self._guarded, self._take_leave))

    @property
    def plan(self) -> Plan:
        """The strategy's plan, with every amendment so far."""
        return self._machine.history.plan if self._machine else self.strategy.plan

    async def run(self) -> Trace:
        """Carry out the plan and return the trace. Cancelling this aborts the run."""
        if self._machine:
            raise RuntimeError("an executive runs once; make a new one")
        settings = self._settings
        with ExitStack() as stack:
            journal = Journal(settings.journal, sync=settings.sync) if settings.journal else None
            if journal:
                stack.enter_context(closing(journal))
            header = Header(
                strategy=self.strategy.digest,
                destination=self._channel.destination,
                instance=os.urandom(6).hex(),
                speed=settings.speed,
                tolerance=settings.tolerance,
                confirm=settings.confirm,
            )
            history = begin_or_resume(self.strategy, header, journal, self.clock)
            recorder = Recorder(history, journal)
            self._machine = Machine(recorder, settings, self._send, self._offload, lambda: self._channel.busy)
            self._greet(self._machine)
            if history.announced:
                self._tell(self._machine)
            else:
                await self._carry_out(self._machine)
        return trace_of(history)

    def add_listener(self, listener: Listener) -> None:
        """It is called on the loop, and must not block. If it raises, that is logged and the run goes on.

        It gets each `Execute`, `Choose`, `Observation`, `Alarm`, `Status`, `Connection` and `Entry`.
        """
        self._listeners.add(listener)

    def start(self) -> None:
        """Start a run that waits for it."""
        take(self, messages.Signal(kind="start"))

    def pause(self) -> None:
        """Issue no command until `resume`. The status says by when that keeps the guarantee."""
        take(self, messages.Signal(kind="pause"))

    def resume(self) -> None:
        """Go on after a pause. After `resume_by`, the rest of the run is replanned first."""
        take(self, messages.Signal(kind="resume"))

    def amend(
        self,
        id: str | None = None,  # noqa: A002 (the keywords are those of the message)
        *,
        set: Mapping[str, Mapping[str, Any]] | None = None,  # noqa: A002
        add: Mapping[str, Any] | None = None,
        remove: Sequence[str] = (),
    ) -> Future[messages.Alarm]:
        """Change the plan, whole or not at all, and only if the rest of the run is then guaranteed.

        The future gets the alarm `amended` or `refused`. In a coroutine, await `asyncio.wrap_future` of it.
        """
        parts = {"set": {name: dict(keys) for name, keys in (set or {}).items()}, "add": dict(add or {})}
        text = json.dumps({"kind": "amend", "id": id or os.urandom(6).hex(), "remove": list(remove)} | parts)
        amendment, answer = messages.Amend.model_validate_json(text), Future[messages.Alarm]()
        self._listeners.await_answer(amendment.id, answer)
        take(self, amendment)
        return answer

    def abort(self, reason: str = "Aborted by the program.") -> None:
        """End the run as `aborted`. No command follows but those of the events with `on_abort`."""
        self._call(lambda machine: machine.end("aborted", reason, reason))

    def status(self) -> dict[str, Any]:
        """What a message on `status` would say now."""
        return typed_status(self).model_dump(mode="json")

    def receive(self, topic: str, payload: bytes) -> None:
        """For transports: a message has arrived on `observe` or `control`."""
        try:
            take(self, messages.parse_report(topic, payload))
        except messages.BadMessage as error:
            complaint = f"A message on `{topic}` was ignored: {error}."

            def complain(machine: Machine) -> None:
                if not machine.history.ended:
                    machine.announcer.complain("bad-message", complaint)

            self._hear(complain)

    def set_online(self, online: bool) -> None:
        """For transports: the connection has dropped, or is back."""
        self._online = online
        if self._over:
            self._call(lambda machine: machine.set_online(online))

    async def _carry_out(self, machine: Machine) -> None:
        await self._channel.open(self)
        try:
            machine.replanner.obstacle_to = self._channel.obstacle_to
            if cause := self._channel.obstacle_to(machine.history.plan):
                raise BrokerError(cause)
            with self._lock:
                self._thread, self._over = threading.get_ident(), asyncio.get_running_loop().create_future()
            self._guarded(self._begin)
            try:
                await asyncio.shield(self._over)
            except asyncio.CancelledError:
                self.abort("Aborted, since its task was cancelled.")
                await self._over
                raise
        finally:
            self._stop()
            machine.replanner.cancel()
            try:
                self._tell(machine)
            finally:
                self._listeners.close(machine.history)
                await self._channel.close()

    def _greet(self, machine: Machine) -> None:
        history, news = machine.history, machine.announcer.news
        if history.ended:
            message = f"{history.ended.message} The journal holds this run, so it is not run again."
            news.append(Entry(from_ticks(history.ended.at), history.state, message))
        elif history.started:
            now = history.now()
            down = timeline.seconds(history.time.seconds(now - history.last))
            news.append(Entry(from_ticks(now), "resumed", f"from the journal, {down} after its last record"))
        elif self._settings.wait_for_start:
            news.append(Entry(0.0, "waiting", 'for {"kind": "start"} on `control`'))

    def _begin(self, machine: Machine) -> None:
        for call in self._early_calls:
            call(machine)
        self._early_calls.clear()
        machine.set_online(self._online)  # This comes last, so that nothing is repeated after an early abort.
        if machine.announcer.status_wanted and not machine.history.ended:
            machine.announcer.send_status()
        if self._settings.wait_for_start or machine.history.started or machine.history.ended:
            self._wake()
        else:
            asyncio.get_running_loop().call_soon(self.start)

    def _hear(self, call: Callable[[Machine], object]) -> None:
        self._heard = self._soon is not None
        if len(self._early_calls) < MOST_EARLY_CALLS:
            self._call(call)

    def _call(self, call: Callable[[Machine], object]) -> None:
        if self._thread == threading.get_ident():
            self._guarded(call)
            self._wake()
            return
        with self._lock:
            if self._over is None:
                self._early_calls.append(call)
            else:
                with suppress(RuntimeError):  # The loop has closed, so the run is over.
                    self._over.get_loop().call_soon_threadsafe(self._call, call)

    def _guarded(self, call: Callable[[Machine], object]) -> None:
        """The loop would only log an exception in a callback, but `run` must raise it."""
        if self._machine and self._over and not self._over.done():
            try:
                call(self._machine)
            except Unwritable as error:
                self._machine.lose_journal(str(error))
                self._wake()
            except Exception as error:
                self._over.set_exception(error)

    def _wake(self) -> None:
        if self._soon is None and self._over and not self._over.done():
            # This is a timer, since the loop reads its sockets before it runs those.
            self._soon = self._over.get_loop().call_later(0, self._step_unless_hearing)

    def _ring(self) -> None:
        if self._soon is not None:
            return  # A message has come in this turn, and its step is on the way.
        if self.clock.now() > self._step_due + STALL_SECONDS:
            self._soon = asyncio.get_running_loop().call_later(READING_SECONDS, self._step_unless_hearing)
        else:
            self._guarded(self._step)

    def _step_unless_hearing(self) -> None:
        self._soon, heard, self._heard = None, self._heard, False
        if heard and self._deferrals < MOST_DEFERRALS:
            self._deferrals += 1
            self._wake()
        else:
            self._deferrals = 0
            self._guarded(self._step)

    def _step(self, machine: Machine) -> None:
        history, announcer = machine.history, machine.announcer
        wake, for_command = machine.step()
        timer, other = self._command_timer, self._watch_timer
        timer, other = (timer, other) if for_command else (other, timer)
        other.cancel()
        timer.set(history.time.moment(wake + INTO_TICK))
        self._step_due = max(timer.when, self.clock.now())
        if history.ended:
            self._take_leave(machine)
        elif self._chores_timer.when == math.inf and (
            announcer.news or announcer.status_wanted or self._listeners.are_behind(history)
        ):
            self._chores_timer.set(self.clock.now() + CHORES_SECONDS)

    def _offload(self, search: Search) -> None:
        def done(proposal: Any) -> None:
            self._call(lambda machine: machine.replanner.finish(search, proposal))

        self.clock._offload(search.work, done)

    def _do_chores(self, machine: Machine) -> None:
        now, command_due, status = self.clock.now(), self._command_timer.when, None
        if now < command_due < now + CHORES_SECONDS and not self._chores_put_off:
            self._chores_put_off = True
            return self._chores_timer.set(command_due + CHORES_SECONDS)
        self._chores_put_off = False
        if machine.history.ended:
            return None
        if now < self._next_status and (
            machine.announcer.status_wanted or self._listeners.are_behind(machine.history)
        ):
            return self._chores_timer.set(self._next_status)
        if machine.announcer.status_wanted:
            status = machine.announcer.send_status()
        self._next_status = now + len(machine.history.times) / STATUS_EVENTS_A_SECOND
        return self._tell(machine, status)

    def _tell(self, machine: Machine, status: messages.Status | None = None) -> None:
        news, machine.announcer.news = machine.announcer.news, []
        self._listeners.tell(machine.history, news, status)

    def _take_leave(self, machine: Machine) -> None:
        now = self.clock.now()
        self._ended_at = min(self._ended_at, now)
        cleaning = bool(machine.outbox.outstanding) and machine.history.header.confirm
        if cleaning and now < self._ended_at + CLEANUP_SECONDS:
            return self._farewell_timer.set(self._ended_at + CLEANUP_SECONDS)
        if machine.history.announced or now >= self._ended_at + FAREWELL_SECONDS:
            return self._stop()
        self._farewell_timer.set(self._ended_at + FAREWELL_SECONDS)
        if machine.announcer.status_wanted:
            machine.announcer.send_status()
        return None

    def _stop(self) -> None:
        for timer in (self._command_timer, self._watch_timer, self._chores_timer, self._farewell_timer):
            timer.cancel()
        if self._over and not self._over.done():
            self._over.set_result(None)

    def _send(self, message: messages.Outgoing, take_receipt: Callable[[bool], object]) -> None:
        # A transport may give the receipt at once, but the machine must not be entered twice.
        soon = asyncio.get_running_loop().call_soon

        def receipt(arrived: bool = True) -> None:
            soon(self._call, lambda _: take_receipt(arrived))

        self._channel.post(message, receipt)


# A channel speaks to the executive in typed messages, which users have no need of.


def take(executive: Executive, report: messages.Observation | messages.Control) -> None:
    """As `Executive.receive`."""
    executive._hear(lambda machine: machine.take(report))


def typed_status(executive: Executive) -> messages.Status:
    """As `Executive.status`."""
    if executive._machine is None:
        raise RuntimeError("an executive has a status only once `run` has begun")
    return status_of(executive._machine.history)


def look_again(executive: Executive) -> None:
    """The channel is no longer busy."""
    executive._call(lambda _: None)
