"""Sheets of tasks as people write them, and PSPLIB's projects."""

import warnings

import pytest

import stpu
from strategies.formats.saving import render
from support.corpus import CONFIGS
from support.mixed_plans import fleet_plan, mixed_plan
from support.plan_files import SAMPLES, doubted, read, refusal

SHOP = (SAMPLES / "shop.csv").read_text()
LAGS = """2 1 0 0
0 1 2 1 2 [0] [0]
1 1 2 2 3 [2] [4]
2 1 2 1 3 [-5] [3]
3 1 0
0 1 0 0
1 1 4 2
2 1 3 1
3 1 0 0
2
"""
JOBS = """************************************************************************
projects                      :  1
jobs (incl. supersource/sink ):  4
RESOURCES
  - renewable                 :  1   R
  - nonrenewable              :  0   N
  - doubly constrained        :  0   D
************************************************************************
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        1          1           4
   3        1          1           4
   4        1          0
************************************************************************
REQUESTS/DURATIONS:
jobnr. mode duration  R 1
------------------------------------------------------------------------
  1      1     0       0
  2      1     4       2
  3      1     3       1
  4      1     0       0
************************************************************************
RESOURCEAVAILABILITIES:
  R 1
    2
************************************************************************
"""


def tasks_of(text):
    return read(text).to_mapping()["tasks"]


def test_a_sheet_with_numbers_kinds_and_lags():
    plan = read(SHOP).to_mapping()
    assert (plan["unit"], plan["resources"]) == ("h", {"Saw": 1, "Cell": 1})
    assert plan["tasks"]["Paint"] == {"duration": [2, 3], "after": ["Cut panel", "Weld"], "uses": {"Cell": 1}}
    assert plan["tasks"]["Ship"]["deadline"] == 16
    assert plan["links"] == [{"from": "Paint.start", "to": "Inspect.start", "min": 1}]


@pytest.mark.parametrize(
    "text",
    [
        SHOP.replace("\n1,", "\n1.0,"),
        SHOP.replace(",1,Cell", ",1.0,Cell"),
        SHOP.replace('"2, 3"', "cut panel and WELD"),
        SHOP.replace("Min (h),Max (h)", "Best case (hours),Worst case (hours)").replace(
            "Predecessors", "Depends on"
        ),
        "Week 12\n\n" + SHOP.replace("\n", "\r\n"),
    ],
)
def test_other_spellings_mean_the_same(text):
    assert read(text) == read(SHOP)


def test_three_estimates_make_a_triangle():
    task = tasks_of("Activity,Optimistic,Most Likely,Pessimistic\ndig,2,4,7\n")["dig"]
    assert task == {
        "duration": [2, 7],
        "distribution": {"type": "triangular", "low": 2, "mode": 4, "high": 7},
    }


def test_a_row_above_the_header_gives_a_capacity():
    assert read("resource,Saw,2\n" + SHOP).resources["Saw"] == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Task,Start,End\ndig,08:00,09:30\n", "line 2: `08:00` is a time of day"),
        (SHOP.replace('"2, 3"', '"2, 9"'), "line 5: there is no task `9`"),
        (SHOP.replace('"2, 3"', "2-3"), "may be a range of tasks or a lead"),
        (SHOP.replace("Weld,3,4.5", "Weld,,4.5"), "line 4: the task has a longest duration but no shortest"),
        ("Task,Duration\ndig,1\ndig,2\n", "`dig`"),
        (JOBS.replace("   2        1          1", "   2        3          1"), "modes"),
        (JOBS.replace(":  0   N", ":  1   N"), "used up"),
    ],
)
def test_refusals(text, cause):
    assert cause in refusal(text)


@pytest.mark.parametrize(("text", "makespan"), [(JOBS, 7), (LAGS, 7)], ids=["jobs", "lags"])
def test_psplib(text, makespan):
    plan = read(text)
    assert (len(plan.tasks), list(plan.resources.values())) == (4, [2])
    assert stpu.optimize(plan, "makespan").value == makespan


def test_a_maximal_lag_of_psplib_binds():
    assert not stpu.check(read(LAGS.replace("[-5]", "[-3]")))


def test_certain_durations_are_widened_by_a_share():
    wide = stpu.widen(read(JOBS), "25%")
    assert [(link.min, link.max) for link in wide.all_links if link.contingent and link.max] == [
        (3, 5),
        (2.25, 3.75),
    ]


@pytest.mark.parametrize("suffix", ["yaml", "json", "csv", "xlsx"])
def test_every_new_key_survives_every_format_that_takes_it(suffix):
    plans = [stpu.load(CONFIGS / f"{name}.yaml") for name in ("drone", "warehouse")]
    plans += [stpu.Plan.model_validate(make(seed)) for make in (fleet_plan, mixed_plan) for seed in range(15)]
    for plan in plans:
        with warnings.catch_warnings(action="error"):
            written = render(plan, f"plan.{suffix}")
        assert doubted(written)[0].to_mapping() == plan.to_mapping()


@pytest.mark.parametrize("suffix", ["stnu", "plainstnu"])
@pytest.mark.parametrize(
    ("name", "key"), [("drone", "outcomes"), ("warehouse", "resources"), ("handover", "latency")]
)
def test_a_format_that_cannot_hold_a_key_refuses_it_by_name(suffix, name, key):
    with pytest.raises(stpu.PlanError, match=key):
        render(stpu.load(CONFIGS / f"{name}.yaml"), f"plan.{suffix}")
