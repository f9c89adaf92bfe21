"""How early a way of sharing resources ends the plan, on average over a few seeded runs."""

from __future__ import annotations

import heapq
import random
from collections import defaultdict, deque
from collections.abc import Mapping

from strategies.basics.budget import Budget
from strategies.compiling.arrays import rows
from strategies.compiling.circuit import compile_circuit
from strategies.networks.network import ADDED, Network
from strategies.networks.precedence import precedences

RUNS = 32
WORK_PER_STEP = 400


class Makespans:
    """Scores changed forms of one network without labels, all on the same durations."""

    def __init__(self, network: Network, budget: Budget) -> None:
        self._budget, self._holds = budget, [link for link in network.links if link.uses]
        self.runs: list[dict[int, int]] = [{} for _ in range(RUNS)]  # Each duration, by the event at its end.
        rng = random.Random(0)
        for link in network.links:
            if link.contingent:
                # Each link takes every quantile once, which evens out the luck of so few runs.
                for run, quantile in zip(self.runs, rng.sample(range(RUNS), RUNS), strict=True):
                    run[link.end] = link.low + (link.high - link.low) * (2 * quantile + 1) // (2 * RUNS)

    def mean(self, network: Network) -> float | None:
        """The mean time of the last event, or None if the network is not dynamically controllable."""
        circuit = compile_circuit(network, [], self._budget)
        if circuit is None:
            return None
        # For each event: those that it holds up, by how long, and the arrival that would end the wait.
        after: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        steps = [step for step in precedences(network.links) if network.links[step.position].source == ADDED]
        observed = {link.end: link.start for link in network.links if link.contingent}
        for event, earlier, lag in [*rows(circuit.lower, 3), *((s.later, s.earlier, s.lag) for s in steps)]:
            after[earlier] += [] if event in observed else [(event, lag, -1)]
        for event, start, end, ticks in rows(circuit.waits, 4):
            after[start].append((event, ticks, end))
        self._budget.spend(WORK_PER_STEP * RUNS * (len(network.links) + sum(map(len, after.values()))))
        return sum(self._makespan(network, after, observed, run) for run in self.runs) / RUNS

    def _makespan(
        self,
        network: Network,
        after: Mapping[int, list[tuple[int, int, int]]],
        observed: Mapping[int, int],
        durations: Mapping[int, int],
    ) -> int:
        """An estimate: it takes a wait to end with its link, and serves each queue as a run would."""
        missing: dict[int, int] = defaultdict(int)
        for held_up in after.values():
            for event, _, _ in held_up:
                missing[event] += 1
        starting: dict[int, list[int]] = defaultdict(list)
        for end, start in observed.items():
            starting[start] += [end] if end in durations else []
        requests = {queued.request: queued for queued in network.queues}
        granted = {queued.start for queued in network.queues}
        lines: dict[int, deque[int]] = {queued.resource: deque() for queued in network.queues}
        changes: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for link in self._holds if lines else ():
            for resource in lines.keys() & dict(link.uses):
                changes[link.start] += [] if link.start in granted else [(resource, -1)]
                changes[link.end].append((resource, 1))
        events = {event for link in network.links for event in link.ends} | {0}
        agenda = sorted((0, event) for event in events if not missing[event] and event not in observed)
        floors, free, now = defaultdict[int, int](int), list(network.capacities), 0
        while agenda:
            now, event = heapq.heappop(agenda)
            for later, lag, end in after.get(event, ()):
                floors[later] = max(floors[later], now + min(lag, durations.get(end, lag)))
                missing[later] -= 1
                if not missing[later]:
                    heapq.heappush(agenda, (floors[later], later))
            for end in starting[event]:
                heapq.heappush(agenda, (now + durations[end], end))
            if lines:
                if event in requests:
                    lines[requests[event].resource].append(requests[event].start)
                for resource, units in changes[event]:
                    free[resource] += units
                for resource, line in lines.items():
                    while line and free[resource] > 0:
                        free[resource] -= 1
                        heapq.heappush(agenda, (now, line.popleft()))
        return now
