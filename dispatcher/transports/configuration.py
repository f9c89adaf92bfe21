"""Collect the settings of a run and its broker from flags, the environment and a file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dispatcher.executive.settings import RunSettings
from dispatcher.protocol.settings import Given
from dispatcher.transports.broker import BrokerSettings
from strategies.basics.errors import PlanError, Problem
from strategies.basics.text import printable, quoted, suggestion

LARGEST_FILE = 1 << 16
PREFIX = "STPU_"
NAMES = (*RunSettings.model_fields, *BrokerSettings.model_fields)
_PATHS = ("journal", "password_file", "ca", "cert", "key")


def gather(flags: Mapping[str, object], file: Path | None = None) -> dict[str, Given]:
    """A flag that is not None goes before the environment, and that before the file."""
    file = file or (Path(named) if (named := os.environ.get(PREFIX + "CONFIG")) else None)
    given = _read(file) if file else {}
    for name in NAMES:
        if flags.get(name) is not None:
            given[name] = Given(flags[name], "--" + name.replace("_", "-"))
        elif value := os.environ.get(variable := PREFIX + name.upper()):
            given[name] = Given(value, variable)
    return given


def _read(path: Path) -> dict[str, Given]:
    """Values are taken as text, so that a run id `007` or a password `no` stays what it is."""
    import yaml

    def refuse(message: str, mark: Any = None) -> PlanError:
        return PlanError(Problem(message, str(path), mark and mark.line + 1))

    with path.open("rb") as file:
        data = file.read(LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise refuse(f"the file passes the limit of {LARGEST_FILE >> 10} KiB for settings. Name another.")
    try:
        root = yaml.compose(data, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise refuse(
            "this is not valid YAML. Check the quotes and the indentation.",
            getattr(error, "problem_mark", None),
        ) from None
    if root is None:
        return {}
    if not isinstance(root, yaml.MappingNode):
        raise refuse("expected settings, one a line, such as `speed: 60`.")
    given: dict[str, Given] = {}
    for key, node in root.value:
        if not (isinstance(key, yaml.ScalarNode) and isinstance(node, yaml.ScalarNode)):
            raise refuse("a setting is a name and one value, such as `speed: 60`.", key.start_mark)
        name = key.value.replace("-", "_")
        if name not in NAMES:
            shown = printable(name.partition(":")[0][:40])
            raise refuse(f"there is no setting `{shown}`.{suggestion(name, NAMES)}", key.start_mark)
        if name in given:
            raise refuse(f"`{name}` is set twice. Remove one.", key.start_mark)
        if node.value:
            value = path.parent / node.value if name in _PATHS else node.value
            given[name] = Given(value, quoted(name), str(path), key.start_mark.line + 1)
    return given
