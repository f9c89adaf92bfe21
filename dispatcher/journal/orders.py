"""The commands that a run has issued, and what is known of their arrival."""

from __future__ import annotations

from dataclasses import dataclass

from dispatcher.core.actions import Action, Execute
from dispatcher.journal.records import Delivered, Witness


class Inconsistent(ValueError):
    """A record cannot follow the ones before it."""


@dataclass(slots=True)
class Order:
    """An action that was issued as a command. It took effect at `real`, as far as is known."""

    seq: int
    action: Action
    issued: int
    real: int
    asked: int  # It has been undelivered since then.
    delivered: int | None = None  # Its delivery became known then.
    witness: Witness | None = None
    missed: bool = False
    cleanup: bool = False


def subject_of(action: Action) -> str:
    """The event of an action, or its choice and option."""
    return action.event if isinstance(action, Execute) else f"{action.choice}={action.option}"


class Orders:
    """`all` are in the order of their `seq`, from 1.

    The plant has shown that it had those `received_through`.
    """

    def __init__(self) -> None:
        self.all: list[Order] = []
        self.of_event: dict[str, Order] = {}
        self.undelivered: dict[int, Order] = {}
        self.unconfirmed: dict[int, Order] = {}
        self.received_through = 0

    def __len__(self) -> int:
        return len(self.all)

    def add(self, action: Action, now: int, cleanup: bool = False) -> Order:
        """The next command, which is undelivered."""
        order = Order(len(self.all) + 1, action, now, now, now, cleanup=cleanup)
        self.all.append(order)
        self.undelivered[order.seq] = self.unconfirmed[order.seq] = order
        if isinstance(action, Execute):
            self.of_event[action.event] = order
        return order

    def miss(self, seq: int, now: int) -> None:
        """The command has not arrived by now."""
        order = self._numbered(seq)
        if seq not in self.undelivered:
            self.undelivered[seq], order.asked = order, now
        order.missed, order.witness = True, None

    def deliver(self, record: Delivered) -> Order:
        """The command has arrived."""
        order = self._numbered(record.seq)
        self.undelivered.pop(order.seq, None)
        order.real, order.delivered, order.witness = record.time, record.at, record.witness
        if record.witness == "plant":
            self.unconfirmed.pop(order.seq, None)
            self.received_through = max(self.received_through, order.seq)
        return order

    def _numbered(self, seq: int) -> Order:
        if not 1 <= seq <= len(self.all):
            raise Inconsistent("there is no such command")
        return self.all[seq - 1]
