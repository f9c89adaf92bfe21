"""The executive's latency and timing, each beside its floor.

A prober publishes an observation through a Mosquitto on loopback and times the command that it causes.
The floor is a bare aiomqtt client that echoes. Each responder has its own process, and they are probed
in turn, 5 ms apart. The prober also receives every status. The plan of 2,500 events is probed near its
end, where the status is longest. With 200 runs, each is probed about twice a second. An open page is a client
that reads the stream of the executive's own server, as a browser does.

Timer lateness is how long after its moment a callback runs, with no broker.
"""

from __future__ import annotations

import asyncio
import multiprocessing
import os
import random
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median, quantiles
from typing import NamedTuple

import aiomqtt

import stpu
from benchmarks.harness import Figure, Setup
from dispatcher.timing.timer import Timer
from dispatcher.watch.local import watching

PROBES = 240
PAUSE = 0.005
SMALL, LARGE, FLEET = 25, 2_500, 200
READER = "import sys, urllib.request; list(urllib.request.urlopen(sys.argv[1]))"
NO_DELAY = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]


class Responder(NamedTuple):
    """A process with `runs` executives on a plan of `events`, or as many echoes if that is 0."""

    name: str
    runs: int
    events: int = 0
    journal: bool = False
    watched: bool = False


def relay(events: int) -> stpu.Strategy:
    """Each observed event `seen i` is answered at once by `act i`, which starts the next link."""
    links = []
    for i in range(1, events // 2 + 1):
        links.append({"from": f"act {i - 1}", "to": f"seen {i}", "max": 1000, "contingent": True})
        links.append({"from": f"seen {i}", "to": f"act {i}", "max": 1000})
    return stpu.compile(stpu.Plan.model_validate({"origin": "act 0", "links": links}))


async def echo(port: int, run_id: str) -> None:
    async with aiomqtt.Client("127.0.0.1", port, socket_options=NO_DELAY) as client:
        await client.subscribe(f"stpu/v1/{run_id}/observe", qos=1)
        await client.publish(f"stpu/v1/{run_id}/command", b"ready", qos=1)
        async for message in client.messages:
            await client.publish(f"stpu/v1/{run_id}/command", message.payload, qos=1)


def respond(responder: Responder, port: int, folder: str) -> None:
    strategy = relay(responder.events)

    async def one(run_id: str) -> object:
        if not responder.events:
            return await echo(port, run_id)
        journal = Path(folder, run_id) if responder.journal else None
        transport = stpu.Mqtt(f"mqtt://127.0.0.1:{port}", run_id)
        executive = stpu.Executive(strategy, transport, journal=journal, tolerance=5)
        if not responder.watched:
            return await executive.run()
        async with watching(executive) as address:
            reader = [sys.executable, "-c", READER, address.partition("#")[0] + "events"]
            await asyncio.create_subprocess_exec(*reader, stderr=subprocess.DEVNULL)
            return await executive.run()

    async def together() -> None:
        await asyncio.gather(*(one(f"{responder.name}-{i}") for i in range(responder.runs)))

    asyncio.run(together())


class Prober:
    def __init__(self, client: aiomqtt.Client) -> None:
        self.client = client
        self.answers: dict[str, asyncio.Queue[float]] = {}

    async def listen(self) -> None:
        async for message in self.client.messages:
            *_, run_id, topic = message.topic.value.split("/")
            if topic == "command":
                self.answers[run_id].put_nowait(time.perf_counter())

    async def probe(self, run_id: str, link: int) -> float:
        sent = time.perf_counter()
        await self.client.publish(f"stpu/v1/{run_id}/observe", f'{{"event": "seen {link}"}}', qos=1)
        return await self.answers[run_id].get() - sent


async def in_turn(prober: Prober) -> dict[str, list[float]]:
    skipped, each = LARGE // 2 - PROBES, SMALL // 2
    for link in range(1, skipped + 1):
        await prober.probe("large-0", link)
    latencies: dict[str, list[float]] = {"echo": [], "small": [], "journal": [], "large": [], "page": []}
    for i in range(PROBES):
        for name, found in latencies.items():
            run, link = (
                (0, skipped * (name != "page") + i) if name in ("echo", "large", "page") else divmod(i, each)
            )
            await asyncio.sleep(PAUSE)
            found.append(await prober.probe(f"{name}-{run}", link + 1))
    return latencies


async def all_at_once(prober: Prober) -> dict[str, list[float]]:
    latencies: dict[str, list[float]] = {"echo": [], "fleet": []}
    rng = random.Random(0)

    async def keep_probing(name: str, run: int) -> None:
        for link in range(1, SMALL // 2 + 1):
            await asyncio.sleep(rng.random())
            latencies[name].append(await prober.probe(f"{name}-{run}", link))

    for name in latencies:
        await asyncio.gather(*(keep_probing(name, run) for run in range(FLEET)))
    return latencies


async def probed(port: int, responders: list[Responder], together: bool) -> dict[str, list[float]]:
    with tempfile.TemporaryDirectory() as folder:
        spawn = multiprocessing.get_context("spawn").Process
        processes = [spawn(target=respond, args=(responder, port, folder)) for responder in responders]
        async with aiomqtt.Client("127.0.0.1", port, socket_options=NO_DELAY) as client:
            client.pending_calls_threshold = FLEET
            prober = Prober(client)
            prober.answers = {f"{r.name}-{i}": asyncio.Queue() for r in responders for i in range(r.runs)}
            await client.subscribe([("stpu/v1/+/command", 1), ("stpu/v1/+/status", 1)])
            listener = asyncio.create_task(prober.listen())
            try:
                async with asyncio.timeout(240):
                    for process in processes:
                        process.start()
                    for answers in prober.answers.values():
                        await answers.get()
                    return await (all_at_once if together else in_turn)(prober)
            finally:
                listener.cancel()
                for process in processes:
                    process.kill()
                    process.join()


@contextmanager
def mosquitto(program: str) -> Iterator[int]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.NamedTemporaryFile("w") as config:
        config.write(
            f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\nlog_dest none\n"
        )
        config.flush()
        with subprocess.Popen([program, "-c", config.name]) as broker:
            try:
                while broker.poll() is None:
                    with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
                        break
                yield port
            finally:
                broker.kill()


async def timer_lateness() -> tuple[list[float], list[float]]:
    loop, clock, rng = asyncio.get_running_loop(), stpu.Clock(), random.Random(0)

    async def lateness(arm: Callable[[float, Callable[[], None]], object]) -> float:
        rung, when = loop.create_future(), clock.now() + rng.uniform(0.005, 0.02)
        arm(when, lambda: rung.set_result(clock.now() - when))
        return float(await rung)

    plain, exact = [], []
    for _ in range(PROBES):
        plain.append(await lateness(loop.call_at))
        exact.append(await lateness(lambda when, ring: Timer(clock, ring, exact=True).set(when)))
    return plain, exact


def command_lateness() -> list[float]:
    """As the executive itself reports it: from the planned time to the transport's receipt."""
    links = [{"from": f"e{i}", "to": f"e{i + 1}", "min": 0.0123} for i in range(PROBES)]
    strategy = stpu.compile(stpu.Plan.model_validate({"origin": "e0", "links": links}))
    trace = asyncio.run(stpu.Executive(strategy, stpu.Activities({}), tolerance=5).run())
    return [action["lateness"] for action in trace["actions"]]


def ratio(what: str, ours: float, floor: float, at_most: float | None = None) -> Figure:
    return Figure(
        what, ours / floor, "times", f"{ours * 1e3:.3f} ms against {floor * 1e3:.3f} ms", at_most=at_most
    )


def measure(setup: Setup) -> Iterator[Figure]:
    plain, exact = asyncio.run(timer_lateness())
    commands = command_lateness()
    yield ratio("Median timer lateness, against `call_at`", median(exact), median(plain), 0.1)
    yield ratio("Median lateness of a timed command, against `call_at`", median(commands), median(plain))
    early = sum(lateness < 0 for lateness in exact + commands)
    yield Figure("Timers and commands that were early", early, "", f"of {len(exact + commands)}", at_most=0)
    program = shutil.which("mosquitto", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    if program is None:
        return
    runs = PROBES // (SMALL // 2)
    responders = [
        Responder("echo", 1),
        Responder("small", runs, SMALL),
        Responder("journal", runs, SMALL, journal=True),
        Responder("large", 1, LARGE),
        Responder("page", 1, 2 * PROBES + 2, watched=True),
    ]
    with mosquitto(program) as port:
        took = {name: median(each) for name, each in asyncio.run(probed(port, responders, False)).items()}
    yield ratio("Median from observation to command, against an echo", took["small"], took["echo"], 1.5)
    yield ratio("The same with a journal", took["journal"], took["echo"], 1.5)
    yield ratio("The same with the page open, at 480 events", took["page"], took["echo"], 1.3)
    yield ratio("The same at 2,500 events, against 25", took["large"], took["small"], 2)
    with mosquitto(program) as port:
        fleet = asyncio.run(probed(port, [Responder("echo", FLEET), Responder("fleet", FLEET, SMALL)], True))
    ours, floor = (quantiles(fleet[name], n=100) for name in ("fleet", "echo"))
    yield ratio("200 runs in one process: median, against 200 echoes", ours[49], floor[49])
    yield ratio("200 runs in one process: 99th percentile, against 200 echoes", ours[98], floor[98])
