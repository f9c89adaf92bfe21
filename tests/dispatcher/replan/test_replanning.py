import asyncio
import threading

import pytest

import stpu
from dispatcher.replan import search as replanning
from dispatcher.replan import snapshot
from support.corpus import worked
from support.desk import ERRAND, Desk, compiled, deaf, offline, online, play

DINNER = worked("dinner") | {"unit": "s"}
# `ready` must come at most 5 s before `b`, so the strategy waits for `b` until 15.
WAIT = {
    "origin": "a",
    "links": [
        {"from": "a", "to": "b", "min": 10, "max": 20, "contingent": True},
        {"from": "b", "to": "c", "min": 10, "max": 20, "contingent": True},
        {"from": "ready", "to": "c", "min": -1, "max": 5},
        {"from": "a", "to": "tick", "min": 5, "max": 5},
    ],
}


class SlowCompiler(stpu.VirtualClock):
    def __init__(self, seconds):
        super().__init__()
        self.seconds = seconds

    def _offload(self, work, done):
        asyncio.get_running_loop().call_later(self.seconds, done, work())


def kinds(desk):
    return [kind for kind, _ in desk.alarms]


def test_after_an_early_event_the_guarantee_holds_again():
    desk = play(ERRAND, (4, "b"))
    assert desk.alarms == [("early", 4), ("replanned", 4)]
    assert desk.commands == [("a", 0), ("c", 6), ("d", 11)]
    assert desk.on("status")[-1]["guaranteed"]


def test_an_overrun_is_given_as_long_as_the_plan_can_absorb():
    desk = play(ERRAND, (32, "b"))
    messages = [alarm["message"] for alarm in desk.on("alarm")]
    assert kinds(desk)[:3] == ["overrun", "replanned", "replanned"]
    assert "if `b` comes by 30.075 s" in messages[1]
    assert desk.trace["success"]


def test_a_new_guarantee_does_not_hide_that_a_link_has_broken():
    plan = ERRAND | {"links": [*ERRAND["links"], {"from": "a", "to": "b", "max": 21}]}
    desk = play(plan, (25, "b"))
    assert desk.on("alarm")[-1]["message"].endswith("A link has broken already, so the run will fail.")
    assert desk.trace["broken"] == [4]


def test_when_nothing_is_safe_the_run_goes_on_as_continue_does():
    desk = play(ERRAND, (35, "b"))
    assert kinds(desk)[-2:] == ["unguaranteed", "late"]
    assert kinds(desk).count("unguaranteed") == 1
    assert desk.commands == play(ERRAND, (35, "b"), on_violation="continue").commands
    assert desk.trace["broken"] == [3]


def test_a_choice_is_made_for_the_time_that_is_left_after_an_outage():
    script = [(30, offline), (47, online), (47, {"event": "shopped", "time": 36})]
    desk = play(DINNER, *script, (76, "quick_done"))
    assert (desk.trace["choices"], desk.trace["success"]) == ({"dinner": "quick"}, True)
    assert kinds(desk) == ["replanned"]
    assert not play(DINNER, *script, (107, "steak_done"), on_violation="continue").trace["success"]


def test_choices_that_were_made_stand_and_their_other_events_stay_skipped():
    desk = play(DINNER, (47, "shopped"), (70, "quick_done"))
    assert kinds(desk) == ["early", "replanned"]
    assert [name for name, _ in desk.commands] == ["leave", "quick", "quick_seated", "bus_stop"]
    assert desk.trace["success"]


def test_the_old_strategy_goes_on_while_the_new_one_is_compiled():
    desk = play(WAIT, (4, "b"), (24, "c"), clock=SlowCompiler(3))
    assert desk.commands == [("a", 0), ("tick", 5), ("ready", 19)]
    assert desk.alarms == [("early", 4), ("replanned", 7)]


def test_observations_during_a_replan_reach_the_new_strategy():
    desk = play(
        WAIT | {"links": [*WAIT["links"], {"from": "c", "to": "end", "min": 9}]},
        (4, "b"),
        (15, "c"),
        clock=SlowCompiler(12),
    )
    assert desk.commands[2:] == [("ready", 15), ("end", 24)]
    assert desk.alarms[-1] == ("replanned", 16)


def test_links_from_an_origin_that_came_late_count_from_then():
    desk = play(WAIT, (2, {"kind": "resend", "from": 1}), (17, "b"), (30, "c"))
    assert "replanned" in kinds(desk)
    assert (desk.trace["times"]["a"], desk.trace["times"]["tick"], desk.trace["success"]) == (2, 7, True)


def test_a_strategy_that_would_repeat_a_command_does_not_take_over():
    """`b` is just past its max, so the new strategy waits for it before it gets to `w`, which is done."""
    links = [
        {"from": "a", "to": "b", "min": 3, "max": 7, "contingent": True},
        {"from": "a", "to": "w", "min": 3, "max": 9},
        {"from": "b", "to": "c", "max": 9},
        *({"from": "w", "to": "c", "min": low, "when": {"way": way}} for way, low in (("x", 0), ("y", 1))),
    ]
    plan = {"origin": "a", "choices": {"way": {"options": ["x", "y"]}}, "links": links}
    desk = play(plan, (2, deaf), (5, offline), (7.01, online), (7.04, "b"))
    assert sorted(action.get("event", "x") for action in desk.trace["actions"]) == ["a", "c", "w", "x"]
    assert desk.trace["success"]


def test_a_replan_that_runs_out_of_time_says_so(monkeypatch):
    monkeypatch.setattr(snapshot, "BUDGET_SECONDS", 0)
    desk = play(ERRAND, (4, "b"))
    assert "replanning did not finish" in desk.on("alarm")[-1]["message"]
    assert desk.trace["success"]


def test_in_real_time_a_compiler_that_hangs_stalls_no_command(monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(replanning, "compile_network", lambda *_: release.wait(30) and None)
    links = [{"from": "a", "to": "b", "min": 50, "max": 60, "contingent": True}, {"from": "b", "to": "c"}]

    async def at_once(cue):
        pass

    executive = stpu.Executive(compiled({"origin": "a", "links": links}), stpu.Activities({"b": at_once}))
    trace = asyncio.run(asyncio.wait_for(executive.run(), 20))
    release.set()
    assert (trace["success"], trace["replans"]) == (True, 0)


@pytest.mark.parametrize(("level", "time"), [("fixed", 25), ("strong", 30.075)])
def test_a_replan_keeps_the_level(level, time):
    links = [{"from": "a", "to": "b", "min": 10, "max": 20, "contingent": True}, {"from": "b", "to": "c"}]
    strategy = stpu.compile(stpu.Plan.model_validate({"origin": "a", "links": links}), level)
    clock, desk = stpu.VirtualClock(), Desk((25, "b"))
    assert clock.run(stpu.Executive(strategy, desk, clock=clock).run())["times"]["c"] == pytest.approx(time)
