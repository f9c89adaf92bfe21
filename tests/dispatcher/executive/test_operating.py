"""Pausing, amending and cleaning up, on the virtual clock."""

import asyncio
import os
import random
import threading

import pytest

import stpu
from simulator.plant.faults import Radio, SeededWorld
from support import referee
from support.brinks import seeds
from support.corpus import CONFIGS
from support.desk import ERRAND, Desk, compiled, confirmation, offline, online, play
from support.mixed_plans import as_links, fleet_plan, mixed_plan, strategies
from support.storm import Storm, kill_at

PAUSE, RESUME = {"kind": "pause"}, {"kind": "resume"}
JOB = {
    "resources": {"dock": ["north", "south"]},
    "events": {"brake": {"on_abort": True}, "beacon": {"on_abort": True}},
    "tasks": {
        "drive": {"duration": [5, 10], "payload": {"to": "ward"}},
        "wipe": {"duration": [1, 2], "after": ["drive"]},
        "unload": {"duration": [3, 4], "after": ["wipe"], "uses": {"dock": 1}, "deadline": 30},
    },
    "links": [{"from": "unload.end", "to": "brake"}, {"from": "brake", "to": "beacon"}],
}


def amend(name="1", **parts):
    return {"kind": "amend", "id": name, **parts}


def kinds(desk):
    return [kind for kind, _ in desk.alarms]


def test_a_pause_within_resume_by_keeps_the_guarantee():
    desk = play(ERRAND, (12, PAUSE), (15, "b"), (19.5, RESUME))
    assert (desk.commands, desk.alarms) == ([("a", 0), ("c", 19.5), ("d", 24.5)], [])
    assert [status["resume_by"] for status in desk.on("status") if status["paused"]] == [17, 20]
    assert all(status["guaranteed"] for status in desk.on("status"))
    assert desk.on("status")[3]["next"] == [{"event": "c", "time": 17, "latest": 20}]


def test_a_longer_pause_replans_and_says_so():
    desk = play(ERRAND, (1, PAUSE), (19, "b"), (22, RESUME), on_violation="continue")
    assert (kinds(desk), desk.trace["success"]) == (["replanned"], True)
    assert "past `resume_by`" in desk.on("alarm")[0]["message"]
    assert [status["guaranteed"] for status in desk.on("status") if status["paused"]] == [True, False, False]
    assert kinds(play(ERRAND, (1, PAUSE), (19, "b"), (30, RESUME)))[0] == "unguaranteed"


def test_a_bound_is_moved_and_a_repeated_id_only_repeats_the_answer():
    change = amend(set={"unload": {"earliest": 20}})
    desk = play(JOB, (2, change), (3, change), (6, "drive.end"), (7, "wipe.end"), (23, "unload.end"))
    assert [(alarm["kind"], alarm["id"]) for alarm in desk.on("alarm")] == [("amended", "1")] * 2
    assert (desk.trace["times"]["unload.start"], len(desk.trace["amendments"])) == (20, 1)
    assert len({command["id"] for command in desk.on("command")}) == len(desk.commands)


def test_tasks_are_added_and_removed():
    extra = {"sweep": {"duration": [1, 2], "uses": {"dock": 1}, "payload": 7}}
    change = amend(add={"tasks": extra}, remove=["wipe"])
    desk = play(JOB, (5, change), (6, "drive.end"), (7, "sweep.end"), (9, "unload.end"), tolerance=0)
    assert desk.commands[2:4] == [("sweep.start", 5), ("unload.start", 6)]
    assert [command["units"] for command in desk.on("command")[2:4]] == [
        {"dock": ["north"]},
        {"dock": ["south"]},
    ]
    assert (desk.on("command")[2]["payload"], desk.trace["success"]) == (7, True)


