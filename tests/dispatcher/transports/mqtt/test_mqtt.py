"""The executive and the plant on a real Mosquitto. Tests wait for messages, never for the clock."""

import asyncio
import json
import logging
import signal
import socket
import subprocess
import threading
from contextlib import contextmanager

import aiomqtt
import pytest

import stpu
from dispatcher.executive.settings import RunSettings
from dispatcher.protocol.settings import settle
from dispatcher.transports.broker import BrokerSettings
from dispatcher.transports.configuration import gather
from dispatcher.transports.mqtt import client
from dispatcher.transports.mqtt import transport as mqtt
from dispatcher.transports.mqtt.session import Session
from simulator.plant.faults import Radio
from simulator.plant.serving import serve
from support.broker import OPEN, Broker, Watcher, free_port, program
from support.corpus import CONFIGS, worked
from support.desk import compiled
from support.live import PATIENT, finish, refusal, running
from support.storm import script_of

USERS = ("executive", "plant", "operator", "viewer")


def test_a_run_by_hand(broker):
    with Watcher(broker) as watcher, running(stpu.Mqtt(broker.url)) as run:
        watcher.expect("status", awaiting=["b"])
        finish(watcher, run)
        watcher.expect("connection", state="offline")
    assert [command["event"] for command in watcher.on("command")] == list("azyx")
    assert [message["state"] for message in watcher.on("connection")] == ["online", "offline"]
    with Watcher(broker) as late:
        late.expect("status", state="succeeded")
        assert not late.on("command")


def test_with_the_simulated_plant_on_a_bad_radio(broker):
    plan, durations = compiled(worked("dinner")).plan, script_of({0: 33, 2: 25, 5: 57})
    settings, radio = BrokerSettings(broker=broker.url), Radio(0.001, 0.002, 0.2, 0.3)
    waiting = {"speed": 30_000, "confirm": True, "wait_for_start": True}
    with running(stpu.Mqtt(broker.url), worked("dinner"), **waiting) as run:
        state = asyncio.run(asyncio.wait_for(serve(plan, durations, settings, radio=radio, start=True), 30))
    assert state == run.result()["state"] == "succeeded"
    assert {action["witness"] for action in run.result()["actions"]} == {"plant"}


def test_retained_messages_are_ignored_whenever_they_were_sent(broker):
    with Watcher(broker) as watcher:
        watcher.publish("control", '{"kind": "abort"}', retain=True)
        with running(stpu.Mqtt(broker.url)) as run:
            watcher.expect("command")
            watcher.publish("control", '{"kind": "abort"}', retain=True)
            finish(watcher, run)


def test_oversized_and_flooding_messages_do_not_stop_the_run(broker):
    with Watcher(broker) as watcher, running(stpu.Mqtt(broker.url)) as run:
        watcher.expect("command")
        for payload in [b"x" * 2_000_000] * 25:
            watcher.publish("observe", payload)
        assert "2,000,000 bytes" in watcher.expect("alarm", kind="bad-message")["message"]
        for i in range(300):
            watcher.client.publish(watcher.prefix + "observe", f"nobody{i}", 1)
        finish(watcher, run)


def test_commands_that_a_dead_broker_swallowed_come_again_in_order(broker, monkeypatch):
    send, transport = mqtt.Mqtt.send, stpu.Mqtt(broker.url)

    def send_into_the_void(self, topic, payload, receipt):
        if b'"event":"z"' in payload and broker.process.poll() is None and not restarted:
            broker.stop()
            restarted.append(broker.start())
        send(self, topic, payload, receipt)

    restarted = []
    monkeypatch.setattr(mqtt.Mqtt, "send", send_into_the_void)
    monkeypatch.setattr(
        "dispatcher.transports.mqtt.session.FIRST_PAUSE_SECONDS", 1.0
    )  # the watcher is back first
    with Watcher(broker) as watcher, running(transport) as run:
        watcher.expect("command")
        watcher.client.publish(watcher.prefix + "observe", "b")
        watcher.expect("status", state="succeeded")
    assert [command["event"] for command in watcher.on("command")] == list("azyx")
    assert [action["witness"] for action in run.result()["actions"][1:]] == ["doubt"] * 3


