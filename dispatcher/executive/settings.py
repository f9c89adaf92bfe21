"""How a run is carried out, and how settings are checked."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from dispatcher.journal.records import Speed
from strategies.basics.errors import PlanError, Problem
from strategies.basics.text import quoted

OnViolation = Literal["replan", "continue", "abort"]
Seconds = Annotated[float, Field(ge=0, le=1e9)]


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )


class RunSettings(Settings):
    speed: Speed = 1.0
    tolerance: Seconds = 0.05
    on_violation: OnViolation = "replan"
    patience: Seconds | None = None
    journal: Path | None = None
    sync: bool = False
    confirm: bool = False
    wait_for_start: bool = False


Form = TypeVar("Form", bound=Settings)


class Given(NamedTuple):
    value: object
    place: str  # the flag, variable or key
    file: str | None = None
    line: int | None = None


def settle(form: type[Form], given: Mapping[str, Given]) -> Form:
    """Raises PlanError, which says where each bad value came from but never repeats it."""
    try:
        return form.model_validate({name: given[name].value for name in given.keys() & form.model_fields})
    except ValidationError as error:
        problems = []
        for found in error.errors():
            source = given[str(found["loc"][0])] if found["loc"] else Given(None, "the settings")
            cause = found["msg"].removeprefix("Value error, ").replace("Input should", "it should")
            problems.append(Problem(f"{source.place}: {cause}.", source.file, source.line))
        raise PlanError(*problems) from None


def from_arguments(form: type[Form], **arguments: Any) -> Form:
    return settle(form, {name: Given(value, quoted(name)) for name, value in arguments.items()})
