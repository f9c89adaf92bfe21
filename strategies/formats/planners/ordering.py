"""Which happenings of a valid plan must keep their order, so that it stays valid however they are timed.

Every read must see the writes that it saw in the planner's plan, and no others. Then every condition and
effect comes out as it did there, and so does the goal.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby, pairwise, product

from strategies.formats.planners.record import Accesses, Fluent, Invariant, Moment, Write
from strategies.plan.contents import DEFAULT_ORIGIN
from strategies.plan.ticks import TICKS_PER_UNIT

WIDEST_SEPARATION = Fraction(1, 100)
Ordered = tuple[Moment, Moment]
Gaps = dict[tuple[str, str], Fraction]  # The least time from one event to another.
_BEFORE, _WRITING, _AFTER = range(3)  # These are the phases of one instant.


def least_gaps(
    record: Accesses, events: list[str], tasks: list[tuple[str, str]], epsilon: Fraction | None
) -> Gaps:
    """The gaps that keep the plan valid, less those that others imply whatever the tasks' durations.

    `events` are in the order of the planner's times, and `tasks` are the pairs of a start and its end.
    Happenings that the planner kept apart stay `epsilon` apart, or else as far as its nearest two.
    """
    pairs = [pair for pair in dict.fromkeys(_pairs(record)) if pair[0] != pair[1]]
    apart = min((b.time - a.time for a, b in pairs if b.time > a.time), default=WIDEST_SEPARATION)
    separation = max(min(apart, epsilon or WIDEST_SEPARATION), Fraction(1, TICKS_PER_UNIT))
    own = set(tasks)
    gaps: Gaps = {}
    for first, second in pairs:
        ends, shift = (first.exit, second.entry), first.offset - second.offset
        gap = shift + (separation if second.time > first.time else 0)
        is_given = (ends in own and not shift) or (first.exit == DEFAULT_ORIGIN and gap <= 0)
        if first.exit != second.entry and not is_given:
            gaps[ends] = max(gap, gaps.get(ends, gap))
    return _without_implied(gaps, events, tasks, separation)


def _pairs(record: Accesses) -> Iterator[Ordered]:
    watchers: dict[Fluent, list[tuple[Moment, int]]] = defaultdict(list)
    for invariant in record.invariants:
        if invariant.literal is not None:
            (fact,) = invariant.fluents
            yield from _around_literal(invariant, record.writes.get(fact, []), record.initial.get(fact))
            continue
        yield from _within_formula(invariant, record)
        for fluent in invariant.fluents:
            watchers[fluent].append((invariant.start, _AFTER))
            if invariant.end:
                watchers[fluent].append((invariant.end, _BEFORE))
    for fluent, writes in record.writes.items():
        reads = [(happening, _BEFORE) for happening in record.reads.get(fluent, [])]
        yield from _in_turn(reads + watchers[fluent], writes)


def _in_turn(reads: list[tuple[Moment, int]], writes: list[Write]) -> Iterator[Ordered]:
    """One fluent's uses form layers that follow each other: reads, additions, or a single other write."""
    uses: list[tuple[Moment, int, object]] = [(happening, phase, "reads") for happening, phase in reads]
    uses += [(write.happening, _WRITING, "adds" if write.adds else i) for i, write in enumerate(writes)]
    uses.sort(key=lambda use: (use[0].time, use[1]))
    layers = [[use[0] for use in layer] for _, layer in groupby(uses, key=lambda use: use[2])]
    for earlier, later in pairwise(layers):
        yield from product(earlier, later)


def _around_literal(invariant: Invariant, writes: list[Write], initial: object) -> Iterator[Ordered]:
    """Such a condition depends only on the write that makes it true, and the next that undoes it."""
    contrary = [i for i, write in enumerate(writes) if write.value != invariant.literal]
    last = max((i for i in contrary if writes[i].happening.time <= invariant.start.time), default=-1)
    following = next((i for i in contrary if i > last), None)
    if last >= 0 or (writes and initial != invariant.literal):
        yield writes[last + 1].happening, invariant.start
    if following is not None and invariant.end:
        yield invariant.end, writes[following].happening


def _within_formula(invariant: Invariant, record: Accesses) -> Iterator[Ordered]:
    """A formula is known to hold only in the states that the plan went through, so those must stay."""
    inside = [
        write.happening
        for fluent in invariant.fluents
        for write in record.writes.get(fluent, [])
        if invariant.start.time < write.happening.time
        if invariant.end is None or write.happening.time < invariant.end.time
    ]
    for first, second in pairwise(sorted(inside)):
        yield first, second
        if first.time == second.time:
            yield second, first


def _without_implied(
    gaps: Gaps, events: list[str], tasks: list[tuple[str, str]], separation: Fraction
) -> Gaps:
    """Drop each gap that a chain of others gives too. Sets of events are bit masks."""
    rank = {event: i for i, event in enumerate([DEFAULT_ORIGIN, *events])}
    onward: dict[str, dict[str, Fraction]] = defaultdict(dict)
    for (first, second), gap in (dict.fromkeys(tasks, Fraction(0)) | gaps).items():
        if rank[first] < rank[second] and gap >= 0:
            onward[first][second] = gap
    kept = dict(gaps)
    reached: dict[str, tuple[int, int]] = {}  # All that an event precedes, and all that it precedes by a gap.
    for event in reversed(rank):
        later = apart = 0
        for other in sorted(onward[event], key=rank.__getitem__):
            gap, bit = onward[event][other], 1 << rank[other]
            if gap <= separation and (apart if gap else later) & bit:
                kept.pop((event, other), None)
            later |= bit | reached[other][0]
            apart |= bit | reached[other][0] if gap >= separation else reached[other][1]
        reached[event] = later, apart
    return kept
