"""The circuit of a program as one rule for each event, in the plan's own names and in real times."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from strategies.compiling.arrays import Numbers, rows
from strategies.compiling.program import Program
from strategies.plan.model import Plan
from strategies.plan.ticks import INFINITY, from_ticks


@dataclass(frozen=True)
class Wait:
    """Until `until` is observed, or it is `delay` after the event `after`, whichever is first."""

    until: str
    after: str
    delay: float


@dataclass(frozen=True)
class Rule:
    """An event happens between `earliest` and `latest`; an observed one, when the world decides.

    Any other is commanded as soon as it is so long `after` each of those events and its `waits` are
    over, which is never more than so long after those that it is `within`. If it `queues` for a
    resource, that is when it joins the queue, and it is commanded once it has a unit.
    """

    event: str
    observed: bool
    after: dict[str, float]
    waits: list[Wait]
    within: dict[str, float]
    earliest: float
    latest: float
    queues: str | None = None


def rules(plan: Plan, program: Program, heard: Mapping[int, int]) -> list[Rule]:
    """The rule of each event that the circuit alone is in charge of. `heard` is from `hearing_delays`."""
    names, circuit, resources = plan.event_names(), program.circuit, list(plan.resources)
    queued = {start: (request, resource) for request, start, resource, _ in rows(program.queues, 4)}
    observed = set(circuit.contingents[1::3]) - set(queued)
    lower, waits, upper = (
        _by_event(circuit.lower, 3),
        _by_event(circuit.waits, 4),
        _by_event(circuit.upper, 3),
    )
    in_tables = set(program.tables.members[::2])
    # An event that also waits for a part with choices has no rule of its own.
    shared = {e for e, earlier, _ in rows(program.order, 3) if earlier in in_tables and earlier >= len(names)}

    def real(ticks: int, since: int) -> float:
        return from_ticks(ticks + heard.get(since, 0))

    def predecessors(event: int) -> Iterator[tuple[int, int]]:
        """Users know no hidden event, so its own predecessors stand in for it."""
        pending, seen = [(event, 0)], {event}
        while pending:
            later, so_far = pending.pop()
            for earlier, lag in lower[later]:
                if earlier < len(names):
                    yield earlier, so_far + lag
                elif earlier not in seen:
                    seen.add(earlier)
                    pending.append((earlier, so_far + lag))

    found = []
    for event, earliest, latest in rows(circuit.windows, 3):
        if event >= len(names) or event in shared:
            continue
        ready, resource = queued.get(event, (event, None))
        after = {names[e]: real(lag, e) for e, lag in sorted(predecessors(ready), key=lambda pair: pair[1])}
        own_waits = [
            Wait(names[end], names[start], real(ticks, start))
            for start, end, ticks in waits[ready]
            if max(start, end) < len(names)
        ]
        within = {names[e]: real(ticks, e) for e, ticks in upper[event] if e < len(names)}
        early = heard.get(event, 0)
        window = from_ticks(earliest - early), from_ticks(latest - early * (latest < INFINITY))
        queue = None if resource is None else resources[resource]
        found.append(Rule(names[event], event in observed, after, own_waits, within, *window, queue))
    return found


def _by_event(values: Numbers, width: int) -> dict[int, list[tuple[int, ...]]]:
    grouped: dict[int, list[tuple[int, ...]]] = defaultdict(list)
    for event, *rest in rows(values, width):
        grouped[event].append(tuple(rest))
    return grouped
