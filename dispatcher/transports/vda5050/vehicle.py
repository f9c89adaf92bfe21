"""One vehicle and its jobs. No sockets and no timers: its states go in, and messages come out.

A vehicle discards an order that it already has, but would carry out an earlier one again. So an order is sent
only after a state of the vehicle has been heard, and only once the executive has shown the end of the one
before.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from dispatcher.transports.vda5050 import standard
from dispatcher.transports.vda5050.routes import Errand
from dispatcher.transports.vda5050.standard import OVER, VehicleError, VehicleState

REPEAT_SECONDS = 1.0
REJECTIONS = ("validationError", "orderError", "orderUpdateError", "noRouteError")


@dataclass
class Job:
    """A task that a vehicle has to do. `shown` is when its state first had the order, or rejected it."""

    task: str
    errand: Errand
    order_id: str
    sent: float | None = None
    errors_before: list[VehicleError] = field(default_factory=list)
    shown: datetime | None = None
    ended: datetime | None = None
    failure: str = ""


class Vehicle:
    """`jobs` are in the order of their commands. `publish` takes the last level of a topic, and a message."""

    def __init__(self, name: str, publish: Callable[[str, dict[str, Any]], None]) -> None:
        self.name, self._publish = name, publish
        self.jobs: dict[str, Job] = {}
        self.state: VehicleState | None = None
        self.version, self.lost = "2.0.0", False
        self._headers = {"order": 0, "instantActions": 0}
        self._asked = -math.inf

    @property
    def is_working(self) -> bool:
        """Whether its state shows an order that it has not finished."""
        state = self.state
        if state is None:
            return False
        own = [action for action in state.action_states if action.action_id.startswith(state.order_id)]
        return bool(state.node_states or state.edge_states) or any(a.action_status not in OVER for a in own)

    def hear(self, state: VehicleState) -> None:
        """Take in a state, and note what it says of the jobs."""
        self.state, self.version, now = state, state.version, datetime.now(UTC)
        for job in self.jobs.values():
            if job.ended:
                continue
            if state.order_id == job.order_id:
                job.shown = job.shown or now
                self._judge(job, state, now)
            elif job.shown:
                job.ended, job.failure = now, "the vehicle no longer has the order"
            elif error := next((error for error in state.errors if _rejects(error, job)), None):
                job.shown = job.ended = now
                job.failure = f"the order was rejected: {error}"

    def work(self, now: float) -> None:
        """Send what is due: a request for its state, or the first job's order."""
        job = next(iter(self.jobs.values()), None)
        if self.state is None:
            if now >= self._asked + REPEAT_SECONDS:
                self._asked = now
                self._act(f"state-{datetime.now(UTC).timestamp():.3f}", "stateRequest")
        elif job and not job.shown and not self.lost:
            if job.sent is None:
                job.errors_before = self.state.errors
            if job.sent is None or now >= job.sent + REPEAT_SECONDS:
                job.sent = now
                self._send("order", standard.order(job.order_id, job.errand.route))

    def cancel(self, order_id: str) -> None:
        """Tell the vehicle to give up the order that it has."""
        self._act(f"cancel-{order_id}", "cancelOrder")

    def is_cancelling(self, order_id: str) -> bool:
        """Whether its state shows that it has been told to."""
        return any(
            a.action_id == f"cancel-{order_id}" for a in (self.state.action_states if self.state else ())
        )

    def _judge(self, job: Job, state: VehicleState, now: datetime) -> None:
        own = [action for action in state.action_states if action.action_id.startswith(job.order_id)]
        if failed := next((action for action in own if action.action_status == "FAILED"), None):
            why = failed.result_description or next(iter(map(str, state.errors)), "")
            job.failure = f"its action {failed.action_type or failed.action_id} has failed" + (
                f": {why}" if why else ""
            )
        if fatal := next((error for error in state.errors if error.error_level == "FATAL"), None):
            job.ended, job.failure = now, job.failure or f"the vehicle has a fatal error: {fatal}"
        elif not self.is_working and not state.driving:
            stops = job.errand.route.route
            if state.last_node_sequence_id != 2 * len(stops) - 2:
                job.failure = job.failure or "the order ended before its last node"
            if job.failure or len(own) >= sum(len(stop.actions) for stop in stops):
                job.ended = now
        elif job.failure and job.errand.success is None:
            job.ended = now  # The run fails, so nothing waits for the vehicle to clear its route.

    def _act(self, name: str, action_type: str) -> None:
        self._send("instantActions", standard.instant_action(name, action_type, self.version))

    def _send(self, topic: str, body: dict[str, Any]) -> None:
        manufacturer, serial = self.name.split("/")
        timestamp = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        header = {"headerId": self._headers[topic], "timestamp": timestamp, "version": self.version}
        self._headers[topic] += 1
        self._publish(topic, header | {"manufacturer": manufacturer, "serialNumber": serial} | body)


def _rejects(error: VehicleError, job: Job) -> bool:
    """An error need not name its order. Then only a new one of the right kind can be meant."""
    named = [one.reference_value for one in error.error_references if one.reference_key == "orderId"]
    if named:
        return job.order_id in named
    return job.sent is not None and error.error_type in REJECTIONS and error not in job.errors_before
