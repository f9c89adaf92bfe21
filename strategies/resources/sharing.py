"""Decide a network with resources: split it, and find a way to share the resources of each part.

The methods are tried in rounds of growing effort, the cheapest first. A queue or an order that fails proves
nothing. A no comes only from a run that has no timetable, from the zone game, or, at the levels that fix the
order in advance, from a search that has run out of orders.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from strategies.basics.budget import Budget, OutOfBudget
from strategies.basics.text import counted, listed
from strategies.checking.verdict import Level
from strategies.deciding.decide import decide
from strategies.deciding.finding import Finding
from strategies.networks.network import ADDED, Network, TickLink
from strategies.networks.splitting import Groups, final_events, split
from strategies.resources.holds import Pair, excessive_demands, extended, only_using, without_uses
from strategies.resources.makespans import Makespans
from strategies.resources.models import WORK_PER_EFFORT
from strategies.resources.orders import FIRST_EFFORT, NO_ORDER, NO_TIMETABLE, OrderSearch, efforts
from strategies.resources.overlaps import Overlaps
from strategies.resources.queues import with_queue
from strategies.resources.tuning import best_order

QUEUE, ORDER = "first come, first served", "a fixed order"
QUICK_GAME = 0.05  # This is the effort for the game before the solver is loaded, which takes longer.
MOST_PLAYED = 40  # With more holds than this, the game is the last resort.
MOST_PLAYED_FOR_TUNING = 8
MOST_TUNED = 120
TUNING_WORK = 1_200_000_000
GRACES = (4, 16, 64)  # A queue's grace is its shortest wait, divided by the first of these that has room.


class Arrangement(NamedTuple):
    """A way to share the resources of a part: its `network`, with the queues and the order added.

    The `uses` that are left in the network are for the game, whose finding is `played`.
    """

    network: Network
    methods: tuple[str, ...]
    played: Finding | None = None
    pairs: list[Pair] | None = None  # The order, if that is the only method.


def decide_shared(network: Network, level: Level, budget: Budget, tune: bool = False) -> Finding:
    """As `decide`, for a network whose links may use resources. Raises OutOfBudget.

    A yes has the network that was proved, with its `uses`. If `tune`, a bounded amount of work goes into
    finding a way to share the resources that ends the plan early.
    """
    if not network.capacities or not any(link.uses for link in network.links):
        return decide(network, level, budget, tune)
    whole = extended(network, excessive_demands(network))
    finding = decide(without_uses(whole), level, budget)
    if not finding.controllable:
        return finding
    contested = only_using(whole, Overlaps(whole, budget).contested())
    methods: dict[str, None] = {}
    played: set[int] = set()
    parts = _parts(contested)
    for part in parts:
        if not any(link.uses for link in part.links):
            continue
        part = replace(part, size=whole.size, queues=whole.queues)
        found = _Sharer(part, level, budget).run(tune)
        if isinstance(found, Finding):
            return found
        added = found.network.links[len(part.links) :]
        whole = replace(found.network, links=whole.links + added)
        methods |= dict.fromkeys(found.methods)
        played |= {resource for link in found.network.links for resource, _ in link.uses}
        if (
            found.played
            and len(parts) == 1
            and not (tune and (whole.prefers_total or not found.played.games))
        ):
            finding = found.played
            break
    else:
        if methods or played or (tune and whole.has_labels):
            game_level = "dynamic" if played else level
            finding = decide(only_using(whole, played), game_level, budget, tune)
    if not finding.controllable:
        raise OutOfBudget("each part of the plan can share its resources, but no way was found to join them")
    named = [*methods, *([finding.method] if played or finding.games or not methods else [])]
    return replace(finding, method=listed(named), network=whole)


def _parts(network: Network) -> list[Network]:
    """The parts that share neither a resource nor an event that anything waits for."""
    held = {event for link in network.links if link.uses for event in link.ends}
    pieces = split(network, final_events(network) - held)
    groups, first_user = Groups(), dict[int, int]()
    for number, piece in enumerate(pieces):
        used = {resource for link in piece.links for resource, _ in link.uses}
        groups.join([number, *(first_user.setdefault(resource, number) for resource in sorted(used))])
    merged: dict[int, dict[TickLink, None]] = defaultdict(dict)
    for number, piece in enumerate(pieces):
        merged[groups.find(number)] |= dict.fromkeys(piece.links)
    return [network] if len(merged) == 1 else [network.with_links(links) for links in merged.values()]


class _Sharer:
    """The search for an arrangement of one part, which is controllable if its resources are plentiful."""

    def __init__(self, part: Network, level: Level, budget: Budget) -> None:
        self._part, self._level, self._budget = part, level, budget
        self._search = OrderSearch(part, level, budget)
        self._resources = sorted(self._search.overlaps.users)
        # A strategy that needs no foresight also proves level weak, unless options must be fixed there.
        self._reacts = level == "dynamic" or (level == "weak" and not part.has_labels)
        self._lost: set[int] = set()  # The searches on whose networks the game is lost, by `id`.

    def run(self, tune: bool) -> Arrangement | Finding:
        """An arrangement that is controllable, or the finding that there is none."""
        try:
            found = self._first(self._queued(FIRST_EFFORT) if self._level == "dynamic" else None)
        except OutOfBudget as error:
            raise type(error)(self._learned(str(error))) from None
        if not tune or isinstance(found, Finding):
            return found
        with suppress(OutOfBudget):
            found = self._tuned(found)
        return self._with_grace(found)

    def _first(self, queued: Network | None) -> Arrangement | Finding:
        if queued and not any(link.uses for link in queued.links):
            return Arrangement(queued, (QUEUE,))
        searches = [*([OrderSearch(queued, self._level, self._budget)] if queued else []), self._search]
        for search in searches:
            if (pairs := search.by_list()) is not None:
                return self._in_order(search, pairs)
        if found := next(self._games(searches, QUICK_GAME), None):
            return found
        for effort in efforts():
            for search in searches:
                if not search.exhausted and (pairs := search.by_solver(effort)) is not None:
                    return self._in_order(search, pairs)
            if self._search.hopeless:
                return self._refusal(NO_TIMETABLE)
            if self._search.exhausted and self._level in ("fixed", "strong"):
                return self._refusal(NO_ORDER)
            last = all(search.exhausted for search in searches)
            if found := next(self._games(searches, effort, last), None):
                return found
            if last:
                break
            self._budget.poll()
        raise OutOfBudget("no method can tell")

    def _queued(self, effort: float) -> Network | None:
        """The part with a queue for each resource that can have one, and `uses` for the others."""
        overlaps, network, left = self._search.overlaps, self._part, set(self._resources)
        for resource in self._resources:
            trial = with_queue(overlaps, network, resource)
            try:
                share = self._budget.limited(
                    math.inf
                    if len(self._resources) == 1 and not self._part.has_labels
                    else 10 * effort * WORK_PER_EFFORT
                )
                if trial and decide(without_uses(trial), self._level, share).controllable:
                    network, left = trial, left - {resource}
            except OutOfBudget:
                self._budget.poll()
        return only_using(network, left) if len(left) < len(self._resources) else None

    def _games(
        self, searches: list[OrderSearch], effort: float, last: bool = False
    ) -> Iterator[Arrangement | Finding]:
        """What the game finds: a win beside the queues, or a verdict on the part as it is."""
        for search in searches if self._reacts else ():
            if id(search) in self._lost or (len(search.overlaps.holds) > MOST_PLAYED and not last):
                continue
            work = math.inf if last and search is self._search else WORK_PER_EFFORT * effort
            try:
                finding = decide(search.network, "dynamic", self._budget.limited(work))
            except OutOfBudget:
                self._budget.poll()
                if work == math.inf:
                    raise
                continue
            if finding.controllable:
                yield Arrangement(search.network, () if search is self._search else (QUEUE,), finding)
            elif search is self._search and self._level == "dynamic":
                yield finding
            self._lost.add(id(search))

    def _in_order(self, search: OrderSearch, pairs: list[Pair]) -> Arrangement:
        if search is self._search:
            return Arrangement(search.ordered(pairs), (ORDER,), pairs=pairs)
        return Arrangement(search.ordered(pairs), (QUEUE, ORDER))

    def _tuned(self, first: Arrangement) -> Arrangement:
        """The arrangement with the least mean makespan. With choices, the reward comes before that."""
        holds = len(self._search.overlaps.holds)
        if self._part.has_labels or first.played:
            # The game keeps every option open that can be, and never waits for a turn that nobody takes.
            wanted = not first.played and holds <= MOST_PLAYED_FOR_TUNING
            played = next(self._games([self._search], QUICK_GAME), None) if wanted else None
            return played if isinstance(played, Arrangement) else first
        if holds > MOST_TUNED:
            return first
        share = self._budget.share(0.5).limited(TUNING_WORK)
        makespans = Makespans(self._part, share)
        try:
            mean = makespans.mean(first.network) or 0.0
            best = best_order(OrderSearch(self._part, self._level, share), makespans, first.pairs)
        except OutOfBudget:
            return first
        return self._in_order(self._search, best[1]) if best and best[0] < mean else first

    def _with_grace(self, found: Arrangement) -> Arrangement:
        """The same queues with longer waits, if the plan has room. Only then may a command be held up."""
        own = found.network.queues[len(self._part.queues) :]
        requests = {queued.request for queued in own}
        waits = [link.high for link in found.network.links if link.contingent and link.start in requests]
        for share in GRACES if waits and not found.played else ():
            grace = min(waits) // share
            links = (
                link._replace(high=link.high + grace) if link.contingent and link.start in requests else link
                for link in found.network.links
            )
            queues = (*self._part.queues, *(queued._replace(grace=grace) for queued in own))
            trial = replace(found.network, links=tuple(links), queues=queues)
            with suppress(OutOfBudget):
                if decide(trial, self._level, self._budget.limited(TUNING_WORK // 4)).controllable:
                    return found._replace(network=trial)
        return found

    def _refusal(self, method: str) -> Finding:
        return Finding(False, method, suspects=sorted({link.source for link in self._part.links} - {ADDED}))

    def _learned(self, cause: str) -> str:
        size = f"{counted(len(self._search.overlaps.holds), 'task')} that share"
        facts = [f"{cause} on {size} {counted(len(self._resources), 'resource')}"]
        facts.append("the plan can be kept if those are plentiful")
        if self._search.exhausted:
            facts.append("no order fixed in advance works")
        return "; ".join(facts)