@pytest.mark.parametrize(
    ("parts", "says"),
    [
        ({"set": {"unload": {"deadline": 12}}}, "the deadline of `unload`"),
        ({"set": {"unlod": {"deadline": 12}}}, "Did you mean `unload`"),
        ({"set": {"unload": {"dedline": 12}}}, "dedline"),
        ({"set": {"drive": {"payload": 1}}}, "commanded already"),
        ({"set": {"drive": {"uses": {"dock": 1}}}}, "only its bounds can change"),
        ({"set": {"drive": {"duration": [0, 1]}}}, "past its `max`"),
        ({"remove": ["drive"]}, "has happened already"),
        ({"remove": ["unload"]}, "a link still names `unload.end`"),
        ({"add": {"unit": "h"}}, "cannot add `unit`"),
        ({"add": {"tasks": {"wipe": {"duration": 1}}}}, "has `wipe` already"),
        ({"add": {"links": [{"from": "origin", "to": "late", "max": 1}]}}, "would not be guaranteed"),
        (
            {"add": {"links": [{"from": "origin", "to": "x", "max": 9, "contingent": True}]}},
            "would have to have",
        ),
    ],
)
def test_a_refusal_gives_its_cause_and_changes_nothing(parts, says):
    script = [(6, "drive.end"), (7, "wipe.end"), (10, "unload.end")]
    desk = play(JOB, (2, amend(**parts)), (3, amend(**parts)), *script)
    first, second = desk.on("alarm")
    assert (first["kind"], first["id"], first["message"]) == ("refused", "1", second["message"])
    assert says in first["message"]
    assert desk.commands == play(JOB, *script).commands


def test_a_proof_that_the_run_has_overtaken_is_made_again():
    class Slow(stpu.VirtualClock):
        def _offload(self, work, done):
            asyncio.get_running_loop().call_later(2, done, work())

    script = [
        (5, amend(set={"wipe": {"earliest": 12}})),
        (6, "drive.end"),
        (7.5, "wipe.end"),
        (11, "unload.end"),
    ]
    desk = play(JOB, *script, clock=Slow())
    assert (desk.alarms, desk.trace["success"]) == ([("refused", 9)], True)


async def test_any_thread_may_operate_a_run():
    desk = Desk()
    executive = stpu.Executive(compiled(JOB), desk)
    run = asyncio.create_task(executive.run())
    answer = await asyncio.wrap_future(
        await asyncio.to_thread(executive.amend, set={"unload": {"deadline": 50}})
    )
    assert (answer.kind, executive.plan.tasks["unload"].deadline) == ("amended", 50)
    threading.Thread(target=executive.abort, args=["Enough."]).start()
    trace = await asyncio.wait_for(run, 3)
    assert (trace["state"], trace["reason"], desk.states[-1]) == ("aborted", "Enough.", "aborted")
    assert executive.amend(remove=["wipe"]).result(0).kind == "refused"


def test_an_abort_cleans_up_in_the_plans_order_before_the_final_status():
    desk = play(JOB, (2, {"kind": "abort", "reason": "a person in the aisle"}))
    assert [message.get("event", topic) for _, topic, message in desk.sent[-3:]] == [
        "brake",
        "beacon",
        "status",
    ]
    final = desk.on("status")[-1]
    assert final["reason"] == desk.trace["reason"] == "a person in the aisle"
    assert final["message"].endswith("a person in the aisle. Still under way: `drive`.")


def test_a_task_that_fails_ends_the_run():
    desk = play(JOB, (6, {"event": "drive.end", "outcome": "failed"}))
    assert (desk.alarms, desk.trace["state"], desk.commands[-1]) == ([("failed", 6)], "failed", ("beacon", 6))


def test_the_clean_up_is_repeated_until_it_is_confirmed_and_after_an_outage():
    script = [(0.01, confirmation(1, 0)), (0.01, confirmation(2, 0)), (2, {"kind": "abort"})]
    desk = play(JOB, *script, (2.15, confirmation(3, 2.1)), (2.15, confirmation(4, 2.1)), confirm=True)
    assert [name for name, _ in desk.commands[2:]] == ["brake", "beacon"] * 2
    assert desk.sent[-1][:2] == (2.15, "status")
    desk = play(JOB, (1, offline), (2, {"kind": "abort"}), (3, online))
    assert [message.get("event", topic) for _, topic, message in desk.sent[-3:]] == [
        "brake",
        "beacon",
        "status",
    ]


