"""Whether a species that has become very small, or exactly 0, has really died out.

A species' `size` is its largest |x| in the last quarter of a window, and its `peak` is the largest
that it has had. Its invasion rate is the logarithm of its growth in one step, by the equations'
linearisation in that species, averaged along the orbit of the others. Several species have one rate
together, from the leading eigenvalue of their block of the Jacobian. An inflow is no part of that
rate, and is looked for separately.
"""

import numpy as np

from leslie_gui.analysis.attractors.troughs import siphons
from leslie_gui.analysis.attractors.window import QUARTERS, Window
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array, Indices, Mask
from leslie_gui.core.dynamics.extinction import invasion_rates
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME

# A species at or below this share of its peak counts as extinct.
GONE = 1e-9
# Below this size, among the last numbers before 0, a species' rate of change is mostly rounding.
_SMALLEST_RESOLVED = 1e-250
# A species that loses less than this share of itself over two quarters has stopped falling.
_LEAST_FALL = 1e-9
# An invasion rate above this, per step, is true growth and not the rounding of a rate of 0.
_LEAST_GROWTH = 1e-12
# A species whose rate is further than this share from its rate at 0 is no mere trace yet.
_RATE_MISMATCH = 0.5
# Below this size numbers lose their digits, so that a step may leave a species where it is.
_SMALLEST_NORMAL = float(np.finfo(float).tiny)

# An inflow lasts if it keeps this share of its size
_LASTING_INFLOW = 0.5
# when the other species change by this share either way, as what is left of a difference does not,
_NUDGE = 1e-4
# and so many windows later, as a forcing that dies away does not.
_WINDOWS_LATER = 1000


def is_gone(window: Window, peak: Array) -> Mask:
    """For each species and lane: size ≤ GONE·peak, and no larger than in the second quarter."""
    return np.asarray((window.size <= GONE * peak) & (window.size <= window.sizes[1]))


def not_yet_gone(onward: Sweep, window: Window, peak: Array, judged: Mask) -> Mask:
    """For each species and lane: whether it only looks extinct, beside a huge peak.

    This is asked of species that are positive with size ≤ GONE·peak, in the `judged` lanes. One
    that is dying out keeps falling, at the rate that holds at 0. So a species is not yet gone if it
    `_has_stopped_falling` or `_is_fed`, or if the lane's small species `_are_no_dying_trace`.

    `onward` is the sweep from the window's end. Variables that may be negative are no species.
    """
    small = (window.size <= GONE * peak) & (peak > 0)
    faint = small & (window.low[-1] > 0) & (window.size >= _SMALLEST_NORMAL) & judged
    lanes = np.flatnonzero(faint.any(axis=0))
    if not lanes.size or onward.run.model.signed:
        return np.zeros(peak.shape, bool)
    rate_here = _invasion_rate(onward, window, lanes, window.samples, small)
    rate_at_zero = _invasion_rate(onward, window, lanes, window.samples * ~small, small)
    largest = np.where(faint, window.size, 0.0)[:, lanes].max(axis=0)
    no_trace = np.zeros(len(judged), bool)
    no_trace[lanes] = _are_no_dying_trace(rate_here, rate_at_zero, largest)
    fed = np.zeros(peak.shape, bool)
    fed[:, lanes] = _is_fed(onward, window, lanes, small)
    return np.asarray(faint & (_has_stopped_falling(window) | fed | no_trace))


def _is_fed(onward: Sweep, window: Window, lanes: Indices, small: Mask) -> Mask:
    """Whether each species has a lasting inflow in each of these `lanes`, which keeps it above 0.

    The inflow is its equation's mean over the window's samples, with the `small` species at 0.
    """
    sweep, model = onward.part(lanes), onward.run.model
    others = np.where(small, 0.0, window.samples)[:, :, lanes].swapaxes(0, 1)
    times = _sample_times(sweep, window, lanes)
    later = times + _WINDOWS_LATER * QUARTERS * window.quarter * sweep.steps

    def inflow(states: Array, at: Array) -> Array:
        values = {**sweep.values, TIME: at, **dict(zip(model.variables, states, strict=True))}
        return np.asarray(evaluate(model.rhs, values).mean(axis=1))

    now = inflow(others, times)
    least = np.minimum(inflow(others * (1 - _NUDGE), later), inflow(others * (1 + _NUDGE), later))
    return np.asarray((now > 0) & (least > _LASTING_INFLOW * now))


