"""A plant behind its radio, which begins anew with each run whose status it hears."""

from __future__ import annotations

import random
from collections.abc import Callable
from functools import partial

from dispatcher.executive.timeline import Entry
from dispatcher.protocol import messages
from dispatcher.timing.clock import Clock
from simulator.plant.agenda import Agenda
from simulator.plant.faults import Radio
from simulator.plant.plant import Plant, Publish, Script
from strategies.plan.model import Plan

CLEAR = Radio()


class Site:
    """`plant` is that of the latest run. `seed` is for the radio."""

    def __init__(
        self,
        plan: Plan,
        script: Script,
        clock: Clock,
        publish: Publish,
        radio: Radio = CLEAR,
        seed: int = 0,
        on_entry: Callable[[Entry], object] = lambda _: None,
    ) -> None:
        self.plant: Plant | None = None
        self._new_plant = partial(Plant, plan, script, clock=clock, publish=self._transmit, on_entry=on_entry)
        self._publish, self._radio = publish, radio
        self._air, self._rng = Agenda(clock), random.Random(seed)

    def hear(self, message: messages.Outgoing) -> Plant | None:
        """Pass on a message of the executive's. Returns the plant, if the message is of its run."""
        if not (self.plant and self.plant.instance == message.instance):
            if not isinstance(message, messages.Status) or message.state in messages.FINAL_STATES:
                return None  # A final status is retained from an earlier run.
            self.stop()
            self.plant = self._new_plant(message)
        if isinstance(message, messages.Status):
            self.plant.hear_status(message)
        elif not isinstance(message, messages.Alarm):
            self._radio.carry(False, partial(self.plant.hear_command, message), self._air, self._rng)
        return self.plant

    def adopt(self, status: messages.Status) -> None:
        """Begin with the run as it stands."""
        self.plant = self._new_plant(status)
        if status.state == "running":
            self.plant.adopt(status)

    def stop(self) -> None:
        """Nothing more happens, and what is in the air is lost."""
        self._air.clear()
        if self.plant:
            self.plant.stop()

    def _transmit(self, report: messages.Observation | messages.Control) -> None:
        delayed = isinstance(report, messages.Observation)
        self._radio.carry(delayed, partial(self._publish, report), self._air, self._rng)
