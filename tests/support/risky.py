"""Plans whose chance of success has a closed form."""

import stpu


def task(start, end, low, high, **more):
    return {"from": start, "to": end, "min": low, "max": high, "contingent": True} | more


def plan_of(*links, **more):
    return stpu.Plan.model_validate({"links": list(links)} | more)


def errand(deadline=15):
    """Two tasks of 0 to 10 in a row, and a third that nothing depends on. By 15, 7 in 8 are done."""
    return plan_of(
        task("origin", "there", 0, 10, name="out"),
        task("there", "back", 0, 10, name="home"),
        {"from": "origin", "to": "back", "max": deadline, "name": "deadline"},
        task("origin", "idle", 0, 1),
    )
