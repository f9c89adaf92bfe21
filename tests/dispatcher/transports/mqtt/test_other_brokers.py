"""What other brokers do, played by a proxy in front of Mosquitto."""

import json
import threading
import time

import pytest

import stpu
from dispatcher.transports.mqtt import session
from support.broker import OPEN, Broker, Watcher, free_port
from support.live import finish, refusal, running
from support.proxy import CONNACK, CONNECT, PUBACK, PUBLISH, Packet, Proxy, connack, puback

BURST = {"origin": "a", "links": [{"from": "a", "to": f"an event with a long name {i}"} for i in range(60)]}


def announcing(properties):
    return lambda line, packet: line.to_client(connack(properties) if packet.kind == CONNACK else packet)


def commands_of(watcher):
    watcher.expect("status", state="succeeded")
    return [command["event"] for command in watcher.on("command")]


def test_a_burst_stays_within_the_receive_maximum(broker):
    open_ones, most = set(), []

    def up(line, packet):
        if packet.kind == PUBLISH:
            open_ones.add(packet.identifier)
            most.append(len(open_ones))
        line.to_broker(packet)

    def down(line, packet):
        if packet.kind == PUBACK:
            open_ones.discard(packet.identifier)
        announcing(b"\x21\x00\x0a")(line, packet)

    with Watcher(broker) as watcher, Proxy(broker, up, down) as proxy, running(stpu.Mqtt(proxy.url), BURST):
        assert len(commands_of(watcher)) == 61
    assert 1 < max(most) <= 10


def small_packets(broker):
    def up(line, packet):
        line.hang_up() if len(packet.encode()) > 1000 else line.to_broker(packet)

    return Proxy(broker, up, announcing(b"\x27" + (1000).to_bytes(4)))


def test_the_status_is_shortened_to_the_maximum_packet_size(broker):
    with Watcher(broker) as watcher, small_packets(broker) as proxy, running(stpu.Mqtt(proxy.url), BURST):
        assert len(commands_of(watcher)) == 61
    assert len(proxy.lines) == 1


def test_a_command_that_cannot_fit_is_refused_before_the_run(broker):
    plan = {"events": {"b": {"payload": "x" * 1000}}, "origin": "a", "links": [{"from": "a", "to": "b"}]}
    with Watcher(broker) as watcher, small_packets(broker) as proxy:
        with running(stpu.Mqtt(proxy.url), plan) as run, pytest.raises(stpu.BrokerError, match="`b`"):
            run.result(30)
        watcher.expect("connection", state="offline")
    assert not watcher.on("command")


@pytest.mark.parametrize("answer", [0x97, None], ids=["quota exceeded", "never acknowledged"])
def test_a_command_that_the_broker_did_not_take_is_repeated(broker, answer, monkeypatch):
    monkeypatch.setattr(session, "ACKNOWLEDGE_SECONDS", 0.2)
    dropped = []

    def up(line, packet):
        if packet.topic != "command" or b'"z"' not in packet.body or dropped:
            return line.to_broker(packet)
        dropped.append(packet)
        return answer and line.to_client(puback(packet, answer))

    with Watcher(broker) as watcher, Proxy(broker, up) as proxy, running(stpu.Mqtt(proxy.url)) as run:
        watcher.expect("status", awaiting=["b"])
        finish(watcher, run)
        assert set(commands_of(watcher)) == set("azyx")
    assert dropped


def test_connections_that_do_not_last_are_tried_ever_less_often(broker):
    flapping, times = threading.Event(), []

    def up(line, packet):
        times.extend([time.monotonic()] * (packet.kind == CONNECT))
        line.hang_up() if flapping.is_set() and packet.topic == "status" else line.to_broker(packet)
        if len(times) == 9:
            flapping.clear()

    with Watcher(broker) as watcher, Proxy(broker, up) as proxy, running(stpu.Mqtt(proxy.url)) as run:
        watcher.expect("status", awaiting=["b"])
        flapping.set()
        proxy.lines[0].hang_up()
        watcher.expect("status", awaiting=["b"])
        finish(watcher, run)
    assert times[8] - times[7] > 4 * session.FIRST_PAUSE_SECONDS


def test_a_retained_claim_that_comes_late_still_keeps_a_second_executive_out(broker):
    def down(line, packet):
        if packet.topic == "claim" and packet.first & 1:
            threading.Timer(0.02, line.to_client, [packet]).start()
        else:
            line.to_client(packet)

    with Watcher(broker) as watcher, running(stpu.Mqtt(broker.url)) as run, Proxy(broker, down=down) as proxy:
        watcher.expect("status", awaiting=["b"])
        assert "another executive" in refusal(stpu.Mqtt(proxy.url))
        finish(watcher, run)
        assert commands_of(watcher) == list("azyx")


def test_when_a_bridge_heals_the_later_executive_stops(broker):
    split = threading.Event()
    split.set()

    def up(line, packet):
        cut = split.is_set() and packet.kind == PUBLISH
        line.to_client(puback(packet, 0)) if cut else line.to_broker(packet)
        if packet.topic == "command":
            commanded.set()

    def down(line, packet):
        if not (split.is_set() and packet.kind == PUBLISH):
            line.to_client(packet)

    commanded = threading.Event()
    with Watcher(broker) as watcher, running(stpu.Mqtt(broker.url)) as run, Proxy(broker, up, down) as proxy:
        first = watcher.expect("status", awaiting=["b"])["instance"]
        with running(stpu.Mqtt(proxy.url)) as later:
            assert commanded.wait(30)
            split.clear()
            with pytest.raises(stpu.BrokerError, match="another executive"):
                later.result(30)
        finish(watcher, run)
        watcher.expect("status", state="succeeded", instance=first)
    assert {command["instance"] for command in watcher.on("command")} == {first}


def test_success_that_no_plant_confirmed_says_so(broker):
    def down(line, packet):
        line.to_client(Packet(packet.first, packet.identifier) if packet.kind == PUBACK else packet)

    with Proxy(broker, down=down) as proxy, running(stpu.Mqtt(proxy.url), BURST) as run:
        assert "unconfirmed" in run.result(30)["message"]


@pytest.mark.parametrize("answers", [True, False], ids=["refusing", "hanging up"])
def test_a_broker_of_mqtt_3_1_1(broker, answers):
    def up(line, packet):
        if packet.kind != CONNECT or packet.body[6] == 4:
            return line.to_broker(packet)
        if answers:
            line.to_client(Packet(CONNACK << 4, [0, 1]))
        return line.hang_up()

    with Watcher(broker) as watcher, Proxy(broker, up) as proxy, running(stpu.Mqtt(proxy.url)) as run:
        watcher.expect("status", awaiting=["b"])
        watcher.publish("control", json.dumps({"kind": "pause"}))
        watcher.expect("status", paused=True)
        watcher.publish("control", json.dumps({"kind": "resume"}))
        finish(watcher, run)
        assert commands_of(watcher) == list("azyx")


def test_websockets(tmp_path):
    port = free_port()
    config = f"{OPEN}listener {port} 127.0.0.1\nprotocol websockets\n"
    with Broker(tmp_path, config) as broker, Watcher(broker) as watcher:
        with running(stpu.Mqtt(f"ws://127.0.0.1:{port}/mqtt")) as run:
            watcher.expect("status", awaiting=["b"])
            finish(watcher, run)
        assert commands_of(watcher) == list("azyx")
