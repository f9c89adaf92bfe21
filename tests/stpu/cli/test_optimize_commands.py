"""`stpu optimize` and `stpu metrics` as processes."""

import json
import shlex
import shutil

import pytest

from support.cli import stpu
from support.corpus import CONFIGS, PLANS

INSPECTION = CONFIGS / "inspection.yaml"


@pytest.mark.parametrize(
    ("source", "level"),
    [
        (INSPECTION, "dynamic"),
        (CONFIGS / "handover.yaml", "strong"),
        (CONFIGS / "dock.yaml", "fixed"),
        (PLANS / "worked" / "early-commitment.json", "dynamic"),
    ],
)
def test_the_advice_of_a_failed_check_works_as_printed(source, level, tmp_path):
    plan, repaired = shutil.copy(source, tmp_path / f"my plan{source.suffix}"), tmp_path / "repaired.yaml"
    failed = stpu("check", plan, "--level", level)
    assert failed.returncode == 1
    advice = failed.stdout[failed.stdout.index("stpu optimize") :].splitlines()[0]
    result = stpu(*shlex.split(advice)[1:], "-o", repaired)
    assert result.returncode == 0, result.stdout + result.stderr
    assert ": cost " in result.stdout
    assert stpu("check", repaired, "--level", level).returncode == 0


def test_json_names_each_change():
    answer = json.loads(stpu("optimize", INSPECTION, "--json").stdout)
    assert (answer["value"], answer["optimal"], answer["level"]) == (19, True, "dynamic")
    assert answer["changes"][1] == {"link": 3, "bound": "max", "before": 30, "after": 31, "cost": 10}


@pytest.mark.parametrize(
    ("flags", "status", "words"), [([], 1, "--relax-all"), (["--budget", 0], 3, "budget")]
)
def test_without_a_plan_nothing_is_written(flags, status, words, tmp_path):
    result = stpu("optimize", CONFIGS / "dock.yaml", "--level", "fixed", "-o", tmp_path / "out.yaml", *flags)
    assert (result.returncode, list(tmp_path.iterdir())) == (status, [])
    assert words in result.stdout


@pytest.mark.parametrize(("name", "words"), [("plan.yaml", "would write over"), ("plan.doc", "suffix")])
def test_a_bad_output_is_refused_before_the_search(name, words, tmp_path):
    result = stpu("optimize", shutil.copy(INSPECTION, tmp_path / "plan.yaml"), "-o", tmp_path / name)
    assert (result.returncode, result.stdout) == (2, "")
    assert words in result.stderr


def test_metrics_come_as_a_line_of_json_for_each_plan():
    result = stpu("metrics", INSPECTION, CONFIGS / "handover.yaml", "--json")
    inspection, handover = map(json.loads, result.stdout.splitlines())
    assert (inspection["max_delay"], inspection["unit"]) == (3, "min")  # 6 + 12 + 6 + 2 * 3 = 30
    assert handover["success_probability"] == 1
