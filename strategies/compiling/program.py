"""A strategy in integers: what the dispatcher follows, and the shape that its numbers must have."""

from __future__ import annotations

from typing import NamedTuple

from strategies.compiling.arrays import Numbers
from strategies.compiling.circuit import Circuit

STATE_WIDTH, MOVE_WIDTH, ZONE_WIDTH, TIER_WIDTH = 5, 7, 3, 3
PATIENT, OVERLOADED = 1, 2


class Tables(NamedTuple):
    """The envelopes of the parts with choices. A span is a first row, and the row after the last.

    A move is safe where its own bounds hold and so do all bounds of one of its target's zones.
    In a *patient* state the agent has only alternatives, so it may wait for the best of them.
    An *overloaded* state has more of a resource in use than there is, so it must be left at once.
    A zone's *given* bounds hold in any case, unless the world has broken its own.
    """

    starts: Numbers  # each part's first state
    states: Numbers  # span of moves, best first; span of zones; PATIENT, OVERLOADED or 0
    moves: Numbers  # kind, event or NOW, target state, span of picks, span of bounds
    picks: Numbers  # choice, option
    zones: Numbers  # first bound, first given bound, end
    bounds: Numbers  # event a, event b, the most ticks that b comes after a
    members: Numbers  # event, the part that it belongs to
    # The rest is empty unless the plan prefers the total. Rewards are in the grains of `envelopes/tiers.py`.
    ladders: Numbers  # for each state: span of tiers, lowest first
    tiers: Numbers  # the reward that is sure from there on, span of zones
    gains: Numbers  # for each move: what its picks earn
    shortfalls: Numbers  # for each part: what rounding its tiers may cost a run


class Program(NamedTuple):
    """Events are numbered as in the plan. Hidden ones follow: a network's own, then copies of final events.

    `order` and `limits` repeat the plan's own links. Within the contingent bounds they add nothing;
    outside them, they keep an event from going ahead of one that is late.
    """

    size: int
    circuit: Circuit
    tables: Tables
    order: Numbers  # event, earlier event, least ticks after it
    limits: Numbers  # event, other event, most ticks after it
    defaults: Numbers  # choice, option: taken as soon as the choice exists
    queues: Numbers  # request, start, resource, grace: as in `Queued`
    holds: Numbers  # start, end, resource, the plan's link: every hold of a resource that has a queue


def sure_grains(tables: Tables) -> int:
    """The reward that the tables are sure to earn, if the plan prefers the total."""
    tops = (tables.ladders[2 * state + 1] - 1 for state in tables.starts if tables.ladders)
    return sum(tables.tiers[TIER_WIDTH * tier] for tier in tops)
