"""Checking, compiling and simulating are faster than in the CSTNU Tool 5.0, the Java reference.

The plans are the five controllable `lanes` plans of 500 to 2,500 events, from that tool's own generator.
Ratios are geometric means. Both sides are warm, leave out parsing, and count their best repeat. The peer
checks with RUL2021, and compiles with FD_STNU and then minDispESTNU. It is not asked to compile 2,500 events,
and a plan on which it fails (`dc_1000_001`) is left out. Our simulated run includes drawing, judging and
statistics, on one core.

The peer was built from source on Java 17 with Debian's libraries. That build checks about as fast as the
times in the corpus's `peers.tsv`, but compiles several times slower, so compiling is set against those too.

The peer's command takes `check`, `compile` or `cold` and a file. For the first two it prints JSON with
`seconds`, and after compiling also `edges` and `run_seconds`; `cold` checks once, and is timed from outside.
"""

from __future__ import annotations

import json
import shlex
import subprocess
import sys
from collections.abc import Iterator, Sequence
from functools import partial

import stpu
from benchmarks.harness import ROOT, Figure, Setup, best_seconds, geometric_mean, peer_results
from strategies.compiling.strategy import program_of

LANES = ("dc_500_000", "dc_500_001", "dc_1000_000", "dc_1000_001", "dc_2500_000")
RUNS = 200_000


def _process_seconds(command: Sequence[object]) -> float:
    return best_seconds(partial(subprocess.check_output, list(map(str, command))), 7)


def _faster(what: str, pairs: list[tuple[float, float]], target: float, unit: str = "ms") -> Figure:
    scale = {"ms": 1e3, "µs": 1e6}[unit]
    detail = "; ".join(f"{ours * scale:.3g} against {theirs * scale:,.0f}" for ours, theirs in pairs)
    ratio = geometric_mean(theirs / ours for ours, theirs in pairs)
    return Figure(what, ratio, "times faster", f"{detail} {unit}", at_least=target)


def measure(setup: Setup) -> Iterator[Figure]:
    check = [sys.executable, "-m", "stpu", "check"]
    seconds = _process_seconds([*check, ROOT / "configs" / "survey.yaml"])
    yield Figure("The whole `stpu check` command on a small plan", seconds, "s", at_most=0.3)
    if not (setup.corpus and setup.peer):
        return
    peer = shlex.split(setup.peer)
    files = [setup.corpus / "foreign" / "lanes" / f"{name}.stnu" for name in LANES]
    recorded = {
        r["file"]: r["value"] for r in peer_results(setup.corpus) if r["measure"].startswith("compile")
    }
    checks, compiles, compiles_on_record, runs, edges = [], [], [], [], []
    for file in files:
        plan = stpu.load(file)
        theirs = json.loads(subprocess.check_output([*peer, "check", file]))
        checks.append((best_seconds(partial(stpu.check, plan), 20), theirs["seconds"]))
        if file == files[-1]:
            break
        answer = subprocess.run([*peer, "compile", file], capture_output=True, check=False)
        if answer.returncode:
            continue
        theirs = json.loads(answer.stdout)
        compiles.append((best_seconds(partial(stpu.compile, plan), 10), theirs["seconds"]))
        if milliseconds := recorded.get(f"foreign/lanes/{file.name}"):
            compiles_on_record.append((compiles[-1][0], float(milliseconds) / 1e3))
        strategy = stpu.compile(plan)
        edges.append((program_of(strategy).circuit.edge_count(), theirs["edges"]))
        if theirs["run_seconds"]:  # its simulator fails on some of its own networks
            seconds = best_seconds(partial(stpu.simulate, strategy, runs=RUNS, jobs=1), 3)
            runs.append((seconds / RUNS, theirs["run_seconds"]))
    yield _faster("`stpu.check`", checks, 10)
    yield Figure(
        "`stpu.check`, at worst", min(theirs / ours for ours, theirs in checks), "times faster", at_least=10
    )
    yield _faster("`stpu.compile`", compiles, 20)
    yield _faster("`stpu.compile`, against the times in `peers.tsv`", compiles_on_record, 20)
    detail = "; ".join(f"{ours:,} against {theirs:,}" for ours, theirs in edges)
    worst = max(ours / theirs for ours, theirs in edges)
    yield Figure("Edges, against its minimal network, at worst", worst, "times", detail, at_most=1)
    yield _faster("One simulated run", runs, 1000, "µs")
    cold = [(_process_seconds([*check, file]), _process_seconds([*peer, "cold", file])) for file in files[:2]]
    yield _faster("The whole `stpu check` command at 500 events", cold, 2)
