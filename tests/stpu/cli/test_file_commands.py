"""`stpu init`, `convert` and `schema`."""

import json

from stpu import load
from support import referee
from support.cli import stpu
from support.plan_files import SAMPLES, read, sample


def test_init_writes_a_controllable_plan_and_never_overwrites(tmp_path):
    assert stpu("init", cwd=tmp_path).returncode == 0
    assert referee.solve(load(tmp_path / "plan.yaml").to_mapping())
    (tmp_path / "plan.yaml").write_text("mine")
    again = stpu("init", cwd=tmp_path)
    assert (again.returncode, (tmp_path / "plan.yaml").read_text()) == (2, "mine")
    assert "exists already" in again.stderr


def test_convert_between_pipes():
    done = stpu("convert", "-", "--to", "json", input=sample("cctp"), encoding="utf-8")
    assert read(done.stdout) == read(sample("cctp"))


def test_convert_says_what_is_lost_and_spares_its_input(tmp_path):
    done = stpu("convert", SAMPLES / "ferry.yaml", "-o", table := tmp_path / "plan.csv")
    assert load(table).links == read(sample("yaml")).links
    assert "cannot hold payloads" in done.stderr
    assert stpu("convert", table, "-o", table).returncode == 2


def test_bad_input_is_one_message():
    done = stpu("convert", "-", input="links:\n- {from: a, too: b}")
    assert (done.returncode, done.stdout) == (2, "")
    assert "standard input, line 2: link 1: unknown key `too`. Did you mean `to`?" in done.stderr


def test_schemas():
    link = json.loads(stpu("schema").stdout)["$defs"]["Link"]
    assert link["required"] == ["from", "to"]
    assert all("description" in key for key in link["properties"].values())
    assert "seq" in stpu("schema", "status").stdout
    assert "Ask for plan, command" in stpu("schema", "nothing").stderr
