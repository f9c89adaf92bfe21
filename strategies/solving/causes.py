"""Why links with choices or outcomes cannot be kept, found by trying what would save them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from strategies.basics.budget import Budget, OutOfBudget
from strategies.basics.text import listed, number, quoted
from strategies.checking.verdict import Level
from strategies.deciding.decide import decide
from strategies.envelopes.game import Game
from strategies.networks.network import ADDED, ORIGIN, Network, TickLink, compatible, holds
from strategies.plan.contents import branchings
from strategies.plan.model import Plan
from strategies.plan.ticks import INFINITY, from_ticks, to_ticks
from strategies.plan.wording import link_title

MOST_NAMED = 5
WORK_FOR_ALL_DEFERRED = 500_000_000


def causes(plan: Plan, conflict: Network, level: Level, budget: Budget) -> Iterator[str]:
    """Sentences about some of the plan's links that lose. Raises OutOfBudget."""
    conflict = conflict.with_links(link for link in conflict.links if compatible(link.label))

    if conflict.has_outcomes:
        if picks := _beating_outcomes(conflict, level, budget):
            named = list(branchings(plan).items())
            ends = (
                f"{quoted(named[c][0])} ends as {quoted(named[c][1].options[o])}" for c, o in picks.items()
            )
            yield f"They fail if {listed(ends)}."
        else:
            yield from _too_soon(plan, conflict, level, budget)
    elif level == "dynamic":
        yield from _fatal_durations(plan, conflict, budget)
    if level == "dynamic" and (sources := _worth_deferring(conflict, budget)):
        titles = listed(link_title(plan, source) for source in sources[:MOST_NAMED])
        yield (
            f"A choice has to be made as soon as a link that names it begins, which is too early. "
            f"Add `defer: true` to {titles}, so that the choice can wait."
        )


def _worth_deferring(conflict: Network, budget: Budget) -> list[int]:
    """One link, by `source`, whose `defer` saves the conflict; or else all that can take it; or none."""

    def saved_by(sources: list[int], share: Budget) -> bool:
        links = (k._replace(defer=k.defer or k.source in sources) for k in conflict.links)
        return decide(conflict.with_links(links), "dynamic", share).controllable

    early = sorted({link.source for link in conflict.links if _forces_a_choice(conflict, link)})
    together: list[int] = []
    # Mostly not even all of them help, and then none needs a try of its own.
    with suppress(OutOfBudget):
        if not early or not saved_by(early, budget.limited(WORK_FOR_ALL_DEFERRED)):
            return []
        if len(together := early) == 1:
            return together
    return next(([source] for source in early if saved_by([source], budget)), together)


def _forces_a_choice(network: Network, link: TickLink) -> bool:
    """Is it a requirement that could be deferred, and that names one of the agent's choices?"""
    free = not (link.contingent or link.defer or link.holding or link.source == ADDED)
    return free and any(not network.choices[choice].by_world for choice, _ in link.label)


def _beating_outcomes(conflict: Network, level: Level, budget: Budget) -> dict[int, int]:
    """Outcomes under which the links lose even if the agent knows them in advance; none if there are none."""
    choices = conflict.choices
    worlds = sorted(
        {choice for link in conflict.links for choice, _ in link.label if choices[choice].by_world},
        key=lambda choice: (len(choices[choice].guard), choice),
    )
    pending: list[dict[int, int]] = [{}]
    while pending:
        picks = pending.pop()
        if decide(conflict.given(picks), level, budget).controllable:
            continue
        for choice in worlds:
            guard = tuple(pick for pick in choices[choice].guard if choices[pick[0]].by_world)
            if choice not in picks and holds(guard, picks):
                pending += [picks | {choice: option} for option in range(len(choices[choice].rewards))]
                break
        else:
            return picks
    return {}


def _too_soon(plan: Plan, conflict: Network, level: Level, budget: Budget) -> Iterator[str]:
    """Each outcome alone can be met, so something has to be done before the agent knows which it is."""
    names, named = plan.event_names(), list(branchings(plan))

    def outcomes_of(links: list[TickLink]) -> str:
        worlds = {c: None for link in links for c, _ in link.label if conflict.choices[c].by_world}
        return listed(quoted(named[choice]) for choice in list(worlds)[:MOST_NAMED])

    for event in sorted({event for link in conflict.links for event in link.ends if 0 < event < len(names)}):
        touching = [link for link in conflict.links if event in link.ends]
        if not conflict.covers([link.label for link in touching], ()):
            sure = conflict.with_links([*conflict.links, TickLink(ORIGIN, event, 0, INFINITY)])
            if decide(sure, level, budget).controllable:
                yield (
                    f"{quoted(names[event])} would have to be executed before the outcome of "
                    f"{outcomes_of(touching)} is known. An event is executed only when it is sure not to be "
                    "skipped, so give it a link without `when` if it should happen in every run."
                )
                return
    for link in conflict.links:
        if (link.contingent or link.holding) and (unknown := outcomes_of([link])):
            freed = link._replace(label=tuple(p for p in link.label if not conflict.choices[p[0]].by_world))
            if decide(
                conflict.with_links(freed if k is link else k for k in conflict.links), level, budget
            ).controllable:
                yield (
                    f"{link_title(plan, link.source)} would have to begin before the outcome of {unknown} is "
                    "known. A contingent link, or one with `uses`, begins only when its label is known."
                )
                return
    yield (
        f"Each outcome of {outcomes_of(list(conflict.links))} could be met if it were known in advance, "
        "but the agent has to act before it learns which it is."
    )


def _fatal_durations(plan: Plan, conflict: Network, budget: Budget) -> list[str]:
    game = Game(conflict, budget).play()
    for link in conflict.links:
        safe = game.safe_durations(link) if link.contingent and not link.label else []
        written = plan.all_links[link.source]
        # With latency the agent's durations are not the real ones, and would mislead.
        real = (link.low, link.high) == (to_ticks(written.min), to_ticks(written.max))
        if safe and real and (ranges := list(_ranges_outside(safe, link.low, link.high))):
            when = f"{listed(ranges[:MOST_NAMED], 'or')} {plan.unit} after {quoted(written.start)}"
            return [f"If {quoted(written.end)} comes {when}, no option works."]
    return []


def _ranges_outside(safe: list[tuple[int, int]], low: int, high: int) -> Iterator[str]:
    reached = low - 1
    for first, last in [*safe, (high + 1, high + 1)]:
        if first > reached + 1:
            above, below = number(from_ticks(reached)), number(from_ticks(first))
            if reached < low:
                yield f"less than {below}"
            else:
                yield f"more than {above}" + (f" and less than {below}" if first <= high else "")
        reached = max(reached, last)
