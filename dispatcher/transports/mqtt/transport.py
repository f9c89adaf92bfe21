"""The executive's transport over MQTT, and the claim that keeps a second executive off its run id.

A retained `online` proves nothing, since a broker can outlive its client's last will. So an executive
publishes a retained `asking` on `claim`. If another's claim was there first, it waits a moment for that
one to answer `held`. The broker's order settles which of two that start together was first.

A broker that is split can let two run all the same. So each repeats its claim while it runs, and when they
hear each other, the one that began later stops without another word to the plant.
"""

from __future__ import annotations

import asyncio
from contextlib import suppress
from datetime import UTC, datetime
from typing import Literal

import aiomqtt
from paho.mqtt.reasoncodes import ReasonCode

from dispatcher.executive.executive import Executive, typed_status
from dispatcher.protocol import messages
from dispatcher.protocol.channel import BrokerError, Receipt
from dispatcher.protocol.settings import from_arguments
from dispatcher.transports.broker import BrokerSettings
from dispatcher.transports.mqtt.session import Session
from strategies.basics.files import FilePath
from strategies.basics.text import quoted

RIVAL_SECONDS = 1.0  # Another executive has this long to answer.
SETTLE_SECONDS = 0.1  # A retained claim has this long to arrive, and this run's earlier process to answer.
RECLAIM_SECONDS = 2.0
NO_SUBSCRIBERS = 0x10


class Mqtt:
    """A transport through the broker at `mqtt://HOST:PORT`, or at such a URL with `mqtts`, `ws` or `wss`."""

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
        self._session = _ExecutiveSession(
            from_arguments(
                BrokerSettings, broker=broker, run_id=run_id, keepalive=keepalive, **secrets, **tls
            )
        )
        # Not the broker's address, which may change while a run is down.
        self.destination = f"the run id {quoted(self._session.run_id)} over MQTT"

    @property
    def largest_payload(self) -> int | None:
        """The most bytes that the broker takes in a message, if it has said so."""
        return self._session.largest_payload

    async def open(self, executive: Executive) -> None:
        status = typed_status(executive)
        self._session.executive, self._session.instance = executive, status.instance
        self._session.had_a_plant = status.seq > 0
        await self._session.open()

    def send(self, topic: str, payload: bytes, receipt: Receipt) -> None:
        self._session.send(topic, payload, receipt)

    async def close(self) -> None:
        await self._session.take_leave()


class _ExecutiveSession(Session):
    executive: Executive
    instance: str
    had_a_plant: bool  # A run that nobody has ever listened to is a dry run, and goes on.

    def __init__(self, settings: BrokerSettings) -> None:
        topics = ("observe", "control", "connection", "claim")
        super().__init__(settings, topics, self._route, lambda online: self.executive.set_online(online))
        self._first_in_line = False
        self._rival_instance: str | None = None  # This is that of a retained claim.
        self._online_instance: str | None = None  # This is that of a retained `online`.
        self._contested = asyncio.Event()
        self._refused: str | None = None
        self._warned: set[str] = set()
        self._replying: set[str] = set()
        self._since, self._displaced = datetime.now(UTC), False
        self._rivals: set[str] = set()
        self._reclaiming: asyncio.TimerHandle | None = None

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
            self._contested.set()  # Without the right to ask, the retained `online` has to do.
        for seconds in (SETTLE_SECONDS, RIVAL_SECONDS):
            with suppress(TimeoutError):
                await asyncio.wait_for(self._contested.wait(), seconds)
            if self._rival_instance in (None, self.instance):
                break
        if self._contested.is_set():
            self._first_in_line = False
            raise BrokerError(self._rivalry())
        if not code.is_failure and self._reclaiming is None:
            self._reclaiming = asyncio.get_running_loop().call_later(RECLAIM_SECONDS, self._reclaim)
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

        if self._displaced and topic != "command":
            receipt()
        elif self.online and not self._displaced:
            self.post(topic, payload, answered)

    async def take_leave(self) -> None:
        was_online, self.online, self._first_in_line = self.online, False, False
        if self._reclaiming:
            self._reclaiming.cancel()
        try:
            if was_online and not self._displaced:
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
        if claim.client == self.name or self._displaced:
            return
        if retained:
            self._rival_instance = claim.instance
            if self.online:  # It has come late, so ask again whether its owner is alive.
                self._reply("claim", self._claim("asking"))
        elif self._first_in_line and (claim.state == "asking" or self._goes_before(claim)):
            self._reply("claim", self._claim("held"))
            if self.online and claim.state == "held" and claim.running and claim.client not in self._rivals:
                self._rivals = {claim.client}
                self.log.warning("another executive was running under this run id, and is told to stop")
                self.executive.set_online(True)  # This sends the status again, which the other has replaced.
        elif self.online:
            self._displaced, self._refused = True, self._rivalry()
            self.executive.abort("Aborted, since another executive is running under this run id.")
        else:
            self._contested.set()

    def _goes_before(self, rival: messages.Claim) -> bool:
        if rival.since is None or self.online != rival.running:
            return self.online and not rival.running
        return (self._since, self.name) < (rival.since, rival.client)

    def _rivalry(self) -> str:
        return (
            f"another executive is running under the run id {quoted(self.run_id)} at {self.address}. "
            "Stop that one, or choose another run id."
        )

    def _reclaim(self) -> None:
        self._reclaiming = asyncio.get_running_loop().call_later(RECLAIM_SECONDS, self._reclaim)
        if self.online and not self._displaced:
            self._reply("claim", self._claim("held"))

    def _hear_connection(self, connection: messages.Connection) -> None:
        self._online_instance = connection.instance if connection.state == "online" else None
        if connection.state == "offline" and self.online and not self._displaced:
            self._reply("connection", self._connection("online"))  # That was an earlier connection's will.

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
        return messages.Claim(
            state=state,
            client=self.name,
            running=self.online,
            since=self._since,
            timestamp=datetime.now(UTC),
            instance=self.instance,
        ).encode()
