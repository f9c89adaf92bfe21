"""The record of one run, live or simulated, as users get it."""

from typing import Any

Trace = dict[str, Any]  # It is strict JSON, with `times`, `choices`, `decided`, `outcomes` and `success`.
