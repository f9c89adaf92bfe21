"""The web server: the page at `/`, its news at `/events`, and the buttons at `/control`."""

from __future__ import annotations

import asyncio
import base64
import hashlib
import logging
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from importlib.resources import files

from aiohttp import web
from aiohttp.typedefs import Handler

from dispatcher.protocol import messages
from dispatcher.protocol.messages import Abort, Signal
from dispatcher.watch.guards import Guards
from dispatcher.watch.view import RunView
from strategies.basics.errors import PlanError

LOOPBACK = "127.0.0.1"
MOST_BROWSERS = 32
STALLED_SECONDS = 30.0  # A browser that takes nothing for so long is dropped, and connects again if it can.
FAREWELL_SECONDS = 0.5  # The last state has this long to get out.
SCRIPTS = ("words.js", "run.js", "chart.js", "panels.js", "main.js")

# Passes on what a button asks for. It raises ConnectionError, with a sentence for the page, if it cannot.
Steer = Callable[[Signal | Abort], Awaitable[None]]

_SILENT = logging.Logger("aiohttp", logging.CRITICAL + 1)  # Bad requests must not fill the run's log.


@asynccontextmanager
async def serving(view: RunView, steer: Steer, host: str = LOOPBACK, port: int = 0) -> AsyncIterator[str]:
    """Serve the view while the block lasts, and give the page's address. Port 0 is any free one.

    The address ends in the token, after a `#`, which browsers never send. Raises PlanError if the
    server cannot listen.
    """
    site = _Site(view, steer, Guards(host))
    runner = web.AppRunner(
        site.application(),
        access_log=None,
        logger=_SILENT,
        handler_cancellation=True,  # Otherwise a closed browser is noticed only at the next write.
        shutdown_timeout=FAREWELL_SECONDS,
    )
    with _listen(host, port) as listener:
        await runner.setup()
        try:
            await web.SockSite(runner, listener).start()
            name = site.guards.shown_host
            name = f"[{name}]" if ":" in name else name
            yield f"http://{name}:{listener.getsockname()[1]}/#token={site.guards.token}"
        finally:
            view.close()
            await runner.cleanup()


def _listen(host: str, port: int) -> socket.socket:
    """One socket. Left to itself, aiohttp gives each address of a name another free port."""
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        return socket.create_server(address[:2], family=family)
    except (OSError, UnicodeError, OverflowError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "No such address"
        raise PlanError(
            f"the live page cannot listen on {host}, port {port}: {cause}. Give another port or address."
        ) from None


def _page() -> tuple[bytes, str]:
    """The page as one file, and the policy that lets it run its own script and reach nothing else."""

    def read(name: str) -> str:
        return files(__package__).joinpath("page", name).read_text(encoding="utf-8")

    def allowed(text: str) -> str:
        return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"

    style, script = read("style.css"), "\n".join(map(read, SCRIPTS))
    page = read("page.html").replace("/* style */", style).replace("/* script */", script)
    policy = (
        f"default-src 'none'; script-src {allowed(script)}; style-src {allowed(style)}; img-src data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    return page.encode(), policy


class _Site:
    def __init__(self, view: RunView, steer: Steer, guards: Guards) -> None:
        self._view, self._steer, self.guards = view, steer, guards
        self._html, policy = _page()
        self._headers = {
            "Content-Security-Policy": policy,
            "Cache-Control": "no-store",
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "same-origin",
        }
        self._browsers = 0

    def application(self) -> web.Application:
        @web.middleware
        async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
            self.guards.admit(request.headers)
            return await handler(request)

        application = web.Application(middlewares=[guarded], client_max_size=messages.LARGEST_INBOUND)
        application.router.add_get("/", self._show)
        application.router.add_get("/events", self._stream, allow_head=False)
        application.router.add_post("/control", self._control)
        return application

    async def _show(self, _request: web.Request) -> web.Response:
        return web.Response(body=self._html, content_type="text/html", charset="utf-8", headers=self._headers)

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        if self._browsers >= MOST_BROWSERS:
            raise web.HTTPServiceUnavailable(text=f"{MOST_BROWSERS} pages are open already. Close one.")
        response = web.StreamResponse(headers=self._headers | {"Content-Type": "text/event-stream"})
        transport, complete = request.transport, False
        self._browsers += 1
        try:
            with suppress(ConnectionError, TimeoutError):
                await response.prepare(request)
                async for event in self._view.stream():
                    async with asyncio.timeout(STALLED_SECONDS):
                        await response.write(event)
                complete = True
        finally:
            self._browsers -= 1
            if transport and not complete:
                transport.abort()  # A plain close would wait until the browser has read everything.
        return response

    async def _control(self, request: web.Request) -> web.Response:
        self.guards.authorise(request.headers)
        try:
            control = messages.parse(messages.CONTROL, await request.read())
        except messages.BadMessage as error:
            raise web.HTTPBadRequest(text=f"This is no control: {error}.") from None
        if not isinstance(control, Signal | Abort):
            raise web.HTTPBadRequest(text="The page can only start, pause, resume and abort a run.")
        status = self._view.status
        if status is None or status.state in messages.FINAL_STATES:
            raise web.HTTPConflict(text="No run is under way.")
        if control.instance not in (None, status.instance):
            raise web.HTTPConflict(text="That was meant for an earlier run. Look at this one first.")
        try:
            await self._steer(control.model_copy(update={"instance": status.instance}))
        except ConnectionError as error:
            raise web.HTTPBadGateway(text=str(error)) from None
        return web.Response(status=204)
