"""Rows of integers in one flat array, which kernels read in place and files hold compactly."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator
from typing import TypeAlias

Numbers: TypeAlias = "array[int]"


def numbers(values: Iterable[int] = ()) -> Numbers:
    """An array of 64-bit integers, which kernels read without copying."""
    return array("q", values)


def flat(table: Iterable[Iterable[int]]) -> Numbers:
    """The rows, one after another in one array."""
    return numbers([value for row in table for value in row])


def rows(values: Numbers, width: int) -> Iterator[tuple[int, ...]]:
    """The rows of this width that a flat array holds."""
    return zip(*[iter(values)] * width, strict=True)
