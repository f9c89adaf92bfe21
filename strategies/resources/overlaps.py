"""Which holds may be under way at the same time, as far as the links and labels of a network tell.

Two holds cannot overlap if their labels exclude each other, or if a path of links puts the end of one
before the start of the other. A *crowd* is a set of holds that may all overlap and that together need more
of a resource than there is. A network without a crowd never overloads a resource, whatever its strategy.

Sets of holds are the bits of an integer. Every doubt is resolved towards "may overlap".
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from strategies.basics.budget import Budget
from strategies.networks.network import Network, compatible
from strategies.networks.precedence import Precedence, precedences
from strategies.resources.holds import Hold, Pair, holds_of, members

MOST_CONDITIONS = 16
WORK_PER_STEP = 2_000

PickSet = frozenset[tuple[int, int]]  # The options and outcomes under which a path of links counts.
ALWAYS: PickSet = frozenset()


class Overlaps:
    """The holds of a network.

    `later[h]` are those that follow hold h, `beside[h]` those that may overlap it.
    """

    def __init__(self, network: Network, budget: Budget) -> None:
        self.network, self._budget = network, budget
        self.holds = holds_of(network)
        self.users: dict[int, int] = defaultdict(int)  # By resource.
        naming: dict[tuple[int, int], int] = defaultdict(int)
        for number, hold in enumerate(self.holds):
            for resource in hold.units:
                self.users[resource] |= 1 << number
            for pick in hold.label:
                naming[pick] |= 1 << number
        budget.spend(WORK_PER_STEP * len(network.links))
        steps = precedences(network.links)
        self.later = _reached(network, self.holds, naming, steps, forwards=True)
        self.earlier = _reached(network, self.holds, naming, steps, forwards=False)
        # Either search may give up on a labelled path that the other finds.
        for number in range(len(self.holds)) if network.has_labels else ():
            for other in members(self.later[number]):
                self.earlier[other] |= 1 << number
            for other in members(self.earlier[number]):
                self.later[other] |= 1 << number
        self.beside = []
        for number, hold in enumerate(self.holds):
            apart = self.later[number] | self.earlier[number] | 1 << number
            for choice, option in hold.label:
                for other in range(len(network.choices[choice].rewards)):
                    apart |= naming[choice, other] if other != option else 0
            self.beside.append(~apart & (1 << len(self.holds)) - 1)

    def beside_with(self, pairs: Iterable[Pair]) -> list[int]:
        """`beside`, once each of these pairs is in order. A hold paired with itself takes no time."""
        beside = list(self.beside)
        for first, second in pairs:
            beside[first] &= ~(1 << second)
            beside[second] &= ~(1 << first)
            if first == second:
                beside = [others & ~(1 << first) for others in beside]
                beside[first] = 0
        return beside

    def lanes(self, resource: int) -> list[int]:
        """The resource's holds, split into few sets of which each has at most one under way at a time."""
        lanes: list[int] = []
        for hold in sorted(members(self.users[resource]), key=lambda hold: self.earlier[hold].bit_count()):
            fitting = (number for number, lane in enumerate(lanes) if not lane & self.beside[hold])
            if (number := next(fitting, None)) is None:
                lanes.append(1 << hold)
            else:
                lanes[number] |= 1 << hold
        return lanes

    def contested(self) -> list[int]:
        """The resources that may run short, unless something is done about it."""
        return [
            resource
            for resource in sorted(self.users)
            if sum(max(self.holds[h].units[resource] for h in members(lane)) for lane in self.lanes(resource))
            > self.network.capacities[resource]
        ]

    def crowd(self, beside: Sequence[int], around: Sequence[int] = ()) -> list[int] | None:
        """A crowd that includes the holds `around` and no needless other, or None if there is none."""
        shared = [r for r in sorted(self.users) if all(r in self.holds[hold].units for hold in around)]
        for resource in shared:
            candidates = self.users[resource]
            for hold in around:
                candidates &= beside[hold]
            units = {hold: self.holds[hold].units[resource] for hold in members(candidates)}
            room = self.network.capacities[resource] - sum(self.holds[h].units[resource] for h in around)
            if (others := self._heavier_than(room, candidates, units, beside)) is not None:
                spare = sum(units[hold] for hold in others) - room - 1
                others.sort(key=units.__getitem__)
                while others and units[others[0]] <= spare:
                    spare -= units[others.pop(0)]
                return [*around, *others]
        return None

    def _heavier_than(
        self, room: int, candidates: int, units: Mapping[int, int], beside: Sequence[int]
    ) -> list[int] | None:
        """Candidates that may all overlap and need more than `room` units, by branch and bound."""
        pending: list[tuple[list[int], int, int]] = [([], candidates, room)]
        while pending:
            chosen, candidates, room = pending.pop()
            if room < 0:
                return chosen
            self._budget.spend(WORK_PER_STEP * (1 + candidates.bit_count()))
            # Holds that cannot overlap add only the heaviest of them to the bound.
            bound, rest = 0, candidates
            while rest and bound <= room:
                lane, heaviest = rest, 0
                while lane:
                    hold = lane.bit_length() - 1
                    heaviest = max(heaviest, units[hold])
                    rest ^= 1 << hold
                    lane &= rest & ~beside[hold]
                bound += heaviest
            if bound > room:
                hold = candidates.bit_length() - 1
                pending.append((chosen, candidates ^ 1 << hold, room))
                pending.append(([*chosen, hold], candidates & beside[hold], room - units[hold]))
        return None


