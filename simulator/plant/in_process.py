"""The simulated plant in the executive's own process."""

from __future__ import annotations

import asyncio

from dispatcher.executive.executive import Executive, take, typed_status
from dispatcher.protocol import messages
from dispatcher.protocol.channel import Channel, Receipt
from dispatcher.protocol.messages import Control, Observation
from simulator.plant.plant import Script
from simulator.plant.site import Site


class InProcess(Channel):
    """A transport with the simulated plant at its other end."""

    destination = "the simulated plant"

    def __init__(self, script: Script) -> None:
        self._script = script

    async def open(self, executive: Executive) -> None:
        def publish(report: Observation | Control) -> None:
            asyncio.get_running_loop().call_soon(take, executive, report)

        self.site = Site(executive.strategy.plan, self._script, executive.clock, publish)
        self.site.adopt(typed_status(executive))

    def post(self, message: messages.Outgoing, receipt: Receipt) -> None:
        self.site.hear(message)
        receipt()

    async def close(self) -> None:
        self.site.stop()
