"""What can be wrong with a user's input."""

from __future__ import annotations

from typing import NamedTuple


class Problem(NamedTuple):
    """One fault: what is wrong and what to do about it, and where."""

    message: str
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else None]))
        return f"{place}: {self.message}" if place else self.message


class PlanError(ValueError):
    """A plan, strategy or journal cannot be used. `problems` lists every fault found."""

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class PlanWarning(UserWarning):
    """A plan was read or written, but something in it deserves a look."""
