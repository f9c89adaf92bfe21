"""Decide a network at a level: split it, and try the methods on each part, the cheapest first."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from strategies.basics.budget import Budget, OutOfBudget
from strategies.basics.text import counted, listed
from strategies.checking.levels.finders import find_cycle
from strategies.checking.options.assignments import AssignmentSearch, completed
from strategies.checking.verdict import Level
from strategies.deciding.decoupling import Fleet, decouple, find_fleet
from strategies.envelopes.game import Game
from strategies.networks.network import ADDED, Network, TickLink
from strategies.networks.splitting import final_events, split

# Shares of work, in rough nanoseconds.
QUICK_GAME = 500_000_000
SHORTCUT = 3_000_000_000
WORK_PER_LINK = 1_500


@dataclass
class Finding:
    """A yes comes with what a strategy is made of; a no with `suspects`, links that alone lose."""

    controllable: bool
    method: str
    assignment: dict[int, int] | None = None  # of all choices, at the levels that choose in advance
    suspects: list[int] = field(default_factory=list)  # by `source`
    games: list[Game] = field(default_factory=list)
    settled: list[TickLink] = field(default_factory=list)  # the links outside the games, without labels
    picks: dict[int, int] = field(default_factory=dict)  # that settled them
    couplings: list[TickLink] = field(default_factory=list)  # that windows stand for
    network: Network | None = None  # what was decided, if a method added hidden events or an order


def decide(network: Network, level: Level, budget: Budget) -> Finding:
    """Raises OutOfBudget, whose message tells what was learned."""
    labelled = network.has_labels
    unlabelled = network.with_links(k for k in network.links if not k.label) if labelled else network
    # Only under strong controllability can a labelled link end a conflict among the others.
    if level != "strong" or not labelled:
        budget.spend(WORK_PER_LINK * len(network.links) + 50 * network.size)
        if cycle := find_cycle(unlabelled, level, budget):
            return _lost("propagation", (unlabelled.links[position] for position in cycle.positions))
    if labelled:
        finding = _Decider(network, level, budget).run()
    else:
        finding = Finding(True, "propagation", settled=list(network.links))
    if finding.controllable and level != "dynamic":
        finding.assignment = completed(network, finding.picks)
    return finding


def _lost(method: str, links: Iterable[TickLink]) -> Finding:
    return Finding(False, method, suspects=sorted({link.source for link in links} - {ADDED}))


class _Decider:
    """Each method returns its finding on a part, or None if it cannot tell."""

    def __init__(self, network: Network, level: Level, budget: Budget) -> None:
        self._level, self._budget = level, budget
        self._finals = final_events(network)
        parts = split(network, self._finals)
        self._plain = network.with_links(link for part in parts if not part.has_labels for link in part.links)
        self._open = [part for part in parts if part.has_labels]
        self._won: list[Finding] = []
        self._learned: dict[str, None] = {}

    def run(self) -> Finding:
        methods: list[tuple[Callable[[Network, Budget], Finding | None], float]] = [(self._fix, math.inf)]
        if self._level == "dynamic":
            shortcuts = self._decouple, self._fix, self._extremes, self._neighbours
            methods = [
                (self._play, QUICK_GAME),
                *((m, SHORTCUT) for m in shortcuts),
                (self._play, math.inf),
                *methods,
            ]
        elif self._level == "strong" and (cycle := find_cycle(self._plain, "strong", self._budget)):
            return _lost("propagation", (self._plain.links[position] for position in cycle.positions))
        stopped = ""
        for method, share in methods:
            for part in list(self._open):
                try:
                    finding = method(part, self._budget.limited(share))
                except (OutOfBudget, MemoryError) as error:
                    stopped = str(error) or "memory ran out"
                    self._go_on()
                    continue
                if finding and not finding.controllable:
                    return finding
                if finding:
                    self._won.append(finding)
                    self._open = [other for other in self._open if other is not part]
        if self._open:
            raise self._undecided(stopped)
        return Finding(
            True,
            listed(dict.fromkeys(won.method for won in self._won)) or "propagation",
            games=[game for won in self._won for game in won.games],
            settled=[*self._plain.links, *(link for won in self._won for link in won.settled)],
            picks={choice: option for won in self._won for choice, option in won.picks.items()},
            couplings=[link for won in self._won for link in won.couplings],
        )

    def _go_on(self) -> None:
        try:
            self._budget.poll()
        except OutOfBudget as error:
            raise self._undecided(str(error)) from None

    def _undecided(self, cause: str) -> OutOfBudget:
        widest = max(self._open, key=lambda part: len(part.links))
        choices = len({choice for link in widest.links for choice, _ in link.label})
        size = f"{counted(len(widest.links), 'link')} and {counted(choices, 'choice')}"
        facts = [f"{cause} on a part of the plan with {size}", *self._learned]
        if self._won:
            parts = len(self._won) + len(self._open)
            facts.append(f"{len(self._won):,} of the {parts:,} parts with choices can be kept")
        return OutOfBudget("; ".join(facts))

    @staticmethod
    def _play(part: Network, budget: Budget) -> Finding:
        game = Game(part, budget)
        return Finding(True, "zone game", games=[game]) if game.won else _lost("zone game", part.links)

    def _fix(self, part: Network, budget: Budget) -> Finding | None:
        search = AssignmentSearch(part, self._level, budget)
        if (picks := search.run()) is not None:
            return Finding(
                True, "search for fixed options", settled=list(part.under(picks).links), picks=picks
            )
        if self._level == "dynamic":
            self._learned["no options fixed in advance work there"] = None
            return None
        return _lost("search for fixed options", (part.links[position] for position in search.suspects))

    def _decouple(self, part: Network, budget: Budget) -> Finding | None:
        def controllable(vehicle: Network) -> bool:
            if vehicle.has_labels:
                return Game(vehicle, budget).won
            return decide(vehicle, "dynamic", budget).controllable

        fleet = find_fleet(part, self._finals)
        if not fleet.couplings:
            return None
        for vehicle in fleet.vehicles:
            if not controllable(vehicle):
                return _lost("zone game on one vehicle", _real_links(fleet, [vehicle]))
        self._learned["each of its vehicles can be kept alone"] = None
        if (vehicles := decouple(fleet, controllable)) is None:
            return None
        games = [Game(vehicle, budget) for vehicle in vehicles if vehicle.has_labels]
        settled = [link for vehicle in vehicles if not vehicle.has_labels for link in vehicle.links]
        return Finding(True, "decoupling", games=games, settled=settled, couplings=fleet.couplings)

    @staticmethod
    def _extremes(part: Network, budget: Budget) -> Finding | None:
        for bound in ("high", "low"):
            known = part.with_links(
                link._replace(low=getattr(link, bound), high=getattr(link, bound), contingent=False)
                if link.contingent
                else link
                for link in part.links
            )
            search = AssignmentSearch(known, "fixed", budget)
            if search.run() is None:
                return _lost("an outcome that no options survive", (part.links[p] for p in search.suspects))
        return None

    def _neighbours(self, part: Network, budget: Budget) -> Finding | None:
        fleet = find_fleet(part, self._finals)
        pairs = {frozenset(fleet.vehicle_of[event] for event in link.ends): None for link in fleet.couplings}
        for pair in pairs if len(pairs) > 1 else ():
            between = [k for k in fleet.couplings if {fleet.vehicle_of[event] for event in k.ends} == pair]
            vehicles = [fleet.vehicles[i] for i in sorted(pair)]
            if not Game(part.with_links([*vehicles[0].links, *vehicles[1].links, *between]), budget).won:
                return _lost("zone game on two vehicles", _real_links(fleet, vehicles))
        return None


def _real_links(fleet: Fleet, vehicles: list[Network]) -> list[TickLink]:
    """The vehicles' links, and the couplings that make their events happen in every run."""
    links = [link for vehicle in vehicles for link in vehicle.links]
    events = {event for link in links for event in link.ends}
    return links + [link for link in fleet.couplings if events.intersection(link.ends)]
