"""The greatest latency that a plan can take."""

from __future__ import annotations

from collections.abc import Container

from strategies.networks.latency import Delays, as_seen
from strategies.networks.network import Network
from strategies.optimising.formulation import Formulation, Gives
from strategies.plan.events import Latency
from strategies.plan.model import Plan
from strategies.plan.ticks import INFINITY, LARGEST_BOUND, LONGEST_RUN, TICKS_PER_UNIT, from_ticks, to_ticks


class MaxLatency(Formulation):
    """The greatest T that `command` and `news` may both be. An event with a latency of its own keeps it.

    T is the one give, negated. It moves no bound, but changes how the agent sees all of them.
    """

    separable = False
    one_number = True
    has_model = False

    @staticmethod
    def value(cost: float) -> float:
        return -cost

    def build(self) -> None:
        # A latency that outweighs all bounds and all other delays together is as bad as any longer one.
        total = sum(abs(b) for link in self.links for b in (link.low, link.high) if abs(b) < INFINITY)
        total += sum(to_ticks(event.latency or 0.0) for event in self.request.plan.events.values())
        writable = min(LARGEST_BOUND, LONGEST_RUN // (4 * len(self.links) + 4))
        self.unbounded = True
        self.allow([], 0, 1.0, least=-min(2 * total + TICKS_PER_UNIT, writable))

    def judged(self, gives: Gives) -> Network:
        return as_seen(self.network, Delays.of(self.plan_with(self.request.plan, gives, ()), self.network))

    def plan_with(self, plan: Plan, gives: Gives, changed: Container[int]) -> Plan:
        latency = from_ticks(-sum(gives.values()))
        return plan.model_copy(update={"latency": Latency(command=latency, news=latency)})