def test_commands_wait_for_a_plant_that_has_dropped_off_the_broker(broker):
    with Watcher(broker) as watcher, running(stpu.Mqtt(broker.url)) as run:
        watcher.expect("status", awaiting=["b"])
        watcher.client.unsubscribe(watcher.prefix + "command")
        watcher.publish("observe", "b")
        watcher.expect("alarm", kind="no-plant")
        assert not run.done()
        watcher.client.subscribe(watcher.prefix + "command", 1)
        watcher.expect("status", state="succeeded")
    assert {command["event"] for command in watcher.on("command")} == set("azyx")


def test_a_run_that_nobody_ever_listened_to_goes_on_with_a_warning(broker, caplog):
    with running(stpu.Mqtt(broker.url), {"links": [{"from": "a", "to": "b"}]}) as run:
        assert run.result(30)["success"]
    assert "no plant is subscribed" in caplog.text


def test_a_line_that_goes_silent_is_noticed_and_the_last_will_undone(broker, caplog):
    caplog.set_level(logging.WARNING, "stpu")
    with Watcher(broker) as watcher, running(stpu.Mqtt(broker.url, keepalive=1)) as run:
        watcher.expect("status", awaiting=["b"])
        broker.process.send_signal(signal.SIGSTOP)
        while "connection lost" not in caplog.text:
            with pytest.raises(TimeoutError):
                run.result(0.05)
        broker.process.send_signal(signal.SIGCONT)
        watcher.expect("status", awaiting=["b"])
        watcher.publish("connection", json.dumps(watcher.on("connection")[0] | {"state": "offline"}))
        watcher.expect("connection", state="offline")
        watcher.expect("connection", state="online")
        finish(watcher, run)


def test_a_second_executive_refuses_to_start_and_disturbs_nothing(broker):
    with Watcher(broker) as watcher, running(stpu.Mqtt(broker.url)) as run:
        watcher.expect("command")
        assert "another executive is running under the run id `default`" in refusal(stpu.Mqtt(broker.url))
        finish(watcher, run)
        watcher.expect("connection", state="offline")
    assert {message["instance"] for _, message in watcher.seen[1:]} == {run.result()["instance"]}


def test_a_flood_of_rival_claims_is_answered_one_at_a_time(broker, monkeypatch):
    post, under_way, depths = client.Client.post, [], []

    def counting_post(self, topic, payload, retain, on_answer):
        def answered(code):
            under_way.pop()
            on_answer(code)

        if b'"held"' not in payload:
            return post(self, topic, payload, retain, on_answer)
        under_way.append(payload)
        depths.append(len(under_way))
        return post(self, topic, payload, retain, answered)

    monkeypatch.setattr(client.Client, "post", counting_post)
    claim = {"state": "asking", "timestamp": "2020-01-01T00:00:00Z", "instance": "rival", "client": "rival"}
    with Watcher(broker) as watcher, running(stpu.Mqtt(broker.url)) as run:
        watcher.expect("command")
        for _ in range(300):
            watcher.client.publish(watcher.prefix + "claim", json.dumps(claim), 1)
        finish(watcher, run)
    assert set(depths) == {1}


def test_of_executives_that_start_together_one_runs(broker):
    async def race():
        executives = [stpu.Executive(compiled(PATIENT), stpu.Mqtt(broker.url)) for _ in range(4)]
        runs = [asyncio.create_task(executive.run()) for executive in executives]
        while len(going := [run for run in runs if not run.done()]) > 1:
            assert (await asyncio.wait(going, timeout=30, return_when=asyncio.FIRST_COMPLETED))[0]
        for executive in executives:
            executive.abort()
        return await asyncio.gather(*runs, return_exceptions=True)

    assert sum(isinstance(result, dict) for result in asyncio.run(race())) == 1


