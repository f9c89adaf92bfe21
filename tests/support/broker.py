"""A real Mosquitto on loopback, and a client that watches one run id."""

import getpass
import json
import os
import queue
import shutil
import socket
import subprocess
import time

import paho.mqtt.client as paho
import pytest

OPEN = "listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"


def program(name, package):
    return shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin") or pytest.skip(f"install {package}")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Broker:
    def __init__(self, folder, config=OPEN):
        self.port, self.config = free_port(), folder / "test.conf"
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.config.write_text(f"user {getpass.getuser()}\nlog_dest none\n" + config.format(port=self.port))

    def start(self):
        self.process = subprocess.Popen([program("mosquitto", "mosquitto"), "-c", self.config])
        while self.process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.005)
        raise RuntimeError("mosquitto did not start")

    def stop(self, *_):
        self.process.kill()
        self.process.wait()

    __enter__, __exit__ = start, stop


class Watcher:
    def __init__(self, broker, run_id="default", prepare=lambda client: None):
        self.prefix, self.inbox, self.seen = f"stpu/v1/{run_id}/", queue.Queue(), []
        self.client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        topics = [(self.prefix + topic, 1) for topic in ("command", "status", "alarm", "connection")]
        client.on_connect = lambda *_: client.subscribe(topics)
        client.on_subscribe = lambda *_: self.inbox.put(("ready", {}))
        client.on_message = lambda _c, _u, m: self.inbox.put(
            (m.topic[len(self.prefix) :], json.loads(m.payload))
        )
        client.reconnect_delay_set(0.01, 0.01)
        prepare(client)
        client.connect("127.0.0.1", broker.port)
        client.loop_start()
        self.expect("ready")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def expect(self, topic, **fields):
        while True:
            name, message = self.inbox.get(timeout=30)
            self.seen.append((name, message))
            if name == topic and fields.items() <= message.items():
                return message

    def publish(self, topic, payload, retain=False):
        self.client.publish(self.prefix + topic, payload, 1, retain).wait_for_publish(30)

    def on(self, topic):
        return [message for name, message in self.seen if name == topic]
