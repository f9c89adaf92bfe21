"""The executive's transport over MQTT, and the claim that keeps a second executive off its run id.

A retained `online` proves nothing, since a broker can outlive its client's last will. So an executive
publishes a retained `asking` on `claim`. If another's claim was there first, it waits a moment for that
one to answer `held`. The broker's order settles which of two that start together was first.
"""

from __future__ import annotations

import asyncio
from contextlib import suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Literal

import aiomqtt
from paho.mqtt.reasoncodes import ReasonCode

from dispatcher.executive.settings import from_arguments
from dispatcher.line import Line
from dispatcher.protocol import messages
from dispatcher.protocol.transport import BrokerError, Receipt
from dispatcher.transports.broker import BrokerSettings
from strategies.basics.files import FilePath
from strategies.basics.text import quoted

if TYPE_CHECKING:
    from dispatcher.executive.executive import Executive

RIVAL_SECONDS = 1.0  # for another executive to answer
OWN_GHOST_SECONDS = 0.1  # the same for this run's earlier process, which is hardly ever alive
NO_SUBSCRIBERS = 0x10


class Mqtt:
    """A transport through the MQTT 5 broker at `mqtt://HOST:PORT` or `mqtts://HOST:PORT`."""

    def __init__(
        self,
        broker: str,
        run_id: str = "default",
        *,
        username: str | None = None,
        password: str | None = None,
        password_file: FilePath | None = None,
        ca: FilePath | None = None,
        cert: FilePath | None = None,
        key: FilePath | None = None,
        insecure: bool = False,
        keepalive: int = 5,
    ) -> None:
        secrets = {"username": username, "password": password, "password_file": password_file}
        tls = {"ca": ca, "cert": cert, "key": key, "insecure": insecure}
        self._line = _ExecutiveLine(
            from_arguments(
                BrokerSettings, broker=broker, run_id=run_id, keepalive=keepalive, **secrets, **tls
            )
        )
        # Not the broker's address, which may change while a run is down.
        self.destination = f"the run id {quoted(self._line.run_id)} over MQTT"

    async def open(self, executive: Executive) -> None:
        status = executive.status()
        self._line.executive, self._line.instance = executive, status["instance"]
        self._line.had_a_plant = status["seq"] > 0
        await self._line.open()

    def send(self, topic: str, payload: bytes, receipt: Receipt) -> None:
        self._line.send(topic, payload, receipt)

    async def close(self) -> None:
        await self._line.take_leave()


class _ExecutiveLine(Line):
    executive: Executive
    instance: str
    had_a_plant: bool  # a run that nobody has ever listened to is a dry run, and goes on

    def __init__(self, settings: BrokerSettings) -> None:
        topics = ("observe", "control", "connection", "claim")
        super().__init__(settings, topics, self._route, lambda online: self.executive.set_online(online))
        self._first_in_line = False
        self._rival_instance: str | None = None  # of a retained claim
        self._online_instance: str | None = None  # of a retained `online`
        self._contested = asyncio.Event()
        self._refused: str | None = None
        self._warned: set[str] = set()
        self._replying: set[str] = set()

    def prepare(self) -> tuple[str, bytes]:
        self._first_in_line, self._rival_instance, self._online_instance = False, None, None
        self._contested.clear()
        self._replying.clear()
        return "connection", self._connection("offline")

    async def greet(self) -> None:
        def queue_up(_: ReasonCode) -> None:
            self._first_in_line = not self._contested.is_set()

        code = await self.publish("claim", self._claim("asking"), queue_up)
        if code.is_failure and self._online_instance not in (None, self.instance):
            self._contested.set()  # without the right to ask, the retained `online` has to do
        elif self._rival_instance:
            with suppress(TimeoutError):
                seconds = OWN_GHOST_SECONDS if self._rival_instance == self.instance else RIVAL_SECONDS
                await asyncio.wait_for(self._contested.wait(), seconds)
        if self._contested.is_set():
            self._first_in_line = False
            raise BrokerError(
                f"another executive is running under the run id {quoted(self.run_id)} at {self.address}. "
                "Stop that one, or choose another run id."
            )
        if (code := await self.publish("connection", self._connection("online"))).is_failure:
            raise BrokerError(self.refusal("write to", "connection", code))

    def send(self, topic: str, payload: bytes, receipt: Receipt) -> None:
        def answered(code: ReasonCode) -> None:
            if code.is_failure:
                self._refused = self._refused or self.refusal("write to", topic, code)
                self.executive.abort(f"Aborted, since {self._refused}")
            elif topic == "command" and code.value == NO_SUBSCRIBERS:
                self._warn_once("no plant is subscribed to the commands")
                receipt(not self.had_a_plant)
            else:
                self.had_a_plant |= topic == "command"
                receipt()

        if self.online:
            self.post(topic, payload, answered)

    async def take_leave(self) -> None:
        was_online, self.online, self._first_in_line = self.online, False, False
        try:
            if was_online:
                with suppress(aiomqtt.MqttError):
                    self.post("claim", b"")
                    await self.publish("connection", self._connection("offline"))
        finally:
            await self.close()
        if self._refused:
            raise BrokerError(self._refused)

    def _route(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic in ("observe", "control"):
            if retained:
                self._warn_once(f"a retained message on {topic} was ignored")
            else:
                self.executive.receive(topic, payload)
            return
        with suppress(messages.BadMessage):
            if topic == "claim":
                self._hear_claim(messages.parse(messages.CLAIM, payload), retained)
            else:
                self._hear_connection(messages.parse(messages.CONNECTION, payload))

    def _hear_claim(self, claim: messages.Claim, retained: bool) -> None:
        if claim.client == self.name:
            return
        if retained:
            self._rival_instance = claim.instance
        elif claim.state == "asking" and self._first_in_line:
            self._reply("claim", self._claim("held"))
        else:
            self._contested.set()

    def _hear_connection(self, connection: messages.Connection) -> None:
        self._online_instance = connection.instance if connection.state == "online" else None
        if connection.state == "offline" and self.online:
            self._reply("connection", self._connection("online"))  # to an earlier connection's last will

    def _reply(self, topic: str, payload: bytes) -> None:
        """One at a time, so that a flood queues nothing. The one under way answers all that precede it."""
        if topic not in self._replying:
            self._replying.add(topic)
            self.post(topic, payload, lambda _: self._replying.discard(topic))

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self.log.warning(message)

    def _connection(self, state: Literal["online", "offline"]) -> bytes:
        return messages.Connection(state=state, timestamp=datetime.now(UTC), instance=self.instance).encode()

    def _claim(self, state: Literal["asking", "held"]) -> bytes:
        now = datetime.now(UTC)
        return messages.Claim(state=state, client=self.name, timestamp=now, instance=self.instance).encode()
