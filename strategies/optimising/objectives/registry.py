"""The objectives by name."""

from __future__ import annotations

from strategies.optimising.formulation import Formulation
from strategies.optimising.objectives.flexibility import MinFlexibility
from strategies.optimising.objectives.latency import MaxLatency
from strategies.optimising.objectives.makespan import Makespan
from strategies.optimising.objectives.margin import MaxDelay, MaxDeviation
from strategies.optimising.objectives.probability import MaxProbability
from strategies.optimising.objectives.relax import Repair, Utility

OBJECTIVES: dict[str, type[Formulation]] = {
    "relax": Repair,
    "utility": Utility,
    "max-delay": MaxDelay,
    "max-deviation": MaxDeviation,
    "max-latency": MaxLatency,
    "min-flexibility": MinFlexibility,
    "max-probability": MaxProbability,
    "makespan": Makespan,
}
