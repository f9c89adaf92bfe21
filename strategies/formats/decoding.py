"""From a file's bytes to text, whatever saved it."""

from __future__ import annotations

import codecs
import re

from strategies.errors import Problem
from strategies.formats.draft import refuse
from strategies.text import quoted

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARED = rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([A-Za-z][-\w.]{0,30})["']"""


def decode(data: bytes) -> tuple[str, list[Problem]]:
    """The text with Unix line ends, and a doubt if its encoding had to be guessed."""
    doubts = []
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            refuse(f"the text is not valid {encoding.upper()}. Save the file again as UTF-8.", line)
        text = _in_code_page(data)
        doubts.append(_guess(text, error.start))
    except (LookupError, UnicodeError):
        refuse(f"the encoding {quoted(encoding or '')} is not known. Save the file as UTF-8.", 1)
    text = text.lstrip("\N{BYTE ORDER MARK}").removesuffix("\x1a")  # DOS marks the end with Ctrl-Z
    if "\0" in text:
        refuse("this is a binary file, not a plan. Give a plan as text, or as an .xlsx workbook.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, doubts


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) / 8 and min(even, odd) * 4 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"  # half of each ASCII character is zero
    declared = re.match(_DECLARED, data)
    # A declaration that can be read byte by byte is in no wide encoding, and editors leave UTF-8's in place.
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _in_code_page(data: bytes) -> str:
    """One character for each byte, so that names which differ stay different."""
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _guess(text: str, position: int) -> Problem:
    before = re.split(r"""[\s,;"'<>=:{}]""", text[max(position - 20, 0) : position])[-1]
    after = re.split(r"""[\s,;"'<>=:{}]""", text[position + 1 : position + 20])[0]
    return Problem(
        f"the file is not UTF-8, so it was read in the encoding Windows-1252, which gives "
        f"{quoted(before + text[position] + after)}. If that is wrong, save it as UTF-8.",
        line=text.count("\n", 0, position) + 1,
    )
