"""The rows above a sheet's header: titles, settings, and the choices, events and resources of the plan."""

from __future__ import annotations

import re
from typing import Any

from strategies.basics.text import quoted, suggestion
from strategies.formats.common.draft import Draft
from strategies.formats.common.json_text import given_twice
from strategies.formats.tables.cells import BARE_NUMBER, read_demands, read_list, read_pairs, units_in
from strategies.formats.tables.records import SheetRow
from strategies.plan.rules import MOST_SUGGESTIONS
from strategies.plan.values.fields import described
from strategies.plan.values.quantities import folded

SETTINGS = ("name", "unit", "origin", "prefer", "latency")
_CAPACITY_WORDS = (
    "resource",
    "capacity",
    "capacitie",
    "resource capacity",
    "resource capacitie",
    "available",
)


def _parts(cells: list[str]) -> tuple[str, list[str]]:
    """The first cell and the others, of `unit | min` as of `unit: min`."""
    filled = [cell for cell in cells if cell] or [""]
    first, *values = filled if filled[1:] else map(str.strip, re.split("[:=]", filled[0], maxsplit=1))
    return first.strip("#: "), [value for value in values if value]


def read_settings(rows: list[SheetRow], draft: Draft) -> list[SheetRow]:
    """Put the settings, choices and events in the draft, and return the other rows."""
    others = []
    for line, cells in rows:
        first, values = _parts(cells)
        key = first.lower().removesuffix("s")
        if key in SETTINGS and values:
            if key in draft.mapping:
                draft.fault(given_twice(key, draft.lines[key,] or 0), line)
            paired = key == "latency" and re.search("command|news", values[0])
            draft.mapping[key] = read_pairs(";".join(values), line, draft) if paired else values[0]
            draft.lines[key,] = line
        elif key == "choice" and values:
            parts = zip(("options", "when"), values[1:], strict=False)
            _define(
                "choices", values[0], {k: read_pairs(text, line, draft) for k, text in parts}, line, draft
            )
        elif key == "event" and values:
            keys = ";".join(text for text in values[1:] if "=" in text)
            _define("events", values[0], read_pairs(keys, line, draft), line, draft)
        else:
            others.append((line, cells))
    return others


def _define(key: str, name: str, value: object, line: int, draft: Draft) -> None:
    if name in draft.mapping.setdefault(key, {}):
        draft.fault(given_twice(name, draft.lines[key, name] or 0), line)
    draft.mapping[key][name], draft.lines[key, name] = value, line


def _holders(draft: Draft) -> list[tuple[int | None, dict[str, Any]]]:
    """Each task and link of the draft, after its line."""
    tasks = [(draft.lines["tasks", name], task) for name, task in draft.mapping.get("tasks", {}).items()]
    return tasks + [(draft.lines["links", i], link) for i, link in enumerate(draft.mapping.get("links", []))]


def read_resources(rows: list[SheetRow], draft: Draft) -> None:
    """Declare the resources that the tables use, with the capacities that these rows give, or else 1."""
    holders = [(line, holder) for line, holder in _holders(draft) if holder.get("uses")]
    used = {folded(name) for _, holder in holders for name in holder["uses"]}
    for line, cells in rows:
        for name, units in _capacities(cells, used, line, draft).items():
            _define("resources", name, units, line, draft)
    resources = draft.mapping.setdefault("resources", {})
    declared, spelling = set(resources), {folded(name): name for name in resources}
    for at, holder in holders:
        # `Arm` and `arm` as two resources would hide a clash, so they are one.
        names = [n if n in declared else spelling.setdefault(folded(n), n) for n in holder["uses"]]
        if len(set(names)) < len(names):
            draft.fault("this row names a resource twice. For two units, write `crew=2`.", at)
        holder["uses"] = dict(zip(names, holder["uses"].values(), strict=True))
        for name in names:
            resources.setdefault(name, 1)
            draft.lines.setdefault(("resources", name), at)
    _doubt_names([name for name in resources if name not in declared], declared, used, draft)


