"""Conflict-directed optimisation, with the choices made in advance (thesis §3.2.5, §5.2).

Take the cheapest bounds that repair every conflict seen so far, and check them. Either they are
controllable, or the checker's cycle is one more disjunction of ways to repair it.
"""

from __future__ import annotations

import math
from dataclasses import replace

from strategies.basics.budget import Budget, OutOfBudget
from strategies.basics.text import counted
from strategies.checking.cycle import Cycle, Side
from strategies.checking.levels.finders import find_cycle
from strategies.networks.network import Assignment, Label, holds
from strategies.optimising.formulation import Formulation, Found, Gives
from strategies.optimising.linear import TICK, TOLERANCE, Disjunction, Linear, Point
from strategies.optimising.methods.descent import good_guesses
from strategies.optimising.methods.scenarios import with_timetables
from strategies.optimising.methods.tree import Tree

# Most searches end within these, and need neither walks nor polish.
EASY_NODES = 15
EASY_CONFLICTS = 200
WALK_STEPS = 16
MOST_LINKS_TIMETABLED = 2_000
POLISH_GAIN = 0.05  # A new best plan is polished if it closes this share of the gap.


def solve_by_conflicts(problem: Formulation, budget: Budget) -> Found:
    """The best gives with the options fixed in advance, or the best so far if the budget ends."""
    return _Search(problem, budget).run()


def fixed_conflict(
    problem: Formulation, gives: Gives, assignment: Assignment, budget: Budget
) -> tuple[Cycle, list[int]] | None:
    """A cycle under these options, if any, and the positions of the links that it was found among.

    Each branch of the outcomes is checked as if it were known ahead, and resources as if plentiful.
    """
    links = problem.seen_with(gives)
    for active in dict.fromkeys(tuple(problem.active({**b, **assignment})) for b in problem.branches):
        network = problem.network.with_links([links[p] for p in active])
        if cycle := find_cycle(network, problem.request.level, budget):
            return cycle, list(active)
    return None


def beyond(problem: Formulation, gives: Gives, step: int = 1) -> Disjunction:
    """That some give is greater by `step` ticks, or at its end: less than what fails must fail too."""
    return tuple(
        Linear.of(column) - min(ticks + step, most) * TICK
        for column, ticks in gives.items()
        if ticks < (most := problem.ticks_range(column)[1])
    )


def _extremes(problem: Formulation) -> tuple[Side, ...]:
    """A timetable spares the search many conflicts, but slows each of its linear programs."""
    if problem.options:
        return ("max",)
    return ("max", "min") if len(problem.seen) <= MOST_LINKS_TIMETABLED else ()


