"""Refuse a program that would send a kernel outside its arrays, or round in circles."""

from __future__ import annotations

from strategies.compiling.arrays import Numbers, rows
from strategies.compiling.program import MOVE_WIDTH, STATE_WIDTH, TIER_WIDTH, ZONE_WIDTH, Program, Tables
from strategies.envelopes.moves import NOW, MoveKind
from strategies.plan.contents import branchings
from strategies.plan.model import Plan
from strategies.plan.ticks import INFINITY, LARGEST_SUM


def require_sound(program: Program, plan: Plan) -> None:
    """Raises ValueError."""
    circuit, tables = program.circuit, program.tables
    named = len(plan.event_names())
    hidden = 3 * sum(len(link.uses) for link in plan.all_links) + len(tables.members)
    if type(program.size) is not int or not named <= program.size <= named + hidden:
        raise ValueError("its events are not those of its plan")
    event, or_now = range(program.size), range(NOW, program.size)
    ticks, window = range(-2 * LARGEST_SUM, 2 * LARGEST_SUM), range(INFINITY + 1)
    options = [len(branching.options) for branching in branchings(plan).values()]
    state, part, choice = (
        range(len(tables.states) // STATE_WIDTH),
        range(len(tables.starts)),
        range(len(options)),
    )
    move, pick = range(len(tables.moves) // MOVE_WIDTH + 1), range(len(tables.picks) // 2 + 1)
    zone, bound = range(len(tables.zones) // ZONE_WIDTH + 1), range(len(tables.bounds) // 3 + 1)
    _require_columns(circuit.windows, event, window, window)
    _require_columns(circuit.contingents, event, event, ticks)
    _require_columns(circuit.waits, event, event, event, ticks)
    for edges in (circuit.lower, circuit.upper):
        _require_columns(edges, event, event, ticks)
    for edges in (program.order, program.limits):
        _require_columns(edges, event, event, ticks)
    _require_columns(tables.starts, state)
    _require_columns(tables.states, move, move, zone, zone, range(3))
    _require_columns(tables.moves, range(len(MoveKind)), or_now, state, pick, pick, bound, bound)
    _require_columns(tables.zones, bound, bound, bound)
    _require_columns(tables.bounds, or_now, or_now, ticks)
    _require_columns(tables.members, event, part)
    resource = range(len(plan.resources))
    _require_columns(program.queues, event, range(named), resource, window)
    _require_columns(program.holds, event, event, resource, range(len(plan.all_links)))
    _require_tiers(tables)
    for picks in (tables.picks, program.defaults):
        _require_columns(picks, choice, window)
        if any(option >= options[choice] for choice, option in rows(picks, 2)):
            raise ValueError("it names an option that its plan does not have")
    _require_progress(program)


def _require_columns(values: Numbers, *columns: range) -> None:
    if len(values) % len(columns):
        raise ValueError("a row is cut short")
    for i, allowed in enumerate(columns):
        column = values[i :: len(columns)]
        if column and not (min(column) in allowed and max(column) in allowed):
            raise ValueError("a number is out of range")


def _require_tiers(tables: Tables) -> None:
    if not (tables.ladders or tables.gains):
        return
    tier, zone = range(len(tables.tiers) // TIER_WIDTH + 1), range(len(tables.zones) // ZONE_WIDTH + 1)
    _require_columns(tables.ladders, tier, tier)
    _require_columns(tables.tiers, range(-INFINITY, INFINITY), zone, zone)
    _require_columns(tables.gains, range(-INFINITY, INFINITY))
    counts = len(tables.states) // STATE_WIDTH, len(tables.moves) // MOVE_WIDTH
    if (len(tables.ladders) // 2, len(tables.gains)) != counts or any(
        a >= b for a, b in rows(tables.ladders, 2)
    ):
        raise ValueError("its rewards do not match its states")


def _require_progress(program: Program) -> None:
    moves = program.tables.moves
    targets, last, last_zone = moves[2::MOVE_WIDTH], 0, 0
    for state, (first, end, first_zone, end_zone, _) in enumerate(rows(program.tables.states, STATE_WIDTH)):
        if first != last or end < first or min(targets[first:end], default=state + 1) <= state:
            raise ValueError("its states are out of order")
        if first_zone < last_zone or end_zone < first_zone:
            raise ValueError("its zones are out of order")
        last, last_zone = end, end_zone
    if any(
        (kind <= MoveKind.EXECUTE) == (event == NOW)
        for kind, event in zip(moves[::MOVE_WIDTH], moves[1::MOVE_WIDTH], strict=True)
    ):
        raise ValueError("a move has the wrong event")
