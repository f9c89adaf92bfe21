"""MIT MERS's temporal plan networks (TPN)."""

from __future__ import annotations

from collections import defaultdict

from strategies.basics.text import quoted
from strategies.formats.common.draft import Draft, refuse
from strategies.formats.common.xml_tree import Element
from strategies.formats.foreign.mers import Guard, MersDraft

_IS_CONTINGENT = {"bounded-duration": False, "set-bounded-uncertain-duration": True}
_NETWORK_PARTS = frozenset(
    "id name features start-event end-event events temporal-constraints episodes decision-variables "  # noqa: SIM905
    "state-variables".split()
)
_LINK_PARTS = ("id", "name", "guard", "from-event", "to-event", "duration", "dispatch", "state-constraint")


def read(root: Element) -> Draft:
    networks = [root] if root.tag == "tpn" else root.all("tpn")
    if len(networks) != 1:
        refuse(f"expected one <tpn>, but found {len(networks)}. Keep one plan in a file.", root.line)
    return _Reader().read(networks[0])


class _Reader(MersDraft):
    def __init__(self) -> None:
        super().__init__()
        self._event_guards: dict[str, list[Guard]] = {}
        self._dispatches: dict[str, dict[str, int]] = defaultdict(dict)  # event, text, line

    def read(self, network: Element) -> Draft:
        self.ignore_others(network, _NETWORK_PARTS)
        self.draft.mapping["name"] = network.get("name") or None
        origin = network.get("start-event")
        for event in sorted(network.all("events", "event"), key=lambda event: event.get("id") != origin):
            name = self.add_event(self.required(event, "id"), event.get("name"), event.line)
            self._event_guards[name] = self._guards(event)
            self._dispatch(name, event)
        self.draft.mapping["origin"] = self._event(network, "start-event")
        variables = network.all("decision-variables", "decision-variable")
        choices = [self._variable(variable) for variable in variables]
        for choice, variable in zip(choices, variables, strict=True):
            self.guard_choice(choice, self._guards(variable), variable.line)
        for element in network.all("temporal-constraints", "temporal-constraint"):
            self._link(element)
        for element in network.all("episodes", "episode"):
            self._link(element)
        self._attach_payloads()
        return self.draft

    def _event(self, element: Element, tag: str) -> str:
        identifier = self.required(element, tag)
        if identifier not in self.events and element.get(tag):
            self.draft.unknown("event", identifier, self.events, element.line)
        return self.events.get(identifier, identifier)

    def _variable(self, variable: Element) -> str:
        values = variable.all("domain", "domainval")
        options = [(self.required(value, "value"), value.get("utility")) for value in values]
        choice = self.add_choice(variable.get("id"), variable.get("name"), options, variable.line)
        if variable.get("type").lower() not in ("", "controllable"):
            self.refuse_uncontrollable(choice, variable.line)
        return choice

    def _guards(self, holder: Element) -> list[Guard]:
        guards = []
        for term in (term for guard in holder.all("guard") for term in guard.children):
            if term.tag == "decision-variable-equals":
                guards.append((self.required(term, "variable"), self.required(term, "value")))
            elif term.tag == "and" and all(child.tag == "guard" for child in term.children):
                guards += self._guards(term)
            elif not _is_true(term):
                cause = f"a guard with this <{term.tag}> cannot be a `when`."
                self.draft.fault(f"{cause} Use true, or an <and> of <decision-variable-equals>.", term.line)
        return guards

    def _link(self, element: Element) -> None:
        self.ignore_others(element, _LINK_PARTS)
        start, end = self._event(element, "from-event"), self._event(element, "to-event")
        self._dispatch(start, element)
        for formula in element.all("state-constraint", "wff"):
            if not all(map(_is_true, formula.children)):
                self.draft.doubt_once(
                    "state constraints are not temporal, so they are not checked.", formula.line
                )
        durations = [kind for duration in element.all("duration") for kind in duration.children]
        if len(durations) != 1 or durations[0].tag not in _IS_CONTINGENT:
            found = f"a <{durations[0].tag}>" if len(durations) == 1 else f"{len(durations)} durations"
            remedy = "Give it one <bounded-duration> or <set-bounded-uncertain-duration>."
            self.draft.fault(f"this <{element.tag}> has {found}. {remedy}", element.line)
            return
        link = {
            "from": start,
            "to": end,
            "min": self.bound(durations[0], "lower-bound"),
            "max": self.bound(durations[0], "upper-bound"),
            "contingent": _IS_CONTINGENT[durations[0].tag],
            "name": element.get("name") or None,
        }
        # A link counts only where both its events exist.
        guards = self._guards(element) + self._event_guards.get(start, []) + self._event_guards.get(end, [])
        self.add_link(link, guards, element.line)

    def _dispatch(self, event: str, element: Element) -> None:
        if text := element.get("dispatch"):
            self._dispatches[event].setdefault(text, element.line)

    def _attach_payloads(self) -> None:
        for event, lines in self._dispatches.items():
            texts = list(lines)
            self.draft.mapping.setdefault("events", {})[event] = {"payload": texts if texts[1:] else texts[0]}
            if texts[1:]:
                cause = f"several episodes dispatch at {quoted(event)}, so its payload lists them all."
                self.draft.doubt(f"{cause} The plant must pick by the options chosen.", lines[texts[1]])


def _is_true(term: Element) -> bool:
    return term.tag == "boolean-constant" and term.text.lower() == "true"
