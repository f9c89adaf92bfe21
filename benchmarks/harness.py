"""What every benchmark shares: where its inputs are, how it times, and what it reports."""

from __future__ import annotations

import csv
import gc
import json
import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import stpu

ROOT = Path(__file__).resolve().parents[1]
GENERATED = ROOT / "tests" / "plans" / "generated"


@dataclass(frozen=True)
class Setup:
    """What is not part of the project. A benchmark leaves out the figures whose input is missing."""

    corpus: Path | None = None  # holds foreign/, foreign.tsv and peers.tsv
    peer: str | None = None  # the command that times the CSTNU Tool
    sketch: str | None = None  # the command of the C++ zone game


@dataclass(frozen=True)
class Figure:
    """One measured number. `detail` gives the raw measurements behind a ratio."""

    what: str
    value: float
    unit: str
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )

    @property
    def result(self) -> str:
        return f"{_rounded(self.value)} {self.unit}".strip()

    @property
    def target(self) -> str:
        bounds = {"at least": self.at_least, "at most": self.at_most}
        return ", ".join(f"{word} {_rounded(bound)}" for word, bound in bounds.items() if bound is not None)

    def __str__(self) -> str:
        return f"{self.what}: {self.result}" + (f" (target: {self.target})" if self.target else "")


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The quickest of several runs by the wall clock: the one that noise touched least."""
    best = math.inf
    for _ in range(repeats):
        gc.collect()
        start = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - start)
    return best


def generated(family: str) -> list[stpu.Plan]:
    """The controllable plans of one of the test suite's families."""
    cases = map(json.loads, (GENERATED / f"{family}.jsonl").read_text().splitlines())
    return [stpu.Plan.model_validate(case["plan"]) for case in cases if case["dynamic"]]


def eight_of_ten() -> stpu.Plan:
    """One vehicle with 8 choices of 10 options, the largest size in the thesis."""
    return next(p for p in generated("long") if [len(c.options) for c in p.choices.values()] == [10] * 8)


def geometric_mean(values: Iterable[float]) -> float:
    logs = [math.log(value) for value in values]
    return math.exp(sum(logs) / len(logs))


def peer_results(corpus: Path) -> list[dict[str, str]]:
    """The rows of `peers.tsv`: `file`, `peer`, `measure` and `value`."""
    return list(csv.DictReader((corpus / "peers.tsv").read_text().splitlines(), delimiter="\t"))
