"""Exact envelopes, as the winning sets of a timed game (in place of thesis §4.3 and §4.4).

Going forward, find the states that can be reached, and for each a *domain*: one zone, over its live
events and now, that holds every run through it. Going backward, find each state's envelope:
- good: where the agent can move into the next state's envelope, or the world has to move;
- bad: where an event can arrive, and no choice lands in the next state's envelope;
- the envelope: where waiting reaches good without touching bad.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

from strategies.basics.budget import Budget, OutOfBudget
from strategies.envelopes.moves import NOW, MoveKind
from strategies.envelopes.states import Decision, Rules, State
from strategies.envelopes.zones import Bounds, Zones
from strategies.networks.network import ORIGIN, Label, Network, TickLink, compatible

WORK_PER_MOVE = 12_000
WORK_PER_LINK = 8_000
MOST_BYTES = 2 << 30
BYTES_PER_MOVE = 700
END = State(0, (), 0)


class Move(NamedTuple):
    kind: MoveKind
    event: int
    picks: Label
    bounds: Bounds  # of the links that it closes, with the event at now
    places: list[int]  # where the target's times are among the source's
    target: Node


class Node:
    """A state with its timing. Once solved, `moves` keeps only those that are safe somewhere."""

    __slots__ = ("domain", "envelope", "live", "moves", "patient", "running")

    def __init__(self, live: tuple[int, ...], budget: Budget) -> None:
        self.live = live
        self.domain, self.envelope = Zones(len(live) + 1, budget), Zones(len(live) + 1, budget)
        self.moves: list[Move] = []
        self.running: list[TickLink] = []
        self.patient = False


class Game:
    """Solves one part. With `commits`, the agent may also choose ahead, to wait for a better option."""

    def __init__(self, network: Network, budget: Budget, commits: bool = False) -> None:
        self.network, self._budget, self._commits = network, budget, commits
        work = budget.work
        budget.spend(WORK_PER_LINK * len(network.links))
        self._rules = Rules(network, budget)
        self._open: dict[State, Node] = {}
        self._queue: list[tuple[int, int, int, State]] = []
        self._bytes = 0
        self.can_commit = False
        self.nodes = [self._opening()]  # every move leads to a later one
        while self._queue:
            state = heapq.heappop(self._queue)[-1]
            self._expand(state, self._open.pop(state))
        for done, node in enumerate(reversed(self.nodes)):
            self._solve(node)
            budget.spend(
                WORK_PER_MOVE // 2 * len(node.moves),
                f"zone game: solved {done:,} of {len(self.nodes):,} states",
            )
        self.work = budget.work - work

    @property
    def won(self) -> bool:
        return bool(self.nodes[0].envelope)

    def safe_durations(self, link: TickLink) -> list[tuple[int, int]]:
        """Ranges outside which the agent loses whenever this contingent link ends, whatever it did before."""
        return sorted(
            gap
            for node in self.nodes
            for move in node.moves
            if link in node.running and move.event == link.end
            for gap in self._landing(node, move).gaps(node.live.index(link.start), len(node.live))
        )

    def _opening(self) -> Node:
        node = Node((), self._budget)
        node.domain = Zones.everything(1, self._budget)
        for decision in self._rules.decisions(self._rules.start, ORIGIN):
            self._add_move(self._rules.start, node, MoveKind.ARRIVE, ORIGIN, decision)
        return node

    def _expand(self, state: State, node: Node) -> None:
        now, place = len(state.live), {event: i for i, event in enumerate(state.live)}
        pending = self._rules.pending(state)
        node.domain = node.domain.within(
            [
                (place[k.start], now, k.high) if k.start in place else (place[k.end], now, -k.low)
                for k in pending
            ]
        )
        if not node.domain:
            return
        self.nodes.append(node)
        if not state.left:
            node.envelope = node.domain
            return
        node.running = [link for link in pending if link.contingent]
        for link in node.running:
            for decision in self._rules.decisions(state, link.end):
                self._add_move(state, node, MoveKind.ARRIVE, link.end, decision)
        own = list(self._rules.executable(state, pending))
        for event, decision in own:
            self._add_move(state, node, MoveKind.EXECUTE, event, decision)
        alternatives = [(event, decision.picks) for event, decision in own]
        if (picks := self._rules.finish(state)) is not None:
            alternatives.append((NOW, picks))
            node.moves.append(
                Move(MoveKind.FINISH, NOW, picks, [], [now], self._enter(END, node.domain, [now]))
            )
        node.patient = not node.running and _exclude_each_other(alternatives)
        early = {} if node.patient else {decision.picks: decision for _, decision in own if decision.picks}
        self.can_commit |= bool(early)
        for picks, decision in early.items() if self._commits else ():
            places = list(range(now + 1))
            target = self._enter(self._rules.after(state, decision), node.domain, places)
            node.moves.append(Move(MoveKind.COMMIT, NOW, picks, [], places, target))
        self._budget.spend(WORK_PER_MOVE + len(pending) * 300, f"zone game: found {len(self.nodes):,} states")

    def _add_move(self, state: State, node: Node, kind: MoveKind, event: int, decision: Decision) -> None:
        live, now = state.live, len(state.live)
        closed = 0
        bounds: Bounds = []
        for bit, other, low, high in decision.links:
            if other == event or other in live:
                closed |= bit
                place = now if other == event else live.index(other)
                bounds += (place, now, high), (now, place, -low)
        if base := node.domain.within(bounds):
            target = self._rules.after(state, decision, closed, event)
            places = [*[now if e == event else live.index(e) for e in target.live], now]
            node.moves.append(
                Move(kind, event, decision.picks, bounds, places, self._enter(target, base, places))
            )

    def _enter(self, state: State, base: Zones, places: list[int]) -> Node:
        """The state's node, whose domain now takes in the runs of one more move."""
        target = self._open.get(state)
        if target is None:
            target = self._open[state] = Node(state.live, self._budget)
            heapq.heappush(
                self._queue, (-state.left.bit_count(), len(state.live), state.made.bit_count(), state)
            )
            self._keep(8 * len(places) ** 2 + state.left.bit_length() // 4)
        target.domain.widen(base, places)
        self._keep(BYTES_PER_MOVE)
        self._budget.spend(WORK_PER_MOVE)
        return target

    def _keep(self, size: int) -> None:
        self._bytes += size
        if self._bytes > MOST_BYTES:
            raise OutOfBudget(f"the zone game reached its memory limit of {MOST_BYTES >> 30} GiB")

    @staticmethod
    def _landing(node: Node, move: Move) -> Zones:
        return node.domain.within(move.bounds).landing_in(move.target.envelope, move.places)

    def _solve(self, node: Node) -> None:
        size, now = len(node.live) + 1, len(node.live)
        if node.envelope:
            return  # nothing was left to do
        good, bad = Zones(size, self._budget), Zones(size, self._budget)
        answered: dict[int, Zones] = defaultdict(lambda: Zones(size, self._budget))
        safe = []
        for move in node.moves:
            if move.target.envelope and (landing := self._landing(node, move)):
                safe.append(move)
                if move.kind != MoveKind.COMMIT:  # choosing early wins nowhere that choosing late does not
                    (answered[move.event] if move.kind == MoveKind.ARRIVE and node.live else good).add(
                        landing
                    )
        node.moves = safe
        for link in node.running:
            start = node.live.index(link.start)
            answered[link.end].merge()
            bad.add(node.domain.within([(now, start, -link.low)]).without(answered[link.end]))
            good.add(node.domain.within([(now, start, -link.high)]))
        bad.merge()
        node.envelope = node.domain.reaching(good, bad)
        self._keep(8 * size * size * len(node.envelope))


def _exclude_each_other(moves: list[tuple[int, Label]]) -> bool:
    if len({event for event, _ in moves}) <= 1:
        return True
    return all(a == b or not compatible(one, other) for (a, one), (b, other) in combinations(moves, 2))
