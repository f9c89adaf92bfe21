"""`stpu run` and `stpu plant` as processes."""

import json
import os
import signal
import subprocess
import sys

import pytest

from dispatcher.summary import NO_LATENCY
from support import referee
from support.broker import Broker, Watcher, free_port
from support.cli import stpu
from support.corpus import CONFIGS, PLANS, worked

DINNER = PLANS / "worked" / "dinner.json"
PATIENT = """
origin: a
links:
  - {from: a, to: b, max: 100, contingent: true}
  - {from: b, to: "c\\e[2J"}
"""
RISKY = """
origin: a
links:
  - {from: a, to: b, min: 10, max: 20, contingent: true}
  - {from: b, to: c, min: 1, max: 2}
  - {from: a, to: c, max: 19, name: deadline}
"""


@pytest.fixture
def spawn():
    started = []

    def start(*arguments):
        command = [sys.executable, "-m", "stpu", *map(str, arguments)]
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def written(tmp_path, text):
    (tmp_path / "plan.yaml").write_text(text)
    return tmp_path / "plan.yaml"


def test_a_run_in_real_time_with_its_timeline_trace_and_logs(tmp_path):
    fixed = ["--duration", "shopped=33", "--duration", "steak_done=50"]
    done = stpu(
        "run", DINNER, "--speed", 30_000, "--tolerance", 5, *fixed, "--trace", tmp_path / "t", "--log-json"
    )
    assert done.returncode == 0, done.stderr
    kinds = [line.split()[2] for line in done.stdout.splitlines()[:-1]]
    assert kinds == ["execute", "observe", "choose", "execute", "observe", "execute", "succeeded"]
    assert [json.loads(line)["event"] for line in done.stderr.splitlines()] == kinds
    trace = json.loads((tmp_path / "t").read_text())
    assert trace["times"]["shopped"] - trace["times"]["leave"] == pytest.approx(33)
    assert all(action["lateness"] >= 0 for action in trace["actions"])


def test_an_instant_run_is_exact_and_its_journal_replays(tmp_path):
    command = ["run", DINNER, "--instant", "--json", "--journal", tmp_path / "journal"]
    trace = json.loads(stpu(*command).stdout)
    assert not referee.faults(worked("dinner"), trace)
    assert json.loads(stpu(*command, "--replay").stdout) == trace


def test_a_failing_simulated_run_is_replayed_labelled_and_drawn(tmp_path):
    plan, traces, report = written(tmp_path, RISKY), tmp_path / "traces", tmp_path / "run.html"
    stpu("simulate", plan, "--runs", 40, "--seed", 3, "--traces", traces)
    runs = [json.loads(line) for line in traces.read_text().splitlines()]
    number = next(i for i, run in enumerate(runs) if not run["success"])
    replay = ["run", plan, "--seed", 3, "--run-number", number, "--trace", tmp_path / "trace"]
    assert "not controllable" in stpu(*replay).stderr
    done = stpu(*replay, "--best-effort", "--report", report)
    assert done.returncode == 1
    assert "not guaranteed" in done.stdout.splitlines()[0]
    assert "not guaranteed" in done.stdout.splitlines()[-1]
    trace = json.loads((tmp_path / "trace").read_text())
    assert (trace["times"], trace["guaranteed"]) == (runs[number]["times"], False)
    assert "deadline" in report.read_text()


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--speed", "0"], "--speed: it should be greater"),
        (["--broker", "mqtt://127.0.0.1", "--run-id", "a/b"], "--run-id: a run id is one level"),
        (["--wait-for-start"], "need a broker"),
        (["--duration", "shoped=3"], "Did you mean `shopped`?"),
        (["--trace", "no/such/folder/t.json"], "cannot be written"),
        (["--trace", DINNER], "would write over"),
        (["--journal", DINNER], "not a journal"),
    ],
    ids=lambda value: str(value[0]),
)
def test_bad_usage_is_one_message(flags, expected):
    done = stpu("run", DINNER, *flags)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert expected in done.stderr


def test_no_broker_exits_with_4_and_keeps_the_password_to_itself():
    settings = {
        "STPU_BROKER": f"mqtt://127.0.0.1:{free_port()}",
        "STPU_USERNAME": "me",
        "STPU_PASSWORD": "hunter2",
    }
    done = stpu("run", DINNER, "--log-json", env=os.environ | settings)
    assert done.returncode == 4
    assert "cannot be reached" in done.stderr
    assert "hunter2" not in done.stderr + done.stdout


def test_two_terminals(tmp_path, spawn):
    with Broker(tmp_path) as broker:
        faults = ["--loss", 0.2, "--repeats", 0.2, "--delay", 0.002]
        plant = spawn("plant", DINNER, "--broker", broker.url, "--start", *faults)
        flags = ["--speed", 30_000, "--tolerance", 1, "--confirm", "--wait-for-start"]
        assert stpu("run", DINNER, "--broker", broker.url, *flags).returncode == 0
        assert plant.wait(30) == 0
    assert "bus_stop" in plant.stdout.read()


def test_the_same_command_resumes_after_kill_9(tmp_path, spawn):
    with Broker(tmp_path) as broker, Watcher(broker) as watcher:
        command = [
            "run",
            written(tmp_path, PATIENT),
            "--broker",
            broker.url,
            "--journal",
            tmp_path / "journal",
        ]
        first = spawn(*command)
        instance = watcher.expect("status", awaiting=["b"])["instance"]
        first.kill()
        watcher.expect("connection", state="offline", instance=instance)
        second = spawn(*command)
        watcher.expect("status", awaiting=["b"], instance=instance)
        watcher.publish("observe", "b")
        watcher.expect("status", state="succeeded")
        assert second.wait(30) == 0
    assert len({command["id"] for command in watcher.on("command")}) == 2
    timeline = second.stdout.read()
    assert "resumed" in timeline
    assert "\x1b" not in timeline


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_with_a_final_status_even_if_nobody_reads_the_output(tmp_path, spawn, number):
    with Broker(tmp_path) as broker, Watcher(broker) as watcher:
        process = spawn(
            "run", written(tmp_path, PATIENT), "--broker", broker.url, "--trace", tmp_path / "trace"
        )
        watcher.expect("command")
        if number == signal.SIGTERM:
            process.stdout.close()
        process.send_signal(number)
        assert watcher.expect("status", state="aborted")["message"].startswith(f"Aborted by {number.name}.")
        watcher.expect("connection", state="offline")
        assert process.wait(30) == 1
    assert json.loads((tmp_path / "trace").read_text())["state"] == "aborted"
    assert process.stderr.read() == f"warning: {NO_LATENCY}\n"


def test_a_compiled_strategy_runs_without_a_solver_or_plots(tmp_path):
    stpu("compile", CONFIGS / "lab.yaml", "-o", file := tmp_path / "lab.stpu")
    command = [sys.executable, "-X", "importtime", "-m", "stpu", "run", file, "--instant"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert not [name for name in ("highspy", "ortools", "scipy", "matplotlib", "aiohttp") if name in loaded]
