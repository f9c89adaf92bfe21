"""The executive: a thin layer of asyncio around the machine in `machine.py`.

It is made of callbacks, since each `await` between an observation and its command costs a turn of the
loop. A message is taken at once; the step that it causes follows when the sockets have nothing more.
"""

from __future__ import annotations

import asyncio
import logging
import math
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from dispatcher import logs
from dispatcher.executive import timeline
from dispatcher.executive.machine import Machine
from dispatcher.executive.settings import OnViolation, RunSettings, from_arguments
from dispatcher.executive.timeline import Entry
from dispatcher.journal.file import Journal, Unwritable
from dispatcher.journal.resuming import begin_or_resume
from dispatcher.journal.trace import Trace, trace_of
from dispatcher.protocol.transport import Transport
from dispatcher.timing.clock import Clock
from dispatcher.timing.timer import Timer
from strategies.basics.files import FilePath
from strategies.compiling.strategy import Strategy
from strategies.plan.ticks import from_ticks

CHORES_SECONDS = 0.003  # the status and the timeline keep this far from a command
STATUS_BYTES_A_SECOND = 1e6  # a long status is sent less often
FAREWELL_SECONDS = 2.0  # for the final status to get out
MOST_DEFERRALS = 16  # of one step, so that a flood cannot starve it
MOST_EARLY_CALLS = 1000  # kept while the transport opens; a plant repeats what is dropped
INTO_TICK = 0.25  # a deadline fires this far into its tick: never early, and after messages of that tick


