"""Plain STNU: counts, names, edges and contingent links, in sections under `#` headings."""

from __future__ import annotations

import re
from collections.abc import Iterator

from strategies.basics.text import quoted
from strategies.formats.common.draft import Draft, refuse, refuse_past
from strategies.formats.common.losses import lost_details
from strategies.formats.foreign.distances import DistanceGraph, EdgeReader
from strategies.plan import limits
from strategies.plan.model import Plan

KIND, NAMES, EDGES, LINKS = "KIND OF NETWORK", "Time-Point Names", "Ordinary Edges", "Contingent Links"
COUNT_OF = {NAMES: "Num Time-Points", EDGES: "Num Ordinary Edges", LINKS: "Num Contingent Links"}
_ORDER = (KIND, *COUNT_OF.values(), *COUNT_OF)
_NUMBER_OF = "(number|num|no|nr|n|count)(of)?"
_SPELLINGS = {
    KIND: "(kind|type)(of)?(net|network)?|(net|network)(kind|type)",
    NAMES: "(tps?|t(ime)?(points?|pts?)|nodes?|events?)(names?)?|names",
    EDGES: "(ord|ordinary)(edges?|constraints?)?|edges",
    LINKS: "(cont|conting|contingent|ctg)(links?|edges?|constraints?)?|links|cls",
}
_WORD = re.compile(r"'([^']*)'(?!\S)|(\S+)")

_Line = tuple[int, list[str]]  # This is a line's number and its words.


def read(text: str) -> Draft:
    """The network, if its counts agree with its sections."""
    sections = _sections(text)
    for line, words in sections.get(KIND, []):
        if (kind := " ".join(words)).upper() not in ("STN", "STNU"):
            if kind.isalpha():
                refuse(f"a {quoted(kind[:60])} is another model: only STN and STNU files can be read.", line)
            refuse(f"this line is under no known heading. Write one such as `# {COUNT_OF[NAMES]}`.", line)
    draft = Draft()
    edges = EdgeReader(draft)
    if sum(len(names) for _, names in sections.get(NAMES, [])) > limits.EVENTS:
        refuse_past(limits.EVENTS, "events")
    sections[NAMES] = [(line, [name]) for line, names in sections.get(NAMES, []) for name in names]
    for heading in COUNT_OF:
        _check_count(sections, heading, draft)
    for line, (name,) in sections[NAMES]:
        edges.add_event(name, line)
    for line, (start, weight, end) in _rows(sections.get(EDGES, []), "from weight to", draft):
        if edges.knows(start, end, line):
            edges.add_edge(start, end, draft.number(weight, "the weight", line), line)
    for line, (start, low, high, end) in _rows(sections.get(LINKS, []), "from min max to", draft):
        if edges.knows(start, end, line):
            bounds = draft.number(low, "`min`", line), draft.number(high, "`max`", line)
            edges.add_contingent(start, end, *bounds, line)
    return edges.finish()


def _section_of(comment: str) -> str | None:
    """The section that a `#` line opens, however it is abbreviated. None for any other comment."""
    letters = re.sub("[^a-z]", "", comment[:100].lower())
    for heading, spelling in _SPELLINGS.items():
        if re.fullmatch(spelling, letters):
            return heading
        if heading in COUNT_OF and re.fullmatch(f"{_NUMBER_OF}({spelling})|({spelling})count", letters):
            return COUNT_OF[heading]
    return None


def _headings(lines: list[str]) -> dict[int, str | None]:
    """The section that each `#` line opens, by its line."""
    found = {line: _section_of(text) for line, text in enumerate(lines, 1) if text.startswith("#")}
    names = list(found.values())
    if len(names) == len(_ORDER) and len(set(names) - {None}) < len(_ORDER):
        # The order of the sections is fixed, so it settles what the words do not. The counts check that.
        fits = zip(names, _ORDER, strict=True)
        if all(name is None or usual in (name, COUNT_OF.get(name)) for name, usual in fits):
            return dict(zip(found, _ORDER, strict=True))
    return found


def _sections(text: str) -> dict[str, list[_Line]]:
    lines = [line.strip() for line in text.split("\n")]
    headings = _headings(lines)
    sections: dict[str, list[_Line]] = {}
    rows, size = None, 0
    for line, content in enumerate(lines, 1):
        size += len(content.split(maxsplit=limits.VALUES))
        if size > limits.VALUES:
            refuse_past(limits.VALUES, "values", line)
        if heading := headings.get(line):
            if heading in sections:
                refuse(f"the section `{heading}` is given twice. Keep one plan in a file.", line)
            rows = sections[heading] = []
        elif content and line not in headings:
            if rows is None:
                refuse(f"this line is in no section. Start the file with `# {KIND}`.", line)
            rows.append((line, [within or bare for within, bare in _WORD.findall(content)]))
    return sections


def _check_count(sections: dict[str, list[_Line]], heading: str, draft: Draft) -> None:
    found, rows = len(sections.get(heading, [])), sections.get(COUNT_OF[heading])
    if not rows:
        is_stn = any(words[0].upper() == "STN" for _, words in sections.get(KIND, []))
        if found or heading != LINKS or not is_stn:
            draft.fault(f"the count under `# {COUNT_OF[heading]}` is missing. Add it, or get a whole copy.")
        return
    line, stated = rows[0][0], " ".join(word for _, words in rows for word in words)
    if draft.number(stated, f"`{COUNT_OF[heading]}`", line) != found:
        cause = f"the count is {quoted(stated[:20])}, but `# {heading}` has {found:,}."
        draft.fault(
            f"{cause} If the file is cut off, get a whole copy; if it was edited, correct the count.", line
        )


def _rows(rows: list[_Line], form: str, draft: Draft) -> Iterator[_Line]:
    for line, words in rows:
        if len(words) == len(form.split()):
            yield line, words
        else:
            draft.fault(f"expected `{form}`. Correct the line; names with spaces go in single quotes.", line)


def write(plan: Plan) -> tuple[str, list[str]]:
    """The file's text, and what it loses. Raises PlanError where the verdict could change."""
    graph = DistanceGraph.of(plan)
    sections = {
        KIND: ["STNU"],
        COUNT_OF[NAMES]: [str(len(graph.events))],
        COUNT_OF[EDGES]: [str(len(graph.edges))],
        COUNT_OF[LINKS]: [str(len(graph.contingents))],
        NAMES: [" ".join(f"'{name}'" for name in graph.events)],
        EDGES: [f"'{start}' {weight} '{end}'" for start, weight, end in graph.edges],
        LINKS: [f"'{start}' {low} {high} '{end}'" for start, low, high, end in graph.contingents],
    }
    text = "".join(f"{line}\n" for heading, lines in sections.items() for line in (f"# {heading}", *lines))
    return text, lost_details(plan, "the plan's name") + graph.losses
