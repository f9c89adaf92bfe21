"""Optimise with the check as the judge, where no linear model is exact (thesis §5.3, §5.4.1).

That is so if choices are left to the strategy, if links depend on outcomes, or if resources are contested.
The thesis divides each observation among the options in advance, and so pays for repairs that many
controllable plans do not need. The check has no such gap, but says only yes or no. So:

1. Start from what the linear model proposes: for fixed options, for outcomes that are known ahead, and for
   a queue and a few orders of the holds. Take back every give that the judge can do without.
2. Bound the cost by foresight: the shortest and the longest run must each have a timetable.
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
from strategies.networks.network import NO_OUTCOMES, Assignment, Network, TickLink
from strategies.optimising.assignments import assignments
from strategies.optimising.formulation import Formulation, Found, Gives
from strategies.optimising.judging import SHARING_WORK, UNDECIDED, judge, sure_reward
from strategies.optimising.linear import TICK, Column, Disjunction, Point
from strategies.optimising.methods.conflict import beyond
from strategies.optimising.methods.descent import good_guesses, grid, lowered, push
from strategies.optimising.methods.proposals import (
    OrderLinks,
    queue_links,
    quickest_order,
    timetabled_order,
    working_order,
)
from strategies.optimising.methods.scenarios import foresee
from strategies.optimising.methods.tree import Tree
from strategies.plan.ticks import INFINITY
from strategies.resources.holds import extended

# The search need not end, so its effort is limited: in work rather than time, to give the same answer twice.
PATIENCE = 3_000_000_000  # rough nanoseconds since the last gain
WORK_PER_GAME = 300_000  # This comes on top of what the game counts itself.
GAIN = 0.01  # A gain of less than this share of the cost does not renew the patience.
ROUNDS_ON_TICKS = 12
MOST_ASSIGNMENTS = 5_000  # No more assignments than these are sorted by reward.
NO_PROOF = "with what is decided during the run, the search could not rule out a better plan"

SolveFixed = Callable[[Formulation, Budget], Found]


def solve_by_game(problem: Formulation, solve_fixed: SolveFixed, budget: Budget) -> Found:
    """The best gives that the judge accepts. `solve_fixed` solves the linear model."""
    search = _Search(problem, solve_fixed)
    try:
        search.run(budget)
    except OutOfBudget as reason:
        return replace(search.best, stopped=None if search.proved else str(reason))
    return replace(search.best, stopped=None if search.proved else UNDECIDED if search.doubted else NO_PROOF)


class _Search:
    def __init__(self, problem: Formulation, solve_fixed: SolveFixed) -> None:
        self.best = Found()
        self.doubted = False  # Some check could not tell, so a loss is no proof any more.
        self._problem, self._solve_fixed, self._level = problem, solve_fixed, problem.request.level
        self._last_gain = 0
        self._games = 0
        self._losses: list[tuple[float, Gives]] = []  # Each loss comes with the reward that was asked for.
        self._worth: dict[tuple[tuple[int, int], ...], float] = {}
        self._rewards = [0.0]  # The strategy may be asked to reach these, which rise.
        if problem.rewarded:
            network, named = problem.network, problem.choices | problem.guards
            every = list(itertools.islice(assignments(network, named), MOST_ASSIGNMENTS + 1))
            for picks in (tuple(each.items()) for each in every if len(every) <= MOST_ASSIGNMENTS):
                self._worth[picks] = math.fsum(network.choices[c].rewards[option] for c, option in picks)
            self._rewards = sorted(set(self._worth.values()))

    @property
    def proved(self) -> bool:
        return self.best.bound >= self.best.cost - self._problem.slack(self.best.cost)

    def run(self, budget: Budget) -> None:
        problem, hardest = self._problem, self._problem.hardest()
        if problem.cost(hardest) < math.inf:
            with contextlib.suppress(OutOfBudget):
                self._try_as_it_is(hardest, budget.share(0.3 if problem.contested else 0.5))
        if self.proved:
            return
        fixed = self._solve_fixed(problem, budget.share(0.25 if problem.contested else 0.6))
        if problem.needs_judge:
            self._start_from(fixed, budget)
        else:
            self.best = self.best.or_best_of(fixed)
        self._use_foresight(budget)
        if not self.proved and not self._rewards and self.best.gives is not None:
            self._earn(self.best.gives, budget)
        if self.proved or not self._rewards:
            return
        if self.best.gives is None and self._is_hopeless(budget):
            self._raise_bound(math.inf)
            return
        self._last_gain = budget.work
        least = self._rewards[0]
        for guess in good_guesses(problem, lambda g: self._wins(g, least, budget)):
            lowered(problem, guess, list(problem.moves), lambda g: self._wins(g, least, budget))
        self._raise_reward(hardest, budget)
        self._descend(fixed, budget)
        if self.proved or not (problem.linear_cost or problem.is_makespan or self.best.gives is None):
            return  # Along a curve, every tick is another point to rule out.
        step = grid(problem)
        for reward in self._rewards if step > 1 else ():
            self._explore(reward, step, budget)
        bound = min(self._explore(reward, 1, budget) for reward in self._rewards)
        self._raise_bound(-math.inf if self.doubted else bound)

    def _try_as_it_is(self, hardest: Gives, budget: Budget) -> None:
        """Nothing beats the greatest reward for no gives, nor the sure one if no bound may move."""
        if len(self._rewards) != 1 and self._level == "dynamic" and not self._problem.contested:
            greatest = self._earn(hardest, budget)
            if greatest and not self._problem.moves:
                self._raise_bound(self.best.cost)
            elif self._rewards:
                self._raise_bound(self._problem.cost(hardest) - self._rewards[-1])
            if greatest:
                return
        if self._rewards and self._wins(hardest, self._rewards[-1], budget, work=5 * SHARING_WORK):
            self._raise_bound(self.best.cost)

    def _start_from(self, relaxed: Found, budget: Budget) -> None:
        """The model's answer ignores resources and foresees outcomes, so it is only a bound and a hint."""
        problem = self._problem
        if self._level != "dynamic" or not any(problem.own(link.label) for link in problem.links):
            self._raise_bound(relaxed.bound)
        if not self.proved and not (problem.contested and problem.is_makespan):
            self._offer(relaxed, (), budget)
        if self.proved or not problem.contested:
            return
        if (waits := queue_links(problem, budget)) is not None:
            # The judge builds the queue anew, for the bounds that result.
            self._offer(self._solve_fixed(problem.in_order(waits), budget.share(0.4)), (), budget)
        if self.proved:
            return
        quickest = quickest_order(problem, budget)
        self._try_order(quickest.links, budget)
        if quickest.bound >= INFINITY and problem.is_makespan:
            self._raise_bound(math.inf)
        elif problem.is_makespan and not problem.request.delays:
            self._raise_bound(quickest.bound * TICK)
        elif quickest.links is None:
            self._try_order(working_order(problem, problem.roomy("max"), budget), budget)

    def _use_foresight(self, budget: Budget) -> None:
        problem = self._problem
        for extreme, outcomes in itertools.product(("max", "min"), problem.branches[:2]):
            if not self.proved:
                bound, gives, times = foresee(problem, extreme, outcomes, budget.share(0.15))  # type: ignore[arg-type]
                self._raise_bound(bound)
                if problem.contested and gives is not None and extreme == "max" and not self.proved:
                    self._try_order(timetabled_order(problem, gives, times, budget), budget)

    def _try_order(self, order: OrderLinks | None, budget: Budget) -> None:
        if order is not None:
            self._offer(self._solve_fixed(self._problem.in_order(order), budget.share(0.3)), order, budget)

    def _offer(self, proposed: Found, order: OrderLinks, budget: Budget) -> None:
        """Keep what the model proposes if it is better, and if the judge accepts it with this order."""
        problem, gives = self._problem, proposed.gives
        if gives is None or proposed.cost >= self.best.cost:
            return
        network = extended(problem.judged(gives), order)
        if not problem.has_outcomes:
            finding = judge(network.under(proposed.assignment or {}), self._level, budget)
            self.best = self.best.or_best_of(proposed) if finding and finding.controllable else self.best
        elif problem.rewarded and self._rewards:
            self._raise_reward(gives, budget)
        elif problem.rewarded:
            self._earn(gives, budget)
        elif (finding := judge(network, self._level, budget)) and finding.controllable:
            self._keep(gives, finding.assignment, 0.0)

    def _descend(self, fixed: Found, budget: Budget) -> None:
        """Take back what the judge can spare of the best gives, or else of the first roomy ones that win."""
        problem, columns = self._problem, list(self._problem.moves)
        start = self.best.gives if problem.needs_judge else fixed.gives
        if start is None and problem.needs_judge:
            roomy = (g for g in map(problem.roomy, (None, "max", "min")) if problem.cost(g) < math.inf)
            start = next((g for g in roomy if self._wins(g, self._rewards[0], budget)), None)
        if start is None:
            return
        reward = self._raise_reward(start, budget)

        def wins(gives: Gives) -> bool:
            return problem.cost(gives) < math.inf and self._wins(gives, reward, budget)

        if problem.has_outcomes and (hint := fixed.gives) is not None:
            start = push(start, columns, lambda c, gives: min(hint[c], gives[c]), wins, (grid(problem), 1))
        start = lowered(problem, start, columns, wins)
        if problem.contested and not self.proved and len(columns) > 1:
            self._try_order(working_order(problem, start, budget), budget)

    def _is_hopeless(self, budget: Budget) -> bool:
        """Does the plan lose even so? A duration that may be narrowed to any point is the agent's own."""
        problem = self._problem
        easiest = {column: problem.ticks_range(column)[1] for column in problem.moves}
        crossed = [p for p, k in enumerate(problem.moved(easiest)) if k.contingent and k.low > k.high]
        if crossed and (
            problem.request.delays or any(problem.links[p].reveals != NO_OUTCOMES for p in crossed)
        ):
            return False  # Such a link would mean something else as a requirement.
        links = list((network := problem.judged(easiest)).links)
        for position in crossed:
            links[position] = problem.links[position]._replace(contingent=False)
        finding = judge(network.with_links(links), "dynamic" if crossed else self._level, budget)
        return finding is not None and not finding.controllable

    def _earn(self, gives: Gives, budget: Budget) -> bool:
        """Keep these gives with the reward that they are sure of, and say whether no greater one is."""
        earned = sure_reward(self._problem.judged(gives), self._problem.choices, self._level, budget)
        if earned is not None:
            self._keep(gives, earned.assignment, earned.reward)
        return earned is not None and earned.greatest

    def _keep(self, gives: Gives, assignment: Assignment | None, reward: float) -> None:
        cost = self._problem.cost(gives) - reward
        if cost < self.best.cost - self._problem.slack(cost):
            own = assignment and {c: option for c, option in assignment.items() if c in self._problem.choices}
            self.best = self.best.or_better(gives, own, cost)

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
        return f"optimising: {counted(self._games, 'plan')} checked"

    def _go_on(self, budget: Budget) -> None:
        if budget.work - self._last_gain > PATIENCE and self.best.gives is not None:
            raise OutOfBudget(NO_PROOF)

    def _wins(self, gives: Gives, reward: float, budget: Budget, work: float = SHARING_WORK) -> bool:
        problem = self._problem
        if any(asked <= reward and all(gives[c] <= lost[c] for c in lost) for asked, lost in self._losses):
            return False
        budget.poll(self._doing())
        self._games += 1
        budget.spend(WORK_PER_GAME)
        self._go_on(budget)
        finding = judge(self._sure_of(reward, problem.judged(gives)), self._level, budget, work)
        self.doubted |= finding is None
        if finding is None or not finding.controllable:
            return False
        cost = problem.cost(gives) - reward
        if self.best.cost - cost > GAIN * abs(cost):
            self._last_gain = budget.work
        self._keep(gives, finding.assignment, reward)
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
        return replace(extended(network, impossible), size=last + 1)
