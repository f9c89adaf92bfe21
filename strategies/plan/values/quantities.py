"""Numbers and durations as people write them. What could mean two things is refused."""

from __future__ import annotations

import math
import re

from strategies.basics.text import quoted
from strategies.plan.ticks import SECONDS_PER_UNIT

_SPELLINGS = {
    "ms": "ms msec msecs millisecond milliseconds",
    "s": "s sec secs second seconds",
    "min": "m min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
}
UNIT_OF_WORD = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
LONGEST_TEXT = 100  # This keeps the patterns below quick on any input.

# Nearly every number is like this, so it is tried first.
_is_ordinary = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,20})?").fullmatch
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | {ord("\N{MINUS SIGN}"): ord("-")}
_INFINITY = ("inf", ".inf", "infinity", "\N{INFINITY}")
_DECIMAL = r"([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?"
_GROUPED = r"[1-9][0-9]{0,2}([ _'’,.])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,]([0-9]+))?"  # noqa: RUF001
_AMOUNT = r"([0-9]+(?:[.,][0-9]+)?)"
_ISO = rf"p(?:{_AMOUNT}d)?(?:t(?=.)(?:{_AMOUNT}h)?(?:{_AMOUNT}m)?(?:{_AMOUNT}s)?)?"
_CLOCK = r"([0-9]+):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)"
_TERM = r"([0-9.][0-9.,_' ]*(?:e[-+]?[0-9]+)?) ?([a-z]+) ?"


def folded(text: str) -> str:
    """A word or number in lower case, with plain spaces, and ASCII for what East Asian keyboards type."""
    return " ".join(text.translate(_NARROW).lower().split())


def read_number(text: str) -> float:
    """The number that this text spells, as people write them. Raises ValueError if there is none."""
    if _is_ordinary(text):
        return float(text)
    sign, digits = _signed(text)
    value = _unsigned(digits)
    if value is None:
        raise ValueError(f"{quoted(text)} is not a number. Write one such as 12, 0.5 or 1e3.")
    return sign * value


def read_duration(text: str, unit: str | None) -> float:
    """A bare number as it is; `90 s`, `1 h 30 min`, `PT1M30S` or `0:01:30` converted to `unit`."""
    if _is_ordinary(text):
        return float(text)
    sign, rest = _signed(text)
    if (bare := _unsigned(rest)) is not None:
        return sign * bare
    if re.fullmatch(r"[0-9]+:[0-9]+(\.[0-9]+)?", rest):
        first, second = rest.split(":")
        raise ValueError(
            f"{quoted(text)} is ambiguous: hours and minutes, or minutes and seconds? "
            f"Write `{first} h {second} min` or `{first} min {second} s`."
        )
    terms = _terms(rest)
    if not terms:
        raise ValueError(
            f"{quoted(text)} is not a number or a duration. Write one such as 12, 1.5 min, PT1M30S or inf."
        )
    if unit is None:
        raise ValueError(f"{quoted(text)} has a unit, which only a whole plan can convert. Give a number.")
    # In whole milliseconds a unit, so that `90 s` is exactly 1.5 minutes.
    milliseconds = sum(amount * round(SECONDS_PER_UNIT[of] * 1000) for amount, of in terms)
    return sign * milliseconds / round(SECONDS_PER_UNIT[unit] * 1000)


def _signed(text: str) -> tuple[int, str]:
    if len(text) > LONGEST_TEXT:
        raise ValueError(f"{quoted(text[:20] + '...')} is too long for a number. Shorten it.")
    text = folded(text)
    return -1 if text.startswith("-") else 1, text[1:] if text.startswith(("-", "+")) else text


def _unsigned(text: str) -> float | None:
    if text in _INFINITY:
        return math.inf
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", text):
        raise ValueError(
            f"`{text}` is ambiguous: the comma may mark decimals or thousands. "
            f"Write {text.replace(',', '.').rstrip('0').rstrip('.')} or {text.replace(',', '')}."
        )
    if re.fullmatch(_DECIMAL, pointed := text.replace(",", ".")):
        if math.isinf(value := float(pointed)):
            raise ValueError(f"`{text}` is too large. Write inf if there is no bound.")
        return value
    if grouped := re.fullmatch(_GROUPED, text):
        return float(text.replace(grouped[1], "").replace(",", "."))
    return None


def _terms(text: str) -> list[tuple[float, str]]:
    """The amounts and units that a duration adds up; none if the text is no duration."""
    for pattern, units in ((_ISO, ("d", "h", "min", "s")), (_CLOCK, ("h", "min", "s"))):
        if match := re.fullmatch(pattern, text):
            parts = zip(match.groups(), units, strict=True)
            return [(float(amount.replace(",", ".")), unit) for amount, unit in parts if amount]
    terms = []
    while text:
        match = re.match(_TERM, text)
        amount = _unsigned(match[1].strip()) if match else None
        if not match or amount is None or match[2] not in UNIT_OF_WORD:
            return []
        terms.append((amount, UNIT_OF_WORD[match[2]]))
        text = text[match.end() :]
    return terms
