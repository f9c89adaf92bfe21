"""A strategy file whose checksum is right and whose content is not: refused, or followed without a crash."""

import contextlib
import random

import pytest

import stpu
from strategies.compiling import storage
from support.corpus import CONFIGS

ODD_NUMBERS = [-1, 1 << 31, 1 << 51, (1 << 58) - 1, -(1 << 58), 1 << 60]


def crafted(original, rng):
    content = storage.unseal(original)
    program = storage.decode(content["program"])
    arrays = [*program.circuit, *program.tables, program.order, program.limits, program.defaults]
    values = rng.choice([values for values in arrays if values])
    at, link = rng.randrange(len(values)), rng.choice(content["plan"]["links"])
    match rng.randrange(6):
        case 0:
            del values[at : at + rng.randint(1, 14)]
        case 1:
            values[at] = rng.choice(ODD_NUMBERS)
        case 2:
            link["contingent"] = not link.get("contingent")
        case _:
            values[at] = rng.randrange(12)
    return storage.seal(content | {"program": storage.encode(program)})


def follow(strategy):
    run, now = stpu.Dispatcher(strategy), 0.0
    for _ in range(100):
        now += 10
        run.advance(now)
        for event, (_, began) in list(run.awaiting.items()):
            run.observe(event, max(now, began))


@pytest.mark.parametrize("name", ["survey", "dock"])
def test_a_crafted_strategy_is_refused_or_harmless(name):
    original, rng = stpu.compile(stpu.load(CONFIGS / f"{name}.yaml")).to_bytes(), random.Random(name)
    accepted = 0
    for _ in range(150):
        with contextlib.suppress(stpu.PlanError):
            strategy = stpu.Strategy.from_bytes(crafted(original, rng))
            accepted += 1
            follow(strategy)
            assert 0 <= stpu.simulate(strategy, runs=20).success_rate <= 1
    assert 0 < accepted < 150


def test_damaged_bytes_are_refused():
    original, rng = stpu.compile(stpu.load(CONFIGS / "survey.yaml")).to_bytes(), random.Random(0)
    for at in [*range(120), *rng.sample(range(len(original) - 1), 200)]:
        for damaged in (original[:at], original[:at] + b"\xff" + original[at + 1 :]):
            with pytest.raises(stpu.PlanError):
                stpu.Strategy.from_bytes(damaged)
