"""Optimise with the choices left to the strategy, and the exact game as the judge (thesis §5.3, §5.4.1).

The thesis divides each observation among the options in advance, and so pays for repairs that many
controllable plans do not need. The game has no such gap, but says only yes or no. So:

1. Start from the best fixed assignment, and from the objective's guesses, and take back every
   give that the game can do without.
2. LinkBound the cost by foresight: in the shortest and the longest outcome, some assignment must work.
3. Try the cheapest gives that nothing rules out yet. If they lose, raise them as far as they still
   lose: whatever wins is beyond that in some give. This runs first on the grid of the plan's own
   numbers, where it ends, and then on ticks, where it proves what it can.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable
from dataclasses import replace

from strategies.basics.budget import Budget, OutOfBudget
from strategies.basics.text import counted
from strategies.checking.cycle import Side
from strategies.deciding.decide import decide
from strategies.networks.network import Network, TickLink
from strategies.optimising.assignments import assignments
from strategies.optimising.formulation import Formulation, Found, Gives
from strategies.optimising.linear import Column, Disjunction, Point
from strategies.optimising.methods.conflict import beyond
from strategies.optimising.methods.descent import good_guesses, grid, lowered, push
from strategies.optimising.methods.scenarios import with_timetables
from strategies.optimising.methods.tree import Tree

# The search need not end, so its effort is limited: in work rather than time, to give the same answer twice.
PATIENCE = 3_000_000_000  # rough nanoseconds since the last gain
WORK_PER_GAME = 300_000  # besides what the game counts itself
GAIN = 0.01  # of the cost; less does not renew the patience
ROUNDS_ON_TICKS = 12
MOST_ASSIGNMENTS = 5_000  # that are sorted by reward
NO_PROOF = "with choices made during the run, the search could not rule out a better plan"

Method = Callable[[Formulation, Budget], Found]


def solve_by_game(problem: Formulation, solve_fixed: Method, budget: Budget) -> Found:
    search = _Search(problem)
    try:
        search.run(solve_fixed, budget)
    except OutOfBudget as reason:
        return replace(search.best, stopped=None if search.proved else str(reason))
    return replace(search.best, stopped=None if search.proved else NO_PROOF)


class _Search:
    def __init__(self, problem: Formulation) -> None:
        self.best = Found()
        self._problem = problem
        self._last_gain = 0
        self._games = 0
        self._losses: list[tuple[float, Gives]] = []  # each with the reward that was asked for
        self._worth: dict[tuple[tuple[int, int], ...], float] = {}
        self._rewards = [0.0]  # that the strategy may be asked to reach, rising
        if problem.rewarded:
            every = list(
                itertools.islice(assignments(problem.network, problem.choices), MOST_ASSIGNMENTS + 1)
            )
            if len(every) <= MOST_ASSIGNMENTS:
                self._worth = {tuple(each.items()): problem.reward(each) for each in every}
            self._rewards = sorted(set(self._worth.values()))

    @property
    def proved(self) -> bool:
        return self.best.bound >= self.best.cost - self._problem.slack(self.best.cost)

    def run(self, solve_fixed: Method, budget: Budget) -> None:
        problem, hardest = self._problem, self._problem.hardest()
        if self._rewards and problem.cost(hardest) < math.inf:
            with contextlib.suppress(OutOfBudget):
                if self._wins(hardest, self._rewards[-1], budget.share(0.5)):
                    return self._raise_bound(self.best.cost)
        fixed = solve_fixed(problem, budget.share(0.6))
        self.best = self.best.or_best_of(fixed)
        for outcome in ("max", "min"):
            if not self.proved:
                self._raise_bound(_foresight(problem, outcome, budget.share(0.15)))
        if self.proved or not self._rewards:
            return None
        if self.best.gives is None and not decide(_easiest(problem), "dynamic", budget).controllable:
            return self._raise_bound(math.inf)
        for guess in good_guesses(problem, lambda g: self._wins(g, 0.0, budget)):
            lowered(problem, guess, list(problem.moves), lambda g: self._wins(g, 0.0, budget))
        self._raise_reward(hardest, budget)
        if fixed.gives is not None:
            reward = self._raise_reward(fixed.gives, budget)
            lowered(problem, fixed.gives, list(problem.moves), lambda g: self._wins(g, reward, budget))
        if not problem.linear_cost and self.best.gives is not None:
            return None  # along a curve, every tick is another point to rule out
        step = grid(problem)
        for reward in self._rewards if step > 1 else ():
            self._explore(reward, step, budget)
        self._raise_bound(min(self._explore(reward, 1, budget) for reward in self._rewards))
        return None

    def _raise_bound(self, bound: float) -> None:
        self.best = replace(self.best, bound=min(max(self.best.bound, bound), self.best.cost))

    def _raise_reward(self, gives: Gives, budget: Budget) -> float:
        """The greatest reward that these gives are sure of, or the least of all."""
        low, high = -1, len(self._rewards)
        while self._problem.rewarded and high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self._wins(gives, self._rewards[middle], budget) else (low, middle)
        return self._rewards[max(low, 0)]

    def _explore(self, reward: float, step: int, budget: Budget) -> float:
        """Look for cheaper gives that are sure of this reward; return a cost that none on the grid beat."""
        problem, model = self._problem, self._problem.model.copy()
        for column in problem.options.values():
            model.columns[column] = Column(0.0, 1.0)
        tree = Tree(model, budget)
        tree.learn(beyond(problem, gives, step) for asked, gives in self._losses if asked <= reward)
        columns = sorted(problem.moves, key=lambda column: model.columns[column].cost)
        rounds = itertools.count(1)

        def wins(gives: Gives) -> bool:
            answer = self._wins(gives, reward, budget)
            tree.cutoff = self.best.cost + reward - problem.slack(self.best.cost)
            return answer

        def examine(point: Point) -> list[Disjunction]:
            if cuts := problem.cuts(point):
                return cuts
            if wins(gives := problem.rounded(point)):
                lowered(problem, gives, columns, wins)
                return []
            if step == 1 and next(rounds) > ROUNDS_ON_TICKS and self.best.gives is not None:
                raise OutOfBudget(NO_PROOF)
            lost = push(gives, columns, problem.room, lambda trial: not wins(trial), [step])
            self._losses.append((reward, lost))
            return [beyond(problem, lost, step)]

        tree.cutoff = self.best.cost + reward - problem.slack(self.best.cost)
        try:
            tree.search(examine, self._doing, lambda: self._go_on(budget))
        except OutOfBudget:
            if step > 1 or not budget.left:
                raise
        return tree.bound - reward

    def _doing(self) -> str:
        return f"leaving the choices open: {counted(self._games, 'game')} played"

    def _go_on(self, budget: Budget) -> None:
        if budget.work - self._last_gain > PATIENCE and self.best.gives is not None:
            raise OutOfBudget(NO_PROOF)

    def _wins(self, gives: Gives, reward: float, budget: Budget) -> bool:
        problem = self._problem
        if any(asked <= reward and all(gives[c] <= lost[c] for c in lost) for asked, lost in self._losses):
            return False
        budget.poll(self._doing())
        self._games += 1
        budget.spend(WORK_PER_GAME)
        self._go_on(budget)
        network = self._sure_of(reward, problem.network.with_links(problem.moved(gives)))
        if not decide(network, "dynamic", budget).controllable:
            return False
        cost = problem.cost(gives) - reward
        if self.best.cost - cost > GAIN * abs(cost):
            self._last_gain = budget.work
        if cost < self.best.cost - problem.slack(cost):
            self.best = self.best.or_better(gives, None, cost)
        return True

    def _sure_of(self, reward: float, network: Network) -> Network:
        """Forbid the assignments that are worth less, at a new event that can wait for every choice."""
        allowed = {a[:n] for a, worth in self._worth.items() if worth >= reward for n in range(len(a) + 1)}
        forbidden = {
            next(pairs[:n] for n in range(len(pairs) + 1) if pairs[:n] not in allowed)
            for pairs, worth in self._worth.items()
            if worth < reward
        }
        if not forbidden:
            return network
        last = network.size
        impossible = (TickLink(last, last, 1, 1, label=label) for label in sorted(forbidden))
        return Network(last + 1, (*network.links, *impossible), network.choices)


def _easiest(problem: Formulation) -> Network:
    """No gives do better. A duration that may be narrowed to a point of our choice is the agent's own."""
    links = problem.moved({column: problem.ticks_range(column)[1] for column in problem.moves})
    return problem.network.with_links(
        written._replace(contingent=False) if link.contingent and link.low > link.high else link
        for link, written in zip(links, problem.links, strict=True)
    )


def _foresight(problem: Formulation, outcome: Side, budget: Budget) -> float:
    """What it costs at least to survive one outcome that is known in advance."""
    tree = Tree(with_timetables(problem, outcome), budget)

    def examine(point: Point) -> list[Disjunction]:
        if not (cuts := problem.cuts(point)):
            tree.cutoff = problem.model.cost(point)
        return cuts

    with contextlib.suppress(OutOfBudget):
        tree.search(examine, lambda: "bounding the cost")
    return min(tree.bound, tree.cutoff)
