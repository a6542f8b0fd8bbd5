"""Profile-likelihood intervals: the values of one unknown whose best fit is within 1.92 of the top.

From the estimate, the unknown is stepped outwards while all others are fitted again. The *drop* is
how far the log-likelihood then lies below its maximum, and the *height* is √(2 drop). The height
is nearly linear in the unknown, so a few secant steps find each end, where it is 1.96. A fit that
fails would look like an end, so a step that rises too much is taken again, shorter.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from leslie_gui.analysis.fitting.least_squares import Minimum, refine
from leslie_gui.analysis.fitting.losses import MOST_DISPERSION
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.analysis.fitting.runaway import runaways
from leslie_gui.analysis.fitting.search import with_dispersion
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.session.observations import Profile
from leslie_gui.core.task import Task

# The name under which sessions and JSON hold the profile of the negative binomial's k.
DISPERSION = "dispersion k"
# The drop at the ends of an interval: half the 95 % point of χ² with one degree of freedom.
DROP = 1.920729410347062
_END_HEIGHT = math.sqrt(2 * DROP)

# The unit of the steps is the standard error. This share of the unknown's size stands in for a
# missing one, and caps that of an unknown that keeps its sign.
_UNIT_OF_SIZE = 0.3
# The least unit, as a share of the size, for a perfect fit whose standard error is 0.
_LEAST_UNIT = 1e-12
# The first step outwards, in those units.
_FIRST_STEP = 0.6
# The most steps outwards on each side. After them the end is called open.
_OUTWARD_STEPS = 24
# Each step is sized to rise by this height,
_AIMED_RISE = 0.55
# but is at most so many times as long as the one before.
_MOST_LENGTHENING = 2.5
# A smaller rise counts as this one in that ratio, which keeps it positive and finite.
_LEAST_RISE = 1e-9
# A step that rises by more than this height is taken for a failed fit,
_MOST_RISE = 1.2
# and is then divided by this.
_SHORTENING = 3
# A difference in height below this is level.
_LEVEL = 0.01
# A profile that is level at so many times the estimate, or at that fraction of it, stays so.
_FAR = 20
# An unknown that has run off still hardly matters at so many times its onset.
_ABOVE_ONSET = 30

# The most secant steps towards an end that has been bracketed.
_SECANT_STEPS = 6
# They stop within this of the end's height.
_END_TOLERANCE = 2e-3
# If they finish further from it than this, the likelihood jumps there, and the end is open.
_END_MISSED = 0.05

# At each value the other unknowns get so many rounds of least squares, of so many evaluations.
_ROUNDS = 4
_EVALUATIONS = 25
# A round that gains less log-likelihood than this is the last.
_SETTLED = 1e-3
# The relative change at which the dispersion counts as fitted within a round.
_DISPERSION_TOLERANCE = 1e-2
# An unfinished fit overstates the drop, which is harmless only below this, well inside the ends.
_HARMLESS_DROP = 0.8 * DROP
# A fit whose log-likelihood is more than this above the supposed maximum is a better fit.
_BETTER = 0.01
# The fit at one value may do the work of so many orbits at the estimate,
_ALLOWED_ORBITS = 300
# where an orbit counts as at least so many checks of its task.
_LEAST_ORBIT_WORK = 3


class BetterFit(Exception):
    """A profile has come upon an `estimate` that is likelier than the supposed maximum."""

    def __init__(self, estimate: Array) -> None:
        self.estimate = estimate


def profiles(
    problem: Problem,
    best: Minimum,
    errors: Mapping[str, float | None],
    task: Task,
    names: Sequence[str] = (),
) -> dict[str, Profile]:
    """The profiles of `names`: by default every unknown, and any dispersion. Raises BetterFit."""
    if not names:
        names = problem.names if problem.loss.dispersion is None else (*problem.names, DISPERSION)
    metered = _Metered(task)
    top = problem.log_likelihood(best.estimate, metered)
    allowed = _ALLOWED_ORBITS * max(metered.used, _LEAST_ORBIT_WORK)
    onsets, results = runaways(problem, best, metered), {}
    for index, name in enumerate(names):
        path = _path(problem, best, name, errors.get(name), onsets.get(name))
        part = task.part(index, len(names))
        profiler = _Profiler(problem, name, path, top, allowed, onsets, part)
        results[name] = profiler.run(best.estimate)
    return results


class _TooCostly(Exception):
    """A fit has strayed to where the model is far stiffer than at the estimate."""


class _Metered(Task):
    """Measures work by how often it checks in, which does not depend on the machine's speed."""

    def __init__(self, whole: Task, allowed: float = math.inf) -> None:
        super().__init__(whole=whole)
        self.used, self._allowed = 0, allowed

    def check(self) -> None:
        super().check()
        self.used += 1
        if self.used > self._allowed:
            raise _TooCostly


