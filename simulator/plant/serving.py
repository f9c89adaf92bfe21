"""The simulated plant behind a broker."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from contextlib import suppress

from dispatcher.executive.timeline import Entry
from dispatcher.protocol import messages
from dispatcher.timing.clock import Clock
from dispatcher.transports.broker import BrokerSettings
from dispatcher.transports.mqtt.session import Session
from simulator.plant.faults import Radio
from simulator.plant.plant import Script
from simulator.plant.site import CLEAR, Site
from strategies.plan.model import Plan


async def serve(
    plan: Plan,
    script: Script,
    broker: BrokerSettings,
    *,
    radio: Radio = CLEAR,
    seed: int = 0,
    start: bool = False,
    on_entry: Callable[[Entry], object] = lambda _: None,
) -> str:
    """Play the world of one run over MQTT, and return the state that it ends in."""
    ended: asyncio.Future[messages.Status] = asyncio.get_running_loop().create_future()

    def hear(topic: str, payload: bytes, retained: bool) -> None:
        with suppress(messages.BadMessage):
            message = messages.parse_outgoing(topic, payload)
            if (
                (topic == "status" or not retained)
                and site.hear(message)
                and isinstance(message, messages.Status)
            ):
                if message.state == "waiting" and start:
                    publish(messages.Signal(kind="start", instance=message.instance))
                elif message.state in messages.FINAL_STATES and not ended.done():
                    ended.set_result(message)

    def publish(report: messages.Observation | messages.Control) -> None:
        if isinstance(report, messages.Observation):
            session.post("observe", report.encode())
        else:
            session.post_as_plant(report)

    session = Session(broker, ("command", "status"), hear, lambda _: None)
    site = Site(plan, script, Clock(), publish, radio, seed, on_entry)
    await session.open()
    try:
        on_entry(Entry(0.0, "ready", f"for the run id {broker.run_id} at {session.address}"))
        final = await ended
        on_entry(Entry(final.time, final.state, final.message))
        return final.state
    finally:
        site.stop()
        await session.close()