def successors_first(following: Mapping[int, Sequence[int]], events: Iterable[int]) -> list[int]:
    """These events and all that follow them, each after those that follow it, except along a cycle."""
    done: list[int] = []
    seen = set()
    for root in events:
        if root in seen:
            continue
        seen.add(root)
        path = [(root, iter(following.get(root, ())))]
        while path:
            event = next((event for event in path[-1][1] if event not in seen), None)
            if event is None:
                done.append(path.pop()[0])
            else:
                seen.add(event)
                path.append((event, iter(following.get(event, ()))))
    return done


def _reached(
    network: Network,
    holds: Sequence[Hold],
    naming: Mapping[tuple[int, int], int],
    steps: Sequence[Precedence],
    forwards: bool,
) -> list[int]:
    """For each hold, the holds wholly after it, or wholly before it, in every run that has both."""
    arcs: dict[int, list[tuple[int, PickSet]]] = defaultdict(list)
    for earlier, later, _, position in steps:
        label = network.links[position].label
        arcs[earlier if forwards else later].append((later if forwards else earlier, frozenset(label)))
    found: dict[int, dict[PickSet, int]] = defaultdict(lambda: defaultdict(int))
    for number, hold in enumerate(holds):
        found[hold.start if forwards else hold.end][ALWAYS] |= 1 << number
    roots = [hold.end if forwards else hold.start for hold in holds]
    for event in successors_first({event: [arc[0] for arc in out] for event, out in arcs.items()}, roots):
        here = found[event]
        for other, needed in arcs.get(event, ()):
            for condition, bits in found[other].items():
                if not needed or compatible(tuple(condition), tuple(needed)):
                    here[condition | needed] |= bits
        if any(here):
            _simplify(network, naming, here)
    reached = []
    for root, hold in zip(roots, holds, strict=True):
        bits, picks = 0, frozenset(hold.label)
        for condition, others in found[root].items():
            bits |= others if condition <= picks else 0
        reached.append(bits)
    return reached


def _simplify(network: Network, naming: Mapping[tuple[int, int], int], found: dict[PickSet, int]) -> None:
    """Drop an option from a condition for the holds that need it anyway, or that every option leads to."""
    for size in range(max(map(len, found)), 0, -1):
        for condition in [condition for condition in found if len(condition) == size]:
            for choice, option in condition:
                rest, everywhere = condition - {(choice, option)}, found[condition]
                for other in range(len(network.choices[choice].rewards)):
                    everywhere &= found.get(rest | {(choice, other)}, 0)
                if bits := everywhere | found[condition] & naming.get((choice, option), 0):
                    found[rest] |= bits
    kept: dict[PickSet, int] = {}
    for condition in sorted(found, key=lambda condition: (len(condition), sorted(condition))):
        bits = found[condition]
        for weaker, known in kept.items():
            bits &= ~known if weaker <= condition else -1
        if bits and len(kept) < MOST_CONDITIONS:
            kept[condition] = bits
    found.clear()
    found.update(kept)
