"""Where the broker is, and how to log in to it."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, NamedTuple, Self
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from dispatcher.protocol.settings import Settings

PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
LONGEST_RUN_ID = 200


class Address(NamedTuple):
    """A broker's URL. Only one for WebSockets has a `path`."""

    scheme: str
    host: str
    port: int
    username: str | None
    password: str | None
    path: str | None = None

    @property
    def encrypted(self) -> bool:
        return self.scheme in ("mqtts", "wss")

    def __str__(self) -> str:
        """Without the credentials."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}"


def address_of(url: str) -> Address:
    """Raises ValueError."""
    try:
        parts = urlsplit(url)
        host, port = (parts.hostname or ""), parts.port
        host.encode("idna")
        path = (parts.path or "/mqtt") if parts.scheme in ("ws", "wss") else None
        plain = (path or parts.path in ("", "/")) and not parts.query and not parts.fragment and port != 0
    except ValueError:
        plain = False
    if not (plain and host and parts.scheme in PORTS):
        # The text is not repeated, since it may hold a password.
        raise ValueError(
            "expected mqtt://HOST:PORT, mqtts://HOST:PORT for TLS, or ws:// or wss:// for WebSockets"
        )
    username, password = (part and unquote(part) for part in (parts.username, parts.password))
    return Address(parts.scheme, host, port or PORTS[parts.scheme], username, password, path)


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


class BrokerSettings(Settings):
    """The keywords of `Mqtt`, which are also flags of every command that reaches a broker."""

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
        if not self.address.encrypted and (self.ca or self.cert or self.key or self.insecure):
            scheme = self.address.scheme
            raise ValueError(f"certificates are set, but {scheme}:// is not encrypted; use {scheme}s://")
        if self.key and not self.cert:
            raise ValueError("a `key` is set without its `cert`; give both")
        if (self.password or self.password_file) and not (self.username or self.address.username):
            raise ValueError("a password is set without a `username`; give both")
        return self
