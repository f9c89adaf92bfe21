"""Late commands, late news, wrong clocks and lost reports."""

import asyncio
import itertools
import json
import random
from datetime import UTC, datetime

import pytest

import stpu
from dispatcher import summary
from simulator.plant.faults import Radio, SeededWorld
from simulator.plant.plant import Plant
from support import referee
from support.brinks import seeds
from support.corpus import CONFIGS, PLANS
from support.desk import ERRAND, Desk, compiled, confirmation, deaf, play
from support.mixed_plans import as_links, fleet_plan, mixed_plan, strategies
from support.small_plans import small_plan
from support.storm import Storm


def fault(name):
    return stpu.load(PLANS / "faults" / f"{name}.yaml").to_mapping()


def stamped(message, behind):
    def say(desk):
        desk.act(message | {"timestamp": datetime.fromtimestamp(desk.clock.wall() - behind, UTC).isoformat()})

    return say


@pytest.mark.parametrize("confirms", ["always", "if it likes", "never"])
def test_delays_within_the_latency_break_nothing_and_raise_no_alarm(confirms, monkeypatch):
    if confirms == "never":
        monkeypatch.setattr(Plant, "_confirm", lambda *_: None)
    plans = [mixed_plan(seed, slack=6) for seed in seeds(60)] + [fleet_plan(seed) for seed in seeds(6)]
    plans = [plan | {"latency": {"command": 0.3, "news": 0.2}} for plan in plans]
    plans += [
        stpu.load(CONFIGS / f"{name}.yaml").to_mapping() for name in ("lab", "drone", "warehouse", "dock")
    ]
    for strategy, number in itertools.product(strategies(plans, 30), range(3)):
        storm = Storm(strategy, SeededWorld(0, number, "bounds"))
        trace = storm.run(tolerance=0, confirm=confirms == "always")
        assert (trace["success"], storm.alarms, trace["replans"]) == (True, [], 0), strategy.plan.to_mapping()
        assert not referee.faults(as_links(strategy.plan), storm.truth)


class Holding(Storm):
    """Keeps one command, and all after it, from the plant until that command's `latest`."""

    def __init__(self, strategy, script, seq):
        super().__init__(strategy, script)
        self.seq, self.until, self.kept = seq, None, []

    def send(self, topic, payload, receipt):
        message, loop = json.loads(payload), asyncio.get_running_loop()
        if (
            topic == "command"
            and message["seq"] == self.seq
            and message.get("latest", 0) != 0
            and not self.until
        ):
            self.until = min(message["latest"] or 30, 30) - 1e-4
            loop.call_at(self.until, self.release)
        if self.until and loop.time() < self.until - 1e-6:
            self.kept += [(topic, payload, receipt)]
        else:
            super().send(topic, payload, receipt)

    def release(self):
        for message in self.kept:
            super().send(*message)


@pytest.mark.parametrize("on_violation", ["continue", "replan"])
def test_a_command_that_takes_effect_by_its_latest_breaks_no_link(on_violation):
    plans = [small_plan(seed, choices=seed % 2, loose=seed % 3).to_mapping() for seed in seeds(80)]
    plans += [mixed_plan(seed, slack=5) for seed in seeds(40)] + [fault("latest-slip"), fault("latest-news")]
    held = 0
    for seed, strategy in enumerate(strategies(plans, 50)):
        for seq in range(2, 5):
            storm = Holding(strategy, SeededWorld(seed, seq, "bounds"), seq)
            trace = storm.run(tolerance=0, on_violation=on_violation, confirm=True)
            assert trace["success"], (strategy.plan.to_mapping(), seq, trace["message"])
            assert not referee.faults(as_links(strategy.plan), storm.truth)
            held += bool(storm.kept)
    assert held > 40


def test_a_report_dated_before_its_link_began_counts_from_its_arrival():
    desk = play(fault("old-stamp"), (3, {"event": "poured", "timestamp": "1970-01-01T00:00:00Z"}))
    assert (desk.alarms, desk.commands[-1]) == ([("clock", 3)], ("lift", 5))