class Executive:
    """Follows a strategy in real time, commanding a plant through a transport.

    `tolerance` and `patience` are in seconds of the clock, whatever the `speed`. `on_entry` gets each
    line of the timeline, on the loop, and must not block. A `journal` that holds a run resumes it.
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
        self._transport, self._on_entry = transport, on_entry
        self._machine: Machine | None = None
        self._online = True
        self._over: asyncio.Future[None] | None = None
        self._early_calls: list[Callable[[Machine], object]] = []
        self._soon: asyncio.Handle | None = None
        self._deferrals, self._heard, self._next_status = 0, False, -math.inf
        self._chores_put_off = False
        self._command_timer = Timer(self.clock, self._ring, exact=True)
        self._watch_timer = Timer(self.clock, self._ring)
        self._chores_timer = Timer(self.clock, partial(self._guarded, self._do_chores))
        self._farewell_timer = Timer(self.clock, self._stop)
        self._log = logs.logger()

    async def run(self) -> Trace:
        """Carry out the plan and return the trace. Cancelling this aborts the run."""
        if self._machine:
            raise RuntimeError("an executive runs once; make a new one")
        settings = self._settings
        with ExitStack() as stack:
            journal = Journal(settings.journal, sync=settings.sync) if settings.journal else None
            if journal:
                stack.enter_context(closing(journal))
            destination = getattr(self._transport, "destination", "a transport of its own")
            history = begin_or_resume(self.strategy, settings, destination, journal, self.clock)
            self._machine = machine = Machine(history, settings, journal, self._send)
            self._greet(machine)
            if history.announced:
                self._tell(machine)
            else:
                await self._carry_out(machine)
        return trace_of(history)

    def start(self) -> None:
        """Start a run that waits for it."""
        self._call(Machine.start)

    def abort(self, reason: str = "Aborted by the program.") -> None:
        """End the run as `aborted`. No further command is sent."""
        self._call(lambda machine: machine.end("aborted", reason))

    def status(self) -> dict[str, Any]:
        """What a message on `status` would say now."""
        if self._machine is None:
            raise RuntimeError("an executive has a status only once `run` has begun")
        return self._machine.bulletin.status().model_dump(mode="json")

    def receive(self, topic: str, payload: bytes) -> None:
        """For transports: a message has arrived on `observe` or `control`."""
        self._heard = self._soon is not None
        if len(self._early_calls) < MOST_EARLY_CALLS:
            self._call(lambda machine: machine.receive(topic, payload))

    def set_online(self, online: bool) -> None:
        """For transports: the line has dropped, or is back."""
        self._online = online
        if self._over:
            self._call(lambda machine: machine.set_online(online))

    async def _carry_out(self, machine: Machine) -> None:
        await self._transport.open(self)
        self._over = over = asyncio.get_running_loop().create_future()
        try:
            self._guarded(self._begin)
            try:
                await asyncio.shield(over)
            except asyncio.CancelledError:
                self.abort("Aborted, since its task was cancelled.")
                await over
                raise
        finally:
            self._stop()
            machine.replanner.cancel()
            try:
                self._tell(machine)
            finally:
                await self._transport.close()

    def _greet(self, machine: Machine) -> None:
        history, news = machine.history, machine.bulletin.news
        self._log = self._log.bind(instance=history.header.instance)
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
        machine.set_online(self._online)  # only now, so that nothing is repeated after an early abort
        if machine.bulletin.status_wanted:
            machine.bulletin.send_status()
        if self._settings.wait_for_start or machine.history.started:
            self._wake()
        else:
            asyncio.get_running_loop().call_soon(self.start)

    def _call(self, call: Callable[[Machine], object]) -> None:
        if self._over is None:
            self._early_calls.append(call)
        else:
            self._guarded(call)
            self._wake()

    def _guarded(self, call: Callable[[Machine], object]) -> None:
        """The loop would only log an exception in a callback; `run` must raise it."""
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
            # A timer, since the loop reads its sockets before it runs those.
            self._soon = asyncio.get_running_loop().call_later(0, self._step_unless_hearing)

    def _ring(self) -> None:
        if self._soon is None:  # or else a message came in this turn, and its step is on the way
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
        history, bulletin = machine.history, machine.bulletin
        wake, for_command = machine.step()
        timer, other = self._command_timer, self._watch_timer
        timer, other = (timer, other) if for_command else (other, timer)
        other.cancel()
        timer.set(history.time.moment(wake + INTO_TICK))
        if snapshot := machine.replanner.wanted:
            machine.replanner.wanted = None
            self.clock._offload(
                snapshot.search, lambda found: self._call(lambda m: m.replanner.finish(found))
            )
        if history.ended:
            self._take_leave(machine)
        elif (bulletin.news or bulletin.status_wanted) and self._chores_timer.when == math.inf:
            self._chores_timer.set(self.clock.now() + CHORES_SECONDS)

    def _do_chores(self, machine: Machine) -> None:
        now, command_due = self.clock.now(), self._command_timer.when
        if now < command_due < now + CHORES_SECONDS and not self._chores_put_off:
            self._chores_put_off = True
            return self._chores_timer.set(command_due + CHORES_SECONDS)
        self._chores_put_off = False
        if machine.bulletin.status_wanted:
            if now >= self._next_status:
                self._next_status = now + machine.bulletin.send_status() / STATUS_BYTES_A_SECOND
            else:
                self._chores_timer.set(self._next_status)
        return self._tell(machine)

    def _tell(self, machine: Machine) -> None:
        news, machine.bulletin.news = machine.bulletin.news, []
        logging_on = logs.LOGGER.isEnabledFor(logging.INFO)
        for each in news if self._on_entry or logging_on else ():
            entry = timeline.entry_of(machine.history, each)
            if logging_on:
                self._log.info(entry.kind, time=entry.time, detail=entry.message)
            if self._on_entry:
                self._on_entry(entry)

    def _take_leave(self, machine: Machine) -> None:
        if machine.history.announced:
            return self._stop()
        if self._farewell_timer.when == math.inf:
            self._farewell_timer.set(self.clock.now() + FAREWELL_SECONDS)
        if machine.bulletin.status_wanted:
            machine.bulletin.send_status()
        return None

    def _stop(self) -> None:
        for timer in (self._command_timer, self._watch_timer, self._chores_timer, self._farewell_timer):
            timer.cancel()
        if self._over and not self._over.done():
            self._over.set_result(None)

    def _send(self, topic: str, payload: bytes, take_receipt: Callable[[bool], object]) -> None:
        # A transport may give the receipt at once, but the machine must not be entered twice.
        soon = asyncio.get_running_loop().call_soon

        def receipt(arrived: bool = True) -> None:
            soon(self._call, lambda _: take_receipt(arrived))

        self._transport.send(topic, payload, receipt)
