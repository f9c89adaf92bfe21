import asyncio

import pytest

import stpu
from support.corpus import worked
from support.desk import ERRAND, compiled
from support.storm import Killed, kill_at


def taking(seconds, calls):
    async def activity(cue):
        calls.append((cue.event, round(asyncio.get_running_loop().time(), 3), cue.payload, cue.choices))
        try:
            await asyncio.sleep(seconds)
        except asyncio.CancelledError:
            calls.append((cue.event, "cancelled"))
            raise

    return activity


def run(plan, activities, clock=None, **settings):
    clock = clock or stpu.VirtualClock()
    return clock.run(
        stpu.Executive(compiled(plan), stpu.Activities(activities), clock=clock, **settings).run()
    )


def test_activities_are_called_on_cue_and_observed_when_they_return():
    calls = []
    trace = run(ERRAND, {"b": taking(15, calls), "c": taking(60, calls)})
    assert calls == [("b", 0, None, {}), ("c", 17, {"grip": True}, {})]
    assert trace["times"] == {"a": 0, "b": 15, "c": 17, "d": 22}


def test_only_the_activities_of_the_option_taken_are_called():
    calls = []
    seconds = {"shopped": 47, "quick_done": 25, "steak_done": 50}
    assert run(worked("dinner"), {event: taking(s, calls) for event, s in seconds.items()}, speed=60)[
        "success"
    ]
    assert [(call[0], call[3]) for call in calls] == [("shopped", {}), ("quick_done", {"dinner": "quick"})]


def test_an_activity_that_raises_aborts_the_run_and_cancels_the_others():
    async def jam(cue):
        raise OSError("jammed")

    calls, entries = [], []
    with pytest.raises(OSError, match="jammed"):
        run(ERRAND, {"b": taking(15, calls), "a": taking(99, calls), "c": jam}, on_entry=entries.append)
    assert calls[-1] == ("a", "cancelled")
    assert entries[-1] == stpu.Entry(17, "aborted", "Aborted, since the activity of `c` raised OSError.")


def test_missing_and_misspelt_activities_are_refused_before_the_start():
    with pytest.raises(
        stpu.PlanError, match=r"(?s)Did you mean `shopped`.*nothing would ever report `shopped`"
    ):
        run(worked("dinner"), {"shoped": taking(1, [])})


def test_a_resumed_run_calls_again_what_was_under_way(tmp_path, monkeypatch):
    calls, clock = [], stpu.VirtualClock()
    activities = {"a": taking(0, calls), "b": taking(10, calls)}
    kill_at(monkeypatch, 3, 0)
    with pytest.raises(Killed):
        run(ERRAND, activities, clock, journal=tmp_path / "journal")
    assert run(ERRAND, activities, clock, journal=tmp_path / "journal")["times"]["b"] == 20
    assert [call[:2] for call in calls] == [("a", 0), ("b", 0), ("b", 10)]
