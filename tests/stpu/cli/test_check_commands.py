"""`stpu check`, `compile` and `show`, and what all commands share."""

import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from stpu import __version__
from stpu.cli.main import COMMANDS
from support.broker import program
from support.cli import stpu
from support.corpus import CONFIGS, PLANS

SURVEY, INSPECTION = CONFIGS / "survey.yaml", CONFIGS / "inspection.yaml"


def test_each_file_gets_a_line_and_the_worst_sets_the_status():
    done = stpu("check", SURVEY, INSPECTION, "missing.yaml", "--json")
    lines = list(map(json.loads, done.stdout.splitlines()))
    assert [line["controllable"] for line in lines] == [True, False, None]
    assert lines[1]["conflict"]["shortfall"] == 4
    assert done.returncode == 2
    assert "missing.yaml" in done.stderr
    assert "Traceback" not in done.stderr


def test_undecided_has_a_status_of_its_own():
    done = stpu("check", SURVEY, "--budget", "0")
    assert (done.returncode, "undecided" in done.stdout) == (3, True)


def test_a_no_names_an_outcome_that_beats_every_option():
    plan = json.loads((PLANS / "worked" / "dinner.json").read_text())
    plan["links"][0]["max"] = 58
    done = stpu("check", "-", input=json.dumps(plan))
    assert done.returncode == 1
    assert "If `shopped` comes" in done.stdout
    assert "than 55 min after `leave`, no option works" in done.stdout


def test_a_refused_plan_leaves_the_old_strategy(tmp_path):
    output = tmp_path / "plan.stpu"
    assert stpu("compile", SURVEY, "-o", output).returncode == 0
    before = output.read_bytes()
    assert stpu("compile", INSPECTION, "-o", output).returncode == 1
    assert output.read_bytes() == before
    shown = json.loads(stpu("show", output, "--json").stdout)
    assert [point["choice"] for point in shown["decision_points"]] == ["site", "extra"]


def test_names_stay_text_in_terminals_and_pictures(tmp_path):
    name = '<b>"\\N &amp; \x1b[31m'
    plan = {"links": [{"from": "origin", "to": name, "max": 1}]}
    done = stpu("show", "-", "--graphviz", tmp_path / "plan.dot", input=json.dumps(plan))
    assert "\x1b" not in done.stdout
    picture = subprocess.check_output([program("dot", "graphviz"), "-Tsvg", tmp_path / "plan.dot"])
    assert any(text.startswith('<b>"\\N &amp;') for text in ElementTree.fromstring(picture).itertext())


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_has_an_example(command):
    assert f"stpu {command}" in stpu(command, "--help").stdout.partition("Example:")[2]


def test_the_version():
    assert stpu("--version").stdout == f"stpu {__version__}\n"


@pytest.mark.parametrize(("no_colour", "coloured"), [("", True), ("1", False)])
def test_only_a_willing_terminal_gets_colour(no_colour, coloured):
    reader, writer = os.openpty()
    environment = os.environ | {"NO_COLOR": no_colour, "TERM": "xterm"}
    subprocess.run(
        [sys.executable, "-m", "stpu", "check", SURVEY], stdout=writer, env=environment, check=True
    )
    assert (b"\x1b[" in os.read(reader, 4096)) is coloured
    os.close(reader)
    os.close(writer)


def test_a_closed_pipe_is_no_verdict():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "stpu", "check", SURVEY]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_check_loads_no_heavy_library():
    imported = stpu("check", SURVEY, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr.split()
    assert "pydantic" in imported
    assert not {"numpy", "scipy", "networkx", "matplotlib", "aiomqtt", "highspy"}.intersection(imported)


def test_show_speaks_in_real_times():
    shown = stpu("show", PLANS / "faults" / "show-reaction.yaml", "--reaction", 1).stdout
    assert "`p` (reward 1): if `A` is 4 to 6 s after `Z`" in shown


def test_show_names_the_choice_that_rules_an_option_out():
    assert "`q` (reward 4): if `x` is `p`" in stpu("show", PLANS / "faults" / "show-always.yaml").stdout


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("drone", "`gust`: then `land again`"),
        ("warehouse", "(2 units, 6 users): first come, first served"),
        ("lab", "in an order fixed in advance: `dose A`"),
    ],
)
def test_show_gives_branches_and_how_resources_are_shared(name, words):
    assert words in stpu("show", CONFIGS / f"{name}.yaml").stdout


def test_show_keeps_a_large_strategy_to_a_screenful(tmp_path):
    tasks = {f"t{i}": {"duration": [1, 2], "after": [f"t{i - 1}"] * (i > 0)} for i in range(500)}
    (file := tmp_path / "long.json").write_text(json.dumps({"tasks": tasks}))
    short, whole = (stpu("show", file, *more).stdout.splitlines() for more in ([], ["--all"]))
    assert (len(short) < 30, short[-1], len(whole)) == (True, "--all lists 480 more rules.", 503)


def test_compile_and_simulate_say_when_more_reward_is_sure(tmp_path):
    def trip(start, end, site):
        visit = {"min": 2, "max": 4, "contingent": True, "when": {site: "visit"}}
        return [{"from": start, "to": end} | keys for keys in (visit, {"max": 0, "when": {site: "skip"}})]

    choices = {site: {"options": {"visit": worth, "skip": 0}} for site, worth in [("near", 1), ("far", 5)]}
    links = [*trip("Z", "A", "near"), *trip("A", "B", "far"), {"from": "Z", "to": "B", "max": 6}]
    file = tmp_path / "tour.json"
    for prefer, hints in (("each", 1), ("total", 0)):
        file.write_text(json.dumps({"origin": "Z", "prefer": prefer, "choices": choices, "links": links}))
        for command in (["compile", file, "-o", tmp_path / "out"], ["simulate", file]):
            said = stpu(*command).stderr
            assert said.count("as little as 1, though 5 is sure. To earn that, add `prefer: total`") == hints
