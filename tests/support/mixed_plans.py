"""Seeded random plans, as mappings, that mix choices, outcomes, `defer` and a resource."""

import random

import stpu
from strategies.plan.model import without_tasks
from support import referee


def mixed_plan(seed, *, outcomes=True, resource=True, slack=0):
    """Small enough for the referee. More `slack` makes more of them controllable."""
    rng = random.Random(seed)
    events = list("ZABCDE")[: rng.randint(4, 6)]
    plan = {"origin": "Z", "choices": {}, "links": []}
    labels = [{}, {}]
    if rng.random() < 0.7:
        plan["choices"]["c"] = {"options": {"x": rng.randint(0, 9), "y": rng.randint(0, 9)}}
        labels += [{"c": "x"}, {"c": "y"}]
    for number, end in enumerate(sorted(rng.sample(range(1, len(events)), rng.randint(1, 2)))):
        low = rng.randint(0, 2)
        link = {
            "from": rng.choice(events[:end]),
            "to": events[end],
            "min": low,
            "max": low + rng.randint(0, 3),
        }
        link |= {"contingent": True, "when": rng.choice([{}, rng.choice(labels)])}
        if outcomes and rng.random() < 0.7:
            link |= {"name": f"try{number}", "outcomes": ["ok", "bad"]}
            labels += [{link["name"]: "ok"}, {link["name"]: "bad"}]
        plan["links"].append(link)
    if rng.random() < 0.4:
        options = {"p": rng.randint(0, 9), "q": rng.randint(0, 9)}
        plan["choices"]["d"] = {"options": options, "when": rng.choice(labels)}
        labels += [{"d": "p"}, {"d": "q"}]
    for _ in range(rng.randint(2, 5)):
        start, end = rng.sample(events, 2)
        if rng.random() < 0.8:
            start, end = sorted([start, end], key=events.index)
        low = rng.randint(-2, 3)
        high = rng.choice([low + rng.randint(0, 4) + slack] * 3 + ["inf"])
        when, more = rng.choice(labels), rng.choice([{}, {}, {}, rng.choice(labels)])
        # The referee cannot read a label that contradicts its own guards.
        guards = referee.guards_of(plan)
        picks = {pick for name in when | more for pick in guards[name].items()} | (when | more).items()
        when = when | more if len(picks) == len(dict(picks)) else when
        link = {"from": start, "to": end, "min": low, "max": high, "when": when}
        plan["links"].append(link | {"defer": bool(when) and rng.random() < 0.4})
    if resource and rng.random() < 0.5:
        plan["resources"] = {"dock": rng.choice([1, 1, 2])}
        for link in plan["links"]:
            if link["min"] >= 0 and not link.get("defer") and rng.random() < 0.6:
                link["uses"] = {"dock": 1}
    return plan


def fleet_plan(seed, *, retries=True):
    """Two or three robots that each make a few trips through a dock, as tasks."""
    rng = random.Random(seed)
    plan = {"resources": {"dock": rng.choice([1, ["north", "south"]]), "arm": 1}, "choices": {}, "tasks": {}}
    for robot in "abc"[: rng.randint(2, 3)]:
        after = []
        for step in range(rng.randint(1, 3)):
            name, low = f"{robot}{step}", rng.randint(1, 4)
            task = {
                "duration": [low, low + rng.randint(0, 3)],
                "after": after,
                "contingent": rng.random() < 0.8,
            }
            task["uses"] = rng.choice([{}, {"dock": 1}, {"dock": 1}, {"arm": 1}, {"dock": 1, "arm": 1}])
            plan["tasks"][name], after = task, [name]
            if retries and task["contingent"] and rng.random() < 0.25:
                task["outcomes"] = {"ok": 0.6, "bad": 0.4}
                again = {"duration": [1, 2], "after": [name], "when": {name: "bad"}, "uses": task["uses"]}
                plan["tasks"][f"{name} again"], after = again, [name, f"{name} again"]
            elif rng.random() < 0.2:
                plan["choices"][f"{name} extra"] = {"options": {"yes": rng.randint(1, 5), "no": 0}}
                extra = {"duration": [1, 3], "after": [name], "when": {f"{name} extra": "yes"}}
                plan["tasks"][f"{name} more"], after = extra, [name, f"{name} more"]
        plan["tasks"][f"{robot} home"] = {"duration": [1, 2], "after": after, "deadline": rng.randint(14, 40)}
    return plan


def as_links(plan):
    """The mapping that the referee reads, which has no tasks and counts the units of each resource."""
    mapping = without_tasks(plan).to_mapping()
    units = mapping.get("resources", {})
    return mapping | {"resources": {name: n if isinstance(n, int) else len(n) for name, n in units.items()}}


def strategies(plans, least, **options):
    """The strategies of those mappings that are controllable, of which there must be at `least` so many."""
    found = 0
    for mapping in plans:
        try:
            strategy = stpu.compile(stpu.Plan.model_validate(mapping), **options)
        except stpu.NotControllable:
            continue
        except stpu.Undecided as answer:
            if "no safe order" in str(answer):  # This is the one known gap of level strong.
                continue
            raise
        found += 1
        yield strategy
    assert found >= least, f"only {found} plans were tried"
