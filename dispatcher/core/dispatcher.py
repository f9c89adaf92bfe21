"""Follow a strategy, with no clock and no I/O.

The caller owns time. It asks `due()`, waits until then or until something is observed, and calls
`advance` or `observe`. This file turns names and floats into indices and ticks, and refuses misuse
before anything changes; `follower.py` decides what happens.

An observation goes on the follower's agenda at its own time plus the latency of its news. It takes
effect when the agenda reaches it, so news that comes in one batch may come in any order.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import islice, takewhile
from types import MappingProxyType

from dispatcher.core.actions import Action, Choose, Execute, StepKind
from dispatcher.core.follower import Follower
from dispatcher.core.reasons import reason_for, reason_of_total
from dispatcher.core.running import RunningLinks
from strategies.basics.text import listed, number, quoted, suggestion
from strategies.compiling.strategy import Strategy, program_of
from strategies.networks.latency import Delays, as_seen
from strategies.networks.network import Network
from strategies.plan.ticks import INFINITY, LARGEST_SUM, from_ticks, to_ticks

_EXECUTED, _LEARNED = int(StepKind.EXECUTED), int(StepKind.LEARNED)
Step = tuple[int, int, int, int, int]  # As `Follower.take_steps` gives them.


class DispatchError(ValueError):
    """The dispatcher was misused. Its state is as it was before the call."""


class Dispatcher:
    """One run of a strategy. Times are floats in the plan's unit, counted from the origin."""

    def __init__(self, strategy: Strategy) -> None:
        self._strategy, network = strategy, Network.of(strategy.plan)
        self._links = RunningLinks(strategy.plan, network)
        self._names, self._numbers = self._links.names, self._links.numbers
        self._delays = Delays.of(strategy.plan, network, strategy.reaction)
        lows: dict[tuple[int, int], int] = {}
        for start, end, low, *_ in (link for link in as_seen(network, self._delays).links if link.contingent):
            lows[start, end] = min(low, lows.get((start, end), low))
        self._follower = Follower(program_of(strategy), network, lows)
        self._times: dict[int, int] = {}
        self._observed: set[int] = set()
        self._awaiting: dict[str, tuple[int, float]] = {}
        self._steps: list[Step] = []  # These are done by the follower, and not yet handed out.
        self._advanced = self._heard = 0

    @property
    def finished(self) -> bool:
        """Is everything done, and every action handed out?"""
        return self.due() is None and self._follower.finished()

    @property
    def awaiting(self) -> Mapping[str, tuple[int, float]]:
        """For each event that the world owes: the index of its contingent link, and when that began."""
        return MappingProxyType(self._awaiting)

    def due(self) -> float | None:
        """When to call `advance`, unless something is observed first; None while it only waits."""
        follower = self._follower
        while follower.next_is_news() and follower.next_time() <= max(self._advanced, self._heard):
            follower.step()
        self._collect()
        time = min([follower.next_time(), *(step[2] for step in self._steps)])
        return None if time >= INFINITY else from_ticks(time)

    def advance(self, now: float) -> list[Action]:
        """The actions that are due by `now`, in order, each with its planned time."""
        ticks = INFINITY - 1 if now == math.inf else self._to_ticks(now)
        if ticks < self._advanced:
            raise DispatchError(
                f"time cannot go back from {number(from_ticks(self._advanced))} to {number(now)}. "
                "Use a monotonic clock; pass the time of late news to `observe`."
            )
        self._advanced = ticks
        while self._follower.next_time() <= ticks:
            self._follower.step()
        self._collect()
        steps = [step for step in self._steps if step[2] <= ticks]
        self._steps = [step for step in self._steps if step[2] > ticks]
        if len(steps) > 1:
            steps = _with_shared_limits(steps)
        actions = (self._hand_out(steps, place) for place in range(len(steps)))
        return [action for action in actions if action]

    def observe(self, event: str, time: float, outcome: str | None = None) -> None:
        """The world made `event` happen at `time`, which may lie before the last `advance`.

        The end of a link with outcomes needs its `outcome`.
        """
        ticks, observed = self._to_ticks(time), self._number_of(event)
        if event not in self._awaiting:
            raise DispatchError(self._why_unexpected(observed))
        started = self._awaiting[event][1]
        if ticks < to_ticks(started):
            raise DispatchError(
                f"{quoted(event)} cannot happen at {number(time)}: its link began at {number(started)}. "
                "Count time from the origin, in the plan's unit."
            )
        choice, option = self._links.running[event].reveals, -1
        if choice >= 0 or outcome is not None:
            name, outcomes = self._links.outcomes_of(event)
            if outcome not in outcomes:
                raise DispatchError(wrong_outcome(event, outcome, outcomes))
            option = outcomes.index(outcome)
            self._await(self._links.chose(name, outcome))
        self._heard = max(self._heard, ticks)
        self._observed.add(observed)
        self._follower.arrive(observed, ticks + self._delays.heard[observed], choice, option)
        self._happened(observed, ticks)

    def slip(self, event: str, time: float) -> None:
        """An event that was handed out really happened later, at `time`, and later commands waited for it.

        What follows counts from then. A delay within the command's latency changes nothing.
        """
        self._slip(event, time, holding=True)

    def _slip(self, event: str, time: float, holding: bool) -> None:
        ticks, executed = self._to_ticks(time), self._number_of(event)
        if executed not in self._times or executed in self._observed or ticks < self._times[executed]:
            raise DispatchError(f"{quoted(event)} was not handed out for a time up to {number(time)}.")
        planned = self._times[executed]
        self._times[executed] = ticks = max(planned, ticks - self._delays.command[executed])
        if holding:
            self._follower.hold(planned, ticks)
        self._follower.slip(executed, ticks)
        self._await([end for end, link in self._links.running.items() if link.start == executed])

    def _to_ticks(self, time: float) -> int:
        if not abs(time) <= from_ticks(LARGEST_SUM):
            raise DispatchError(f"{time} is no time in a plan. Count from the origin, in the plan's unit.")
        return to_ticks(time)

    def _number_of(self, event: str) -> int:
        if event not in self._numbers:
            raise DispatchError(
                f"the plan has no event {quoted(str(event))}.{suggestion(str(event), self._names)}"
            )
        return self._numbers[event]

    def _why_unexpected(self, event: int) -> str:
        name = quoted(self._names[event])
        starts = {link.start for link in self._links.network.links if link.contingent and link.end == event}
        if event in self._times:
            return f"{name} has already happened, at {number(from_ticks(self._times[event]))}."
        if not starts:
            return f"{name} is not observed: no contingent link ends there, so `advance` hands it out."
        after = listed((quoted(self._names[start]) for start in sorted(starts)), "or")
        return f"{name} cannot happen yet: its link from {after} has not begun. Call `advance` first."

    def _collect(self) -> None:
        for step in self._follower.take_steps():
            if step[0] > _LEARNED or step[0] == _EXECUTED:
                self._steps.append(step)

    def _hand_out(self, steps: list[Step], place: int) -> Action | None:
        """None for what the plan does not have: a hidden event, or a past outcome that a replan repeats."""
        kind, subject, time, detail, event = steps[place]
        if kind != _EXECUTED:
            name, branching = self._links.branchings[subject]
            self._await(self._links.chose(name, option := branching.options[detail]))
            if branching.link is not None:
                return None
            return Choose(name, option, from_ticks(time), self._reason(kind, subject, event))
        if subject >= len(self._names):
            return None
        if self._links.held:
            # A unit may change hands within an instant, whichever of the two commands comes first.
            for other in takewhile(lambda step: step[2] == time, islice(steps, place + 1, None)):
                if other[0] == _EXECUTED and other[1] < len(self._names):
                    self._links.give_back(self._names[other[1]])
        self._happened(subject, time)
        name = self._names[subject]
        latest = detail if detail < time else max(detail, time + self._delays.command[subject])
        return Execute(name, from_ticks(time), from_ticks(latest), self._links.taken_at(name))

    def _happened(self, event: int, time: int) -> None:
        self._times[event] = time
        self._awaiting.pop(self._names[event], None)
        self._await(self._links.happened(self._names[event]))

    def _await(self, events: list[str]) -> None:
        for event in events:
            link = self._links.running[event]
            self._awaiting[event] = link.source, from_ticks(self._times[link.start])

    def _reason(self, kind: int, choice: int, event: int) -> str:
        if kind == StepKind.CHOSE_DEFAULT or self._strategy.level != "dynamic":
            return "it was chosen in advance"
        plan, name = self._strategy.plan, self._links.branchings[choice][0]
        if forgone := self._follower.forgone.pop(choice, None):
            reason = reason_of_total(plan, self._links.network, choice, forgone)
        else:
            reason = reason_for(plan.choices[name].options, self._links.choices[name], kind)
        if event in self._observed:
            return f"with {quoted(self._names[event])} at {number(from_ticks(self._times[event]))}, {reason}"
        return reason


