"""HEATlab's JSON: networks with contingent links, and DREAM's with distributions."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from strategies.basics.text import quoted, suggestion
from strategies.formats.common.draft import Draft, refuse
from strategies.formats.common.json_text import JsonText
from strategies.plan.links import Link
from strategies.plan.ticks import INFINITY, to_ticks
from strategies.plan.values.fields import described
from strategies.plan.values.quantities import read_number

ORIGIN = "0"
EARLIER_ORIGIN = "origin"  # This takes the place of node 0 where events must precede that.
MILLISECONDS = 1000  # DREAM's bounds are in milliseconds, but its distributions in seconds.
_MOST_STEPS = 200_000  # Past these, an earlier origin is added, which is never wrong.
_REQUIRED = {
    "nodes": ("node_id",),
    "constraints": ("first_node", "second_node", "min_duration", "max_duration"),
}
_OPTIONAL = {
    "nodes": ("min_domain", "max_domain", "owner_id", "local_id", "location", "name"),
    "constraints": ("type", "distribution"),
}


def read(document: JsonText) -> Draft:
    """The network, with its nodes' numbers as the names of events."""
    if not isinstance(document.value, dict):
        refuse(f"expected `nodes` and `constraints`, but found {described(document.value)}.")
    draft = Draft({"origin": ORIGIN}, faults=document.faults)
    if "num_agents" in document.value:
        draft.mapping["unit"] = "ms"
    for key in sorted(document.value.keys() - {*_REQUIRED, "num_agents"}):
        draft.ignore(f"the key {described(key)}", document.locate((key,)))
    known, reaches_back = {ORIGIN}, False
    for node, line in _entries(document, "nodes", draft):
        known.add(name := node_name(node["node_id"]))
        if name in draft.mapping.get("events", ()):
            draft.fault(f"the node {quoted(name)} is given twice. Remove or renumber one.", line)
        draft.add_event(name, line)
        if "min_domain" in node or "max_domain" in node:
            low = draft.number(node.get("min_domain", 0), "`min_domain`", line)
            high = draft.number(node.get("max_domain", math.inf), "`max_domain`", line)
            reaches_back |= low < 0
            draft.add_foreign_link({"from": ORIGIN, "to": name, "min": low, "max": high}, line)
    for constraint, line in _entries(document, "constraints", draft):
        ends = {"from": node_name(constraint["first_node"]), "to": node_name(constraint["second_node"])}
        for name in ends.values():
            if name not in known:
                draft.unknown("node", name, (), line)
        _add_constraint(constraint, ends, draft, line)
    if _is_only_a_reference(draft.mapping.get("links", []), reaches_back):
        draft.mapping["origin"] = EARLIER_ORIGIN
        draft.add_link({"from": EARLIER_ORIGIN, "to": ORIGIN}, None)
    return draft


def _is_only_a_reference(links: list[dict[str, Any]], reaches_back: bool) -> bool:
    """Must events be free to precede node 0? Where none has to, it stays the origin."""
    if any(link.get("contingent") and link["to"] == ORIGIN for link in links):
        return True
    try:
        return reaches_back and _forces_an_event_back([Link.model_validate(link) for link in links])
    except ValidationError:
        return False  # The plan's own validation reports this, with its line.


def _forces_an_event_back(links: list[Link]) -> bool:
    """Is there a chain of links along which the world can force an event to come before node 0?

    A chain visits no event twice, so that it takes each contingent link at one duration only.
    """
    steps = defaultdict(list)
    for link in links:
        onward, back = (link.min, link.max) if link.contingent else (link.max, link.min)
        steps[link.start].append((link.end, to_ticks(onward)))
        steps[link.end].append((link.start, -to_ticks(back)))
    bit = {event: 1 << i for i, event in enumerate([ORIGIN, *steps])}
    # Chains are told apart by their last step, since the best one to an event may bar the way on from it.
    latest: dict[tuple[str, str], int] = {}
    chains = deque([(ORIGIN, 0, bit[ORIGIN])])
    for _ in range(_MOST_STEPS):
        if not chains:
            return False
        event, time, visited = chains.popleft()
        for other, step in steps[event]:
            if (
                step < INFINITY
                and not visited & bit[other]
                and time + step < latest.get((event, other), INFINITY)
            ):
                if time + step < 0:
                    return True
                latest[event, other] = time + step
                chains.append((other, time + step, visited | bit[other]))
    return True


def node_name(identifier: object) -> str:
    """The name of a node's event. `1` and `1.0` are one node."""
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
            draft.add_link(
                {**ends, "contingent": True, **drawn(constraint["distribution"], MILLISECONDS)}, line
            )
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


def drawn(distribution: object, scale: float) -> dict[str, Any]:
    """The keys of a contingent link that a distribution's name stands for. Raises ValueError."""
    name = distribution.get("name") if isinstance(distribution, dict) else distribution
    kind, *numbers = str(name).split("_")
    first, second = (round(read_number(text) * scale, 6) for text in numbers)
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
