"""Follow a strategy, with no clock and no I/O.

The caller owns time. It asks `due()`, waits until then or until something is observed, and calls
`advance` or `observe`. This file turns names and floats into indices and ticks, and refuses misuse
before anything changes; `follower.py` decides what happens.

An observation goes on the follower's agenda at its own time plus the strategy's reaction. It takes
effect when the agenda reaches it, so news that comes in one batch may come in any order.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from types import MappingProxyType

from dispatcher.core.actions import Action, Choose, Done, Execute
from dispatcher.core.follower import Follower
from strategies.basics.text import listed, number, quoted, suggestion
from strategies.compiling.strategy import Strategy, program_of
from strategies.networks.network import Network, TickLink, holds
from strategies.plan.ticks import INFINITY, LARGEST_SUM, from_ticks, to_ticks


class DispatchError(ValueError):
    """The dispatcher was misused. Its state is as it was before the call."""


class Dispatcher:
    """One run of a strategy. Times are floats in the plan's unit, counted from the origin."""

    def __init__(self, strategy: Strategy) -> None:
        self._plan, network = strategy.plan, Network.of(strategy.plan)
        self._names = self._plan.event_names()
        self._numbers = {name: event for event, name in enumerate(self._names)}
        self._choices = list(self._plan.choices.items())
        self._reaction = to_ticks(strategy.reaction)
        self._follower = Follower(program_of(strategy), network.choices, with_windows=True)
        self._starting: dict[int, list[TickLink]] = defaultdict(list)
        self._undecided: list[TickLink] = []  # contingent links from an observed event, before its choices
        for link in network.links:
            if link.contingent:
                self._starting[link.start].append(link)
        self._times: dict[int, int] = {}
        self._picks: dict[int, int] = {}
        self._awaiting: dict[str, tuple[int, float]] = {}
        self._observed: set[int] = set()
        self._deeds: list[tuple[int, ...]] = []  # done by the follower, and not yet handed out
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
        while follower.next_is_arrival() and follower.next_time() <= max(self._advanced, self._heard):
            follower.step()
        self._collect()
        time = min([follower.next_time(), *(deed[2] for deed in self._deeds)])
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
        deeds, self._deeds = self._deeds, [deed for deed in self._deeds if deed[2] > ticks]
        return [self._hand_out(*deed) for deed in deeds if deed[2] <= ticks]

    def observe(self, event: str, time: float) -> None:
        """The world made `event` happen at `time`, which may lie before the last `advance`."""
        ticks, observed = self._to_ticks(time), self._number_of(event)
        if event not in self._awaiting:
            raise DispatchError(self._why_unexpected(observed))
        started = self._awaiting[event][1]
        if ticks < to_ticks(started):
            raise DispatchError(
                f"{quoted(event)} cannot happen at {number(time)}: its link began at {number(started)}. "
                "Count time from the origin, in the plan's unit."
            )
        del self._awaiting[event]
        self._heard = max(self._heard, ticks)
        self._observed.add(observed)
        self._follower.arrive(observed, ticks + self._reaction)
        self._happened(observed, ticks)

    def slip(self, event: str, time: float) -> None:
        """An event that was handed out really happened later, at `time`. What follows counts from then."""
        ticks, executed = self._to_ticks(time), self._number_of(event)
        if executed not in self._times or executed in self._observed or ticks < self._times[executed]:
            raise DispatchError(f"{quoted(event)} was not handed out for a time up to {number(time)}.")
        self._times[executed] = ticks
        self._follower.slip(executed, ticks)
        for link in self._starting[executed]:
            if self._names[link.end] in self._awaiting:
                self._await(link)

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
        starts = {k.start for links in self._starting.values() for k in links if k.end == event}
        if event in self._times:
            return f"{name} has already happened, at {number(from_ticks(self._times[event]))}."
        if not starts:
            return f"{name} is not observed: no contingent link ends there, so `advance` hands it out."
        after = listed((quoted(self._names[start]) for start in sorted(starts)), "or")
        return f"{name} cannot happen yet: its link from {after} has not begun. Call `advance` first."

    def _collect(self) -> None:
        for deed in self._follower.take_deeds():
            if deed[0] > Done.EXECUTED or (deed[0] == Done.EXECUTED and deed[1] < len(self._names)):
                self._deeds.append(deed)

    def _hand_out(self, kind: int, subject: int, time: int, detail: int, event: int) -> Action:
        if kind == Done.EXECUTED:
            self._happened(subject, time)
            return Execute(self._names[subject], from_ticks(time), from_ticks(detail))
        self._picks[subject] = detail
        undecided, self._undecided = self._undecided, []
        for link in undecided:
            self._await(link)
        name, choice = self._choices[subject]
        return Choose(
            name, list(choice.options)[detail], from_ticks(time), self._reason(kind, subject, event)
        )

    def _happened(self, event: int, time: int) -> None:
        self._times[event] = time
        for link in self._starting.get(event, ()):
            self._await(link)

    def _await(self, link: TickLink) -> None:
        if holds(link.label, self._picks):
            self._awaiting[self._names[link.end]] = link.source, from_ticks(self._times[link.start])
        elif all(self._picks.get(choice, option) == option for choice, option in link.label):
            self._undecided.append(link)

    def _reason(self, kind: int, choice: int, event: int) -> str:
        if kind == Done.CHOSE_DEFAULT:
            return "it was chosen in advance"
        rewards = self._choices[choice][1].options
        taken = list(rewards)[self._picks[choice]]
        ranking = sorted(rewards, key=lambda option: -rewards[option])
        better = ranking[: ranking.index(taken)]
        given = ""
        if event in self._observed:
            given = f"with {quoted(self._names[event])} at {number(from_ticks(self._times[event]))}, "
        if kind == Done.CHOSE_NEAREST:
            return f"{given}no option is safe any more, and this one is nearest"
        if not better:
            return f"{given}the preferred option is safe"
        names = listed(map(quoted, better)) if len(better) <= 3 else f"the {len(better)} preferred options"
        return f"{given}it is safe, and {names} {'is' if len(better) == 1 else 'are'} not"
