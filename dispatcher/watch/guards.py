"""Who may see the page, and who may steer the run.

Any web page that the operator visits can send requests to this machine. The check of `Origin` stops those. A
site can also point its own name at this machine, so that its requests seem to come from the page itself, and
the check of `Host` stops that. The token keeps the controls from all who merely reach the port.
"""

from __future__ import annotations

import ipaddress
import secrets
import socket
from collections.abc import Mapping
from urllib.parse import urlsplit

from aiohttp import web

TOKEN_HEADER = "X-Stpu-Token"


class Guards:
    """The checks of one server that listens on `host`. Each raises HTTPForbidden with its reason."""

    def __init__(self, host: str) -> None:
        self.token = secrets.token_urlsafe(16)
        address = _as_address(host)
        self._public = not (address.is_loopback if address else host == "localhost")
        self._names = {"localhost", host.lower()}
        self.shown_host = host  # This is what the printed address names.
        if address and address.is_unspecified:
            self.shown_host = machine = socket.gethostname().lower()
            self._names |= {machine, f"{machine}.local"}

    def admit(self, headers: Mapping[str, str]) -> None:
        """Every request must name this machine, and come from this page or from no page at all."""
        host = headers.get("Host", "")
        if not self._is_ours(host):
            raise web.HTTPForbidden(text="This page is not served under that name. Use the printed address.")
        if headers.get("Origin") not in (None, f"http://{host}", f"https://{host}"):
            raise web.HTTPForbidden(text="Requests from other sites are refused.")

    def authorise(self, headers: Mapping[str, str]) -> None:
        """A control must also carry the token."""
        given = headers.get(TOKEN_HEADER, "")
        if not (given.isascii() and secrets.compare_digest(given, self.token)):
            raise web.HTTPForbidden(text="The token is missing or old. Open the whole printed address.")

    def _is_ours(self, host: str) -> bool:
        """The port is free, for tunnels. A bare IP address is safe, since no site can make it its name."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        address = _as_address(name)
        return name in self._names or (address is not None and (self._public or address.is_loopback))


def _as_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
