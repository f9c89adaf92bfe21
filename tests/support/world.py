"""Play the world against a Dispatcher."""

import heapq
import math

import stpu


def hostile(plan, rng, beyond=0):
    """A duration for each contingent link, by index: mostly at a bound, or up to `beyond` past one."""
    durations = {}
    for i, link in enumerate(plan.all_links):
        if link.contingent:
            low, high = max(link.min - beyond, 0), link.max + beyond
            durations[i] = rng.choice([low, high, link.min, link.max, round(2 * rng.uniform(low, high)) / 2])
    return durations


def any_outcomes(plan, rng):
    """An outcome for each link that has some, by index."""
    return {i: rng.choice(list(link.outcomes)) for i, link in enumerate(plan.all_links) if link.outcomes}


def play(
    strategy, durations, delay=lambda: 0.0, news_first=lambda: True, outcomes=None, lags=None, held=None
):
    """The trace of one run. News of an event comes `delay()` after it, and commands take their `lags`.

    `held(action)` may give a later time at which a command takes effect. Later commands wait for it.
    """
    run, links = stpu.Dispatcher(strategy), strategy.plan.all_links
    trace = {
        "times": {},
        "choices": {},
        "decided": {},
        "outcomes": {},
        "latest": {},
        "order": [],
        "units": {},
    }
    news, begun, now = [], set(), 0.0

    def hear(until):
        """Takes the first news, if it is in by then."""
        for event, (link, _) in run.awaiting.items():
            if event not in begun and trace["times"][links[link].start] < math.inf:
                begun.add(event)
                time = round(trace["times"][links[link].start] + durations[link], 6)
                heapq.heappush(news, (round(time + delay(), 6), time, event, link))
        if not (news and (news[0][0] < until or (news[0][0] == until and news_first()))):
            return None
        heard, time, event, link = heapq.heappop(news)
        outcome = (outcomes or {}).get(link)
        run.observe(event, time, outcome)
        trace["times"][event] = time
        trace["outcomes"] |= {links[link].name: outcome} if outcome else {}
        trace["order"].append(event)
        return heard

    while not run.finished:
        due = math.inf if run.due() is None else run.due()
        if (heard := hear(due)) is not None:
            now = max(now, heard)
        elif due < math.inf:
            now, waiting, until = max(now, due), [], None
            for action in run.advance(now):
                _note(trace, action)
                trace["late"] = max(trace.get("late", 0), now - action.time)
                if isinstance(action, stpu.Execute):
                    trace["times"][action.event] = round(action.time + (lags or {}).get(action.event, 0), 6)
                    if until := until or (held and held(action)):
                        trace["times"][action.event] = math.inf
                        waiting.append(action.event)
            while waiting and hear(until) is not None:
                run.due()
            for event in waiting:
                trace["times"][event] = now = until
                run.slip(event, until)
        else:
            assert run.finished, f"the run is stuck after {trace}"
    return trace


def _note(trace, action):
    if isinstance(action, stpu.Choose):
        trace["choices"][action.choice], trace["decided"][action.choice] = action.option, action.time
    else:
        trace["times"][action.event], trace["latest"][action.event] = action.time, action.latest
        trace["order"].append(action.event)
        trace["units"] |= {action.event: action.units} if action.units else {}