@dataclass(frozen=True)
class _Path:
    """The values that one unknown is stepped through, by their signed distance from `centre`."""

    centre: float  # the estimate
    size: float  # its magnitude or, if that is larger, the scale at which it matters
    unit: float  # of the steps
    keeps_sign: bool
    floor: float
    ceiling: float
    onset: float  # the size below which it matters: less than the centre's only if it has run off

    def value(self, distance: float) -> float:
        """centre + distance. What keeps its sign nears 0 exponentially, once it has halved."""
        centre = self.centre
        if self.keeps_sign and centre == 0 and distance < 0:
            return 0.0
        if self.keeps_sign and distance * centre < -(centre**2) / 2:
            value = centre / 2 * math.exp(2 * distance / centre + 1)
        else:
            value = centre + distance
        return min(max(value, self.floor), self.ceiling)

    def first_step(self, side: int) -> float:
        """The first step to this side. From where an estimate has run off, it leads far back."""
        back = _ABOVE_ONSET * self.onset / abs(self.centre) if self.centre else 1.0
        if side * self.centre < 0 and back < 1 / 2:
            return self.centre / 2 * (math.log(2 * back) - 1)
        return side * _FIRST_STEP * self.unit

    def is_far(self, value: float) -> bool:
        near_zero = self.keeps_sign and abs(value) < self.onset / _FAR
        return near_zero or abs(value) > _FAR * max(self.size, self.unit)


def _path(
    problem: Problem, best: Minimum, name: str, error: float | None, onset: float | None
) -> _Path:
    if name == DISPERSION:
        centre = size = float(problem.loss.dispersion or 0)
        floor, ceiling = 0.0, MOST_DISPERSION
    else:
        index = problem.names.index(name)
        centre = float(best.estimate[index])
        size = max(abs(centre), float(best.scale[index]))
        floor, ceiling = problem.range_of(name)
    # On a ridge of equal fits, some other unknown runs off to infinity as this one nears 0.
    keeps_sign = floor == 0 or (error is None and centre != 0)
    unit = error or _UNIT_OF_SIZE * size
    if keeps_sign and centre != 0:
        unit = min(unit, _UNIT_OF_SIZE * size)
    unit = max(unit, _LEAST_UNIT * size)
    return _Path(centre, size, unit, keeps_sign, floor, ceiling, abs(onset or centre))


class _Point(NamedTuple):
    distance: float  # along the path
    height: float


class _Refit(NamedTuple):
    """The best fit with the profiled unknown held at some value."""

    drop: float
    estimate: Array  # of all the unknowns, the held one too


