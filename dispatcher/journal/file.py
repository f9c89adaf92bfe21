"""The file that lets a run resume: one line of JSON for each record, with its checksum.

A record is written before anything is sent because of it, which survives a killed process. Only the
last line can be torn; a bad line anywhere else is damage.
"""

from __future__ import annotations

import os
import re
import stat
import sys
import threading
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, BinaryIO

from pydantic import Field, TypeAdapter, ValidationError

from dispatcher.journal.records import Header, Record
from strategies.basics.errors import PlanError, Problem
from strategies.basics.files import FilePath

VERSION = 2
FIRST_LINE = b'{"format":"stpu-journal","version":%d}\n' % VERSION
LARGEST_JOURNAL = 256 << 20
LARGEST_RECORD = 32 << 20
SYNC_SECONDS = 0.1  # A power cut loses no more than this, unless every write waits for the disk.

_ANY_FIRST_LINE = re.compile(rb'\{"format":"stpu-journal","version":(\d{1,9})\}\n')
_TORN_FIRST_LINE = re.compile(rb'\{"format":"stpu-journal","version":1\}?')
_RECORD: TypeAdapter[Record] = TypeAdapter(Annotated[Record, Field(discriminator="type")])
_OPENING = len(b'["01234567",')


class Unwritable(Exception):
    """A record could not be appended."""


def line_of(stored: Header | Record) -> bytes:
    return _framed(stored.__pydantic_serializer__.to_json(stored))


def _framed(body: bytes) -> bytes:
    return b'["%08x",%b]\n' % (zlib.crc32(body), body)


class Reader:
    """Goes through a journal once, in bounded memory. `header` is None if nothing was written yet."""

    def __init__(self, file: BinaryIO, path: FilePath) -> None:
        self._file, self._path = file, os.fspath(path)
        self._line: int | None = None
        self.whole_bytes, self.version = 0, VERSION
        self.header = self._read_header()

    def refusal(self, cause: str, remedy: str = "") -> PlanError:
        remedy = remedy or "Restore the journal, or move it away to start a new run."
        return PlanError(Problem(f"{cause}. {remedy}", self._path, self._line))

    def __iter__(self) -> Iterator[Record]:
        while self.header and (body := self._next_body()):
            try:
                yield _RECORD.validate_json(body)
            except ValidationError:
                raise self.refusal("the journal holds a record that stpu does not write") from None

    def _read_header(self) -> Header | None:
        if os.fstat(self._file.fileno()).st_size > LARGEST_JOURNAL:
            raise self.refusal(f"the file passes the limit of {LARGEST_JOURNAL >> 20} MiB for a journal")
        first = self._file.readline(100)
        if first != FIRST_LINE:
            if FIRST_LINE.startswith(first) or _TORN_FIRST_LINE.fullmatch(first):
                return None
            if not (found := _ANY_FIRST_LINE.fullmatch(first)):
                raise self.refusal("this is not a journal, and was left as it is", "Name another file.")
            if not 1 <= int(found[1]) <= VERSION:
                cause = f"the journal has format version {int(found[1])}, and this stpu reads up to {VERSION}"
                raise self.refusal(cause, "Use the stpu that wrote it.")
            self.version = int(found[1])
        self._line = 1
        if not (body := self._next_body()):
            return None
        self.whole_bytes += len(first)
        try:
            return Header.model_validate_json(body)
        except ValidationError:
            raise self.refusal("the journal's header is not one that stpu writes") from None

    def _next_body(self) -> bytes | None:
        line = self._file.readline(LARGEST_RECORD + 1)
        self._line = (self._line or 0) + 1
        if len(line) > LARGEST_RECORD:
            raise self.refusal(f"the record passes the limit of {LARGEST_RECORD >> 20} MiB")
        body = line[_OPENING:-2]
        if body and line == _framed(body):
            self.whole_bytes += len(line)
            return body
        if self._file.read(1):
            raise self.refusal("the journal is damaged: this record does not match its checksum")
        return None


def open_plain(path: FilePath, mode: str) -> BinaryIO:
    """Open a file, and refuse a folder, pipe or device."""
    with suppress(FileNotFoundError):
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise PlanError(Problem("a journal must be a plain file. Name another.", os.fspath(path)))
    return open(path, mode + "b")  # type: ignore[return-value]


class Journal:
    """A journal that this process alone has open. Read all of `past`, `begin`, then `append`."""

    def __init__(self, path: FilePath, *, sync: bool) -> None:
        self._path, self._sync = Path(path), sync
        self._file = open_plain(path, "a+")
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._keep_syncing, daemon=True)
        self._size = 0
        try:
            self._lock()
            self._file.seek(0)
            self.past = Reader(self._file, path)
        except BaseException:
            self._file.close()
            raise

    def begin(self, header: Header) -> None:
        """Cut off a torn record, or start an empty journal."""
        self._size = self.past.whole_bytes
        self._file.truncate(self._size)
        if self.past.header is None:
            self._write(FIRST_LINE + line_of(header))
            os.fsync(self._file.fileno())
            self._sync_folder()
        if not self._sync:
            self._syncer.start()

    def append(self, record: Record) -> None:
        """Raises Unwritable."""
        try:
            self._write(line_of(record))
            if self._sync:
                os.fsync(self._file.fileno())
        except OSError as error:
            raise Unwritable(error.strerror or str(error)) from error

    def has_room_for(self, size: int) -> bool:
        """Large records get half of the journal, so that they cannot crowd out the run's own."""
        return size < LARGEST_RECORD // 2 and self._size + size < LARGEST_JOURNAL // 2

    def close(self) -> None:
        self._closing.set()
        if self._syncer.is_alive():
            self._syncer.join()
        with suppress(OSError):
            os.fsync(self._file.fileno())
        self._file.close()

    def _write(self, data: bytes) -> None:
        if self._size + len(data) > LARGEST_JOURNAL:
            raise OSError(f"it has reached its limit of {LARGEST_JOURNAL >> 20} MiB")
        self._size += len(data)
        while data:
            data = data[os.write(self._file.fileno(), data) :]

    def _keep_syncing(self) -> None:
        synced = self._size
        while not self._closing.wait(SYNC_SECONDS):
            if synced != self._size:
                synced = self._size
                with suppress(OSError):
                    os.fsync(self._file.fileno())

    def _sync_folder(self) -> None:
        with suppress(OSError):  # Not every system can sync a folder.
            folder = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                message = "another executive is using this journal. Stop that one, or name another file."
                raise PlanError(Problem(message, str(self._path))) from None
