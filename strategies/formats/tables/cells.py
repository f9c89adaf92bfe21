"""What one cell of a sheet can say: a time, a range, a list, pairs, or demands on resources."""

from __future__ import annotations

import re
from typing import Any

from strategies.basics.errors import PlanError
from strategies.formats.common.draft import Draft
from strategies.formats.common.json_text import JsonText
from strategies.plan.values.fields import described
from strategies.plan.values.quantities import LONGEST_TEXT, UNIT_OF_WORD, folded

BARE_NUMBER = re.compile(r"[-+]?[0-9.,][0-9.,_' ]*([eE][-+]?[0-9]+)?")
_DASHES = "-\N{EN DASH}\N{EM DASH}"
_NOTHING = (*_DASHES, "--", "none", "na", "n/a")
_TIME_OF_DAY = re.compile(
    r"(?i)[0-2]?[0-9]([:h][0-5][0-9](:[0-5][0-9](\.[0-9]+)?)? ?([ap]\.?m\.?)?| ?[ap]\.?m\.?)"
)
_DATE = re.compile(
    r"(?i)([a-z]{2,9}[.,]* )?([0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2}|[0-9]{1,2}[.-][0-9]{1,2}[.-][0-9]{4}"
    r"|[0-9]{1,2}/[0-9]{1,2}/[0-9]{2,4})([ T].*)?"
)
_RANGE = re.compile(rf"\[?([0-9.].*?)(?<![0-9]e) ?(?:[{_DASHES}]|\.{{2,3}}| to ) ?([0-9.].*?|inf)\]?")
_BRACKETED_RANGE = re.compile(r"\[(.+?)(?:; ?|, )(.+)\]")
_COUNT = r"(?P<count>[0-9][0-9.,]* ?%?)"
_DEMANDS = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<name>.+?) ?[=:] ?{_COUNT}",
        rf"(?P<name>.+?) ?[\[(]{_COUNT}[\])]",
        rf"(?P<name>.+?)(?: x| ?[*\N{{MULTIPLICATION SIGN}}]) ?{_COUNT}",
        rf"{_COUNT} ?(?:x |[*\N{{MULTIPLICATION SIGN}}] ?)(?P<name>.+)",
    )
]


def is_nothing(text: str) -> bool:
    """Is this how people mark a cell as empty?"""
    return text.lower() in _NOTHING


def is_time_of_day(text: str) -> bool:
    """Does this read as 08:00, 8:00:00 or 8 am?"""
    return _TIME_OF_DAY.fullmatch(text) is not None


def is_date(text: str) -> bool:
    """Does this read as a date in digits, perhaps with a weekday and a time?"""
    return _DATE.fullmatch(text) is not None


def units_in(text: str) -> list[str]:
    """The units of time that a duration is written in; none for a bare number."""
    words = re.findall(r"(?<=[0-9 ])[a-z]+", folded(text[:LONGEST_TEXT]))
    return [UNIT_OF_WORD[word] for word in words if word in UNIT_OF_WORD]


def read_range(text: str) -> tuple[str, str] | None:
    """The ends of `3-5`, `3 to 5 min` or `[3, 5]`. A unit at the end counts for both."""
    text = folded(text)
    if len(text) > LONGEST_TEXT or is_date(text):
        return None
    if not (match := _BRACKETED_RANGE.fullmatch(text) or _RANGE.fullmatch(text)):
        return None
    low, high = match[1].strip(), match[2].strip()
    units = units_in(high)
    return f"{low} {units[0]}" if units and BARE_NUMBER.fullmatch(low) else low, high


def read_json(text: str, line: int, draft: Draft) -> Any:
    """The value that the cell holds as JSON. If it holds none, a fault, and an empty mapping."""
    try:
        document = JsonText(text)
    except PlanError:
        draft.fault(f"{described(text)} is not valid JSON. Correct it, or write it without brackets.", line)
        return {}
    if document.faults:
        draft.fault(f"a name is given twice in {described(text)}. Remove one.", line)
    return document.value


def read_pairs(text: str, line: int, draft: Draft) -> dict[str, Any]:
    """`a=1; b=2`, `a: 1, b: 2` or JSON. A name alone has the value 0."""
    if text.startswith('{"'):
        return dict(read_json(text, line, draft))
    items = (item.strip() for item in re.split(r"[;\n]|,(?![0-9]+ ?(?:;|$))", text.strip("{}")))
    parts = [[*re.split("[=:]", item, maxsplit=1), "0"] for item in items if item]
    pairs = {name.strip(): value.strip() for name, value, *_ in parts}
    if len(pairs) < len(parts):
        draft.fault(f"a name is given twice in {described(text)}. Remove one.", line)
    return pairs


def read_list(text: str, line: int, draft: Draft) -> list[Any]:
    """Items between commas, semicolons or line ends; or a list in JSON."""
    if text.startswith('["'):
        return list(read_json(text, line, draft))
    return [" ".join(item.split()) for item in re.split(r"[,;\n]", text) if item.strip()]


def read_demands(text: str, line: int, draft: Draft) -> dict[str, Any]:
    """Units by resource, from `arm`, `crew=2`, `crew x2`, `2 x crew`, `crew (2)` or `crew[200%]`."""
    if text.startswith('{"'):
        return dict(read_json(text, line, draft))
    demands: dict[str, Any] = {}
    for item in [] if is_nothing(text) else map(str, read_list(text, line, draft)):
        match = next(filter(None, (pattern.fullmatch(item[:2000]) for pattern in _DEMANDS)), None)
        name, count = (match["name"], match["count"]) if match else (item, "1")
        if name in demands or BARE_NUMBER.fullmatch(name.rstrip("%])")):
            cause = "names a resource twice" if name in demands else "has a number where a name should be"
            draft.fault(f"{described(text)} {cause}. For two units, write `crew=2`.", line)
        demands[name] = draft.number(count[:-1], "the share", line) / 100 if count.endswith("%") else count
    return demands
