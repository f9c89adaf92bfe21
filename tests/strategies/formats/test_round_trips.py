"""Seeded properties: writers keep the meaning, and readers never crash."""

import contextlib
import json
import random
import re
import warnings

import pytest
import yaml

import stpu
from strategies.formats.saving import render
from strategies.formats.starter import starter_text
from support import referee
from support.corpus import generated
from support.plan_files import SAMPLES, bounds, doubted, read, sample

NAMES = [
    "no",
    "007",
    "1:30",
    "null",
    "~",
    "<<",
    "a: b",
    "#c",
    "=d",
    "-",
    "'e",
    'f"',
    "g,h;i",
    "Ω 码",
    "x" * 999,
]
NAMES += ["<b>&amp;", "\\n", "{j}", "1e3", "inf", "😀", "TRUE", "k=l", "#N/A", "_x000D_"]
UNPRINTABLE = [" m ", "n\no", "\x1b[0m", "\x00", "p\x85", "q\u2028", "\ufeff"]
DISTRIBUTIONS = [
    None,
    {"type": "uniform"},
    {"type": "normal", "mean": 1.125, "sd": 0.000001, "truncate": True},
    {"type": "triangular", "low": 0, "mode": 1, "high": 2.5},
    {"type": "empirical", "samples": [1.125, 2, 1000]},
]
INSERTS = [
    b"-",
    b"1e999",
    b"inf",
    b"nan",
    b"null",
    b"[]",
    b"{}",
    b'"',
    b"\n",
    b"\xff",
    b"0",
    b"*a",
    b",",
    b"9" * 5000,
]


def written(plan, suffix):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return render(plan, f"plan.{suffix}"), " ".join(str(warning.message) for warning in caught)


def awkward_plan(rng, names, payloads):
    origin, choice, other, option, title = (rng.choice(names) for _ in range(5))
    start, end = rng.sample([name for name in names if name != origin], 2)
    links = [
        {"from": origin, "to": start, "min": rng.choice(["-inf", -1.125, 0.000001]), "name": title},
        {"from": origin, "to": end, "max": 1234.567, "relax": {"max": 0, "highest": 2000}},
        {"from": start, "to": end, "min": 1, "max": 3, "contingent": True, "when": {choice: option}},
    ]
    links[2]["distribution"] = rng.choice(DISTRIBUTIONS)
    choices = {other: {"options": [title], "when": {choice: option}}, choice: {"options": {option: -1.5}}}
    payload = {title: [option, 1e-7, 1e22, None, True, {}]} if payloads else None
    plan = {"name": title, "unit": "h", "origin": origin, "events": {end: {"payload": payload}}}
    return stpu.Plan.model_validate(plan | {"choices": choices, "links": links})


@pytest.mark.parametrize("suffix", ["yaml", "json", "csv", "tsv", "xlsx"])
def test_awkward_names_and_every_key_survive(suffix):
    rng, whole = random.Random(1), suffix in ("yaml", "json")
    for _ in range(60 if suffix == "xlsx" else 200):
        plan = awkward_plan(rng, NAMES + UNPRINTABLE * whole, payloads=whole)
        content, losses = written(plan, suffix)
        assert (doubted(content)[0], losses) == (plan, "")


def test_other_programs_read_our_yaml_and_json_alike():
    rng = random.Random(2)
    for _ in range(40):
        plan = awkward_plan(rng, NAMES + UNPRINTABLE, payloads=True)
        assert (
            yaml.safe_load(render(plan, "a.yaml")) == json.loads(render(plan, "a.json")) == plan.to_mapping()
        )


@pytest.mark.parametrize("suffix", ["yaml", "json", "graphml", "plainstnu"])
def test_written_text_cannot_steer_a_terminal(suffix):
    name = "\x1b[0m\x7f\x9b31m\u202e"
    plan = stpu.Plan.model_validate({"name": name, "links": [{"from": "a", "to": name}]})
    assert written(plan, suffix)[0].decode().replace("\n", "").isprintable()


@pytest.mark.parametrize("suffix", ["yaml", "json", "csv", "tsv", "xlsx", "graphml", "plainstnu"])
def test_every_writer_keeps_the_verdict(suffix):
    cases = generated("stpu") + ([] if suffix in ("graphml", "plainstnu") else generated("knot"))
    for case in random.Random(suffix).sample(cases, 25):
        plan = doubted(written(stpu.Plan.model_validate(case["plan"]), suffix)[0])[0]
        assert referee.solve(plan.to_mapping()) == case["dynamic"], case["name"]


@pytest.mark.parametrize("suffix", ["graphml", "plainstnu"])
def test_an_export_says_what_it_loses(suffix):
    plan = read(
        "unit: min\norigin: go\nevents: {Z: {payload: 1}}\n"
        "links: [{from: go, to: Z, min: 0.5, name: n}, {from: Z, to: a b, max: 2, contingent: true}]"
    )
    content, losses = written(plan, suffix)
    assert bounds(read(content)) == [("Z_2", "a_b", 0, 20, True), ("Z", "Z_2", 5, float("inf"), False)]
    for loss in ("payloads", "link names", "the unit (min)", "`go` becomes `Z`", "multiplied by 10)"):
        assert loss in losses


def test_an_export_has_only_contingent_links_that_the_cstnu_tool_allows():
    links = [
        {"from": "Z", "to": end, "min": 1, "max": high, "contingent": True}
        for end, high in ("a2", "b3", "c1")
    ]
    content, losses = written(stpu.Plan.model_validate({"origin": "Z", "links": links}), "graphml")
    assert bounds(read(content)) == [
        ("Z", "a", 1, 2, True),
        ("Z_twin", "b", 1, 3, True),
        ("Z", "c", 1, 1, False),
        ("Z", "Z_twin", 0, 0, False),
    ]
    assert "`Z_twin`" in losses


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        (sample("yaml"), "old.graphml", "no choices"),
        (sample("yaml"), "old.txt", "suffix"),
        ("origin: 'a '", "old.csv", "cannot keep the spaces"),
    ],
)
def test_a_refused_export_leaves_the_old_file(tmp_path, text, name, cause):
    (tmp_path / name).write_text("old")
    with pytest.raises(stpu.PlanError, match=cause):
        stpu.save(read(text), tmp_path / name)
    assert (tmp_path / name).read_text() == "old"


def mutated(content, rng):
    words = re.findall(rb"\w+|\W", content)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(words))
        words[at : at + rng.choice([0, 1, 1, 1, 9])] = rng.choice(
            [[], [rng.choice(words)], [rng.choice(INSERTS)]]
        )
    return b"".join(words)


SEEDS = {path.name: path.read_bytes() for path in sorted(SAMPLES.iterdir())} | {
    suffix: written(read(starter_text()), suffix)[0] for suffix in ("yaml", "csv", "xlsx")
}


@pytest.mark.parametrize("name", SEEDS)
def test_mutated_input_gives_a_plan_or_a_plan_error(name):
    rng = random.Random(name)
    for _ in range(60 if name == "xlsx" else 400):
        with contextlib.suppress(stpu.PlanError):
            plan = doubted(mutated(SEEDS[name], rng))[0]
            assert stpu.Plan.model_validate(plan.to_mapping()).links == plan.links
