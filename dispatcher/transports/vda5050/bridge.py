"""The plant that turns each task into a vehicle's order, and the vehicle's state into the task's end."""

from __future__ import annotations

import asyncio
import json
import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from pydantic import ValidationError

from dispatcher.executive.timeline import Entry
from dispatcher.protocol import messages
from dispatcher.protocol.following import FollowedPlan
from dispatcher.transports.broker import BrokerSettings
from dispatcher.transports.mqtt.session import Session
from dispatcher.transports.vda5050.routes import FAILED, KEY, errands_of
from dispatcher.transports.vda5050.standard import VehicleConnection, VehicleState, order_id
from dispatcher.transports.vda5050.vehicle import Job, Vehicle
from strategies.basics.errors import PlanError
from strategies.basics.text import printable, quoted
from strategies.plan.model import Plan
from strategies.plan.tasks import end_of
from strategies.plan.ticks import SECONDS_PER_UNIT

REPEAT_SECONDS = 0.25
CANCEL_SECONDS = 5.0  # The vehicles have this long to show that they are cancelling.


class Bridge:
    """Serves one run.

    `interface` is the first level of the vehicles' topics. Raises PlanError for a bad route.
    """

    def __init__(
        self,
        plan: Plan,
        broker: BrokerSettings,
        interface: str,
        start: bool,
        on_entry: Callable[[Entry], object],
    ) -> None:
        self._plan, self._errands = FollowedPlan(plan), errands_of(plan)
        self._prefix, self._starts, self._on_entry = f"{interface}/v2/", start, on_entry
        self._vehicles: dict[str, Vehicle] = {}
        self._subscribing: set[asyncio.Task[None]] = set()
        topics = [
            topic for errand in self._errands.values() for topic in self._add_vehicle(errand.route.vehicle)
        ]
        self._session = Session(broker, ("status", "command", *topics), self._hear, self._on_online)
        self._status: messages.Status | None = None
        self._status_heard, self._serving = 0.0, False
        self._known: set[str] = set()  # The tasks that have had a job.
        self._unconfirmed: dict[str, messages.ExecuteCommand] = {}  # These go by their task.
        self._confirmed: dict[str, messages.Confirm] = {}
        self._reported: dict[str, float] = {}
        self._cancelled: dict[str, tuple[Vehicle, float]] = {}  # By order: its vehicle, and the last attempt.

    async def serve(self) -> str:
        """Until the run has ended, and its orders are cancelled. Returns the state that it has ended in."""
        await self._session.open()
        try:
            self._note("ready", f"for the run id {self._session.run_id} at {self._session.address}")
            while not (self._serving and self._status and self._status.state in messages.FINAL_STATES):
                self._work()
                await asyncio.sleep(REPEAT_SECONDS / 5)
            self._note(self._status.state, self._status.message)
            with suppress(TimeoutError):
                async with asyncio.timeout(CANCEL_SECONDS):
                    while self._cancel():  # noqa: ASYNC110 (each turn sends the cancellations again)
                        await asyncio.sleep(REPEAT_SECONDS / 5)
            for vehicle in {vehicle for vehicle, _ in self._cancelled.values()}:
                self._note(
                    "warning", f"{quoted(vehicle.name)} has not shown that it is cancelling its order."
                )
            return self._status.state
        finally:
            await self._session.close()

    def _add_vehicle(self, name: str) -> list[str]:
        """Returns the topics that are new."""
        if name in self._vehicles:
            return []
        self._vehicles[name] = Vehicle(name, partial(self._publish, name))
        return [f"{self._prefix}{name}/{topic}" for topic in ("connection", "state")]

    def _publish(self, vehicle: str, topic: str, message: dict[str, Any]) -> None:
        self._session.post(f"{self._prefix}{vehicle}/{topic}", json.dumps(message).encode())

    def _on_online(self, online: bool) -> None:
        for vehicle in self._vehicles.values() if online else ():
            vehicle.state = None  # It may have changed unheard.

    def _note(self, kind: str, message: str) -> None:
        status, time = self._status, 0.0
        if status and self._serving and status.state != "waiting":
            seconds = asyncio.get_running_loop().time() - self._status_heard
            time = status.time + seconds * status.speed / SECONDS_PER_UNIT[status.unit]
        self._on_entry(Entry(time, kind, message))

    def _tell_operator(self, message: str) -> None:
        self._note("vehicle", message)
        self._session.post_as_plant(messages.Notice(kind="notice", message=message[: messages.LONGEST_WORDS]))

    def _hear(self, topic: str, payload: bytes, retained: bool) -> None:
        with suppress(messages.BadMessage, ValidationError):
            name, _, kind = topic.removeprefix(self._prefix).rpartition("/")
            if topic == "status":
                self._hear_status(messages.parse(messages.STATUS, payload))
            elif topic == "command" and not retained:
                self._hear_command(messages.parse(messages.COMMAND, payload))
            elif kind == "state" and name in self._vehicles and not retained:
                self._vehicles[name].hear(VehicleState.model_validate_json(payload))
            elif kind == "connection" and name in self._vehicles:
                self._hear_connection(self._vehicles[name], VehicleConnection.model_validate_json(payload))
        self._work()

    def _hear_connection(self, vehicle: Vehicle, connection: VehicleConnection) -> None:
        lost, vehicle.version = connection.connection_state != "ONLINE", connection.version
        if lost != vehicle.lost:
            vehicle.lost, vehicle.state = lost, None
            self._tell_operator(_whereabouts(vehicle))

    def _hear_status(self, status: messages.Status) -> None:
        if self._status is None or status.instance != self._status.instance:
            self._known, self._unconfirmed, self._confirmed, self._reported = set(), {}, {}, {}
            for vehicle in self._vehicles.values():
                vehicle.jobs.clear()
            self._serving = False
        first = not self._serving and status.state not in messages.FINAL_STATES
        self._status, self._status_heard, self._serving = (
            status,
            asyncio.get_running_loop().time(),
            self._serving or first,
        )
        if self._plan.follow(status):
            self._follow_amendment()
        for vehicle in self._vehicles.values():
            if first and vehicle.lost:
                self._tell_operator(_whereabouts(vehicle))
            vehicle.jobs = {
                task: job for task, job in vehicle.jobs.items() if end_of(task) not in status.done
            }
        for event in status.awaiting if status.state == "running" else ():
            self._begin(event.removesuffix(".end"))

    def _follow_amendment(self) -> None:
        try:
            self._errands = errands_of(self._plan.plan)
        except PlanError as error:
            reason = f"An amendment has a route that no vehicle can take: {error}"[: messages.LONGEST_WORDS]
            return self._session.post_as_plant(messages.Abort(kind="abort", reason=reason))
        for topic in [
            t for errand in self._errands.values() for t in self._add_vehicle(errand.route.vehicle)
        ]:
            self._subscribing.add(task := asyncio.create_task(self._session.subscribe_to(topic)))
            task.add_done_callback(self._subscribing.discard)
        return None

    def _hear_command(self, command: messages.Command) -> None:
        if self._status is None or command.instance != self._status.instance:
            return
        task = command.event.removesuffix(".start") if isinstance(command, messages.ExecuteCommand) else ""
        drives = (
            isinstance(command, messages.ExecuteCommand)
            and isinstance(command.payload, dict)
            and KEY in command.payload
        )
        if task in self._confirmed:
            self._session.post_as_plant(self._confirmed[task])
        elif (
            isinstance(command, messages.ExecuteCommand) and drives and end_of(task) not in self._status.done
        ):
            self._unconfirmed[task] = command
            # An amendment may have changed the route, and its status may still be on the way.
            if task in self._plan.plan.tasks and command.payload == self._plan.plan.tasks[task].payload:
                self._begin(task)
        else:  # No vehicle has to act on it, so it has taken effect as planned.
            confirm = messages.Confirm(
                kind="confirm", seq=command.seq, time=command.time, instance=command.instance
            )
            self._session.post_as_plant(confirm)

    def _begin(self, task: str) -> None:
        assert self._status
        if task in self._errands and task not in self._known:
            self._known.add(task)
            errand = self._errands[task]
            vehicle = self._vehicles[errand.route.vehicle]
            vehicle.jobs[task] = Job(task, errand, order_id(self._status.instance, task))
            self._note("order", f"{task} for {vehicle.name}")
            if vehicle.state:
                vehicle.hear(vehicle.state)

    def _work(self) -> None:
        status, now = self._status, asyncio.get_running_loop().time()
        if status and status.state in messages.FINAL_STATES:
            self._cancel()
        for vehicle in self._vehicles.values():
            vehicle.work(now)
            for job in vehicle.jobs.values():
                self._report(job, now)
        ready = all(vehicle.state and not vehicle.lost for vehicle in self._vehicles.values())
        if status and status.state == "waiting" and self._starts and ready and self._is_due("", now):
            self._session.post_as_plant(messages.Signal(kind="start", instance=status.instance))

    def _is_due(self, task: str, now: float) -> bool:
        """Whether it is time to say again what the status does not show yet. If so, that counts as said."""
        if due := now >= self._reported.get(task, -math.inf) + REPEAT_SECONDS:
            self._reported[task] = now
        return due

    def _report(self, job: Job, now: float) -> None:
        assert self._status
        if job.shown and (command := self._unconfirmed.pop(job.task, None)):
            # If an earlier bridge has sent the order, nobody knows any more when the vehicle took it.
            when: dict[str, Any] = {"time": command.time} if job.sent is None else {"timestamp": job.shown}
            self._confirmed[job.task] = messages.Confirm(
                kind="confirm", seq=command.seq, instance=command.instance, **when
            )
            self._session.post_as_plant(self._confirmed[job.task])
        first = job.task not in self._reported
        if job.ended and self._is_due(job.task, now):
            if first and job.failure:
                self._tell_operator(f"{quoted(job.task)} has failed, since {printable(job.failure)}.")
            elif first:
                self._note("report", end_of(job.task))
            outcome, instance = FAILED if job.failure else job.errand.success, self._status.instance
            report = messages.Observation(
                event=end_of(job.task), outcome=outcome, timestamp=job.ended, instance=instance
            )
            self._session.post("observe", report.encode())

    def _cancel(self) -> bool:
        """Cancel the orders of a run that has ended badly, and say whether any is still to be seen to."""
        status, now = self._status, asyncio.get_running_loop().time()
        assert status
        for vehicle in self._vehicles.values() if status.state != "succeeded" else ():
            orders = [job.order_id for job in vehicle.jobs.values() if job.sent is not None and not job.shown]
            if vehicle.state and vehicle.is_working and vehicle.state.order_id.startswith(status.instance):
                orders.append(vehicle.state.order_id)
            for order in orders:
                self._cancelled.setdefault(order, (vehicle, -math.inf))
        for vehicle in self._vehicles.values():
            vehicle.jobs.clear()
        for order, (vehicle, last) in list(self._cancelled.items()):
            idle = vehicle.state and vehicle.state.order_id == order and not vehicle.is_working
            if vehicle.is_cancelling(order) or idle:
                del self._cancelled[order]
            elif now >= last + 4 * REPEAT_SECONDS:
                self._cancelled[order] = vehicle, now
                vehicle.cancel(order)
        return bool(self._cancelled)


def _whereabouts(vehicle: Vehicle) -> str:
    jobs = f", during {quoted(next(iter(vehicle.jobs)))}" if vehicle.jobs else ""
    news = f"has lost its connection{jobs}" if vehicle.lost else "is back"
    return f"The vehicle {quoted(vehicle.name)} {news}."
