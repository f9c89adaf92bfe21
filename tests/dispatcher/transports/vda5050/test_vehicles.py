"""The bridge between a real executive and the virtual vehicles of npm's vda-5050-lib, through Mosquitto."""

import json
import subprocess
from contextlib import contextmanager
from itertools import pairwise

import pytest
import yaml

import stpu
from support import cli
from support.broker import Watcher
from support.corpus import CONFIGS
from support.live import running
from support.node import node

SCRIPT = CONFIGS / "live" / "vehicles.js"
VALIDATOR = """
const { validateOrder, validateInstantActions } = require("vda-5050-lib/common/vda-5050-validators-2.0");
for (const message of JSON.parse(require("fs").readFileSync(0))) {
  const validate = message.orderId ? validateOrder : validateInstantActions;
  if (!validate(message)) throw new Error(JSON.stringify([message, validate.errors]));
}
"""


class Hall(Watcher):
    """A watcher that also hears the vehicles' topics, under their last level."""

    def __init__(self, broker):
        super().__init__(broker)
        self.client.message_callback_add(
            "uagv/#", lambda _c, _u, m: self.inbox.put((m.topic.rpartition("/")[2], json.loads(m.payload)))
        )
        self.client.subscribe(
            [(f"uagv/v2/acme/+/{topic}", 1) for topic in ("order", "instantActions", "state")]
        )
        self.expect("ready")


@contextmanager
def vehicles(broker, speed=8):
    with subprocess.Popen(node(SCRIPT, broker.url, speed), stdout=subprocess.PIPE, text=True) as fleet:
        try:
            for _ in range(2):
                cli.line_with(fleet, "is ready")
            yield fleet
        finally:
            fleet.kill()


@pytest.fixture
def plan():
    plan = yaml.safe_load((CONFIGS / "vehicles.yaml").read_text())
    for task in plan["tasks"].values():
        task["duration"] = [0, 15]  # These tests may share their cores.
        task.pop("deadline", None)
    return plan


@contextmanager
def shift(broker, plan, folder):
    """A run of the plan that waits for its start, and a function that starts a bridge for it."""
    (file := folder / "plan.json").write_text(json.dumps(plan))
    with running(stpu.Mqtt(broker.url), plan, wait_for_start=True, confirm=True) as run:
        yield run, lambda: cli.started("vda5050", file, "--broker", broker.url, "--start")


def stops(plan, task):
    return plan["tasks"][task]["payload"]["vda5050"]["route"]


def assert_valid(hall):
    messages = json.dumps(hall.on("order") + hall.on("instantActions"))
    subprocess.run(node("-e", VALIDATOR), input=messages, text=True, check=True)


def test_two_vehicles_share_a_dock(broker, tmp_path):
    file, trace = CONFIGS / "vehicles.yaml", tmp_path / "trace.json"
    where = ("--broker", broker.url)
    with (
        Hall(broker) as hall,
        vehicles(broker),
        cli.started("run", file, *where, "--wait-for-start", "--confirm", "--trace", trace) as run,
    ):
        bridge = cli.stpu("vda5050", file, *where, "--start")
        assert (bridge.returncode, run.wait(30)) == (0, 0), bridge.stdout + bridge.stderr + run.stdout.read()
        hall.expect("status", state="succeeded")
    times = json.loads(trace.read_text())["times"]
    first, second = sorted(
        (times[f"{name} docks.start"], times[f"{name} docks.end"]) for name in ("ada", "bob")
    )
    assert first[1] <= second[0]
    assert len({order["orderId"] for order in hall.on("order")}) == 4
    assert_valid(hall)


def test_a_bridge_that_restarts_orders_nothing_twice(broker, plan, tmp_path):
    with Hall(broker) as hall, vehicles(broker, 4), shift(broker, plan, tmp_path) as (run, bridge):
        with bridge():
            hall.expect("state", serialNumber="001", driving=True)
        with bridge() as second:
            assert run.result(60)["success"]
            assert second.wait(30) == 0
        hall.expect("status", state="succeeded")
    driven = [
        state["orderId"] for state in hall.on("state") if state["serialNumber"] == "001" and state["orderId"]
    ]
    assert len([1 for one, following in pairwise(driven) if one != following]) == 1
    assert len({order["orderId"] for order in hall.on("order")}) == 4
    assert not [error for state in hall.on("state") for error in state["errors"]]


