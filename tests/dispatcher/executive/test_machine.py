"""Every transition of the executive, on the virtual clock."""

import asyncio
import json
import tracemalloc
from datetime import UTC, datetime

import pytest

import stpu
from dispatcher.protocol import messages
from strategies.compiling.strategy import program_of
from support.corpus import worked
from support.desk import (
    ERRAND,
    Desk,
    compiled,
    confirmation,
    deaf,
    offline,
    online,
    plant_leaves,
    plant_returns,
    play,
)

ABORT = {"kind": "abort"}
PLAIN_RUN = [("a", 0), ("c", 17), ("d", 22)]


def test_waiting_to_running_to_succeeded():
    desk = play(ERRAND, (15, "b"))
    assert desk.commands == PLAIN_RUN
    assert desk.states == ["waiting", "running", "succeeded"]
    assert desk.trace["times"] == {"a": 0, "b": 15, "c": 17, "d": 22} == desk.on("status")[-1]["done"]
    assert desk.trace["success"]
    assert not desk.alarms


def test_messages_have_the_form_that_their_schemas_give():
    desk = play(worked("dinner"), (1, "nobody"), (33, "shopped"), (90, "steak_done"), speed=60)
    forms = {
        "command": messages.COMMAND,
        "status": messages.STATUS,
        "alarm": messages.TypeAdapter(messages.Alarm),
    }
    for _, topic, message in desk.sent:
        assert messages.parse(forms[topic], json.dumps(message).encode()).instance == desk.trace["instance"]
    assert [command["seq"] for command in desk.on("command")] == [1, 2, 3, 4]
    assert (
        desk.on("command")[1] | {"choice": "dinner", "option": "steak", "time": 33} == desk.on("command")[1]
    )
    assert {"command", "observe", "status", "alarm", "connection", "control"} <= messages.schemas().keys()


def test_a_command_carries_its_payload_and_window():
    command = play(ERRAND, (15, "b")).on("command")[1]
    assert (command["payload"], command["time"], command["latest"]) == ({"grip": True}, 17, 20)


def test_the_status_follows_each_change_and_comes_after_the_command():
    desk = play(ERRAND, (15, "b"))
    seen = [(topic, message.get("awaiting"), message["seq"]) for _, topic, message in desk.sent]
    assert seen[1:6] == [
        ("command", None, 1),
        ("status", ["b"], 1),
        ("status", [], 1),
        ("command", None, 2),
        ("status", [], 2),
    ]


def test_waiting_for_the_start():
    desk = play(
        ERRAND, (3, "b"), (100, {"kind": "start"}), (101, {"kind": "start"}), (115, "b"), wait_for_start=True
    )
    assert desk.commands == [("a", 100), ("c", 117), ("d", 122)]
    assert desk.trace["times"]["b"] == 15


def test_waiting_to_aborted():
    desk = play(ERRAND, (5, ABORT), wait_for_start=True)
    assert (desk.commands, desk.states) == ([], ["waiting", "aborted"])


@pytest.mark.parametrize("step", [ABORT, lambda desk: desk.executive.abort()])
def test_running_to_aborted(step):
    desk = play(ERRAND, (15, "b"), (16, step))
    assert (desk.commands, desk.states[-1], desk.trace["success"]) == ([("a", 0)], "aborted", False)


def test_cancelling_aborts_with_a_final_status():
    clock, desk = stpu.VirtualClock(), Desk()
    with pytest.raises(TimeoutError):
        clock.run(asyncio.wait_for(desk.executive_for(ERRAND, clock).run(), 5))
    assert desk.states[-1] == "aborted"


def test_running_to_failed_by_a_broken_link():
    desk = play(ERRAND, (35, "b"), on_violation="continue")
    assert desk.commands == [("a", 0), ("c", 37), ("d", 42)]
    assert (desk.trace["state"], desk.trace["broken"], desk.trace["violated"]) == ("failed", [3], [0])
    assert "`deadline` took 42 s, more than its max of 40" in desk.on("status")[-1]["message"]


@pytest.mark.parametrize("policy", ["replan", "continue"])
def test_running_to_failed_by_a_silent_plant(policy):
    desk = play(ERRAND, patience=7, on_violation=policy)
    assert "patience lasts another 7 s" in desk.on("alarm")[0]["message"]
    assert desk.sent[-1][0] == pytest.approx(27.05)
    assert (desk.trace["state"], desk.trace["message"]) == (
        "failed",
        "Gave up after 7 s: the plant never reported `b`. Still under way: `a` -> `b`.",
    )


