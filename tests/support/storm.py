"""The simulated plant behind a bad line, and an executive that is killed at a chosen record."""

import asyncio
import json
from collections import defaultdict

import stpu
from dispatcher.journal.file import Journal, line_of
from dispatcher.protocol import messages
from simulator.plant.faults import Radio
from simulator.plant.sites import Site

DEEDS = ("execute", "choose")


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
    """A transport whose plant outlives the executive. An outage is (begins, is noticed, ends)."""

    def __init__(self, strategy, durations, radio=None, seed=0, outages=()):
        self.strategy, self.outages, self.clock = strategy, outages, stpu.VirtualClock()
        self.deeds, self.alarms, self.ids = [], [], defaultdict(set)
        self.executive, self.dead, self.crashes = None, False, 0
        self.site = Site(strategy.plan, durations, self.clock, self.report, radio or Radio(), seed, self.note)

    def run(self, down=0.0, **settings):
        async def until_it_ends():
            loop = asyncio.get_running_loop()
            for begins, noticed, ends in self.outages:
                loop.call_at(begins, setattr, self, "dead", True)
                loop.call_at(noticed, self.set_online, False)
                loop.call_at(ends, self.set_online, True)
            while True:
                try:
                    return await stpu.Executive(self.strategy, self, clock=self.clock, **settings).run()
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
            "decided": dict.fromkeys(plant.progress.choices, 0),
        }

    def note(self, entry):
        if entry.kind in DEEDS:
            self.deeds.append((entry.kind, entry.message.removesuffix(" (late)")))

    def set_online(self, online):
        self.dead = not online
        if self.executive:
            self.executive.set_online(online)

    def report(self, topic, payload):
        if self.executive and not self.dead:
            asyncio.get_running_loop().call_soon(self.executive.receive, topic, payload)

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
        if topic == "command":
            self.site.hear_command(payload)
        elif topic == "status":
            self.site.hear_status(messages.parse(messages.STATUS, payload))
        else:
            self.alarms.append(message["kind"])
        receipt()

    async def close(self):
        self.executive = None
