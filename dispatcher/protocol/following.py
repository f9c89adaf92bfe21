"""The plan of a run as others see it: the one that they were given, with the amendments in its status."""

from __future__ import annotations

from dispatcher.protocol.messages import Status
from strategies.basics.errors import PlanError
from strategies.plan.model import Plan


class FollowedPlan:
    """`plan` is up to date unless there is a `trouble`, which is a sentence."""

    def __init__(self, plan: Plan) -> None:
        self._given = self.plan = plan
        self._instance, self._applied = "", set[str]()
        self.trouble = ""

    def follow(self, status: Status) -> bool:
        """Take in the amendments that are new, and say whether the plan has changed."""
        before = self.plan
        if status.instance != self._instance:
            self.plan, self._instance, self._applied, self.trouble = self._given, status.instance, set(), ""
        for amendment in status.amendments:
            if amendment.id not in self._applied:
                self._applied.add(amendment.id)
                try:
                    self.plan = amendment.applied_to(self.plan)
                except PlanError as error:
                    self.trouble = f"The run was amended in a way that does not fit this plan: {error}"
        return self.plan is not before
