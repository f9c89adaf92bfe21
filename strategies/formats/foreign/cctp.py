"""MIT MERS's CCTP: temporal problems with choices, relaxable bounds and measured durations."""

from __future__ import annotations

import math
from typing import Any

from strategies.basics.text import quoted, suggestion
from strategies.formats.common.draft import Draft
from strategies.formats.common.xml_tree import Element
from strategies.formats.foreign.mers import Guard, MersDraft

# What is read, or known not to be temporal. Anything else is warned about.
_KNOWN = {
    tag: frozenset(children.split())
    for tag, children in {
        "CCTP": "NAME START END RISK-BOUND RISK-BOUND-RELAX-COST EVENT-UNIT DURATION-UNIT CONSTRAINT EVENT "
        "DECISION-VARIABLE AUX-ELEMENTS RESOURCE LOCATION ASSET GOAL",
        "EVENT": "ID NAME EXECUTED EXECUTED-TIME EARLIEST-TIME LATEST-TIME LOCATION",
        "DECISION-VARIABLE": "ID DECISION-NAME CONTROLLABLE VALUE GUARD SOURCE",
        "CONSTRAINT": "ID NAME START END LOWERBOUND UPPERBOUND TYPE GUARD LBRELAXABLE UBRELAXABLE "
        "LB-RELAX-COST-RATIO UB-RELAX-COST-RATIO DISTRIBUTION MEAN VARIANCE HISTORICAL-DURATIONS "
        "COST RESOURCE NOTES GOAL",
    }.items()
}
_TYPE_WORDS = {"controllable", "uncontrollable", "activity", "constraint"}
_YES = ("t", "true", "yes", "1")


def read(root: Element) -> Draft:
    mers = MersDraft()
    draft, origin = mers.draft, mers.required(root, "START")
    for element in (root, *root.children):
        if element.tag in _KNOWN:
            mers.ignore_others(element, _KNOWN[element.tag])
    for key, tag in (("name", "NAME"), ("unit", "DURATION-UNIT")):
        if (given := root.one(tag)) and given.text:
            draft.mapping[key], draft.lines[key,] = given.text, given.line
    if (risk := root.one("RISK-BOUND")) and 0 < draft.number(risk.text or 1, "<RISK-BOUND>", risk.line) < 1:
        draft.ignore("<RISK-BOUND>", risk.line)
    # The origin comes first, and so keeps its name.
    for event in sorted(root.all("EVENT"), key=lambda event: event.get("ID") != origin):
        _add_event(event, origin, mers)
    draft.mapping["origin"] = _event(origin, root, mers)
    variables = root.all("DECISION-VARIABLE")
    choices = [_add_choice(variable, mers) for variable in variables]
    for choice, variable in zip(choices, variables, strict=True):
        mers.guard_choice(choice, _guards(variable, mers), variable.line)
    for constraint in root.all("CONSTRAINT"):
        mers.add_link(_link(constraint, mers), _guards(constraint, mers), constraint.line)
    return draft


def _add_event(event: Element, origin: str, mers: MersDraft) -> None:
    mers.add_event(mers.required(event, "ID"), event.get("NAME"), event.line)
    if event.get("ID") != origin:
        if event.get("EXECUTED").lower() in _YES:
            mers.draft.ignore("<EXECUTED> on an event other than the origin", event.line)
        for tag in ("EARLIEST-TIME", "LATEST-TIME"):
            if mers.draft.number(event.get(tag) or 0, f"<{tag}>", event.line):
                mers.draft.ignore(f"<{tag}>", event.line)


def _event(identifier: str, user: Element, mers: MersDraft) -> str:
    """An event's name. One without an <EVENT> has only its identifier."""
    return mers.events.get(identifier) or mers.add_event(identifier, "", user.line)


def _add_choice(variable: Element, mers: MersDraft) -> str:
    options = [(mers.required(v, "VALUE-NAME"), v.get("VALUE-UTILITY")) for v in variable.all("VALUE")]
    choice = mers.add_choice(variable.get("ID"), variable.get("DECISION-NAME"), options, variable.line)
    if variable.get("CONTROLLABLE").lower() not in ("", *_YES):
        mers.refuse_uncontrollable(choice, variable.line)
    return choice


def _guards(element: Element, mers: MersDraft) -> list[Guard]:
    return [
        (mers.required(g, "GUARD-VARIABLE"), mers.required(g, "GUARD-VALUE")) for g in element.all("GUARD")
    ]


def _link(constraint: Element, mers: MersDraft) -> dict[str, Any]:
    kind = constraint.get("TYPE").lower()
    for word in kind.replace(";", " ").split():
        if word in _TYPE_WORDS:
            continue
        if hint := suggestion(word[:60], _TYPE_WORDS):
            mers.draft.fault(f"there is no <TYPE> {quoted(word[:60])}.{hint}", constraint.line)
        else:
            mers.draft.ignore(f"the <TYPE> {quoted(word[:60])}", constraint.line)
    link: dict[str, Any] = {
        "from": _event(mers.required(constraint, "START"), constraint, mers),
        "to": _event(mers.required(constraint, "END"), constraint, mers),
        "min": mers.bound(constraint, "LOWERBOUND"),
        "max": mers.bound(constraint, "UPPERBOUND"),
        "contingent": "uncontrollable" in kind,
        "name": constraint.get("NAME") or None,
    }
    costs = {
        key: mers.bound(constraint, f"{side}-RELAX-COST-RATIO")
        for key, side in (("min", "LB"), ("max", "UB"))
        if constraint.get(f"{side}RELAXABLE").lower() in _YES
    }
    link["relax"] = {key: cost for key, cost in costs.items() if cost != math.inf} or None
    distribution = _distribution(constraint, link["min"], link["max"], mers)
    if link["contingent"]:
        link["distribution"] = distribution
    elif distribution:
        mers.draft.ignore("the distribution of a controllable constraint", constraint.line)
    return link


def _distribution(constraint: Element, low: float, high: float, mers: MersDraft) -> dict[str, Any] | None:
    draft = mers.draft
    if measured := constraint.all("HISTORICAL-DURATIONS", "DURATION"):
        return {
            "type": "empirical",
            "samples": [draft.number(d.text, "<DURATION>", d.line) for d in measured],
        }
    variance = draft.number(constraint.get("VARIANCE") or 0, "<VARIANCE>", constraint.line)
    if variance == 0:
        return None
    kind = constraint.get("DISTRIBUTION").lower() or "normal"
    if kind not in ("normal", "lognormal"):
        if kind != "uniform":
            draft.ignore(f"the <DISTRIBUTION> {quoted(kind[:60])}", constraint.line)
        return None
    mean = mers.bound(constraint, "MEAN")
    # Some generators write the deviation there, which shows in bounds three of it from the mean.
    reach = 3 * variance
    is_deviation = _near(high, mean + reach) and (_near(low, mean - reach) or low == 0 > mean - reach)
    return {
        "type": kind,
        "mean": mean,
        "sd": variance if is_deviation or variance < 0 else math.sqrt(variance),
    }


def _near(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-6)
