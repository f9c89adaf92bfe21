"""The rewards that are sure, for `prefer: total`.

A *tier* of a state is the part of its envelope from which the rest of the run is sure to earn a certain
reward, the tier's *worth*. The tiers of a state nest, and the lowest is the whole envelope. Rewards are
counted in whole grains, so that equal sums are equal.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from strategies.basics.budget import Budget
from strategies.envelopes.game import WORK_PER_MOVE, Game
from strategies.envelopes.moves import MoveKind
from strategies.envelopes.nodes import Move, Node
from strategies.envelopes.zones import Zones
from strategies.networks.network import Label, TickChoice

MOST_TIERS = 400  # A state with more has its worths rounded down.
LARGEST_TOTAL = 1 << 58


class Tier(NamedTuple):
    worth: int
    envelope: Zones


def grains_per_reward(choices: Sequence[TickChoice]) -> float:
    """A million, or fewer if the rewards are so large that their sum would not fit into an integer."""
    largest = sum(max(map(abs, choice.rewards)) for choice in choices)
    return min(1e6, LARGEST_TOTAL / max(largest, 1.0))


class Tiers:
    """The tiers of a game that is won, lowest first. Rounding may cost a run up to `shortfall` grains."""

    def __init__(self, game: Game, budget: Budget, most: int = MOST_TIERS) -> None:
        self._budget, self._most = budget, most
        self._choices = game.network.choices
        self._grains = grains_per_reward(self._choices)
        self.of: dict[Node, list[Tier]] = {}
        self._lost: dict[Node, int] = {}
        for done, node in enumerate(reversed(game.nodes)):
            if node.envelope:
                budget.poll(f"sure rewards: solved {done:,} of {len(game.nodes):,} states")
                self._lost[node] = max((self._lost[move.target] for move in node.moves), default=0)
                self.of[node] = self._rounded(node, self._solve(node))
        self.sure = self.of[game.nodes[0]][-1].worth
        self.shortfall = self._lost[game.nodes[0]]

    def gain(self, picks: Label) -> int:
        """What these picks earn, in grains."""
        return sum(round(self._choices[choice].rewards[option] * self._grains) for choice, option in picks)

    def _solve(self, node: Node) -> list[Tier]:
        moves = [move for move in node.moves if move.kind != MoveKind.COMMIT]
        if not moves:
            return [Tier(0, node.envelope)]
        offers = [self._offers(node, move) for move in moves]
        worths = sorted({worth for sums, _ in offers for worth in sums})
        if not node.running and not node.overloaded:
            return self._solve_alone(node, offers)

        def envelope(worth: int) -> Zones:
            self._budget.spend(WORK_PER_MOVE * len(moves))
            places = [bisect_left(sums, worth) for sums, _ in offers]
            landings = zip(moves, offers, places, strict=True)
            return node.winning(
                [(m, zones[i]) for m, (_, zones), i in landings if i < len(zones)], self._budget
            )

        # Envelopes shrink as the worth grows, so all that lie between two equal ones are equal too.
        found = {0: node.envelope, len(worths): Zones(len(node.live) + 1, self._budget)}
        spans, tiers = [(0, len(worths))], []
        while spans:
            low, high = spans.pop()
            if not found[low].without(found[high]):
                continue
            if high == low + 1:
                tiers.append(Tier(worths[low], found[low]))
            else:
                middle = (low + high) // 2
                found[middle] = envelope(worths[middle])
                spans += (middle, high), (low, middle)
        return tiers

    def _solve_alone(self, node: Node, offers: list[tuple[list[int], list[Zones]]]) -> list[Tier]:
        """Where the world has no move, each tier is the one above it and what one more landing adds."""
        nothing = Zones(len(node.live) + 1, self._budget)
        landings = sorted(
            (pair for offer in offers for pair in zip(*offer, strict=True)), key=lambda p: -p[0]
        )
        tiers = [Tier(LARGEST_TOTAL, nothing)]
        for worth, landing in landings:
            if landing.without(tiers[-1].envelope):
                self._budget.spend(WORK_PER_MOVE)
                wider = node.domain.reaching(landing, nothing)
                wider.add(tiers[-1].envelope)
                wider.merge()
                if tiers[-1].worth == worth:
                    tiers.pop()
                tiers.append(Tier(worth, wider))
        return tiers[:0:-1]

    def _offers(self, node: Node, move: Move) -> tuple[list[int], list[Zones]]:
        """The totals that the move can make sure of, and for each where it has to be made."""
        gain, base = self.gain(move.picks), node.domain.within(move.bounds)
        sums, landings = [], []
        for worth, envelope in self.of[move.target]:
            if not (landing := base.landing_in(envelope, move.places)):
                break
            sums.append(gain + worth)
            landings.append(landing)
        self._budget.spend(WORK_PER_MOVE // 8 * len(sums))
        return sums, landings

    def _rounded(self, node: Node, tiers: list[Tier]) -> list[Tier]:
        """Drop tiers that are worth little more than one below them, if there are too many."""
        if len(tiers) <= self._most:
            return tiers
        step = -(-(tiers[-1].worth - tiers[0].worth) // (self._most - 1))
        kept, lost = tiers[:1], 0
        for tier in tiers[1:]:
            if tier.worth >= kept[-1].worth + step:
                kept.append(tier)
            lost = max(lost, tier.worth - kept[-1].worth)
        self._lost[node] += lost
        return kept
