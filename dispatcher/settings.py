"""How a run is carried out and where its broker is, from flags, the environment or a file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeVar
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, SecretStr, ValidationError, model_validator

from dispatcher.records import Speed
from strategies.basics.errors import PlanError, Problem
from strategies.basics.text import printable, quoted, suggestion

OnViolation = Literal["replan", "continue", "abort"]
Seconds = Annotated[float, Field(ge=0, le=1e9)]
PORTS = {"mqtt": 1883, "mqtts": 8883}
LONGEST_RUN_ID = 200
LARGEST_FILE = 1 << 16
PREFIX = "STPU_"


class Address(NamedTuple):
    scheme: str
    host: str
    port: int
    username: str | None
    password: str | None

    def __str__(self) -> str:
        """Without the credentials."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}"


def address_of(url: str) -> Address:
    try:
        parts = urlsplit(url)
        host, port = (parts.hostname or ""), parts.port
        host.encode("idna")
        plain = parts.path in ("", "/") and not parts.query and not parts.fragment and port != 0
    except ValueError:
        plain = False
    if not (plain and host and parts.scheme in PORTS):
        # The text is not repeated, since it may hold a password.
        raise ValueError("expected mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS")
    username, password = (part and unquote(part) for part in (parts.username, parts.password))
    return Address(parts.scheme, host, port or PORTS[parts.scheme], username, password)


def _url(url: SecretStr) -> SecretStr:
    address_of(url.get_secret_value())
    return url


def _run_id(name: str) -> str:
    if not 0 < len(name) <= LONGEST_RUN_ID or not name.isprintable() or set(name) & set("/+#"):
        raise ValueError(
            f"a run id is one level of a topic, so give 1 to {LONGEST_RUN_ID} printable characters "
            "without `/`, `+` or `#`"
        )
    return name


class _Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )


class RunSettings(_Settings):
    speed: Speed = 1.0
    tolerance: Seconds = 0.05
    on_violation: OnViolation = "replan"
    patience: Seconds | None = None
    journal: Path | None = None
    sync: bool = False
    confirm: bool = False
    wait_for_start: bool = False


class BrokerSettings(_Settings):
    broker: Annotated[SecretStr, AfterValidator(_url)] | None = None
    run_id: Annotated[str, AfterValidator(_run_id)] = "default"
    username: str | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None
    insecure: bool = False
    keepalive: int = Field(5, ge=1, le=65_535)

    @property
    def address(self) -> Address:
        return address_of(self.broker.get_secret_value() if self.broker else "")

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.broker is None:
            return self
        if self.address.scheme == "mqtt" and (self.ca or self.cert or self.key or self.insecure):
            raise ValueError("certificates are set, but mqtt:// is not encrypted; use mqtts://")
        if self.key and not self.cert:
            raise ValueError("a `key` is set without its `cert`; give both")
        if (self.password or self.password_file) and not (self.username or self.address.username):
            raise ValueError("a password is set without a `username`; give both")
        return self


Settings = TypeVar("Settings", bound=_Settings)
NAMES = (*RunSettings.model_fields, *BrokerSettings.model_fields)
_PATHS = ("journal", "password_file", "ca", "cert", "key")


class Given(NamedTuple):
    value: object
    place: str  # the flag, variable or key
    file: str | None = None
    line: int | None = None


def gather(flags: Mapping[str, object], file: Path | None = None) -> dict[str, Given]:
    """A flag that is not None goes before the environment, and that before the file."""
    file = file or (Path(named) if (named := os.environ.get(PREFIX + "CONFIG")) else None)
    given = _read(file) if file else {}
    for name in NAMES:
        if flags.get(name) is not None:
            given[name] = Given(flags[name], "--" + name.replace("_", "-"))
        elif value := os.environ.get(variable := PREFIX + name.upper()):
            given[name] = Given(value, variable)
    return given


def settle(form: type[Settings], given: Mapping[str, Given]) -> Settings:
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


def from_arguments(form: type[Settings], **arguments: Any) -> Settings:
    return settle(form, {name: Given(value, quoted(name)) for name, value in arguments.items()})


def _read(path: Path) -> dict[str, Given]:
    """Values are taken as text, so that a run id `007` or a password `no` stays what it is."""
    import yaml

    def refuse(message: str, mark: Any = None) -> PlanError:
        return PlanError(Problem(message, str(path), mark and mark.line + 1))

    with path.open("rb") as file:
        data = file.read(LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise refuse(f"the file passes the limit of {LARGEST_FILE >> 10} KiB for settings. Name another.")
    try:
        root = yaml.compose(data, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise refuse(
            "this is not valid YAML. Check the quotes and the indentation.",
            getattr(error, "problem_mark", None),
        ) from None
    if root is None:
        return {}
    if not isinstance(root, yaml.MappingNode):
        raise refuse("expected settings, one a line, such as `speed: 60`.")
    given: dict[str, Given] = {}
    for key, node in root.value:
        if not (isinstance(key, yaml.ScalarNode) and isinstance(node, yaml.ScalarNode)):
            raise refuse("a setting is a name and one value, such as `speed: 60`.", key.start_mark)
        name = key.value.replace("-", "_")
        if name not in NAMES:
            shown = printable(name.partition(":")[0][:40])
            raise refuse(f"there is no setting `{shown}`.{suggestion(name, NAMES)}", key.start_mark)
        if name in given:
            raise refuse(f"`{name}` is set twice. Remove one.", key.start_mark)
        if node.value:
            value = path.parent / node.value if name in _PATHS else node.value
            given[name] = Given(value, quoted(name), str(path), key.start_mark.line + 1)
    return given
