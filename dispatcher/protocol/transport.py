"""How messages get from the executive to the plant and back."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from dispatcher.executive.executive import Executive

Send = Callable[[str, bytes, Callable[[bool], object]], None]  # topic, payload, what takes the receipt


class Receipt(Protocol):
    def __call__(self, arrived: bool = True, /) -> None: ...


class BrokerError(ConnectionError):
    """The broker cannot be reached, refuses, or has another executive on this run id."""


class Transport(Protocol):
    """Carries payloads by topic name: `command`, `status` and `alarm` out, `observe` and `control` in.

    It may have a `destination`: words that say whom it commands. A journal is refused for another one.
    """

    async def open(self, executive: Executive) -> None:
        """Get ready to send, or raise.

        From then on, pass what arrives to `executive.receive`, and tell `executive.set_online` when
        the line drops and when it is back. The executive sends again what had no receipt by then.
        """

    def send(self, topic: str, payload: bytes, receipt: Receipt) -> None:
        """Send in order, without blocking. Call `receipt()` once the message is safely on its way.

        `receipt(False)` says that a command reached nobody, and has it sent again.
        """

    async def close(self) -> None:
        """The run is over."""
