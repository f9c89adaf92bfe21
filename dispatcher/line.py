"""A line to the broker that comes back by itself, for the executive and for a plant."""

from __future__ import annotations

import asyncio
import os
import random
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import aiomqtt
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from dispatcher import logs
from dispatcher.client import ANSWER_SECONDS, Client, OnAnswer, OnMessage
from dispatcher.protocol.messages import RETAINED
from dispatcher.protocol.transport import BrokerError
from dispatcher.transports.broker import Address, BrokerSettings
from strategies.basics.errors import PlanError, Problem

FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.05, 2.0
BAD_CREDENTIALS = (0x86, 0x87)  # reason codes of CONNACK
STARTUP_SECONDS = 1.0  # a broker that is started together with us gets this long


class Line:
    """Subscribes to `topics` of one run id. Subclasses say what a new connection begins with."""

    def __init__(
        self,
        settings: BrokerSettings,
        topics: tuple[str, ...],
        on_message: OnMessage,
        on_online: Callable[[bool], None],
    ) -> None:
        self.address, self.run_id = _with_credentials(settings), settings.run_id
        self.name = f"stpu-{os.urandom(8).hex()}"
        self.online = False
        self.log = logs.logger().bind(broker=str(self.address), run_id=self.run_id)
        self._prefix = f"stpu/v1/{settings.run_id}/"
        self._keepalive, self._tls = settings.keepalive, _tls_context(settings)
        self._topics, self._on_message, self._on_online = topics, on_message, on_online
        self._client: Client | None = None
        self._keeper: asyncio.Task[None] | None = None

    def prepare(self) -> tuple[str, bytes] | None:
        """Runs before each attempt to connect. Returns the topic and payload of a last will."""
        return None

    async def greet(self) -> None:
        """Runs once subscribed, before the line counts as online. May raise BrokerError."""

    async def open(self) -> None:
        """Connect, or raise BrokerError. Later failures only lead to another attempt."""
        opened = asyncio.get_running_loop().create_future()
        self._keeper = asyncio.create_task(self._keep(opened))
        try:
            await asyncio.wait([opened, self._keeper], return_when=asyncio.FIRST_COMPLETED)
            if not opened.done():
                self._keeper.result()
        except BaseException:
            await self.close()
            raise

    async def close(self) -> None:
        self.online = False
        if self._keeper and self._keeper.cancel():
            await asyncio.wait([self._keeper])

    def post(self, topic: str, payload: bytes, on_answer: OnAnswer = lambda _: None) -> None:
        if self._client:
            self._client.post(self._prefix + topic, payload, topic in RETAINED, on_answer)

    async def publish(self, topic: str, payload: bytes, on_answer: OnAnswer = lambda _: None) -> ReasonCode:
        answer: asyncio.Future[ReasonCode] = asyncio.get_running_loop().create_future()

        def answered(code: ReasonCode) -> None:
            on_answer(code)
            answer.set_result(code)

        if self._client:
            self.post(topic, payload, answered)
            either: list[asyncio.Future[Any]] = [answer, self._client.lost]
            await asyncio.wait(either, timeout=ANSWER_SECONDS, return_when=asyncio.FIRST_COMPLETED)
        if not answer.done():
            raise aiomqtt.MqttError("it stopped answering")
        return answer.result()

    def refusal(self, what: str, topic: str, code: ReasonCode) -> str:
        return (
            f"the broker at {self.address} does not let this user {what} {self._prefix}{topic} ({code}). "
            "Check its access list and its limits."
        )

    async def _keep(self, opened: asyncio.Future[None]) -> None:
        began, pause, last_cause = time.monotonic(), FIRST_PAUSE_SECONDS, ""

        def connected() -> None:
            nonlocal pause, last_cause
            pause, last_cause, self.online = FIRST_PAUSE_SECONDS, "", True
            if opened.done():
                self.log.warning("connected again")
                self._on_online(True)
            else:
                self.log.info("connected")
                opened.set_result(None)

        while True:
            try:
                await self._hold_connection(connected)
            except (aiomqtt.MqttError, OSError) as error:
                if not opened.done():
                    if time.monotonic() > began + STARTUP_SECONDS or not _is_not_listening(error):
                        raise self._explained(error) from None
                elif self.online:
                    self.online = False
                    self._on_online(False)
                    self.log.warning("connection lost; trying again", cause=str(error))
                elif str(error) != last_cause:
                    last_cause = str(error)
                    self.log.warning("cannot connect yet", cause=last_cause)
            # Unevenly, so that a fleet does not come back all at once.
            await asyncio.sleep(pause * random.uniform(0.5, 1))
            pause = min(pause * 1.5, LONGEST_PAUSE_SECONDS)

    async def _hold_connection(self, connected: Callable[[], None]) -> NoReturn:
        will = self.prepare()
        client = Client(
            self.address,
            self._received,
            identifier=self.name,
            keepalive=self._keepalive,
            tls=self._tls,
            will=will and aiomqtt.Will(self._prefix + will[0], will[1], qos=1, retain=True),
        )
        try:
            await client.__aenter__()
            self._client = client
            await self._subscribe(client)
            await self.greet()
            connected()
            await asyncio.shield(client.lost)
            raise aiomqtt.MqttError("the broker closed the connection")
        finally:
            if self._client:
                self._client = None
                with suppress(aiomqtt.MqttError, OSError):
                    await client.__aexit__(None, None, None)
            client.hang_up()

    async def _subscribe(self, client: Client) -> None:
        # A broker clears the retain flag of a message that it forwards live, unless asked not to.
        wanted = [
            (self._prefix + topic, SubscribeOptions(1, noLocal=True, retainAsPublished=topic not in RETAINED))
            for topic in self._topics
        ]
        # aiomqtt returns a refusal instead of raising it.
        for topic, code in zip(self._topics, await client.subscribe(wanted), strict=False):
            if isinstance(code, ReasonCode) and code.is_failure and topic != "claim":
                raise BrokerError(self.refusal("read", topic, code))

    def _received(self, topic: str, payload: bytes, retained: bool) -> None:
        self._on_message(topic.removeprefix(self._prefix), payload, retained)

    def _explained(self, error: Exception) -> BrokerError:
        if isinstance(error, BrokerError):
            return error
        at = f"the broker at {self.address}"
        if isinstance(error, aiomqtt.MqttCodeError) and isinstance(error.rc, ReasonCode):
            remedy = "It must offer MQTT 5, QoS 1 and retained messages, and have room for a client."
            if error.rc.value in BAD_CREDENTIALS:
                remedy = "Check the username and password."
            return BrokerError(f"{at} refuses the connection ({error.rc}). {remedy}")
        if isinstance(error.__context__, ssl.SSLCertVerificationError):
            cause = error.__context__.verify_message.rstrip(".")
            return BrokerError(
                f"{at} cannot be trusted: {cause}. Check the host name, and give its CA as `ca`."
            )
        remedy = "Check the address, and that the broker runs."
        if "handshake" in str(error) or isinstance(error.__context__, ssl.SSLError | ConnectionResetError):
            remedy = "Check whether that port needs mqtt:// or mqtts://, or a client certificate."
        cause = getattr(error.__context__, "strerror", None) or str(error)
        return BrokerError(f"{at} cannot be reached: {cause}. {remedy}")


