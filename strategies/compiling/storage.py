"""The strategy file: one line of JSON that names the format, the version and a checksum, then the content."""

from __future__ import annotations

import base64
import hashlib
import json
import sys
import zlib
from typing import Any

from strategies.compiling.arrays import Numbers, numbers
from strategies.compiling.circuit import Circuit
from strategies.compiling.program import Program, Tables
from strategies.plan import limits

FORMAT = "stpu-strategy"
VERSION = 2
# Version 1 lacks these arrays, and is read as if they were empty.
ADDED_IN_2 = ("ladders", "tiers", "gains", "shortfalls", "queues", "holds")
MAGIC = b'{"format": "stpu-strategy"'
LARGEST_FILE = 4 * limits.FILE_BYTES
MOST_NUMBERS = 1 << 26
_OWN = ("order", "limits", "defaults", "queues", "holds")


class Unreadable(Exception):
    """The message gives the cause and the remedy."""


def is_strategy(data: bytes) -> bool:
    """Whether the data begins as a strategy file does."""
    return data.removeprefix(b"\xef\xbb\xbf").startswith(MAGIC)


def seal(content: dict[str, Any]) -> bytes:
    """A file of this content, under a header with the format's version and a checksum."""
    body = json.dumps(content, allow_nan=False, separators=(",", ":")).encode()
    header = {"format": FORMAT, "version": VERSION, "sha256": hashlib.sha256(body).hexdigest()}
    return json.dumps(header).encode() + b"\n" + body + b"\n"


def unseal(data: bytes) -> Any:
    """The content of a file, once its version and checksum are checked. Raises Unreadable."""
    if not is_strategy(data):
        raise Unreadable("this is not a strategy file. Make one with `stpu compile PLAN -o FILE`.")
    first, _, body = data.partition(b"\n")
    header = json.loads(first)
    if header["version"] > VERSION:
        raise Unreadable(
            f"the strategy has format version {header['version']:g}, and this stpu reads up to "
            f"{VERSION}. Upgrade stpu, or compile the plan again."
        )
    if header["version"] not in range(1, VERSION + 1):
        raise ValueError("no release wrote its version")
    if hashlib.sha256(body.strip()).hexdigest() != header["sha256"]:
        raise ValueError("its checksum does not match")
    content = json.loads(body)
    if header["version"] == 1:
        content["program"] |= dict.fromkeys(ADDED_IN_2, _packed(numbers()))
    return content


def arrays_of(program: Program) -> dict[str, Numbers]:
    """All of a program's arrays, by their names in the file."""
    own = {name: getattr(program, name) for name in _OWN}
    return program.circuit._asdict() | program.tables._asdict() | own


def encode(program: Program) -> dict[str, Any]:
    """The program's arrays, compressed, in a form that JSON can hold."""
    return {"size": program.size} | {name: _packed(values) for name, values in arrays_of(program).items()}


def decode(stored: dict[str, Any]) -> Program:
    """The program that `encode` was given. It has not been checked for soundness."""
    room = MOST_NUMBERS

    def take(name: str) -> Numbers:
        nonlocal room
        values = _unpacked(stored[name], room)
        room -= len(values)
        return values

    circuit, tables = Circuit(*map(take, Circuit._fields)), Tables(*map(take, Tables._fields))
    return Program(stored["size"], circuit, tables, *map(take, _OWN))


def _little_endian(values: Numbers) -> Numbers:
    if sys.byteorder == "big":
        values = numbers(values)
        values.byteswap()
    return values


def _packed(values: Numbers) -> str:
    return base64.b64encode(zlib.compress(_little_endian(values).tobytes())).decode()


def _unpacked(text: str, room: int) -> Numbers:
    values, stream = numbers(), zlib.decompressobj()
    try:
        values.frombytes(stream.decompress(base64.b64decode(text), room * values.itemsize + values.itemsize))
    except zlib.error:
        raise ValueError("its numbers cannot be unpacked") from None
    if not stream.eof or len(values) > room:
        raise ValueError(f"its numbers are cut short, or pass the limit of {MOST_NUMBERS:,}")
    return _little_endian(values)
