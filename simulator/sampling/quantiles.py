# cython: language_level=3
"""Turn chances into durations by each link's quantile function.

One chance makes one duration, whatever the law. So a run's draws can be found without making the
runs before it, and changing one link's law leaves the draws of all others as they were.
"""

import cython
from cython.cimports.libc.math import exp, log, sqrt
from cython.cimports.simulator.sampling.arrays import FloatPointer, Floats, FloatTable
from cython.cimports.simulator.sampling.rows import to_whole_ticks

from strategies.plan.ticks import LARGEST_BOUND, TICKS_PER_UNIT

UNIFORM, NORMAL, LOGNORMAL, TRIANGULAR, EMPIRICAL = range(5)

_TICKS = cython.declare(cython.double, TICKS_PER_UNIT)
_LONGEST = cython.declare(cython.double, LARGEST_BOUND)


def fill(chances: FloatTable, laws: FloatTable, samples: Floats, ticks: FloatTable) -> None:
    """From `chances` [runs, links] in [0, 1), write whole `ticks` [links, runs].

    A row of `laws` is a `simulator.sampling.durations.Recipe`; `samples` holds those of the empirical laws.
    """
    runs: cython.Py_ssize_t = chances.shape[0]
    uniform: cython.int = UNIFORM
    normal: cython.int = NORMAL
    lognormal: cython.int = LOGNORMAL
    triangular: cython.int = TRIANGULAR
    for link in range(laws.shape[0]):
        row: FloatPointer = cython.address(ticks[link, 0])
        kind: cython.int = cython.cast(cython.int, laws[link, 0])
        below: cython.double = laws[link, 1]
        mass: cython.double = laws[link, 2]
        a: cython.double = laws[link, 3]
        b: cython.double = laws[link, 4]
        for run in range(runs):
            row[run] = below + mass * chances[run, link]
        if kind == normal or kind == lognormal:  # noqa: SIM109  (a tuple would be Python's)
            for run in range(runs):
                row[run] = a + b * _normal_quantile(row[run])
            if kind == lognormal:
                for run in range(runs):
                    row[run] = exp(row[run])
        elif kind == triangular:
            _triangular(row, runs, a, b, laws[link, 5])
        elif kind != uniform:
            first: FloatPointer = cython.address(samples[cython.cast(cython.Py_ssize_t, a)])
            for run in range(runs):
                row[run] = first[cython.cast(cython.Py_ssize_t, min(row[run] * b, b - 1))]
        to_whole_ticks(row, runs, cython.address(laws[link, 6]), _TICKS, _LONGEST)


@cython.cfunc
@cython.exceptval(check=False)
def _triangular(
    row: FloatPointer, runs: cython.Py_ssize_t, low: cython.double, mode: cython.double, high: cython.double
) -> cython.int:
    for run in range(runs):
        p: cython.double = min(row[run], 1.0)
        if p * (high - low) <= mode - low:
            row[run] = low + sqrt(p * (high - low) * (mode - low))
        else:
            row[run] = high - sqrt((1 - p) * (high - low) * (high - mode))
    return 0


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _normal_quantile(p: cython.double) -> cython.double:
    """Acklam's rational approximation, whose relative error is about 1e-9."""
    q: cython.double = p - 0.5
    if q * q > 0.47575 * 0.47575:
        return _normal_tail(max(p, 1e-17)) if q < 0 else -_normal_tail(max(1 - p, 1e-17))
    r: cython.double = q * q
    top: cython.double = (-39.69683028665376 * r + 220.9460984245205) * r - 275.9285104469687
    top = ((top * r + 138.3577518672690) * r - 30.66479806614716) * r + 2.506628277459239
    bottom: cython.double = (-54.47609879822406 * r + 161.5858368580409) * r - 155.6989798598866
    bottom = ((bottom * r + 66.80131188771972) * r - 13.28068155288572) * r + 1
    return q * top / bottom


@cython.cfunc
@cython.exceptval(check=False)
def _normal_tail(p: cython.double) -> cython.double:
    q: cython.double = sqrt(-2 * log(p))
    top: cython.double = (-0.007784894002430293 * q - 0.3223964580411365) * q - 2.400758277161838
    top = ((top * q - 2.549732539343734) * q + 4.374664141464968) * q + 2.938163982698783
    bottom: cython.double = (0.007784695709041462 * q + 0.3224671290700398) * q + 2.445134137142996
    return top / ((bottom * q + 3.754408661907416) * q + 1)
