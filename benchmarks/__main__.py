"""Rerun benchmarks, each in a process of its own, and write docs/performance.md."""

from __future__ import annotations

import argparse
import multiprocessing
import os
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks import page
from benchmarks.harness import ROOT, Setup
from benchmarks.record import known_topics, measure_topic, read_record, write_record


def main() -> int:
    topics = known_topics()
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"of {', '.join(topics)}; the others keep their figures")
    parser.add_argument("--corpus", type=Path, metavar="DIR", help="other people's plans, under foreign/")
    parser.add_argument("--peer", metavar="CMD", help="the command that times the CSTNU Tool")
    parser.add_argument("--sketch", metavar="CMD", help="the command of a zone game to compare with")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", metavar="DIR", help="where to write")
    given = parser.parse_args()
    if unknown := set(given.topics) - set(topics):
        parser.error(f"there is no topic {min(unknown)}. Choose from {', '.join(topics)}.")
    if given.corpus and not (given.corpus / "foreign").is_dir():
        parser.error(f"{given.corpus} has no folder foreign/. Give the folder that holds it.")
    setup = Setup(given.corpus and given.corpus.resolve(), given.peer, given.sketch)

    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # commands are timed as installed: with their bytecode
    status = 0
    for topic in given.topics or topics:
        try:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                measurement = process.submit(measure_topic, topic, setup).result()
        except Exception:
            traceback.print_exc()
            print(f"{topic} failed, and keeps its old figures.", file=sys.stderr)
            status = 1
            continue
        write_record(given.docs, read_record(given.docs) | {topic: measurement})
        page.write(given.docs, read_record(given.docs))
    return status


if __name__ == "__main__":
    sys.exit(main())
