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


async def jammed(cue):
    await asyncio.sleep(1)
    raise OSError("jammed")


async def leaking(cue):
    raise asyncio.CancelledError


@pytest.mark.parametrize(("last", "error"), [(jammed, OSError), (leaking, RuntimeError)])
def test_a_last_activity_that_fails_is_no_success(last, error, tmp_path):
    with pytest.raises(error):
        run(ERRAND, {"b": taking(15, []), "d": last}, journal=tmp_path / "journal")
    assert stpu.replay(compiled(ERRAND), tmp_path / "journal")["state"] == "aborted"


async def test_an_activity_cannot_change_the_plan_and_confirms_its_command():
    async def spoil(cue):
        cue.payload["grip"] = False

    strategy = compiled({"events": {"c": {"payload": {"grip": True}}}})
    trace = await stpu.Executive(strategy, stpu.Activities({"c": spoil})).run()
    assert (strategy.plan.events["c"].payload, trace["confirmed"]) == ({"grip": True}, True)


GRASPING = {
    "resources": {"arm": ["left"]},
    "events": {"brake": {"on_abort": True}},
    "tasks": {
        "grasp": {"duration": [0, 2], "outcomes": ["held", "dropped"], "uses": {"arm": 1}, "payload": "cup"},
        "regrasp": {"duration": [0, 2], "after": ["grasp"], "when": {"grasp": "dropped"}},
    },
    "links": [{"from": "origin", "to": "brake", "min": 9}],
}


def returning(result, cues):
    async def activity(cue):
        await asyncio.sleep(1)
        cues.append(cue)
        return result

    return activity


def test_the_function_of_a_task_gets_its_payload_and_units_and_returns_the_outcome():
    cues = []
    trace = run(GRASPING, {"grasp": returning("dropped", cues), "regrasp": returning(None, cues)})
    assert [(cue.payload, cue.units, cue.outcomes) for cue in cues] == [
        ("cup", {"arm": ["left"]}, {}),
        (None, {}, {"grasp": "dropped"}),
    ]
    assert trace["success"]
    with pytest.raises(ValueError, match="must return its outcome"):
        run(GRASPING, {"grasp": returning(None, cues), "regrasp": returning(None, cues)})


def test_the_clean_up_runs_to_its_end_after_a_task_has_failed():
    cues = []
    activities = {"grasp": returning("dropped", cues), "regrasp": returning("failed", cues)}
    assert run(GRASPING, activities | {"brake": returning(None, cues)})["state"] == "failed"
    assert cues[-1].event == "brake"


@pytest.mark.parametrize(("default", "answer"), [(None, "refused"), (returning(None, []), "amended")])
def test_an_added_task_needs_a_function(default, answer):
    activities = stpu.Activities({"grasp": returning("held", []), "regrasp": returning(None, [])}, default)
    clock = stpu.VirtualClock()
    executive = stpu.Executive(compiled(GRASPING), activities, clock=clock)
    future = executive.amend(add={"tasks": {"wave": {"duration": [0, 3], "after": ["grasp"]}}})
    assert clock.run(executive.run())["success"]
    assert future.result(0).kind == answer
