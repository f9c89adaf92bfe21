"""Strong controllability as a linear program: one timetable against the worst durations (thesis §3.3)."""

from __future__ import annotations

from collections import defaultdict

from strategies.basics.budget import Budget
from strategies.checking.cycle import Inequality
from strategies.checking.levels.strong import WorstCase
from strategies.networks.network import ORIGIN, holds
from strategies.optimising.assignments import assignments
from strategies.optimising.formulation import Formulation
from strategies.optimising.linear import TICK, Linear, Model


def strong_model(problem: Formulation, budget: Budget) -> Model:
    """The problem's model, with rows that hold exactly when one timetable suits every duration."""
    model, links = problem.model.copy(), problem.seen
    times: dict[int, Linear] = defaultdict(lambda: model.add_column(0.0, problem.horizon * TICK))
    times[ORIGIN] = Linear()
    ending: dict[int, list[int]] = defaultdict(list)
    for position, link in enumerate(links):
        if link.contingent:
            ending[link.end].append(position)
    for position, link in enumerate(links):
        if link.contingent:
            continue
        budget.poll("building the linear program")
        # Its worst case depends on which contingent links lead to its ends, and so on their options.
        leading = [p for event in dict.fromkeys(link.ends) for p in ending[event]]
        for p in leading:
            leading += [q for q in ending[links[p].start] if q not in leading]
        named = {choice for p in (position, *leading) for choice, _ in links[p].label}
        for assignment in assignments(problem.network, named):
            budget.poll()
            if not holds(link.label, assignment):
                continue
            active = [position, *(p for p in leading if holds(links[p].label, assignment))]
            worst = WorstCase(problem.network.with_links(links[p] for p in active))
            for edge, terms in zip(worst.network.links, worst.terms, strict=True):
                row = problem.linear(Inequality(terms), active) + times[edge.start] - times[edge.end]
                model.require(row, *problem.unless(tuple(assignment.items())))
    return model
