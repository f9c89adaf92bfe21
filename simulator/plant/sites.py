"""Where the simulated plant stands: in the executive's own process, or behind a broker."""

from __future__ import annotations

import asyncio
import json
import random
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from dispatcher.executive.timeline import Entry
from dispatcher.protocol import messages
from dispatcher.protocol.transport import Receipt
from dispatcher.timing.clock import Clock
from dispatcher.transports.broker import BrokerSettings
from simulator.plant.faults import Radio
from simulator.plant.plant import Agenda, Plant
from strategies.plan.model import Plan

if TYPE_CHECKING:
    from dispatcher.executive.executive import Executive

CLEAR = Radio()


class Site:
    """A plant behind its radio. It begins anew with each run whose status it hears."""

    def __init__(
        self,
        plan: Plan,
        durations: Mapping[int, float],
        clock: Clock,
        publish: Callable[[str, bytes], None],
        radio: Radio = CLEAR,
        seed: int = 0,
        on_entry: Callable[[Entry], object] = lambda _: None,
    ) -> None:
        self.plant: Plant | None = None
        self._new_plant = partial(
            Plant, plan, durations, clock=clock, publish=self._transmit, on_entry=on_entry
        )
        self._publish, self._radio = publish, radio
        self._air, self._rng = Agenda(clock), random.Random(seed)

    def hear_status(self, status: messages.Status) -> Plant | None:
        """Returns the plant, if the status is of its run."""
        if not (self.plant and self.plant.instance == status.instance):
            if status.state in messages.FINAL_STATES:
                return None  # retained from an earlier run
            self.stop()
            self.plant = self._new_plant(status)
        self.plant.hear_status(status)
        return self.plant

    def hear_command(self, payload: bytes) -> None:
        command = messages.parse(messages.COMMAND, payload)
        if self.plant and self.plant.instance == command.instance:
            self._radio.carry("command", partial(self.plant.hear_command, command), self._air, self._rng)

    def adopt(self, status: messages.Status) -> None:
        self.plant = self._new_plant(status)
        if status.state == "running":
            self.plant.adopt(status)

    def stop(self) -> None:
        self._air.clear()
        if self.plant:
            self.plant.stop()

    def _transmit(self, topic: str, payload: bytes) -> None:
        self._radio.carry(topic, partial(self._publish, topic, payload), self._air, self._rng)


class InProcess:
    """A transport with the simulated plant at its other end."""

    destination = "the simulated plant"

    def __init__(self, durations: Mapping[int, float]) -> None:
        self._durations = durations

    async def open(self, executive: Executive) -> None:
        def publish(topic: str, payload: bytes) -> None:
            asyncio.get_running_loop().call_soon(executive.receive, topic, payload)

        self.site = Site(executive.strategy.plan, self._durations, executive.clock, publish)
        self.site.adopt(messages.parse(messages.STATUS, json.dumps(executive.status()).encode()))

    def send(self, topic: str, payload: bytes, receipt: Receipt) -> None:
        if topic == "command":
            self.site.hear_command(payload)
        elif topic == "status":
            self.site.hear_status(messages.parse(messages.STATUS, payload))
        receipt()

    async def close(self) -> None:
        self.site.stop()


async def serve(
    plan: Plan,
    durations: Mapping[int, float],
    broker: BrokerSettings,
    *,
    radio: Radio = CLEAR,
    seed: int = 0,
    start: bool = False,
    on_entry: Callable[[Entry], object] = lambda _: None,
) -> str:
    """Play the world of one run over MQTT, and return the state that it ends in."""
    from dispatcher.line import Line

    ended: asyncio.Future[messages.Status] = asyncio.get_running_loop().create_future()

    def hear(topic: str, payload: bytes, retained: bool) -> None:
        with suppress(messages.BadMessage):
            if topic == "command" and not retained:
                site.hear_command(payload)
            elif topic == "status" and site.hear_status(status := messages.parse(messages.STATUS, payload)):
                if status.state == "waiting" and start:
                    line.post("control", messages.Signal(kind="start", instance=status.instance).encode())
                elif status.state in messages.FINAL_STATES and not ended.done():
                    ended.set_result(status)

    line = Line(broker, ("command", "status"), hear, lambda _: None)
    site = Site(plan, durations, Clock(), line.post, radio, seed, on_entry)
    await line.open()
    try:
        on_entry(Entry(0.0, "ready", f"for the run id {broker.run_id} at {line.address}"))
        final = await ended
        on_entry(Entry(final.time, final.state, final.message))
        return final.state
    finally:
        site.stop()
        await line.close()
