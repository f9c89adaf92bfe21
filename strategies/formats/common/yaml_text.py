"""YAML text as values, without YAML's guesses: outside payloads a scalar stays the text that was typed.

So `no` and `007` are names, and the plan's own rules read `1:30` and `1e3`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import yaml

from strategies.basics.errors import Problem
from strategies.basics.text import quoted
from strategies.formats.common.draft import refuse, refuse_past
from strategies.formats.common.json_text import given_twice, limit_values
from strategies.plan import limits
from strategies.plan.contents import Place

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_STANDARD_TAGS = {f"tag:yaml.org,2002:{t}" for t in ("str", "int", "float", "bool", "null", "map", "seq")}
_NULLS = ("", "~", "null", "Null", "NULL")
_BOOLEANS = {"true": True, "True": True, "TRUE": True, "false": False, "False": False, "FALSE": False}
_NUMBER = r"[-+]?((0|[1-9][0-9]{0,99})(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?"


class Quoted(str):
    """Text that its author marked as text."""

    __slots__ = ()


class YamlText:
    """Builds values from the parser's events, which alone lets limits act before memory is spent."""

    def __init__(self, text: str) -> None:
        limit_values(text)
        self.faults: list[Problem] = []
        self._lines: dict[int, dict[str | int, int]] = {}  # These go by the id of a container.
        self._containers: list[object] = []  # These are kept alive, so that no id is used twice.
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # value, size, height
        self._size = self._deepest = 0
        self._events: Iterator[Any] = yaml.parse(text, _LOADER)
        try:
            self.value = self._document()
        except yaml.MarkedYAMLError as error:
            if "nesting" in str(error.problem):  # The parser looks ahead, and has a limit of its own.
                refuse_past(limits.NESTING, "levels of nesting")
            refuse(*_syntax_fault(error, text))
        except yaml.reader.ReaderError as error:
            line = text.encode()[: error.position].count(b"\n") + 1
            refuse("YAML allows no control characters. Remove it, or escape it in double quotes.", line)

    def locate(self, place: Place) -> int | None:
        """The line of a value, or else of the nearest container that holds it."""
        value, line = self.value, None
        for key in place:
            if type(value) is list and isinstance(key, str) and key in value:
                key = value.index(key)  # A list of names stands for a mapping.
            if key not in (lines := self._lines.get(id(value), {})):
                break
            value, line = value[key], lines[key]
        return line

    def _document(self) -> Any:
        value = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                found = self._node(event, 0)
                if found != "" and value is not None:
                    refuse("a second YAML document starts here. Keep one plan in a file.", _line(event))
                value = value if found == "" else found
        return value

    def _node(self, event: Any, depth: int) -> Any:
        kind = type(event)
        if kind is yaml.AliasEvent:
            return self._alias(event, depth)
        if event.tag and event.tag != "!" and event.tag not in _STANDARD_TAGS:
            refuse(f"the YAML tag {quoted(event.tag)} means nothing in a plan. Remove it.", _line(event))
        if event.anchor is None:
            return self._value(event, depth)
        size, deepest, self._deepest = self._size, self._deepest, depth
        value = self._value(event, depth)
        self._anchors[event.anchor] = value, self._size - size, self._deepest - depth
        self._deepest = max(deepest, self._deepest)
        return value

    def _value(self, event: Any, depth: int) -> Any:
        if type(event) is yaml.ScalarEvent:
            self._grow(1 + len(event.value) // 32, depth, event)  # Long text weighs more under an alias.
            marked = event.style or (event.tag or "").endswith(("!", ":str"))
            return Quoted(event.value) if marked else event.value
        self._grow(1, depth + 1, event)
        lines: dict[str | int, int] = {}
        read = self._mapping if type(event) is yaml.MappingStartEvent else self._list
        self._containers.append(container := read(lines, depth + 1))
        self._lines[id(container)] = lines
        return container

    def _grow(self, size: int, depth: int, event: Any) -> None:
        self._size += size
        if self._size > limits.VALUES:
            refuse_past(limits.VALUES, "values, with aliases expanded", _line(event))
        if depth > self._deepest:
            self._deepest = depth
            if depth > limits.NESTING:
                refuse_past(limits.NESTING, "levels of nesting", _line(event))

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self._anchors:
            cause = f"the alias {quoted('*' + event.anchor)} has no finished anchor before it."
            refuse(f"{cause} Define it first, or put a name that starts with * in quotes.", _line(event))
        value, size, height = self._anchors[event.anchor]
        self._grow(size, depth + height, event)
        return value

    def _list(self, lines: dict[str | int, int], depth: int) -> list[Any]:
        items: list[Any] = []
        while type(event := next(self._events)) is not yaml.SequenceEndEvent:
            lines[len(items)] = _line(event)
            items.append(self._node(event, depth))
        return items

    def _mapping(self, lines: dict[str | int, int], depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while type(event := next(self._events)) is not yaml.MappingEndEvent:
            key, line = self._node(event, depth), _line(event)
            if not isinstance(key, str):
                refuse("a key must be a name, not a list or a mapping. Put it in quotes.", line)
            value = self._node(next(self._events), depth)
            if key in lines:
                self.faults.append(Problem(given_twice(key, lines[key]), line=line))
            elif key == "<<" and type(key) is str:
                lines[key], mapping = line, _merged(value, line) | mapping
            else:
                lines[key], mapping[key] = line, value
        if "<<" not in mapping:
            lines.pop("<<", None)
        return mapping


def _merged(value: Any, line: int) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for source in value if isinstance(value, list) else [value]:
        if not isinstance(source, dict):
            refuse("`<<` merges mappings only. Give it an alias of one.", line)
        merged |= {key: item for key, item in source.items() if key not in merged}
    return merged


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _syntax_fault(error: yaml.MarkedYAMLError, text: str) -> tuple[str, int]:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    lines = text.split("\n", line)
    if re.match(" *\t", lines[min(line, len(lines)) - 1]):
        return "YAML cannot be indented with tabs. Use spaces.", line
    if any("\N{NO-BREAK SPACE}" in near for near in lines[max(line - 2, 0) : line]):
        return "YAML does not take a no-break space for a space. Type those here and just above again.", line
    start = error.context_mark.line + 1 if error.context_mark else line
    context = f", in what starts on line {start}" if start != line else ""
    return (
        f"this is not valid YAML: {error.problem}{context}. "
        "Check the indentation and brackets, and put names with punctuation in quotes.",
        min(line, text.rstrip().count("\n") + 1),
    )


def is_null(value: object) -> bool:
    """Whether the value stands for nothing in YAML."""
    return type(value) is str and value in _NULLS


def typed(value: Any) -> Any:
    """A payload with numbers, booleans and null as in JSON. `no`, `007` and `1:30` stay text."""
    if isinstance(value, dict):
        return {key: typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [typed(item) for item in value]
    if type(value) is not str:
        return value
    if re.fullmatch(_NUMBER, value):
        return int(value) if value.lstrip("+-").isdigit() else float(value)
    return None if is_null(value) else _BOOLEANS.get(value, value)
