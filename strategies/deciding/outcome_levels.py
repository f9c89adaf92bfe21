"""The levels `fixed`, `strong` and `weak` for a part whose links depend on outcomes.

At all three, each of the agent's choices has one option, which it takes whenever the choice exists.

- At `fixed`, times follow all that has been observed, outcomes included.
- At `strong`, each event has one time, at which it happens unless it is skipped. That time comes after
  the outcomes that decide whether it is skipped, or observed.
- At `weak`, every combination of outcomes and durations has a timetable.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Set
from itertools import product

from strategies.basics.budget import Budget, OutOfMethods
from strategies.checking.levels.dynamic import dynamic_cycle
from strategies.checking.levels.strong import timetable
from strategies.checking.levels.weak import weak_cycle
from strategies.checking.options.assignments import guards_first
from strategies.checking.verdict import Level
from strategies.deciding.finding import Finding, lost
from strategies.envelopes.game import Game
from strategies.networks.network import ORIGIN, Assignment, Label, Network, TickLink, compatible, holds
from strategies.plan.ticks import INFINITY

METHOD = "search for fixed options"
WORK_PER_LINK = 5_000


def with_fixed_options(part: Network, level: Level, finals: Set[int], budget: Budget) -> Finding:
    """The most preferred options that work at this level, or a no. Raises OutOfBudget."""
    found, best = None, -float("inf")
    for picks, game in _assignments(part, budget, playing=True):
        assert game is not None
        finding = _timed(part, picks, finals, budget) if level == "strong" else _played(picks, game)
        if finding and not part.prefers_total:
            return finding
        if finding and (reward := _sure_reward(part, picks)) > best:
            found, best = finding, reward
    if found is None and level == "weak":
        for picks, _ in _assignments(part, budget, playing=False):
            if _has_timetables(part.given(picks), budget):
                return Finding(True, METHOD, picks=picks)
    return found or lost(METHOD, part.links)


def _played(picks: dict[int, int], game: Game) -> Finding:
    return Finding(True, METHOD, games=[game], picks=picks)


def _assignments(
    part: Network, budget: Budget, playing: bool
) -> Iterator[tuple[dict[int, int], Game | None]]:
    """All, the best first. If `playing`, only those whose game is won, with that game."""
    choices = part.choices
    named = {choice for link in part.links for choice, _ in link.label if not choices[choice].by_world}
    order = guards_first(part, named)
    pending: list[dict[int, int]] = [{}]
    while pending:
        picks = pending.pop()
        budget.spend(WORK_PER_LINK * len(order), "searching for fixed options")
        game = Game(part, budget, pinned=picks).play() if playing else None
        if game and not game.won:
            continue
        for choice in order:
            guard = tuple(pick for pick in choices[choice].guard if not choices[pick[0]].by_world)
            if choice not in picks and holds(guard, picks):
                pending += [picks | {choice: option} for option in reversed(choices[choice].by_preference())]
                break
        else:
            yield picks, game


def _sure_reward(part: Network, picks: Assignment) -> float:
    """What these options earn when the outcomes are worst."""

    def least(rewards: list[tuple[Label, float]]) -> float:
        earned = sum(reward for label, reward in rewards if not label)
        if not (rest := [(label, reward) for label, reward in rewards if label and reward]):
            return earned
        choice = rest[0][0][0][0]
        tied = [(label, reward) for label, reward in rest if any(c == choice for c, _ in label)]
        if any(len(label) > 1 for label, _ in tied):
            tied = rest
        worst = min(
            least(
                [(tuple(p for p in k if p[0] != choice), r) for k, r in tied if compatible(k, ((choice, o),))]
            )
            for o in range(len(part.choices[choice].rewards))
        )
        return earned + worst + least([pair for pair in rest if pair not in tied])

    choices = part.given(picks).choices
    return least(
        [(choices[choice].guard, choices[choice].rewards[option]) for choice, option in picks.items()]
    )


def _has_timetables(network: Network, budget: Budget) -> bool:
    worlds = sorted({choice for link in network.links for choice, _ in link.label})
    seen = set()
    for outcomes in product(*(range(len(network.choices[choice].rewards)) for choice in worlds)):
        budget.spend(WORK_PER_LINK * len(network.links), "trying each combination of outcomes")
        branch = network.under(dict(zip(worlds, outcomes, strict=True)))
        if branch.links not in seen and weak_cycle(branch, budget):
            return False
        seen.add(branch.links)
    return True


def _timed(part: Network, picks: dict[int, int], finals: Set[int], budget: Budget) -> Finding | None:
    """One timetable for all outcomes and durations, as a game that has no other move."""
    branches = _Branches(part.given(picks), budget)
    worst = part.with_links(branches.worst_case())
    if dynamic_cycle(worst, budget):
        return None
    earliest = timetable(worst, budget)
    times = {event: earliest.get(event, 0) for event in sorted({e for e, _ in branches.executed()})}
    pins = [
        TickLink(ORIGIN, event, times[event], times[event], label=_guarded(part, label), defer=bool(label))
        for link in part.links
        if compatible(link.label, tuple(picks.items()))
        for event in link.ends
        if event in times
        for label in branches.unobserved(event, link.label)
    ]
    game = Game(part.with_links([*part.links, *dict.fromkeys(pins)]), budget, pinned=picks).play()
    if not game.won:
        raise OutOfMethods("a timetable keeps every link, but the events of one instant have no safe order")
    floors = [TickLink(ORIGIN, event, time, INFINITY) for event, time in times.items() if event in finals]
    return Finding(True, METHOD, games=[game], settled=floors, picks=picks, times=times)


def _guarded(network: Network, label: Label) -> Label:
    return tuple(dict.fromkeys(p for pick in label for p in (*network.choices[pick[0]].guard, pick)))


class _Branches:
    """A network whose labels name only outcomes."""

    def __init__(self, network: Network, budget: Budget) -> None:
        self._network, self._budget = network, budget
        self._ending: dict[int, list[TickLink]] = defaultdict(list)
        for link in network.links:
            if link.contingent:
                self._ending[link.end].append(link)
        self._executed_under: dict[int, dict[Label, None]] = defaultdict(dict)
        for event, label in dict.fromkeys((e, k.label) for k in network.links for e in k.ends if e != ORIGIN):
            self._executed_under[event] |= dict.fromkeys(self.unobserved(event, label))

    def unobserved(self, event: int, label: Label) -> Iterator[Label]:
        """The cases of the label in which no contingent link ends at the event."""
        pending = [label]
        while pending:
            label = pending.pop()
            self._budget.spend(WORK_PER_LINK)
            ending = next((k for k in self._ending[event] if compatible(label, k.label)), None)
            if ending is None:
                yield label
            elif open_picks := [pick for pick in ending.label if pick not in label]:
                choice = open_picks[0][0]
                pending += [(*label, (choice, o)) for o in range(len(self._network.choices[choice].rewards))]

    def executed(self) -> Iterator[tuple[int, Label]]:
        """The events that the agent executes, with each label under which it does."""
        return ((event, label) for event, labels in self._executed_under.items() for label in labels)

    def worst_case(self) -> Iterator[TickLink]:
        """Links between executed events that keep every requirement, whatever the world does."""
        for link in [*(k for k in self._network.links if not k.contingent), *self._waits_for_outcomes()]:
            for start, before, label in self._ways(link.start, link.label):
                for end, after, _ in self._ways(link.end, label):
                    own, others = [k for k in after if k not in before], [k for k in before if k not in after]
                    longest = sum(k.high for k in own) - sum(k.low for k in others)
                    shortest = sum(k.low for k in own) - sum(k.high for k in others)
                    low = link.low - shortest if link.low > -INFINITY else link.low
                    yield TickLink(
                        start, end, low, link.high - longest if link.high < INFINITY else link.high
                    )

    def _ways(self, event: int, label: Label) -> Iterator[tuple[int, tuple[TickLink, ...], Label]]:
        """Each executed event from which contingent links may lead here, with those links and their label."""
        pending: list[tuple[int, tuple[TickLink, ...], Label]] = [(event, (), label)]
        while pending:
            event, chain, label = pending.pop()
            self._budget.spend(WORK_PER_LINK)
            if not self._network.covers([link.label for link in self._ending[event]], label):
                yield event, chain, label
            for link in self._ending[event]:
                if compatible(label, link.label):
                    pending.append((link.start, (*chain, link), tuple(dict.fromkeys(label + link.label))))

    def _waits_for_outcomes(self) -> Iterator[TickLink]:
        revealing = {link.reveals: link for link in self._network.links}
        needs = [(event, self._needed(event, label)) for event, label in self.executed()]
        needs += [(k.start, k.label) for k in self._network.links if k.contingent or k.holding]
        for event, label in dict.fromkeys(needs):
            for choice, _ in label:
                yield TickLink(revealing[choice].end, event, 0, INFINITY, label=label)

    def _needed(self, event: int, label: Label) -> Label:
        """As few of the label's outcomes as make it sure that the agent executes the event."""
        for pick in reversed(label):
            fewer = tuple(p for p in label if p != pick)
            if self._network.covers(self._executed_under[event], fewer):
                label = fewer
        return label
