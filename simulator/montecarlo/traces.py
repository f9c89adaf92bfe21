"""Simulated runs, one JSON object each."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from dispatcher.protocol.traces import Trace
from simulator.montecarlo.experiment import Experiment
from strategies.basics.budget import Progress
from strategies.basics.files import FilePath, replacing
from strategies.plan.contents import branchings
from strategies.plan.links import Link
from strategies.plan.model import Plan
from strategies.plan.ticks import TICKS_PER_UNIT, to_ticks


def traces_of(experiment: Experiment, runs: range) -> Iterator[Trace]:
    """These runs, played again one block at a time."""
    plan, numbers = experiment.plan, iter(runs)
    events = plan.event_names()
    choices = [(name, branching.options) for name, branching in branchings(plan).items()]
    own = len(plan.choices)
    for block in experiment.blocks(runs):
        columns = (block.times / TICKS_PER_UNIT, block.picks, block.decided / TICKS_PER_UNIT, block.succeeded)
        for times, picks, decided, success in zip(*(column.T.tolist() for column in columns), strict=True):
            made = [(*choice, pick, at) for choice, pick, at in zip(choices, picks, decided, strict=True)]
            yield {
                "times": {event: time for event, time in zip(events, times, strict=True) if time == time},
                "choices": {name: options[pick] for name, options, pick, _ in made[:own] if pick >= 0},
                "decided": {name: at for name, _, pick, at in made[:own] if pick >= 0},
                "outcomes": {name: options[pick] for name, options, pick, _ in made[own:] if pick >= 0},
                "success": success,
                "seed": experiment.seed,
                "number": next(numbers),
                "unit": plan.unit,
            }


def write_traces(traces: Iterable[Trace], path: FilePath, progress: Progress) -> None:
    """Write a line of JSON for each run. The file appears only once it is whole."""
    with replacing(path) as file:
        for trace in traces:
            file.write(json.dumps(trace).encode() + b"\n")
            progress(f"writing run {trace['number']:,}")


def gaps_in(plan: Plan, trace: Mapping[str, Any]) -> dict[int, float]:
    """By index, `to - from` of each link that counted in this run and whose ends both happened."""
    times, taken = trace["times"], (trace.get("choices", {}) | trace.get("outcomes", {})).items()
    return {
        i: round(times[link.end] - times[link.start], 6)
        for i, link in enumerate(plan.all_links)
        if link.start in times and link.end in times and link.when.items() <= taken
    }


def keeps(link: Link, gap: float) -> bool:
    """Whether this gap between the link's events is within its bounds, to the tick."""
    return to_ticks(link.min) <= to_ticks(gap) <= to_ticks(link.max)
