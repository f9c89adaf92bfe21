import pytest

import stpu
from dispatcher.executive.settings import RunSettings
from dispatcher.protocol.settings import settle
from dispatcher.transports.broker import BrokerSettings
from dispatcher.transports.configuration import gather


def settings_in(tmp_path, text, **flags):
    path = tmp_path / "run.yaml"
    path.write_text(text)
    given = gather(flags, path)
    return settle(RunSettings, given), settle(BrokerSettings, given)


def test_flags_go_before_the_environment_and_that_before_the_file(tmp_path, monkeypatch):
    monkeypatch.setenv("STPU_SPEED", "2")
    monkeypatch.setenv("STPU_TOLERANCE", "2")
    run, _ = settings_in(tmp_path, "speed: 1\ntolerance: 1\npatience: 1\n", speed=3, patience=None)
    assert (run.speed, run.tolerance, run.patience) == (3, 2, 1)


def test_text_stays_text_and_paths_count_from_the_file(tmp_path):
    run, line = settings_in(tmp_path, "run-id: 007\nusername: no\npassword: 1e3\njournal: j\nsync: yes\n")
    assert (line.run_id, line.username, line.password.get_secret_value()) == ("007", "no", "1e3")
    assert (run.journal, run.sync) == (tmp_path / "j", True)
    assert "1e3" not in repr(line)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("speed: 1\ntolerence: 1", "line 2: there is no setting `tolerence`. Did you mean `tolerance`?"),
        ("speed: 1\nspeed: 2", "line 2: `speed` is set twice"),
        ("\nspeed: 0", "line 2: `speed`: it should be greater"),
        ("speed: nan", "finite"),
        ("speed: [1]", "one value"),
        ("- speed", "expected settings"),
        ("on_violation: panic", "'replan', 'continue' or 'abort'"),
        ("password: 'hunter2", "not valid YAML"),
        ("broker: http://me:hunter2@host", "expected mqtt://"),
        ("broker: mqtt://me:hunter2", "expected mqtt://"),
        ("broker: mqtt://host\nca: ca.crt", "use mqtts://"),
        ("broker: mqtt://host\npassword: hunter2", "without a `username`"),
        ("#" * 100_000, "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_settings_name_their_place_and_no_secret(tmp_path, text, expected):
    with pytest.raises(stpu.PlanError) as caught:
        settings_in(tmp_path, text)
    assert expected in str(caught.value)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    "run_id", ["a/b", "+", "a#", "", "a\0", "x" * 201], ids=lambda value: repr(value[:5])
)
def test_a_run_id_is_one_level_of_a_topic(run_id):
    with pytest.raises(stpu.PlanError, match="one level of a topic"):
        stpu.Mqtt("mqtt://127.0.0.1", run_id)


def test_addresses():
    assert BrokerSettings(broker="mqtts://me:p%40ss@[::1]").address == (
        "mqtts",
        "::1",
        8883,
        "me",
        "p@ss",
        None,
    )
    assert str(BrokerSettings(broker="mqtt://me:pass@host/").address) == "mqtt://host:1883"
