"""HEATlab's JSON: networks with contingent links, and DREAM's with distributions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from strategies.basics.text import quoted, suggestion
from strategies.formats.common.draft import Draft, refuse
from strategies.formats.common.json_text import JsonText
from strategies.plan.values.fields import described
from strategies.plan.values.quantities import read_number

ORIGIN = "0"
MILLISECONDS = 1000  # DREAM's bounds are in milliseconds, but its distributions in seconds
_REQUIRED = {
    "nodes": ("node_id",),
    "constraints": ("first_node", "second_node", "min_duration", "max_duration"),
}
_OPTIONAL = {
    "nodes": ("min_domain", "max_domain", "owner_id", "local_id", "location", "name"),
    "constraints": ("type", "distribution"),
}


def read(document: JsonText) -> Draft:
    if not isinstance(document.value, dict):
        refuse(f"expected `nodes` and `constraints`, but found {described(document.value)}.")
    draft = Draft({"origin": ORIGIN}, faults=document.faults)
    if "num_agents" in document.value:
        draft.mapping["unit"] = "ms"
    for key in sorted(document.value.keys() - {*_REQUIRED, "num_agents"}):
        draft.ignore(f"the key {described(key)}", document.locate((key,)))
    known = {ORIGIN}
    for node, line in _entries(document, "nodes", draft):
        known.add(name := _name(node["node_id"]))
        if name in draft.mapping.get("events", ()):
            draft.fault(f"the node {quoted(name)} is given twice. Remove or renumber one.", line)
        draft.add_event(name, line)
        if "min_domain" in node or "max_domain" in node:
            low = draft.number(node.get("min_domain", 0), "`min_domain`", line)
            high = draft.number(node.get("max_domain", math.inf), "`max_domain`", line)
            draft.add_foreign_link({"from": ORIGIN, "to": name, "min": low, "max": high}, line)
    for constraint, line in _entries(document, "constraints", draft):
        ends = {"from": _name(constraint["first_node"]), "to": _name(constraint["second_node"])}
        for name in ends.values():
            if name not in known:
                draft.unknown("node", name, (), line)
        _add_constraint(constraint, ends, draft, line)
    return draft


def _name(identifier: object) -> str:
    return str(int(identifier) if isinstance(identifier, float) and identifier.is_integer() else identifier)


def _entries(document: JsonText, key: str, draft: Draft) -> Iterator[tuple[dict[str, Any], int | None]]:
    entries = document.value.get(key)
    if not isinstance(entries, list):
        refuse(
            f"expected a list of `{key}`, but found {described(entries)}. Add it.", document.locate((key,))
        )
    known = _REQUIRED[key] + _OPTIONAL[key]
    for i, entry in enumerate(entries):
        line = document.locate((key, i))
        missing = [name for name in _REQUIRED[key] if not isinstance(entry, dict) or entry.get(name) is None]
        if missing:
            draft.fault(f"this entry of `{key}` has no `{missing[0]}`. Add it.", line)
            continue
        for name in entry:
            if name not in known and entry[name]:
                draft.ignore(f"the key {described(name)}", line)
        yield entry, line


def _add_constraint(constraint: dict[str, Any], ends: dict[str, str], draft: Draft, line: int | None) -> None:
    kind = str(constraint.get("type", "stc")).strip().lower()
    bounds = {
        key: draft.number(constraint[f"{key}_duration"], f"`{key}_duration`", line) for key in ("min", "max")
    }
    if constraint.get("distribution") is not None:
        draft.mapping["unit"] = "ms"
        try:
            draft.add_link({**ends, "contingent": True, **_drawn(constraint["distribution"])}, line)
        except ValueError:
            draft.fault(
                "this `distribution` cannot be read. Name it N_mean_sd or U_low_high, in seconds.", line
            )
        draft.add_foreign_link({**ends, **bounds}, line)
    elif kind in ("stc", "stcu"):
        draft.add_foreign_link({**ends, **bounds, "contingent": kind == "stcu"}, line)
    else:
        hint = suggestion(kind[:60], ("stc", "stcu")) or " Use `stc`, or `stcu` for a contingent link."
        draft.fault(f"there is no constraint type {described(kind)}.{hint}", line)


def _drawn(distribution: object) -> dict[str, Any]:
    """The keys of a contingent link that a distribution's name stands for."""
    kind, *numbers = str(distribution.get("name") if isinstance(distribution, dict) else distribution).split(
        "_"
    )
    first, second = (round(read_number(text) * MILLISECONDS, 6) for text in numbers)
    if kind == "U":
        return {
            "min": first,
            "max": second,
            "distribution": {"type": "uniform", "low": first, "high": second},
        }
    if kind != "N":
        raise ValueError(kind)
    if second == 0:
        return {"min": first, "max": first}
    return {"distribution": {"type": "normal", "mean": first, "sd": second}}
