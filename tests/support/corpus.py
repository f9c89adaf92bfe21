"""The plans that tests share."""

import json
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PLANS = ROOT / "tests" / "plans"
CONFIGS = ROOT / "configs"


def worked(name):
    """A small plan from the thesis or of our own, as a mapping."""
    return json.loads((PLANS / "worked" / f"{name}.json").read_text())


def generated(name):
    """Cases with a `name`, a `plan`, and its verdict at each level."""
    return [json.loads(line) for line in (PLANS / "generated" / f"{name}.jsonl").read_text().splitlines()]
