"""What `stpu run` runs against: a broker or the simulated plant, and on which clock."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from dispatcher.executive.executive import Transport
from dispatcher.executive.settings import RunSettings
from dispatcher.protocol.settings import Given, settle
from dispatcher.timing.clock import Clock, VirtualClock
from dispatcher.transports.broker import BrokerSettings
from strategies.basics.errors import PlanError
from strategies.basics.text import quoted
from strategies.plan.model import Plan


class Rehearsal(NamedTuple):
    """What was asked of the simulated plant. A `run_number` replays that run of a simulation."""

    instant: bool
    seed: int
    run_number: int | None
    durations: str
    fixed: list[str]
    outcomes: list[str]


class Setup:
    """The settings, clock and transport of one run.

    Raises PlanError if what is `given` does not fit together.
    """

    def __init__(self, given: Mapping[str, Given], rehearsal: Rehearsal) -> None:
        self._rehearsal, replays = rehearsal, rehearsal.run_number is not None
        exact = rehearsal.instant or replays
        # A simulation has no tolerance and never replans, so neither does its replay.
        defaults = {"tolerance": Given(0.0, "--tolerance")} if exact else {}
        defaults |= {"on_violation": Given("continue", "--on-violation")} if replays else {}
        self.settings, self.broker = settle(RunSettings, {**defaults, **given}), settle(BrokerSettings, given)
        self.simulated = self.broker.broker is None
        self.clock = VirtualClock(paced="speed" in given and not rehearsal.instant) if exact else Clock()
        if not self.simulated and (exact or rehearsal.fixed or rehearsal.outcomes):
            raise PlanError(
                "--instant, --run-number, --duration and --outcome are for the plant in this process. "
                "See `stpu plant`."
            )
        run_id = given.get("run_id") if self.simulated else None
        if self.simulated and (self.settings.wait_for_start or (run_id and run_id.place == "--run-id")):
            raise PlanError("--run-id and --wait-for-start need a broker. Add --broker mqtt://HOST:PORT.")
        self.warning = run_id and (
            f"{run_id.file or run_id.place} gives the run id {quoted(self.broker.run_id)}, but nothing "
            "gives a broker, so the plant is simulated and no robot moves. Add --broker mqtt://HOST:PORT."
        )

    def transport(self, plan: Plan) -> Transport:
        """Each kind imports only what it needs."""
        if not self.simulated:
            from dispatcher.transports.mqtt.transport import Mqtt

            return Mqtt(**dict(self.broker))
        from simulator.plant.faults import SeededWorld
        from simulator.plant.in_process import InProcess

        _, seed, number, durations, fixed, outcomes = self._rehearsal
        world = SeededWorld(
            seed, number or 0, "bounds" if durations == "bounds" else "model", 0, fixed, outcomes
        )
        return InProcess(world.checked(plan))
