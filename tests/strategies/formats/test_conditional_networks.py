"""CSTN and CSTNU GraphML, judged by the referee."""

import pytest

import stpu
from support import referee
from support.plan_files import doubted, refusal

NODES = {"P": {"Obs": "p"}, "X": {}, "Y": {"Label": "p"}}


def network(*edges, nodes=NODES, **about):
    def data(keys):
        return "".join(f'<data key="{key}">{value}</data>' for key, value in keys.items())

    lines = [f'<node id="{name}">{data(keys)}</node>' for name, keys in nodes.items()]
    for start, end, keys in edges:
        keys = {"LabeledValues": keys} if isinstance(keys, str) else keys
        lines.append(f'<edge source="{start}" target="{end}">{data(keys)}</edge>')
    return f"<graphml><graph>{data(about)}\n" + "\n".join(lines) + "</graph></graphml>"


def verdict(text):
    plan = doubted(text)[0]
    kept = referee.solve(plan.to_mapping())
    assert stpu.check(plan).controllable is kept
    return kept


@pytest.mark.parametrize(("known_at", "kept"), [(0, True), (1, True), (2, False)])
def test_an_event_can_depend_only_on_what_has_been_observed(known_at, kept):
    edges = ("Z", "X", "{(1, p) }"), ("X", "Z", "{(¬p, -3) }"), ("P", "Z", f"{{(⊡, -{known_at})}}")
    assert verdict(network(*edges)) is kept


def test_an_edge_inherits_its_nodes_labels():
    plan = doubted(network(("P", "Y", "{(4, ⊡) (1, ¬p)}"), ("Y", "P", {"Value": -2})))[0]
    assert plan.to_mapping()["links"][0] == {
        "from": "P",
        "to": "Y",
        "min": 2,
        "max": 4,
        "when": {"p": "true"},
    }
    assert [link.max for link in plan.links if link.end == "Y"] == [4]


def test_value_counts_only_without_labelled_values():
    assert verdict(network(("Z", "X", {"Value": -1, "LabeledValues": "{(1, p)}"})))
    assert not verdict(network(("Z", "X", {"Value": -1, "LabeledValues": "{}"})))


def test_a_node_happens_whenever_its_own_label_holds():
    # X cannot wait to learn whether its only edge counts, and need not. Y must.
    assert verdict(network(("P", "X", "{(-1, p)}")))
    assert not verdict(network(("P", "Y", "{(-1, p)}")))


@pytest.mark.parametrize(
    ("forward", "back"),
    [
        ({"LabeledValues": "{(3, p)}"}, {"LabeledValues": "{(-1, p)}"}),
        ({"Value": 3}, {"Value": -1}),
        ({"LowerCaseLabeledValues": "{(C, 1, p) }"}, {"UpperCaseLabeledValues": "{(C, -3, p) }"}),
        (
            {"LowerCaseLabeledValues": "{(p, c, 1)}", "LabeledValues": "{(p, 3)}"},
            {"UpperCaseLabeledValues": "{(p, C, -3)}", "LabeledValues": "{(p, -1)}"},
        ),
    ],
)
@pytest.mark.parametrize(("deadline", "kept"), [(3, True), (2, False)])
def test_contingent_links_in_every_dialect(forward, back, deadline, kept):
    kind = {"Type": "contingent"}
    edges = ("C", "Y", back | kind), ("Y", "C", forward | kind), ("Z", "C", {"Value": deadline})
    text = network(*edges, nodes=NODES | {"C": {"Label": "p"}})
    link = doubted(text)[0].links[0]
    assert (link.start, link.min, link.max, link.contingent, link.when) == ("Y", 1, 3, True, {"p": "true"})
    assert verdict(text) is kept


def test_a_contingent_link_may_start_at_the_observation_that_it_depends_on():
    kind = {"Type": "contingent"}
    assert verdict(network(("P", "Y", kind | {"Value": 3}), ("Y", "P", kind | {"Value": -1})))


def test_an_observation_may_depend_on_another():
    nodes = {"P": {"Obs": "p"}, "Q": {"Obs": "q", "Label": "p"}, "X": {"Label": "¬q"}}
    plan = doubted(network(("Q", "X", "{(2, ⊡) (-1, ¬p)}"), nodes=nodes))[0]
    assert [link.when for link in plan.links] == [{"p": "true", "q": "false"}, {}, {"p": "true"}]


def test_what_a_check_derived():
    assert "are ignored" in doubted(network(("Z", "X", "{(-1, ¿p)}")))[1]
    assert not verdict(network(("Z", "X", "{(-∞, p)}")))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (network(("Z", "X", "{(1, q)}")), "line 5: no node observes `q`"),
        (network(("Z", "X", "{(1, p&amp;p)}")), "the label `p&p` cannot be read"),
        (network(("Z", "X", "{(1, p) (2")), "`LabeledValues` cannot be read"),
        (network(("Z", "X", {"LabelledValues": "{(1, p)}"})), "Did you mean `LabeledValues`?"),
        (network(nodes=NODES | {"X": {"Obs": "p"}}), "`P` observes `p` too"),
        (network(nodes=NODES | {"X": {"Label": "p¬p"}}), "can never hold"),
        (network(nodes={"P": {"Obs": "p", "Label": "p"}}), "guards form a cycle"),
        (network(NetworkType="CSTNPSU"), "guarded links"),
    ],
)
def test_refusals(text, cause):
    assert cause in refusal(text)
