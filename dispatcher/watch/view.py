"""What is known of a run, kept so that a browser that comes at any time can be told all of it."""

from __future__ import annotations

import asyncio
import json
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any, Literal

from pydantic_core import to_json

from dispatcher.protocol.messages import Alarm, Status
from dispatcher.watch.layout import layout_of
from strategies.plan.model import Plan

KEPT_ALARMS = 50
GAP_SECONDS = 0.2  # A browser gets no two updates closer together than this.
HEARTBEAT_SECONDS = 3.0  # The page takes a longer silence for a lost connection.

Contact = Literal["online", "offline", "unreachable"]  # The last means that the watcher has lost its broker.


class RunView:
    """Taking in news only stores it. Each browser is sent the newest state when it is ready for more.

    So a slow browser skips states, and nothing piles up for it.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.status: Status | None = None
        self._dated = 0.0  # When the status was true, by the monotonic clock.
        self._alarms: deque[Alarm] = deque(maxlen=KEPT_ALARMS)
        self._reach: Contact = "online"
        self._notice = ""
        self._changed, self._closed = asyncio.Event(), False
        self._layout = plan, _layout_event(plan)
        self._laying_out = asyncio.Lock()
        self._encoded: bytes | None = None

    def take_status(self, status: Status, age: float = 0.0) -> None:
        """The run stood like this `age` seconds ago."""
        self.status, self._dated = status, time.monotonic() - age
        self._touch()

    def take_alarm(self, alarm: Alarm) -> None:
        """Keep the alarm, unless it is a repeat."""
        if alarm not in self._alarms:
            self._alarms.append(alarm)
            self._touch()

    def set_reach(self, reach: Contact) -> None:
        """Say whether the executive is connected."""
        if reach != self._reach:
            self._reach = reach
            self._touch()

    def set_plan(self, plan: Plan, notice: str = "") -> None:
        """The plan was amended. The `notice` warns if the page cannot show it as it is."""
        self.plan, self._notice = plan, notice
        self._touch()

    def close(self) -> None:
        """Every stream sends the last state, and ends."""
        self._closed = True
        self._touch()

    async def stream(self) -> AsyncIterator[bytes]:
        """Server-sent events for one browser: `plan` first and after a change, and `state` ever after."""
        shown = None
        while True:
            changed, closed = self._changed, self._closed
            if shown is not self.plan:
                shown, event = await self._laid_out()
                yield event
            yield self._state_event()
            if closed:
                return
            await asyncio.sleep(GAP_SECONDS)
            with suppress(TimeoutError):
                async with asyncio.timeout(HEARTBEAT_SECONDS):
                    await changed.wait()

    def _touch(self) -> None:
        changed, self._changed, self._encoded = self._changed, asyncio.Event(), None
        changed.set()

    async def _laid_out(self) -> tuple[Plan, bytes]:
        """A large plan takes a while, so that work stays off the loop, and is done once for all browsers."""
        async with self._laying_out:
            if self._layout[0] is not (plan := self.plan):
                self._layout = plan, await asyncio.to_thread(_layout_event, plan)
            return self._layout

    def _state_event(self) -> bytes:
        if self._encoded is None:
            instance = self.status and self.status.instance
            alarms = [alarm for alarm in self._alarms if instance in (None, alarm.instance)]
            known = {"status": self.status, "alarms": alarms, "reach": self._reach, "notice": self._notice}
            private: Any = {"status": {"amendments"}}  # Those may hold payloads.
            self._encoded = to_json(known, exclude=private, inf_nan_mode="null")
        age = time.monotonic() - self._dated
        return b'event: state\ndata: {"age":%.3f,%s\n\n' % (age, self._encoded[1:])


def _layout_event(plan: Plan) -> bytes:
    return f"retry: 1000\nevent: plan\ndata: {json.dumps(layout_of(plan), allow_nan=False)}\n\n".encode()
