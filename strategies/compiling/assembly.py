"""Put the solved parts of a network together as one program."""

from __future__ import annotations

import math
from collections.abc import Iterator

from strategies.basics.budget import Budget, OutOfBudget
from strategies.checking.levels.strong import timetable
from strategies.checking.verdict import Level
from strategies.compiling.arrays import Numbers, flat, numbers
from strategies.compiling.circuit import compile_circuit
from strategies.compiling.program import Program
from strategies.compiling.tables import TableWriter
from strategies.deciding.finding import Finding
from strategies.envelopes.game import Game
from strategies.envelopes.tiers import Tiers
from strategies.networks.network import ADDED, ORIGIN, Network, TickLink
from strategies.networks.precedence import precedences
from strategies.networks.splitting import final_events
from strategies.plan.ticks import INFINITY

COMMIT_WORK = 20  # The game with commits may take so many times the work of the one without.


def assemble(network: Network, finding: Finding, level: Level, budget: Budget) -> Program | None:
    """None if the finding's settled links are not controllable, which it need not have checked."""
    settled = network.with_links(finding.settled)
    if level == "strong":
        pins = [TickLink(ORIGIN, event, time, time) for event, time in timetable(settled, budget).items()]
        settled = network.with_links([*finding.settled, *pins])
    events = {ORIGIN, *network.unlinked_events(), *(event for link in settled.links for event in link.ends)}
    writer, size, order = TableWriter(), network.size, numbers()
    finals = final_events(network) if finding.games else set()
    for game in finding.games:
        shared = sorted(finals.intersection(event for link in game.network.links for event in link.ends))
        copies = {event: size + i for i, event in enumerate(shared)}
        game = _with_commits(game, budget)
        writer.add(game, copies, Tiers(game, budget) if network.prefers_total else None)
        order += flat((event, copy, 0) for event, copy in copies.items())
        events.update(shared)
        size += len(shared)
    circuit = compile_circuit(settled, sorted(events), budget)
    if circuit is None:
        return None
    # The links that were added from the origin are windows and floors, which hold nothing up.
    own = [k for k in (*finding.settled, *finding.couplings) if k.source != ADDED or k.start or k.contingent]
    in_games = [link for game in finding.games for link in game.network.links]
    steps = [step for step in precedences(own + in_games) if step.position < len(own)]
    order += flat((s.later, s.earlier, s.lag) for s in steps if not own[s.position].contingent)
    requirements = [link for link in own if not link.contingent and link.start != link.end]
    limits = [(k.end, k.start, k.high) for k in requirements if 0 <= k.high < INFINITY]
    limits += [(k.start, k.end, -k.low) for k in requirements if -INFINITY < k.low < 0]
    defaults = flat(_defaults(network, finding, in_games))
    return Program(size, circuit, writer.tables, order, flat(limits), defaults, *_queues(network))


def _defaults(network: Network, finding: Finding, in_games: list[TickLink]) -> Iterator[tuple[int, int]]:
    """The picks that no table makes. A choice that is named, and that the picks have spared, is not made."""
    made = dict(network.made)
    played = {choice for link in in_games for choice, _ in link.label}
    named = {choice for link in network.links for choice, _ in link.label}
    for choice, offered in enumerate(network.choices):
        if choice in made:
            yield choice, made[choice]
        elif offered.by_world or choice in played:
            continue
        elif choice in finding.picks or choice not in named or not finding.games:
            yield choice, finding.picks.get(choice, offered.by_preference()[0])


def _queues(network: Network) -> tuple[Numbers, Numbers]:
    queued = {queue.resource for queue in network.queues}
    holds = (
        (link.start, link.end, resource, link.source)
        for link in (network.links if queued else ())
        for resource, _ in link.uses
        if resource in queued and link.high > 0 and link.start != link.end
    )
    return flat(network.queues), flat(holds)


def _with_commits(game: Game, budget: Budget) -> Game:
    """Commits change no verdict, only which safe option is taken; so a very wide game goes without."""
    if not game.can_commit:
        return game
    share = budget.limited(min(COMMIT_WORK * game.work, 5e9) + 1e8)
    try:
        return Game(game.network, share, commits=True, pinned=game.pinned).play()
    except OutOfBudget:
        budget.poll()
        return game
    finally:
        share.renew(math.inf)
