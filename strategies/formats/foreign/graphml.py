"""The CSTNU Tool's GraphML: STN, STNU, CSTN and CSTNU files are read, and STNU files written."""

from __future__ import annotations

import html
import math
import re
from collections import defaultdict
from typing import NamedTuple

from strategies.basics.text import listed, printable, quoted, suggestion
from strategies.formats.common.draft import Draft, refuse, refuse_past
from strategies.formats.common.xml_tree import Element
from strategies.formats.foreign.distances import ORIGIN, Condition, DistanceGraph, EdgeReader
from strategies.formats.foreign.propositions import NO_LABEL, Propositions
from strategies.plan import limits
from strategies.plan.model import Plan
from strategies.plan.values.fields import described

NAMESPACE = "http://graphml.graphdrawing.org/xmlns/graphml"
_TYPES = ("requirement", "contingent", "derived", "internal", "normal", "constraint")
_NO_LABEL = ("", NO_LABEL, "{}")
_CASE_OF_KEY = {"LabeledValues": "", "LowerCaseLabeledValues": "LC", "UpperCaseLabeledValues": "UC"}
_VALUE_KEYS = {"Value", "LabeledValue", *_CASE_OF_KEY}
_OTHER_MODELS = {"CSTNPSU": "guarded links", "PCSTNU": "parameters", "OSTNU": "oracles"}
_UNDERSTOOD = {
    "node": {"x", "y", "Potential", "Obs", "Label"},
    "edge": {"Type", "Optimized", *_VALUE_KEYS},
}
_CASE = re.compile(r"\{?\s*(LC|UC)\s*\((.+)\)\s*:([^}]*)\}?")


class _Edge(NamedTuple):
    start: str
    end: str
    value: float | None
    case: tuple[str, str, float] | None  # LC or UC, the contingent event, and the weight.
    line: int
    when: Condition


def read(root: Element) -> Draft:
    """The file's one graph, with `Z` as its origin."""
    graphs = root.all("graph")
    if len(graphs) != 1 or root.all("graph", "node", "graph") or root.all("graph", "hyperedge"):
        refuse("expected one <graph> of nodes and edges. Keep one flat graph in a file.", root.line)
    if graphs[0].attributes.get("edgedefault") == "undirected":
        refuse("the graph is undirected, so its edges bound nothing. Make it directed.", graphs[0].line)
    return _Reader(root).read(graphs[0])


