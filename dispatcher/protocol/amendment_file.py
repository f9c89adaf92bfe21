"""An amendment as an operator writes it, in YAML or JSON."""

from __future__ import annotations

import json
import os

from dispatcher.protocol import messages
from strategies.basics.errors import PlanError, Problem
from strategies.basics.text import quoted, suggestion
from strategies.formats.common.decoding import decode
from strategies.formats.common.yaml_text import YamlText, typed
from strategies.formats.loading import read_source

KEYS = ("set", "add", "remove", "id", "kind")
FORM = "Write `set`, `add` or `remove`, such as `set: {unload: {deadline: 45}}`."


def read_amendment(file: str) -> messages.Amend:
    """Without an `id` of its own, it gets a new one. Raises PlanError."""
    data = read_source(file)
    try:
        document = YamlText(decode(data)[0])
    except PlanError as error:
        raise PlanError(*(problem._replace(file=file) for problem in error.problems)) from None
    if document.faults:
        raise PlanError(*(Problem(fault.message, file, fault.line) for fault in document.faults))
    if not isinstance(written := document.value, dict) or not written.keys() & KEYS[:3]:
        raise PlanError(Problem(f"this is no amendment. {FORM}", file))
    for key in written.keys() - KEYS:
        cause = f"an amendment has no key {quoted(key)}.{suggestion(key, KEYS) or f' {FORM}'}"
        raise PlanError(Problem(cause, file, document.locate((key,))))
    # Names and the id stay the text that was typed, even where they look like numbers.
    message = (
        {"id": os.urandom(6).hex()} | written | {key: typed(written.get(key, {})) for key in ("set", "add")}
    )
    message |= {
        "kind": "amend",
        "remove": [name] if isinstance(name := written.get("remove", []), str) else name,
    }
    try:
        return messages.parse(messages.AMEND, json.dumps(message).encode())
    except messages.BadMessage as error:
        raise PlanError(Problem(f"{error}. {FORM}", file)) from None
