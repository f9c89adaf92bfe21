"""What picking an option does to the links that name its choice.

Sets of links and sets of choices are bit masks. To *pick* is to take one option of a choice. The
outcomes of a link count as a choice too, one that the world picks.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from strategies.basics.budget import Budget
from strategies.networks.network import Assignment, Label, Network

WORK_PER_PICK = 2_000


class Picking(NamedTuple):
    """Some picks in the order in which they are made, the links that they rule out, and their choices."""

    picks: Label = ()
    ruled_out: int = 0
    picked: int = 0


NO_PICKS = Picking()


def bits(mask: int) -> Iterator[int]:
    """The members of a set, lowest first."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class Labels:
    """The labels of one network, none of which contradicts itself. A `pinned` choice has one option only."""

    def __init__(self, network: Network, budget: Budget, pinned: Assignment) -> None:
        self._choices, self._budget, self._pinned = network.choices, budget, pinned
        self._labels = [link.label for link in network.links]
        self._choosing: dict[tuple[int, int], int] = defaultdict(int)
        self._options: dict[int, Sequence[int]] = {}
        self.naming: dict[int, int] = defaultdict(int)  # For each choice, the links that name it.
        self.named = [0] * len(self._labels)  # For each link, the choices that it names.
        for position, label in enumerate(self._labels):
            for pick in label:
                self.naming[pick[0]] |= 1 << position
                self._choosing[pick] |= 1 << position
                self.named[position] |= 1 << pick[0]
        self.worlds = sum(1 << choice for choice in self.naming if network.choices[choice].by_world)

    def options(self, choice: int) -> Sequence[int]:
        """The options that may be picked, the best first."""
        if choice not in self._options:
            pinned = self._pinned.get(choice)
            self._options[choice] = self._choices[choice].by_preference() if pinned is None else [pinned]
        return self._options[choice]

    def pick(self, so_far: Picking, choice: int, option: int) -> Picking:
        """The picks so far, and one more."""
        ruled_out = self.naming[choice] ^ self._choosing[choice, option]
        return Picking(
            (*so_far.picks, (choice, option)), so_far.ruled_out | ruled_out, so_far.picked | 1 << choice
        )

    def available(self, position: int, made: int) -> list[int]:
        """The choices of the link's label that the agent can make next, since their guards hold."""
        return [
            choice
            for choice, _ in self._labels[position]
            if not (made | self.worlds) >> choice & 1
            and all(made >> guard & 1 for guard, _ in self._choices[choice].guard)
        ]

    def settle(self, links: int, made: int, so_far: Picking = NO_PICKS, doomed: int = 0) -> Iterator[Picking]:
        """The ways to make all that these links leave the agent to choose, and to rule out the `doomed` ones.

        Choices come in any order, guards first, since one may spare another. Better options come first.
        """
        ways = [(links & ~so_far.ruled_out, so_far)]
        while ways:
            links, so_far = ways.pop()
            self._budget.spend(WORK_PER_PICK)
            known = made | so_far.picked
            for position in bits(links):
                choices = self.available(position, known) if self.named[position] & ~known else ()
                if choices or doomed >> position & 1:
                    further = [self.pick(so_far, c, option) for c in choices for option in self.options(c)]
                    ways += [(links & ~way.ruled_out, way) for way in reversed(further)]
                    break
                links ^= 1 << position
            else:
                yield so_far

    def one_is_sure(self, links: int, made: int) -> bool:
        """Whether one of these links is active, however the choices that are still open turn out."""
        cases = [(links, made)]
        while cases:
            links, made = cases.pop()
            if not links:
                return False
            unmade = min((self.named[position] & ~made for position in bits(links)), key=int.bit_count)
            if unmade:
                self._budget.spend(WORK_PER_PICK)
                choice = next(bits(unmade))
                for option in range(len(self._choices[choice].rewards)):
                    cases.append((links & ~self.pick(NO_PICKS, choice, option).ruled_out, made | 1 << choice))
        return True

    def reward(self, picks: Label) -> float:
        """What these picks earn together."""
        return sum(self._choices[choice].rewards[option] for choice, option in picks)
