"""What travels on each topic. Unknown keys are ignored, so that either side can add some."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar, Literal, TypeVar

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from strategies.basics.text import printable
from strategies.formats.own.amendments import amended
from strategies.plan.model import Plan

LARGEST_INBOUND = 16_384  # A name of the greatest length fits in so many bytes, however it is escaped.
LARGEST_AMENDMENT = 262_144
LONGEST_WORDS = 1000  # An id or a reason has at most so many characters.

RunState = Literal["waiting", "running", "succeeded", "failed", "aborted"]
FINAL_STATES = ("succeeded", "failed", "aborted")
Time = Annotated[float, Field(ge=-1e12, le=1e12, description="In the plan's unit, since the origin.")]
Seq = Annotated[int, Field(ge=1, description="Commands count from 1.")]
Units = Annotated[dict[str, list[str]], Field(description="For each resource, the names of the units.")]
Words = Annotated[str, Field(min_length=1, max_length=LONGEST_WORDS)]


class Message(BaseModel):
    """The base of all messages."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False, populate_by_name=True)

    def encode(self) -> bytes:
        """The message as JSON."""
        return self.__pydantic_serializer__.to_json(self, by_alias=True)


class FromExecutive(Message):
    """What every message of the executive has."""

    topic: ClassVar[str]
    timestamp: AwareDatetime
    instance: str = Field(description="New for each run under a run id; survives a resume.")


class _Command(FromExecutive):
    topic = "command"
    id: str = Field(description="The same in every repeat. Act on an id once.")
    seq: Seq
    time: Time
    sent: Time
    late: bool = Field(description="This copy was sent after `latest`, by more than the tolerance.")


class ExecuteCommand(_Command):
    """Make an event happen. It was planned for `time`, and should be no later than `latest`."""

    kind: Literal["execute"]
    event: str
    latest: Time | None
    payload: Any
    units: Units = Field(default_factory=dict)
    cleanup: bool = Field(
        False, description="The run has ended badly. Act at once, even after a gap in `seq`."
    )


class ChooseCommand(_Command):
    """An option was taken."""

    kind: Literal["choose"]
    choice: str
    option: str
    reason: str = ""


class Upcoming(Message):
    """An event that will be commanded at `time` unless news comes first. Its window ends at `latest`."""

    event: str
    time: Time
    latest: Time | None


class Amendment(Message):
    """A change of the plan. `set` and `remove` name links and tasks, and `add` has the keys of a plan."""

    id: Words
    set: dict[str, dict[str, Any]] = Field(default_factory=dict)
    add: dict[str, Any] = Field(default_factory=dict)
    remove: list[str] = Field(default_factory=list)

    def applied_to(self, plan: Plan) -> Plan:
        """Raises PlanError."""
        return amended(plan, self.set, self.add, self.remove)


class Status(FromExecutive):
    """Where the run stands. Retained."""

    topic = "status"
    state: RunState
    message: str
    time: Time
    unit: Literal["ms", "s", "min", "h", "d"]
    speed: float = Field(gt=0)
    seq: int = Field(ge=0, description="Of the last command.")
    done: dict[str, Time]
    choices: dict[str, str]
    awaiting: list[str]
    guaranteed: bool
    outcomes: dict[str, str] = Field(default_factory=dict, description="By the name of the link.")
    reasons: dict[str, str] = Field(default_factory=dict, description="Why each option was taken.")
    units: dict[str, Units] = Field(
        default_factory=dict, description="Those in use, by the event that took them."
    )
    next: list[Upcoming] = Field(default_factory=list)
    paused: bool = False
    resume_by: Time | None = Field(None, description="While paused. It is null if there is no limit.")
    reason: str | None = Field(None, description="The reason that came with an abort.")
    amendments: list[Amendment] = Field(default_factory=list, description="Those taken, in order.")
    shortened: bool = Field(False, description="Older entries were left out to fit the broker's limit.")


class Alarm(FromExecutive):
    """Something that a person should know."""

    topic = "alarm"
    kind: str
    message: str
    event: str | None = None
    id: str | None = Field(None, description="Of the amendment that `amended` or `refused` answers.")
    time: Time


class Connection(FromExecutive):
    """Whether the executive is connected. Retained."""

    topic = "connection"
    state: Literal["online", "offline"]


class Claim(FromExecutive):
    """Between executives, so that only one runs under a run id. Retained."""

    topic = "claim"
    state: Literal["asking", "held"]
    client: str
    running: bool = Field(True, description="Whether it is already giving commands.")
    since: AwareDatetime | None = Field(None, description="Of two that are running, the later one stops.")


