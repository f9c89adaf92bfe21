"""What MIT MERS's two formats share: events and variables known by identifier, and guards on links."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from strategies.basics.text import quoted
from strategies.formats.common.draft import Draft, UniqueNames
from strategies.formats.common.xml_tree import Element

Guard = tuple[str, str]  # This is a variable, by identifier or name, and its value.


class MersDraft:
    """Gives events and choices their own names, made unique, in place of identifiers."""

    def __init__(self) -> None:
        self.draft = Draft()
        self.events: dict[str, str] = {}
        self._event_names, self._choice_names = UniqueNames(), UniqueNames()
        self._choices: dict[str, str] = {}
        self._choices_by_name: dict[str, list[str]] = {}

    def required(self, element: Element, tag: str) -> str:
        if not (text := element.get(tag)):
            self.draft.fault(f"<{element.tag}> has no <{tag}>. Add it.", element.line)
        return text or "0"  # This stand-in causes no second fault.

    def bound(self, element: Element, tag: str) -> float:
        return self.draft.number(self.required(element, tag), f"<{tag}>", (element.one(tag) or element).line)

    def ignore_others(self, element: Element, known: Iterable[str]) -> None:
        for child in element.children:
            if child.tag not in known and (child.text or child.children):
                self.draft.ignore(f"<{child.tag}> in <{element.tag}>", child.line)

    def add_event(self, identifier: str, name: str, line: int) -> str:
        if identifier in self.events:
            self.draft.fault(f"the event {quoted(identifier)} is given twice. Remove one.", line)
        self.events[identifier] = self._event_names.claim(name or identifier)
        self.draft.add_event(self.events[identifier], line)
        return self.events[identifier]

    def add_choice(self, identifier: str, name: str, options: list[tuple[str, str]], line: int) -> str:
        choice = self._choice_names.claim(name or identifier)
        self._choices_by_name.setdefault(name, []).append(choice)
        if identifier and self._choices.setdefault(identifier, choice) != choice:
            self.draft.fault(f"the variable {quoted(identifier)} is given twice. Remove one.", line)
        rewards = {option: reward or 0 for option, reward in options}
        if len(rewards) < len(options):
            self.draft.fault(f"two values of {quoted(choice)} have the same name. Rename one.", line)
        self.draft.mapping.setdefault("choices", {})[choice] = {"options": rewards}
        self.draft.lines["choices", choice] = line
        return choice

    def refuse_uncontrollable(self, choice: str, line: int) -> None:
        cause = f"the world decides the variable {quoted(choice)}, but a plan's choices are the agent's."
        self.draft.fault(f"{cause} Check each of its values as a plan of its own.", line)

    def guard_choice(self, choice: str, guards: list[Guard], line: int) -> None:
        if (when := self._when(guards, line)) is None:
            self.draft.fault(f"the guards of {quoted(choice)} contradict each other. Remove one.", line)
        self.draft.mapping["choices"][choice]["when"] = when

    def add_link(self, link: dict[str, Any], guards: list[Guard], line: int) -> None:
        if (when := self._when(guards, line)) is None:
            self.draft.doubt("this link's guards contradict each other, so it is left out.", line)
        else:
            self.draft.add_foreign_link(link | {"when": when}, line)

    def _when(self, guards: list[Guard], line: int) -> dict[str, str] | None:
        when: dict[str, str] = {}
        for variable, value in guards:
            named = (
                [self._choices[variable]]
                if variable in self._choices
                else self._choices_by_name.get(variable)
            )
            if not named:
                self.draft.unknown("variable", variable, self._choices_by_name, line)
            elif len(named) > 1:
                self.draft.fault(
                    f"several variables are called {quoted(variable)}. Use the identifier.", line
                )
            elif when.setdefault(named[0], value) != value:
                return None
        return when
