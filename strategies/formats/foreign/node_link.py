"""A distance graph in networkx's node-link JSON, as the ropod fleet's library saves it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from strategies.basics.text import quoted
from strategies.formats.common.draft import Draft, refuse
from strategies.formats.common.json_text import JsonText
from strategies.formats.foreign.distances import EdgeReader
from strategies.formats.foreign.heatlab import ORIGIN, drawn, node_name
from strategies.plan.values.fields import described, to_flag

_UNBOUNDED = 1e300  # The library writes the largest float where there is no bound.
_KEYS = ("directed", "multigraph", "graph", "nodes", "links", "edges")
_EDGE_KEYS = ("source", "target", "weight", "is_contingent", "distribution", "key")


class _Arc(NamedTuple):
    start: str
    end: str
    weight: float
    distribution: object
    line: int


def read(document: JsonText) -> Draft:
    """The network, with node 0 as its origin and each node's `data` as its payload."""
    graph = document.value
    if not isinstance(graph, dict):
        refuse(f"expected `nodes` and `links`, but found {described(graph)}. Check the file and its format.")
    if graph.get("directed") is False:
        refuse("the graph is undirected, so its edges bound nothing. Make it directed.")
    if "links" in graph and "edges" in graph:
        refuse("the graph has both `links` and `edges`. Join them under one key.")
    draft = Draft(faults=document.faults)
    edges = EdgeReader(draft, ORIGIN)
    for key in sorted(graph.keys() - set(_KEYS)):
        draft.ignore(f"the key {described(key)}", document.locate((key,)))
    for node, line in _entries(document, "nodes", ("id",), ("id", "data"), draft):
        edges.add_event(name := node_name(node["id"]), line)
        if node.get("data"):
            draft.mapping["events"][name] = {"payload": node["data"]}
    pairs: dict[frozenset[str], list[_Arc]] = defaultdict(list)
    key = "edges" if "edges" in graph else "links"
    for edge, line in _entries(document, key, _EDGE_KEYS[:3], _EDGE_KEYS, draft):
        start, end = node_name(edge["source"]), node_name(edge["target"])
        weight = draft.number(edge["weight"], "`weight`", line)
        weight = math.inf if weight >= _UNBOUNDED else weight
        if not edges.knows(start, end, line):
            continue
        if _is_contingent(edge, line, draft):
            pairs[frozenset((start, end))].append(_Arc(start, end, weight, edge.get("distribution"), line))
        else:
            edges.add_edge(start, end, weight, line)
    for pair in pairs.values():
        _add_contingent(pair, draft)
    return edges.finish()


def _entries(
    document: JsonText, key: str, required: tuple[str, ...], known: tuple[str, ...], draft: Draft
) -> Iterator[tuple[dict[str, Any], int]]:
    entries = document.value.get(key)
    if not isinstance(entries, list):
        cause = f"expected a list of `{key}`, but found {described(entries)}."
        refuse(f"{cause} Add it.", document.locate((key,)))
    for i, entry in enumerate(entries):
        line = document.locate((key, i)) or 1
        if missing := [name for name in required if not isinstance(entry, dict) or entry.get(name) is None]:
            draft.fault(f"this entry of `{key}` has no `{missing[0]}`. Add it.", line)
            continue
        for name in entry:
            if name not in known and entry[name]:
                draft.ignore(f"the key {described(name)}", line)
        yield entry, line


def _is_contingent(edge: dict[str, Any], line: int, draft: Draft) -> bool:
    try:
        return to_flag(edge.get("is_contingent") or False) or bool(edge.get("distribution"))
    except ValueError as error:
        draft.fault(f"`is_contingent`: {error}", line)
        return False


def _add_contingent(pair: list[_Arc], draft: Draft) -> None:
    first = pair[0]
    if len(pair) != 2 or pair[1].start == first.start:
        between = f"between {quoted(first.start)} and {quoted(first.end)}"
        cause = f"a contingent link is one contingent edge each way, but there are {len(pair)} {between}."
        draft.fault(f"{cause} Add, remove or turn one.", first.line)
        return
    # Where the weights do not tell, the library's links run from the lower number to the higher.
    forward, back = sorted(pair, key=lambda arc: (-arc.weight, len(arc.start), arc.start))
    bounds = {"min": -back.weight, "max": forward.weight}
    link: dict[str, Any] = {"from": forward.start, "to": forward.end, "contingent": True}
    if not (distribution := forward.distribution or back.distribution):
        draft.add_foreign_link(link | bounds, first.line)
        return
    if bounds["min"] < 0 or bounds == {"min": 0, "max": math.inf}:  # The latter is the library's default.
        del bounds["min"]
    try:
        link |= drawn(distribution, 1) | {key: bound for key, bound in bounds.items() if bound < math.inf}
    except ValueError:
        draft.fault("this `distribution` cannot be read. Name it N_mean_sd or U_low_high.", first.line)
    else:
        draft.add_link(link, first.line)
