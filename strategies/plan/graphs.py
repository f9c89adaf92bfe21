"""A plan as a networkx graph, and back."""

from __future__ import annotations

from typing import Any

from strategies.basics.errors import PlanError
from strategies.plan.contents import PlanContents
from strategies.plan.events import Event
from strategies.plan.mapping import plan_mapping

_PLAN_KEYS = ("name", "unit", "origin", "prefer", "latency", "resources", "choices")


def graph_of(plan: PlanContents) -> Any:
    """A networkx MultiDiGraph that holds the whole plan, with an edge for each link."""
    import networkx

    mapping = plan_mapping(plan)
    graph = networkx.MultiDiGraph(**{key: mapping[key] for key in _PLAN_KEYS if key in mapping})
    graph.add_nodes_from((name, mapping.get("events", {}).get(name, {})) for name in plan.event_names())
    for i, (link, keys) in enumerate(zip(plan.links, mapping["links"], strict=True)):
        numbers = {"min": link.min, "max": link.max, "contingent": link.contingent}
        graph.add_edge(keys.pop("from"), keys.pop("to"), key=i, **keys | numbers)
    return graph


def mapping_of(graph: Any) -> dict[str, Any]:
    """The plan in a networkx graph, not yet validated. Raises PlanError if it can hold none."""
    if not graph.is_directed():
        raise PlanError("the graph is undirected, but a link has a start and an end. Give a directed one.")
    if len({str(node) for node in graph}) < len(graph):
        raise PlanError("two nodes of the graph have the same name as text. Rename one.")
    if graph.is_multigraph():
        edges = list(graph.edges(keys=True, data=True))
        if {key for _, _, key, _ in edges} == set(range(len(edges))):
            # This restores the order, from the keys that `graph_of` gave.
            edges.sort(key=lambda edge: edge[2])
    else:
        edges = list(graph.edges(data=True))
    return {
        **{key: graph.graph[key] for key in _PLAN_KEYS if graph.graph.get(key) not in (None, "")},
        "events": {
            node: {k: v for k, v in keys.items() if k in Event.model_fields}
            for node, keys in graph.nodes(data=True)
        },
        "links": [{**edge[-1], "from": edge[0], "to": edge[1]} for edge in edges],
    }
