import csv
import json
import os
import shlex
import signal
import subprocess
import sys

import pytest

from stpu import save
from support.cli import stpu
from support.corpus import CONFIGS
from support.risky import errand

HANDOVER, SURVEY = CONFIGS / "handover.yaml", CONFIGS / "survey.yaml"


@pytest.fixture
def risky(tmp_path):
    save(errand(), tmp_path / "risky plan.json")
    return tmp_path / "risky plan.json"


def test_json_and_traces_tell_the_same(tmp_path):
    done = stpu("simulate", SURVEY, "--runs", 500, "--seed", 2, "--json", "--traces", tmp_path / "runs.jsonl")
    results, traces = json.loads(done.stdout), (tmp_path / "runs.jsonl").read_text().splitlines()
    assert (done.returncode, results["runs"], len(traces)) == (0, 500, 500)
    assert results["failing_runs"] == [i for i, line in enumerate(traces) if not json.loads(line)["success"]]
    assert results["interval"][0] < results["success_rate"] == results["successes"] / 500 < 1


@pytest.mark.parametrize(("least", "status"), [(0.8, 0), (0.95, 1)])
def test_min_success_is_a_gate(risky, least, status):
    done = stpu("simulate", risky, "--min-success", least)
    assert done.returncode == status
    assert "Not guaranteed" in done.stdout


@pytest.mark.parametrize("plan", [SURVEY, None])
def test_the_printed_command_replays_the_failure_tick_for_tick(plan, risky, tmp_path):
    done = stpu("simulate", plan or risky, "--runs", 500, "--seed", 3, "--traces", tmp_path / "runs.jsonl")
    traces = map(json.loads, (tmp_path / "runs.jsonl").read_text().splitlines())
    simulated = next(trace for trace in traces if not trace["success"])
    replay = stpu(*shlex.split(done.stdout.partition("Watch the first failure: stpu")[2]), "--json")
    assert replay.returncode == 1
    for key in ("times", "choices", "decided"):
        assert json.loads(replay.stdout)[key] == simulated[key]


def test_a_bad_file_is_a_row_of_the_campaign(tmp_path, risky):
    (tmp_path / "=broken.yaml").write_text("links: [{from: a}]")
    files = [str(HANDOVER), "=broken.yaml", "missing.yaml", str(risky)]
    done = stpu("simulate", *files, "--jobs", 2, "--table", "all.csv", cwd=tmp_path)
    rows = list(csv.DictReader((tmp_path / "all.csv").read_text().splitlines()))
    assert done.returncode == 2
    assert [row["status"] for row in rows] == ["simulated", "error", "error", "simulated"]
    assert rows[1]["file"] == "'=broken.yaml"
    assert "missing.yaml" in rows[2]["error"]
    alone = stpu("simulate", *files, "--json", "--table", "all.json", cwd=tmp_path)
    listed = json.loads((tmp_path / "all.json").read_text())
    assert listed == [json.loads(line) for line in alone.stdout.splitlines()]
    assert listed[3]["successes"] == int(rows[3]["successes"])


def test_ctrl_c_prints_what_there_is():
    # Progress is not held back, so that its first line says that a batch is done.
    script = "from stpu.cli import console, main; console.QUIET_SECONDS = 0; main.main()"
    command = [
        sys.executable,
        "-c",
        script,
        "simulate",
        HANDOVER,
        "--runs",
        str(10**12),
        "--jobs",
        "2",
        "--json",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        assert "runs, 0 failed" in process.stderr.readline()
        os.killpg(process.pid, signal.SIGINT)
        output, errors = process.communicate(timeout=60)
    results = json.loads(output)
    assert (process.returncode, results["interrupted"]) == (130, True)
    assert 0 < results["successes"] == results["runs"] < 10**12
    assert "Traceback" not in errors


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--min-success", "99"], "such as 0.99"),
        (["--report", "risky plan.json"], "would write over"),
        (["--traces", "nowhere/runs.jsonl"], "folder that exists"),
        ([HANDOVER, "--report", "page.html"], "for one file"),
        (["--measured", "missing.csv"], "missing.csv"),
    ],
)
def test_bad_usage_gets_one_message(risky, flags, message):
    done = stpu("simulate", risky, *flags, cwd=risky.parent)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr
