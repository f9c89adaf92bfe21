"""The live page of an executive in this process, as `stpu run --watch` serves it."""

from __future__ import annotations

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from dispatcher.executive.executive import Executive, take
from dispatcher.protocol.messages import Abort, Alarm, Connection, Signal, Status
from dispatcher.watch.server import LOOPBACK, serving
from dispatcher.watch.view import RunView


@asynccontextmanager
async def watching(executive: Executive, host: str = LOOPBACK, port: int = 0) -> AsyncIterator[str]:
    """Serve the page while the block lasts, and give its address. Run the executive inside the block.

    Port 0 is any free one. Raises PlanError if the server cannot listen.
    """
    view = RunView(executive.plan)

    def listen(news: object) -> None:
        if isinstance(news, Status):
            view.take_status(news)
            if executive.plan is not view.plan:
                view.set_plan(executive.plan)
        elif isinstance(news, Alarm):
            view.take_alarm(news)
        elif isinstance(news, Connection):
            view.set_reach(news.state)

    async def steer(control: Signal | Abort) -> None:
        take(executive, control)

    executive.add_listener(listen)
    async with serving(view, steer, host, port) as address:
        yield address