def test_confirmations_show_how_far_the_plants_clock_is_off():
    script = [(0.01, stamped({"kind": "confirm", "seq": 1}, 2)), (3.5, stamped({"event": "poured"}, 2))]
    desk = play(fault("old-stamp"), *script, (5.52, stamped({"kind": "confirm", "seq": 2}, 2)))
    assert "clock is about 2 s behind" in desk.on("alarm")[0]["message"]
    assert desk.commands[-1][1] == pytest.approx(5.5, abs=0.02)


def test_after_a_stall_the_plant_is_heard_before_a_deadline_counts():
    def stall(desk):
        desk.clock._now += 3
        asyncio.get_running_loop().call_later(0.05, desk.act, {"event": "there", "time": 1.5})

    desk = play(fault("stalled"), (1, stall), on_violation="abort")
    assert (desk.alarms, desk.trace["success"]) == ([], True)


def test_a_report_that_overtakes_a_lost_one_is_an_alarm_and_ends_the_guarantee():
    desk = play(fault("lost-report"), (1.5, {"event": "lifted", "time": 1.5}), patience=5)
    assert [kind for kind, _ in desk.alarms] == ["overtaken", "overrun"]
    assert "no news of `there`" in desk.on("alarm")[0]["message"]
    assert not any(status["guaranteed"] for status in desk.on("status") if status["time"] > 1.6)
    assert (desk.trace["state"], desk.trace["guaranteed"]) == ("failed", False)


@pytest.mark.parametrize("outcome", [None, "lost", "failed"])
def test_a_missing_or_unknown_outcome_is_an_alarm_and_never_guessed(outcome):
    plan = {"tasks": {"grasp": {"duration": [1, 5], "outcomes": ["held", "dropped"]}}}
    desk = play(
        plan, (2, {"event": "grasp.end", "outcome": outcome}), (3, {"event": "grasp.end", "outcome": "held"})
    )
    assert (desk.alarms, desk.trace["times"]["grasp.end"]) == ([("bad-outcome", 2)], 3)
    assert desk.trace["outcomes"] == desk.on("status")[-1]["outcomes"] == {"grasp": "held"}


def test_a_replan_keeps_the_outcomes_and_the_units_of_the_past():
    replans = 0
    for seed, strategy in enumerate(strategies(map(fleet_plan, seeds(12)), 6)):
        for number in range(4):
            storm = Storm(
                strategy, SeededWorld(seed, number, overrun=0.2), Radio(random.Random(number).random() / 50)
            )
            trace = storm.run()
            faults = referee.faults(as_links(strategy.plan), storm.truth, 0.05)
            assert not [fault for fault in faults if " took " not in fault], (seed, number)
            assert not [alarm for alarm in storm.said if "did not finish" in alarm["message"]]
            replans += trace["replans"]
    assert replans > 20


def test_success_is_unconfirmed_until_a_plant_says_otherwise():
    assert "success is unconfirmed" in play(ERRAND, (15, "b")).trace["message"]
    confirmations = [(time + 0.02, confirmation(seq, time + 0.01)) for seq, time in enumerate((0, 17, 22), 1)]
    trace = play(ERRAND, (15.03, {"event": "b", "time": 15}), *confirmations).trace
    assert (trace["message"], trace["confirmed"]) == ("Every link held.", True)
    assert summary.latency_advice(trace, 1).endswith("latency: {command: 20 ms, news: 100 ms}")


def test_a_command_that_never_arrived_is_not_punctual():
    trace = play(ERRAND, (15, "b"), (16, deaf), patience=9).trace
    assert trace["actions"][1]["lateness"] >= 9
    assert "2 commands, of which 1 never arrived" in summary.lateness_of(trace)


async def test_a_real_clock_never_issues_a_command_early():
    plan = {"links": [{"from": "origin", "to": "a", "min": 0.02}]}
    trace = await stpu.Executive(compiled(plan), Desk()).run()
    assert trace["times"]["a"] >= 0.02


@pytest.mark.parametrize("name", ["drone", "lab", "warehouse"])
def test_with_a_latency_nothing_goes_ahead_of_a_task_that_overruns(name):
    strategy = stpu.compile(plan := stpu.load(CONFIGS / f"{name}.yaml"))
    for seed in range(4):
        trace = Storm(strategy, SeededWorld(seed, overrun=0.3)).run()
        for link in (plan.all_links[index] for index in trace["broken"]):
            assert trace["times"][link.end] >= trace["times"][link.start], trace["message"]
