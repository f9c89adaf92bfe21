"""JSON text as values, with the line of any of them on request."""

from __future__ import annotations

import bisect
import json
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, islice
from typing import Any

from strategies.basics.errors import Problem
from strategies.basics.text import quoted
from strategies.formats.common.draft import MOST_REMARKS, refuse, refuse_past
from strategies.plan import limits
from strategies.plan.contents import Place

_NO_BRACKETS = re.compile(r'(?:"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++)++')
_GAP = re.compile(r"[ \t\n,:]*")


class JsonText:
    """The library parses at C speed but keeps no positions, so containers are walked again when asked."""

    def __init__(self, text: str) -> None:
        limit_values(text)
        _limit_nesting(text)
        self._text = text
        self._skip = json.JSONDecoder().raw_decode
        self._members: dict[int, dict[str | int, tuple[int, int]]] = {}
        self._repeats = False
        try:
            self.value = json.loads(text, object_pairs_hook=self._mapping)
        except json.JSONDecodeError as error:
            refuse(_syntax_fault(error), error.lineno)
        except ValueError:
            refuse("a number has thousands of digits. Write inf if there is no bound.")
        self.faults = list(
            islice(self._repeated_keys(self._after_gap(0)), MOST_REMARKS if self._repeats else 0)
        )

    def locate(self, place: Place) -> int | None:
        """The line of a value, or else of the nearest container that holds it."""
        named = start = self._after_gap(0)
        for key in place:
            if start not in self._members:
                self._members[start] = {key: (at, value) for key, at, value in self._walk(start)}
            if key not in self._members[start]:
                break
            named, start = self._members[start][key]
        return self._line(named)

    def _mapping(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping = dict(pairs)
        self._repeats |= len(mapping) < len(pairs)
        return mapping

    @cached_property
    def _line_ends(self) -> list[int]:
        return [match.start() for match in re.finditer("\n", self._text)]

    def _line(self, position: int) -> int:
        return bisect.bisect_left(self._line_ends, position) + 1

    def _after_gap(self, position: int) -> int:
        gap = _GAP.match(self._text, position)
        return gap.end() if gap else position

    def _walk(self, start: int) -> Iterator[tuple[str | int, int, int]]:
        """Each member of the container at `start`: its key or index, where it and its value begin."""
        text, count = self._text, 0
        if text[start] not in "{[":
            return
        position = self._after_gap(start + 1)
        while text[position] not in "}]":
            key: str | int = count
            value = position
            if text[start] == "{":
                key, end = self._skip(text, position)
                value = self._after_gap(end)
            yield key, position, value
            position, count = self._after_gap(self._skip(text, value)[1]), count + 1

    def _repeated_keys(self, start: int) -> Iterator[Problem]:
        seen: dict[str | int, int] = {}
        for key, position, value in self._walk(start):
            if seen.setdefault(key, position) != position:
                yield Problem(given_twice(str(key), self._line(seen[key])), line=self._line(position))
            yield from self._repeated_keys(value)


def limit_values(text: str) -> None:
    """Refuse by the punctuation alone, before any time or memory is spent on parsing."""
    if sum(map(text.count, ",:[{")) > limits.VALUES:
        refuse_past(limits.VALUES, "values")


def given_twice(key: str, first_line: int) -> str:
    """The error for a repeated key."""
    return f"the key {quoted(key)} is given twice, first on line {first_line}. Remove or rename one."


def _limit_nesting(text: str) -> None:
    """Before parsing, since the library descends on the C stack."""
    brackets = _NO_BRACKETS.sub("", text)
    if max(accumulate(1 if bracket in "[{" else -1 for bracket in brackets), default=0) > limits.NESTING:
        refuse_past(limits.NESTING, "levels of nesting")


def _syntax_fault(error: json.JSONDecodeError) -> str:
    if not error.doc[error.pos :].strip() or error.msg.startswith("Unterminated"):
        return "the JSON stops before its end, so the file seems cut off. Get a whole copy."
    if error.doc.startswith(("//", "/*", "#"), error.pos):
        return "JSON has no comments. Remove this one, or write the plan in YAML."
    if re.match(r",\s*[]}]", error.doc[len(error.doc[: error.pos + 1].rstrip("]}").rstrip()) - 1 :]):
        return "JSON allows no comma before a closing bracket. Remove it."
    if error.msg == "Extra data":
        return "more text follows the end of the JSON. Keep one plan in a file."
    cause = error.msg.removesuffix(" at")
    return f"this is not valid JSON: {cause[0].lower()}{cause[1:]} at column {error.colno}. Correct it there."
