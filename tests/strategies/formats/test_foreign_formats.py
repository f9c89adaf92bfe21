import json
import math

import pytest

import stpu
from support import referee
from support.plan_files import bounds, doubted, edited, read, refusal, sample

FERRY = [
    ("sail", "dock", 20, 30, True),
    ("Z", "sail", 2, 5, False),
    ("dock", "café", 1, math.inf, False),
    ("Z", "café", -math.inf, 1200, False),
]
DURATIONS = "<HISTORICAL-DURATIONS><DURATION>20</DURATION><DURATION>40.5</DURATION></HISTORICAL-DURATIONS>"


def graphml(*edges):
    """Edges are (source, target, data), between the nodes A, C and X."""
    lines = [
        f'<edge source="{u}" target="{v}">' + "".join(f'<data key="{k}">{x}</data>' for k, x in data.items())
        for u, v, data in edges
    ]
    nodes = "".join(f'<node id="{name}"/>' for name in "ACX")
    return f"<graphml><graph>{nodes}" + "".join(f"\n{line}</edge>" for line in lines) + "</graph></graphml>"


def cases(low, high):
    return [
        ("C", "A", {"Type": "contingent", "LabeledValue": f"UC(C):-{high}"}),
        ("A", "C", {"Type": "contingent", "LabeledValue": f"LC(C):{low}"}),
    ]


@pytest.mark.parametrize("suffix", ["graphml", "plainstnu"])
def test_opposite_edges_become_one_link(suffix):
    plan = read(sample(suffix))
    assert (plan.origin, bounds(plan)) == ("Z", FERRY)


def test_graphml_with_case_values():
    assert bounds(doubted(graphml(*cases(2, 5)))[0]) == [("A", "C", 2, 5, True)]


@pytest.mark.parametrize(
    "edges",
    [
        [("A", "A", {"Value": -1})],
        [("A", "X", {"Value": 1}), ("X", "A", {"Value": -2})],
        [("A", "X", {"Value": 9}), ("A", "X", {"Value": 1}), ("X", "A", {"Value": -2, "Type": "internal"})],
        [cases(1, 3)[0], ("A", "C", cases(1, 3)[1][2] | {"Value": 2})],
    ],
)
def test_contradictions_are_read_and_not_controllable(edges):
    assert not referee.solve(doubted(graphml(*edges))[0].to_mapping())


@pytest.mark.parametrize(
    ("wait", "deadline", "kept"), [(3, 3, True), (3, 2, False), (9, 5, True), (9, 4, False)]
)
def test_a_wait_holds_an_event_back(wait, deadline, kept):
    edges = ("X", "A", {"LabeledValue": f"UC(C):-{wait}"}), ("A", "X", {"Value": deadline})
    plan, doubts = doubted(graphml(*cases(1, 5), *edges))
    assert referee.solve(plan.to_mapping()) == kept
    assert "wait" in doubts


def test_graphml_keys_have_defaults_and_may_be_numbered():
    defaulted = edited("graphml", '"Value" for="edge"><default>', '"Value" for="edge"><default>77')
    assert bounds(read(defaulted))[-1] == ("sail", "café", -math.inf, 77, False)
    numbered = edited("graphml", 'id="Value"', 'id="d1" attr.name="Value"').replace('key="Value"', 'key="d1"')
    assert bounds(read(numbered)) == FERRY


def test_heatlab():
    plan = read(sample("heatlab.json"))
    assert plan.origin == "0"
    assert bounds(plan) == [
        ("0", "1", 2, 5.5, False),
        ("1", "2", 20, 30, True),
        ("2", "3", 1, math.inf, False),
    ]
    plan, doubts = doubted(edited("heatlab.json", '"min_duration": 20', '"min_duration": -2'))
    assert plan.links[1].min == 0
    assert "line 4: a contingent duration cannot be negative" in doubts


def test_dream_has_two_links_for_a_distribution():
    plan = read(sample("dream.json"))
    drawn = plan.links[2]
    assert (plan.unit, drawn.contingent, drawn.distribution.mean, drawn.distribution.sd) == (
        "ms",
        True,
        25000,
        2000,
    )
    assert bounds(plan)[1::2] == [("0", "2", 0, 40000, False), ("1", "2", -100, 30000, False)]
    assert bounds(read(edited("dream.json", "N_25_2.", "U_1_2.5")))[2] == ("1", "2", 1000, 2500, True)


def dream(domains, *constraints):
    nodes = [
        {"node_id": i, "min_domain": low, "max_domain": high} for i, (low, high) in enumerate(domains, 1)
    ]
    keys = ("first_node", "second_node", "min_duration", "max_duration", "type")
    return json.dumps({"nodes": nodes, "constraints": [dict(zip(keys, c, strict=True)) for c in constraints]})


