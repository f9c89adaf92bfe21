"""The propositions of a conditional network (CSTN, CSTNU), as outcomes that the world decides.

The node that observes `p` starts a contingent link of length 0 to the event `p known`. That link is named
`p`, and has the outcomes `true` and `false`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from strategies.basics.text import quoted
from strategies.formats.common.draft import Draft
from strategies.formats.foreign.distances import ALWAYS, ORIGIN, Condition, when_of
from strategies.plan.values.fields import described

NO_LABEL = "\N{SQUARED DOT OPERATOR}"
_UNKNOWN = "\N{INVERTED QUESTION MARK}"
_LETTER = r"[^\W\d_]"
_LITERAL = re.compile(rf"([\N{{NOT SIGN}}!{_UNKNOWN}]?)({_LETTER})")
_TUPLE = re.compile(r"\(([^()]*)\)")
_WEIGHT = re.compile(r"(?i)[-+]?([0-9][0-9.]*|\N{INFINITY}|inf|infinity)")
_FORMS = {2: "{(5, p) (7, q)}", 3: "{(C, 5, p)}"}


class Propositions:
    """What a file's nodes observe and when they happen. A condition of None can never hold."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._nodes: dict[str, tuple[str, int]] = {}  # Each has its label as written, and its line.
        self._observers: dict[str, str] = {}
        self._conditions: dict[str, Condition] = {}  # These are by the label as written.

    def add_node(self, node: str, observes: str, label: str, line: int) -> None:
        """Declare a node. All are declared before any condition is asked for."""
        self._nodes[node] = label, line
        if not observes:
            return
        if not re.fullmatch(_LETTER, observes):
            self._draft.fault(
                f"a proposition is one letter, but `Obs` is {described(observes)}. Rename it.", line
            )
        elif self._observers.setdefault(observes, node) != node:
            cause = f"{quoted(self._observers[observes])} observes {quoted(observes)} too."
            self._draft.fault(f"{cause} Give each proposition one node.", line)

    def condition(self, label: str, nodes: tuple[str, ...], line: int) -> Condition | None:
        """All that holds under a label of something that touches these nodes."""
        if not self._observers and not label:
            return ALWAYS
        whole: set[tuple[str, str]] = set()
        for text, at in [(label, line), *(self._nodes[node] for node in nodes if node in self._nodes)]:
            whole |= self._condition(text, at)
        return frozenset(whole) if len(dict(whole)) == len(whole) else None

    def _condition(self, label: str, line: int) -> Condition:
        """A label's literals, with those under which its propositions are observed."""
        if label not in self._conditions:
            whole: set[tuple[str, str]] = set()
            literals = self._literals(label, line)
            while literals:
                if (literal := literals.pop()) not in whole:
                    whole.add(literal)
                    literals += self._literals(*self._nodes[self._observers[literal[0]]])
            self._conditions[label] = frozenset(whole)
        return self._conditions[label]

    def _literals(self, label: str, line: int) -> list[tuple[str, str]]:
        text = "".join(label.split()).removeprefix(NO_LABEL)
        if _LITERAL.sub("", text) or _UNKNOWN in text:
            cause = f"the label {described(label)} cannot be read."
            self._draft.fault(
                f"{cause} Write letters such as a\N{NOT SIGN}b, or {NO_LABEL} for always.", line
            )
            return []
        literals = []
        for sign, letter in _LITERAL.findall(text):
            if letter in self._observers:
                literals.append((letter, "false" if sign else "true"))
            else:
                self._draft.fault(f"no node observes {quoted(letter)}. Give one that `Obs`.", line)
        return literals

    def values(self, key: str, text: str, line: int) -> Iterator[tuple[str, float, str]]:
        """Each entry under an edge's key: its label, its weight and, for a case value, its event."""
        size = 2 if key == "LabeledValues" else 3
        entries = [[part.strip() for part in entry.split(",")] for entry in _TUPLE.findall(text)]
        if _TUPLE.sub("", text).strip("{}, \t\n") or any(len(entry) != size for entry in entries):
            self._draft.fault(f"these `{key}` cannot be read. Write them as {_FORMS[size]}.", line)
            return
        for entry in entries:
            # Older files have the label first and the weight last.
            label, *event, weight = entry if _WEIGHT.fullmatch(entry[-1]) else [entry[-1], *entry[:-1]]
            if _UNKNOWN in label:
                self.pass_over(line)
            else:
                yield label, self._draft.number(weight, f"`{key}`", line), "".join(event)

    def pass_over(self, line: int) -> None:
        """Say that a value is one which only the CSTNU Tool's own check writes."""
        self._draft.doubt_once(
            f"labels with {_UNKNOWN}, and case values that are no waits, are what a check has derived. "
            "They are ignored. If they were added by hand, write them as labelled values.",
            line,
        )

    def start_of(self, node: str, when: Condition) -> str:
        """Where a contingent link from this node starts: after any observation that it depends on."""
        return next((self._known(letter) for letter, _ in when if self._observers[letter] == node), node)

    def _known(self, letter: str) -> str:
        name = f"{letter} known"
        while name in self._nodes:
            name += "'"
        return name

    def add_links(self) -> None:
        """Add the observations, and see that each node happens exactly if its own label holds."""
        for letter, node in self._observers.items():
            line = self._nodes[node][1]
            if (when := self.condition("", (node,), line)) is not None:
                ends = {"from": node, "to": self._known(letter), "min": 0, "max": 0}
                keys = {"contingent": True, "name": letter, "outcomes": ["true", "false"]}
                self._draft.add_link(ends | keys | when_of(when), line)
        # A plan skips an event none of whose links counts, so each needs one with no more than its label.
        links = self._draft.mapping.get("links", [])
        tied = {
            (link[end], frozenset(link.get("when", {}).items())) for link in links for end in ("from", "to")
        }
        for node, (label, line) in self._nodes.items():
            if (when := self.condition(label, (), line)) is None:
                self._draft.fault(f"the label of {quoted(node)} can never hold. Correct it.", line)
            elif node == ORIGIN and when:
                self._draft.fault(f"the origin {quoted(node)} always happens. Remove its label.", line)
            elif self._observers and node != ORIGIN and (node, when) not in tied:
                self._draft.add_link({"from": ORIGIN, "to": node} | when_of(when), line)