class _Reader:
    def __init__(self, root: Element) -> None:
        self._draft = Draft()
        self._edges = EdgeReader(self._draft)
        self._propositions = Propositions(self._draft)
        self._has_labelled_cases = False
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        if len(root.all("key")) > limits.COLUMNS:
            refuse_past(limits.COLUMNS, "keys")
        for key in root.all("key"):
            # Graph editors number their keys, and keep the name in an attribute.
            identifier = key.attributes.get("id", "")
            name = self._names[identifier] = key.attributes.get("attr.name", identifier)
            for kind, defaults in self._defaults.items():
                if key.attributes.get("for", "all") in (kind, "all") and key.get("default") not in _NO_LABEL:
                    defaults[name] = key.get("default")

    def read(self, graph: Element) -> Draft:
        about = self._data(graph)
        if feature := _OTHER_MODELS.get(kind := about.get("NetworkType", "").upper()):
            refuse(
                f"a {kind} has {feature}, which a plan has not. Give an STN, STNU, CSTN or CSTNU.", graph.line
            )
        if "Name" in about:
            self._draft.mapping["name"] = about["Name"]
        for node in graph.all("node"):
            data, name = self._data(node), node.attributes.get("id", "")
            self._edges.add_event(name, node.line)
            self._propositions.add_node(name, data.get("Obs", ""), data.get("Label", ""), node.line)
        pairs: dict[frozenset[str], list[_Edge]] = defaultdict(list)
        waits, valued = [], False
        for element in graph.all("edge"):
            data = self._data(element)
            valued = valued or not _VALUE_KEYS.isdisjoint(data)
            edges = self._edges_of(element, data)
            if self._is_contingent(data, element.line) and edges:
                own, edges = _own_value(edges)
                pairs[frozenset((own.start, own.end))].append(own)
            for edge in edges:
                self._add_edge(edge)
            waits += [edge for edge in edges if edge.case]
        valued = valued or not _VALUE_KEYS.isdisjoint(self._names.values())
        if graph.all("edge") and not valued and not self._draft.faults:
            refuse("no edge has a `Value`, so this is not the CSTNU Tool's GraphML. Add them.", graph.line)
        longest = {(a, c): high for a, c, high in filter(None, map(self._contingent, pairs.values()))}
        for edge in waits:
            self._wait(edge, longest)
        self._edges.finish()
        self._propositions.add_links()
        return self._draft

    def _add_edge(self, edge: _Edge) -> None:
        if edge.value is None or len(dict(edge.when)) < len(edge.when):
            return
        if edge.value == -math.inf and edge.when:
            # The Tool marks a label that cannot be kept so. A negative loop says the same in finite numbers.
            edge = edge._replace(end=edge.start, value=-1.0)
        self._edges.add_edge(edge.start, edge.end, edge.value or 0.0, edge.line, edge.when)

    def _data(self, element: Element) -> dict[str, str]:
        """An element's data over the defaults of their keys, less what is empty."""
        given: dict[str, str] = {}
        for child in element.children:
            if child.tag == "data":
                key = child.attributes.get("key", "")
                if (key := self._names.get(key, key)) in given:
                    self._draft.fault(f"the key {quoted(key)} is given twice. Remove one.", child.line)
                given[key] = child.text
        data = {k: v for k, v in (self._defaults[element.tag] | given).items() if v not in _NO_LABEL}
        if element.tag in _UNDERSTOOD and not _UNDERSTOOD[element.tag].issuperset(data):
            for key in sorted(data.keys() - _UNDERSTOOD[element.tag]):
                self._foreign_key(key, element)
        return data

    def _foreign_key(self, key: str, element: Element) -> None:
        for known in _UNDERSTOOD[element.tag] - {"x", "y", "Potential", "Optimized"}:
            if key.lower().replace("ll", "l") == known.lower():
                self._draft.fault(f"unknown key {quoted(key)}. Did you mean `{known}`?", element.line)
        self._draft.ignore(f"the {element.tag} key {described(key)}", element.line)
        self._defaults[element.tag].pop(key, None)  # It is reported once, not for every element.

    def _is_contingent(self, data: dict[str, str], line: int) -> bool:
        kind = data.get("Type", "requirement").lower()
        if kind not in _TYPES:
            hint = suggestion(kind, _TYPES) or f" Use {listed(_TYPES[:4], 'or')}."
            self._draft.fault(f"there is no edge type {quoted(kind)}.{hint}", line)
        return kind == "contingent"

    def _edges_of(self, element: Element, data: dict[str, str]) -> list[_Edge]:
        """An edge for each of the element's values whose label can hold."""
        start, end = element.attributes.get("source", ""), element.attributes.get("target", "")
        line = element.line
        if not self._edges.knows(start, end, line):
            return []
        if element.attributes.get("directed") == "false":
            self._draft.fault("the edge is undirected, so it bounds nothing. Make it directed.", line)
        found: list[tuple[str, float | None, tuple[str, str, float] | None]] = []
        for key in filter(data.__contains__, _CASE_OF_KEY):
            kind = _CASE_OF_KEY[key]
            self._has_labelled_cases |= bool(kind)
            for label, weight, event in self._propositions.values(key, data[key], line):
                event = end if kind == "LC" and event == end.lower() else event
                found.append((label, None, (kind, event, weight)) if kind else (label, weight, None))
        # `Value` may have a default, so it counts only where no labelled value takes its place.
        plain = "Value" in data and all(case for _, _, case in found)
        value = self._draft.number(data["Value"], "`Value`", line) if plain else None
        case = self._case(data["LabeledValue"], line) if "LabeledValue" in data else None
        if value is not None or case or not found:
            found.append(("", value, case))
        conditions = (self._propositions.condition(label, (start, end), line) for label, _, _ in found)
        return [
            _Edge(start, end, value, case, line, when)
            for (_, value, case), when in zip(found, conditions, strict=True)
            if when is not None
        ]

    def _case(self, text: str, line: int) -> tuple[str, str, float] | None:
        if match := _CASE.fullmatch(text[:2000]):
            return match[1], match[2], self._draft.number(match[3], "`LabeledValue`", line)
        self._draft.fault("this `LabeledValue` cannot be read. Write it as LC(C):2 or UC(C):-5.", line)
        return None

    def _contingent(self, pair: list[_Edge]) -> tuple[str, str, float] | None:
        """Add the link that two contingent edges make; return its ends and its `max`."""
        first, line = pair[0], pair[0].line
        if all(edge.value is None and edge.case is None for edge in pair):
            return None
        between = f"between {quoted(first.start)} and {quoted(first.end)}"
        if len(pair) != 2 or pair[1].start == first.start:
            cause = f"a contingent link is one contingent edge each way, but there are {len(pair)} {between}."
            self._draft.fault(f"{cause} Add, remove or turn one.", line)
            return None
        forward, back = sorted(pair, key=_forwardness, reverse=True)
        start, end = forward.start, forward.end
        low = forward.case[2] if forward.case else None if back.value is None else -back.value
        high = -back.case[2] if back.case else forward.value
        cases_fit = all(
            not e.case or e.case[:2] == (kind, end) for e, kind in ((forward, "LC"), (back, "UC"))
        )
        if low is None or high is None or not cases_fit:
            remedy = (
                "Give A -> C and C -> A the `Value`s y and -x, or the `LabeledValue`s LC(C):x and UC(C):-y."
            )
            self._draft.fault(f"the contingent edges {between} do not make a link [x, y]. {remedy}", line)
            return None
        if _forwardness(forward) == _forwardness(back):
            cause = f"nothing shows which way the contingent link {between} runs."
            self._draft.doubt(f"{cause} It is read as ending at {quoted(end)}.", line)
        if forward.when != back.when:
            self._draft.fault(f"the contingent edges {between} have different labels. Give them one.", line)
        begins = self._propositions.start_of(start, forward.when)
        self._edges.add_contingent(begins, end, low, high, line, forward.when)
        for edge, implied in ((forward, high), (back, -low)):
            if edge.value is not None and edge.value < implied:
                self._edges.add_edge(edge.start, edge.end, edge.value, edge.line, edge.when)
            elif edge.value is not None and edge.value > implied and self._has_labelled_cases:
                cause = f"the link {between} is a guarded link, which the agent may narrow as it starts."
                self._draft.fault(f"{cause} A plan has none: make its values equal its case values.", line)
        return start, end, high

    def _wait(self, edge: _Edge, longest: dict[tuple[str, str], float]) -> None:
        """X waits for C or until A + w exactly if it is sure that `C - X <= y - w`, y being C's `max`."""
        kind, contingent, weight = edge.case or ("", "", 0.0)
        if kind != "UC" or (edge.end, contingent) not in longest:
            if self._has_labelled_cases:
                self._propositions.pass_over(edge.line)
                return
            cause = (
                f"{kind}({printable(contingent)}) is neither part of a contingent link nor a wait for one."
            )
            self._draft.fault(f"{cause} Correct the edge's `Type` or its target.", edge.line)
            return
        bound = max(longest[edge.end, contingent] + weight, 0.0)
        if (exists := self._propositions.condition("", (contingent,), edge.line)) is not None:
            self._add_edge(_Edge(edge.start, contingent, bound, None, edge.line, edge.when | exists))
        self._draft.doubt_once(
            "each wait is read as the bound on its contingent event that forces it. "
            "That keeps every level but `weak`, which it may loosen.",
            edge.line,
        )


