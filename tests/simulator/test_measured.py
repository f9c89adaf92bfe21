import json

import pytest

import stpu
from simulator.measured import with_measured
from support.risky import errand


def samples(tmp_path, content):
    (tmp_path / "field").write_bytes(content if isinstance(content, bytes) else content.encode())
    plan = with_measured(errand(), [tmp_path / "field"])
    assert [(link.min, link.max) for link in plan.links] == [(link.min, link.max) for link in errand().links]
    return [link.distribution and link.distribution.samples for link in plan.links[:2]]


@pytest.mark.parametrize(
    "content",
    [
        "link,duration\nout,1.5\nhome,30\nout,2\n",
        "Date,Duration,Link\nMon,1.5,origin->there\nMon,0.5 min,back\n\nTue,2,there",
        "out,home\n1.5,30\n2,\n",
        "\ufeffout;home\r\n1,5;30\r\n2\r\n",
        "out\thome\n1.5\t30\n2\t\n".encode("utf-16"),
        '{"times": {"origin": 0, "there": 1.5, "back": 31.5}}\n'
        '{"unit": "ms",\n"times": {"origin": 0, "there": 2000}}',
    ],
)
def test_tables_and_traces_give_the_same_durations(tmp_path, content):
    assert samples(tmp_path, content) == [[1.5, 2], [30]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("link,duration\nout,1\nhom,2", r"field, line 3: .*no contingent link `hom`.*`home`"),
        ("deadline\n3", "no contingent link `deadline`"),
        ("out\n1\n-2", "field, line 3: .*cannot be -2"),
        ("out\nsoon", "field, line 2: .*soon"),
        ("out,home\n1,2,3", "field, line 2: .*more cells"),
        ("out\n", "no duration"),
        ("", "field"),
        ('{"times": {}}\n{"times', "field, line 2: .*not JSON"),
        ('{"times": {"origin": 0, "there": "late"}}', "not a trace"),
        ('{"times": {"origin": 0, "there": NaN}}', "cannot be nan"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(stpu.PlanError, match=message):
        samples(tmp_path, content)


def test_recorded_runs_flow_back_into_simulation(tmp_path):
    compiled, path = stpu.compile(errand(20)), tmp_path / "runs.jsonl"
    recorded = list(stpu.simulate(compiled, 5).traces())
    path.write_text("\n".join(map(json.dumps, recorded)))
    again = stpu.simulate(compiled, 200, 1, measured=[path])
    assert set(again.times()["there"]) == {trace["times"]["there"] for trace in recorded}
