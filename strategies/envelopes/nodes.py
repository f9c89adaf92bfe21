"""A state of the game with its timing, and how its envelope follows from those of the states after it.

- *Good* is where the agent can move into the next state's envelope, or the world has to move.
- *Bad* is where an event can arrive with an outcome for which no choice lands in the next envelope.
- The *envelope* is where waiting reaches good without touching bad. An overloaded state allows no waiting.
"""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from strategies.basics.budget import Budget
from strategies.envelopes.moves import MoveKind
from strategies.envelopes.zones import Bounds, Zones
from strategies.networks.network import Label, TickLink


class Turn(IntEnum):
    """Among moves that are due in the same instant, the earlier turn goes first."""

    USUAL = 0
    RESCUE = 1  # The move commits to an option that a spoiling move would lose.
    SPOILING = 2  # The move breaks a deferred link of an option that is better than another.
    HASTY = 3  # The move overloads a resource, or goes ahead of an event, for this one instant.
    COMMIT = 4


class Move(NamedTuple):
    """One step of a run. It is safe where its `bounds` hold, and it lands in the target's envelope."""

    kind: MoveKind
    event: int
    picks: Label
    bounds: Bounds  # These come from the links that it closes, with the event happening now.
    places: list[int]  # These say where the target's times are among the source's.
    target: Node
    news: Label = ()  # The outcome that an arrival answers, if it matters.
    turn: Turn = Turn.USUAL


class Node:
    """Its zones are over the times of the `live` events and now. Once solved, it keeps only its safe moves.

    The `domain` is one zone that holds every run through the state. `running` has each contingent link
    under way, with the outcomes that matter. A `patient` state offers only moves that exclude each other.
    """

    __slots__ = ("domain", "envelope", "live", "moves", "overloaded", "patient", "running")

    def __init__(self, live: tuple[int, ...], budget: Budget) -> None:
        self.live = live
        self.domain, self.envelope = Zones(len(live) + 1, budget), Zones(len(live) + 1, budget)
        self.moves: list[Move] = []
        self.running: list[tuple[TickLink, list[Label]]] = []
        self.patient = self.overloaded = False

    def landing(self, move: Move, goal: Zones) -> Zones:
        """Where the move can be made so that it lands in `goal`, which is a part of its target's domain."""
        return self.domain.within(move.bounds).landing_in(goal, move.places)

    def winning(self, landings: Iterable[tuple[Move, Zones]], budget: Budget) -> Zones:
        """Where the agent can make sure that the next move is one of these, made within its zones."""
        size, now = len(self.live) + 1, len(self.live)
        good, bad = Zones(size, budget), Zones(size, budget)
        answered = {
            (link.end, news): Zones(size, budget) for link, outcomes in self.running for news in outcomes
        }
        for move, landing in landings:
            if move.kind != MoveKind.COMMIT:  # Choosing early wins nowhere that choosing late does not.
                answered.get((move.event, move.news), good).add(landing)
        for link, outcomes in self.running:
            start = self.live.index(link.start)
            may_end = self.domain.within([(now, start, -link.low)])
            for news in outcomes:
                answered[link.end, news].merge()
                bad.add(may_end.without(answered[link.end, news]))
            good.add(self.domain.within([(now, start, -link.high)]))
        bad.merge()
        if not self.overloaded:
            return self.domain.reaching(good, bad)
        at_once = good.without(bad)
        at_once.merge()
        return at_once
