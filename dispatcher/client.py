"""One connection to a broker: aiomqtt's client, with what an executive needs and it does not offer.

This is the only file that reaches below aiomqtt's public names. Left alone, that client

- takes a refusal in PUBACK for a delivery, so a command that the access list forbids would count as sent;
- lets a pending publish wait out its timeout after the line has dropped;
- waits out its timeout when the broker hangs up before CONNACK, and then leaves the socket open;
- looks at the keep-alive once a second, so a short one lapses and the broker hangs up;
- finishes connecting in its thread after it was cancelled, and stays connected;
- queues what arrives without bound, and needs several turns of the loop for each message either way.
"""

from __future__ import annotations

import asyncio
import logging
import socket
import ssl
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import aiomqtt
from paho.mqtt.client import MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from dispatcher.transports.broker import Address

IN_FLIGHT = 20  # Mosquitto's default for what a client may leave unacknowledged
ANSWER_SECONDS = 5.0

OnMessage = Callable[[str, bytes, bool], None]  # topic, payload, retained
OnAnswer = Callable[[ReasonCode], None]

_SILENT = logging.Logger("aiomqtt", logging.CRITICAL + 1)  # every failure reaches us as an exception too


class Client(aiomqtt.Client):
    """Used for one connection only: a second one would send again what the first had given up."""

    def __init__(
        self,
        address: Address,
        on_message: OnMessage,
        *,
        identifier: str,
        keepalive: int,
        tls: ssl.SSLContext | None,
        will: aiomqtt.Will | None,
    ) -> None:
        # No Maximum Packet Size: Mosquitto 2.0.11 never frees the slot of a message that it drops
        # for its size, so twenty large ones would leave this client deaf.
        super().__init__(
            address.host,
            address.port,
            username=address.username,
            password=address.password,
            identifier=identifier,
            protocol=aiomqtt.ProtocolVersion.V5,
            clean_start=True,
            keepalive=keepalive,
            timeout=ANSWER_SECONDS,
            tls_context=tls,
            will=will,
            logger=_SILENT,
            max_inflight_messages=IN_FLIGHT,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self._deliver, self._hung_up = on_message, False
        self._waiting: deque[tuple[str, bytes, bool, OnAnswer]] = deque()
        self._unanswered: dict[int, OnAnswer] = {}
        self.lost.add_done_callback(lambda lost: lost.cancelled() or lost.exception())

    @property
    def lost(self) -> asyncio.Future[None]:
        return self._disconnected

    def post(self, topic: str, payload: bytes, retain: bool, on_answer: OnAnswer) -> None:
        """Publish at QoS 1, in order and without waiting. A lost line answers nothing."""
        self._waiting.append((topic, payload, retain, on_answer))
        self._post_waiting()

    def hang_up(self) -> None:
        self._hung_up = True
        with suppress(OSError):
            self._client._sock_close()

    def _post_waiting(self) -> None:
        while self._waiting and len(self._unanswered) < IN_FLIGHT:
            topic, payload, retain, on_answer = self._waiting.popleft()
            self._unanswered[self._client.publish(topic, payload, 1, retain).mid] = on_answer

    async def _misc_loop(self) -> None:
        while not self._client.loop_misc():  # noqa: ASYNC110
            await asyncio.sleep(min(self._keepalive / 5, 1))

    def _on_publish(self, _client: Any, _data: Any, mid: int, reason_code: ReasonCode, _more: Any) -> None:
        if on_answer := self._unanswered.pop(mid, None):
            on_answer(reason_code)
        if self._waiting:
            self._loop.call_soon(self._post_waiting)  # paho holds its locks during this call

    def _on_message(self, _client: Any, _data: Any, message: MQTTMessage) -> None:
        self._deliver(message.topic, bytes(message.payload), message.retain)

    def _on_disconnect(self, *arguments: Any) -> None:
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError("it hung up during the handshake"))
        super()._on_disconnect(*arguments)

    def _on_socket_register_write(self, client: Any, _data: Any, sock: Any) -> None:
        """Write in the next turn of the loop, and watch the socket only if it is full."""

        def write() -> None:
            try:
                client.loop_write()
            except OSError as error:
                if not self.lost.done():
                    self.lost.set_exception(error)

        def write_or_watch() -> None:
            if self._hung_up:
                self.hang_up()
            if client.socket() is sock:
                write()
            if client.socket() is sock and client.want_write():
                self._loop.add_writer(sock.fileno(), write)

        if self._connected.done():
            self._loop.call_soon(write_or_watch)
        else:
            self._loop.call_soon_threadsafe(write_or_watch)  # aiomqtt connects in a thread
