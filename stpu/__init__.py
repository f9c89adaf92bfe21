"""Prove that a plan can always be kept, compile it, and follow it live or in simulation."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from stpu._clash import refuse_wrong_code

refuse_wrong_code()

__version__ = "0.1.0"

# Each name is imported on first use, so that checking a plan never loads MQTT, SciPy or plots.
_HOMES = {
    "check": "strategies.checking.check",
    "compile": "strategies.compiling.compile",
    "Verdict": "strategies.checking.verdict",
    "Conflict": "strategies.checking.verdict",
    "NotControllable": "strategies.checking.verdict",
    "Undecided": "strategies.checking.verdict",
    "Strategy": "strategies.compiling.strategy",
    "Dispatcher": "dispatcher.dispatcher",
    "DispatchError": "dispatcher.dispatcher",
    "Execute": "dispatcher.actions",
    "Choose": "dispatcher.actions",
    "Plan": "strategies.plan.model",
    "PlanError": "strategies.errors",
    "PlanWarning": "strategies.errors",
    "load": "strategies.formats.loading",
    "save": "strategies.formats.saving",
    "optimize": "strategies.optimising.optimize",
    "Optimum": "strategies.optimising.optimum",
    "measure": "strategies.metrics.measure",
    "Metrics": "strategies.metrics.measure",
    "Activities": "dispatcher.activities",
    "Cue": "dispatcher.activities",
    "Clock": "dispatcher.clock",
    "VirtualClock": "dispatcher.clock",
    "Executive": "dispatcher.executive",
    "Mqtt": "dispatcher.mqtt",
    "replay": "dispatcher.resuming",
    "Entry": "dispatcher.timeline",
    "BrokerError": "dispatcher.transport",
    "Transport": "dispatcher.transport",
    "simulate": "simulator.montecarlo",
    "Interrupted": "simulator.montecarlo",
    "Results": "simulator.results",
    "best_effort": "simulator.tuning",
    "write_report": "simulator.report",
}

if TYPE_CHECKING:
    from dispatcher.actions import Choose as Choose
    from dispatcher.actions import Execute as Execute
    from dispatcher.activities import Activities as Activities
    from dispatcher.activities import Cue as Cue
    from dispatcher.clock import Clock as Clock
    from dispatcher.clock import VirtualClock as VirtualClock
    from dispatcher.dispatcher import Dispatcher as Dispatcher
    from dispatcher.dispatcher import DispatchError as DispatchError
    from dispatcher.executive import Executive as Executive
    from dispatcher.mqtt import Mqtt as Mqtt
    from dispatcher.resuming import replay as replay
    from dispatcher.timeline import Entry as Entry
    from dispatcher.transport import BrokerError as BrokerError
    from dispatcher.transport import Transport as Transport
    from simulator.montecarlo import Interrupted as Interrupted
    from simulator.montecarlo import simulate as simulate
    from simulator.report import write_report as write_report
    from simulator.results import Results as Results
    from simulator.tuning import best_effort as best_effort
    from strategies.checking.check import check as check
    from strategies.checking.verdict import Conflict as Conflict
    from strategies.checking.verdict import NotControllable as NotControllable
    from strategies.checking.verdict import Undecided as Undecided
    from strategies.checking.verdict import Verdict as Verdict
    from strategies.compiling.compile import compile as compile  # noqa: A004
    from strategies.compiling.strategy import Strategy as Strategy
    from strategies.errors import PlanError as PlanError
    from strategies.errors import PlanWarning as PlanWarning
    from strategies.formats.loading import load as load
    from strategies.formats.saving import save as save
    from strategies.metrics.measure import Metrics as Metrics
    from strategies.metrics.measure import measure as measure
    from strategies.optimising.optimize import optimize as optimize
    from strategies.optimising.optimum import Optimum as Optimum
    from strategies.plan.model import Plan as Plan
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'stpu' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
