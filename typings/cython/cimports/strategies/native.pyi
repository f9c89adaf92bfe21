"""strategies/native.pxd, as mypy should see it."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar

_T = TypeVar("_T")

class _Pointer(Generic[_T]):
    def __getitem__(self, index: int) -> _T: ...
    def __setitem__(self, index: int, value: _T) -> None: ...
    def __add__(self, offset: int) -> _Pointer[_T]: ...

class _Vector(Generic[_T]):
    def __getitem__(self, index: int) -> _T: ...
    def __setitem__(self, index: int, value: _T) -> None: ...
    def __iter__(self) -> Iterator[_T]: ...
    def assign(self, count: int, value: _T) -> None: ...
    def back(self) -> _T: ...
    def clear(self) -> None: ...
    def data(self) -> _Pointer[_T]: ...
    def empty(self) -> bool: ...
    def pop_back(self) -> None: ...
    def push_back(self, value: _T) -> None: ...
    def reserve(self, count: int) -> None: ...
    def resize(self, count: int, value: _T = ...) -> None: ...
    def size(self) -> int: ...
    def swap(self, other: _Vector[_T]) -> None: ...

class MinQueue:
    def empty(self) -> bool: ...
    def clear(self) -> None: ...
    def least(self) -> int: ...
    def top(self) -> int: ...
    def pop(self) -> None: ...
    def push(self, key: int, item: int) -> None: ...

class Places:
    def reserve(self, places: int) -> None: ...
    def empty(self) -> bool: ...
    def push(self, place: int) -> None: ...
    def pop(self) -> int: ...

@dataclass
class Edge:
    weight: int
    other: int
    cause: int

@dataclass
class Visit:
    distance: int
    node: int
    cause: int
    rest: int
    hidden: int

INFINITY: int
i64: TypeAlias = int
IntPointer: TypeAlias = _Pointer[int]
IntView: TypeAlias = array[int]
Ints: TypeAlias = _Vector[int]
IntLists: TypeAlias = _Vector[Ints]
MinQueuePointer: TypeAlias = MinQueue
MinQueues: TypeAlias = _Vector[MinQueue]
EdgePointer: TypeAlias = _Pointer[Edge]
Edges: TypeAlias = _Vector[Edge]
EdgeLists: TypeAlias = _Vector[Edges]
VisitPointer: TypeAlias = Visit
Visits: TypeAlias = _Vector[Visit]

@dataclass
class State:
    first_move: int
    end_move: int
    first_zone: int
    end_zone: int
    manner: int

@dataclass
class Move:
    kind: int
    event: int
    target: int
    first_pick: int
    end_pick: int
    first_bound: int
    end_bound: int

@dataclass
class ZoneBound:
    start: int
    end: int
    most: int

@dataclass
class Fit:
    move: int
    low: int
    high: int
    miss: int

@dataclass
class Step:
    kind: int
    subject: int
    time: int
    detail: int
    event: int

StatePointer: TypeAlias = _Pointer[State]
MovePointer: TypeAlias = _Pointer[Move]
ZoneBoundPointer: TypeAlias = _Pointer[ZoneBound]
Fits: TypeAlias = _Vector[Fit]
Steps: TypeAlias = _Vector[Step]
