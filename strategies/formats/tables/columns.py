"""The columns of a spreadsheet of links, and what people call them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from strategies.plan.values.quantities import UNIT_OF_WORD

# Each column's own name, then its other names. Case, spaces and punctuation do not count.
_NAMES = {
    "from": "start source fromevent startevent",
    "to": "end target toevent endevent",
    "min": "minimum lb lower lowerbound minduration mintime",
    "max": "maximum ub upper upperbound maxduration maxtime",
    "contingent": "uncertain uncontrollable iscontingent",
    "name": "link linkname activity task",
    "when": "guard",
    "unit": "units",
    "distribution": "",
    "mean": "",
    "sd": "std stddev deviation",
    "low": "",
    "mode": "",
    "high": "",
    "samples": "",
    "truncate": "",
    "relax min": "",
    "relax max": "",
    "relax lowest": "lowest",
    "relax highest": "highest",
    "note": "notes comment comments description remark remarks id no nr",
}
COLUMNS = tuple(_NAMES)
DISTRIBUTION_COLUMNS = ("mean", "sd", "low", "mode", "high", "samples", "truncate")
DURATION_COLUMNS = ("min", "max", "mean", "sd", "low", "mode", "high", "relax lowest", "relax highest")
NUMBER_COLUMNS = (*DURATION_COLUMNS, "relax min", "relax max")
_COLUMN_OF = {name: key for key, others in _NAMES.items() for name in (key.replace(" ", ""), *others.split())}


class Heading(NamedTuple):
    """`max (min)` is the column `max` in the unit `min`. `column` is None where the text names none."""

    column: str | None
    unit: str | None = None

    @classmethod
    def of(cls, text: str) -> Heading:
        words = re.findall(r"[^\W_]+", text[:100].lower())
        if (whole := "".join(words)) in _COLUMN_OF:
            return cls(_COLUMN_OF[whole])
        column = _COLUMN_OF.get("".join(words[:-1]).removesuffix("in")) or _COLUMN_OF.get("".join(words[:-1]))
        if column in DURATION_COLUMNS and words[-1] in UNIT_OF_WORD:
            return cls(column, UNIT_OF_WORD[words[-1]])
        return cls("note" if text == "#" else None)


def is_header(cells: Iterable[str]) -> bool:
    return {"from", "to"} <= {Heading.of(cell).column for cell in cells}