def _is_not_listening(error: Exception) -> bool:
    return isinstance(error.__context__, ConnectionRefusedError)


def _with_credentials(settings: BrokerSettings) -> Address:
    address = settings.address
    password = settings.password.get_secret_value() if settings.password else address.password
    if settings.password_file and not settings.password:
        with settings.password_file.open("rb") as file:
            password = file.readline(1 << 15).decode(errors="replace").rstrip("\r\n")
    return address._replace(username=settings.username or address.username, password=password)


def _tls_context(settings: BrokerSettings) -> ssl.SSLContext | None:
    if settings.address.scheme != "mqtts":
        return None

    def refuse(path: Path | None, what: str, error: OSError) -> PlanError:
        cause = (
            "it is not in PEM form, or does not match" if isinstance(error, ssl.SSLError) else error.strerror
        )
        return PlanError(Problem(f"cannot load {what}: {cause}. Give an unencrypted PEM file.", str(path)))

    try:
        context = ssl.create_default_context(cafile=settings.ca)
    except OSError as error:
        raise refuse(settings.ca, "the CA's certificate", error) from None
    if settings.cert:
        try:
            context.load_cert_chain(settings.cert, settings.key, password="")  # never a prompt
        except OSError as error:
            raise refuse(settings.cert, "the client's certificate and key", error) from None
    if settings.insecure:
        logs.logger().warning("the broker's certificate is not verified")
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context