def _has_stopped_falling(window: Window) -> Mask:
    """Whether a species is left over, as the susceptibles are after an epidemic.

    Its lowest value in the last quarter ≥ (1 − _LEAST_FALL)·its highest in the quarter before.
    """
    level = window.low[-1] >= (1 - _LEAST_FALL) * window.high[-2]
    return np.asarray(level & (window.size > _SMALLEST_RESOLVED))


def _are_no_dying_trace(rate_here: Array, rate_at_zero: Array, largest: Array) -> Mask:
    """Whether a lane's small species would grow from 0, or do not yet fall as they would there.

    That is r₀ > _LEAST_GROWTH, or else r₀ < 0 and |r/r₀ − 1| > _RATE_MISMATCH, where r is their
    invasion rate at their present sizes and r₀ that at 0. The second test needs the `largest` of
    them to be above _SMALLEST_RESOLVED.
    """
    falls_differently = (rate_at_zero < 0) & (np.abs(rate_here / rate_at_zero - 1) > _RATE_MISMATCH)
    resolved = largest > _SMALLEST_RESOLVED
    return np.asarray((rate_at_zero > _LEAST_GROWTH) | (falls_differently & resolved))


def lost_to_rounding(onward: Sweep, window: Window, peak: Array, judged: Mask) -> Mask:
    """For each `judged` lane: whether species have underflowed although a trace of them would grow.

    These are species with peak > 0 that are below _SMALLEST_NORMAL in every sample, and whose
    invasion rate is above _LEAST_GROWTH. In exact arithmetic they would come back. `onward` is from
    the window's end.
    """
    at_zero = (np.abs(window.samples) < _SMALLEST_NORMAL).all(axis=0) & (peak > 0)
    lanes = np.flatnonzero(judged & at_zero.any(axis=0))
    lost = np.zeros(len(judged), bool)
    if lanes.size:
        lost[lanes] = _invasion_rate(onward, window, lanes, window.samples, at_zero) > _LEAST_GROWTH
    return lost


def dips_into_rounding(onward: Sweep, window: Window, judged: Mask) -> Mask:
    """For each `judged` lane: whether rounding sets the depth of a trough, and so the whole swing.

    Every species of some siphon (see `troughs.py`) falls below _SMALLEST_NORMAL in the last quarter
    without reaching 0, and is above _SMALLEST_RESOLVED at another time in it.
    """
    low = window.low[-1]
    dips = (low > 0) & (low < _SMALLEST_NORMAL) & (window.size > _SMALLEST_RESOLVED) & judged
    rounded = np.zeros(len(judged), bool)
    if dips.any():
        for group in siphons(onward.part(dips.any(axis=0))):
            rounded |= dips[group].all(axis=0)
    return rounded


def _sample_times(sweep: Sweep, window: Window, lanes: Indices) -> Array:
    """The times of these lanes' samples. `sweep` has those lanes only, from the window's end."""
    steps_from_end = window.sample_steps[:, lanes] - QUARTERS * window.quarter
    return np.asarray(sweep.times + steps_from_end * sweep.steps)


def _invasion_rate(
    onward: Sweep, window: Window, lanes: Indices, states: Array, species: Mask
) -> Array:
    """The invasion rate of the `species` (variables × lanes) together, in each of these `lanes`.

    It is the mean over `states`, which are taken at the times of the window's samples.
    """
    sweep = onward.part(lanes)
    times = _sample_times(sweep, window, lanes)
    rates = invasion_rates(
        sweep.run.model, sweep.scheme, sweep.values, times, states[:, :, lanes], species[:, lanes]
    )
    return np.asarray(rates.mean(axis=0))
