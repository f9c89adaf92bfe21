"""The simulated plant: it obeys commands, lets durations pass, and reports, as a real one should.

It acts on each command once and in order, asks for those it missed, confirms each, and repeats an
observation until the status shows it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from dispatcher.core.running import RunningLinks
from dispatcher.executive.timeline import Entry
from dispatcher.protocol import messages
from dispatcher.protocol.following import FollowedPlan
from dispatcher.timing.clock import Clock
from dispatcher.timing.plan_time import PlanTime
from simulator.plant.agenda import Agenda
from simulator.sampling.durations import DrawnRun
from strategies.plan.model import Plan
from strategies.plan.ticks import from_ticks, to_ticks

REPEAT_SECONDS = 0.25
HELD_COMMANDS = 200_000

Publish = Callable[[messages.Observation | messages.Control], object]
Script = Callable[[Plan], DrawnRun]  # It says what the world does. A duration that is infinite never ends.


class Plant:
    """The world of one run. `times` has what really happened, in ticks."""

    def __init__(
        self,
        plan: Plan,
        script: Script,
        status: messages.Status,
        clock: Clock,
        publish: Publish,
        on_entry: Callable[[Entry], object] = lambda _: None,
    ) -> None:
        self.instance, self.state = status.instance, status.state
        self.times: dict[str, int] = {}
        self._plan, self._script, self._publish, self._on_entry = (
            FollowedPlan(plan),
            script,
            publish,
            on_entry,
        )
        self.progress, self._drawn = RunningLinks(plan), script(plan)
        self._time, self._agenda = PlanTime(clock, plan.unit, status.speed), Agenda(clock)
        self._time.origin = math.inf
        self._obeyed = 0  # The commands up to this one have been taken in.
        self._acted: dict[int, int] = {}  # When each of those took effect.
        self._held: dict[int, messages.Command] = {}
        self._picks: dict[str, str] = {}
        self._begun: set[str] = set()
        self._known_seq = 0
        self._asking = False
        self._shown: set[str] = set()

    def adopt(self, status: messages.Status) -> None:
        """Take the executive's past for our own: a plant in its process died with it."""
        self._synchronise(status.time)
        self.times = {event: to_ticks(time) for event, time in status.done.items()}
        self._picks, self._obeyed = status.choices | status.outcomes, status.seq
        self._acted = dict.fromkeys(range(1, status.seq + 1), 0)  # This reads as "when it was issued".
        self._plan.follow(status)
        self._take_plan()

    def stop(self) -> None:
        """Nothing more happens."""
        self._agenda.clear()

    def hear_status(self, status: messages.Status) -> None:
        """A status of this plant's run."""
        if status.state == "running":
            self._synchronise(status.time)
        self.state = status.state
        self._shown.update(status.done)
        if status.state in messages.FINAL_STATES:
            # After a success, the last commands may still be taking effect.
            return None if status.state == "succeeded" else self.stop()
        if self._plan.follow(status):
            self._take_plan()
        return self._expect(status.seq)

    def hear_command(self, command: messages.Command) -> None:
        """A command of this plant's run, or a repeat of one."""
        if self.state in messages.FINAL_STATES:
            return
        self._synchronise(command.sent)
        if command.seq in self._acted:
            self._confirm(command.seq)
        elif isinstance(command, messages.ExecuteCommand) and command.cleanup:
            self._act(command, max(self._time.now(), to_ticks(command.sent)))
            return
        elif self._obeyed < command.seq and len(self._held) < HELD_COMMANDS:
            self._held[command.seq] = command
        while due := self._held.pop(self._obeyed + 1, None):
            self._obey(due)
        self._expect(command.seq)

    def _take_plan(self) -> None:
        """Commands of an amended plan may have come before the status that tells of it."""
        self.progress, self._drawn = RunningLinks(self._plan.plan), self._script(self._plan.plan)
        with suppress(KeyError, ValueError):  # The executive may have another plan.
            self.progress.catch_up(
                [event for event in self.times if event in self.progress.numbers], self._picks, {}
            )
        self._begin(list(self.progress.running))

    def _synchronise(self, sent: float) -> None:
        """The message that took the least time says best where the origin is."""
        origin = self._time.clock.now() - self._time.seconds(to_ticks(sent))
        if origin < self._time.origin - self._time.seconds(1):
            self._time.origin = origin

    def _obey(self, command: messages.Command) -> None:
        self._obeyed, now = command.seq, max(self._time.now(), to_ticks(command.sent))
        delay = (
            self._drawn.delays.get(command.event, 0) if isinstance(command, messages.ExecuteCommand) else 0
        )
        # The time that the command has spent on its way is a part of its delay.
        if (time := to_ticks(command.time) + to_ticks(delay)) > now:
            self._agenda.at(self._time.moment(time), partial(self._act, command, time))
        else:
            self._act(command, now)

    def _act(self, command: messages.Command, now: int) -> None:
        self._acted[command.seq] = now
        self._confirm(command.seq)
        with suppress(KeyError, ValueError):  # The executive may have another plan.
            if isinstance(command, messages.ChooseCommand):
                self._on_entry(Entry(from_ticks(now), "choose", f"{command.choice}: {command.option}"))
                self._picks[command.choice] = command.option
                self._begin(self.progress.chose(command.choice, command.option))
            else:
                self._on_entry(Entry(from_ticks(now), "execute", command.event + " (late)" * command.late))
                self.times[command.event] = now
                self._begin([] if command.cleanup else self.progress.happened(command.event))

    def _begin(self, events: list[str]) -> None:
        for event in events:
            link = self.progress.running[event].source
            if event not in self._begun and (duration := self._drawn.durations[link]) < math.inf:
                time = self.times[self.progress.start_of(event)] + to_ticks(duration)
                self._agenda.at(
                    self._time.moment(time),
                    partial(self._finish, event, time, self._drawn.outcomes.get(link)),
                )
            self._begun.add(event)

    def _finish(self, event: str, time: int, outcome: str | None) -> None:
        self.times[event], report = time, partial(self._report, event, outcome)
        if delay := to_ticks(self._drawn.news.get(event, 0)):
            self._agenda.at(self._time.moment(time + delay), report)
        else:
            report()
        self._on_entry(Entry(from_ticks(time), "report", f"{event}: {outcome}" if outcome else event))
        name = self.progress.outcomes_of(event)[0] if event in self.progress.running else ""
        if name and outcome:
            self._picks[name] = outcome
            self._begin(self.progress.chose(name, outcome))
        self._begin(self.progress.happened(event) if name or not outcome else [])

    def _report(self, event: str, outcome: str | None) -> None:
        if event not in self._shown:
            time = from_ticks(self.times[event])
            self._publish(
                messages.Observation(event=event, outcome=outcome, time=time, instance=self.instance)
            )
            self._agenda.after(REPEAT_SECONDS, partial(self._report, event, outcome))

    def _confirm(self, seq: int) -> None:
        self._publish(
            messages.Confirm(
                kind="confirm", seq=seq, time=from_ticks(self._acted[seq]), instance=self.instance
            )
        )

    def _expect(self, seq: int) -> None:
        self._known_seq = max(self._known_seq, seq)
        if not self._asking:
            self._ask()

    def _ask(self) -> None:
        self._asking = self._known_seq > self._obeyed
        if self._asking:
            self._publish(messages.Resend(kind="resend", first=self._obeyed + 1, instance=self.instance))
            self._agenda.after(REPEAT_SECONDS, self._ask)
