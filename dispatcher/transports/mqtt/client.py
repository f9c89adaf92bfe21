"""One connection to a broker: aiomqtt's client, with what an executive needs and it does not offer.

This is the only file that reaches below aiomqtt's public names. Left alone, that client

- takes a refusal in PUBACK for a delivery, so a command that the access list forbids would count as sent;
- lets a pending publish wait out its timeout after the line has dropped;
- waits out its timeout when the broker hangs up before CONNACK, and then leaves the socket open;
- looks at the keep-alive once a second, so a short one lapses and the broker hangs up;
- finishes connecting in its thread after it was cancelled, and stays connected;
- ignores the broker's Receive Maximum, and waits for ever for a publish that is never acknowledged;
- queues what arrives without bound, and needs several turns of the loop for each message either way.
"""

from __future__ import annotations

import asyncio
import logging
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import aiomqtt
from paho.mqtt.client import MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from dispatcher.transports.broker import Address

IN_FLIGHT = 20  # So many messages may be unacknowledged, unless the broker allows fewer.
TRY_AGAIN = (
    0x89,
    0x96,
    0x97,
)  # These answers to a publish say that the broker is busy, or a quota is used up.
FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 0.02, 1.0
ANSWER_SECONDS = 5.0

OnMessage = Callable[[str, bytes, bool], None]  # It gets the topic, the payload, and whether it was retained.
OnAnswer = Callable[[ReasonCode], None]

_SILENT = logging.Logger("aiomqtt", logging.CRITICAL + 1)  # Every failure reaches us as an exception too.


class Unacknowledged(aiomqtt.MqttError):
    """The broker is connected, but has not answered a publish. Only a new connection may send it again."""


class _Post(NamedTuple):
    number: int
    topic: str
    payload: bytes
    retain: bool
    on_answer: OnAnswer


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
        version_5: bool,
        acknowledge_seconds: float,
    ) -> None:
        # No Maximum Packet Size: Mosquitto 2.0.11 never frees the slot of a message that it drops
        # for its size, so twenty large ones would leave this client deaf.
        super().__init__(
            address.host,
            address.port,
            username=address.username,
            password=address.password,
            identifier=identifier,
            protocol=aiomqtt.ProtocolVersion.V5 if version_5 else aiomqtt.ProtocolVersion.V311,
            clean_session=None if version_5 else True,
            transport="websockets" if address.path else "tcp",
            websocket_path=address.path,
            keepalive=keepalive,
            timeout=ANSWER_SECONDS,
            tls_context=tls,
            will=will,
            logger=_SILENT,
            max_inflight_messages=IN_FLIGHT,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self._deliver, self._hung_up = on_message, False
        self._waiting: deque[_Post] = deque()
        self._unanswered: dict[int, tuple[float, _Post]] = {}  # Each has the time at which it was sent.
        self._posts, self._window, self._acknowledge_seconds = 0, IN_FLIGHT, acknowledge_seconds
        self._retry: asyncio.TimerHandle | None = None
        self._retry_seconds = 0.0
        self.largest_packet: int | None = None
        self.lost.add_done_callback(lambda lost: lost.cancelled() or lost.exception())

    @property
    def lost(self) -> asyncio.Future[None]:
        """This is done once the connection has ended."""
        return self._disconnected

    def post(self, topic: str, payload: bytes, retain: bool, on_answer: OnAnswer) -> None:
        """Publish at QoS 1, in order and without waiting. A lost connection answers nothing."""
        self._posts += 1
        self._waiting.append(_Post(self._posts, topic, payload, retain, on_answer))
        self._post_waiting()

    def hang_up(self) -> None:
        """Close the socket, without a word to the broker."""
        self._hung_up = True
        with suppress(OSError):
            self._client._sock_close()

    def _post_waiting(self) -> None:
        # A broker that has asked for patience gets one message at a time, which also keeps them in order.
        window = 1 if self._retry_seconds else self._window
        while self._waiting and len(self._unanswered) < window and not (self._retry or self._hung_up):
            post = self._waiting.popleft()
            sent = self._client.publish(post.topic, post.payload, 1, post.retain)
            self._unanswered[sent.mid] = time.monotonic(), post

    def _try_again(self) -> None:
        self._retry = None
        self._post_waiting()

    async def _misc_loop(self) -> None:
        overdue = None
        while not self._client.loop_misc():
            oldest = next(iter(self._unanswered.values()), None)
            # It takes two looks, since after a stall the answer may be waiting in the socket.
            if oldest and oldest is overdue and not self.lost.done():
                self.lost.set_exception(
                    Unacknowledged(f"it did not acknowledge a message on {oldest[1].topic}")
                )
            overdue = oldest if oldest and time.monotonic() > oldest[0] + self._acknowledge_seconds else None
            await asyncio.sleep(min(self._keepalive / 5, 0.25))

    def _on_connect(
        self, client: Any, data: Any, flags: Any, reason_code: ReasonCode, properties: Any = None
    ) -> None:
        self._window = min(IN_FLIGHT, getattr(properties, "ReceiveMaximum", IN_FLIGHT))
        self.largest_packet = getattr(properties, "MaximumPacketSize", None)
        if inner := getattr(client.socket(), "_socket", None):  # aiomqtt sets no options under a WebSocket.
            inner.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        super()._on_connect(client, data, flags, reason_code, properties)

    def _on_publish(self, _client: Any, _data: Any, mid: int, reason_code: ReasonCode, _more: Any) -> None:
        if (sent := self._unanswered.pop(mid, None)) and reason_code.value in TRY_AGAIN:
            self._waiting = deque(sorted([sent[1], *self._waiting], key=lambda post: post.number))
            if self._retry is None:
                self._retry_seconds = min(
                    max(2 * self._retry_seconds, FIRST_RETRY_SECONDS), LONGEST_RETRY_SECONDS
                )
                self._retry = self._loop.call_later(self._retry_seconds, self._try_again)
        elif sent:
            self._retry_seconds = self._retry_seconds if self._retry else 0.0
            sent[1].on_answer(reason_code)
        if self._waiting:
            self._loop.call_soon(self._post_waiting)  # paho holds its locks during this call.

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
            self._loop.call_soon_threadsafe(write_or_watch)  # aiomqtt connects in a thread.