def _capacities(cells: list[str], used: set[str], line: int, draft: Draft) -> dict[str, object]:
    """What `resource | oven | 2`, `capacity | oven=2; arm=1` or `oven | 2` declares. A title has none."""
    first, values = _parts(cells)
    if first.lower().removesuffix("s") in _CAPACITY_WORDS and values:
        name, *details = values
        if not details and name.lower() in ("capacity", "units", "count", "available"):
            return {}  # This heads a list of resources.
        if not details or ("=" in name and all("=" in text for text in details)):
            demands = read_demands(";".join(values), line, draft).items()
            return dict(_counted(resource, units, used) for resource, units in demands)
        if not any(map(BARE_NUMBER.fullmatch, details)):
            return {name: read_list(";".join(details), line, draft)}
        if len(values) % 2:
            draft.fault("expected a resource and its capacity, as in `resource | oven | 2`.", line)
        return dict(zip(values[::2], values[1::2], strict=False))
    name = re.sub(r"(?i)^capacity (of )?| capacity$", "", first)
    if folded(name) in used and len(values) == 1 and BARE_NUMBER.fullmatch(values[0]):
        return {name: values[0]}
    numbered = any(BARE_NUMBER.fullmatch(text) or units_in(text) for text in values[:1])
    if any(map(BARE_NUMBER.fullmatch, values[1:])) or (numbered and "tasks" in draft.mapping):
        draft.doubt(
            "this row is above the header, so it is no task or link. If it should be, move it down. "
            "A capacity is written `resource | oven | 2`.",
            line,
        )
    return {}


def _counted(name: str, units: object, used: set[str]) -> tuple[str, object]:
    """`oven 2` is two ovens if the table uses `oven`, and one if it uses `oven 2`."""
    match = re.fullmatch(r"(.+) ([0-9]+)", name)
    return (
        (match[1], match[2])
        if match and folded(name) not in used and folded(match[1]) in used
        else (name, units)
    )


def _doubt_names(implied: list[str], declared: set[str], used: set[str], draft: Draft) -> None:
    """A slip in a resource's name makes one more resource, for which nobody has to wait."""
    known = used | set(map(folded, declared))
    idle = [name for name in declared if folded(name) not in used]
    for count, name in enumerate(implied):
        line = draft.lines["resources", name]
        words = re.split(r" (?:and|or) | ?[&+/|] ?", folded(name))
        if any(
            len(parts) > 1 and test(p in known for p in parts)
            for parts, test in ((words, any), (folded(name).split(), all))
        ):
            cause = f"{described(name)} may be several resources."
            draft.fault(
                f"{cause} Put commas between them, or declare it in a row `resource | NAME | 1`.", line
            )
        elif count < MOST_SUGGESTIONS and (
            hint := suggestion(name, idle) or _near_miss(name, [*declared, *implied[:count]])
        ):
            draft.doubt(f"{described(name)} is taken to be a resource of its own, of capacity 1.{hint}", line)


def _near_miss(name: str, others: list[str]) -> str:
    """A suggestion if another name is this one but for a letter. A number is meant to differ."""
    for other in others:
        short, long = sorted((folded(name), folded(other)), key=len)
        dropped = any(long[:i] + long[i + 1 :] == short for i, c in enumerate(long) if not c.isdigit())
        swapped = any(long[:i] + long[i : i + 2][::-1] + long[i + 2 :] == short for i in range(len(long)))
        if dropped or (swapped and not re.search("[0-9]", long)):
            return f" Did you mean {quoted(other)}?"
    return ""


def ask_for_choices(draft: Draft) -> None:
    """A misspelt option would become one more, with hardly a link to keep, so no choice is made up."""
    holders = _holders(draft)
    with_outcomes = {holder.get("name") for _, holder in holders if "outcomes" in holder}
    with_outcomes |= draft.mapping.get("tasks", {}).keys()
    options: dict[str, dict[str, None]] = {}
    first: dict[str, int | None] = {}
    for line, holder in holders:
        for choice in [name for name in holder.get("when", {}) if name not in with_outcomes]:
            options.setdefault(choice, {})[str(holder["when"].pop(choice))] = None
            first.setdefault(choice, line)
    for choice, names in options.items():
        row = f"choice | {choice} | {'; '.join(list(names)[:20])}"
        cause = f"the choice {described(choice)} is not declared."
        draft.fault(f"{cause} Above the header, add a row with the three cells {quoted(row)}.", first[choice])