def test_when_something_has_to_break_the_cheapest_does():
    strategy = stpu.compile(stpu.load(CONFIGS / "lab.yaml"))
    first = next(a.event for a in stpu.Dispatcher(strategy).advance(0) if a.event != "origin")
    storm = Storm(strategy, SeededWorld(fixed=[f"{first.replace('.start', '.end')}=12"]))
    trace = storm.run()
    assert "Giving up `shift`" in next(
        alarm["message"] for alarm in storm.said if alarm["kind"] == "repaired"
    )
    assert [strategy.plan.all_links[link].name for link in trace["broken"]] == ["shift"]


def test_resuming_by_resume_by_breaks_no_link():
    plans = [mixed_plan(seed, slack=6) for seed in seeds(120)] + [fleet_plan(seed) for seed in seeds(12)]
    delayed = 0
    for seed, strategy in enumerate(strategies(plans, 50)):
        storm = Storm(strategy, SeededWorld(seed, durations="bounds"))

        def pause(storm=storm):
            if storm.executive:
                storm.executive.pause()
                status, loop = storm.executive.status(), asyncio.get_running_loop()
                loop.call_at(
                    40 if status["resume_by"] is None else status["resume_by"], storm.control, RESUME
                )

        storm.controls = [(random.Random(seed).uniform(0.1, 4), pause)]
        trace = storm.run(tolerance=0)
        assert (trace["success"], storm.alarms) == (True, []), strategy.plan.to_mapping()
        assert not referee.faults(as_links(strategy.plan), storm.truth)
        delayed += (
            trace["times"] != Storm(strategy, SeededWorld(seed, durations="bounds")).run(tolerance=0)["times"]
        )
    assert delayed >= 10


def random_amendment(plan, rng, name):
    task = rng.choice(list(plan.tasks))
    extra = {"duration": [1, 2], "after": rng.choice([[], [task]]), "when": {}, "uses": {"dock": 1}}
    return amend(
        name,
        **rng.choice(
            [
                {"set": {task: {"deadline": rng.randint(5, 45)}}},
                {"set": {task: {"earliest": rng.randint(1, 12)}}},
                {"add": {"tasks": {f"extra {name}": extra}}},
                {"remove": [task]},
            ]
        ),
    )


def test_pauses_amendments_and_crashes_lose_no_command_and_break_no_promise(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    answers, promised = set(), 0
    for number, strategy in enumerate(strategies(map(fleet_plan, seeds(10)), 6)):
        for seed in range(6):
            rng, journal = random.Random(f"{number} {seed}"), tmp_path / f"{number}-{seed}"
            begins = rng.uniform(0.1, 8)
            controls = [(begins, PAUSE), (begins + rng.choice([0.1, 1, 3]), RESUME)]
            controls += [(rng.uniform(0.1, 10), random_amendment(strategy.plan, rng, name)) for name in "12"]
            storm = Storm(
                strategy, SeededWorld(seed), Radio(0, 0, rng.choice([0, 0.1]), 0.2), seed, (), controls
            )
            kill_at(monkeypatch, rng.randrange(60), rng.choice([0, 0.5, 1]))
            storm.controls = [*controls, *((when, RESUME) for when in (15, 30))]
            trace = storm.run(rng.choice([0.01, 0.3]), journal=journal, confirm=True)
            assert len(set(storm.deeds)) == len(storm.deeds) == len(trace["actions"])
            assert all(len(ids) == 1 for ids in storm.ids.values())
            assert stpu.replay(strategy, journal) == trace
            assert trace["times"] == pytest.approx(storm.truth["times"], abs=1e-5)
            assert trace["success"] or trace["broken"], trace["message"]
            answers |= set(storm.alarms)
            # A link may break after an amendment only if a later fault has ended the guarantee.
            if "amended" in storm.alarms and "unguaranteed" not in storm.alarms:
                plan, promised = storm.site.plant.progress.plan, promised + 1
                since = next(alarm["time"] for alarm in storm.said if alarm["kind"] == "amended")
                for link in (plan.all_links[index] for index in trace["broken"]):
                    assert (
                        max(trace["times"][link.start], trace["times"][link.end]) <= since
                        or "late" in storm.alarms
                    )
    assert {"amended", "refused", "replanned"} <= answers
    assert promised > 10