def test_the_claim_of_a_dead_executive_does_not_block_the_run_id(broker, monkeypatch):
    monkeypatch.setattr(mqtt, "RIVAL_SECONDS", 0.05)
    dead = {"timestamp": "2020-01-01T00:00:00Z", "instance": "dead", "client": "dead"}
    with Watcher(broker) as watcher:
        watcher.publish("claim", json.dumps(dead | {"state": "held"}), retain=True)
        watcher.publish("connection", json.dumps(dead | {"state": "online"}), retain=True)
        with running(stpu.Mqtt(broker.url)) as run:
            watcher.expect("command")
            finish(watcher, run)


def test_no_broker(monkeypatch):
    monkeypatch.setattr("dispatcher.transports.mqtt.session.STARTUP_SECONDS", 0.05)
    message = refusal(stpu.Mqtt(f"mqtt://me:secret@127.0.0.1:{free_port()}"))
    assert "cannot be reached: Connection refused" in message
    assert "secret" not in message


def test_a_listener_that_never_answers(monkeypatch):
    monkeypatch.setattr(client, "ANSWER_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as server:
        assert "timed out" in refusal(stpu.Mqtt(f"mqtt://127.0.0.1:{server.getsockname()[1]}"))


@pytest.mark.parametrize("setting", ["retain_available false", "max_qos 0"])
def test_a_broker_that_offers_too_little_says_so(tmp_path, setting):
    with Broker(tmp_path, f"{OPEN}{setting}\n") as broker:
        assert "QoS 1 and retained messages" in refusal(stpu.Mqtt(broker.url))


def test_a_connection_that_completes_after_it_was_given_up_is_closed(monkeypatch):
    connect, connecting, given_up = aiomqtt.Client._client_connect, threading.Event(), threading.Event()

    def slowly(self):
        connecting.set()
        given_up.wait(30)
        connect(self)

    async def give_up(server):
        line = Session(BrokerSettings(broker=f"mqtt://127.0.0.1:{server.getsockname()[1]}"), (), print, print)
        opening = asyncio.create_task(line.open())
        await asyncio.to_thread(connecting.wait, 30)
        opening.cancel()
        await asyncio.wait([opening])
        given_up.set()
        with (await asyncio.to_thread(server.accept))[0] as accepted:
            return await asyncio.to_thread(accepted.recv, 100)

    monkeypatch.setattr(aiomqtt.Client, "_client_connect", slowly)
    with socket.create_server(("127.0.0.1", 0)) as server:
        assert asyncio.run(give_up(server)) == b""


def test_aiomqtt_still_has_the_methods_that_the_client_overrides():
    overridden = {name for name in vars(client.Client) if name.startswith(("_on_", "_misc_"))}
    assert len(overridden) == 6
    assert overridden <= vars(aiomqtt.Client).keys()


def test_a_command_that_the_access_list_forbids_does_not_count_as_sent(tmp_path):
    topics = ("status", "connection", "observe", "control")
    (tmp_path / "acl").write_text("".join(f"topic stpu/v1/+/{topic}\n" for topic in topics))
    with Broker(tmp_path, OPEN + f"acl_file {tmp_path}/acl\n") as broker, Watcher(broker) as watcher:
        assert "does not let this user write to stpu/v1/default/command" in refusal(stpu.Mqtt(broker.url))
        watcher.expect("status", state="aborted")


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    """What the shipped configuration asks for, in one folder."""
    folder = tmp_path_factory.mktemp("secrets")
    request = [program("openssl", "openssl"), "req", "-x509", "-nodes", "-newkey", "ec"]
    request += ["-pkeyopt", "ec_paramgen_curve:prime256v1"]
    signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:false"]
    for name, more in {
        "ca": ["-addext", "keyUsage=keyCertSign"],
        "broker": [*signed, "-addext", "subjectAltName=IP:127.0.0.1"],
        "client": signed,
    }.items():
        files = ["-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.crt"]
        subprocess.run([*request, *files, *more], cwd=folder, check=True, capture_output=True)
    (folder / "passwords").write_text("".join(f"{user}:{user}-secret\n" for user in USERS))
    subprocess.run([program("mosquitto_passwd", "mosquitto"), "-U", folder / "passwords"], check=True)
    (folder / "acl").write_text((CONFIGS / "live" / "acl").read_text())
    return folder


@contextmanager
def shipped_broker(secrets, client_certificates=False):
    config = (CONFIGS / "live" / "mosquitto.conf").read_text().replace("/etc/mosquitto/stpu", str(secrets))
    config = config.replace("listener 8883", "listener {port} 127.0.0.1")
    if client_certificates:
        config = config.replace("require_certificate false", "require_certificate true")
    with Broker(secrets, config) as broker:
        broker.url = broker.url.replace("mqtt:", "mqtts:")
        yield broker


def secure(broker, secrets, user="executive", **more):
    settings = {"username": user, "password": f"{user}-secret", "ca": secrets / "ca.crt"}
    return stpu.Mqtt(broker.url, **settings | more)


def secure_watcher(broker, secrets, user):
    def prepare(client):
        client.tls_set(secrets / "ca.crt", secrets / "client.crt", secrets / "client.key")
        client.username_pw_set(user, f"{user}-secret")

    return Watcher(broker, prepare=prepare)


def test_the_shipped_configuration_lets_only_the_executive_command(secrets, tmp_path, caplog):
    caplog.set_level(logging.INFO, "stpu")
    certificate = {"cert": secrets / "client.crt", "key": secrets / "client.key"}
    with (
        shipped_broker(secrets, client_certificates=True) as broker,
        secure_watcher(broker, secrets, "plant") as plant,
        secure_watcher(broker, secrets, "viewer") as viewer,
        running(secure(broker, secrets, **certificate), journal=tmp_path / "journal") as run,
    ):
        plant.expect("command")
        for impostor in (plant, viewer):
            impostor.publish("command", '{"event": "forged"}')
        viewer.publish("control", '{"kind": "abort"}')
        for topic in ("control", "observe"):
            plant.publish(
                topic, '{"kind": "amend", "id": "1", "add": {"links": [{"from": "x", "to": "more"}]}}'
            )
        plant.publish("observe", '{"kind": "confirm", "seq": 99}')
        finish(plant, run)
        plant.expect("status", state="succeeded")
    assert [command["event"] for command in plant.on("command")] == list("azyx")
    assert not run.result()["amendments"]
    assert "only an operator may amend" in caplog.text + str([vars(record) for record in caplog.records])
    assert len(caplog.records) > 5
    assert (
        "-secret" not in str([vars(record) for record in caplog.records]) + (tmp_path / "journal").read_text()
    )


def test_each_refusal_names_its_cause(secrets):
    with shipped_broker(secrets) as broker:
        wrong = refusal(secure(broker, secrets, password="wrong-secret"))
        assert "refuses the connection (Not authorized). Check the username and password" in wrong
        assert "secret" not in wrong
        assert "Check its access list" in refusal(secure(broker, secrets, "viewer"))
        assert "cannot be trusted" in refusal(secure(broker, secrets, ca=None))
        assert "mqtts://" in refusal(stpu.Mqtt(broker.url.replace("mqtts", "mqtt")))
        assert "access list" in refusal(secure(broker, secrets, "viewer", ca=None, insecure=True))
        broker.url = broker.url.replace("127.0.0.1", "localhost")
        assert "Hostname mismatch" in refusal(secure(broker, secrets))
    with shipped_broker(secrets, client_certificates=True) as broker:
        assert "client certificate" in refusal(secure(broker, secrets))


def test_a_bad_certificate_file_is_named(secrets):
    with pytest.raises(stpu.PlanError, match="acl: cannot load the CA's certificate"):
        stpu.Mqtt("mqtts://127.0.0.1", ca=secrets / "acl")
    with pytest.raises(stpu.PlanError, match="cannot load the client's certificate and key"):
        stpu.Mqtt("mqtts://127.0.0.1", cert=secrets / "client.crt", key=secrets / "broker.key")


@pytest.mark.parametrize("name", ["local.yaml", "vehicle.yaml"])
def test_the_shipped_settings_are_valid(name):
    given = gather({}, CONFIGS / "live" / name)
    assert settle(BrokerSettings, given).broker
    assert settle(RunSettings, given) != RunSettings()