def _with_shared_limits(steps: list[Step]) -> list[Step]:
    """The commands of one instant wait for each other, so none has longer than one that follows it."""
    limited, instant, limit = [], -1, INFINITY
    for kind, subject, time, detail, event in reversed(steps):
        if time != instant:
            instant, limit = time, INFINITY
        if kind == _EXECUTED and detail >= time:
            limit = detail = min(limit, detail)
        limited.append((kind, subject, time, detail, event))
    return limited[::-1]


def wrong_outcome(event: str, outcome: str | None, outcomes: list[str]) -> str:
    """Why a report of the event cannot be taken, when its link has these outcomes."""
    if not outcomes:
        return f"the link that ends at {quoted(event)} has no outcomes. Leave `outcome` out."
    cause = "needs an outcome" if outcome is None else f"has no outcome {quoted(str(outcome)[:100])}"
    return f"{quoted(event)} {cause}. Give {listed(map(quoted, outcomes), 'or')}."


# The executive needs a little more of a dispatcher than its users do.


def hold(dispatcher: Dispatcher, since: int, until: int) -> None:
    """No command went out between these ticks, so plan none before the second."""
    dispatcher._follower.hold(since, until)


def slip_alone(dispatcher: Dispatcher, event: str, time: float) -> None:
    """As `slip`, but only what depends on the event waits for it. Journals of format 1 were written so."""
    dispatcher._slip(event, time, holding=False)


def idle_until(dispatcher: Dispatcher, now: int) -> int:
    """The last tick until which all commands may be held up from now on."""
    return dispatcher._follower.idle_until(now)


def upcoming(dispatcher: Dispatcher, most: int) -> list[tuple[str, int, int]]:
    """The next events of the plan that will be commanded unless news comes, with their windows in ticks."""
    names = dispatcher._names
    return [(names[e], time, end) for e, time, end in dispatcher._follower.upcoming(most) if e < len(names)]
