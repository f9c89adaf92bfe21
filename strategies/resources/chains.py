"""Turn a timetable into an order: hand each unit on from hold to hold, and keep the links that matter.

This is the chaining of Policella and others, which makes the partial-order schedules of thesis §3.4.2.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass

from strategies.networks.network import compatible
from strategies.resources.holds import Hold, Pair, members
from strategies.resources.overlaps import Overlaps


@dataclass(slots=True)
class _Chain:
    """Units of one resource that have served the same holds so far, and when they are free again."""

    units: int
    served: list[int]
    free: int = 0


def chained(
    overlaps: Overlaps, starts: Sequence[int], ends: Sequence[int], absent: Container[int] = ()
) -> list[Pair]:
    """Pairs that rule out every overload. The timetable, by event, keeps them if it has none itself.

    The holds that are `absent` from the timetable are put in where they would be, and move no other.
    """
    holds = overlaps.holds
    chains = {resource: [_Chain(overlaps.network.capacities[resource], [])] for resource in overlaps.users}
    earlier = list(overlaps.earlier)
    pairs: list[Pair] = []

    def turn(number: int) -> tuple[int, int, int]:
        return starts[holds[number].start], ends[holds[number].end], overlaps.earlier[number].bit_count()

    for number in sorted(range(len(holds)), key=turn):
        hold, start = holds[number], starts[holds[number].start]
        for resource, needed in hold.units.items():
            # Units that are free in time come first. Of those, the ones that need no new link, and among
            # them the last to be free, which leaves the others to the holds that follow.
            ranked = [
                (max(chain.free - start, 0), new, chain.free if new else -chain.free, place)
                for place, chain in enumerate(chains[resource])
                for new in [bool(chain.served) and not earlier[number] >> chain.served[-1] & 1]
            ]
            for *_, place in sorted(ranked):
                chain = chains[resource][place]
                if chain.units > needed:
                    chains[resource].append(_Chain(chain.units - needed, list(chain.served), chain.free))
                    chain.units = needed
                for other in _predecessors(holds, chain.served, hold):
                    if not earlier[number] >> other & 1:
                        pairs.append((other, number))
                        earlier[number] |= 1 << other | (0 if holds[other].label else earlier[other])
                chain.served.append(number)
                chain.free = chain.free if number in absent else ends[hold.end]
                if not (needed := needed - chain.units):
                    break
    return pairs


def _predecessors(holds: Sequence[Hold], served: list[int], hold: Hold) -> Iterator[int]:
    """The holds of a chain that may be the last before this one, since those after them may be skipped."""
    for number in reversed(served):
        label = holds[number].label
        if not label or set(label) <= set(hold.label):
            yield number
            return
        if compatible(label, hold.label):
            yield number


def closure(overlaps: Overlaps, pairs: Iterable[Pair]) -> list[int]:
    """For each hold, those that follow it once the pairs are in order. Only sure holds pass an order on."""
    later = list(overlaps.later)
    for first, second in pairs:
        later[first] |= 1 << second
    for middle, hold in enumerate(overlaps.holds):
        if not hold.label and (beyond := later[middle]):
            bit = 1 << middle
            later = [bits | beyond if bits & bit else bits for bits in later]
    return later


def pruned(overlaps: Overlaps, pairs: Iterable[Pair], rank: Sequence[int]) -> list[Pair]:
    """An order that asks for less, and still rules out every overload. The network has no labels.

    A pair is let go if no crowd forms around it. Pairs go first whose second hold is first by `rank`.
    """
    later = closure(overlaps, pairs)
    count = len(later)
    earlier = [0] * count
    for first, bits in enumerate(later):
        for second in members(bits):
            earlier[second] |= 1 << first
    beside = [overlaps.beside[hold] & ~later[hold] & ~earlier[hold] for hold in range(count)]
    kept: list[Pair] = []
    for second in sorted(range(count), key=lambda hold: (earlier[hold].bit_count(), rank[hold])):
        nearest_first = sorted(
            members(earlier[second] & ~overlaps.earlier[second]),
            key=lambda hold: (-earlier[hold].bit_count(), -rank[hold]),
        )
        for first in nearest_first:
            if later[first] & earlier[second]:
                continue  # A hold in between implies this pair.
            if overlaps.crowd(beside, (first, second)) is None:
                later[first] ^= 1 << second
                earlier[second] ^= 1 << first
                beside[first] |= 1 << second
                beside[second] |= 1 << first
            else:
                kept.append((first, second))
    return kept
