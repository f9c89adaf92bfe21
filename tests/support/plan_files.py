"""Read plans from text, and see what the reader had to say."""

import warnings

import pytest

from stpu import PlanError
from strategies.formats.loading import parse
from support.corpus import ROOT

SAMPLES = ROOT / "tests" / "strategies" / "formats" / "samples"


def sample(suffix):
    return (SAMPLES / f"ferry.{suffix}").read_text(encoding="utf-8")


def edited(suffix, old, new):
    assert old in sample(suffix)
    return sample(suffix).replace(old, new, 1)


def doubted(content, kind=None):
    """The plan, and its warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        plan = parse(content.encode() if isinstance(content, str) else content, "plan", kind)
    return plan, "\n".join(str(warning.message) for warning in caught)


def read(content, kind=None):
    """The plan, which must draw no warning."""
    plan, doubts = doubted(content, kind)
    assert not doubts
    return plan


def refusal(content, kind=None):
    with pytest.raises(PlanError) as caught:
        doubted(content, kind)
    return str(caught.value)


def bounds(plan):
    return [(link.start, link.end, link.min, link.max, link.contingent) for link in plan.links]