def test_running_to_failed_by_a_line_that_stays_down():
    desk = play(ERRAND, (15, "b"), (16, offline), patience=30)
    assert desk.trace["state"] == "failed"
    assert "connection did not come back" in desk.trace["message"]
    assert desk.clock.now() == pytest.approx(17 + 30 + 2, abs=0.01)


def test_running_to_failed_by_a_command_that_is_never_confirmed():
    desk = play(ERRAND, confirm=True, patience=5)
    assert desk.trace["message"].startswith("Gave up after 5 s: the command for `a` was not confirmed.")
    assert 5 < len(desk.commands) < 50
    assert len({command["id"] for command in desk.on("command")}) == 1


def test_an_overrun_is_declared_at_once_and_is_no_failure():
    desk = play(ERRAND, (30, "b"), on_violation="continue", reaction=1)
    assert desk.alarms == [("overrun", 21.05)]
    assert desk.trace["success"]
    assert not desk.on("status")[-1]["guaranteed"]


def test_an_early_event_is_declared_and_is_no_failure():
    desk = play(ERRAND, (4, "b"), on_violation="continue")
    assert desk.alarms == [("early", 4)]
    assert desk.commands == [("a", 0), ("c", 6), ("d", 11)]


@pytest.mark.parametrize(("script", "alarm"), [([(4, "b")], ("early", 4)), ([], ("overrun", 20.05))])
def test_running_to_aborted_by_a_violation(script, alarm):
    desk = play(ERRAND, *script, on_violation="abort")
    assert (desk.alarms, desk.commands, desk.states[-1]) == ([alarm], [("a", 0)], "aborted")


@pytest.mark.parametrize(("arrival", "command"), [(9.96, 12), (20.04, 22)])
def test_a_duration_within_the_tolerance_is_clamped(arrival, command):
    desk = play(ERRAND, (arrival, "b"), on_violation="abort")
    assert desk.commands[1] == ("c", command)
    assert desk.trace["times"]["b"] == arrival


@pytest.mark.parametrize("on_violation", ["abort", "replan"])
def test_an_observation_goes_before_a_deadline_of_the_same_moment(on_violation):
    assert not play(ERRAND, (20, "b"), tolerance=0, on_violation=on_violation).alarms


def test_an_observation_goes_before_a_deadline_that_passed_in_the_same_stall():
    def stall(desk):
        desk.clock._now += 2
        asyncio.get_running_loop().call_soon(desk.act, {"event": "b", "time": 19.5})

    desk = play(ERRAND, (19, stall), on_violation="abort")
    assert (desk.alarms, desk.trace["success"]) == ([], True)


def test_an_observation_may_say_when_it_happened():
    def stamped(desk):
        desk.act({"event": "b", "timestamp": datetime.fromtimestamp(desk.clock.wall() - 1, UTC).isoformat()})

    assert play(ERRAND, (16, {"event": "b", "time": 15})).commands == PLAIN_RUN
    assert play(ERRAND, (16, stamped)).commands == PLAIN_RUN


@pytest.mark.parametrize(("happened", "guaranteed"), [(13.5, False), (14.5, True)])
def test_news_that_a_command_needed_and_did_not_have_ends_the_guarantee(happened, guaranteed):
    plan = ERRAND | {"links": [*ERRAND["links"], {"from": "a", "to": "tick", "min": 15}]}
    desk = play(plan, (15.2, {"event": "b", "time": happened}), reaction=1, on_violation="continue")
    assert desk.on("status")[-1]["guaranteed"] is guaranteed


def test_an_observation_from_the_future_dates_from_its_arrival():
    desk = play(ERRAND, (15, {"event": "b", "time": 19}))
    assert (desk.commands, desk.alarms) == (PLAIN_RUN, [("clock", 15)])


def test_a_step_of_the_wall_clock_moves_no_deadline():
    def step(desk):
        desk.clock._wall_at_zero += 3600

    assert play(ERRAND, (5, step), (15, "b"), (16, step)).commands == PLAIN_RUN


def test_repeats_and_other_instances_are_ignored():
    other = {"instance": "other"}
    desk = play(ERRAND, (11, {"event": "b"} | other), (12, ABORT | other), (15, "b"), (15, "b"), (16, "b"))
    assert (desk.commands, desk.alarms) == (PLAIN_RUN, [])


def test_an_observation_may_overtake_the_one_before_it():
    links = [{"from": a, "to": b, "min": 1, "max": 3, "contingent": True} for a, b in ("ab", "bc")]
    desk = play(
        {"origin": "a", "links": links}, (3, {"event": "c", "time": 3}), (3.01, {"event": "b", "time": 2})
    )
    assert desk.trace["times"] == {"a": 0, "b": 2, "c": 3}


