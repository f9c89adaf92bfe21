"""Write solved games down as the tables that a dispatcher reads."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from strategies.compiling.arrays import numbers
from strategies.compiling.program import (
    MOVE_WIDTH,
    OVERLOADED,
    PATIENT,
    STATE_WIDTH,
    TIER_WIDTH,
    ZONE_WIDTH,
    Tables,
)
from strategies.envelopes.game import Game
from strategies.envelopes.moves import NOW
from strategies.envelopes.nodes import Move, Node
from strategies.envelopes.tiers import Tiers
from strategies.envelopes.zones import Bounds, Zones
from strategies.networks.network import ORIGIN
from strategies.plan.ticks import INFINITY


class TableWriter:
    """Gathers the `tables` of one program, part by part."""

    def __init__(self) -> None:
        self.tables = Tables(*(numbers() for _ in Tables._fields))

    def add(self, game: Game, copies: Mapping[int, int], tiers: Tiers | None) -> None:
        """`copies` has the number of this part's copy of each final event.

        All parts have `tiers`, or none.
        """
        tables, nodes = self.tables, _reachable(game)
        number = {node: len(tables.states) // STATE_WIDTH + i for i, node in enumerate(nodes)}
        for event in sorted({event for link in game.network.links for event in link.ends} - {ORIGIN}):
            tables.members.extend((copies.get(event, event), len(tables.starts)))
        tables.starts.append(number[nodes[0]])
        tables.shortfalls.extend([tiers.shortfall] if tiers else [])
        for node in nodes:
            events = [*(copies.get(event, event) for event in node.live), NOW]
            first_move = len(tables.moves) // MOVE_WIDTH
            for move in _best_first(game, node):
                first_pick = len(tables.picks) // 2
                tables.picks.extend(value for pick in move.picks for value in pick)
                tables.moves.extend((move.kind, copies.get(move.event, move.event), number[move.target]))
                tables.moves.extend(
                    (first_pick, len(tables.picks) // 2, *self._add_bounds(move.bounds, events))
                )
                tables.gains.extend([tiers.gain(move.picks)] if tiers else [])
            zones = self._add_zones(node, node.envelope, events)
            manner = OVERLOADED if node.overloaded else PATIENT * node.patient
            tables.states.extend((first_move, len(tables.moves) // MOVE_WIDTH, *zones, manner))
            if tiers:
                lowest, *higher = tiers.of[node]
                tables.ladders.append(len(tables.tiers) // TIER_WIDTH)
                tables.tiers.extend((lowest.worth, *zones))
                for worth, envelope in higher:
                    tables.tiers.extend((worth, *self._add_zones(node, envelope, events, marking=False)))
                tables.ladders.append(len(tables.tiers) // TIER_WIDTH)

    def _add_zones(
        self, node: Node, envelope: Zones, events: list[int], marking: bool = True
    ) -> tuple[int, int]:
        """Given bounds matter only outside every envelope, so a higher tier goes without `marking` them."""
        zones = self.tables.zones
        first_zone = len(zones) // ZONE_WIDTH
        for zone in envelope.bounds():
            given = [(a, b, most) for a, b, most in zone if marking and node.domain.gaps(a, b)[0][1] <= most]
            first, _ = self._add_bounds([bound for bound in zone if bound not in given], events)
            zones.extend((first, *self._add_bounds(given, events)))
        return first_zone, len(zones) // ZONE_WIDTH

    def _add_bounds(self, bounds: Bounds, events: list[int]) -> tuple[int, int]:
        first = len(self.tables.bounds) // 3
        for a, b, most in bounds:
            if most < INFINITY and (events[a] != NOW or most != 0):  # Now is never before the past.
                self.tables.bounds.extend((events[a], events[b], most))
        return first, len(self.tables.bounds) // 3


def _reachable(game: Game) -> list[Node]:
    reached = {game.nodes[0]}
    for node in game.nodes:
        if node in reached:
            reached.update(move.target for move in node.moves)
    return [node for node in game.nodes if node in reached]


def _best_first(game: Game, node: Node) -> Iterable[Move]:
    choices = game.network.choices

    def rank(move: Move) -> tuple[object, ...]:
        picks = sorted(
            (len(choices[c].guard), c, -choices[c].rewards[option], option) for c, option in move.picks
        )
        return (picks, move.event) if node.patient else (move.turn, move.event, picks)

    return sorted(node.moves, key=rank)
