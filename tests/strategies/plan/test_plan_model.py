import math
import pickle

import networkx
import pytest
from pydantic import ValidationError

from stpu import Plan, PlanError
from strategies.plan.values.distributions import law_of
from strategies.plan.values.quantities import read_duration
from support.corpus import worked
from support.plan_files import doubted, read, sample

CHOICE = {"c": {"options": ["x", "y"]}}


def link(**keys):
    return {"from": "a", "to": "b", **keys}


def drawn(distribution, **keys):
    return Plan.model_validate({"links": [link(contingent=True, distribution=distribution, **keys)]}).links[0]


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("1e3", 1000),
        ("1,5", 1.5),
        ("1 200", 1200),
        ("1.200,5", 1200.5),
        ("90 s", 1.5),
        ("1.5min", 1.5),
        ("1 h 30 min", 90),
        ("PT1M30S", 1.5),
        ("P1D", 1440),
        ("0:01:30", 1.5),
        ("\N{MINUS SIGN}30 s", -0.5),
        ("\N{FULLWIDTH DIGIT FIVE}", 5),
        ("-.inf", -math.inf),
        ("010", 10),
    ],
)
def test_durations_as_people_write_them(text, minutes):
    assert read_duration(text, "min") == minutes


@pytest.mark.parametrize(
    ("text", "cause"),
    [("1:30", "ambiguous"), ("1,500", "ambiguous"), ("1e999", "too large")]
    + [
        (text, "not a number")
        for text in ("nan", "0x10", "P1M", "P", "5 parsecs", "2\N{SUPERSCRIPT TWO}", "")
    ],
)
def test_doubtful_durations_are_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_duration(text, "s")


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        ({"links": [link(min=2, max=1)]}, "above `max`"),
        ({"links": [link(max=-1)]}, "Left out, `min` is 0"),
        ({"links": [link(min="inf")]}, "cannot be inf"),
        ({"links": [link(max=True)]}, "expected a number"),
        ({"links": [link(max=math.nan)]}, "expected a number"),
        ({"links": [link(max=1e10)]}, "passes the limit"),
        ({"links": [link(min=1e9)] * 3}, "add up"),
        ({"links": [link(contingent=True)]}, "finite `max`"),
        ({"links": [link(contingent=True, min=-1, max=1)]}, "negative"),
        ({"links": [link(contingent=True, max=1)] * 2}, "two contingent links end"),
        ({"links": [link(contingent=True, max=1, to="a")]}, "cycle"),
        ({"links": [link(contingent=True, max=1, to="origin")]}, "origin"),
        ({"links": [link(distribution={"type": "uniform"})]}, "only a contingent"),
        ({"links": [link(relax={"max": -1})]}, "negative"),
        ({"links": [link(max=5, relax={"max": 1, "highest": 4})]}, "below `max`"),
        ({"links": [link(when={"c": "z"})], "choices": CHOICE}, "no option `z`"),
        ({"choices": {"c": {"options": ["x"], "when": {"c": "x"}}}}, "cycle"),
        ({"choices": {"c": {"options": []}}}, "no options"),
        ({"choices": {"c": {"options": ["x", "x"]}}}, "twice"),
        ({"events": {" ": {}}}, "empty"),
        ({"events": {"a": {"payload": math.inf}}}, "JSON"),
    ],
)
def test_invalid_plans(plan, cause):
    with pytest.raises(ValidationError, match=cause):
        Plan.model_validate(plan)


def test_contingent_links_share_an_end_if_their_guards_exclude_each_other():
    links = [link(contingent=True, max=1, when=when) for when in ({"c": "x"}, {"d": "z"})]
    nested = CHOICE | {"d": {"options": ["z"], "when": {"c": "y"}}}
    assert len(Plan.model_validate({"choices": nested, "links": links}).links) == 2
    with pytest.raises(ValidationError, match="two contingent"):
        Plan.model_validate({"choices": CHOICE | {"d": {"options": ["z"]}}, "links": links})


