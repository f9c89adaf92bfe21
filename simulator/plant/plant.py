"""The simulated plant: it obeys commands, lets durations pass, and reports, as a real one should.

It acts on each command once and in order, asks for those it missed, confirms each, and repeats an
observation until the status shows it.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial

from dispatcher.executive.timeline import Entry
from dispatcher.journal.running import RunningLinks
from dispatcher.protocol import messages
from dispatcher.timing.clock import Clock
from dispatcher.timing.plan_time import PlanTime
from dispatcher.timing.timer import Timer
from strategies.plan.model import Plan
from strategies.plan.ticks import from_ticks, to_ticks

REPEAT_SECONDS = 0.25
HELD_COMMANDS = 200_000

Publish = Callable[[str, bytes], None]


class Agenda:
    """Things to do at moments of a clock, in order, with one timer."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._timer = clock, Timer(clock, self._work, exact=True)
        self._items: list[tuple[float, int, Callable[[], None]]] = []
        self._count = itertools.count()

    def at(self, when: float, do: Callable[[], None]) -> None:
        heapq.heappush(self._items, (when, next(self._count), do))
        self._timer.set(self._items[0][0])

    def after(self, seconds: float, do: Callable[[], None]) -> None:
        self.at(self._clock.now() + seconds, do)

    def clear(self) -> None:
        self._items.clear()
        self._timer.cancel()

    def _work(self) -> None:
        while self._items and self._items[0][0] <= self._clock.now():
            heapq.heappop(self._items)[2]()
        self._timer.set(self._items[0][0] if self._items else math.inf)


class Plant:
    """The world of one run. `durations` are by link index; an infinite one never ends."""

    def __init__(
        self,
        plan: Plan,
        durations: Mapping[int, float],
        status: messages.Status,
        clock: Clock,
        publish: Publish,
        on_entry: Callable[[Entry], object] = lambda _: None,
    ) -> None:
        self.instance, self.state = status.instance, status.state
        self.times: dict[str, int] = {}  # what really happened, in ticks
        self.progress = RunningLinks(plan)
        self._durations, self._publish, self._on_entry = durations, publish, on_entry
        self._time, self._agenda = PlanTime(clock, plan.unit, status.speed), Agenda(clock)
        self._time.origin = math.inf
        self._acted: list[int] = []  # when, for each command so far
        self._held: dict[int, messages.Command] = {}
        self._known_seq = 0
        self._asking = False
        self._shown: Mapping[str, float] = {}

    def adopt(self, status: messages.Status) -> None:
        """Take the executive's past for our own: a plant in its process died with it."""
        self._synchronise(status.time)
        self.progress.catch_up(status.done, status.choices)
        self.times = {event: to_ticks(time) for event, time in status.done.items()}
        self._acted = [0] * status.seq  # the executive takes that to mean "when it was issued"
        self._begin(list(self.progress.running))

    def stop(self) -> None:
        self._agenda.clear()

    def hear_status(self, status: messages.Status) -> None:
        if status.state == "running":
            self._synchronise(status.time)
        self.state, self._shown = status.state, status.done
        if status.state in messages.FINAL_STATES:
            self.stop()
        else:
            self._expect(status.seq)

    def hear_command(self, command: messages.Command) -> None:
        if self.state in messages.FINAL_STATES:
            return
        self._synchronise(command.sent)
        if command.seq <= len(self._acted):
            self._confirm(command.seq)
        elif len(self._held) < HELD_COMMANDS:
            self._held[command.seq] = command
        while due := self._held.pop(len(self._acted) + 1, None):
            self._obey(due)
        self._expect(command.seq)

    def _synchronise(self, sent: float) -> None:
        """The message that took the least time says best where the origin is."""
        origin = self._time.clock.now() - self._time.seconds(to_ticks(sent))
        if origin < self._time.origin - self._time.seconds(1):
            self._time.origin = origin

    def _obey(self, command: messages.Command) -> None:
        now = max(self._time.now(), to_ticks(command.sent))
        self._acted.append(now)
        self._confirm(command.seq)
        with suppress(KeyError, ValueError):  # the executive may have another plan
            if isinstance(command, messages.ChooseCommand):
                self._on_entry(Entry(from_ticks(now), "choose", f"{command.choice}: {command.option}"))
                self._begin(self.progress.chose(command.choice, command.option))
            else:
                self._on_entry(Entry(from_ticks(now), "execute", command.event + " (late)" * command.late))
                self.times[command.event] = now
                self._begin(self.progress.happened(command.event))

    def _begin(self, events: list[str]) -> None:
        for event in events:
            duration = self._durations[self.progress.running[event].source]
            if duration < math.inf:
                time = self.times[self.progress.start_of(event)] + to_ticks(duration)
                self._agenda.at(self._time.moment(time), partial(self._finish, event, time))

    def _finish(self, event: str, time: int) -> None:
        self.times[event] = time
        self._report(event)
        self._on_entry(Entry(from_ticks(time), "report", event))
        self._begin(self.progress.happened(event))

    def _report(self, event: str) -> None:
        if event not in self._shown:
            time = from_ticks(self.times[event])
            self._publish(
                "observe", messages.Observation(event=event, time=time, instance=self.instance).encode()
            )
            self._agenda.after(REPEAT_SECONDS, partial(self._report, event))

    def _confirm(self, seq: int) -> None:
        time = from_ticks(self._acted[seq - 1])
        self._publish(
            "control", messages.Confirm(kind="confirm", seq=seq, time=time, instance=self.instance).encode()
        )

    def _expect(self, seq: int) -> None:
        self._known_seq = max(self._known_seq, seq)
        if not self._asking:
            self._ask()

    def _ask(self) -> None:
        self._asking = self._known_seq > len(self._acted)
        if self._asking:
            resend = messages.Resend(kind="resend", first=len(self._acted) + 1, instance=self.instance)
            self._publish("control", resend.encode())
            self._agenda.after(REPEAT_SECONDS, self._ask)
