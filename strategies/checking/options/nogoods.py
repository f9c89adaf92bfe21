"""What one conflict teaches about all assignments (thesis §3.2.5, §4.3.1).

Options of a choice are often *parallel*: the same links with other bounds. A conflict is a set of
inequalities on bounds, so it rules out every combination of parallel options that fails them too.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from strategies.checking.cycle import Cycle, Inequality
from strategies.networks.network import ORIGIN, Assignment, Label, Network
from strategies.plan.ticks import INFINITY


class _Sum(NamedTuple):
    """`best`, less what each option loses against the best of its choice, must not be negative."""

    best: int
    losses: Mapping[int, Mapping[int, int]]


class Nogood(NamedTuple):
    """An assignment fails if it takes one of these `options` of each choice, and all `sums` fail."""

    options: Mapping[int, frozenset[int] | None]  # None for any option
    sums: Sequence[_Sum]
    positions: frozenset[int]  # These links show it.

    def rules_out(self, assignment: Assignment) -> bool:
        """Does it hold however the assignment is completed?"""
        for choice, options in self.options.items():
            if options is not None and assignment.get(choice) not in options:
                return False
        for best, losses in self.sums:
            for choice, loss in losses.items():
                if choice in assignment:
                    best -= loss[assignment[choice]]
            if best >= 0:
                return False
        return True


class ParallelOptions:
    """Widens a conflict to the other options that fail in the same way, so a search skips them."""

    def __init__(self, network: Network) -> None:
        self._network = network
        # These are the links that each option alone decides.
        self._own: dict[tuple[int, int], list[int]] = defaultdict(list)
        labels_at: dict[int, set[Label]] = defaultdict(set, {ORIGIN: {()}})
        for position, link in enumerate(network.links):
            labels_at[link.start].add(link.label)
            labels_at[link.end].add(link.label)
            if link.label and link.label[:-1] == network.choices[link.label[-1][0]].guard:
                self._own[link.label[-1]].append(position)
        self._slot = {position: slot for own in self._own.values() for slot, position in enumerate(own)}
        private = {event for event, labels in labels_at.items() if len(labels) == 1}
        alike: dict[object, list[int]] = defaultdict(list)
        self._parallel = {}
        for (choice, option), own in self._own.items():
            self._parallel[choice, option] = alike[choice, self._shape(own, private)]
            self._parallel[choice, option].append(option)

    def _shape(self, positions: list[int], private: set[int]) -> object:
        renamed: dict[int, int] = {}
        return tuple(
            (
                *(renamed.setdefault(e, -1 - len(renamed)) if e in private else e for e in link.ends),
                link.contingent,
                link.low > -INFINITY,
                link.high < INFINITY,
            )
            for link in map(self._network.links.__getitem__, positions)
        )

    def learn(self, cycle: Cycle, active: Sequence[int], pinned: Iterable[tuple[int, int]]) -> Nogood:
        """`active` has the position in the network of each link that the cycle was sought among."""
        links = self._network.links
        positions = [active[i] for i in cycle.positions]
        exact = dict(pinned)
        for position in positions:
            exact.update(links[position].label[: -1 if position in self._slot else None])
        free: dict[int, list[int]] = {}
        shown = set(positions)
        for position in positions:
            if position in self._slot and (pick := links[position].label[-1])[0] not in exact:
                free[pick[0]] = self._parallel[pick]
                shown.update(self._twin(position, option) for option in self._parallel[pick])
        options: dict[int, frozenset[int] | None] = {c: frozenset([o]) for c, o in exact.items()}
        for choice, parallel in free.items():
            whole = len(parallel) == len(self._network.choices[choice].rewards)
            options[choice] = None if whole else frozenset(parallel)
        varies = any(len(parallel) > 1 for parallel in free.values())
        sums = [self._sum(repair, active, free) for repair in cycle.repairs] if varies else []
        return Nogood(options, [total for total in sums if total.best >= 0], frozenset(shown))

    def _twin(self, position: int, option: int) -> int:
        choice, _ = self._network.links[position].label[-1]
        return self._own[choice, option][self._slot[position]]

    def _sum(self, repair: Inequality, active: Sequence[int], free: Mapping[int, list[int]]) -> _Sum:
        links = self._network.links
        best = -repair.least
        gains: dict[int, dict[int, int]] = {}
        for (i, side), factor in repair.terms.items():
            position, field = active[i], "low" if side == "min" else "high"
            if position in self._slot and (choice := links[position].label[-1][0]) in free:
                gain = gains.setdefault(choice, dict.fromkeys(free[choice], 0))
                for option in gain:
                    gain[option] += factor * getattr(links[self._twin(position, option)], field)
            else:
                best += factor * getattr(links[position], field)
        most = {choice: max(gain.values()) for choice, gain in gains.items()}
        losses = {c: {option: most[c] - value for option, value in gains[c].items()} for c in gains}
        return _Sum(best + sum(most.values()), losses)
