"""From a file's bytes to text, whatever saved it."""

from __future__ import annotations

import codecs
import re

from strategies.basics.errors import Problem
from strategies.basics.text import quoted
from strategies.formats.common.draft import refuse, refuse_past
from strategies.plan import limits

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_BINARY = (
    "the file holds NUL bytes, so it is binary or damaged. Give a plan as text, or as an .xlsx workbook."
)
_STRAY = "[\udc80-\udcff]"
_BETWEEN_WORDS = r"""[\s,;"'<>=:{}]"""
_DECLARED = rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([A-Za-z][-\w.]{0,30})["']"""


def decode(data: bytes) -> tuple[str, list[Problem]]:
    """The text with Unix line ends, and a doubt if its encoding had to be guessed."""
    doubts = []
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = data.count(b"\n", 0, error.start) + 1
            refuse(f"the text is not valid {encoding.upper()}. Save the file again as UTF-8.", line)
        text, doubt = _mended(data)
        doubts.append(doubt)
    except (LookupError, UnicodeError):
        refuse(_unknown(encoding or ""), 1)
    text = text.lstrip("\N{BYTE ORDER MARK}").removesuffix("\x1a")  # DOS marks the end with Ctrl-Z
    if "\0" in text:
        refuse(_BINARY, text.count("\n", 0, text.index("\0")) + 1)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > limits.VALUES:
        refuse_past(limits.VALUES, "lines")
    return _unfenced(text), doubts


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) / 8 and min(even, odd) * 4 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"  # Half of each ASCII character is zero.
    declared = re.match(_DECLARED, data)
    # A declaration that can be read byte by byte is in no wide encoding, and editors leave UTF-8's in place.
    if not declared or declared[1].lower().startswith(b"utf"):
        return None
    # Python's own codecs, such as `unicode_escape`, are no character sets.
    if re.search(b"(?i)escape|puny|idna|u7|unicode", declared[1]):
        refuse(_unknown(declared[1].decode()), 1)
    return declared[1].decode()


def _unknown(encoding: str) -> str:
    return f"the encoding {quoted(encoding)} is not known. Save the file as UTF-8."


def _mended(data: bytes) -> tuple[str, Problem]:
    """Text that is not UTF-8, with a doubt that shows the guess. Only a Western code page can be guessed."""
    text = data.decode("utf-8", "surrogateescape")  # Each byte that fits no character stands alone.
    position = next(re.finditer(_STRAY, text)).start()
    line = text.count("\n", 0, position) + 1
    if b"\0" in data:
        refuse(_BINARY)
    # Western words have an accent here and there; other scripts fill whole words with high bytes.
    runs = (run[0] for run in re.finditer(rb"[\x80-\xff]{4,}", data))
    if any(run.decode("utf-8", "ignore").encode() != run for run in runs):
        refuse(
            "the file is not UTF-8, and nothing says which code page its encoding is. Save it as UTF-8, "
            "or convert it with a command such as `iconv -f cp1251 -t utf-8`.",
            line,
        )
    text = text.translate({0xDC00 + byte: _western(byte) for byte in range(0x80, 0x100)})
    before = re.split(_BETWEEN_WORDS, text[max(position - 20, 0) : position])[-1]
    after = re.split(_BETWEEN_WORDS, text[position + 1 : position + 20])[0]
    return text, Problem(
        "the file is not UTF-8, so its encoding is taken to be Windows-1252, which gives "
        f"{quoted(before + text[position] + after)}. If that is wrong, save it as UTF-8.",
        line=line,
    )


def _western(byte: int) -> str:
    return bytes([byte]).decode("cp1252", "ignore") or chr(byte)


def _unfenced(text: str) -> str:
    """Text that was copied with the fence of a Markdown code block, less that fence."""
    opening = re.match(r"(\s*)```\w*", text)
    if opening and (body := text.rstrip()).endswith("\n```"):
        return opening[1] + body[opening.end() : -3]
    return text
