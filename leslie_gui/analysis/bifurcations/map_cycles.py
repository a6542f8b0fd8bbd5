"""A map's cycles at given values, by Newton's method on its iterates from points of its orbits."""

from dataclasses import dataclass

import numpy as np

from leslie_gui.analysis.bifurcations.family import COLLAPSED, Family
from leslie_gui.analysis.equilibria.search import find_equilibria
from leslie_gui.core.arrays import Array, Indices
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

MAX_PERIOD, USUAL_PERIOD = 32, 8
_TRANSIENT, _ITERATIONS = 400, 25


@dataclass(frozen=True)
class Cycle:
    at: Array
    states: Array  # period × variables, from the least
    radius: float  # the largest modulus of its multipliers


def in_order(orbit: Array) -> Array:
    """The cycle from its least state, which then stands for it."""
    return np.roll(orbit, -np.lexsort(orbit.T[::-1])[0], axis=0)


def _orbits(family: Family, at: Array, starts: Array, steps: int, task: Task) -> Array:
    """Steps × lanes × variables."""
    system = build_system(family.model, family.scheme, family.lanes(at))
    rows = np.empty((steps, *starts.T.shape))
    system.advance(starts.T.copy(), steps, task, out=rows)
    return rows.swapaxes(1, 2)


@np.errstate(all="ignore")
def attracting_cycles(
    family: Family, at: Array, start: Array, most: int, task: Task
) -> list[Cycle]:
    """Those that the start approaches, at each row of `at`."""
    tails = _orbits(family, at, np.tile(start, (len(at), 1)), _TRANSIENT + most, task)
    gaps = (
        np.abs(tails[-1] - tails[-2 : -most - 2 : -1]) / (np.abs(tails[-1]) + family.sizes)
    ).max(2)
    periods = np.where((gaps < 1e-3).any(axis=0), (gaps < 1e-3).argmax(axis=0) + 1, 1)
    found = []
    for period in sorted({*periods.tolist()} - {1}):
        found += _solved(family, at[periods == period], tails[-1, periods == period], period, task)
    return found


@np.errstate(all="ignore")
def find_cycles(
    family: Family, at: Array, starts: Array, periods: range, count: int, task: Task
) -> list[Cycle]:
    """At each row of `at`, from `count` seeds around the starts and as many along their orbits."""
    random = np.random.default_rng(1945)
    centres = starts[random.integers(len(starts), size=len(at) * count)]
    noise = random.normal(size=centres.shape) * random.choice([0.1, 0.5, 1.5], (len(centres), 1))
    signed, lanes = family.model.signed, np.repeat(at, count, axis=0)
    seeds = (
        centres + (np.abs(centres) + family.sizes) * noise if signed else centres * np.exp(noise)
    )
    later = _orbits(family, lanes, seeds, 20, task)[-1]
    seeds, lanes = np.concatenate([seeds, later]), np.concatenate([lanes, lanes])
    return [cycle for period in periods for cycle in _solved(family, lanes, seeds, period, task)]


def _solved(family: Family, at: Array, x: Array, period: int, task: Task) -> list[Cycle]:
    """The distinct cycles of just this period that the seeds lead to."""
    n, found = x.shape[1], list[Cycle]()
    for _ in range(_ITERATIONS):
        task.check()
        x = np.where(np.abs(x) < 1e-13 * family.sizes, 0.0, x)
        later, slopes = family.rule(x, at, period)
        units, matrices = np.abs(x) + family.sizes, slopes[..., :n] - np.eye(n)
        usable = np.asarray(np.isfinite(later).all(axis=1) & np.isfinite(matrices).all(axis=(1, 2)))
        usable[usable] = np.abs(np.linalg.det(matrices[usable])) > 1e-200
        x, at, later, units, matrices = (a[usable] for a in (x, at, later, units, matrices))
        step = np.linalg.solve(matrices, (later - x)[..., None])[..., 0]
        size = np.abs(step / units).max(axis=1, keepdims=True)
        x, done = x - step / np.maximum(size, 1), size[:, 0] < 1e-10
        if done.any():
            _add(found, family, at[done], x[done], matrices[done] + np.eye(n), period)
        x, at = x[~done], at[~done]
        if not len(x):
            break
    return found


def _add(
    found: list[Cycle], family: Family, at: Array, x: Array, slopes: Array, period: int
) -> None:
    # One step on, a stage that is tiny but not absent has its true value again.
    states = [family.rule(np.where(np.abs(x) < 1e-13 * family.sizes, 0.0, x), at)[0]]
    for _ in range(period - 1):
        states.append(family.rule(states[-1], at)[0])
    orbits = np.stack(states, axis=1)
    units = np.abs(orbits).max(axis=1, keepdims=True) + family.sizes
    proper = (orbits >= 0).all(axis=(1, 2)) | family.model.signed
    for shift in (d for d in range(1, period) if period % d == 0):
        proper &= np.abs((np.roll(orbits, shift, 1) - orbits) / units).max((1, 2)) > 3 * COLLAPSED
    lanes = np.flatnonzero(proper)

    def without(cycle: Cycle) -> Indices:
        near = (np.abs(orbits[lanes, :1] - cycle.states) < 1e-6 * units[lanes]).all(2).any(1)
        return np.asarray(lanes[~(near & (at[lanes] == cycle.at).all(axis=1))])

    for cycle in found:
        lanes = without(cycle)
    while lanes.size:
        multipliers = np.linalg.eigvals(slopes[first := lanes[0]])
        cycle = Cycle(at[first], in_order(orbits[first]), float(np.abs(multipliers).max()))
        # With a multiplier of 1 it is one of a continuum.
        found += [cycle] * bool(np.abs(multipliers - 1).min() > 1e-7)
        lanes = without(cycle)


def present_cycles(run: Run, most: int, task: Task) -> list[Cycle]:
    """Those of the first scheme with up to `most` steps, the stable ones first."""
    family = Family(run.model, run.scheme, run.values, {STEP: (run.h, run.h)})
    points = find_equilibria(run.model, run.values, task).equilibria
    starts = np.array([*run.starts, *(point.state for point in points if any(point.state))])
    family.take_sizes(starts)
    found = find_cycles(family, np.array([[run.h]]), starts, range(2, most + 1), 200, task)
    return sorted(found, key=lambda cycle: (cycle.radius > 1, len(cycle.states), cycle.radius))
