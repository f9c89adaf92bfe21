"""stpu installs three packages with everyday names; say so when a user's file hides one."""

from __future__ import annotations

import importlib.util
import os
import sys

PACKAGES = ("strategies", "dispatcher", "simulator")


def refuse_shadowed_packages() -> None:
    home = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
    for name in PACKAGES:
        found = _location(name)
        if found and os.path.realpath(found) != os.path.join(home, name, "__init__.py"):
            raise ImportError(
                f"{found} hides the package `{name}`, which is part of stpu. Rename yours, or move it "
                f"into a package of your own: stpu needs the names {', '.join(PACKAGES)}.",
                name=name,
                path=found,
            )


def _location(name: str) -> str | None:
    if name in sys.modules:
        return getattr(sys.modules[name], "__file__", None)
    spec = importlib.util.find_spec(name)
    return spec.origin if spec else None
