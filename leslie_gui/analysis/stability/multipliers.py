"""A scheme's multipliers as functions of the step, sampled more closely where they may cross."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leslie_gui.analysis.equilibria.kept_plane import kept_plane, seen_from
from leslie_gui.analysis.equilibria.linearisation import (
    ON_BOUNDARY,
    Lineariser,
    Spectra,
    pinned,
    turning,
)
from leslie_gui.analysis.equilibria.search import Equilibrium
from leslie_gui.core.arrays import Array, Indices, Mask, Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

# How far |μ| must be from 1 for a multiplier to be clearly off the unit circle.
CLEARLY_OFF_CIRCLE = 1e-9
# How far a real multiplier must be from 0 to have a clear sign.
CLEARLY_NEGATIVE = 1e-6

# An interval between samples that may hide a window is split into so many parts,
_PARTS = 16
# in up to so many rounds, which take a sixteenth of a decade down to 3e-11 of the step.
_ROUNDS = 8
# A round splits at most so many intervals of one equilibrium, the lowest first.
_MAX_SPLITS = 16
# Paths with fewer samples than this in all are not split.
_LEAST_SAMPLES = 4
# The most that a radius, (|μ| − 1)/(|μ| + 1), is taken to change for each unit of ln h.
_FASTEST = 30.0
# Between two samples, a change so many times smaller than a clear crossing's depth is rounding.
_ROUNDING_RATIO = 10


class Multipliers:
    """A scheme's multipliers at some equilibria, as functions of the step.

    `rates` are the ODE's eigenvalues there, as equilibria × n. Both are taken within the points'
    plane, or if the scheme leaves it, within that of the totals that it keeps.
    """

    def __init__(
        self, model: Model, scheme: Scheme, values: Values, points: Sequence[Equilibrium]
    ) -> None:
        plane = kept_plane(model, scheme, values, points[0].plane)
        points = [seen_from(point, plane) for point in points]
        self._linearise = Lineariser(model, scheme, values, plane)
        self._values = values
        self._states = np.array([point.state for point in points])
        self._zeros = np.array([point.zeros for point in points])
        self.rates: Spectra = np.array([point.linearisation.eigenvalues for point in points])

    def at(
        self, steps: Array, task: Task, which: Indices | None = None, checked: bool = True
    ) -> Spectra:
        """The multipliers at the equilibria `which`, or at all, as equilibria × steps × n.

        `steps` is one row for all of them, or a row for each. If `checked`, multipliers that
        rounding has spoilt are NaN. Leave the check out only between steps that have passed it.
        """
        chosen = np.arange(len(self._states)) if which is None else which
        steps = np.broadcast_to(steps, (len(chosen), steps.shape[-1]))
        lanes = np.repeat(chosen, steps.shape[1])
        values = {**self._values, STEP: steps.ravel()}
        spectra = self._linearise(values, self._states[lanes], task, checked)
        return pinned(spectra, self._zeros[lanes], True).reshape(*steps.shape, -1)


@dataclass(frozen=True)
class Paths:
    """Samples of the multipliers, sorted by equilibrium and then by step.

    A step at which the multipliers are not finite has no sample.
    """

    owners: Indices  # for each sample, the index of its equilibrium
    steps: Array
    spectra: Spectra  # samples × n

    def extended(
        self, multipliers: Multipliers, which: Indices, steps: Array, task: Task
    ) -> "Paths":
        """These paths with a row of further steps for each of the equilibria `which`."""
        more = multipliers.at(steps, task, which)
        known = np.isfinite(more).all(axis=2)
        owners = np.append(self.owners, np.broadcast_to(which[:, None], known.shape)[known])
        steps = np.append(self.steps, np.broadcast_to(steps, known.shape)[known])
        order = np.lexsort((steps, owners))
        is_new = (np.diff(steps[order], prepend=0) != 0) | (np.diff(owners[order], prepend=-1) != 0)
        order = order[is_new]
        spectra = np.concatenate([self.spectra, more[known]])
        return Paths(owners[order], steps[order], spectra[order])

    def of(self, index: int) -> slice:
        """Where one equilibrium's samples are."""
        return slice(*np.searchsorted(self.owners, [index, index + 1]).tolist())


def sampled(multipliers: Multipliers, steps: Array, task: Task) -> Paths:
    """Every equilibrium's path at these steps."""
    count, n = multipliers.rates.shape
    empty = Paths(np.empty(0, np.intp), np.empty(0), np.empty((0, n), complex))
    return empty.extended(multipliers, np.arange(count), steps, task)


