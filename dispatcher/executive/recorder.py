"""The one way in which a run changes: first the journal, then the history. Whoever commits then sends."""

from __future__ import annotations

from dispatcher.journal.file import Journal
from dispatcher.journal.history import History
from dispatcher.journal.records import Record
from dispatcher.journal.takeover import Successor


class Recorder:
    """Owns the right to change the `history`."""

    def __init__(self, history: History, journal: Journal | None) -> None:
        self.history, self.journal = history, journal

    def commit(self, record: Record, successor: Successor | None = None) -> None:
        """Raises Unwritable, and then nothing has changed."""
        if self.journal:
            self.journal.append(record)
        self.history.apply(record, successor)

    def has_room_for(self, size: int) -> bool:
        """Whether a record of so many bytes can be committed without crowding out the run's own."""
        return self.journal is None or self.journal.has_room_for(size)
