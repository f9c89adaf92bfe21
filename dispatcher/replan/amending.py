"""Prove the rest of a run under an amended plan, or say why it cannot be."""

from __future__ import annotations

from collections.abc import Iterator

from dispatcher.core.running import RunningLinks
from dispatcher.protocol.messages import Amendment
from dispatcher.replan.freezing import Windows
from dispatcher.replan.snapshot import Proposal, Snapshot
from strategies.basics.budget import OutOfBudget
from strategies.basics.errors import PlanError
from strategies.basics.text import number, quoted
from strategies.networks.latency import Delays, as_seen
from strategies.networks.network import Network, holds
from strategies.plan.contents import payload_of
from strategies.plan.links import Link
from strategies.plan.ticks import from_ticks
from strategies.plan.wording import link_name
from strategies.resources.sharing import decide_shared
from strategies.solving.check import refusal
from strategies.solving.compile import compile_network

EXPLAINING_SECONDS = 0.3


def amend(snapshot: Snapshot, amendment: Amendment) -> Proposal:
    """A strategy for the amended plan, or the obstacle to it. It never raises, since the run must go on."""
    try:
        names = RunningLinks(amendment.applied_to(snapshot.names.plan))
        if objection := next(_objections(snapshot, names), None):
            return Proposal(obstacle=objection)
        windows = _windows(snapshot, names)
        network, delays = snapshot.rest(
            names, Delays.of(names.plan, names.network, snapshot.reaction), windows
        )
        found = compile_network(
            names.plan, network, snapshot.level, snapshot.budget, snapshot.reaction, delays
        )
        if found is None:
            return Proposal(obstacle=_conflict(snapshot, names, network, delays))
        proposal = snapshot.proposal(found, names, windows)
        assert proposal.record is not None
        proposal.record.amendment = amendment
        return proposal
    except PlanError as error:
        return Proposal(obstacle=" ".join(map(str, error.problems[:3])))
    except OutOfBudget:
        return Proposal(obstacle="it could not be proved in time. Try a smaller change.")
    except Exception as error:
        return Proposal(obstacle=f"its proof did not finish ({type(error).__name__}: {error}).")


def _objections(snapshot: Snapshot, new: RunningLinks) -> Iterator[str]:
    """An amendment cannot change the past."""
    old, past = snapshot.names, snapshot.real
    for event in past:
        if event not in new.numbers:
            yield f"{quoted(event)} has happened already, so it cannot be removed."
        elif payload_of(old.plan, event) != payload_of(new.plan, event):
            yield f"{quoted(event)} has been commanded already, so its payload cannot change."
    for name, option in snapshot.picks.items():
        if (
            name not in new.choice_numbers
            or option not in new.branchings[new.choice_numbers[name]][1].options
        ):
            yield f"{quoted(name)} is {quoted(option)} already, so that cannot be removed."
    new.catch_up(past, snapshot.picks, {})
    begun = [_begun(snapshot, names) for names in (old, new)]
    for key in sorted(begun[0].keys() ^ begun[1].keys()):
        names = old if key in begun[0] else new
        title = link_name(names.plan, (begun[0] | begun[1])[key])
        yield f"{title} has begun, or would have to have, so only its bounds can change."
    unchanged = {_bounded(link) for link in old.plan.all_links}
    for link, written in zip(new.network.links, new.plan.all_links, strict=True):
        if written.start in past and written.end in past and _bounded(written) not in unchanged:
            gap, counts = past[written.end] - past[written.start], holds(link.label, new.assignment)
            if counts and not link.low - snapshot.tolerance <= gap <= link.high + snapshot.tolerance:
                took = f"{number(from_ticks(gap))} {new.plan.unit}"
                name = link_name(new.plan, link.source)
                yield f"{name} is over, and the {took} that it took are outside the new bounds."


def _bounded(link: Link) -> tuple[object, ...]:
    return link.start, link.end, link.min, link.max, *link.when.items()


def _begun(snapshot: Snapshot, names: RunningLinks) -> dict[str, int]:
    """The links that the world is working on or that hold units, by all that must stay as it is."""
    return {
        repr((link.start, link.end, link.contingent, sorted(link.uses.items()), list(link.outcomes))): index
        for index, link in enumerate(names.plan.all_links)
        if (link.contingent or link.uses) and link.start in snapshot.past
        if link.when.items() <= snapshot.picks.items()
    }


def _windows(snapshot: Snapshot, names: RunningLinks) -> Windows:
    windows = {}
    for event, link in names.running.items():
        running, old = snapshot.running[event], snapshot.links[event]
        high = max(link.high, running.high) if link.high >= old.high else link.high
        if running.least > high + snapshot.tolerance + snapshot.delays.command[old.start]:
            raise PlanError(f"{link_name(names.plan, link.source)} is past its `max`. Raise that as well.")
        windows[link.source] = min(max(link.low, running.least), high), high
    return windows


def _conflict(snapshot: Snapshot, names: RunningLinks, network: Network, delays: Delays) -> str:
    finding = decide_shared(as_seen(network, delays), snapshot.level, snapshot.budget)
    verdict = refusal(
        names.plan, network, delays, finding, snapshot.level, snapshot.budget.share(1, EXPLAINING_SECONDS)
    )
    now = f"{number(from_ticks(snapshot.now))} {names.plan.unit}"
    return f"with what has happened by {now}, the rest would not be guaranteed. {verdict.conflict}"
