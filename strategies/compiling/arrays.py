"""Rows of integers in one flat array, which kernels read in place and files hold compactly."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator
from typing import TypeAlias

Numbers: TypeAlias = "array[int]"


def numbers(values: Iterable[int] = ()) -> Numbers:
    return array("q", values)


def flat(table: Iterable[Iterable[int]]) -> Numbers:
    return numbers([value for row in table for value in row])


def rows(values: Numbers, width: int) -> Iterator[tuple[int, ...]]:
    return zip(*[iter(values)] * width, strict=True)