def _own_value(edges: list[_Edge]) -> tuple[_Edge, list[_Edge]]:
    """Of a contingent edge's values, the one that bounds its link, and the others, which are requirements."""
    cases = [edge for edge in edges if edge.case and edge.case[1] in (edge.start, edge.end)]
    own = min(cases or edges, key=lambda edge: (len(edge.when), edge.value is None))
    others = [edge for edge in edges if edge is not own]
    for twin in others if own.value is None else ():
        if twin.case is None and twin.when == own.when:
            return own._replace(value=twin.value), [edge for edge in others if edge is not twin]
    return own, others


def _forwardness(edge: _Edge) -> tuple[int, float, bool]:
    """Greater for the edge that runs from a contingent link's start to its end."""
    case = 0 if edge.case is None else 1 if edge.case[0] == "LC" else -1
    return case, -math.inf if edge.value is None else edge.value, edge.start == ORIGIN


_KEYS = (
    ("graph", "nContingent", "0"),
    ("graph", "NetworkType", "STNU"),
    ("graph", "nEdges", "0"),
    ("graph", "nVertices", "0"),
    ("graph", "Name", ""),
    ("node", "x", "0"),
    ("node", "y", "0"),
    ("edge", "Type", "requirement"),
    ("edge", "Value", ""),
    ("edge", "LabeledValue", ""),
)


def write(plan: Plan) -> tuple[str, list[str]]:
    """The file's text, and what it loses. Raises PlanError where the verdict could change."""
    graph = DistanceGraph.of(plan)
    edges = [(start, end, _written(Type="requirement", Value=w)) for start, w, end in graph.edges]
    for start, low, high, end in graph.contingents:
        edges.append((start, end, _written(Type="contingent", LabeledValue=f"LC({end}):{low}")))
        edges.append((end, start, _written(Type="contingent", LabeledValue=f"UC({end}):-{high}")))
    columns = math.isqrt(len(graph.events)) + 1  # On a grid, the Tool's editor shows the nodes apart.
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<graphml xmlns="{NAMESPACE}">',
        *(f'<key id="{key}" for="{kind}"><default>{value}</default></key>' for kind, key, value in _KEYS),
        '<graph edgedefault="directed">',
        _written(nContingent=len(graph.contingents), NetworkType="STNU", nEdges=len(edges)),
        _written(nVertices=len(graph.events), Name=html.escape(printable(plan.name or ""))),
        *(
            f'<node id="{name}">{_written(x=150 * (i % columns + 1), y=150 * (i // columns + 1))}</node>'
            for i, name in enumerate(graph.events)
        ),
        *(f'<edge id="e{i}" source="{u}" target="{v}">{data}</edge>' for i, (u, v, data) in enumerate(edges)),
        "</graph>",
        "</graphml>\n",
    ]
    return "\n".join(lines), graph.losses


def _written(**data: object) -> str:
    return "".join(f'<data key="{key}">{value}</data>' for key, value in data.items())