def refined(paths: Paths, multipliers: Multipliers, task: Task) -> Paths:
    """The paths, with further samples in each interval that may hide a window of steps."""
    if len(paths.steps) < _LEAST_SAMPLES:
        return paths
    for _ in range(_ROUNDS):
        intervals = np.flatnonzero(_may_hide_a_window(paths))
        if not intervals.size:
            break
        owners = paths.owners[intervals]
        rank_within_owner = np.arange(len(intervals)) - np.searchsorted(owners, owners)
        intervals = intervals[rank_within_owner < _MAX_SPLITS]
        inner = _between(paths.steps[intervals], paths.steps[intervals + 1])
        paths = paths.extended(multipliers, paths.owners[intervals], inner, task)
    return paths


def _between(low: Array, high: Array) -> Array:
    """For each interval, the row of steps that cuts it into _PARTS of equal ratio."""
    return low[:, None] * (high / low)[:, None] ** (np.arange(1, _PARTS) / _PARTS)


@np.errstate(all="ignore")
def _may_hide_a_window(paths: Paths) -> Mask:
    """For each two neighbouring samples, whether the map may change and change back between them.

    Either a multiplier may touch the unit circle or 0 and return, or one may enter the circle
    shortly before another leaves it.
    """
    spectra, moduli = paths.spectra, np.abs(paths.spectra)
    # In ln h. The last sample of one equilibrium and the first of the next make no interval.
    widths = np.where(np.diff(paths.owners) == 0, np.diff(np.log(paths.steps)), np.nan)
    # A radius is 0 on the unit circle, and finite even at a pole. The largest comes last.
    radii = np.sort((moduli - 1) / (moduli + 1), axis=1)
    unstable = radii[:, -1] > ON_BOUNDARY
    both_unstable = unstable[:-1] & unstable[1:]
    touches = _may_touch_a_boundary(spectra, radii, widths, both_unstable)
    can_reach_circle = radii[:-1, -1] + radii[1:, -1] < _FASTEST * widths
    return np.asarray(touches | (both_unstable & _others_are_outside(spectra) & can_reach_circle))


def _may_touch_a_boundary(
    spectra: Spectra, radii: Array, widths: Array, both_unstable: Mask
) -> Mask:
    """For each interval, whether a multiplier may cross the unit circle, −1 or 0 unseen."""
    moduli, n = np.abs(spectra), spectra.shape[1]
    # A pair on the circle gives no warning by its modulus before it leaves through −1.
    on_circle = (np.abs(moduli - 1) <= ON_BOUNDARY) & (spectra.imag != 0)
    from_minus_one = np.fmin.reduce(np.where(on_circle, 1 + spectra.real, np.nan), axis=1)
    leftmost = (spectra.real / (moduli + 1)).min(axis=1)
    heights = np.column_stack([radii, from_minus_one, leftmost])
    # Near the circle a radius is half of |μ| − 1.
    depths = np.append(np.full(n + 1, CLEARLY_OFF_CIRCLE / 2), CLEARLY_NEGATIVE)
    touches = _may_touch_zero(heights, widths, depths)
    # An overshoot that is seen to start or end needs no search, and at a pole it does so by a leap.
    touches[leftmost[:-1] * leftmost[1:] < 0, -1] = False
    # While the largest multiplier is outside, the smaller ones do not affect stability.
    touches[both_unstable, : n - 1] = False
    return np.asarray(touches.any(axis=1))


def _others_are_outside(spectra: Spectra) -> Mask:
    """For each interval, whether no sort of multiplier is outside the circle at both of its ends.

    The sorts are positive, negative and complex. If they differ, all may have been inside between.
    """
    real, outside = ~turning(spectra, True), np.abs(spectra) > 1 + ON_BOUNDARY
    sorts = np.stack([real & (spectra.real > 0), real & (spectra.real < 0), ~real], axis=1)
    sorts_outside = np.asarray((sorts & outside[:, None, :]).any(axis=2))
    return np.asarray(~(sorts_outside[:-1] & sorts_outside[1:]).any(axis=1))


def _may_touch_zero(heights: Array, widths: Array, depths: Array) -> Mask:
    """For each interval and each column of `heights`, whether it may pass 0 by `depths` unseen.

    Where a curve nears 0 and turns back, it strays from its chord by no more than the interval's
    width times the change of slope at its ends. That holds for a smooth turn and a corner alike.
    """
    rises = np.diff(heights, axis=0)
    slopes = np.full((len(rises) + 2, heights.shape[1]), np.nan)
    slopes[1:-1] = np.where(np.abs(rises) > depths / _ROUNDING_RATIO, rises, 0.0) / widths[:, None]
    before, within, after = slopes[:-2], slopes[1:-1], slopes[2:]
    side = np.sign(heights[:-1] + heights[1:])
    approaches = np.fmin(before * side, within * side) < 0
    recedes = np.fmax(within * side, after * side) > 0
    stray = np.fmax(np.abs(within - before), np.abs(after - within)) * widths[:, None]
    nearest = np.minimum(np.abs(heights[:-1]), np.abs(heights[1:]))
    return np.asarray(approaches & recedes & (stray > nearest + depths))
