"""An executive in a thread of its own, for tests that play its plant over a broker."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import stpu
from support.desk import compiled

# `b` may take its time; then three events happen at once, in the order z, y, x.
PATIENT = {
    "origin": "a",
    "events": ["x", "y", "z"],
    "links": [
        {"from": "a", "to": "b", "max": 100, "contingent": True},
        {"from": "b", "to": "z"},
        {"from": "y", "to": "x", "max": 0},
        {"from": "z", "to": "y", "max": 0},
    ],
}


@contextmanager
def running(transport, plan=PATIENT, **settings):
    executive = stpu.Executive(compiled(plan), transport, **{"tolerance": 30} | settings)
    loop = asyncio.new_event_loop()
    with ThreadPoolExecutor(1) as thread:
        try:
            yield thread.submit(loop.run_until_complete, executive.run())
        finally:
            loop.call_soon_threadsafe(executive.abort)
    loop.close()


def refusal(transport):
    with running(transport) as run, pytest.raises(stpu.BrokerError) as caught:
        run.result(30)
    return str(caught.value)


def finish(watcher, run):
    watcher.publish("observe", "b")
    assert run.result(30)["success"]
