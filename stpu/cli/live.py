"""What the commands for a live run share: their flags, and printing that cannot hold up a run."""

from __future__ import annotations

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stpu.cli.console import ExitStatus, fail, say
from stpu.cli.options import flag

if TYPE_CHECKING:
    from dispatcher.executive.timeline import Entry
    from dispatcher.transports.broker import BrokerSettings

COLOURS = {
    "execute": None,
    "choose": "magenta",
    "observe": "cyan",
    "report": "cyan",
    "succeeded": "green",
    "replanned": "green",
    "amended": "green",
    "order": None,
    "failed": "red",
    "aborted": "red",
}


class LogLevel(StrEnum):
    info = "info"
    warning = "warning"
    error = "error"


Config = Annotated[Path | None, flag("--config", "FILE", "Settings in YAML. Flags and STPU_* go before it.")]
Broker = Annotated[
    str | None, flag("--broker", "URL", "mqtt://HOST:PORT; mqtts:// for TLS; ws:// or wss://.")
]
RunId = Annotated[str | None, flag("--run-id", "ID", "The topics are stpu/v1/ID/... [default: default]")]
Username = Annotated[
    str | None, flag("--username", "NAME", "Its password comes from STPU_PASSWORD or a file.")
]
PasswordFile = Annotated[Path | None, flag("--password-file", "FILE", "Its first line is the password.")]
Ca = Annotated[Path | None, flag("--ca", "FILE", "Trust this CA instead of the system's.")]
Cert = Annotated[Path | None, flag("--cert", "FILE", "The client's certificate.")]
Key = Annotated[Path | None, flag("--key", "FILE", "The key of the client's certificate.")]
Insecure = Annotated[bool | None, flag("--insecure", None, "Do not verify the broker's certificate.")]
Keepalive = Annotated[
    int | None,
    flag("--keepalive", "SECONDS", "A dead connection is noticed after about twice this. [default: 5]"),
]
RunNumber = Annotated[
    int | None, flag("--run-number", "N", "Replay this run of `stpu simulate`, from 0.", min=0, max=10**15)
]
DurationOption = Annotated[
    list[str] | None,
    flag("--duration", "EVENT=T", "Let the link that ends at EVENT take T, or `never`. Can be repeated."),
]
Outcome = Annotated[
    list[str] | None, flag("--outcome", "LINK=NAME", "Let that task or link end so. Can be repeated.")
]
Followed = Annotated[
    str, typer.Argument(metavar="FILE", help="The plan or strategy that the executive follows.")
]
Host = Annotated[str, flag("--host", "ADDRESS", "Where the live page listens. [default: 127.0.0.1]")]
Port = Annotated[int, flag("--port", "N", "The live page's port. [default: any free one]", min=0, max=65_535)]
LogLevelOption = Annotated[
    LogLevel | None, flag("--log-level", None, "[default: warning; info with --log-json]")
]
LogJson = Annotated[bool, flag("--log-json", None, "Write logs as JSON, one a line.")]


@contextmanager
def timeline(unit: str, level: LogLevel | None, log_json: bool) -> Iterator[Callable[[Entry], None]]:
    """Prints entries and logs from a thread, so that a paused terminal or a closed pipe stops no run."""
    from concurrent.futures import ThreadPoolExecutor

    from dispatcher.executive.timeline import line_of
    from dispatcher.logs import logging_to
    from strategies.basics.text import printable

    with ThreadPoolExecutor(1) as printer:

        def show(entry: Entry) -> None:
            printer.submit(say, printable(line_of(entry, unit)), COLOURS.get(entry.kind, "yellow"))

        level = level or (LogLevel.info if log_json else LogLevel.warning)
        with logging_to(lambda line: printer.submit(say, line, error=True), level, as_json=log_json):
            yield show


def required_broker(context: typer.Context) -> BrokerSettings:
    """The broker that the command's flags, the environment or the config file name."""
    from dispatcher.protocol.settings import settle
    from dispatcher.transports.broker import BrokerSettings
    from dispatcher.transports.configuration import gather

    config = context.params["config"]
    settings = settle(BrokerSettings, gather(context.params, config and Path(config)))
    if not settings.broker:
        fail(f"`stpu {context.info_name}` needs a broker. Add --broker mqtt://HOST:PORT.")
    return settings


@contextmanager
def reaching_broker() -> Iterator[None]:
    """Turn a broker's refusal into its message and exit status."""
    from dispatcher.protocol.channel import BrokerError

    try:
        yield
    except BrokerError as error:
        fail(str(error), ExitStatus.NO_BROKER)


@contextmanager
def on_signals(stop: Callable[[str], object]) -> Iterator[None]:
    """Inside a running loop: SIGINT and SIGTERM call `stop` on it, with their name."""
    import asyncio

    loop = asyncio.get_running_loop()
    earlier = {
        number: signal.signal(number, lambda *_, name=number.name: loop.call_soon_threadsafe(stop, name))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
