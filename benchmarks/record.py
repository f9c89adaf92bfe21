"""Each topic's latest figures, kept beside the page so that one topic can be rerun alone."""

from __future__ import annotations

import datetime
import importlib
import inspect
import os
import platform
import re
from dataclasses import dataclass
from pathlib import Path

from pydantic import ConfigDict, TypeAdapter

from benchmarks.harness import Figure, Setup
from strategies.basics.files import write_atomically

FIRST = (
    "core",
    "choices",
    "fleets",
    "outcomes",
    "growth",
)  # the page opens with these; the others follow by name
INPUTS = {"corpus": "--corpus DIR", "peer": "--peer CMD", "sketch": "--sketch CMD"}


@dataclass(frozen=True)
class Measurement:
    method: str
    command: str
    machine: str
    date: str
    figures: list[Figure]


Record = dict[str, Measurement]
_RECORD = TypeAdapter(Record, config=ConfigDict(ser_json_inf_nan="strings"))


def known_topics() -> list[str]:
    """The modules that have a `measure`. They are not imported, since each gets a clean process."""
    modules = sorted(Path(__file__).parent.glob("*.py"))
    found = [path.stem for path in modules if re.search(r"(?m)^def measure\(", path.read_text("utf-8"))]
    return sorted(found, key=lambda topic: FIRST.index(topic) if topic in FIRST else len(FIRST))


def measure_topic(topic: str, setup: Setup) -> Measurement:
    module, figures = importlib.import_module(f"benchmarks.{topic}"), []
    for figure in module.measure(setup):
        print(f"{topic}: {figure}{'' if figure.met else ' MISSED'}", flush=True)
        figures.append(figure)
    flags = [flag for name, flag in INPUTS.items() if getattr(setup, name)]
    command = " ".join(["python -m benchmarks", topic, *flags])
    return Measurement(inspect.getdoc(module) or "", command, _machine(), str(datetime.date.today()), figures)


def _machine() -> str:
    processor, info = platform.machine(), Path("/proc/cpuinfo")
    if info.exists() and (model := re.search(r"model name\s*: (.*)", info.read_text())):
        processor = model[1]
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    software = f"{platform.system()}, Python {platform.python_version()}"
    return f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB, {software}"


def read_record(docs: Path) -> Record:
    """In the page's order, less the topics that are gone."""
    path = docs / "performance.json"
    stored = _RECORD.validate_json(path.read_bytes()) if path.exists() else {}
    return {topic: stored[topic] for topic in known_topics() if topic in stored}


def write_record(docs: Path, record: Record) -> None:
    docs.mkdir(parents=True, exist_ok=True)
    write_atomically(docs / "performance.json", _RECORD.dump_json(record, indent=1) + b"\n")