def test_a_rejected_order_fails_the_run(broker, plan, tmp_path):
    stops(plan, "ada docks")[1]["actions"][0]["actionType"] = "dance"
    with (
        Hall(broker) as hall,
        vehicles(broker),
        shift(broker, plan, tmp_path) as (run, bridge),
        bridge() as it,
    ):
        assert "rejected" in hall.expect("alarm", kind="plant")["message"]
        hall.expect("alarm", kind="failed")
        assert (run.result(30)["state"], it.wait(30)) == ("failed", 1)


def test_a_failed_action_is_the_outcome_failed_of_a_task_that_has_it(broker, plan, tmp_path):
    # This vehicle fails to drop a load that it does not have.
    parameters = [{"key": "stationType", "value": "floor"}, {"key": "loadType", "value": "EPAL"}]
    drop = {"actionType": "drop", "blockingType": "HARD", "actionParameters": parameters}
    stops(plan, "ada docks")[1]["actions"] = [drop]
    plan["tasks"]["ada docks"]["outcomes"] = ["done", "failed"]
    plan["tasks"]["bob docks"]["outcomes"] = ["done", "failed"]
    with vehicles(broker), shift(broker, plan, tmp_path) as (run, bridge), bridge():
        trace = run.result(60)
    assert (trace["success"], trace["outcomes"]) == (True, {"ada docks": "failed", "bob docks": "done"})


def test_an_abort_cancels_the_orders(broker, plan, tmp_path):
    with (
        Hall(broker) as hall,
        vehicles(broker, 0.5),
        shift(broker, plan, tmp_path) as (_, bridge),
        bridge() as it,
    ):
        hall.expect("state", serialNumber="001", driving=True)
        hall.publish("control", '{"kind": "abort"}')
        stopped = hall.expect("state", serialNumber="001", driving=False)
        assert it.wait(30) == 1
        assert "has not shown" not in it.stdout.read()
    assert "cancelOrder" in [action["actionType"] for action in stopped["actionStates"]]
    assert_valid(hall)


def test_a_lost_vehicle_is_reported(broker, plan, tmp_path):
    with (
        Hall(broker) as hall,
        vehicles(broker, 0.5) as fleet,
        shift(broker, plan, tmp_path) as (_, bridge),
        bridge(),
    ):
        hall.expect("state", driving=True)
        fleet.kill()
        assert "has lost its connection" in hall.expect("alarm", kind="plant")["message"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"vehicle": "acme"}, "vehicle"),
        ({"vehicle": "acme/#"}, "vehicle"),
        ({"route": []}, "route"),
        ({"route": [{"node": "a", "x": "left", "y": 0}]}, "x"),
        ({"rout": []}, "rout"),
    ],
)
def test_a_bad_route_is_refused_before_the_run(broker, plan, tmp_path, change, words):
    plan["tasks"]["bob docks"]["payload"]["vda5050"] |= change
    (file := tmp_path / "plan.yaml").write_text(yaml.safe_dump(plan))
    refused = cli.stpu("vda5050", file, "--broker", broker.url)
    assert refused.returncode == 2
    assert all(part in refused.stderr for part in ("plan.yaml", "`bob docks`", words))


def test_a_vehicle_of_version_2_1_is_answered_in_its_own_version(broker, plan, tmp_path):
    state = {"version": "2.1.0", "orderId": "", "lastNodeSequenceId": 0, "driving": False}
    state |= {key: [] for key in ("nodeStates", "edgeStates", "actionStates", "errors")}
    with Hall(broker) as hall, shift(broker, plan, tmp_path) as (_, bridge), bridge():
        hall.expect("instantActions")
        for serial in ("001", "002"):
            hall.client.publish(f"uagv/v2/acme/{serial}/state", json.dumps(state))
        assert hall.expect("order")["version"] == "2.1.0"
        hall.publish("control", '{"kind": "abort"}')
        cancel = hall.expect("instantActions", version="2.1.0")
    assert "instantActions" not in cancel
    assert cancel["actions"][0].keys() == {"actionId", "actionType", "blockingType"}
