"""Prove that a plan can always be kept, compile it, and follow it live or in simulation."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from stpu._clash import refuse_shadowed_packages

refuse_shadowed_packages()

__version__ = "0.1.0"

# Each name is imported on first use, so that checking a plan never loads MQTT, SciPy or plots.
_HOMES = {
    "Plan": "strategies.plan.model",
    "PlanError": "strategies.errors",
    "PlanWarning": "strategies.errors",
    "load": "strategies.formats.loading",
    "save": "strategies.formats.saving",
}

if TYPE_CHECKING:
    from strategies.errors import PlanError as PlanError
    from strategies.errors import PlanWarning as PlanWarning
    from strategies.formats.loading import load as load
    from strategies.formats.saving import save as save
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