class _Search:
    def __init__(self, problem: Formulation, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        self._best = Found()
        self._conflicts = 0
        self._polished = math.inf
        self._hurry = budget.left / 2  # With less time left than this, a plan to fall back on comes first.
        self._tree = Tree(with_timetables(problem, *_extremes(problem)), budget)

    def run(self) -> Found:
        try:
            if not self._problem.options:  # A guess that wins is kept as the best so far.
                list(good_guesses(self._problem, lambda gives: self._conflict(gives, {}) is None))
            self._tree.search(self._examine, self._doing)
        except OutOfBudget as reason:
            return replace(self._best, bound=min(self._tree.bound, self._best.cost), stopped=str(reason))
        return replace(self._best, bound=self._best.cost)

    def _doing(self) -> str:
        best = "" if self._best.gives is None else f", gap {self._best.cost - self._tree.bound:.3g}"
        return f"optimising: {counted(self._conflicts, 'conflict')}{best}"

    def _examine(self, point: Point) -> list[Disjunction]:
        found = self._judge(point)
        hard = self._tree.size > EASY_NODES or self._conflicts > EASY_CONFLICTS
        if found and (hard or self._budget.left < self._hurry):
            found += self._walk(point)
            if self._best.cost < self._polished - POLISH_GAIN * (self._best.cost - self._tree.bound):
                self._polish()
        return found

    def _judge(self, point: Point) -> list[Disjunction]:
        problem = self._problem
        gives, assignment = problem.rounded(point), problem.assignment(point)
        conflict = self._conflict(gives, assignment)
        if conflict is None:
            return problem.cuts(point)
        self._conflicts += 1
        if any(side.at(point) >= -TOLERANCE for side in conflict):
            conflict = self._towards_ticks(conflict, gives, point)
        return [conflict, *problem.cuts(point)]

    def _conflict(self, gives: Gives, assignment: Assignment) -> Disjunction | None:
        """The ways to repair these bounds; if they need none, they may be the best so far."""
        problem = self._problem
        if (conflict := fixed_conflict(problem, gives, assignment, self._budget)) is None:
            self._best = self._best.or_better(
                gives, assignment, problem.cost(gives) - problem.reward(assignment)
            )
            self._tree.cutoff = self._best.cost - problem.slack(self._best.cost)
            return None
        cycle, active = conflict
        label = self._label([active[position] for position in cycle.positions], assignment)
        return *(problem.linear(repair, active) for repair in cycle.repairs), *problem.unless(label)

    def _walk(self, point: Point) -> list[Disjunction]:
        """Bisect between the point and easier bounds that are controllable.

        The checker gives any conflict, often one that is cheap to dodge. The last one on the way is
        the deepest, and just beyond it lies a plan to fall back on.
        """
        problem = self._problem
        start, assignment = problem.rounded(point), problem.assignment(point)
        goal = dict(start)
        for column in goal:
            wanted = math.inf if self._best.gives is None else self._best.gives[column]
            goal[column] = max(goal[column], int(min(wanted, problem.room(column, goal))))
        deepest = self._conflict(goal, assignment)
        if deepest is not None:
            return [deepest]
        near, far = 0.0, 1.0
        for _ in range(WALK_STEPS):
            share = (near + far) / 2
            gives = {column: ticks + int(share * (goal[column] - ticks)) for column, ticks in start.items()}
            if (conflict := self._conflict(gives, assignment)) is None:
                far = share
            else:
                near, deepest = share, conflict
        return [] if deepest is None else [deepest]

    def _polish(self) -> None:
        """Find the best plan that repairs each conflict in the way the best so far does: a linear program."""
        problem, best = self._problem, self._best
        assert best.gives is not None
        model = problem.with_free_gives_spent()
        guide = [0.0] * len(model.columns)
        for column, ticks in best.gives.items():
            guide[column] = ticks * TICK
        for pair in (best.assignment or {}).items():
            guide[problem.options[pair]] = 1.0
            model.require(Linear.of(problem.options[pair]) - 1.0)

        def examine(point: Point) -> list[Disjunction]:
            found = self._judge(point)
            return [(max(sides, key=lambda side: side.at(guide)),) if sides else () for sides in found]

        Tree(model, self._budget).search(examine, self._doing)
        self._polished = self._best.cost

    def _towards_ticks(self, conflict: Disjunction, gives: Gives, point: Point) -> Disjunction:
        """The conflict lies between the point and its rounding, so it would not move the search on."""
        problem = self._problem
        for column in {column for side in conflict for column in side.terms if column in gives}:
            if abs(point[column] - gives[column] * TICK) > TOLERANCE:
                below = math.floor(point[column] / TICK) * TICK
                return below - Linear.of(column), Linear.of(column) - below - TICK
        return *beyond(problem, gives), *problem.unless(tuple(problem.assignment(point).items()))

    def _label(self, positions: list[int], assignment: Assignment) -> Label:
        """The options under which these links are in conflict."""
        links = self._problem.seen
        pairs = {pair for position in positions for pair in links[position].label}
        if self._problem.request.level == "strong":
            # A timetable cannot follow an observed event, but a contingent link can: switching one on
            # may repair the conflict.
            observed = {link.end for link in links if link.contingent}
            for link in links:
                if link.contingent and link.start in observed and not holds(link.label, assignment):
                    pairs |= {(c, assignment[c]) for c, _ in link.label if c in assignment}
        return tuple(sorted(pairs))
