"""Morris and Muscettola's reduction rules, applied until nothing changes. It shares no code with stpu."""

import math

import numpy as np


class Closure:
    """Of a plan, as a mapping without choices. `most[a, b]` bounds b - a in every run of every strategy."""

    def __init__(self, plan):
        links = plan["links"]
        self.events = list(
            dict.fromkeys([plan["origin"], *(k[end] for k in links for end in ("from", "to"))])
        )
        self.most = np.full((len(self.events),) * 2, math.inf)
        np.fill_diagonal(self.most, 0)
        self.most[:, 0] = 0
        self.contingent = []
        for link in links:
            a, b = self.events.index(link["from"]), self.events.index(link["to"])
            low, high = float(link.get("min", 0)), float(link.get("max", math.inf))
            self.most[a, b], self.most[b, a] = min(self.most[a, b], high), min(self.most[b, a], -low)
            if link.get("contingent"):
                self.contingent.append((a, b, low, high))
        # For each contingent link: the bound on its start less an event, unless it ends sooner.
        self.waits = np.full((len(self.contingent), len(self.events)), math.inf)
        for wait, (_, end, _, high) in zip(self.waits, self.contingent, strict=True):
            wait[end] = -high
        self.controllable = self._close()

    def _close(self):
        most = self.most
        while True:
            before = most.copy(), self.waits.copy()
            for via in range(len(most)):
                np.minimum(most, most[:, [via]] + most[[via]], out=most)
            for wait, (start, end, low, _) in zip(self.waits, self.contingent, strict=True):
                wait[:] = (most + wait).min(axis=1)
                for other_start, other_end, other_low, _ in self.contingent:
                    if other_end != end and wait[other_end] < 0:
                        wait[other_start] = min(wait[other_start], other_low + wait[other_end])
                most[:, start] = np.minimum(most[:, start], np.maximum(wait, -low))
                most[start] = np.minimum(most[start], np.where(most[end] < 0, low + most[end], math.inf))
            longest = most.copy()
            for wait, (start, *_) in zip(self.waits, self.contingent, strict=True):
                longest[:, start] = np.minimum(longest[:, start], wait)
            for via in range(len(most)):
                np.minimum(longest, longest[:, [via]] + longest[[via]], out=longest)
            if longest.diagonal().min() < 0:
                return False
            if (before[0] == most).all() and (before[1] == self.waits).all():
                return True

    def earliest(self, event, times):
        """The first time that the event may take, given the times of the others in a run."""
        i, known = self.events.index(event), [times[name] for name in self.events]
        bounds = [time - most for time, most in zip(known, self.most[i], strict=True) if most < 0]
        for wait, (start, end, low, _) in zip(self.waits, self.contingent, strict=True):
            if wait[i] < -low:
                bounds.append(min(known[end], known[start] - wait[i]))
        return max(bounds, default=0.0)
