"""A robot's own async functions as the plant, with no broker in between."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dispatcher.journal.running import RunningLinks
from dispatcher.protocol import messages
from dispatcher.protocol.transport import Receipt
from strategies.basics.errors import PlanError
from strategies.basics.text import listed, quoted, suggestion

if TYPE_CHECKING:
    from dispatcher.executive.executive import Executive


@dataclass(frozen=True)
class Cue:
    """What an activity is called with: its event, that event's payload, and the choices made so far."""

    event: str
    payload: Any
    choices: Mapping[str, str]


Activity = Callable[[Cue], Awaitable[object]]


class Activities:
    """A transport that calls a function for each event that has one.

    That of an event which the executive commands is called then. That of an observed event is called
    when its contingent link starts, and the event happens when it returns. If one raises, the run is
    aborted and `Executive.run` raises the same. A run that ends badly cancels those still running.
    """

    destination = "a program's own activities"

    def __init__(self, activities: Mapping[str, Activity]) -> None:
        self._activities = dict(activities)
        self._tasks: set[asyncio.Task[None]] = set()
        self._error: Exception | None = None
        self._commanded: set[str] = set()

    async def open(self, executive: Executive) -> None:
        self._executive, self._progress = executive, RunningLinks(executive.strategy.plan)
        self._check_names()
        status = executive.status()
        self._progress.catch_up(status["done"], status["choices"])
        if status["state"] == "running":  # resumed: what was under way died with the earlier process
            self._begin(list(self._progress.running), observed=True)

    def send(self, topic: str, payload: bytes, receipt: Receipt) -> None:
        if topic == "command":
            command = messages.parse(messages.COMMAND, payload)
            if isinstance(command, messages.ChooseCommand):
                self._begin(self._progress.chose(command.choice, command.option), observed=True)
            elif command.event not in self._commanded:
                self._commanded.add(command.event)
                self._begin([command.event] if command.event in self._activities else [], observed=False)
                self._begin(self._progress.happened(command.event), observed=True)
        receipt()

    async def close(self) -> None:
        try:
            if self._tasks and self._executive.status()["state"] == "succeeded":
                await asyncio.wait(self._tasks, return_when=asyncio.ALL_COMPLETED)
        finally:
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)
        if self._error:
            raise self._error

    def _check_names(self) -> None:
        progress = self._progress
        problems = [
            f"there is an activity for {quoted(name)}, but no such event.{suggestion(name, progress.names)}"
            for name in self._activities
            if name not in progress.numbers
        ]
        if missing := [name for name in progress.names if name in progress.observable - {*self._activities}]:
            names = listed(map(quoted, missing))
            problems.append(f"nothing would ever report {names}. Give each observed event an activity.")
        if problems:
            raise PlanError(*problems)

    def _begin(self, events: list[str], *, observed: bool) -> None:
        for event in events:
            task = asyncio.create_task(self._perform(event, observed), name=event)
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)

    async def _perform(self, event: str, observed: bool) -> None:
        described = self._progress.plan.events.get(event)
        try:
            await self._activities[event](
                Cue(event, described and described.payload, dict(self._progress.choices))
            )
        except Exception as error:
            self._error = self._error or error
            self._executive.abort(
                f"Aborted, since the activity of {quoted(event)} raised {type(error).__name__}."
            )
        else:
            if observed:
                self._executive.receive("observe", messages.Observation(event=event).encode())
                self._begin(self._progress.happened(event), observed=True)
