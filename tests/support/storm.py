"""The simulated plant behind a bad line, and an executive that is killed at a chosen record."""

import asyncio
import json
from collections import defaultdict
from datetime import UTC, datetime

import stpu
from dispatcher.journal.file import Journal, line_of
from dispatcher.protocol import messages
from simulator.plant.faults import Radio, SeededWorld
from simulator.plant.site import Site
from simulator.sampling.durations import DrawnRun

DEEDS = ("execute", "choose")


def durations_of(plan, seed=0, number=0, durations="model", overrun=0.0):
    return SeededWorld(seed, number, durations, overrun)(plan).durations


def script_of(durations):
    """A plant's script, from one or from its durations alone."""
    return durations if callable(durations) else lambda _: DrawnRun(durations)


class Killed(Exception):
    pass


def kill_at(monkeypatch, count, share):
    """Die while record number `count` is written, when `share` of it is in the file."""
    left = [count]

    def append(journal, record):
        left[0] -= 1
        line = line_of(record)
        journal._write(line[: round(len(line) * share)] if left[0] == -1 else line)
        if left[0] == -1:
            raise Killed

    monkeypatch.setattr(Journal, "append", append)


class Storm:
    """A transport whose plant outlives the executive. An outage is (begins, is noticed, ends).

    `controls` are (seconds, message).
    """

    def __init__(self, strategy, durations, radio=None, seed=0, outages=(), controls=()):
        self.strategy, self.outages, self.clock = strategy, outages, stpu.VirtualClock()
        self.deeds, self.alarms, self.ids = [], [], defaultdict(set)
        self.executive, self.dead, self.crashes = None, False, 0
        self.controls, self.said = controls, []
        self.misdates = lambda: False  # Whether a report that comes at once is dated 1970.
        self.site = Site(
            strategy.plan, script_of(durations), self.clock, self.report, radio or Radio(), seed, self.note
        )

    def run(self, down=0.0, **settings):
        async def until_it_ends():
            loop = asyncio.get_running_loop()
            for begins, noticed, ends in self.outages:
                loop.call_at(begins, setattr, self, "dead", True)
                loop.call_at(noticed, self.set_online, False)
                loop.call_at(ends, self.set_online, True)
            for when, control in self.controls:
                loop.call_at(when, self.control, control)
            while True:
                try:
                    trace = await stpu.Executive(self.strategy, self, clock=self.clock, **settings).run()
                    await asyncio.sleep(60)  # The last commands may still be taking effect.
                    return trace
                except Killed:
                    self.crashes += 1
                    await asyncio.sleep(down)

        return self.clock.run(until_it_ends())

    @property
    def truth(self):
        """The run as the plant lived it."""
        plant = self.site.plant
        times = {event: time / 1e6 for event, time in plant.times.items()}
        return {
            "times": times,
            "choices": plant.progress.choices,
            "outcomes": plant.progress.outcomes,
            "decided": dict.fromkeys(plant.progress.choices, 0),
        }

    def stall(self):
        """The executive's process stands still for a second and a half."""
        self.clock._now += 1.5

    def note(self, entry):
        if entry.kind in DEEDS:
            self.deeds.append((entry.kind, entry.message.removesuffix(" (late)")))

    def set_online(self, online):
        self.dead = not online
        if self.executive:
            self.executive.set_online(online)

    def report(self, report):
        topic = "observe" if isinstance(report, messages.Observation) else "control"
        prompt = topic == "observe" and abs(self.truth["times"][report.event] - self.clock.now()) < 2e-6
        if prompt and self.misdates():
            report = report.model_copy(update={"time": None, "timestamp": datetime.fromtimestamp(0, UTC)})
        if self.executive and not self.dead:
            asyncio.get_running_loop().call_soon(self.executive.receive, topic, report.encode())

    def control(self, control):
        """An operator says it, and again later if the executive is down."""
        if callable(control):
            control()
        elif self.executive and not self.dead:
            self.executive.receive("control", json.dumps(control).encode())
        else:
            asyncio.get_running_loop().call_later(0.5, self.control, control)

    async def open(self, executive):
        while self.dead:  # noqa: ASYNC110
            await asyncio.sleep(0.1)
        self.executive = executive

    def send(self, topic, payload, receipt):
        message = json.loads(payload)
        if topic == "command":
            self.ids[message["kind"], message.get("event", message.get("choice"))].add(message["id"])
        if self.dead:
            return
        self.site.hear(messages.parse_outgoing(topic, payload))
        if topic == "alarm":
            self.alarms.append(message["kind"])
            self.said.append(message)
        receipt()

    async def close(self):
        self.executive = None
