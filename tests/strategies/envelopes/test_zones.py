"""Each operation on zones, against the sets of points that they stand for."""

import itertools
import random

import pytest

from strategies.basics.budget import Budget
from strategies.envelopes.zones import Zones

# A point has three times. The first is 0, and the last is the present, which waiting moves on.
SPAN = 6
GRID = [(0, *rest) for rest in itertools.product(range(SPAN + 1), repeat=2)]
BOX = [(0, 1, SPAN), (0, 2, SPAN), (1, 0, 0), (2, 0, 0)]


def holds(bounds, point):
    return all(point[b] - point[a] <= most for a, b, most in bounds)


def points(zones):
    return {point for point in GRID if any(holds(bounds, point) for bounds in zones.bounds())}


def some_bounds(rng):
    return BOX + [(*rng.sample(range(3), 2), rng.randint(-3, 5)) for _ in range(rng.randint(0, 3))]


def some_zones(rng, most=3):
    """A union, and its points as worked out from the bounds that made it."""
    union, wanted = Zones(3, Budget()), set()
    for _ in range(rng.randint(1, most)):
        bounds = some_bounds(rng)
        union.add(Zones.everything(3, Budget()).within(bounds))
        wanted |= {point for point in GRID if holds(bounds, point)}
    return union, wanted


@pytest.fixture(params=range(4))
def cases(request):
    return [random.Random(f"{request.param} {seed}") for seed in range(100)]


def test_union_and_intersection(cases):
    for rng in cases:
        (zones, own), bounds = some_zones(rng), some_bounds(rng)
        assert (points(zones), bool(zones)) == (own, bool(own))
        assert points(zones.within(bounds)) == {point for point in own if holds(bounds, point)}


def test_difference(cases):
    for rng in cases:
        (one, first), (other, second) = some_zones(rng), some_zones(rng)
        assert points(one.without(other)) == first - second


def test_merging_keeps_every_point_and_adds_none(cases):
    fewer = 0
    for rng in cases:
        zones, own = some_zones(rng, 6)
        zones = zones.without(hole := some_zones(rng, 1)[0])
        before = len(zones.bounds())
        zones.merge()
        assert points(zones) == own - points(hole)
        fewer += len(zones.bounds()) < before
    assert fewer


def test_gaps_are_the_least_and_the_most(cases):
    for rng in cases:
        (zone, own), (a, b) = some_zones(rng, 1), rng.sample(range(3), 2)
        gaps = [point[b] - point[a] for point in own]
        assert zone.gaps(a, b) == ([(min(gaps), max(gaps))] if own else [])


def test_landing_in_a_union_whose_times_are_in_another_order(cases):
    for rng in cases:
        (zone, own), (target, wanted) = some_zones(rng, 1), some_zones(rng)
        expected = {point for point in own if (0, point[2], point[1]) in wanted}
        assert points(zone.landing_in(target, [0, 2, 1])) == expected


def test_waiting_reaches_the_good_without_touching_the_bad(cases):
    for rng in cases:
        domain, own = some_zones(rng, 1)
        good, bad = (domain.landing_in(some_zones(rng)[0], [0, 1, 2]) for _ in range(2))
        goals, threats, expected = points(good), points(bad), set()
        for _, earlier, now in sorted(own - threats, reverse=True):
            if (0, earlier, now) in goals or (0, earlier, now + 1) in expected:
                expected.add((0, earlier, now))
        assert points(domain.reaching(good, bad)) == expected
