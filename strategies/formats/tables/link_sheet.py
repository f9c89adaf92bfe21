"""A table with a link a row."""

from __future__ import annotations

from collections.abc import Iterable

from strategies.basics.text import listed, quoted
from strategies.formats.common.draft import Draft, refuse
from strategies.formats.tables.cells import is_date, is_time_of_day
from strategies.formats.tables.records import InputTable, nested_keys, with_units
from strategies.plan.values.fields import described


def read_links(table: InputTable, draft: Draft) -> None:
    """Add the table's links to the draft."""
    if not table.records:
        draft.doubt("there are no links below the header.", table.line)
    for line, record in table.records.items():
        if "from" in record and "to" in record:
            if are_moments((record["from"], record["to"])):
                refuse(moment_refusal(record["from"]), line)
            draft.add_link(nested_keys(with_units(record, table, line, draft), line, draft), line)
        else:
            lacking = listed(quoted(end) for end in ("from", "to") if end not in record)
            draft.fault(
                f"this row lacks {lacking}, so it is no link. Complete it; or remove it, if it holds "
                "totals or units. A unit goes in the heading, as in `max (min)`.",
                line,
            )


def are_moments(names: Iterable[str]) -> bool:
    """Do all these names of events read as times of day or dates?"""
    return all(is_time_of_day(name) or is_date(name) for name in names)


def moment_refusal(text: str) -> str:
    """Why a timetable is no plan, given one of its times."""
    return (
        f"{described(text)} is a {'date' if is_date(text) else 'time of day'}, but a plan says what "
        "follows what, and the times are then worked out. Replace the start and end columns with "
        "`predecessors`, and give any `earliest` or `deadline` as the time since the plan began."
    )
