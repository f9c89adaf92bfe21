"""Which requirements are nearest to breaking.

Slack alone misleads. The agent often uses all the room of a link that only joins two of its steps, and
such a link has no slack and yet never breaks. So the runs are played once more with the durations' spread
stretched, to see which links give way.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal, NamedTuple

from simulator.results.results import LinkResult, Results, experiment_of, tally_of
from simulator.sampling.durations import Stretch
from strategies.plan.ticks import TICKS_PER_UNIT

PROBE = Stretch("spread", 2.0)
PROBE_RUNS = 2000
AT_LIMIT = 0.02  # Less room than this is as good as none.


class WeakLink(NamedTuple):
    """A requirement, at the `side` of its bounds where it is weaker. `slack` is negative if it broke.

    `broken` counts the runs that broke it, and `stressed` is the share that do at twice the spread.
    """

    link: int
    side: Literal["min", "max"]
    slack: float
    broken: int
    stressed: float


def weakest_links(results: Results, count: int) -> list[WeakLink]:
    """Those that broke most often, then those that break under stress, then those with the least room.

    Room is the slack as a multiple of how much the link's length varies between runs.
    """
    links, runs = results.plan.all_links, min(results.sampled, PROBE_RUNS)
    probe = replace(experiment_of(results), stretch=PROBE)
    stressed = Results(probe, probe.tally(range(runs))).links
    observed = {link.end for link in links if link.contingent}
    ranked = []
    for row, again in zip(results.links, stressed, strict=True):
        link, side = links[row.link], _weaker_side(row, again)
        slack = row.slack_min if side == "min" else row.slack_max
        if link.contingent or slack is None:
            continue
        varies = _variation(results, row.link)
        # The world is no danger to a link that the agent ends always alike, or right at its limit.
        steered = link.end not in observed and not 0 < AT_LIMIT * varies < slack
        if row.broken or again.broken or not steered:
            weak = WeakLink(row.link, side, slack, row.broken, again.broken / runs)
            ranked.append(((-row.broken, -again.broken, slack / varies if varies else math.inf), weak))
    return [weak for _, weak in sorted(ranked)[:count]]


def _weaker_side(*results: LinkResult) -> Literal["min", "max"]:
    """The side that broke by more. Nearness to a `min` says little, since the agent acts early."""
    for row in results:
        if row.broken:
            return "min" if (row.slack_min or 0) < min(row.slack_max or 0, 0) else "max"
    return "max"


def _variation(results: Results, link: int) -> float:
    tally = tally_of(results)
    return float(tally.longest[link] - tally.shortest[link]) / TICKS_PER_UNIT
