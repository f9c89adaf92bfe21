"""Play the world against a Dispatcher."""

import heapq
import math

import stpu


def hostile(plan, rng, beyond=0):
    """A duration for each contingent link, by index: mostly at a bound, or up to `beyond` past one."""
    durations = {}
    for i, link in enumerate(plan.links):
        if link.contingent:
            low, high = max(link.min - beyond, 0), link.max + beyond
            durations[i] = rng.choice([low, high, link.min, link.max, round(2 * rng.uniform(low, high)) / 2])
    return durations


def play(strategy, durations, delay=lambda: 0.0, news_first=lambda: True):
    """The trace of one run. News of an event comes `delay()` after it."""
    run = stpu.Dispatcher(strategy)
    trace = {"times": {}, "choices": {}, "decided": {}, "latest": {}, "order": []}
    news, begun, now = [], set(), 0.0
    while not run.finished:
        for event, (link, start) in run.awaiting.items():
            if event not in begun:
                begun.add(event)
                time = start + durations[link]
                heard = round(time + delay(), 6)  # a sum of floats can land just past its tick
                heapq.heappush(news, (heard, time, event))
        due = math.inf if run.due() is None else run.due()
        if news and (news[0][0] < due or (news[0][0] == due and news_first())):
            heard, time, event = heapq.heappop(news)
            run.observe(event, time)
            trace["times"][event], now = time, max(now, heard)
            trace["order"].append(event)
        elif due < math.inf:
            now = max(now, due)
            for action in run.advance(now):
                _note(trace, action)
                trace["late"] = max(trace.get("late", 0), now - action.time)
        else:
            assert run.finished, f"the run is stuck after {trace}"
    return trace


def _note(trace, action):
    if isinstance(action, stpu.Choose):
        trace["choices"][action.choice], trace["decided"][action.choice] = action.option, action.time
    else:
        trace["times"][action.event], trace["latest"][action.event] = action.time, action.latest
        trace["order"].append(action.event)
