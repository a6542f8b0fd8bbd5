"""The times of the counts: their usual interval, and where they fall among a map's steps."""

import math

import numpy as np

from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.errors import InputError

# The most steps of a map in one fitted orbit, since a search runs thousands of orbits.
MAX_FIT_STEPS = 20_000
# A time within this fraction of a step is on it: times typed in decimals miss by rounding.
ON_STEP = 1e-5
# Gaps between times that agree to so many significant digits are the same gap.
_GAP_DIGITS = 10
# A gap is regular if it differs from the sampling interval by less than this share of it.
_REGULAR_WITHIN = 0.2
# A gap of more than so many sampling intervals means that a count was missed.
_MISSED_COUNT = 1.5


def rounded_gaps(gaps: Array) -> list[float]:
    """The gaps without their rounding errors, so that equal ones compare equal."""
    return [float(f"{gap:.{_GAP_DIGITS}g}") for gap in gaps]


def sampling_interval(*series: Array) -> float:
    """The commonest gap between different times; of several, the middle one; with none, 1."""
    gaps = [gap for times in series for gap in rounded_gaps(np.diff(np.unique(times)))]
    sizes, frequencies = np.unique(gaps or [1.0], return_counts=True)
    commonest = sizes[frequencies == frequencies.max()]
    return float(commonest[(len(commonest) - 1) // 2])


def after_gaps(times: Array) -> Mask:
    """Which times follow a missed count, in a series with at least half of its gaps regular.

    The error of the process builds up over the gap, so they would spoil a fit one step ahead.
    """
    gaps, usual = np.diff(times, prepend=times[:1]), sampling_interval(times)
    is_regular = 2 * (np.abs(gaps / usual - 1) < _REGULAR_WITHIN).sum() >= len(times) - 1
    return np.asarray((gaps > _MISSED_COUNT * usual) & is_regular)


def step_positions(elapsed: Array, h: float) -> Array:
    """How many steps lead to each time: a whole number unless it falls between two."""
    with np.errstate(all="ignore"):
        exact = elapsed / h
        return np.where(np.abs(exact - np.round(exact)) < ON_STEP, np.round(exact), exact)


def steps_needed(elapsed: Array, h: float) -> int:
    """How many steps reach the last of these times, or an error if that is over the limit."""
    steps = float(step_positions(elapsed, h).max())
    if steps > MAX_FIT_STEPS:
        raise InputError(
            f"The data span {steps:,.0f} steps of {h:g}; the limit for a map is "
            f"{MAX_FIT_STEPS:,}. Take a larger step, or a larger unit of time."
        )
    return math.ceil(steps)
