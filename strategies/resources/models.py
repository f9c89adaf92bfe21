"""Timetables from OR-Tools' CP-SAT, for one or several ways in which the world may behave.

One worker searches, and stops after so much *deterministic* time, so a plan always gets the same answer.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from strategies.basics.budget import Budget, OutOfBudget
from strategies.networks.network import ORIGIN, Label, Network, TickLink
from strategies.plan.ticks import INFINITY
from strategies.resources.holds import Pair, holds_of

WORK_PER_EFFORT = 2_000_000_000  # One unit of effort is one of the solver's deterministic seconds.
WORK_PER_LINK = 50_000  # The solver does not count what it takes to load a model.

SolverAnswer = Literal["optimal", "feasible", "infeasible", "unknown"]
Variable = Any  # OR-Tools is imported late, so its types have no names here.


class Scenario(NamedTuple):
    """The contingent links at the positions in `short` take their `min`, and the others their `max`.

    `outcomes` has (choice, outcome) pairs for all of the world's choices. None stands for every outcome at
    once, without upper bounds; no run is like that, so such a scenario proposes and proves nothing.
    """

    short: frozenset[int] = frozenset()
    outcomes: Label | None = ()


class Timetable(NamedTuple):
    """The variables of one scenario: a time for each event, and a literal for each of the agent's options."""

    scenario: Scenario
    times: dict[int, Variable]
    options: dict[tuple[int, int], Variable]


