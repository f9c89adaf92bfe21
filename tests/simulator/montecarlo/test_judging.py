import numpy as np
import pytest

from simulator.montecarlo.judging import FAILED, VIOLATED, Judge
from strategies.networks.network import Network, holds
from support.small_plans import small_plan


def by_hand(network, times, picks):
    """One run's faults, and the links that it broke."""
    faults, broken = 0, []
    for link in network.links:
        gap = times[link.end] - times[link.start]
        if holds(link.label, dict(enumerate(picks))):
            if np.isnan(gap):
                faults |= FAILED
            elif not link.low <= gap <= link.high:
                faults |= VIOLATED if link.contingent else FAILED
                broken.append(link.source)
        elif len(dict(link.label)) == len(link.label) and all(picks[c] in (o, -1) for c, o in link.label):
            faults |= FAILED
    return faults, broken


@pytest.mark.parametrize("seed", range(60))
def test_any_times_at_all_are_judged_as_the_links_say(seed):
    network, rng = Network.of(small_plan(seed, choices=seed % 2, loose=True)), np.random.default_rng(seed)
    runs = seed + 1  # every remainder of the kernel's folding
    times = rng.integers(8, size=(network.size, runs)) * 1e6 + rng.integers(2, size=(network.size, runs))
    if seed % 3 == 0:
        times[rng.random(times.shape) < 0.05] = np.nan
    picks = rng.choice([-1, 0, 0, 1, 1], (len(network.choices), runs)).astype(np.int32)
    judge, faults, makespans = Judge(network), np.zeros(runs, np.uint8), np.zeros(runs)
    judge.judge(times, picks, faults, makespans)
    wanted = [by_hand(network, times[:, run], picks[:, run]) for run in range(runs)]
    assert faults.tolist() == [fault for fault, _ in wanted]
    assert (makespans == np.nan_to_num(times).max(axis=0)).all()
    shortest, longest, broken, _ = judge.record()
    for i, link in enumerate(network.links):
        active = [holds(link.label, dict(enumerate(column))) for column in picks.T]
        gaps = (times[link.end] - times[link.start])[active]
        assert shortest[i] == np.nanmin(gaps, initial=np.inf)
        assert longest[i] == np.nanmax(gaps, initial=-np.inf)
        assert broken[i] == sum(i in links for _, links in wanted)
