"""A robot's own async functions as the plant, with no broker in between."""

from __future__ import annotations

import asyncio
import copy
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from dispatcher.core.dispatcher import wrong_outcome
from dispatcher.core.running import RunningLinks
from dispatcher.executive.executive import Executive, look_again, take, typed_status
from dispatcher.protocol import messages
from dispatcher.protocol.channel import Channel, Receipt
from strategies.basics.errors import PlanError
from strategies.basics.text import listed, quoted, suggestion
from strategies.plan.contents import payload_of
from strategies.plan.model import Plan
from strategies.plan.tasks import end_of, start_of

CLEANUP_SECONDS = 30.0  # The activities of events with `on_abort` get this long to return.


@dataclass(frozen=True)
class Cue:
    """What an activity is called with: its event, its own copy of the payload, and the run so far.

    The activity of a task gets the task's payload, and the `units` that the task has taken.
    """

    event: str
    payload: Any
    choices: Mapping[str, str]
    outcomes: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, list[str]] = field(default_factory=dict)


Activity = Callable[[Cue], Awaitable[object]]


class Activities(Channel):
    """A transport that calls a function for each task or event that has one.

    That of an event which the executive commands is called then. That of a task, or of an observed event, is
    called when its contingent link starts, and the link ends when it returns, with the outcome that it
    returns. If one raises, the run is aborted and `Executive.run` raises the same. A run that ends badly
    cancels those still running. `default` serves each task or observed event without a function, such as an
    amendment adds.
    """

    destination = "a program's own activities"

    def __init__(self, activities: Mapping[str, Activity], default: Activity | None = None) -> None:
        self._given, self._default = dict(activities), default
        self._tasks: set[asyncio.Task[None]] = set()
        self._cleaning: set[asyncio.Task[None]] = set()
        self._error: Exception | None = None
        self._obeyed: dict[int, float] = {}  # For each `seq`, when it was acted on.
        self._closing = False

    @property
    def busy(self) -> bool:
        return bool(self._tasks)

    async def open(self, executive: Executive) -> None:
        self._executive, status = executive, typed_status(executive)
        self._done = dict.fromkeys(status.done)
        self._follow(executive.plan, status.choices | status.outcomes, status.units)
        self._check_names()
        if status.state == "running":  # What was under way has died with the earlier process.
            self._begin_links(list(self._progress.running))

    def obstacle_to(self, plan: Plan) -> str | None:
        observed = dict.fromkeys(link.end for link in plan.all_links if link.contingent)
        covered = self._activities_of(plan)
        missing = [] if self._default else [event for event in observed if event not in covered]
        return (
            f"nothing would ever report {listed(map(quoted, missing))}. Give it an activity."
            if missing
            else None
        )

    def post(self, message: messages.Outgoing, receipt: Receipt) -> None:
        if isinstance(message, messages.ExecuteCommand | messages.ChooseCommand):
            if message.seq not in self._obeyed:
                self._obeyed[message.seq] = message.sent
                self._obey(message)
            confirmation = messages.Confirm(kind="confirm", seq=message.seq, time=self._obeyed[message.seq])
            asyncio.get_running_loop().call_soon(take, self._executive, confirmation)
        receipt()

    async def close(self) -> None:
        self._closing = True
        try:
            for task in self._tasks - self._cleaning:
                task.cancel()
            if self._cleaning:
                await asyncio.wait(self._cleaning, timeout=CLEANUP_SECONDS)
        finally:
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)
        if self._error:
            raise self._error

    def _activities_of(self, plan: Plan) -> dict[str, Activity]:
        """By event. A task that the agent ends has its function called when it starts."""
        events = {name: (end_of if task.contingent else start_of)(name) for name, task in plan.tasks.items()}
        return {events.get(name, name): activity for name, activity in self._given.items()}

    def _follow(
        self, plan: Plan, picks: Mapping[str, str], units: Mapping[str, dict[str, list[str]]]
    ) -> None:
        self._progress, self._activities = RunningLinks(plan), self._activities_of(plan)
        self._progress.catch_up(self._done, picks, units)

    def _follow_amendments(self) -> None:
        if (old := self._progress).plan is not self._executive.plan:
            self._follow(
                self._executive.plan, old.choices | old.outcomes, {e: old.taken_at(e) for e in self._done}
            )

    def _check_names(self) -> None:
        known = [*self._executive.strategy.plan.tasks, *self._executive.strategy.plan.event_names()]
        problems = [
            f"there is an activity for {quoted(name)}, but no such task or event.{suggestion(name, known)}"
            for name in self._given
            if name not in known
            and name not in self._progress.numbers
            and name not in self._progress.plan.tasks
        ]
        if obstacle := self.obstacle_to(self._progress.plan):
            problems.append(obstacle)
        if problems:
            raise PlanError(*problems)

    def _obey(self, command: messages.Command) -> None:
        self._follow_amendments()
        if isinstance(command, messages.ChooseCommand):
            if command.choice not in self._progress.choices:
                self._begin_links(self._progress.chose(command.choice, command.option))
            return
        event, resumed = command.event, command.event in self._done
        self._done[event] = None
        awaited = [] if resumed or command.cleanup else self._progress.happened(event, command.units)
        if event in self._activities:
            task = self._begin(self._cue(event, event), observed=False)
            self._cleaning |= {task} if command.cleanup else set()
        self._begin_links(awaited)

    def _begin_links(self, events: list[str]) -> None:
        for event in events:
            start = self._progress.start_of(event)
            of_a_task = event.removesuffix(".end") in self._progress.plan.tasks
            own = payload_of(self._progress.plan, event) is not None
            self._begin(self._cue(event, start if of_a_task and not own else event, start), observed=True)

    def _cue(self, event: str, with_payload: str, start: str | None = None) -> Cue:
        progress = self._progress
        payload = copy.deepcopy(payload_of(progress.plan, with_payload))
        return Cue(
            event, payload, dict(progress.choices), dict(progress.outcomes), progress.taken_at(start or event)
        )

    def _begin(self, cue: Cue, observed: bool) -> asyncio.Task[None]:
        task = asyncio.create_task(self._perform(cue, observed), name=cue.event)
        self._tasks.add(task)
        task.add_done_callback(self._finished)
        return task

    def _finished(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not self._tasks:
            look_again(self._executive)

    async def _perform(self, cue: Cue, observed: bool) -> None:
        activity = self._activities.get(cue.event, self._default)
        assert activity is not None
        try:
            result = await activity(cue)
            if observed and not self._closing:
                self._report(cue.event, result)
        except asyncio.CancelledError as error:
            if not self._closing:  # Nobody here has cancelled it, so it has failed.
                leak = RuntimeError(f"the activity of {quoted(cue.event)} was cancelled")
                leak.__cause__ = error
                self._fail(cue.event, leak, "was cancelled")
            raise
        except Exception as error:
            self._fail(cue.event, error, f"raised {type(error).__name__}")

    def _fail(self, event: str, error: Exception, how: str) -> None:
        self._error = self._error or error
        self._executive.abort(f"Aborted, since the activity of {quoted(event)} {how}.")

    def _report(self, event: str, result: object) -> None:
        self._follow_amendments()
        name, outcomes = self._progress.outcomes_of(event)
        outcome = result if isinstance(result, str) and (outcomes or result == "failed") else None
        take(self._executive, messages.Observation(event=event, outcome=outcome))
        if outcomes and outcome not in outcomes:  # Nothing will report it again, and it is never guessed.
            raise ValueError(
                f"an activity must return its outcome: {wrong_outcome(event, outcome, outcomes)}"
            )
        if outcomes or outcome is None:
            self._done[event] = None
            awaited = self._progress.chose(name, outcome) if outcome else []
            self._begin_links(awaited + self._progress.happened(event))
