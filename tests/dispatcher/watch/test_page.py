"""The live page in Chromium, against real runs."""

import http.client
import json
import socket
from contextlib import contextmanager
from urllib.parse import urlsplit
from urllib.request import urlopen

import pytest

import stpu
from support import cli
from support.broker import Watcher
from support.browser import chromium
from support.live import running

MARKUP = "<img src=x onerror=document.title=1>"
PLAN = {
    "name": "ward",
    "resources": {"lift": ["west"]},
    "choices": {"handover": {"options": {"in person": 2, "drop off": 1}}},
    "tasks": {
        "drive": {"duration": [0, 200]},
        MARKUP: {"duration": [0, 200], "after": ["drive"], "uses": {"lift": 1}},
        "talk": {
            "duration": [0, 100],
            "after": ["drive"],
            "when": {"handover": "in person"},
            "deadline": 900,
        },
    },
}


@pytest.fixture
def page():
    with chromium() as browser:
        opened, errors = browser.new_page(), []
        opened.on("pageerror", lambda error: errors.append(error))
        yield opened
        assert not errors


def shows(page, selector, text):
    page.locator(selector).filter(has_text=text).wait_for()


def address_of(process):
    return cli.line_with(process, "Watch the run at").split()[-1]


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "plan.json").write_text(json.dumps(PLAN))
    return path


@pytest.fixture
def run(broker, file):
    """The address of `stpu run --watch`, and a watcher that plays its plant."""
    with Watcher(broker) as plant, cli.started("run", file, "--broker", broker.url, "--watch") as process:
        address = address_of(process)
        plant.expect("status", awaiting=["drive.end"])
        yield address, plant


def test_the_buttons_pause_resume_and_abort(page, run):
    address, plant = run
    page.goto(address)
    shows(page, "#guarantee", "guaranteed")
    page.click("#pause")
    plant.expect("status", paused=True)
    shows(page, "#banners", "Resume within")
    page.click("#resume")
    plant.expect("status", paused=False)
    page.click("#abort")
    page.fill("#reason", "a person in the aisle")
    page.click("#really")
    assert "a person in the aisle" in plant.expect("status", state="aborted")["message"]
    shows(page, "#state", "aborted")


def test_a_phone_that_opens_it_mid_run_sees_everything_as_text(page, run):
    address, plant = run
    plant.publish("observe", "drive.end")
    plant.publish("observe", "nobody")
    plant.expect("alarm")
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto(address)
    for text in ("1 of 3 done", MARKUP, "west", "in person", "the preferred option is safe", "nobody"):
        shows(page, "body", text)
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_without_the_token_one_can_only_look(page, run):
    page.goto(run[0].partition("#")[0])
    shows(page, "#banners", "You can only look")
    assert page.is_disabled("#pause")


def test_the_guards(run):
    address, plant = run
    port, token = urlsplit(address).port, {"X-Stpu-Token": address.partition("=")[2]}

    def status(method, path, headers, body='{"kind": "abort"}'):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
        connection.request(method, path, body if method == "POST" else None, headers)
        with connection.getresponse() as response:
            connection.close()
            return response.status

    assert urlsplit(address).hostname == "127.0.0.1"
    assert status("GET", "/", {}) == 200
    assert status("GET", "/", {"Host": f"other.example:{port}"}) == 403
    assert status("GET", "/events", {"Origin": "http://other.example"}) == 403
    assert status("POST", "/control", {}) == 403
    assert status("POST", "/control", {"X-Stpu-Token": "wrong"}) == 403
    assert status("POST", "/control", token | {"Origin": "http://other.example"}) == 403
    assert status("POST", "/control", token, '{"kind": "amend", "id": "1", "remove": ["talk"]}') == 400
    assert status("POST", "/control", token, '{"kind": "pause"}') == 204
    assert plant.expect("status", paused=True)["state"] == "running"


def test_a_browser_that_never_reads_delays_no_command(run):
    address, plant = run
    with socket.socket() as browser:
        browser.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        browser.connect(("127.0.0.1", urlsplit(address).port))
        browser.sendall(b"GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        for i in range(200):
            plant.client.publish(plant.prefix + "observe", f"nobody {i} " + "x" * 150, 1)
        plant.publish("observe", "drive.end")
        assert plant.expect("command", event="talk.start")["seq"] > 1


@contextmanager
def watched(broker, file):
    with Watcher(broker) as plant, running(stpu.Mqtt(broker.url), PLAN) as run:
        plant.expect("status", awaiting=["drive.end"])
        with cli.started("watch", file, "--broker", broker.url) as process:
            yield address_of(process), plant, run


def test_watch_follows_a_run_behind_a_broker_through_an_outage_and_an_amendment(page, broker, file):
    with watched(broker, file) as (address, _, run):
        page.goto(address)
        shows(page, "#reach", "connected")
        broker.stop()
        shows(page, "#reach", "no broker")
        shows(page, "#guarantee", "unknown")
        broker.start()
        shows(page, "#reach", "connected")
        more = {"tasks": {"wipe": {"duration": [1, 2], "after": ["drive"]}}}
        with Watcher(broker) as operator:
            operator.publish("control", json.dumps({"kind": "amend", "id": "1", "add": more}))
            shows(page, "#progress", "0 of 4 done")
        page.click("#pause")
        shows(page, "#state", "paused")
        assert not run.done()


def first_news(address):
    """What the server sends up to the end of its first state."""
    with urlopen(address.partition("#")[0] + "events", timeout=30) as stream:
        text = b""
        while not (b"event: state" in text and text.endswith(b"\n\n")):
            text += stream.readline()
    return text


def test_the_page_finds_its_server_again(page, run):
    page.route(
        "**/events", lambda route: route.fulfill(content_type="text/event-stream", body=first_news(run[0]))
    )
    page.goto(run[0])
    shows(page, "#reach", "page offline")
    run[1].publish("observe", "drive.end")
    page.unroute("**/events")
    shows(page, "#progress", "1 of 3 done")
