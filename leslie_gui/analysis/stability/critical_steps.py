"""The windows of steps in which a map differs from its ODE at equilibria, and its class at a step.

The multipliers are sampled on a logarithmic grid of steps, and more closely wherever a narrow
window could hide (`multipliers.py`). Stability, overshoot and rotation are measured at each sample
(`aspects.py`), and the steps at which they change are located (`changes.py`).
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import (
    ON_BOUNDARY,
    STABILITIES,
    Linearisation,
    Spectra,
    classify,
    sides,
)
from leslie_gui.analysis.equilibria.search import Equilibrium
from leslie_gui.analysis.stability.aspects import Aspect, Gauge
from leslie_gui.analysis.stability.changes import PRECISION, Change, find_changes
from leslie_gui.analysis.stability.departures import CriticalSteps, Departure, Window
from leslie_gui.analysis.stability.multipliers import Multipliers, Paths, refined, sampled
from leslie_gui.core.arrays import Array, Mask, Range
from leslie_gui.core.task import Task

# The range of steps, in units of the time scales 1/|λ| of the ODE's eigenvalues.
_LEAST_STEP = 1e-3  # of the shortest time scale
_GREATEST_STEP = 1e3  # of the longest
# Euler's map loses a spiral at 2|Re λ|/|λ| of its time scale. The range starts no higher than this
# share of |Re λ|/|λ|, so that a weakly damped spiral is seen before it is lost.
_SHARE_OF_DAMPING = 0.1
_RANGE_WITHOUT_SCALE = (1e-3, 1e4)  # steps, if every eigenvalue is 0
_RATE_LIMITS = (1e-100, 1e100)  # |λ| is kept within these, so that the range is finite
_DECADE_SLACK = 1e-9  # in log10 h, so that rounding does not add a decade to the range

_SAMPLES_PER_DECADE = 16
_MAX_SAMPLES = 800  # in one grid, however many decades it spans

# At the least step every multiplier should be this close to 1, as it is in the limit h → 0.
_NEAR_IDENTITY = 0.1
# While the map is unlike its ODE there, the least step is divided by this, up to so many times.
_DESCENT = 1000
_MAX_DESCENTS = 10

# A step that is within this share of a critical step is that step.
_ON_EDGE = 10 * PRECISION


def step_range(points: Sequence[Equilibrium]) -> Range:
    """The steps to search: whole decades, from far below every time scale to far above."""
    rates = np.array([z for point in points for z in point.linearisation.eigenvalues if z != 0])
    if not rates.size:
        return _RANGE_WITHOUT_SCALE
    sizes = np.abs(rates).clip(*_RATE_LIMITS)
    damping = np.abs(rates.real) / sizes
    damped_share = np.minimum(_SHARE_OF_DAMPING * damping, _LEAST_STEP)
    low = (np.where(damping > ON_BOUNDARY, damped_share, _LEAST_STEP) / sizes).min()
    high = _GREATEST_STEP / sizes.min()
    first_decade = math.floor(math.log10(low) + _DECADE_SLACK)
    last_decade = math.ceil(math.log10(high) - _DECADE_SLACK)
    return 10.0**first_decade, 10.0**last_decade


def _grid(low: float, high: float) -> Array:
    """Steps from `low` to `high`, both included, evenly spaced in their logarithm."""
    first, last = math.log10(low), math.log10(high)
    intervals = min(round(_SAMPLES_PER_DECADE * (last - first)), _MAX_SAMPLES)
    return np.logspace(first, last, intervals + 1)


class StepScan:
    """The `critical` steps of each of some equilibria, from the step `low` up.

    It is not changed once it is made. `owner` is always the index of one of the equilibria.
    """

    def __init__(self, multipliers: Multipliers, paths: Paths, low: float, task: Task) -> None:
        self._multipliers = multipliers
        self._gauge = Gauge(multipliers.rates)
        self._everyone = np.arange(len(multipliers.rates))
        paths, self.low = self._down_to_agreement(paths, low, task)
        self.paths = refined(paths, multipliers, task)
        changes = find_changes(self.paths, multipliers, self._gauge, task)
        self.critical = [self._windows(owner, aspects) for owner, aspects in enumerate(changes)]

    @classmethod
    def over(cls, multipliers: Multipliers, usual: Range, high: float, task: Task) -> "StepScan":
        """The scan of the `usual` steps, and on up to `high`."""
        steps = np.append(_grid(*usual), _grid(usual[1], high)[1:])
        return cls(multipliers, sampled(multipliers, steps, task), usual[0], task)

    def at(self, h: float, task: Task) -> tuple[list[Linearisation], list[CriticalSteps]]:
        """The map's class at each equilibrium at this step, and critical steps that agree with it.

        If the multipliers at h show a window that the scan missed, it is repeated through h.
        """
        gauge, everyone = self._gauge, self._everyone
        spectra = self._multipliers.at(np.array([h]), task)[:, 0]
        seen = gauge.clear_sides(gauge.measures(spectra, everyone), everyone)
        seen[~np.isfinite(spectra).all(axis=1)] = 0
        expected = np.array([self._sides_at(owner, h) for owner in everyone.tolist()])
        missed = np.flatnonzero(((seen != 0) & (seen != expected)).any(axis=1))
        scan = self
        if missed.size:
            paths = self.paths.extended(self._multipliers, missed, np.array([h]), task)
            scan = StepScan(self._multipliers, paths, min(self.low, h), task)
        classes = [scan._class_at(owner, h, spectrum) for owner, spectrum in enumerate(spectra)]
        return classes, scan.critical

    def _down_to_agreement(self, paths: Paths, low: float, task: Task) -> tuple[Paths, float]:
        """The paths and their least step, taken lower while a map is unlike its ODE at that step.

        A scheme can have a time scale that no eigenvalue shows, such as a Leslie rate.
        """
        for _ in range(_MAX_DESCENTS):
            if self._starts_like_the_ode(paths):
                break
            steps = _grid(low / _DESCENT, low)[:-1]
            paths = paths.extended(self._multipliers, self._everyone, steps, task)
            low /= _DESCENT
        return paths, low

    def _starts_like_the_ode(self, paths: Paths) -> bool:
        """Whether each equilibrium has a first sample, at which the map is near the identity.

        Its stability and overshoot there must not be opposite to the ODE's.
        """
        owners, first = np.unique(paths.owners, return_index=True)
        gauge, spectra = self._gauge, paths.spectra[first]
        seen = gauge.clear_sides(gauge.measures(spectra, owners), owners)
        opposite = (seen * gauge.ode_sides[owners] < 0)[:, [Aspect.STABILITY, Aspect.OVERSHOOT]]
        near_identity = np.abs(spectra - 1).max(axis=1) < _NEAR_IDENTITY
        return bool(
            len(owners) == len(self._everyone) and near_identity.all() and not opposite.any()
        )

    def _windows(self, owner: int, changes: Mapping[Aspect, list[Change]]) -> CriticalSteps:
        """The windows in which each aspect is not on the ODE's side."""

        def spans(aspect: Aspect) -> Iterator[tuple[Change, float]]:
            return _spans(changes[aspect], self._gauge.ode_sides[owner, aspect])

        departures = tuple(
            Departure(
                change.step,
                end,
                map=classify(self.paths.spectra[change.sample], True),
                bifurcation=change.bifurcation,
            )
            for change, end in spans(Aspect.STABILITY)
        )
        alternations = tuple(Window(change.step, end) for change, end in spans(Aspect.OVERSHOOT))
        rotations = tuple(Window(change.step, end) for change, end in spans(Aspect.ROTATION))
        return CriticalSteps(departures, alternations, rotations)

    def _sides_at(self, owner: int, h: float) -> tuple[int, int, int]:
        """The side of each aspect at h, by the windows: the ODE's, unless h lies in one."""
        critical = self.critical[owner]
        stability, overshoot, rotation = self._gauge.ode_sides[owner].tolist()
        if departure := _holding(critical.departures, h):
            stability = STABILITIES.index(departure.map.stability) - 1
        if any(window.holds(h) for window in critical.alternations):
            overshoot = -overshoot
        if any(window.holds(h) for window in critical.rotations):
            rotation = -rotation
        return stability, overshoot, rotation

    def _class_at(self, owner: int, h: float, spectrum: Spectra) -> Linearisation:
        """The map's class at h, where it has these multipliers.

        Its stability is that of the window in which h lies, but may be neutral on a window's edge.
        Where rounding or overflow hides the class, that comes from the nearest step that shows it.
        """
        side = self._sides_at(owner, h)[Aspect.STABILITY]
        if not np.isfinite(spectrum).all():
            return replace(self._nearest_class(owner, h, side), eigenvalues=())
        computed = classify(spectrum, True)
        edges = (edge for d in self.critical[owner].departures for edge in (d.start, d.end))
        on_edge = any(math.isclose(h, edge, rel_tol=_ON_EDGE) for edge in edges)
        if self._shows(owner, spectrum, side) or (on_edge and computed.stability == "neutral"):
            return computed
        return replace(self._nearest_class(owner, h, side), eigenvalues=computed.eigenvalues)

    def _shows(self, owner: int, spectra: Spectra, side: int) -> Mask:
        """Which spectra have this side of stability, with no more neutral values than the ODE."""
        each = sides(spectra, True)
        few_neutral = (each == 0).sum(axis=-1) <= self._gauge.neutral_counts[owner]
        return np.asarray((each.max(axis=-1) == side) & few_neutral)

    def _nearest_class(self, owner: int, h: float, side: int) -> Linearisation:
        """The class at the sample nearest to h that shows this side of stability.

        With no such sample, it is that of the window in which h lies, or else the ODE's.
        """
        part = self.paths.of(owner)
        steps, spectra = self.paths.steps[part], self.paths.spectra[part]
        showing = np.flatnonzero(self._shows(owner, spectra, side))
        if showing.size:
            nearest = showing[np.abs(np.log(steps[showing]) - math.log(h)).argmin()]
            return classify(spectra[nearest], True)
        departure = _holding(self.critical[owner].departures, h)
        return departure.map if departure else classify(self._multipliers.rates[owner], False)


def _holding(departures: Sequence[Departure], h: float) -> Departure | None:
    return next((departure for departure in departures if departure.holds(h)), None)


def _spans(changes: list[Change], ode_side: int) -> Iterator[tuple[Change, float]]:
    """Each change to a side that is not the ODE's, with the step of the next change or infinity."""
    ends = [after.step for _, after in pairwise(changes)] + [math.inf]
    for change, end in zip(changes, ends, strict=False):
        if change.new != ode_side and change.step < end:
            yield change, end
