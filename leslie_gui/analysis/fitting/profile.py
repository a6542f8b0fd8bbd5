"""Profile-likelihood intervals: the values of one unknown whose best fit is within 1.92 of the top.

From the estimate, the unknown is stepped outwards while all others are fitted again. The root of
twice the drop, its height, is nearly linear in it, so a few secant steps find each end. A fit that
fails would look like an end, so a step that rises too much is taken again, shorter.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from leslie_gui.analysis.fitting.least_squares import Minimum, refine
from leslie_gui.analysis.fitting.losses import MOST_DISPERSION
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.analysis.fitting.search import with_dispersion
from leslie_gui.core.arrays import Array
from leslie_gui.core.session.observations import Profile
from leslie_gui.core.task import Task

DROP = 1.920729410347062  # half the 95 % point of χ² with one degree of freedom
DISPERSION = "dispersion k"
_TARGET = math.sqrt(2 * DROP)
_OUTWARD, _NARROWINGS, _ROUNDS, _EVALUATIONS = 24, 6, 4, 25
_RISE, _MOST_RISE, _LEVEL = 0.55, 1.2, 0.01  # in height, over one step
_FAR = 20  # times the estimate: beyond this, a profile that is level stays so
_BETTER, _SETTLED = 0.01, 1e-3  # in log-likelihood
_ORBITS = 300  # the work of so many orbits at the estimate is allowed for one fit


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


class BetterFit(Exception):
    """A profile has passed the supposed top."""

    def __init__(self, estimate: Array) -> None:
        self.estimate = estimate


def log_likelihood(problem: Problem, estimate: Array, task: Task) -> float:
    means = problem.predicted(estimate[:, None], task)[:, 0]
    return problem.loss.log_likelihood(problem.counts, means)


def profiles(
    problem: Problem,
    best: Minimum,
    errors: Mapping[str, float | None],
    task: Task,
    names: Sequence[str] = (),
) -> dict[str, Profile]:
    """By default for each unknown, and the dispersion. Raises BetterFit."""
    names = names or [*problem.names, *[DISPERSION] * (problem.loss.dispersion is not None)]
    top = log_likelihood(problem, best.estimate, metered := _Metered(task))
    allowed, found = _ORBITS * max(metered.used, 3), {}
    for index, name in enumerate(names):
        profiler = _Profiler(problem, best, name, top, allowed, task.part(index, len(names)))
        found[name] = profiler.run(errors.get(name))
    return found


@dataclass
class _Profiler:
    problem: Problem
    best: Minimum
    name: str
    top: float
    allowed: float
    task: Task
    found: dict[float, tuple[float, Array]] = field(default_factory=dict)  # drop and estimate

    def run(self, error: float | None) -> Profile:
        problem, index = self.problem, (*self.problem.names, DISPERSION).index(self.name)
        centre = float(np.append(self.best.estimate, problem.loss.dispersion or 0)[index])
        size = max(abs(centre), float(np.append(self.best.scale, centre)[index]))
        bounded = bool(np.append(problem.never_negative, True)[index])
        # On a ridge of equal fits, some other unknown runs off to infinity as this one nears 0.
        keeps_sign = bounded or (error is None and centre != 0)
        reach = min(error or math.inf, 0.3 * size) if keeps_sign and centre else error or 0.3 * size
        self.found[centre] = 0.0, self.best.estimate

        def place(distance: float) -> float:
            """What keeps its sign is stepped in proportion, once it has halved."""
            if keeps_sign and distance * (centre or 1) < -(centre**2) / 2:
                return centre / 2 * math.exp(2 * distance / centre + 1) if centre else 0.0
            return min(centre + distance, MOST_DISPERSION if self.name == DISPERSION else math.inf)

        def is_far(value: float) -> bool:
            sunk = keeps_sign and abs(value) < abs(centre) / _FAR
            return sunk or abs(value) > _FAR * max(size, reach)

        reach = max(reach, 1e-12 * size)
        low, high = (self._end(place, is_far, side * reach) for side in (-1, 1))
        values = sorted(self.found)
        return Profile(tuple(values), tuple(self.found[value][0] for value in values), low, high)

    def _end(
        self, place: Callable[[float], float], is_far: Callable[[float], bool], reach: float
    ) -> float | None:
        inner, step = (0.0, 0.0), 0.6 * reach
        for _ in range(_OUTWARD):
            distance = inner[0] + step
            if (value := place(distance)) == place(inner[0]):
                return None
            height = self._height(value, inner[1] + _MOST_RISE)
            if height == math.inf:
                step /= 3
                continue
            if height >= _TARGET:
                return self._narrowed(place, inner, (distance, height))
            rise, inner = height - inner[1], (distance, height)
            if rise < _LEVEL and is_far(value):
                return None
            step *= min(_RISE / max(rise, 1e-9), 2.5)
        return None

    def _narrowed(
        self,
        place: Callable[[float], float],
        inner: tuple[float, float],
        outer: tuple[float, float],
    ) -> float | None:
        """None if the likelihood jumps past the level."""
        for _ in range(_NARROWINGS):
            distance = float(np.interp(_TARGET, (inner[1], outer[1]), (inner[0], outer[0])))
            height = self._height(place(distance), outer[1] + _LEVEL)
            if abs(height - _TARGET) < 2e-3 or height == math.inf:
                break
            point = distance, height
            inner, outer = (point, outer) if height < _TARGET else (inner, point)
        return place(distance) if abs(height - _TARGET) < 0.05 else None

    def _height(self, value: float, most: float) -> float:
        """Infinite, and not kept, if the fit of the others fails or it is above `most`."""
        try:
            drop, estimate = self._refitted(value, _Metered(self.task, self.allowed))
        except _TooCostly:
            return math.inf
        if drop < -_BETTER:
            raise BetterFit(estimate)
        if not 2 * drop <= most**2:
            return math.inf
        self.found[value] = max(drop, 0.0), estimate
        return math.sqrt(2 * max(drop, 0.0))

    def _refitted(self, value: float, task: Task) -> tuple[float, Array]:
        """The drop and the estimate, from the best of some guesses at where the others go."""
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
        estimate[~free], drop = value, math.inf
        for _ in range(_ROUNDS):
            if not (fitted := refine(held, estimate[free], _EVALUATIONS, task)):
                break
            if self.name != DISPERSION:
                held, fitted = with_dispersion(held, fitted, task, 1e-2)
            estimate[free] = fitted.estimate
            before, drop = drop, self.top - log_likelihood(held, fitted.estimate, task)
            if fitted.converged or before - drop < _SETTLED:
                return drop, estimate
        # An unfinished fit overstates the drop, which is harmless only well inside the interval.
        return drop if drop < 0.8 * DROP else math.inf, estimate

    @np.errstate(all="ignore")
    def _guesses(self, value: float) -> Array:
        """The nearest fit, and where a line and a power law through the nearest two lead."""
        near = sorted(self.found, key=lambda known: abs(known - value))
        a, b = np.array((near * 2)[:2])
        first, second = self.found[a][1], self.found[b][1]
        line = first + (first - second) * (value - a) / (a - b)
        power = first * (first / second) ** (np.log(value / a) / np.log(a / b))
        guesses = np.array([first, line, power]).T
        sound = np.isfinite(guesses) & ((guesses >= 0) | ~self.problem.never_negative[:, None])
        return np.where(sound, guesses, first[:, None])
