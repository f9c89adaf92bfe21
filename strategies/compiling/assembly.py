"""Put the solved parts of a network together as one program."""

from __future__ import annotations

from strategies.basics.budget import Budget, OutOfBudget
from strategies.checking.levels.strong import timetable
from strategies.checking.verdict import Level
from strategies.compiling.arrays import flat, numbers
from strategies.compiling.circuit import compile_circuit
from strategies.compiling.program import Program
from strategies.compiling.tables import TableWriter
from strategies.deciding.decide import Finding
from strategies.envelopes.game import Game
from strategies.networks.network import ADDED, ORIGIN, Network, TickLink
from strategies.networks.precedence import precedences
from strategies.networks.splitting import final_events
from strategies.plan.ticks import INFINITY

COMMIT_WORK = 20  # times the work of the game without commits


def assemble(network: Network, finding: Finding, level: Level, budget: Budget) -> Program | None:
    """None if the decision's settled links are not controllable, which it need not have checked."""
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
        writer.add(_with_commits(game, budget), copies)
        order += flat((event, copy, 0) for event, copy in copies.items())
        events.update(shared)
        size += len(shared)
    circuit = compile_circuit(settled, sorted(events), budget)
    if circuit is None:
        return None
    own = [link for link in (*finding.settled, *finding.couplings) if link.source != ADDED or link.contingent]
    in_games = [link for game in finding.games for link in game.network.links]
    steps = [step for step in precedences(own + in_games) if step.position < len(own)]
    order += flat((s.later, s.earlier, s.lag) for s in steps if not own[s.position].contingent)
    requirements = [link for link in own if not link.contingent and link.start != link.end]
    limits = [(k.end, k.start, k.high) for k in requirements if 0 <= k.high < INFINITY]
    limits += [(k.start, k.end, -k.low) for k in requirements if -INFINITY < k.low < 0]
    played = {choice for link in in_games for choice, _ in link.label}
    named = {choice for link in network.links for choice, _ in link.label}
    defaults = flat(
        (choice, finding.picks.get(choice, offered.by_preference()[0]))
        for choice, offered in enumerate(network.choices)
        if choice not in played and (choice in finding.picks or choice not in named or not finding.games)
    )
    return Program(size, circuit, writer.tables, order, flat(limits), defaults, flat(network.queues))


def _with_commits(game: Game, budget: Budget) -> Game:
    """Commits change no verdict, only which safe option is taken; so a very wide game goes without."""
    if not game.can_commit:
        return game
    try:
        return Game(game.network, budget.limited(min(COMMIT_WORK * game.work, 5e9) + 1e8), commits=True)
    except OutOfBudget:
        budget.poll()
        return game
