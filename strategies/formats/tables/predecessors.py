"""Which tasks a cell of predecessors names, and how: `dig`, `3`, `3SS+2 days` or `dig +0..10`."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from strategies.basics.text import listed, quoted, suggestion
from strategies.formats.common.draft import Draft
from strategies.formats.tables.cells import is_nothing, read_range
from strategies.plan.rules import MOST_SUGGESTIONS
from strategies.plan.values.fields import described
from strategies.plan.values.quantities import folded

_KIND_AND_LAG = re.compile(
    r"(?i) ?\(?(?P<kind>[FS][FS])? ?(?:(?P<sign>[-+\N{MINUS SIGN}]) ?(?P<lag>[0-9.][^()]*))?\)?"
)
_LONGEST_TAIL = 40  # A kind and a lag are no longer than this.
_MOST_COMMAS = 10  # A name has no more than this many.


class Dependency(NamedTuple):
    """A tie to another task. `kind` is FS, SS, FF or SF: from its start or finish, to this one's."""

    task: str
    kind: str
    gap: dict[str, str]


class TaskIndex:
    """Finds tasks by name or number, as written or else whatever the case and spaces."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._exact: dict[str, set[str]] = defaultdict(set)
        self._loose: dict[str, set[str]] = defaultdict(set)

    def add(self, task: str, *references: str) -> None:
        for reference in filter(None, references):
            self._exact[reference].add(task)
            self._loose[folded(reference)].add(task)
            if whole := re.fullmatch(r"([0-9]+)[.,]0+", reference):  # Some tools write the number 3 as 3.0.
                self._loose[whole[1]].add(task)

    def dependencies(self, text: str, line: int) -> Iterator[Dependency]:
        """Those that a cell lists. What names no task, or several, is a fault."""
        pieces, at = re.split(r"([,;\n])", text), 0  # The items, with the marks between them.
        while at < len(pieces):
            # The longest run of items that names a task wins, since names and lags may hold commas.
            for end in range(min(at + 2 * _MOST_COMMAS + 1, len(pieces)), at, -2):
                if found := self._one("".join(pieces[at:end]).strip(), line):
                    yield found
                    break
            else:
                yield from self._several(pieces[at].strip(), line)
            at = end + 1

    def _named(self, reference: str, line: int) -> str | None:
        tasks = sorted(self._exact.get(reference) or self._loose.get(folded(reference)) or ())
        if not tasks and (whole := re.fullmatch(r"([0-9]+)\.0+", reference)):
            tasks = sorted(self._exact.get(whole[1], ()))
        if len(tasks) > 1:
            cause = f"{described(reference)} may mean {listed(map(quoted, tasks[:3]), 'or')}."
            self._draft.fault(f"{cause} Give each task a name and a number that no other has.", line)
        return tasks[0] if tasks else None

    def _one(self, item: str, line: int) -> Dependency | None:
        if task := self._named(item, line):
            return Dependency(task, "FS", {})
        for cut in range(len(item) - 1, max(len(item) - _LONGEST_TAIL, 0), -1):
            tail = _KIND_AND_LAG.fullmatch(item, cut)
            if not tail or not (tail["kind"] or tail["lag"]):
                continue
            lag = (tail["lag"] or "").strip().removesuffix("?")
            if re.search(r"[;\n]|,(?![0-9]+ ?[a-z]+$)|, ", lag):
                continue  # This lag runs on into the next item. Only `1,5 days` has a decimal comma.
            if task := self._named(item[:cut].strip(), line):
                return self._with_lag(task, tail, lag, line)
        return None

    def _with_lag(self, task: str, tail: re.Match[str], lag: str, line: int) -> Dependency:
        if tail["sign"] == "-" and not tail["kind"] and self._exact.get(lag):
            cause = f"{described(tail.string)} may be a range of tasks or a lead."
            self._draft.fault(f"{cause} List the tasks between commas, or write a lead as `3FS-2`.", line)
        sign = "" if tail["sign"] == "+" else "-"
        low, high = read_range(lag) or (lag, "")
        gap = {key: text for key, text in (("min", low and sign + low), ("max", high)) if text}
        return Dependency(task, (tail["kind"] or "FS").upper(), gap)

    def _several(self, item: str, line: int) -> list[Dependency]:
        if not item or is_nothing(item):
            return []
        for pattern in (r" and | ?[&|/] ?| \+ ", r"\s+"):
            found = [self._one(word, line) for word in re.split(pattern, item)]
            if all(found):
                return list(filter(None, found))
        hint = len(self._draft.faults) < MOST_SUGGESTIONS and suggestion(item[:100], self._exact)
        if item[0].isdigit() and not any(reference[0].isdigit() for reference in self._exact):
            hint = " To name tasks by number, add a column `id`."
        self._draft.fault(
            f"there is no task {described(item)}.{hint or ' Add it, or correct the name.'}", line
        )
        return []
