"""Give uncertain durations to a plan whose source knew only certain ones, such as a planner's."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from strategies.basics.errors import PlanError, PlanWarning, Problem
from strategies.basics.files import FilePath
from strategies.basics.text import listed, quoted, suggestion
from strategies.formats.common.decoding import decode
from strategies.formats.common.draft import Draft, refuse
from strategies.formats.common.yaml_text import YamlText
from strategies.formats.loading import read_source
from strategies.plan.faults import faults_of
from strategies.plan.links import Link
from strategies.plan.model import Plan, with_links
from strategies.plan.tasks import Task
from strategies.plan.ticks import from_ticks, to_ticks
from strategies.plan.values.fields import described, to_number

Uncertainty = float | Mapping[str, Any] | FilePath
OTHERS = "*"  # The entry for every task that no other entry names.
_TASK_KEYS = ("duration", "distribution")


def widen(plan: Plan, uncertain: Uncertainty) -> Plan:
    """The plan with uncertain durations. Raises PlanError.

    `uncertain` is a share such as 0.2 or "20%", by which each certain duration may be shorter or longer.
    Or it is a mapping, or the path of one in YAML or JSON, from the name of a task or of its payload's
    `action` to a share, to `[min, max]`, or to a distribution. The name `*` stands for all others.
    """
    if isinstance(uncertain, Mapping):
        return _by_name(plan, Draft(dict(uncertain)))
    if isinstance(uncertain, int | float) or _is_share(uncertain):
        return _by_share(plan, uncertain)
    try:
        document = YamlText(decode(read_source(uncertain))[0])
        if not isinstance(document.value, dict):
            refuse("expected a line for each action or task, such as `drive: [8, 15]` or `drive: 20%`.")
        return _by_name(plan, Draft(document.value, locate=document.locate, faults=document.faults))
    except PlanError as error:
        raise PlanError(*(found._replace(file=os.fspath(uncertain)) for found in error.problems)) from None


def _is_share(value: object) -> bool:
    return isinstance(value, str) and re.fullmatch(r"[-+±]? ?[0-9.,]+ ?%?", value.strip()) is not None


def _share(value: object) -> float:
    """Raises ValueError."""
    text = str(value).strip().removeprefix("±")
    share = to_number(text[:-1]) / 100 if text.endswith("%") else to_number(text)
    # A bare 1 could be 1% as well as 100%.
    if not 0 <= share <= 1 or (share == 1 and not text.endswith("%")):
        raise ValueError(f"{described(value)} is no share of a duration. Give one from 0% to 100%, as `20%`.")
    return share


def _is_certain(link: Link) -> bool:
    return link.contingent and link.min == link.max and link.distribution is None


def _spread(link: Link, share: float) -> Link:
    if not _is_certain(link):
        return link
    low, high = (from_ticks(to_ticks(link.min * factor)) for factor in (1 - share, 1 + share))
    return link.model_copy(update={"min": low, "max": high})


def _by_share(plan: Plan, value: object) -> Plan:
    try:
        share = _share(value)
    except ValueError as error:
        raise PlanError(str(error)) from None
    changed = {i: _spread(link, share) for i, link in enumerate(plan.all_links) if _is_certain(link)}
    if not changed:
        message = "no task or contingent link has a single duration, so none is widened."
        warnings.warn(message, PlanWarning, stacklevel=3)
    return _with_durations(plan, changed)


def _by_name(plan: Plan, entries: Draft) -> Plan:
    keys = {str(key).casefold(): key for key in entries.mapping}  # PDDL knows no case.
    used, known, changed = {OTHERS}, set(), {}
    for index, link in enumerate(plan.all_links):
        task = plan.tasks.get(link.name or "")
        if not link.contingent and task is None:
            continue
        names = [name for name in (link.name, task and _action(task)) if name]
        known.update(names)
        matches = [name if name in entries.mapping else keys.get(name.casefold()) for name in names]
        matches += [keys.get(OTHERS)] * (_is_certain(link) and link.max > 0)
        if matching := [key for key in matches if key is not None]:
            used.update(matching)
            changed[index] = _with_entry(link, matching[0], plan.unit, entries)
    for key in (key for key in entries.mapping if key not in used):
        # A file may describe a whole domain, of which one plan uses only some actions.
        hint = suggestion(str(key), known) or " Check the spelling."
        message = f"the plan has no task or action {described(key)}, so its uncertainty is not used.{hint}"
        warnings.warn(message, PlanWarning, stacklevel=3)
    if entries.faults:
        raise PlanError(*dict.fromkeys(entries.faults))
    return _with_durations(plan, changed)


def _action(task: Task) -> str | None:
    action = task.payload.get("action") if isinstance(task.payload, dict) else None
    return action if isinstance(action, str) else None


def _with_entry(link: Link, key: str, unit: str, entries: Draft) -> Link:
    """The link with the duration that an entry gives. If that is faulty, a fault, and the link as it is."""
    entry, line = entries.mapping[key], entries.line_at((key,))
    try:
        if isinstance(entry, str) and entry.rstrip().endswith("%"):
            return _spread(link, _share(entry))
        task = _entry_as_task(entry, unit)
    except ValueError as error:
        entries.faults.append(Problem(f"{described(key)}: {error}", line=line))
        return link
    assert task.duration is not None, "validation fills it in from the distribution"
    low, high = task.duration
    return link.model_copy(update={"min": low, "max": high, "distribution": task.distribution})


def _entry_as_task(entry: object, unit: str) -> Task:
    """Raises ValueError."""
    if isinstance(entry, dict) and entry.keys() == {"min", "max"}:
        entry = [entry["min"], entry["max"]]
    if isinstance(entry, list | tuple):
        entry = {"duration": entry}
    elif isinstance(entry, dict) and "type" in entry:
        entry = {"distribution": entry}
    elif not isinstance(entry, dict) or not entry or entry.keys() - set(_TASK_KEYS):
        # A bare number could be a share as well as a duration.
        raise ValueError(
            f"expected `20%`, `[min, max]`, a distribution with its `type`, or the keys "
            f"{listed(map(quoted, _TASK_KEYS))}, but found {described(entry)}. Write one of those."
        )
    mapping = {"unit": unit, "tasks": {"entry": entry}}
    try:
        return Plan.model_validate(mapping).tasks["entry"]
    except ValidationError as error:
        _, message = faults_of(error, mapping, Plan)[0]
        raise ValueError(message.removeprefix("task `entry`").lstrip(",: ")) from None


def _with_durations(plan: Plan, changed: Mapping[int, Link]) -> Plan:
    try:
        return with_links(plan, {i: Link.model_validate(vars(link)) for i, link in changed.items()})
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise PlanError(f"the uncertain durations cannot be used: {cause}") from None