OPEN = ("-inf", "inf")


@pytest.mark.parametrize(
    ("text", "origin", "kept"),
    [
        (dream([(-3, -1)]), "origin", True),
        (dream([OPEN], (1, 0, 1, 2, "stcu")), "origin", True),
        (dream([OPEN, (0, 2)], (1, 2, 1, 3, "stcu")), "origin", True),
        (dream([(-3, -3), (-1, 0)], (1, 2, 1, 3, "stcu")), "origin", False),
        (dream([OPEN, (-1, 3)], (1, 2, 1, 3, "stcu")), "0", True),
        (dream([(0, 5), (0, 2)], (1, 2, 1, 3, "stcu")), "0", False),
    ],
)
def test_node_0_stays_the_origin_unless_an_event_must_precede_it(text, origin, kept):
    plan = read(text)
    assert (plan.origin, referee.solve(plan.to_mapping())) == (origin, kept)


@pytest.mark.parametrize(
    "headings",
    [
        ["Kind", "Num TPs", "Num Ord Edges", "Num Cont. Links", "TP Names", "Ord. Edges", "Cont. Links"],
        ["network type", "nNodes", "No. of edges", "link count", "Nodes:", "EDGES", "ctg"],
        ["Art", "Knoten", "Kanten", "Contingent links", "Namen", "OE", "CL"],
    ],
)
def test_plain_headings_may_be_abbreviated(headings):
    sections = ["STNU", "3", "1", "1", "A C X", "C 4 X", "A 2 5 C"]
    plan = read("".join(f"# {h}\n{text}\n" for h, text in zip(headings, sections, strict=True)))
    assert bounds(plan) == [("A", "C", 2, 5, True), ("C", "X", -math.inf, 4, False)]


def node_link(forward, back, key="links", **keys):
    arcs = [{"source": 1, "target": 0, "weight": back}, {"source": 0, "target": 1, "weight": forward}]
    nodes = [{"id": 0}, {"id": 1, "data": {"pose": "dock"}}]
    return json.dumps({"directed": True, "graph": {}, "nodes": nodes, key: [arc | keys for arc in arcs]})


def test_node_link():
    plan = read(node_link(8, -4, is_contingent=True, is_executed=False))
    assert (plan.origin, bounds(plan)) == ("0", [("0", "1", 4, 8, True)])
    assert plan.events["1"].payload == {"pose": "dock"}
    for no_bound in (math.inf, 1.7976931348623157e308):
        assert bounds(read(node_link(no_bound, -4, "edges"))) == [("0", "1", 4, math.inf, False)]
    assert "`is_executed`" in doubted(node_link(8, -4, is_executed=True))[1]
    assert "finite `max`" in refusal(node_link(math.inf, -4, is_contingent=True))
    assert "undirected" in refusal(node_link(8, -4).replace("true", "false"))


@pytest.mark.parametrize(
    ("forward", "back", "low", "high"),
    [(math.inf, 0, 2.91, 9.09), (math.inf, math.inf, 2.91, 9.09), (8, -4, 4, 8)],
)
def test_a_node_link_distribution_fills_in_open_weights(forward, back, low, high):
    (link,) = read(node_link(forward, back, is_contingent=True, distribution="N_6_1")).links
    assert (link.start, link.distribution.mean, link.distribution.sd) == ("0", 6, 1)
    assert (link.min, link.max) == pytest.approx((low, high), abs=0.01)


@pytest.mark.parametrize("name", ["plan.graphml", "plan.plainstnu"])
def test_exported_names_have_no_accents(name, tmp_path):
    plan = read("origin: Z\nlinks: [{from: Z, to: café}, {from: café, to: cafe}, {from: cafe, to: 码}]")
    with pytest.warns(stpu.PlanWarning, match="`café` becomes `cafe_2`"):
        stpu.save(plan, tmp_path / name)
    assert (tmp_path / name).read_bytes().isascii()
    assert len(stpu.load(tmp_path / name).event_names()) == 4


