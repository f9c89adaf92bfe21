"""The live page of a run behind a broker, as `stpu watch` serves it."""

from __future__ import annotations

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime

import aiomqtt

from dispatcher.protocol import messages
from dispatcher.protocol.following import FollowedPlan
from dispatcher.transports.broker import BrokerSettings
from dispatcher.transports.mqtt.session import Session
from dispatcher.watch.server import LOOPBACK, serving
from dispatcher.watch.view import RunView
from strategies.plan.model import Plan

OTHER_PLAN = "This run has events that the plan given to `stpu watch` lacks. Give it the executive's file."


@asynccontextmanager
async def watching_broker(
    plan: Plan, broker: BrokerSettings, host: str = LOOPBACK, port: int = 0
) -> AsyncIterator[str]:
    """Serve the page while the block lasts, and give its address. Raises BrokerError or PlanError."""
    view, followed, events = RunView(plan), FollowedPlan(plan), set(plan.event_names())

    def hear(topic: str, payload: bytes, retained: bool) -> None:
        nonlocal events
        with suppress(messages.BadMessage):
            if topic == "alarm":
                view.take_alarm(messages.parse(messages.ALARM, payload))
            elif topic == "connection":
                view.set_reach(messages.parse(messages.CONNECTION, payload).state)
            else:
                status = messages.parse(messages.STATUS, payload)
                if followed.follow(status):
                    events = set(followed.plan.event_names())
                view.set_plan(
                    followed.plan, followed.trouble or ("" if events.issuperset(status.done) else OTHER_PLAN)
                )
                # Only the clocks can say how old a retained status is.
                age = (datetime.now(UTC) - status.timestamp).total_seconds() if retained else 0
                view.take_status(status, max(age, 0))

    async def steer(control: messages.Signal | messages.Abort) -> None:
        try:
            code = await session.publish("control", control.encode())
        except aiomqtt.MqttError:
            raise ConnectionError("The broker cannot be reached, so nothing was sent.") from None
        if code.is_failure:
            raise ConnectionError(f"Refused: {session.refusal('write to', 'control', code)}")

    def on_online(online: bool) -> None:
        if not online:  # Once it is back, the retained `connection` says how the executive is.
            view.set_reach("unreachable")

    session = Session(broker, ("status", "alarm", "connection"), hear, on_online)
    await session.open()
    try:
        async with serving(view, steer, host, port) as address:
            yield address
    finally:
        await session.close()
