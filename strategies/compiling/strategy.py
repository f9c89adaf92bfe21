"""A compiled plan: all that a robot needs to follow it."""

from __future__ import annotations

import hashlib
import json
import os
from functools import cached_property
from typing import Any

from pydantic import ValidationError

from strategies.basics.errors import PlanError, Problem
from strategies.basics.files import FilePath, write_atomically
from strategies.checking.verdict import Level
from strategies.compiling import storage
from strategies.compiling.decision_points import DecisionPoint, decision_points
from strategies.compiling.program import Program
from strategies.compiling.real_times import hearing_delays
from strategies.compiling.rules import Rule, rules
from strategies.compiling.soundness import require_sound
from strategies.plan.model import Plan
from strategies.plan.values.fields import LARGEST_DURATION

STRATEGY_LEVELS: tuple[Level, ...] = ("dynamic", "fixed", "strong")


class Strategy:
    """When to execute each event, and which options to take, whatever the world does within its bounds.

    Get one from `compile`, `best_effort` or `Strategy.load`. `guaranteed` is False for best effort.
    Observations may be up to `reaction` late, in the plan's unit.
    """

    def __init__(self, plan: Plan, level: Level, reaction: float, guaranteed: bool, program: Program) -> None:
        self.plan = plan
        self.level = level
        self.reaction = reaction
        self.guaranteed = guaranteed
        self._program = program

    def __repr__(self) -> str:
        promise = "guaranteed" if self.guaranteed else "not guaranteed"
        return f"<Strategy for {self.plan.name or 'a plan'!r} at level {self.level}, {promise}>"

    def rules(self) -> list[Rule]:
        """The rule and window of each event that no choice made during the run affects."""
        return rules(self.plan, self._program, hearing_delays(self.plan, self.reaction))

    def envelopes(self) -> list[DecisionPoint]:
        """Where each choice is made, and when each of its options is safe."""
        return decision_points(self.plan, self._program, hearing_delays(self.plan, self.reaction))

    @cached_property
    def digest(self) -> str:
        """A SHA-256 that two strategies share only if they are the same."""
        digest = hashlib.sha256(json.dumps(self._settings()).encode())
        # Of the numbers, not of the file: compressors differ between machines.
        for name, values in storage.arrays_of(self._program).items():
            if values or name not in storage.ADDED_IN_2:  # Old journals name their strategy by this digest.
                digest.update(repr(values.tolist()).encode())
        return digest.hexdigest()

    def _settings(self) -> dict[str, Any]:
        promise = {"level": self.level, "reaction": self.reaction, "guaranteed": self.guaranteed}
        return promise | {"plan": self.plan.to_mapping()}

    def to_bytes(self) -> bytes:
        return storage.seal(self._settings() | {"program": storage.encode(self._program)})

    def save(self, path: FilePath) -> None:
        write_atomically(path, self.to_bytes())

    @classmethod
    def from_bytes(cls, data: bytes, name: str | None = None) -> Strategy:
        """Raises PlanError, which calls the data by `name`."""
        try:
            if len(data) > storage.LARGEST_FILE:
                raise storage.Unreadable(f"the file passes the limit of {storage.LARGEST_FILE >> 20} MiB.")
            return cls._from_content(storage.unseal(data))
        except storage.Unreadable as error:
            raise PlanError(Problem(str(error), name)) from None
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
            cause = str(error) if type(error) is ValueError else "its content is not as stpu wrote it"
            if isinstance(error, ValidationError):
                cause = "its plan is not valid"
            message = f"the strategy is damaged: {cause}. Copy it again, or compile the plan again."
            raise PlanError(Problem(message, name)) from None

    @classmethod
    def _from_content(cls, content: Any) -> Strategy:
        level, reaction, guaranteed = content["level"], content["reaction"], content["guaranteed"]
        if (
            level not in STRATEGY_LEVELS
            or not 0 <= reaction <= LARGEST_DURATION
            or type(guaranteed) is not bool
        ):
            raise ValueError("its settings are not valid")
        plan, program = Plan.model_validate(content["plan"]), storage.decode(content["program"])
        require_sound(program, plan)
        return cls(plan, level, float(reaction), guaranteed, program)

    @classmethod
    def load(cls, path: FilePath) -> Strategy:
        """Raises PlanError if the file is missing, damaged, or from a newer release."""
        try:
            with open(path, "rb") as file:
                data = file.read(storage.LARGEST_FILE + 1)
        except OSError as error:
            raise PlanError(Problem(f"{error.strerror}. Check the path.", os.fspath(path))) from None
        return cls.from_bytes(data, os.fspath(path))


def program_of(strategy: Strategy) -> Program:
    """For the packages of this project; users never need the numbers."""
    return strategy._program
