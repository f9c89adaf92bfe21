"""What a method has found out about a network."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from strategies.basics.text import listed
from strategies.envelopes.game import Game
from strategies.networks.network import ADDED, Network, TickLink


@dataclass
class Finding:
    """A yes comes with what a strategy is made of. A no comes with `suspects`, links that alone lose."""

    controllable: bool
    method: str
    assignment: dict[int, int] | None = None  # All of the agent's choices, at the levels that fix them.
    suspects: list[int] = field(default_factory=list)  # Links go by their `source`.
    games: list[Game] = field(default_factory=list)
    settled: list[TickLink] = field(default_factory=list)  # The links outside the games, without labels.
    picks: dict[int, int] = field(default_factory=dict)  # The options that were fixed in advance.
    couplings: list[TickLink] = field(default_factory=list)  # The links that windows stand for.
    times: dict[int, int] = field(default_factory=dict)  # At level strong, those of the games' events.
    network: Network | None = None  # What was decided, if a method added hidden events or an order.
    may_earn_less: bool = False  # The plan prefers the total, but the best total was out of reach.


def lost(method: str, links: Iterable[TickLink]) -> Finding:
    """A no that these links cause."""
    return Finding(False, method, suspects=sorted({link.source for link in links} - {ADDED}))


def joined(won: Sequence[Finding], plain: Iterable[TickLink]) -> Finding:
    """One yes from those of the parts, and the links that needed no decision."""
    return Finding(
        True,
        listed(dict.fromkeys(part.method for part in won)) or "propagation",
        games=[game for part in won for game in part.games],
        settled=[*plain, *(link for part in won for link in part.settled)],
        picks={choice: option for part in won for choice, option in part.picks.items()},
        couplings=[link for part in won for link in part.couplings],
        times=dict(sorted(pair for part in won for pair in part.times.items())),
        may_earn_less=any(part.may_earn_less for part in won),
    )
