"""What `stpu show` says of a strategy's resources, outcomes and rules."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from strategies.basics.text import counted, quoted
from strategies.compiling.rules import Rule
from strategies.compiling.strategy import Strategy, program_of
from strategies.networks.contention import contested
from strategies.networks.network import Network
from strategies.plan.contents import units_of
from strategies.plan.model import Plan
from strategies.plan.wording import link_title
from strategies.showing.sentences import few, rule_sentence, window


def resource_lines(strategy: Strategy, rules: list[Rule]) -> Iterator[str]:
    """For each resource, how the strategy shares it."""
    plan, queued = strategy.plan, set(program_of(strategy).queues[2::4])
    scarce = set(contested(Network.of(plan))) if plan.resources else set()
    earliest = {rule.event: (rule.earliest, rule.latest) for rule in rules}
    for number, name in enumerate(plan.resources):
        users = [i for i, link in enumerate(plan.all_links) if name in link.uses]
        if number in queued:
            method = "first come, first served"
        elif number not in scarce:
            method = "there is always enough"
        elif all(plan.all_links[i].start in earliest for i in users):
            users.sort(key=lambda i: earliest[plan.all_links[i].start])
            method = f"in an order fixed in advance: {few([link_title(plan, i) for i in users])}"
        else:
            method = "a user starts only when that keeps the rest of the run safe"
        sizes = f"{counted(len(units_of(plan, name)), 'unit')}, {counted(len(users), 'user')}"
        yield f"Resource {quoted(name)} ({sizes}): {method}."


def branch_lines(plan: Plan) -> Iterator[list[str]]:
    """For each link with outcomes, what follows from each of them."""
    follows: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, choice in plan.choices.items():
        for pick in choice.when.items():
            follows[pick].append(f"the choice {quoted(name)}")
    for name, task in plan.tasks.items():
        for pick in task.when.items():
            follows[pick].append(quoted(name))
    for i, link in enumerate(plan.links):
        for pick in link.when.items():
            follows[pick].append(link_title(plan, i))
    for link in plan.all_links:
        if link.outcomes and link.name:
            yield [
                f"The world decides how {quoted(link.name)} ends, and that is known at {quoted(link.end)}:",
                *(
                    f"  {quoted(outcome)}: then {few(follows[link.name, outcome]) or 'nothing extra'}"
                    for outcome in link.outcomes
                ),
            ]


def rule_rows(plan: Plan, rules: list[Rule]) -> list[list[str]]:
    """A table with its header. A task whose end is observed takes one row, and any other event its own."""
    by_event = {rule.event: rule for rule in rules}
    tasks = {
        f"{name}.start": (name, end)
        for name in plan.tasks
        if f"{name}.start" in by_event and (end := by_event.get(f"{name}.end")) and end.observed
    }
    if not tasks:
        rows = [[rule.event, window(rule), rule_sentence(rule, plan)] for rule in rules]
        return [["event", f"window ({plan.unit})", "rule"], *rows]
    merged, rows = {plan.origin, *(end.event for _, end in tasks.values())}, []
    for rule in sorted(rules, key=lambda rule: rule.earliest):
        name, end = tasks.get(rule.event, (rule.event, None))
        if rule.event not in merged:
            rows.append([name, window(rule), window(end) if end else "", rule_sentence(rule, plan)])
    return [["task", f"starts ({plan.unit})", "ends", "rule"], *rows]
