"""The statistics behind the results."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

from simulator.sampling.durations import Floats

CONFIDENCE = 0.95
NOISE = 4.0  # Chance seldom passes so many standard errors, even in a plan of many links.


class Separation(NamedTuple):
    strength: float
    when: Literal["long", "short", "long or short", "middling"]


def exact_interval(successes: int, runs: int) -> tuple[float, float]:
    """The Clopper-Pearson interval: it holds the true rate at least 95 times in 100."""
    tail = (1 - CONFIDENCE) / 2
    if successes in (0, runs):  # The usual case has a closed form, which spares loading SciPy.
        reach = -math.expm1(math.log(tail) / runs)
        return (1 - reach, 1.0) if successes else (0.0, reach)
    from scipy.special import betaincinv

    failures = runs - successes
    return float(betaincinv(successes, failures + 1, tail)), float(
        betaincinv(successes + 1, failures, 1 - tail)
    )


def quantiles(values: Floats, chances: list[float]) -> Floats:
    """[row, chance]: the least value of the row that this share of it does not pass. NaN is left out."""
    ordered = np.sort(values, axis=1)
    counts = np.count_nonzero(ordered == ordered, axis=1)
    places = np.ceil(np.round(np.outer(counts, chances), 6)).astype(np.intp) - 1
    return np.take_along_axis(ordered, np.maximum(places, 0), axis=1)


def correlations(rows: Floats, outcome: Floats) -> Floats:
    """Pearson's correlation of each row with the outcome; 0 where chance alone would explain it."""
    centred, result = rows - rows.mean(axis=1, keepdims=True), outcome - outcome.mean()
    scale = np.sqrt(np.einsum("ij,ij->i", centred, centred) * np.einsum("j,j", result, result))
    found = np.divide(np.einsum("ij,j->i", centred, result), scale, out=np.zeros(len(rows)), where=scale > 0)
    return np.where(np.abs(found) * math.sqrt(len(outcome)) > NOISE, np.clip(found, -1, 1), 0.0)


def separation(failing: Floats, succeeding: Floats) -> Separation | None:
    """How well a duration tells failed runs from good ones, if at all: Kuiper's distance, 0 to 1.

    Unlike a correlation it also finds a duration that does harm at both its ends.
    """
    failing, succeeding = np.sort(failing), np.sort(succeeding)
    at = np.sort(np.concatenate([failing, succeeding]))
    ahead = np.searchsorted(failing, at, "right") / len(failing)
    ahead -= np.searchsorted(succeeding, at, "right") / len(succeeding)
    short, long = float(ahead.max()), float(-ahead.min())
    error = math.sqrt(1 / len(failing) + 1 / len(succeeding)) / 2
    if short + long <= (NOISE + 1) * error:  # The greatest of many differences needs a higher bar.
        return None
    if min(short, long) > max(NOISE * error, (short + long) / 5):
        return Separation(short + long, "long or short" if ahead.argmax() < ahead.argmin() else "middling")
    return Separation(short + long, "short" if short > long else "long")
