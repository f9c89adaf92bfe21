"""How typed messages get from the executive to its plant."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, Protocol

from dispatcher.protocol import messages
from dispatcher.protocol.sizes import shortened, too_large
from strategies.plan.model import Plan


class Receipt(Protocol):
    """Says that a message is safely on its way or, with False, that a command reached nobody."""

    def __call__(self, arrived: bool = True, /) -> None: ...


class BrokerError(ConnectionError):
    """The broker cannot be reached, refuses, or has another executive on this run id."""


class Channel(ABC):
    """A transport that takes typed messages, so that a plant in the same process needs no JSON."""

    destination: str  # Whom it commands, in words. A journal is refused for another one.

    @property
    def busy(self) -> bool:
        """Whether work is going on that can still fail. The run does not succeed before it is over."""
        return False

    def obstacle_to(self, plan: Plan) -> str | None:
        """Why this channel, once it is open, could not carry out the plan; None if it can."""
        return None

    @abstractmethod
    async def open(self, executive: Any) -> None:
        """Get ready to post, or raise."""

    @abstractmethod
    def post(self, message: messages.Outgoing, receipt: Receipt) -> None:
        """Pass the message on, in order and without blocking."""

    @abstractmethod
    async def close(self) -> None:
        """The run is over."""

    def send(self, topic: str, payload: bytes, receipt: Receipt) -> None:
        """As `post`, for a program's own transport that wraps this one."""
        self.post(messages.parse_outgoing(topic, payload), receipt)


class Encoding(Channel):
    """The adapter to a `stpu.Transport`, which carries JSON by the names of topics.

    If the transport has a `largest_payload`, in bytes, no message is longer.
    """

    def __init__(self, transport: Any) -> None:
        self._transport = transport
        self.destination = getattr(transport, "destination", "a transport of its own")

    @property
    def busy(self) -> bool:
        return isinstance(self._transport, Channel) and self._transport.busy

    async def open(self, executive: Any) -> None:
        await self._transport.open(executive)

    def obstacle_to(self, plan: Plan) -> str | None:
        if isinstance(self._transport, Channel):
            return self._transport.obstacle_to(plan)
        return too_large(plan, getattr(self._transport, "largest_payload", None))

    def post(self, message: messages.Outgoing, receipt: Receipt) -> None:
        payload = message.encode()
        if (most := getattr(self._transport, "largest_payload", None)) and len(payload) > most:
            payload = shortened(message, most)
        self._transport.send(message.topic, payload, receipt)

    async def close(self) -> None:
        await self._transport.close()


def channel_of(transport: object) -> Channel:
    """The transport itself if it takes typed messages, and no program has replaced its `send`."""
    typed = isinstance(transport, Channel) and getattr(transport.send, "__func__", None) is Channel.send
    return transport if typed and isinstance(transport, Channel) else Encoding(transport)