@dataclass
class _Profiler:
    """Traces the profile of the unknown `name`, and keeps the fit at each value on the way."""

    problem: Problem
    name: str
    path: _Path
    top: float  # the maximum of the log-likelihood
    allowed: float  # the work for one value, in checks of the task
    onsets: dict[str, float]  # of the unknowns that have run off
    task: Task
    refits: dict[float, _Refit] = field(default_factory=dict)

    def run(self, estimate: Array) -> Profile:
        self.refits[self.path.centre] = _Refit(0.0, estimate)
        low, high = (self._end(self.path.first_step(side)) for side in (-1, 1))
        values = sorted(self.refits)
        return Profile(tuple(values), tuple(self.refits[value].drop for value in values), low, high)

    def _end(self, step: float) -> float | None:
        """The end of the interval on the side of this first step, or None if it is open.

        A bound of the user's ends it too.
        """
        inner = _Point(0.0, 0.0)
        longest = self.path.unit if self.name in self.onsets else math.inf
        for _ in range(_OUTWARD_STEPS):
            distance = inner.distance + step
            value = self.path.value(distance)
            if value == self.path.value(inner.distance):  # at a bound
                return value if value in self.problem.bounds.get(self.name, ()) else None
            height = self._height(value, inner.height + _MOST_RISE)
            if height == math.inf:
                step /= _SHORTENING
                continue
            if height >= _END_HEIGHT:
                return self._end_between(inner, _Point(distance, height))
            rise, inner = height - inner.height, _Point(distance, height)
            if rise < _LEVEL and self.path.is_far(value):
                return None
            step = math.copysign(min(abs(step), longest), step)
            step *= min(_AIMED_RISE / max(rise, _LEAST_RISE), _MOST_LENGTHENING)
        return None

    def _end_between(self, inner: _Point, outer: _Point) -> float | None:
        """The end that two points bracket, by false position; None if the height jumps past it."""
        for _ in range(_SECANT_STEPS):
            heights, distances = (inner.height, outer.height), (inner.distance, outer.distance)
            distance = float(np.interp(_END_HEIGHT, heights, distances))
            height = self._height(self.path.value(distance), outer.height + _LEVEL)
            if abs(height - _END_HEIGHT) < _END_TOLERANCE or height == math.inf:
                break
            if height < _END_HEIGHT:
                inner = _Point(distance, height)
            else:
                outer = _Point(distance, height)
        return self.path.value(distance) if abs(height - _END_HEIGHT) < _END_MISSED else None

    def _height(self, value: float, most: float) -> float:
        """The height at a value. It is infinite, and not kept, if above `most` or the fit fails."""
        try:
            drop, estimate = self._refit(value, _Metered(self.task, self.allowed))
        except _TooCostly:
            return math.inf
        if drop < -_BETTER:
            raise BetterFit(estimate)
        if not 2 * drop <= most**2:
            return math.inf
        drop = max(drop, 0.0)
        self.refits[value] = _Refit(drop, estimate)
        return math.sqrt(2 * drop)

    def _refit(self, value: float, task: Task) -> _Refit:
        """Fit the other unknowns with this one at `value`, from the best of the `_guesses`.

        One that has run off has no slope to come back by, so it is also started where it matters.
        """
        problem = self.problem
        free = np.array([name != self.name for name in problem.names])
        if self.name == DISPERSION:
            held = replace(problem, loss=replace(problem.loss, dispersion=value))
        else:
            held = problem.holding(self.name, value)
        guesses = self._guesses(value)
        with np.errstate(all="ignore"):
            costs = (held.residuals(guesses[free], task) ** 2).sum(axis=0)
        estimate = guesses[:, np.nan_to_num(costs, nan=np.inf).argmin()].copy()
        estimate[~free] = value
        starts = [estimate]
        for name, onset in self.onsets.items():
            index = problem.names.index(name)
            if name != self.name and abs(estimate[index]) > _ABOVE_ONSET * abs(onset):
                starts.append(np.where(np.arange(len(free)) == index, onset, estimate))
        refits = (self._descend(held, start, free, task) for start in starts)
        return min(refits, key=lambda refit: refit.drop)

    def _descend(self, held: Problem, estimate: Array, free: Mask, task: Task) -> _Refit:
        """The fit of the `free` unknowns from this estimate, which it overwrites."""
        drop = math.inf
        for _ in range(_ROUNDS):
            minimum = refine(held, estimate[free], _EVALUATIONS, task)
            if minimum is None:
                break
            if self.name != DISPERSION:
                held, minimum = with_dispersion(held, minimum, task, _DISPERSION_TOLERANCE)
            estimate[free] = minimum.estimate
            before, drop = drop, self.top - held.log_likelihood(minimum.estimate, task)
            if minimum.converged or before - drop < _SETTLED:
                return _Refit(drop, estimate)
        return _Refit(drop if drop < _HARMLESS_DROP else math.inf, estimate)

    @np.errstate(all="ignore")
    def _guesses(self, value: float) -> Array:
        """Three trials: the nearest fit, and a line and a power law through the nearest two.

        Where an extrapolated unknown is undefined or out of bounds, that of the nearest fit stays.
        """
        by_nearness = sorted(self.refits, key=lambda known: abs(known - value))
        # At first there is only one fit, which then stands for both.
        a, b = np.array((by_nearness * 2)[:2])
        nearest, second = self.refits[a].estimate, self.refits[b].estimate
        line = nearest + (nearest - second) * (value - a) / (a - b)
        power = nearest * (nearest / second) ** (np.log(value / a) / np.log(a / b))
        guesses = np.array([nearest, line, power]).T
        usable = np.isfinite(guesses) & (guesses == self.problem.boxed(guesses))
        return np.where(usable, guesses, nearest[:, None])
