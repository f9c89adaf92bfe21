"""Play the plant by hand, on the virtual clock."""

import asyncio
import functools
import json

import stpu

# `b` comes 10 to 20 s after the origin, `c` follows within 2 to 5 s, and `d` 5 to 10 s after that.
ERRAND = {
    "origin": "a",
    "events": {"c": {"payload": {"grip": True}}},
    "links": [
        {"from": "a", "to": "b", "min": 10, "max": 20, "contingent": True},
        {"from": "b", "to": "c", "min": 2, "max": 5},
        {"from": "c", "to": "d", "min": 5, "max": 10},
        {"from": "a", "to": "d", "max": 40, "name": "deadline"},
    ],
}


@functools.cache
def _compiled(text, reaction):
    return stpu.compile(stpu.Plan.model_validate(json.loads(text)), reaction=reaction)


def compiled(plan, reaction=0.0):
    return _compiled(json.dumps(plan), reaction)


class Desk:
    """A transport that keeps what is sent, and acts out a script of (seconds, step).

    A step is the name of an event to report, a mapping for `observe` or `control`, or a function of the desk.
    """

    def __init__(self, *script):
        self.script, self.sent, self.entries = script, [], []
        self.gives_receipts = self.has_plant = True

    async def open(self, executive):
        self.executive, self.clock = executive, executive.clock
        loop = asyncio.get_running_loop()
        self.timers = [
            loop.call_at(when, self.act, step) for when, step in self.script if when >= loop.time()
        ]

    def act(self, step):
        if callable(step):
            step(self)
        elif isinstance(step, str):
            self.executive.receive("observe", step.encode())
        else:
            self.executive.receive("control" if "kind" in step else "observe", json.dumps(step).encode())

    def send(self, topic, payload, receipt):
        self.sent.append((round(self.clock.now(), 4), topic, json.loads(payload)))
        if self.gives_receipts:
            receipt(self.has_plant)

    async def close(self):
        for timer in self.timers:
            timer.cancel()

    def on(self, topic):
        return [message for _, name, message in self.sent if name == topic]

    @property
    def commands(self):
        return [(m.get("event") or m["option"], at) for at, topic, m in self.sent if topic == "command"]

    @property
    def alarms(self):
        return [(m["kind"], at) for at, topic, m in self.sent if topic == "alarm"]

    @property
    def states(self):
        return list(dict.fromkeys(status["state"] for status in self.on("status")))

    def executive_for(self, plan, clock, reaction=0.0, **settings):
        strategy = compiled(plan, reaction)
        return stpu.Executive(strategy, self, clock=clock, on_entry=self.entries.append, **settings)


def play(plan, *script, clock=None, **settings):
    clock, desk = clock or stpu.VirtualClock(), Desk(*script)
    desk.trace = clock.run(desk.executive_for(plan, clock, **settings).run())
    return desk


def offline(desk):
    desk.executive.set_online(False)


def online(desk):
    desk.gives_receipts = True
    desk.executive.set_online(True)


def plant_leaves(desk):
    desk.has_plant = False


def plant_returns(desk):
    desk.has_plant = True


def confirmation(seq, time):
    return {"kind": "confirm", "seq": seq, "time": time}


def deaf(desk):
    """The line is dead, and nobody has noticed."""
    desk.gives_receipts = False
