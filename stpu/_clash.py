"""Say so when an import would find the wrong code: a user's with one of our names, or ours unbuilt."""

from __future__ import annotations

import importlib.util
import os
import sys
import warnings
from importlib.machinery import EXTENSION_SUFFIXES

PACKAGES = ("strategies", "dispatcher", "simulator")
HOME = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
_CLASH = (
    "{} clashes with the package `{}`, which is part of stpu. Rename yours, or move it into a package "
    f"of your own: stpu needs the names {', '.join(PACKAGES)}."
)


def refuse_wrong_code() -> None:
    """Raise ImportError if a user's module would be imported in place of one of ours."""
    for name in PACKAGES:
        if rival := _rival_module(name):
            raise ImportError(_CLASH.format(rival, name), name=name, path=rival)
        if rival := _rival_folder(name):
            warnings.warn(_CLASH.format(rival, name), RuntimeWarning, stacklevel=3)
    kernel = os.path.join(HOME, "strategies", "checking", "morris", "propagation")
    if not any(os.path.exists(kernel + suffix) for suffix in EXTENSION_SUFFIXES):
        raise ImportError(
            f"the kernels of stpu in {HOME} are not built for this Python. Run `pip install -e .` there; "
            "or, if stpu is installed already, start Python in another folder."
        )


def _rival_module(name: str) -> str | None:
    if name in sys.modules:
        found = getattr(sys.modules[name], "__file__", None)
    else:
        found = getattr(importlib.util.find_spec(name), "origin", None)
    ours = os.path.join(HOME, name, "__init__.py")
    return found if found and os.path.realpath(found) != ours else None


def _rival_folder(name: str) -> str | None:
    """A folder of modules beside the script. Without an `__init__.py` it loses to our package."""
    folder = os.path.realpath(os.path.join(sys.path[0], name))
    if folder == os.path.join(HOME, name):
        return None
    try:
        return folder if any(file.endswith(".py") for file in os.listdir(folder)) else None
    except OSError:
        return None
