"""Prove that a plan can always be kept, compile it, and follow it live or in simulation."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from stpu._clash import refuse_wrong_code

refuse_wrong_code()

__version__ = "0.1.0"

# Each name is imported on first use, so that checking a plan never loads MQTT, SciPy or plots.
_HOMES = {
    "check": "strategies.solving.check",
    "compile": "strategies.solving.compile",
    "Verdict": "strategies.checking.verdict",
    "Conflict": "strategies.checking.verdict",
    "NotControllable": "strategies.checking.verdict",
    "Undecided": "strategies.checking.verdict",
    "Strategy": "strategies.compiling.strategy",
    "Dispatcher": "dispatcher.core.dispatcher",
    "DispatchError": "dispatcher.core.dispatcher",
    "Execute": "dispatcher.core.actions",
    "Choose": "dispatcher.core.actions",
    "Plan": "strategies.plan.model",
    "PlanError": "strategies.basics.errors",
    "PlanWarning": "strategies.basics.errors",
    "load": "strategies.formats.loading",
    "save": "strategies.formats.saving",
    "widen": "strategies.formats.uncertainty",
    "from_planner": "strategies.formats.planners.conversion",
    "optimize": "strategies.optimising.optimize",
    "Optimum": "strategies.optimising.optimum",
    "measure": "strategies.metrics.measure",
    "Metrics": "strategies.metrics.measure",
    "Activities": "dispatcher.transports.activities",
    "Cue": "dispatcher.transports.activities",
    "Clock": "dispatcher.timing.clock",
    "VirtualClock": "dispatcher.timing.clock",
    "Executive": "dispatcher.executive.executive",
    "Mqtt": "dispatcher.transports.mqtt.transport",
    "replay": "dispatcher.journal.resuming",
    "Entry": "dispatcher.executive.timeline",
    "Alarm": "dispatcher.protocol.messages",
    "Connection": "dispatcher.protocol.messages",
    "Observation": "dispatcher.protocol.messages",
    "Status": "dispatcher.protocol.messages",
    "BrokerError": "dispatcher.protocol.channel",
    "Transport": "dispatcher.executive.executive",
    "simulate": "simulator.simulate",
    "Interrupted": "simulator.simulate",
    "Results": "simulator.results.results",
    "best_effort": "simulator.best_effort.tuning",
    "write_report": "simulator.report",
}

if TYPE_CHECKING:
    from dispatcher.core.actions import Choose as Choose
    from dispatcher.core.actions import Execute as Execute
    from dispatcher.core.dispatcher import Dispatcher as Dispatcher
    from dispatcher.core.dispatcher import DispatchError as DispatchError
    from dispatcher.executive.executive import Executive as Executive
    from dispatcher.executive.executive import Transport as Transport
    from dispatcher.executive.timeline import Entry as Entry
    from dispatcher.journal.resuming import replay as replay
    from dispatcher.protocol.channel import BrokerError as BrokerError
    from dispatcher.protocol.messages import Alarm as Alarm
    from dispatcher.protocol.messages import Connection as Connection
    from dispatcher.protocol.messages import Observation as Observation
    from dispatcher.protocol.messages import Status as Status
    from dispatcher.timing.clock import Clock as Clock
    from dispatcher.timing.clock import VirtualClock as VirtualClock
    from dispatcher.transports.activities import Activities as Activities
    from dispatcher.transports.activities import Cue as Cue
    from dispatcher.transports.mqtt.transport import Mqtt as Mqtt
    from simulator.best_effort.tuning import best_effort as best_effort
    from simulator.report import write_report as write_report
    from simulator.results.results import Results as Results
    from simulator.simulate import Interrupted as Interrupted
    from simulator.simulate import simulate as simulate
    from strategies.basics.errors import PlanError as PlanError
    from strategies.basics.errors import PlanWarning as PlanWarning
    from strategies.checking.verdict import Conflict as Conflict
    from strategies.checking.verdict import NotControllable as NotControllable
    from strategies.checking.verdict import Undecided as Undecided
    from strategies.checking.verdict import Verdict as Verdict
    from strategies.compiling.strategy import Strategy as Strategy
    from strategies.formats.loading import load as load
    from strategies.formats.planners.conversion import from_planner as from_planner
    from strategies.formats.saving import save as save
    from strategies.formats.uncertainty import widen as widen
    from strategies.metrics.measure import Metrics as Metrics
    from strategies.metrics.measure import measure as measure
    from strategies.optimising.optimize import optimize as optimize
    from strategies.optimising.optimum import Optimum as Optimum
    from strategies.plan.model import Plan as Plan
    from strategies.solving.check import check as check
    from strategies.solving.compile import compile as compile  # noqa: A004
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'stpu' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
