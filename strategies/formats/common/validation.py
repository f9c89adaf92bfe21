"""From a reader's draft to a plan, or to every fault with its line."""

from __future__ import annotations

from pydantic import ValidationError

from strategies.basics.errors import PlanError, Problem
from strategies.formats.common.draft import Draft
from strategies.plan.contents import place_of
from strategies.plan.doubts import find_doubts
from strategies.plan.faults import faults_of
from strategies.plan.model import Plan


def validate(draft: Draft) -> Plan:
    """The plan, with its doubts added to the draft's. Raises PlanError."""
    try:
        plan = Plan.model_validate(draft.mapping)
    except ValidationError as error:
        faults = faults_of(error, draft.mapping, Plan)
        problems = (Problem(message, line=draft.line_at(place)) for place, message in faults)
        raise PlanError(*draft.faults, *problems) from None
    if draft.faults:
        raise PlanError(*draft.faults)
    plan._lines = [draft.line_at(place_of(plan, i)) for i in range(len(plan.all_links))]
    for place, message in find_doubts(plan):
        line = draft.line_at(place)
        if line is not None or place != (
            "origin",
        ):  # An origin that the format implies may well have no link.
            draft.doubt(message, line)
    return plan
