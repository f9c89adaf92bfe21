"""Seeded random plans on the brink: links are tightened for as long as the plan stays controllable."""

import os
import random

import stpu


def seeds(count):
    """Set STPU_SEEDS to 100, say, for a hundred times the cases."""
    return range(count * int(os.environ.get("STPU_SEEDS", "1")))


def controllable(plan, level="dynamic"):
    return stpu.check(stpu.Plan.model_validate(plan), level).controllable


def chains(rng, vehicles, length):
    links = []
    for vehicle in "abcde"[:vehicles]:
        before = "Z"
        for step in range(length):
            low, contingent = rng.choice([0, 0, 1, 2, 5]), rng.random() < 0.35
            high = low + rng.choice([0, 1, 2, 4] if contingent else [0, 3, 10, 30, 30, float("inf")])
            links.append(
                {"from": before, "to": f"{vehicle}{step}", "min": low, "max": high, "contingent": contingent}
            )
            before = links[-1]["to"] if rng.random() < 0.9 else before
    rng.shuffle(links)
    return {"origin": "Z", "links": links}


def forks(rng):
    """One or two vehicles whose steps are often choices between two or three ways."""
    plan = {"origin": "Z", "choices": {}, "links": []}
    vehicles = "ab"[: rng.randint(1, 2)]
    for vehicle in vehicles:
        before = "Z"
        for step in range(rng.randint(2, 5 - len(vehicles))):
            after, labels = f"{vehicle}{step}", [{}]
            if rng.random() < 0.6:
                options = {option: rng.randint(0, 3) for option in "xyz"[: rng.randint(2, 3)]}
                plan["choices"][f"to {after}"] = {"options": options}
                labels = [{f"to {after}": option} for option in options]
            for when in labels:
                start = before
                for end in [f"{after}{option}" for option in when.values() if rng.random() < 0.5] + [after]:
                    low, contingent = rng.randint(0, 6), rng.random() < 0.5
                    link = {
                        "from": start,
                        "to": end,
                        "min": low,
                        "max": low + rng.randint(0, 5),
                        "when": when,
                    }
                    plan["links"].append(link | {"contingent": contingent})
                    start = end
            before = after
    return plan


def tightened(plan, rng, tries, level="dynamic"):
    """Returns the controllable plan, and those that one more tick would have lost."""
    events = sorted({link[end] for link in plan["links"] for end in ("from", "to") if len(link[end]) <= 2})
    lost = []
    for _ in range(tries):
        start, end = rng.sample(events, 2)

        def within(most, start=start, end=end, plan=plan):
            return plan | {"links": [*plan["links"], {"from": start, "to": end, "min": "-inf", "max": most}]}

        too_little, enough = -rng.choice([4, 16, 64]), 64
        if not controllable(within(enough), level):
            continue
        while enough - too_little > 1:
            middle = (too_little + enough) // 2
            too_little, enough = (
                (too_little, middle) if controllable(within(middle), level) else (middle, enough)
            )
        lost += [] if controllable(within(too_little), level) else [within(too_little)]
        plan = within(enough + rng.choice([0, 0, 1, 5]))
    return plan, lost


def brink(seed, choices=False):
    rng = random.Random(seed)
    if choices:
        return tightened(forks(rng), rng, rng.randint(1, 4))
    return tightened(chains(rng, rng.randint(1, 4), rng.randint(2, 9)), rng, rng.randint(1, 14))