class ScheduleModel:
    """A model to which timetables and constraints are added. Times go in and come out in ticks."""

    def __init__(self, network: Network, budget: Budget) -> None:
        from ortools.sat.python import cp_model

        self._sat: Any = cp_model
        self._model: Any = cp_model.CpModel()
        self._solver: Any = None
        self._size = 0
        self._network, self._budget = network, budget
        self._holds = holds_of(network)
        bounds = [abs(bound) for k in network.links for bound in (k.low, k.high) if abs(bound) < INFINITY]
        self._grain = math.gcd(*bounds) or 1
        # In the earliest timetable for any order, a path to an event passes each other event once at most.
        pushes: dict[int, int] = defaultdict(int)
        for link in network.links:
            pushes[link.end] = max(pushes[link.end], link.high if link.contingent else link.low)
            pushes[link.start] = max(pushes[link.start], -link.high)
        self._horizon = sum(pushes.values()) // self._grain
        self._events = sorted({ORIGIN, *pushes})
        self._before: dict[Pair, Variable] = {}

    def add_timetable(self, scenario: Scenario, options_of: Timetable | None = None) -> Timetable:
        """Times that keep every link in this scenario, under options of their own or of another timetable."""
        self._size += len(self._network.links)
        self._budget.poll()
        model, grain = self._model, self._grain
        times = {e: model.new_int_var(0, self._horizon if e != ORIGIN else 0, "") for e in self._events}
        table = Timetable(scenario, times, options_of.options if options_of else self._new_options())
        for position, link in enumerate(self._network.links):
            if (literals := self._literals(table, link.label)) is None:
                continue
            low, high = _bounds(link, position in scenario.short)
            if scenario.outcomes is None and link.start != ORIGIN and self._is_the_worlds(link.label):
                high = INFINITY
            gap = times[link.end] - times[link.start]
            if low > -INFINITY:
                model.add(gap >= low // grain).only_enforce_if(literals)
            if high < INFINITY:
                model.add(gap <= high // grain).only_enforce_if(literals)
        for pair in self._before:
            self._tie(table, pair)
        return table

    def add_capacities(self, early: Timetable, late: Timetable) -> None:
        """No resource is overloaded, if each hold starts as in `early` and ends as in `late`."""
        model = self._model
        users: dict[int, list[tuple[Variable, int, int]]] = defaultdict(list)
        for hold in self._holds:
            if (literals := self._literals(late, hold.label)) is None:
                continue
            link = self._network.links[hold.position]
            low, high = _bounds(link, hold.position in late.scenario.short)
            exact = early is late and low == high and hold.start == link.start
            least = max(low, 0) // self._grain
            size = least if exact else model.new_int_var(least, max(self._horizon, least), "")
            span = early.times[hold.start], size, late.times[hold.end]
            if literals:
                present = model.new_bool_var("")
                model.add_min_equality(present, literals)
                interval = model.new_optional_interval_var(*span, present, "")
            else:
                interval = model.new_interval_var(*span, "")
            for resource, units in hold.units.items():
                users[resource].append((interval, units, least))
        for resource, rows in users.items():
            capacity = self._network.capacities[resource]
            model.add_cumulative([row[0] for row in rows], [row[1] for row in rows], capacity)

    def add_spread(self, early: Timetable, late: Timetable, pinned: Iterable[int]) -> None:
        """No event is later in `early` than in `late`, and the `pinned` ones have the same time in both."""
        for event in self._events:
            self._model.add(early.times[event] <= late.times[event])
        for event in sorted(set(pinned).intersection(self._events)):
            self._model.add(early.times[event] == late.times[event])

    def require_one(self, pairs: Iterable[Pair], tables: Sequence[Timetable]) -> None:
        """One of these pairs is in order, in these timetables and all that are added later."""
        self._model.add_bool_or([self._literal_of(pair, tables) for pair in pairs])

    def forbid_all(self, pairs: Iterable[Pair], tables: Sequence[Timetable]) -> None:
        """Not all of these pairs are part of the order."""
        self._model.add_bool_or([~self._literal_of(pair, tables) for pair in pairs])

    def minimise_makespan(self, table: Timetable) -> None:
        """Seek the timetable whose last event is earliest."""
        makespan = self._model.new_int_var(0, self._horizon, "")
        for time in table.times.values():
            self._model.add(makespan >= time)
        self._model.minimize(makespan)

    def prefer_options(self, table: Timetable, effort: float) -> None:
        """Fix the agent's options at the most preferred for which the effort finds a timetable."""
        choices = self._network.choices
        top = max((abs(reward) for c, _ in table.options for reward in choices[c].rewards), default=0) or 1
        self._model.maximize(
            sum(
                (round(1e6 * choices[c].rewards[o] / top) - choices[c].by_preference().index(o)) * literal
                for (c, o), literal in table.options.items()
            )
        )
        if table.options and self.solve(effort) in ("optimal", "feasible"):
            for literal in table.options.values():
                self._model.add(literal == self._solver.value(literal))
        self._model.clear_objective()

    def suggest(self, table: Timetable, times: Sequence[int]) -> None:
        """Start the search from these times."""
        for event, time in table.times.items():
            self._model.add_hint(time, min(times[event] // self._grain, self._horizon))

    def solve(self, effort: float, seed: int = 0) -> SolverAnswer:
        """Search for so much effort, and charge it to the budget. Raises OutOfBudget if that has ended."""
        self._budget.poll("searching for an order of the tasks that share resources")
        solver = self._solver = self._sat.CpSolver()
        settings = solver.parameters
        settings.num_workers, settings.random_seed = 1, seed
        settings.max_deterministic_time, settings.max_time_in_seconds = effort, self._budget.left
        settings.linearization_level = 0
        settings.catch_sigint_signal = False
        from concurrent.futures import ThreadPoolExecutor  # A check that needs no solver starts sooner.

        # Python sees Ctrl-C only while it runs, so the search gets a thread of its own.
        with ThreadPoolExecutor(1) as thread:
            try:
                status = thread.submit(solver.solve, self._model).result()
            finally:
                solver.stop_search()
        answers: dict[Any, SolverAnswer] = {
            self._sat.OPTIMAL: "optimal",
            self._sat.FEASIBLE: "feasible",
            self._sat.INFEASIBLE: "infeasible",
        }
        # An answer in hand is worth more than the news that the budget has just ended, which can wait.
        with suppress(OutOfBudget):
            self._budget.spend(int(WORK_PER_EFFORT * solver.deterministic_time) + self._size * WORK_PER_LINK)
        return answers.get(status, "unknown")

    def times(self, table: Timetable) -> dict[int, int]:
        """In the solution just found, the time of each event that happens."""
        events = {event for k in self._network.links if self.holds(table, k.label) for event in k.ends}
        return {event: self._solver.value(table.times[event]) * self._grain for event in events}

    def holds(self, table: Timetable, label: Label) -> bool:
        """Is the label true in the solution just found?"""
        literals = self._literals(table, label)
        return literals is not None and all(map(self._solver.boolean_value, literals))

    def pairs(self) -> list[Pair]:
        """The pairs that the solution just found puts in order."""
        return [pair for pair, literal in self._before.items() if self._solver.boolean_value(literal)]

    def least_makespan(self) -> int:
        """What the search just made has proved that no timetable beats."""
        return max(math.ceil(self._solver.best_objective_bound - 1e-6), 0) * self._grain

    def _new_options(self) -> dict[tuple[int, int], Variable]:
        options: dict[tuple[int, int], Variable] = {}
        for choice in sorted({choice for link in self._network.links for choice, _ in link.label}):
            if not self._network.choices[choice].by_world:
                literals = [self._model.new_bool_var("") for _ in self._network.choices[choice].rewards]
                self._model.add_exactly_one(literals)
                options |= {(choice, option): literal for option, literal in enumerate(literals)}
        return options

    def _is_the_worlds(self, label: Label) -> bool:
        return any(self._network.choices[choice].by_world for choice, _ in label)

    def _literals(self, table: Timetable, label: Label) -> list[Variable] | None:
        """What the agent must choose for the label to hold, or None if the scenario rules it out."""
        outcomes = table.scenario.outcomes
        if outcomes is not None and any(pick not in table.options and pick not in outcomes for pick in label):
            return None
        return [table.options[pick] for pick in label if pick in table.options]

    def _literal_of(self, pair: Pair, tables: Sequence[Timetable]) -> Variable:
        if pair not in self._before:
            self._before[pair] = self._model.new_bool_var("")
            for table in tables:
                self._tie(table, pair)
        return self._before[pair]

    def _tie(self, table: Timetable, pair: Pair) -> None:
        first, second = self._holds[pair[0]], self._holds[pair[1]]
        if (literals := self._literals(table, first.label + second.label)) is not None:
            in_order = table.times[first.end] <= table.times[second.start]
            self._model.add(in_order).only_enforce_if([self._before[pair], *literals])


def _bounds(link: TickLink, short: bool) -> tuple[int, int]:
    if not link.contingent:
        return link.low, link.high
    return (link.low, link.low) if short else (link.high, link.high)
