"""Seeded random plans that are small enough for brute force, with every kind of degenerate link."""

import random

import stpu


def small_plan(seed, *, choices=False, loose=False):
    """Most are not controllable as they are, unless `loose`."""
    rng = random.Random(seed)
    events = list("ZABCDE")[: rng.randint(4, 6)]
    plan = {"origin": "Z", "links": []}
    labels = [{}]
    if choices:
        plan["choices"] = {"c": {"options": {"x": rng.randint(0, 9), "y": rng.randint(0, 9)}}}
        labels += [{"c": "x"}, {"c": "y"}]
        if rng.random() < 0.5:
            guard = rng.choice([{}, {"c": "x"}])
            plan["choices"]["d"] = {"options": {"p": rng.randint(0, 9), "q": 0}, "when": guard}
            labels += [{"d": "p"}, {"d": "q"}, {"c": "x", "d": "p"}]
    for end in rng.sample(range(1, len(events)), rng.randint(1, 3)):
        low = rng.randint(0, 3)
        link = {
            "from": rng.choice(events[:end]),
            "to": events[end],
            "min": low,
            "max": low + rng.randint(0, 5),
        }
        plan["links"].append(link | {"contingent": True})
    for _ in range(rng.randint(2, 5)):
        start, end = rng.sample(events, 2)
        low = rng.randint(-3, 3) - 5 * loose
        high = rng.choice([low + rng.randint(0, 4) + 10 * loose] * 4 + ["inf"])
        plan["links"].append({"from": start, "to": end, "min": low, "max": high})
    for link in plan["links"]:
        link["when"] = rng.choice(labels)
        link["relax"] = {side: rng.randint(1, 9) for side in ("min", "max") if rng.random() < 0.7}
    return stpu.Plan.model_validate(plan)