def test_cctp():
    plan = read(sample("cctp"))
    assert (plan.unit, plan.event_names()) == ("min", ["sail", "stop", "stop (2)", "e3"])
    assert plan.to_mapping()["choices"] == {
        "route": {"options": {"quay": 1, "park": 2.5}},
        "pace": {"options": {"stroll": 0}, "when": {"route": "park"}},
    }
    assert [(k.max, k.contingent) for k in plan.links] == [(31, True), (math.inf, False), (1e6, False)]
    assert plan.links[1].when == {"pace": "stroll"}
    assert (plan.links[2].relax.min, plan.links[2].relax.max) == (None, 0.1)


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        ("<VARIANCE>2.0</VARIANCE>", {"type": "normal", "mean": 25, "sd": 2}),  # the bounds show a deviation
        ("<VARIANCE>9.0</VARIANCE>", {"type": "normal", "mean": 25, "sd": 3}),
        ("<VARIANCE>0.0</VARIANCE>", None),
        (DURATIONS, {"type": "empirical", "samples": [20, 40.5]}),
    ],
)
def test_cctp_distributions(new, expected):
    plan = read(edited("cctp", "<VARIANCE>2.0</VARIANCE>", new))
    assert plan.to_mapping()["links"][0].get("distribution") == expected


def test_tpn():
    plan = read(sample("tpn"))
    assert bounds(plan) == [("dock", "café", 1, math.inf, False), ("sail", "dock", 20, 30, True)]
    assert (plan.origin, plan.events["sail"].payload) == ("sail", "cast off")
    assert (plan.links[0].when, plan.choices["route"].options) == (
        {"route": "quay"},
        {"quay": 1, "park": 2.5},
    )


@pytest.mark.parametrize(
    ("suffix", "old", "new", "doubt"),
    [
        ("graphml", '<node id="dock"/>', '<node id="dock"><data key="Law">a</data></node>', "key `Law`"),
        ("cctp", "<COST>3.0</COST>", "<PERIOD>3</PERIOD>", "<PERIOD> in <CONSTRAINT>"),
        ("cctp", "stop</NAME>", "stop</NAME><EXECUTED>true</EXECUTED>", "<EXECUTED>"),
        ("tpn", "<wff><boolean-constant>true", "<wff><boolean-constant>false", "state constraints"),
        (
            "tpn",
            "<episodes>",
            "<chance-constraints><c/></chance-constraints><episodes>",
            "<chance-constraints>",
        ),
        ("heatlab.json", '"min_duration": 2,', '"min_duration": 9,', "can never hold"),
    ],
)
def test_nothing_is_dropped_in_silence(suffix, old, new, doubt):
    assert doubt in doubted(edited(suffix, old, new))[1]


@pytest.mark.parametrize(
    ("suffix", "old", "new", "cause"),
    [
        (
            "graphml",
            '<node id="dock"/>',
            '<node id="dock"><data key="Label">p</data></node>',
            "no node observes `p`",
        ),
        ("graphml", '"Value">5', '"LabeledValues">{(5, p)}', "line 13: no node observes `p`"),
        ("graphml", 'target="sail"', 'target="sial"', "line 13: there is no event `sial`"),
        ("graphml", ">contingent<", ">requirement<", "one contingent edge each way"),
        ("graphml", ">derived<", ">drived<", "Did you mean `derived`?"),
        ("graphml", ">1200<", ">soon<", "line 18: `Value`: `soon` is not a number"),
        ("graphml", '"Value">-2<', '"LabeledValue">LC(dock):2<', "nor a wait"),
        ("graphml", '"directed"', '"undirected"', "undirected"),
        ("graphml", "</graphml>", "", "cut off"),
        ("plainstnu", "sail 20 30 'dock'", "", "line 8: the count is `1`, but `# Contingent Links` has 0"),
        ("plainstnu", "Z 5 sail", "Z sail", "line 12: expected `from weight to`"),
        ("plainstnu", "STNU", "CSTNU", "another model"),
        ("heatlab.json", '"second_node": 3', '"second_node": 4', "line 5: there is no node `4`"),
        ("heatlab.json", "stcu", "pstc", "no constraint type `pstc`"),
        ("dream.json", "N_25_2.", "G_1_2", "N_mean_sd"),
        ("cctp", "<LOWERBOUND>1.0</LOWERBOUND>", "", "has no <LOWERBOUND>"),
        ("cctp", "<COST>", "<LOWERBOUND>2</LOWERBOUND><COST>", "given twice"),
        ("cctp", "<ID>v1</ID>", "<ID>v1</ID><CONTROLLABLE>false</CONTROLLABLE>", "the world decides"),
        ("cctp", "Uncontrollable", "Uncontrolable", "Did you mean `uncontrollable`?"),
        ("cctp", ">minute<", ">fortnight<", "line 5: `unit`"),
        ("tpn", ">controllable<", ">probabilistic<", "the world decides"),
        ("tpn", "<guard><boolean-constant>true", "<guard><boolean-constant>false", "cannot be a `when`"),
        ("tpn", "<value>quay</value></dec", "<value>key</value></dec", "no option `key`"),
    ],
)
def test_foreign_refusals(suffix, old, new, cause):
    assert cause in refusal(edited(suffix, old, new))
