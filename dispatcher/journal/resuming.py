"""Rebuild a run from its journal, to go on with it or to look at it."""

from __future__ import annotations

from dispatcher.journal.file import Journal, Reader, open_plain
from dispatcher.journal.history import History
from dispatcher.journal.records import Header, Upgraded
from dispatcher.journal.verdict import trace_of
from dispatcher.protocol.traces import Trace
from dispatcher.timing.clock import Clock
from strategies.basics.files import FilePath
from strategies.basics.text import printable
from strategies.compiling.strategy import Strategy


def replay(strategy: Strategy, journal: FilePath) -> Trace:
    """The trace of the run that a journal holds, finished or not. Nothing is sent or written."""
    with open_plain(journal, "r") as file:
        past = Reader(file, journal)
        if past.header is None:
            raise past.refusal("the journal is empty", "Name one that a run has written.")
        return trace_of(_rebuild(strategy, past, past.header, Clock()))


def begin_or_resume(strategy: Strategy, header: Header, journal: Journal | None, clock: Clock) -> History:
    """The history that the journal holds, or else a new one with this header. Raises PlanError."""
    if journal is None or (stored := journal.past.header) is None:
        history = History(strategy, header, clock)
    else:
        history = _rebuild(strategy, journal.past, stored, clock)
        if stored.destination != header.destination:
            earlier = printable(stored.destination[:300])
            cause = f"the journal is of a run with {earlier}, not {header.destination}"
            raise journal.past.refusal(cause, "Run it as it was begun, or name another journal.")
        for name in ("speed", "tolerance", "confirm"):
            if getattr(stored, name) != getattr(header, name) and not history.ended:
                cause = f"the run was begun with `{name}` set to {str(getattr(stored, name)).lower()}"
                raise journal.past.refusal(cause, "Resume it with the same setting.")
        _anchor(history, clock)
    if journal:
        journal.begin(header)
        if history.version == 1 and not history.ended:
            journal.append(record := Upgraded(at=history.last))
            history.apply(record)
    return history


def _rebuild(strategy: Strategy, past: Reader, header: Header, clock: Clock) -> History:
    if header.strategy != strategy.digest:
        raise past.refusal(
            "the journal belongs to another strategy",
            "Give the plan and flags that it was begun with, or name another journal.",
        )
    history = History(strategy, header, clock, past.version)
    for record in past:
        try:
            history.apply(record)
        except ValueError as error:  # The history, the Dispatcher and a strategy all object with this type.
            cause = str(error).partition(". ")[0].rstrip(".")
            raise past.refusal(f"this record cannot have happened: {cause}") from None
    return history


def _anchor(history: History, clock: Clock) -> None:
    """Time spent down counts. Only after a reboot does the wall clock have to say how much that was."""
    if (started := history.started) is None:
        return
    same_epoch = started.epoch is not None and started.epoch == clock._epoch()
    elapsed = clock.now() - started.monotonic if same_epoch else clock.wall() - started.wall
    history.time.origin = clock.now() - max(elapsed, history.time.seconds(history.last))
