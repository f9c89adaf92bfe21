"""Exact envelopes, as the winning sets of a timed game (in place of thesis §4.3 and §4.4).

Going forward, find the states that a run can reach. Going backward, find each state's envelope.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from itertools import combinations
from types import MappingProxyType

from strategies.basics.budget import Budget, OutOfBudget
from strategies.envelopes.labels import bits
from strategies.envelopes.loads import overloads, overloads_for_long
from strategies.envelopes.moves import NOW, MoveKind
from strategies.envelopes.nodes import Move, Node, Turn
from strategies.envelopes.states import Decision, Occurrence, Reach, Rules, State
from strategies.envelopes.zones import Bounds, Zones
from strategies.networks.contention import contested
from strategies.networks.network import ORIGIN, Assignment, Label, Network, TickLink, compatible
from strategies.plan.ticks import INFINITY

WORK_PER_MOVE = 12_000
WORK_PER_LINK = 8_000
MOST_BYTES = 2 << 30
BYTES_PER_MOVE = 700
END = State(0, (), 0)
NO_PINS: Assignment = MappingProxyType({})


class Game:
    """The game on one network. Nothing is known of it before `play` has returned.

    With `commits`, the agent may also choose ahead, to wait for a better option. A `pinned` choice or
    outcome has only the option given.
    """

    def __init__(
        self, network: Network, budget: Budget, commits: bool = False, pinned: Assignment = NO_PINS
    ) -> None:
        self.network, self.pinned = network, pinned
        self.nodes: list[Node] = []  # Every move leads to a later one.
        self.can_commit = False
        self.work = 0
        self._budget, self._commits = budget, commits
        self._rules = Rules(network, budget, pinned)
        self._contested = bool(contested(network))
        self._open: dict[State, Node] = {}
        self._queue: list[tuple[int, int, int, int, State]] = []
        self._solved = self._bytes = 0

    def play(self) -> Game:
        """Solve the game. After OutOfShare, it goes on where it stopped once its budget is renewed."""
        budget, work = self._budget, self._budget.work
        try:
            if not self.nodes:
                budget.spend(WORK_PER_LINK * len(self.network.links))
                self.nodes.append(self._opening())
            while self._queue:
                # The state stays first in the queue until it is done, since its moves lead to later ones.
                state = self._queue[0][-1]
                self._expand(state, self._open[state])
                del self._open[heapq.heappop(self._queue)[-1]]
            while self._solved < len(self.nodes):
                self._solve(node := self.nodes[-1 - self._solved])
                self._solved += 1
                doing = f"zone game: solved {self._solved:,} of {len(self.nodes):,} states"
                budget.spend(WORK_PER_MOVE // 2 * len(node.moves), doing)
        finally:
            self.work += budget.work - work
        return self

    @property
    def won(self) -> bool:
        """Whether the agent has a strategy that keeps every link."""
        return bool(self.nodes[0].envelope)

    def safe_durations(self, link: TickLink) -> list[tuple[int, int]]:
        """Ranges outside which the agent loses whenever this contingent link ends, whatever it did before."""
        return sorted(
            gap
            for node in self.nodes
            for move in node.moves
            if move.event == link.end and any(link == running for running, _ in node.running)
            for gap in node.landing(move, move.target.envelope).gaps(
                node.live.index(link.start), len(node.live)
            )
        )

    def _opening(self) -> Node:
        node = Node((), self._budget)
        node.domain = Zones.everything(1, self._budget)
        self._add_moves(
            self._rules.start, node, MoveKind.ARRIVE, self._rules.occurrence(self._rules.start, ORIGIN)
        )
        return node

    def _expand(self, state: State, node: Node) -> None:
        now, place = len(state.live), {event: i for i, event in enumerate(state.live)}
        binding, loose = self._rules.pending(state)
        self._budget.spend(WORK_PER_MOVE + len(binding) * 300, f"zone game: found {len(self.nodes):,} states")
        node.domain = node.domain.within(
            [
                (place[k.start], now, k.high) if k.start in place else (place[k.end], now, -k.low)
                for k in binding
            ]
        )
        if not node.domain:
            return
        if state.left or state.unsettled:
            node.moves, node.running = [], []  # A turn may have ended in the middle of this state.
            self._add_arrivals(state, node, binding)
            self._add_own_moves(state, node, binding, loose)
        else:
            node.envelope = node.domain
        self.nodes.append(node)

    def _add_arrivals(self, state: State, node: Node, binding: list[TickLink]) -> None:
        for link in binding:
            if link.contingent:
                outcomes = self._rules.outcomes(state, link)
                node.running.append((link, [news.picks for news in outcomes]))
                for news in outcomes:
                    occurrence = self._rules.occurrence(state, link.end, news)
                    self._add_moves(state, node, MoveKind.ARRIVE, occurrence, news.picks)

    def _add_own_moves(
        self, state: State, node: Node, binding: list[TickLink], loose: list[TickLink]
    ) -> None:
        capacities, first = self.network.capacities, len(node.moves)
        holds = (
            [link for link in binding if link.uses and link.start in state.live] if self._contested else []
        )
        node.overloaded = bool(holds) and overloads(holds, capacities)
        at_stake: dict[Label, None] = {}
        for occurrence in self._rules.executable(state, binding + loose):
            at_stake |= self._add_moves(state, node, MoveKind.EXECUTE, occurrence, holds=holds)
        if not binding and (picking := self._rules.finish(state)) is not None:
            places = [len(state.live)]
            end = self._enter(END, node.domain, places)
            node.moves.append(Move(MoveKind.FINISH, NOW, picking.picks, [], places, end))
        own = node.moves[first:]
        node.patient = not (node.running or node.overloaded or at_stake) and _exclude_each_other(own)
        if not node.patient:
            better = dict.fromkeys((picks for move in own for picks in self._better(move.picks)), Turn.COMMIT)
            self._add_commits(state, node, better | dict.fromkeys(at_stake, Turn.RESCUE))

    def _better(self, picks: Label) -> Iterator[Label]:
        """The beginnings of these picks, each with a better option in its last place."""
        for i, (choice, option) in enumerate(picks):
            options = self._rules.labels.options(choice)
            yield from ((*picks[:i], (choice, better)) for better in options[: options.index(option)])

    def _add_commits(self, state: State, node: Node, early: dict[Label, Turn]) -> None:
        self.can_commit |= bool(early)
        for picks, turn in early.items() if self._commits else ():
            for picking in self._rules.commits(state, picks):
                if (reached := self._rules.after(state, picking)) is not None:
                    target, taken = reached
                    places = [*map(state.live.index, target.live), len(state.live)]
                    entered = self._enter(target, node.domain, places)
                    node.moves.append(Move(MoveKind.COMMIT, NOW, taken, [], places, entered, turn=turn))

    def _add_moves(
        self,
        state: State,
        node: Node,
        kind: MoveKind,
        occurrence: Occurrence,
        news: Label = (),
        holds: Sequence[TickLink] = (),
    ) -> dict[Label, None]:
        """Add a move for each decision, and for each way of keeping or breaking loose links.

        Gives the picks that some of them spoil.
        """
        event, now, own = occurrence.event, len(state.live), kind == MoveKind.EXECUTE
        place = {other: i for i, other in enumerate((*state.live, event))}
        closed_anyway, bounds_anyway = _closing(occurrence.in_any_case.binding, place, now)
        base_anyway = node.domain.within(bounds_anyway)
        at_stake: dict[Label, None] = {}
        for decision in occurrence.decisions:
            turn = self._turn(state, occurrence, decision, holds) if own else Turn.USUAL
            if turn is None:
                continue
            closed, more = _closing(decision.binding, place, now)
            closed |= closed_anyway
            ways = [(base_anyway.within(more) if more else base_anyway, bounds_anyway + more, 0)]
            for reach in decision.loose:
                if (other := place.get(reach[1])) is not None:
                    closed |= reach[0]
                    ways = [
                        way for so_far in ways for way in self._kept_or_broken(*so_far, reach, other, now)
                    ]
            for base, bounds, broken in ways:
                if base and (reached := self._rules.after(state, decision.picking, closed, broken, event)):
                    target, picks = reached
                    late = turn
                    if broken and (spoiled := self._spoiled(state, broken & target.broken)):
                        at_stake |= spoiled
                        late = max(turn, Turn.SPOILING) if own else turn
                    places = [*map(place.__getitem__, target.live), now]
                    entered = self._enter(target, base, places)
                    node.moves.append(Move(kind, event, picks, bounds, places, entered, news, late))
        return at_stake

    def _turn(
        self, state: State, occurrence: Occurrence, decision: Decision, holds: Sequence[TickLink]
    ) -> Turn | None:
        """The turn of a move of the agent's, or None if the move overloads a resource for longer than now."""
        shared, capacities = occurrence.in_any_case, self.network.capacities
        if self._contested and (starting := shared.begun + decision.begun):
            begun = [link for link in starting if link.end not in state.live]
            staying = [link for link in holds if link.end != occurrence.event]
            if overloads_for_long(staying, begun, capacities):
                return None
            if overloads(staying + begun, capacities):
                return Turn.HASTY
        firsts = shared.better_after | decision.better_after
        return Turn.HASTY if firsts and not firsts.issubset(state.live) else Turn.USUAL

    def _kept_or_broken(
        self, base: Zones, bounds: Bounds, broken: int, reach: Reach, place: int, now: int
    ) -> Iterator[tuple[Zones, Bounds, int]]:
        """The event comes too soon for the link, in time, or too late."""
        bit, _, low, high = reach
        cases = [([(place, now, low - 1)], bit)] if low > -INFINITY else []
        cases.append(([(place, now, high), (now, place, -low)], 0))
        cases += [([(now, place, -high - 1)], bit)] if high < INFINITY else []
        self._budget.spend(WORK_PER_MOVE)
        for more, breaks in cases:
            if narrowed := base.within(more):
                yield narrowed, bounds + more, broken | breaks

    def _spoiled(self, state: State, broken: int) -> dict[Label, None]:
        """The picks worth committing to before these links break: their options and all better ones."""
        labels, picks = self._rules.labels, dict[Label, None]()
        for position in bits(broken):
            label = dict(self.network.links[position].label)
            for choice in labels.available(position, state.made):
                options = labels.options(choice)
                if label[choice] in options[:-1]:
                    picks |= {((choice, o),): None for o in options[: options.index(label[choice]) + 1]}
        return picks

    def _enter(self, state: State, base: Zones, places: list[int]) -> Node:
        """The state's node, whose domain now takes in the runs of one more move."""
        target = self._open.get(state)
        if target is None:
            target = self._open[state] = Node(state.live, self._budget)
            # Every move makes this key greater, so a state is expanded after all that lead to it.
            key = -state.left.bit_count(), len(state.live), -state.unsettled.bit_count()
            heapq.heappush(self._queue, (*key, state.made.bit_count(), state))
            self._keep(8 * len(places) ** 2 + state.left.bit_length() // 4)
        target.domain.widen(base, places)
        self._keep(BYTES_PER_MOVE)
        self._budget.spend(WORK_PER_MOVE)
        return target

    def _keep(self, size: int) -> None:
        self._bytes += size
        if self._bytes > MOST_BYTES:
            raise OutOfBudget(f"the zone game reached its memory limit of {MOST_BYTES >> 30} GiB")

    def _solve(self, node: Node) -> None:
        if node.envelope:
            return  # Nothing was left to do in this state.
        landings = [
            (move, landing)
            for move in node.moves
            if move.target.envelope and (landing := node.landing(move, move.target.envelope))
        ]
        node.moves = [move for move, _ in landings]
        node.envelope = node.winning(landings, self._budget)
        self._keep(8 * (len(node.live) + 1) ** 2 * len(node.envelope))


def _closing(reaches: tuple[Reach, ...], place: dict[int, int], now: int) -> tuple[int, Bounds]:
    """The links among these that are over once the event happens now, and the bounds that keep them."""
    closed = 0
    bounds: Bounds = []
    for bit, other, low, high in reaches:
        if other in place:
            closed |= bit
            bounds += (place[other], now, high), (now, place[other], -low)
    return closed, bounds


def _exclude_each_other(moves: list[Move]) -> bool:
    if len({move.event for move in moves}) <= 1:
        return True
    return all(a.event == b.event or not compatible(a.picks, b.picks) for a, b in combinations(moves, 2))