@pytest.mark.parametrize(
    ("distribution", "low", "high"),
    [
        ({"type": "normal", "mean": 100, "sd": 10}, 100 - 30.90232, 100 + 30.90232),
        ({"type": "normal", "mean": 0, "sd": 1}, 0.001253, 3.290527),  # half of it is negative
        ({"type": "uniform", "low": 0, "high": 1000}, 1, 999),
        ({"type": "triangular", "low": 0, "mode": 1, "high": 2}, 0.002**0.5, 2 - 0.002**0.5),
        ({"type": "empirical", "samples": [3, -1, 7]}, 3, 7),
    ],
)
def test_bounds_left_out_are_quantiles(distribution, low, high):
    made = drawn(distribution)
    assert (made.min, made.max) == pytest.approx((low, high), abs=1e-5)


def test_a_lognormal_has_the_mean_it_is_given():
    law = law_of(drawn({"type": "lognormal", "mean": 10, "sd": 3}))
    assert sum(law.quantile((i + 0.5) / 2000) for i in range(2000)) / 2000 == pytest.approx(10, abs=0.01)


def test_a_truncated_law_stays_within_the_bounds():
    law = law_of(drawn({"type": "normal", "mean": 5, "sd": 4, "truncate": True}, min=4, max=6))
    assert [law.quantile(p) for p in (0, 0.5, 1)] == pytest.approx([4, 5, 6])
    with pytest.raises(ValidationError, match="never falls"):
        drawn({"type": "empirical", "samples": [1], "truncate": True}, min=4, max=6)


def test_new_bounds_keep_the_lines_and_are_validated():
    plan = read(sample("yaml"))
    changed = pickle.loads(pickle.dumps(plan.with_bounds({1: (21, 22)})))
    assert (changed.links[1].max, changed.line_of(1), plan.links[1].max) == (22, 10, 30)
    with pytest.raises(PlanError, match="above `max`"):
        plan.with_bounds({1: (3, 2)})


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("links: [{from: a, to: Dock}, {from: a, to: 'dock '}]", "differ only in case"),
        ("links: [{from: a, to: dock}, {from: a, to: dock.}]", "a closing stop"),
        ("links: [{from: a, to: caf\u00e9}, {from: a, to: cafe\u0301}]", "encoding of accents"),
        ("events: [lost]\nlinks: [{from: a, to: b}]", "line 1: no link ties `lost`"),
        ("origin: strat\nlinks: [{from: start, to: b}]", "no link ties `strat`"),
        ("links:\n- {from: a, to: b}\n- {from: c, to: d}", "line 3: no link ties `c` and 1 other event"),
        ("links: [{from: a, to: b, max: 1e-9}]", "rounded to 0"),
    ],
)
def test_likely_slips_get_a_warning(text, doubt):
    assert doubt in doubted(text)[1]


@pytest.mark.parametrize("name", ["dinner", "evacuation", "two-repairs"])
def test_a_plan_survives_networkx(name):
    plan = Plan.model_validate(worked(name) | {"events": {"alone": {"payload": [1]}}})
    graph = plan.to_networkx()
    back = Plan.from_networkx(graph)
    assert graph.number_of_edges() == len(plan.links)
    assert back.event_names() == plan.event_names()
    assert back.events["alone"].payload == [1]
    assert vars(back) | {"events": None} == vars(plan) | {"events": None}


def test_a_users_own_graph():
    graph = networkx.DiGraph([(1, 2, {"max": "2 min", "contingent": True})], origin=1)
    assert Plan.from_networkx(graph).links[0].max == 120
    with pytest.raises(PlanError, match="unknown key `weight`"):
        Plan.from_networkx(networkx.DiGraph([(1, 2, {"weight": 3})]))
    with pytest.raises(PlanError, match="undirected"):
        Plan.from_networkx(networkx.Graph())