class Report(Message):
    """Without `time` or `timestamp`, a report dates from its arrival."""

    time: Time | None = None
    timestamp: AwareDatetime | None = None
    instance: str | None = Field(None, description="A message for another instance is ignored.")


class Observation(Report):
    """An event happened. The event's name as plain text will do, too."""

    event: str
    outcome: str | None = Field(None, description="One of the link's outcomes, or else `failed`.")


class Signal(Report):
    """Start a run that waits, pause a run, or resume it."""

    kind: Literal["start", "pause", "resume"]


class Abort(Report):
    """End the run."""

    kind: Literal["abort"]
    reason: str | None = None


class Amend(Report, Amendment):
    """Change the plan, if the rest of the run is then guaranteed. The answer is an alarm with this `id`."""

    kind: Literal["amend"]


class Resend(Report):
    """The plant missed this command; send it and all later ones again."""

    kind: Literal["resend"]
    first: Seq = Field(alias="from")


class Confirm(Report):
    """The plant acted on this command."""

    kind: Literal["confirm"]
    seq: Seq


class Notice(Report):
    """The plant has something to tell the operator. It goes out as an alarm of the kind `plant`."""

    kind: Literal["notice"]
    message: Words


Command = ExecuteCommand | ChooseCommand
Outgoing = ExecuteCommand | ChooseCommand | Status | Alarm
Control = Signal | Abort | Amend | Resend | Confirm | Notice
Parsed = TypeVar("Parsed")

COMMAND: TypeAdapter[Command] = TypeAdapter(Annotated[Command, Field(discriminator="kind")])
CONTROL: TypeAdapter[Control] = TypeAdapter(Annotated[Control, Field(discriminator="kind")])
OBSERVATION = TypeAdapter(Observation)
AMEND = TypeAdapter(Amend)
STATUS = TypeAdapter(Status)
ALARM = TypeAdapter(Alarm)
CONNECTION = TypeAdapter(Connection)
CLAIM = TypeAdapter(Claim)
_BY_TOPIC: dict[str, TypeAdapter[Any]] = {
    "command": COMMAND,
    "observe": OBSERVATION,
    "status": STATUS,
    "alarm": ALARM,
    "connection": CONNECTION,
    "control": CONTROL,
    "claim": CLAIM,
}
PLANTS_CONTROLS = ("start", "abort", "resend", "confirm", "notice")
RETAINED = ("status", "connection", "claim")


class BadMessage(ValueError):
    """A payload is not what its topic carries."""


def parse(form: TypeAdapter[Parsed], payload: bytes) -> Parsed:
    """Raises BadMessage."""
    try:
        return form.validate_json(payload)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        place = f"`{first['loc'][-1]}`: " if first["loc"] else ""
        raise BadMessage(printable(place + first["msg"])[:200]) from None


def parse_outgoing(topic: str, payload: bytes) -> Outgoing:
    """Read a message of the executive's on `command`, `status` or `alarm`."""
    message: Outgoing = parse(_BY_TOPIC[topic], payload)
    return message


def parse_report(topic: str, payload: bytes) -> Observation | Control:
    """Read a message to the executive.

    A plant may send its own controls on `observe`, so that an access list can keep it off `control`.
    """
    limit = (
        LARGEST_AMENDMENT
        if topic == "control" and b'"amend"' in payload[:LARGEST_AMENDMENT]
        else LARGEST_INBOUND
    )
    if len(payload) > limit:
        raise BadMessage(f"it has {len(payload):,} bytes, and the limit is {limit:,}")
    if topic == "control":
        return parse(CONTROL, payload)
    if payload.lstrip()[:1] in (b"{", b"[", b""):
        try:
            return parse(OBSERVATION, payload)
        except BadMessage:
            if b'"kind"' not in payload or b'"event"' in payload:
                raise
        if (control := parse(CONTROL, payload)).kind not in PLANTS_CONTROLS:
            raise BadMessage(f"only an operator may {control.kind}, on `control`")
        return control
    try:
        return Observation(event=payload.decode().strip())
    except UnicodeDecodeError:
        raise BadMessage("it is not UTF-8 text") from None


def schemas() -> dict[str, dict[str, Any]]:
    """The JSON Schema of each topic's messages."""
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {
        topic: {"$schema": dialect, **form.json_schema(), "title": f"stpu/v1/<run id>/{topic}"}
        for topic, form in _BY_TOPIC.items()
    }
