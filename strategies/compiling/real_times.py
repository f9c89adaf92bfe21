"""A program counts in the agent's times, and users in real ones."""

from __future__ import annotations

from strategies.networks.latency import Delays
from strategies.networks.network import Network
from strategies.plan.model import Plan


def hearing_delays(plan: Plan, reaction: float) -> dict[int, int]:
    """For each observed event, by how many ticks the agent's time for it is later than the real one."""
    network = Network.of(plan)
    heard = Delays.of(plan, network, reaction).heard
    return {link.end: heard[link.end] for link in network.links if link.contingent and heard[link.end]}
