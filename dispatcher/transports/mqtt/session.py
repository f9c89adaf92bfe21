"""A connection to the broker that comes back by itself.

It speaks MQTT 5 if the broker does, or else 3.1.1.
"""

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
from dispatcher.protocol.channel import BrokerError
from dispatcher.protocol.messages import RETAINED, Control
from dispatcher.transports.broker import Address, BrokerSettings
from dispatcher.transports.mqtt.client import ANSWER_SECONDS, Client, OnAnswer, OnMessage, Unacknowledged
from strategies.basics.errors import PlanError, Problem

FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.05, 2.0
STABLE_SECONDS = 5.0  # Only after a connection that has lasted this long is the next pause short again.
STARTUP_SECONDS = 1.0  # A broker that is started together with us gets this long.
ACKNOWLEDGE_SECONDS = 2.0  # This doubles each time that it proves too short.
PACKET_OVERHEAD = 12  # A packet has no more bytes than these besides its topic and its payload.
UNSUPPORTED_VERSION, BAD_CREDENTIALS, NOT_AUTHORIZED = 0x84, 0x86, 0x87


class Session:
    """Subscribes to `topics`. A name without a `/` is a topic of the run id, and any other stands as it is.

    Subclasses say what a new connection begins with.
    """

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
        self._version_5, self._acknowledge_seconds, self._may_control = True, ACKNOWLEDGE_SECONDS, True
        self.largest_payload: int | None = None  # The broker's limit, for any topic of the run.

    def prepare(self) -> tuple[str, bytes] | None:
        """Runs before each attempt to connect. Returns the topic and payload of a last will."""
        return None

    async def greet(self) -> None:
        """Runs once subscribed, before the session counts as online. May raise BrokerError."""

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
        """Disconnect for good."""
        self.online = False
        if self._keeper and self._keeper.cancel():
            await asyncio.wait([self._keeper])

    def post(self, topic: str, payload: bytes, on_answer: OnAnswer = lambda _: None) -> None:
        """Publish without waiting. While there is no connection, the message is dropped."""
        if self._client:
            self._client.post(self._whole(topic), payload, topic in RETAINED, on_answer)

    def post_as_plant(self, control: Control) -> None:
        """Send a plant's control. If an access list keeps plants off `control`, it goes on `observe`."""

        def answered(code: ReasonCode) -> None:
            if code.value == NOT_AUTHORIZED:
                self._may_control = False
                self.post("observe", control.encode())

        # Under MQTT 3.1.1 a refusal cannot be seen.
        if self._may_control and self._version_5:
            self.post("control", control.encode(), answered)
        else:
            self.post("observe", control.encode())

    async def subscribe_to(self, topic: str) -> None:
        """Also hear this topic, from now on."""
        self._topics += (topic,)
        if self._client and self.online:
            with suppress(aiomqtt.MqttError):
                await self._client.subscribe(self._whole(topic), 1)

    def _whole(self, topic: str) -> str:
        return topic if "/" in topic else self._prefix + topic

    async def publish(self, topic: str, payload: bytes, on_answer: OnAnswer = lambda _: None) -> ReasonCode:
        """Publish, and return the broker's answer. Raises MqttError if none comes."""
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
        """Why the broker refuses, and what to do."""
        return (
            f"the broker at {self.address} does not let this user {what} {self._whole(topic)} ({code}). "
            "Check its access list and its limits."
        )

    async def _keep(self, opened: asyncio.Future[None]) -> None:
        began, pause, last_cause, since = time.monotonic(), FIRST_PAUSE_SECONDS, "", 0.0
        first_error: Exception | None = None

        def connected() -> None:
            nonlocal since, last_cause
            since, last_cause, self.online = time.monotonic(), "", True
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
                if not opened.done() and self._version_5 and _may_lack_version_5(error):
                    self._version_5, first_error = False, error
                    continue
                if not opened.done():
                    if first_error and _may_lack_version_5(error):
                        raise self._explained(first_error) from None
                    if time.monotonic() > began + STARTUP_SECONDS or not _is_not_listening(error):
                        raise self._explained(error) from None
                elif self.online:
                    self.online, stable = False, time.monotonic() > since + STABLE_SECONDS
                    pause = FIRST_PAUSE_SECONDS if stable else pause
                    slow = isinstance(error, Unacknowledged)
                    self._acknowledge_seconds = 2 * self._acknowledge_seconds if slow else ACKNOWLEDGE_SECONDS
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
            version_5=self._version_5,
            acknowledge_seconds=self._acknowledge_seconds,
        )
        try:
            await client.__aenter__()
            self._client, most = client, client.largest_packet
            self.largest_payload = most and max(
                most - len(self._whole("command").encode()) - PACKET_OVERHEAD, 1
            )
            await self._subscribe(client)
            await self.greet()
            connected()
            await asyncio.shield(client.lost)
            raise aiomqtt.MqttError("the broker closed the connection")
        finally:
            try:
                if self._client:
                    self._client = None
                    with suppress(aiomqtt.MqttError, OSError):
                        await client.__aexit__(None, None, None)
            finally:
                client.hang_up()

    async def _subscribe(self, client: Client) -> None:
        # A broker clears the retain flag of a message that it forwards live, unless asked not to.
        wanted: list[Any] = [
            (self._whole(topic), SubscribeOptions(1, noLocal=True, retainAsPublished=topic not in RETAINED))
            if self._version_5
            else (self._whole(topic), 1)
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
            remedy = "It must offer MQTT 5 or 3.1.1, QoS 1 and retained messages, and have room for a client."
            if error.rc.value in (BAD_CREDENTIALS, NOT_AUTHORIZED):
                remedy = "Check the username and password."
            return BrokerError(f"{at} refuses the connection ({error.rc}). {remedy}")
        if isinstance(error.__context__, ssl.SSLCertVerificationError):
            cause = error.__context__.verify_message.rstrip(".")
            return BrokerError(f"{at} cannot be trusted: {cause}. {advice_on_certificate(cause)}")
        remedy = "Check the address, and that the broker runs."
        if "handshake" in str(error) or isinstance(error.__context__, ssl.SSLError | ConnectionResetError):
            remedy = (
                "Check whether that port needs mqtt://, mqtts://, ws:// or wss://, or a client certificate."
            )
        cause = getattr(error.__context__, "strerror", None) or str(error)
        return BrokerError(f"{at} cannot be reached: {cause}. {remedy}")


def advice_on_certificate(cause: str) -> str:
    """What to do about a certificate that OpenSSL refuses for this cause."""
    if any(words in cause.lower() for words in ("key usage", "key identifier", "basic constraints")):
        return (
            "Python 3.13 and later hold certificates strictly to RFC 5280. Make the CA again with "
            "`-addext keyUsage=critical,keyCertSign`, and sign the broker's certificate anew."
        )
    return "Check the host name, and give its CA as `ca`."


def _may_lack_version_5(error: Exception) -> bool:
    """A broker of 3.1.1 either says that it lacks the version, or just hangs up."""
    if isinstance(error, aiomqtt.MqttCodeError) and isinstance(error.rc, ReasonCode):
        return bool(error.rc.value == UNSUPPORTED_VERSION)
    return "hung up during the handshake" in str(error)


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
    if not settings.address.encrypted:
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
            context.load_cert_chain(settings.cert, settings.key, password="")  # This never prompts.
        except OSError as error:
            raise refuse(settings.cert, "the client's certificate and key", error) from None
    if settings.insecure:
        logs.logger().warning("the broker's certificate is not verified")
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context
