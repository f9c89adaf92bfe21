"""Assignments of a set of choices, which must include its guards. A choice whose guard fails is left out."""

from __future__ import annotations

from collections.abc import Iterator

from strategies.checking.options.assignments import guards_first
from strategies.networks.network import Assignment, Network, holds
from strategies.plan.model import Plan


def assignments(network: Network, choices: set[int]) -> Iterator[dict[int, int]]:
    """Every way to make the choices."""
    order = guards_first(network, choices)
    pending: list[tuple[int, dict[int, int]]] = [(0, {})]
    while pending:
        made, assignment = pending.pop()
        if made == len(order):
            yield assignment
        elif holds((choice := network.choices[order[made]]).guard, assignment):
            pending += [(made + 1, assignment | {order[made]: o}) for o in reversed(choice.by_preference())]
        else:
            pending.append((made + 1, assignment))


def named(plan: Plan, assignment: Assignment) -> dict[str, str]:
    choices = enumerate(plan.choices.items())
    return {name: list(choice.options)[assignment[i]] for i, (name, choice) in choices if i in assignment}
