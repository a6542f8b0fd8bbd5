"""A scheme's multipliers as functions of the step, sampled more closely where they may cross."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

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

# How far past the unit circle a multiplier must go to have crossed it, and past 0 to be negative.
CLEARLY_OFF_CIRCLE, CLEARLY_NEGATIVE = 1e-9, 1e-6
_PARTS = 16
_ROUNDS = 8  # which split a sixteenth of a decade into parts of 3e-11
_MAX_SPLITS = 16  # for each equilibrium, in one round
# The most that |μ| is taken to change for a given change of ln h, where nothing else shows it.
_FASTEST = 30.0


class Multipliers:
    """A scheme's multipliers at some equilibria, as functions of the step."""

    def __init__(
        self, model: Model, scheme: Scheme, values: Values, points: Sequence[Equilibrium]
    ) -> None:
        self._linearise = Lineariser(model, scheme, values)
        self._values = values
        self._states = np.array([point.state for point in points])
        self.zeros = np.array([point.zeros for point in points])
        self.rates: Spectra = np.array([point.linearisation.eigenvalues for point in points])

    def at(
        self, steps: Array, task: Task, which: Indices | None = None, checked: bool = True
    ) -> Spectra:
        """The multipliers, as equilibria × steps × n. `steps` is one row for all, or one each.

        Unless `checked` for rounding, they hold only between steps at which they were.
        """
        chosen = np.arange(len(self._states)) if which is None else which
        steps = np.broadcast_to(steps, (len(chosen), steps.shape[-1]))
        lanes = np.repeat(chosen, steps.shape[1])
        values = {**self._values, STEP: steps.ravel()}
        found = self._linearise(values, self._states[lanes], task, checked)
        return pinned(found, self.zeros[lanes], True).reshape(*steps.shape, -1)


@dataclass(frozen=True)
class Paths:
    """Samples of the multipliers, sorted by equilibrium and then by step. None is NaN."""

    owners: Indices
    steps: Array
    found: Spectra

    def extended(
        self, multipliers: Multipliers, which: Indices, steps: Array, task: Task
    ) -> "Paths":
        """These paths with a row of further steps for each of the equilibria `which`."""
        more = multipliers.at(steps, task, which)
        known = np.isfinite(more).all(axis=2)
        owners = np.append(self.owners, np.broadcast_to(which[:, None], known.shape)[known])
        steps = np.append(self.steps, np.broadcast_to(steps, known.shape)[known])
        order = np.lexsort((steps, owners))
        order = order[
            (np.diff(steps[order], prepend=0) != 0) | (np.diff(owners[order], prepend=-1) != 0)
        ]
        return Paths(owners[order], steps[order], np.concatenate([self.found, more[known]])[order])

    def of(self, index: int) -> slice:
        """Where one equilibrium's samples are."""
        return slice(*np.searchsorted(self.owners, [index, index + 1]).tolist())


def sampled(multipliers: Multipliers, steps: Array, task: Task) -> Paths:
    """Every equilibrium's path at these steps."""
    count, n = multipliers.rates.shape
    empty = Paths(np.empty(0, np.intp), np.empty(0), np.empty((0, n), complex))
    return empty.extended(multipliers, np.arange(count), steps, task)


def refined(paths: Paths, multipliers: Multipliers, task: Task) -> Paths:
    """The paths, with each interval split until no window can hide in it."""
    for _ in range(_ROUNDS):
        split = (
            np.flatnonzero(_may_hide_a_window(paths))
            if len(paths.steps) > 3
            else np.empty(0, np.intp)
        )
        if not split.size:
            break
        owners = paths.owners[split]
        split = split[np.arange(len(split)) - np.searchsorted(owners, owners) < _MAX_SPLITS]
        inner = _between(paths.steps[split], paths.steps[split + 1])
        paths = paths.extended(multipliers, paths.owners[split], inner, task)
    return paths


def _between(low: Array, high: Array) -> Array:
    return low[:, None] * (high / low)[:, None] ** (np.arange(1, _PARTS) / _PARTS)


@np.errstate(all="ignore")
def _may_hide_a_window(paths: Paths) -> Mask:
    """For each pair of neighbouring samples, whether a boundary may be touched between them."""
    found, sizes = paths.found, np.abs(paths.found)
    widths = np.where(np.diff(paths.owners) == 0, np.diff(np.log(paths.steps)), np.nan)
    radii = np.sort((sizes - 1) / (sizes + 1), axis=1)  # 0 on the circle, and finite at a pole
    outside = radii[:, -1] > ON_BOUNDARY
    unstable = outside[:-1] & outside[1:]
    # A pair on the circle gives no warning by its modulus before it leaves through −1.
    circling = (np.abs(sizes - 1) <= ON_BOUNDARY) & (found.imag != 0)
    nearness = np.fmin.reduce(np.where(circling, 1 + found.real, np.nan), axis=1)
    leftmost = (found.real / (sizes + 1)).min(axis=1)
    depths = np.array([CLEARLY_OFF_CIRCLE / 2] * (radii.shape[1] + 1) + [CLEARLY_NEGATIVE])
    touches = _may_touch_zero(np.column_stack([radii, nearness, leftmost]), widths, depths)
    # An overshoot that is seen to start or end needs no search, and at a pole it does so by a leap.
    touches[leftmost[:-1] * leftmost[1:] < 0, -1] = False
    # While one multiplier is outside, it is nothing to stability what the smaller ones do.
    touches[unstable, : radii.shape[1] - 1] = False
    # If those outside are not the same ones at both ends, all may have been inside meanwhile.
    real, out = ~turning(found, True), sizes > 1 + ON_BOUNDARY
    places = np.stack([real & (found.real > 0), real & (found.real < 0), ~real], axis=1)
    held = np.asarray((places & out[:, None, :]).any(axis=2))
    relieved = unstable & ~(held[:-1] & held[1:]).any(axis=1)
    reachable = radii[:-1, -1] + radii[1:, -1] < _FASTEST * widths
    return np.asarray(touches.any(axis=1) | (relieved & reachable))


def _may_touch_zero(heights: Array, widths: Array, depths: Array) -> Mask:
    """For each interval and each column of `heights`, whether it may pass 0 by `depths` unseen.

    Where a curve nears 0 and turns back, it strays from its chord by no more than the interval's
    width times the change of slope at its ends. That holds for a smooth turn and a corner alike.
    """
    rises = np.diff(heights, axis=0)
    slopes = np.full((len(rises) + 2, heights.shape[1]), np.nan)
    slopes[1:-1] = np.where(np.abs(rises) > depths / 10, rises, 0.0) / widths[:, None]
    before, own, after = slopes[:-2], slopes[1:-1], slopes[2:]
    away = np.sign(heights[:-1] + heights[1:])
    comes, goes = np.fmin(before * away, own * away) < 0, np.fmax(own * away, after * away) > 0
    stray = np.fmax(np.abs(own - before), np.abs(after - own)) * widths[:, None]
    nearest = np.minimum(np.abs(heights[:-1]), np.abs(heights[1:]))
    return np.asarray(comes & goes & (stray > nearest + depths))
