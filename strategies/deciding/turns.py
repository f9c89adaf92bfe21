"""The methods for one part take turns, so that none can starve another that would answer at once.

Shares are of work, in rough nanoseconds, so the same method decides a plan on every machine. The game and
the search for fixed options go on where they stopped. The shortcuts start again with each larger share.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Set
from contextlib import suppress

from strategies.basics.budget import Budget, OutOfBudget, OutOfShare
from strategies.checking.options.assignments import AssignmentSearch
from strategies.checking.verdict import Level
from strategies.deciding.finding import Finding, lost
from strategies.deciding.outcome_levels import METHOD, with_fixed_options
from strategies.deciding.shortcuts import by_decoupling, by_extremes, by_neighbours
from strategies.envelopes.game import Game
from strategies.networks.contention import contested
from strategies.networks.network import Network

FIRST_SHARE = 20_000_000
FIRST_SHARE_PER_LINK = 150_000
GROWTH = 3
LONGEST_SHORTCUT = 3_000_000_000
# Once a yes is known, the search for a better strategy gets this much.
BETTER_GAME = 500_000_000
BETTER_DECOUPLING = 1_500_000_000
BETTER_TOTAL = 30_000_000_000

Method = Callable[[float], Finding | None]  # It is given its share, and gives None if it can never tell.


class Turns:
    """The methods that are left for one part. `learned` has what the others found, in words."""

    def __init__(self, part: Network, level: Level, finals: Set[int], budget: Budget) -> None:
        self.part, self._level, self._finals, self._budget = part, level, finals, budget
        self.learned: list[str] = []
        self.stopped = ""
        self._share = FIRST_SHARE + FIRST_SHARE_PER_LINK * len(part.links)
        self._game: Game | None = None
        self._search: AssignmentSearch | None = None
        self._game_budget, self._search_budget = budget.limited(0), budget.limited(0)
        self._methods: list[Method]
        if level != "dynamic":
            self._methods = [self._fix_beside_outcomes if part.has_outcomes else self._fix]
        else:
            fixing = [] if part.has_outcomes or contested(part) else [self._fix]
            self._methods = [self._play, *fixing, self._decouple, self._try_extremes, self._try_neighbours]

    def __bool__(self) -> bool:
        return bool(self._methods)

    def take(self) -> Finding | None:
        """Give each method one turn, until one of them decides. Raises OutOfBudget if the time ends."""
        for method in list(self._methods):
            try:
                if finding := method(math.inf if len(self._methods) == 1 else self._share):
                    return finding
            except OutOfShare:
                self._budget.poll()
                continue
            except (OutOfBudget, MemoryError) as error:
                self.stopped = str(error) or "memory ran out"
                self._budget.poll()
                self._game = None if method == self._play else self._game
            self._methods.remove(method)
        self._share *= GROWTH
        return None

    def improved(self, finding: Finding, seconds: float) -> Finding:
        """A yes whose strategy may earn more than this one's, if a bounded effort finds one."""
        for_total = self.part.prefers_total and self._has_rewards()
        end = time.monotonic() + seconds

        def attempt(method: Method, work: float, time_share: float = 1.0) -> Finding | None:
            deadline, now = self._budget.deadline, time.monotonic()
            budgets = self._budget, self._game_budget, self._search_budget
            try:
                for budget in budgets:
                    budget.deadline = min(deadline, now + (end - now) * time_share)
                with suppress(OutOfBudget, MemoryError):
                    return method(work) if work > 0 else None
            finally:
                for budget in budgets:
                    budget.deadline = deadline
            return None

        if self._level == "dynamic" and finding.method != "zone game":
            played = self._game.work if self._game else 0
            work = BETTER_TOTAL if for_total else BETTER_GAME - played
            if self._play in self._methods and (better := attempt(self._play, work, 0.7)):
                return better
            if not finding.games and self._decouple in self._methods and not for_total:
                finding = attempt(self._decouple, BETTER_DECOUPLING) or finding
            finding.may_earn_less = for_total
        if for_total and self._search and not finding.games:
            unproved = True
            while better := attempt(self._fix_again, BETTER_TOTAL):
                if not better.controllable:
                    unproved = False
                    break
                finding = better
            finding.may_earn_less = unproved or self._level == "dynamic"
        return finding

    def _has_rewards(self) -> bool:
        return any(any(self.part.choices[c].rewards) for link in self.part.links for c, _ in link.label)

    def _play(self, share: float) -> Finding:
        self._game_budget.renew(share)
        self._game = game = self._game or Game(self.part, self._game_budget)
        won = game.play().won
        self._game_budget.renew(math.inf)  # Its zones go on charging this budget while they are written down.
        return Finding(True, "zone game", games=[game]) if won else lost("zone game", self.part.links)

    def _fix(self, share: float) -> Finding | None:
        finding = self._fix_again(share)
        if finding.controllable or self._level != "dynamic":
            return finding
        self.learned.append("no options fixed in advance work there")
        return None

    def _fix_again(self, share: float) -> Finding:
        self._search_budget.renew(share)
        self._search = search = self._search or AssignmentSearch(self.part, self._level, self._search_budget)
        if (picks := search.run()) is None:
            return lost(METHOD, (self.part.links[position] for position in search.suspects))
        return Finding(True, METHOD, settled=list(self.part.under(picks).links), picks=picks)

    def _fix_beside_outcomes(self, share: float) -> Finding:
        return with_fixed_options(self.part, self._level, self._finals, self._budget)

    def _decouple(self, share: float) -> Finding | None:
        return self._shortcut(by_decoupling, share)

    def _try_extremes(self, share: float) -> Finding | None:
        return self._shortcut(by_extremes, share / GROWTH)

    def _try_neighbours(self, share: float) -> Finding | None:
        return self._shortcut(by_neighbours, share / GROWTH)

    def _shortcut(
        self, shortcut: Callable[[Network, Set[int], Budget], Finding | None], share: float
    ) -> Finding | None:
        budget = self._budget.limited(min(share, LONGEST_SHORTCUT))
        try:
            return shortcut(self.part, self._finals, budget)
        except OutOfShare:
            if share < LONGEST_SHORTCUT:
                raise
            return None
        finally:
            budget.renew(math.inf)
            budget.deadline = math.inf  # The games that it has won still charge it.
