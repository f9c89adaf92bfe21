"""An operator's control: send it to the run that is under way, and wait until it has had its effect."""

from __future__ import annotations

import asyncio
from contextlib import suppress
from typing import NamedTuple

from paho.mqtt.reasoncodes import ReasonCode

from dispatcher.protocol import messages
from dispatcher.protocol.channel import BrokerError
from dispatcher.transports.broker import BrokerSettings
from dispatcher.transports.mqtt.session import Session
from strategies.basics.text import number, quoted

LOOKING_SECONDS = 1.0  # A run has this long to show itself, unless it is to be started.
REPEAT_SECONDS = 1.0

OperatorControl = messages.Signal | messages.Abort | messages.Amend


class Reply(NamedTuple):
    """Whether a control had its effect, and what to tell the operator."""

    taken: bool
    message: str


async def send_control(settings: BrokerSettings, request: OperatorControl, seconds: float) -> Reply:
    """Raises BrokerError if the broker refuses, or the executive has not answered within `seconds`."""
    desk = _Desk(settings, request)
    await desk.session.open()
    try:
        if not await desk.finds_a_run(seconds if request.kind == "start" else min(LOOKING_SECONDS, seconds)):
            ended = f" The last one has ended: {desk.status.message}" if desk.status else ""
            return Reply(False, f"No run is under way under the run id {quoted(settings.run_id)}.{ended}")
        async with asyncio.timeout(seconds):
            return await desk.insist()
    except TimeoutError:
        raise BrokerError(
            f"the executive has not answered within {number(seconds)} s, so the effect is unknown. "
            "Check that it is running and connected."
        ) from None
    finally:
        await desk.session.close()


class _Desk:
    def __init__(self, settings: BrokerSettings, request: OperatorControl) -> None:
        self.session = Session(settings, ("status", "alarm"), self._hear, lambda _: None)
        self.status: messages.Status | None = None
        self._request, self._news = request, asyncio.Event()
        self._verdict: messages.Alarm | None = None
        self._refusal = ""

    async def finds_a_run(self, seconds: float) -> bool:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while self.status is None or self.status.state in messages.FINAL_STATES:
                    self._news.clear()
                    await self._news.wait()
            return True
        return False

    async def insist(self) -> Reply:
        """A repeat is harmless, so the control is sent until its effect shows."""
        assert self.status
        instance, loop, sent = self.status.instance, asyncio.get_running_loop(), None
        payload = self._request.model_copy(update={"instance": instance}).encode()
        limit = min(self.session.largest_payload or messages.LARGEST_AMENDMENT, messages.LARGEST_AMENDMENT)
        if len(payload) > limit:
            return Reply(
                False, f"The message has {len(payload):,} bytes, and the limit is {limit:,}. Split it."
            )
        while (answer := self._answer(instance)) is None:
            if sent is None or loop.time() >= sent + REPEAT_SECONDS:
                sent = loop.time()
                self.session.post("control", payload, self._take_answer)
            self._news.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._news.wait(), REPEAT_SECONDS)
            if self._refusal:
                raise BrokerError(self._refusal)
        return answer

    def _take_answer(self, code: ReasonCode) -> None:
        if code.is_failure:
            self._refusal = self.session.refusal("write to", "control", code)
            self._news.set()

    def _hear(self, topic: str, payload: bytes, _retained: bool) -> None:
        with suppress(messages.BadMessage):
            if topic == "status":
                self.status = messages.parse(messages.STATUS, payload)
            elif (alarm := messages.parse(messages.ALARM, payload)).id == getattr(self._request, "id", ""):
                self._verdict = alarm
            self._news.set()

    def _answer(self, instance: str) -> Reply | None:
        status, kind = self.status, self._request.kind
        assert status
        if self._verdict:
            return Reply(self._verdict.kind == "amended", self._verdict.message)
        if status.instance != instance:
            return Reply(False, "Another run has begun under this run id meanwhile.")
        if kind == "start" and status.state != "waiting" and status.seq:
            return Reply(True, "The run has started.")
        if status.state in messages.FINAL_STATES:
            taken = (kind, status.state) in [("abort", "aborted"), ("resume", "succeeded")]
            return Reply(taken, f"The run has ended: {status.message}")
        if kind in ("pause", "resume") and status.state == "waiting":
            return Reply(False, f"The run has not started, so it cannot {kind}.")
        if kind == "pause" and status.paused:
            now, limit = (
                f"{number(round(time, 3))} {status.unit}" for time in (status.time, status.resume_by or 0)
            )
            promise = (
                " Resume at any time."
                if status.resume_by is None
                else f" Resume by {limit} to keep the guarantee."
            )
            return Reply(True, f"Paused at {now}.{promise if status.guaranteed else ''}")
        if kind == "resume" and not status.paused:
            return Reply(
                True, "Resumed." + ("" if status.guaranteed else " For now the run is not guaranteed.")
            )
        return None
