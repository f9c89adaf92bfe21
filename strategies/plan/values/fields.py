"""The kinds of value that a plan holds, each with the spellings it accepts."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable
from contextvars import ContextVar
from numbers import Integral
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict

from strategies.basics.text import quoted
from strategies.plan import limits
from strategies.plan.ticks import LARGEST_BOUND, TICKS_PER_UNIT
from strategies.plan.values.quantities import UNIT_OF_WORD, folded, read_duration, read_number

LARGEST_DURATION = LARGEST_BOUND // TICKS_PER_UNIT
FLAG_OF_WORD = {
    **dict.fromkeys(("true", "yes", "y", "on", "x", "1", "\N{CHECK MARK}"), True),
    **dict.fromkeys(("false", "no", "n", "off", "0", "-"), False),
}

# The unit of the plan whose links are being validated, which `90 s` is converted to.
current_unit: ContextVar[str | None] = ContextVar("current_unit", default=None)


class Part(BaseModel):
    """The base of a plan and its pieces: frozen, and with no key that it does not know."""

    # Deferred, so that start-up builds one schema, the plan's, instead of one for each class.
    model_config = ConfigDict(
        extra="forbid", frozen=True, populate_by_name=True, defer_build=True, ser_json_inf_nan="strings"
    )


def described(value: object) -> str:
    """What was found where something else was expected."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    return "nothing" if value is None else quoted(str(value)[:60])


def to_name(value: object) -> str:
    if not isinstance(value, str):
        if isinstance(value, bool) or not isinstance(value, Integral):
            raise ValueError(f"expected a name, but found {described(value)}. Write the name in quotes.")
        value = str(value)
    if not value.strip():
        raise ValueError("the name is empty. Give it at least one visible character.")
    if not value.isascii() and re.search("[\ud800-\udfff]", value):
        raise ValueError("the name holds half of a surrogate pair, which is no character. Type it again.")
    if len(value) > limits.NAME_LENGTH:
        raise ValueError(f"the name passes the limit of {limits.NAME_LENGTH:,} characters. Shorten it.")
    return value


def _to_float(value: Any, read: Callable[[str], float]) -> float:
    if isinstance(value, str):
        return read(value)
    if isinstance(value, bool) or not hasattr(value, "__float__") or value != value:
        raise ValueError(f"expected a number, but found {described(value)}. Give one, or leave the key out.")
    try:
        return float(value)
    except OverflowError:
        raise ValueError("the number is too large. Write inf if there is no bound.") from None


def to_number(value: object) -> float:
    """A number, or text that spells one. Raises ValueError with the remedy."""
    return _to_float(value, read_number)


def _in_current_unit(text: str) -> float:
    return read_duration(text, current_unit.get())


def to_bound(value: object) -> float:
    """A time in the unit of the plan being read; it may be endless. Raises ValueError with the remedy."""
    bound = value if type(value) is float and value == value else _to_float(value, _in_current_unit)
    if LARGEST_DURATION < abs(bound) < math.inf:
        raise ValueError(
            f"{bound:g} passes the limit of {LARGEST_DURATION:,}, beyond which time is not exact. "
            "Use a larger `unit`, or inf for no bound."
        )
    return bound + 0.0  # Adding zero turns a negative zero into a plain one.


def _to_duration(value: object) -> float:
    if math.isinf(duration := to_bound(value)):
        raise ValueError("this cannot be infinite. Give a finite duration.")
    return duration


def _to_worth(value: object) -> float:
    worth = to_number(value)
    if abs(worth) > limits.LARGEST_WORTH:
        raise ValueError(f"{worth:g} passes the limit of {limits.LARGEST_WORTH:g}. Scale it down.")
    return worth


def to_flag(value: object) -> bool:
    """Yes or no, in any of its spellings. Raises ValueError."""
    flag = value if isinstance(value, bool) else FLAG_OF_WORD.get(folded(str(value)))
    if flag is None:
        raise ValueError(f"expected yes or no, but found {described(value)}. Write true or false.")
    return flag


def to_unit(value: object) -> str:
    unit = UNIT_OF_WORD.get(folded(str(value)).rstrip("."))
    if unit is None:
        raise ValueError(f"expected a unit of time, but found {described(value)}. Use ms, s, min, h or d.")
    return unit


def _to_payload(value: object, depth: int = 3) -> object:
    """A copy that JSON can carry. `depth` starts at a payload's place in a file."""
    if isinstance(value, dict | list | tuple) and depth >= limits.NESTING:
        raise ValueError(f"the payload passes the limit of {limits.NESTING} levels of nesting. Flatten it.")
    if isinstance(value, dict):
        return {_to_payload(str(key)): _to_payload(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_to_payload(item, depth + 1) for item in value]
    if isinstance(value, str):
        return value.encode().decode()  # Half of a surrogate pair fails here, not in the middle of a run.
    if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    raise ValueError(f"a payload travels as JSON, which cannot hold {described(value)}. Write it as text.")


def _to_delay(value: object) -> float:
    if (delay := _to_duration(value)) < 0:
        raise ValueError(f"a delay cannot be negative, but this is {delay:g}. Give 0 or more.")
    return delay


def to_count(value: object) -> int:
    """A number of units of a resource."""
    count = to_number(value)
    if not 0 <= count <= limits.UNITS or count != int(count):
        raise ValueError(f"{count:g} is no number of units. Give a whole number from 0 to {limits.UNITS:,}.")
    return int(count)


def limit(items: object, most: int, holder: str, noun: str) -> None:
    """Refuse a list or mapping with more than `most` items, before any work is spent on them."""
    if isinstance(items, dict | list | tuple) and len(items) > most:
        raise ValueError(f"the {holder} passes the limit of {most:,} {noun}. Split it.")


def as_mapping(names: object, value: object) -> object:
    """Let a plain list of names stand for a mapping from each to `value`."""
    if not isinstance(names, list | tuple):
        return {} if names is None else names
    counts = Counter(map(to_name, names))
    for name, count in counts.items():
        if count > 1:
            raise ValueError(f"{quoted(name)} is listed twice. Remove or rename one.")
    return dict.fromkeys(counts, value)


def _to_uses(uses: object) -> object:
    return as_mapping([uses] if isinstance(uses, str) else uses, 1)


def _to_outcomes(outcomes: object) -> object:
    limit(outcomes, limits.OPTIONS, "link", "outcomes")
    return as_mapping(outcomes, 1 / len(outcomes) if isinstance(outcomes, list | tuple) and outcomes else 1)


def _to_title(value: object) -> object:
    return None if value == "" else value


def _to_label(value: object) -> object:
    return {} if value is None else value


Name = Annotated[str, BeforeValidator(to_name)]
Title = Annotated[Name | None, BeforeValidator(_to_title)]
TimeBound = Annotated[float, BeforeValidator(to_bound)]
Duration = Annotated[float, BeforeValidator(_to_duration)]
Worth = Annotated[float, BeforeValidator(_to_worth)]
Flag = Annotated[bool, BeforeValidator(to_flag)]
Unit = Annotated[Literal["ms", "s", "min", "h", "d"], BeforeValidator(to_unit)]
Payload = Annotated[Any, BeforeValidator(_to_payload)]
When = Annotated[dict[Name, Name], BeforeValidator(_to_label)]
Delay = Annotated[float, BeforeValidator(_to_delay)]
Uses = Annotated[dict[Name, Annotated[int, BeforeValidator(to_count)]], BeforeValidator(_to_uses)]
Outcomes = Annotated[dict[Name, Worth], BeforeValidator(_to_outcomes)]
