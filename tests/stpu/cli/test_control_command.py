"""An operator at the command line, and a plant behind a slow radio."""

import json

import pytest
import yaml

from support import cli
from support.broker import Watcher
from support.corpus import CONFIGS, PLANS

PLAN = """
tasks:
  fetch: {duration: [0, 100]}
  unload: {duration: [5, 10], after: [fetch], deadline: 300}
events:
  brake: {on_abort: true}
links:
  - {from: unload.end, to: brake}
"""
NO_MARGIN = yaml.safe_load((PLANS / "faults" / "no-margin.yaml").read_text())


@pytest.fixture
def control(broker, tmp_path):
    def send(*arguments, change=None):
        if change is not None:
            (tmp_path / "change.yaml").write_text(change)
            arguments = (*arguments, tmp_path / "change.yaml")
        result = cli.stpu("control", *arguments, "--broker", broker.url)
        return result.returncode, result.stdout + result.stderr

    return send


def test_each_control_waits_for_its_effect(broker, control, tmp_path):
    (file := tmp_path / "plan.yaml").write_text(PLAN)
    with (
        Watcher(broker) as plant,
        cli.started("run", file, "--broker", broker.url, "--wait-for-start") as run,
    ):
        plant.expect("status", state="waiting")
        assert control("pause")[0] == 1
        assert control("start")[0] == 0
        status, said = control("pause")
        assert (status, "by" in said) == (0, True)
        assert control("resume")[0] == 0
        assert control("amend", change="set: {unload: {deadline: 200}}")[0] == 0
        status, said = control("amend", change="set: {unload: {deadline: 50}}")
        assert (status, "`unload`" in said) == (1, True)
        status, said = control("amend", change="set: [")
        assert (status, "change.yaml" in said) == (2, True)
        assert control("abort", "--reason", "smoke")[0] == 0
        assert "smoke" in plant.expect("status", state="aborted")["message"]
        assert run.wait(30) == 1
    assert [command["event"] for command in plant.on("command")] == ["origin", "fetch.start", "brake"]
    assert control("resume")[0] == 1


def test_a_control_for_nobody_is_not_taken(control):
    status, said = control("pause", "--timeout", "0.5")
    assert (status, "run id" in said) == (1, True)


@pytest.mark.parametrize("latency", [{"command": 0.4, "news": 0.4}, None])
def test_a_slow_radio(broker, tmp_path, latency):
    (file := tmp_path / "plan.yaml").write_text(
        yaml.safe_dump(NO_MARGIN | ({"latency": latency} if latency else {}))
    )
    where = ("--broker", broker.url)
    with cli.started("run", file, *where, "--wait-for-start", "--confirm") as run:
        cli.stpu("plant", file, *where, "--delay", "0.1", "--start")
        said = run.stdout.read()
    if latency:
        assert (run.returncode, "alarm" in said, "latency" in said) == (0, False, False), said
    else:
        assert said.count("warning:") == 1
        assert "latency: {command: " in said


def test_a_run_id_without_a_broker_does_not_pass_for_a_real_run(monkeypatch):
    monkeypatch.setenv("STPU_RUN_ID", "rover1")
    result = cli.stpu("run", CONFIGS / "survey.yaml", "--instant")
    assert "rover1" in result.stderr
    assert result.stdout.splitlines()[-1].endswith("The plant was simulated.")
    assert json.loads(cli.stpu("run", CONFIGS / "survey.yaml", "--instant", "--json").stdout)["success"]
