"""The ways in which choices can be made, and in which outcomes can turn out."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterable, Iterator

from strategies.checking.options.assignments import guards_first
from strategies.networks.network import Assignment, Network, holds
from strategies.plan.model import Plan

MOST_BRANCHES = 32  # With more combinations of outcomes than this, a sample stands for them.


def assignments(network: Network, choices: set[int]) -> Iterator[dict[int, int]]:
    """Every way to make the choices, which must include their guards. One whose guard fails is left out."""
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


def branches(network: Network) -> list[dict[int, int]]:
    """Combinations of the outcomes that links name, with all the last and all the first in front."""
    labelled = {choice for link in network.links for choice, _ in link.label}
    worlds = sorted(choice for choice in labelled if network.choices[choice].by_world)
    counts, rng = [len(network.choices[choice].rewards) for choice in worlds], random.Random(0)
    others: Iterable[tuple[int, ...]] = itertools.product(*map(range, counts))
    if math.prod(counts) > MOST_BRANCHES:
        others = (tuple(map(rng.randrange, counts)) for _ in range(MOST_BRANCHES))
    combinations = dict.fromkeys([tuple(count - 1 for count in counts), (0,) * len(counts), *others])
    return [dict(zip(worlds, outcomes, strict=True)) for outcomes in combinations]


def likeliest_outcomes(plan: Plan) -> dict[int, int]:
    """For each link with outcomes, by the number of its choice, the one with the greatest chance."""
    chances = [list(link.outcomes.values()) for link in plan.all_links if link.outcomes]
    return {choice: each.index(max(each)) for choice, each in enumerate(chances, len(plan.choices))}


def named(plan: Plan, assignment: Assignment) -> dict[str, str]:
    """The agent's options by name."""
    choices = enumerate(plan.choices.items())
    return {name: list(choice.options)[assignment[i]] for i, (name, choice) in choices if i in assignment}