@pytest.mark.parametrize(
    ("topic", "payload", "kind"),
    [
        ("observe", b"", "bad-message"),
        ("observe", b"\xff\xfe", "bad-message"),
        ("observe", b"[" * 9000, "bad-message"),
        ("observe", b"b" * 100_000, "bad-message"),
        ("observe", b'{"event": 7}', "bad-message"),
        ("observe", b'{"event": "\\ud800"}', "bad-message"),
        ("observe", b'{"event": "b", "time": NaN}', "bad-message"),
        ("observe", b'{"event": "b", "time": 1e300}', "bad-message"),
        ("observe", b'{"event": "b", "timestamp": "noon"}', "bad-message"),
        ("observe", b"\x1b[2J", "unknown-event"),
        ("observe", b"d", "unexpected-event"),
        ("control", b"abort", "bad-message"),
        ("control", b'{"kind": "resend", "from": 0}', "bad-message"),
        ("control", b'{"kind": "confirm", "seq": 99}', "bad-message"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_message_raises_an_alarm_and_changes_nothing(topic, payload, kind):
    desk = play(ERRAND, (12, lambda desk: desk.executive.receive(topic, payload)), (15, "b"))
    assert (desk.commands, desk.alarms) == (PLAIN_RUN, [(kind, 12)])
    assert desk.on("alarm")[0]["message"].isprintable()


def test_a_flood_takes_no_memory_and_gives_few_alarms():
    grown = []

    def flood(desk):
        tracemalloc.start()
        for i in range(1500):
            for step in (f"nobody{i}", {"event": 7}, {"kind": "resend", "from": 1}, "d"):
                desk.act(step)
        grown.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()

    desk = play(ERRAND, (15, "b"), (16, flood), (17.5, "nobody"))
    assert grown[0] < 100_000
    assert len(desk.alarms) == 4
    assert "1,499 more" in desk.on("alarm")[-1]["message"]
    assert desk.trace["success"]


def test_an_outage_delays_a_command_and_what_must_follow_it():
    for policy in ("continue", "replan"):
        desk = play(ERRAND, (15, "b"), (16, offline), (19, online), on_violation=policy)
        assert desk.commands == [("a", 0), ("c", 19), ("d", pytest.approx(24, abs=0.05))]
        assert desk.trace["success"]


def test_a_late_command_says_so():
    desk = play(ERRAND, (15, "b"), (16, offline), (25, online), on_violation="continue")
    assert desk.alarms == [("late", 25)]
    assert [command["late"] for command in desk.on("command")] == [False, True, False]
    assert desk.trace["actions"][1]["lateness"] == 8
    assert (desk.trace["state"], desk.trace["broken"]) == ("failed", [1])


def test_a_command_sent_into_a_dead_line_counts_from_its_delivery():
    desk = play(ERRAND, (15, "b"), (16, deaf), (24, offline), (25, online), on_violation="continue")
    assert desk.commands == [("a", 0), ("c", 17), ("c", 25), ("d", 30)]
    assert desk.on("command")[1]["id"] == desk.on("command")[2]["id"]
    assert (desk.trace["times"]["c"], desk.trace["state"]) == (25, "failed")


def test_a_command_cut_off_within_the_tolerance_is_in_doubt_until_confirmed():
    script = [(15, "b"), (16, deaf), (17.01, offline), (21, online)]
    desk = play(ERRAND, *script, on_violation="continue")
    assert (desk.trace["actions"][1]["witness"], desk.trace["times"]["c"]) == ("doubt", 17)
    assert desk.alarms == [("late", 21)]
    assert desk.trace["doubted"] == [1, 2]
    assert "`b` -> `c` is in doubt" in desk.trace["message"]
    confirmations = [(0.01, confirmation(1, 0)), (21.01, confirmation(2, 21)), (26.01, confirmation(3, 26))]
    desk = play(ERRAND, *script, *confirmations, on_violation="continue")
    assert (desk.trace["times"]["c"], desk.trace["times"]["d"], desk.trace["state"]) == (21, 26, "failed")
    assert not desk.trace["doubted"]


def test_a_plant_may_say_that_it_obeyed_the_first_copy_after_all():
    script = [(0.01, confirmation(1, 0)), (15, "b"), (16, deaf), (24, offline), (25, online)]
    desk = play(ERRAND, *script, (25.5, confirmation(2, 17)), (25.52, confirmation(3, 25.5)))
    assert (desk.trace["times"], desk.trace["success"]) == ({"a": 0, "b": 15, "c": 17, "d": 25.5}, True)


def test_a_command_that_no_plant_heard_is_repeated_and_holds_back_the_rest():
    desk = play(ERRAND, (15, "b"), (16, plant_leaves), (18.95, plant_returns), on_violation="continue")
    assert desk.alarms == [("no-plant", 17)]
    assert len({command["id"] for command in desk.on("command")}) == 3
    assert desk.trace["times"] == pytest.approx({"a": 0, "b": 15, "c": 19, "d": 24}, abs=0.001)


def test_a_last_command_that_no_plant_heard_is_no_success():
    desk = play(ERRAND, (15, "b"), (20, plant_leaves), patience=3)
    assert desk.trace["message"] == "Gave up after 3 s: the command for `d` was not delivered."


def test_a_plant_that_confirms_one_command_must_confirm_the_last_too():
    script = [(0.01, confirmation(1, 0)), (15, "b"), (17.01, confirmation(2, 17))]
    desk = play(ERRAND, *script, (22.15, confirmation(3, 22.1)))
    assert desk.commands == [*PLAIN_RUN, ("d", 22.1)]
    assert (desk.trace["times"]["d"], desk.trace["success"]) == (22.1, True)
    desk = play(ERRAND, *script, patience=3)
    assert desk.trace["message"] == "Gave up after 3 s: the command for `d` was not confirmed."


def test_a_strategy_that_leaves_out_an_event_does_not_succeed():
    plan = compiled(ERRAND | {"links": [*ERRAND["links"], {"from": "d", "to": "e"}]}).plan
    faulty, clock = stpu.Strategy(plan, "dynamic", 0, True, program_of(compiled(ERRAND))), stpu.VirtualClock()
    trace = clock.run(stpu.Executive(faulty, Desk((15, "b")), clock=clock).run())
    assert (trace["state"], trace["message"]) == (
        "failed",
        "The strategy has finished, but `e` never happened.",
    )


def test_every_choice_comes_with_its_reason():
    desk = play(worked("dinner"), (47, "shopped"), (72, "quick_done"), speed=60)
    reason = "with `shopped` at 47, it is safe, and `steak` is not"
    assert stpu.Entry(47, "choose", f"dinner: quick ({reason})") in desk.entries
    assert desk.trace["actions"][1]["reason"] == reason


def test_simultaneous_commands_keep_their_causal_order_also_after_a_reconnect():
    links = [{"from": a, "to": b, "max": 0} for a, b in ("yx", "zy")] + [{"from": "a", "to": "z", "min": 5}]
    desk = play(
        {"origin": "a", "events": ["x", "y", "z"], "links": links}, (4, deaf), (6, offline), (7, online)
    )
    assert [event for event, _ in desk.commands] == list("azyxzyx")


def test_after_an_outage_the_plant_may_report_before_an_overrun_is_declared():
    script = [(10, offline), (21, online), (21.3, {"event": "b", "time": 19.5})]
    assert play(ERRAND, *script, on_violation="abort").trace["success"]
    assert play(ERRAND, *script[:2], on_violation="abort").alarms == [("overrun", 22)]


def test_alarms_raised_in_a_dead_line_come_after_it():
    desk = play(ERRAND, (19, deaf), (22, offline), (23, online), (24, "b"), on_violation="continue")
    assert desk.alarms == [("overrun", 20.05), ("overrun", 23)]


def test_a_plant_that_missed_a_command_gets_it_again():
    desk = play(ERRAND, (15, "b"), (18, {"kind": "resend", "from": 2}))
    assert desk.commands == [("a", 0), ("c", 17), ("c", 18), ("d", pytest.approx(23, abs=0.05))]
    assert desk.trace["times"]["c"] == 18


def test_a_plant_that_catches_up_changes_no_time():
    desk = play(ERRAND, (15, "b"), (18, {"kind": "resend", "from": 1}))
    assert desk.commands == [("a", 0), ("c", 17), ("a", 18), ("c", 18), ("d", 22)]
    assert (desk.trace["times"]["a"], desk.trace["success"], desk.alarms) == (0, True, [])


def test_a_listener_that_raises_cannot_break_the_run(caplog):
    clock, desk, heard = stpu.VirtualClock(), Desk((15, "b")), []
    executive = stpu.Executive(compiled(ERRAND), desk, clock=clock, on_entry=lambda entry: 1 / 0)
    executive.add_listener(lambda happening: 1 / 0)
    executive.add_listener(heard.append)
    assert clock.run(executive.run())["success"]
    assert (desk.states[-1], caplog.text.count("a listener raised")) == ("succeeded", 2)
    assert [one.event for one in heard if isinstance(one, stpu.Execute | stpu.Observation)] == list("abcd")
    assert [one.state for one in heard if isinstance(one, stpu.Connection | stpu.Status)][::-1][
        0
    ] == "succeeded"
    with pytest.raises(RuntimeError, match="runs once"):
        clock.run(executive.run())
