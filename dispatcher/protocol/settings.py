"""Settings that are checked once, with errors that say where a bad value came from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from strategies.basics.errors import PlanError, Problem
from strategies.basics.text import quoted


class Settings(BaseModel):
    """The base of all settings. An error never repeats a value, since that may be a password."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )


Form = TypeVar("Form", bound=Settings)


class Given(NamedTuple):
    """A value, and the flag, variable or key that gave it."""

    value: object
    place: str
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
    """As `settle`, for the keywords of a call."""
    return settle(form, {name: Given(value, quoted(name)) for name, value in arguments.items()})
