"""A map's cycles at given values, by Newton's method on its iterates from points of its orbits.

A k-cycle of the map F is a root of Fᵏ(x) − x. Arrays here have a row for each lane: `at` has the
family's free values, and `x` the state.
"""

from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.analysis.attractors.period import has_least_period, nearest_return
from leslie_gui.analysis.bifurcations.family import COLLAPSED, Family
from leslie_gui.analysis.bifurcations.planes import plane_of
from leslie_gui.analysis.equilibria.search import find_equilibria
from leslie_gui.core.arrays import Array, Indices
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

# The longest cycle that may be solved for, and the longest that is by default, in steps.
MAX_SOLVED_PERIOD = 32
USUAL_PERIOD = 8

# An orbit runs for so many steps before its period is guessed.
_TRANSIENT = 400
# Seeds are drawn with one of these standard deviations round a start, relative to its size.
_SPREADS = (0.1, 0.5, 1.5)
_RANDOM_SEED = 1945  # fixed, so that the same cycles are found each time
# Each seed gives another, so many steps along its orbit, where it is nearer to any attractor.
_SEED_STEPS = 20
# So many are drawn for the cycles at a run's present values.
_PRESENT_SEEDS = 200

# Newton's method gives up on a seed after so many iterations.
_ITERATIONS = 25
# It has converged when its step is below this share of |x| + the typical size, in every variable.
_CONVERGED = 1e-10
# It drops a seed where the determinant is no larger than this, as the matrix is singular.
_SINGULAR = 1e-200
# A variable below this share of its typical size is the rounding of 0.
_ZERO = 1e-13

# A cycle is this far, relatively, from any of shorter period: well short of where its branch ends.
_APART = 3 * COLLAPSED
# States within this relative distance belong to the same cycle.
_SAME_STATE = 1e-6
# A multiplier this close to 1 marks one of a continuum of cycles, which is left out.
_NEUTRAL = 1e-7


@dataclass(frozen=True)
class Cycle:
    at: Array  # the family's free values
    states: Array  # period × variables, from the least
    radius: float  # the largest modulus of its multipliers


def in_order(orbit: Array) -> Array:
    """The cycle from its least state, which then stands for it."""
    return np.roll(orbit, -np.lexsort(orbit.T[::-1])[0], axis=0)


def _orbits(family: Family, at: Array, starts: Array, steps: int, task: Task) -> Array:
    """The states after each step from the starts, as steps × lanes × variables."""
    system = build_system(family.model, family.scheme, family.lanes(at))
    whole = family.whole(starts, at).T.copy()
    rows = np.empty((steps, *whole.shape))
    system.advance(whole, steps, task, out=rows)
    return family.plane.project(rows.swapaxes(1, 2))


@np.errstate(all="ignore")
def attracting_cycles(
    family: Family, at: Array, start: Array, most: int, task: Task
) -> list[Cycle]:
    """The cycles of 2 to `most` steps that the orbit of `start` approaches, at each row of `at`."""
    orbits = _orbits(family, at, np.tile(start, (len(at), 1)), _TRANSIENT + most, task)
    periods = nearest_return(orbits, family.sizes, most)
    cycles = []
    for period in np.unique(periods[periods > 1]).tolist():
        lanes = periods == period
        cycles += _cycles_from(family, at[lanes], orbits[-1, lanes], period, task)
    return cycles


@np.errstate(all="ignore")
def find_cycles(
    family: Family, at: Array, starts: Array, periods: range, count: int, task: Task
) -> list[Cycle]:
    """Cycles with these periods, stable or not, at each row of `at`.

    Each row has `count` random seeds around the starts, and as many further along their orbits.
    """
    seeds, at = _seeds(family, starts, len(at) * count), np.repeat(at, count, axis=0)
    later = _orbits(family, at, seeds, _SEED_STEPS, task)[-1]
    seeds, at = np.concatenate([seeds, later]), np.concatenate([at, at])
    return [cycle for period in periods for cycle in _cycles_from(family, at, seeds, period, task)]


def _seeds(family: Family, starts: Array, count: int) -> Array:
    """Random states round the starts: normal if variables may be negative, and else log-normal."""
    random = np.random.default_rng(_RANDOM_SEED)
    centres = starts[random.integers(len(starts), size=count)]
    noise = random.normal(size=centres.shape) * random.choice(_SPREADS, (count, 1))
    if family.model.signed:
        return np.asarray(centres + (np.abs(centres) + family.sizes) * noise)
    return np.asarray(centres * np.exp(noise))


def _cycles_from(family: Family, at: Array, x: Array, period: int, task: Task) -> list[Cycle]:
    """The distinct cycles of just this period to which Newton's method takes the seeds `x`."""
    n, cycles = x.shape[1], list[Cycle]()
    for _ in range(_ITERATIONS):
        task.check()
        x = _with_exact_zeros(family, x)
        image, slopes = family.rule(x, at, period)
        matrices = slopes[..., :n] - np.eye(n)
        usable = np.asarray(np.isfinite(image).all(axis=1) & np.isfinite(matrices).all(axis=(1, 2)))
        usable[usable] = np.abs(np.linalg.det(matrices[usable])) > _SINGULAR
        x, at, image, matrices = x[usable], at[usable], image[usable], matrices[usable]
        step = np.linalg.solve(matrices, (image - x)[..., None])[..., 0]
        length = np.abs(step / (np.abs(x) + family.sizes)).max(axis=1, keepdims=True)
        x = x - step / np.maximum(length, 1)  # No variable moves by more than its own scale.
        done = length[:, 0] < _CONVERGED
        if done.any():
            jacobians = matrices[done] + np.eye(n)
            cycles += _new_cycles(family, at[done], x[done], jacobians, period, known=cycles)
        x, at = x[~done], at[~done]
        if not len(x):
            break
    return cycles


def _with_exact_zeros(family: Family, x: Array) -> Array:
    return np.where(np.abs(x) < _ZERO * family.sizes, 0.0, x)


def _new_cycles(
    family: Family, at: Array, roots: Array, jacobians: Array, period: int, known: list[Cycle]
) -> list[Cycle]:
    """The cycles through these roots of Fᵏ(x) − x, each once, apart from those that are `known`.

    One with a negative population, a shorter period or a multiplier of 1 is left out.
    """
    # One step on, a stage that is tiny but not absent has its true value again.
    states = [family.rule(_with_exact_zeros(family, roots), at)[0]]
    for _ in range(period - 1):
        states.append(family.rule(states[-1], at)[0])
    orbits = np.stack(states, axis=1)
    scale = np.abs(orbits).max(axis=1, keepdims=True) + family.sizes
    admissible = (family.whole(orbits, at) >= 0).all(axis=(1, 2)) | family.model.signed
    lanes = np.flatnonzero(admissible & has_least_period(orbits, scale, _APART))

    def not_on(cycle: Cycle, lanes: Indices) -> Indices:
        close = np.abs(orbits[lanes, :1] - cycle.states) < _SAME_STATE * scale[lanes]
        on_cycle = close.all(axis=2).any(axis=1) & (at[lanes] == cycle.at).all(axis=1)
        return np.asarray(lanes[~on_cycle])

    for cycle in known:
        lanes = not_on(cycle, lanes)
    cycles = []
    while lanes.size:
        first = lanes[0]
        multipliers = np.linalg.eigvals(jacobians[first])
        cycle = Cycle(at[first], in_order(orbits[first]), float(np.abs(multipliers).max()))
        if np.abs(multipliers - 1).min() > _NEUTRAL:
            cycles.append(cycle)
        lanes = not_on(cycle, lanes)
    return cycles


def present_cycles(run: Run, most: int, task: Task) -> list[Cycle]:
    """The first scheme's cycles of 2 to `most` steps at the run's values, the stable ones first.

    They lie on the plane through the first start, and have all the variables.
    """
    spans = {STEP: (run.h, run.h)}
    family = Family(run.model, run.scheme, run.values, spans, plane_of(run, ()), run.starts[0])
    points = find_equilibria(run.model, run.values, task, family.plane).equilibria
    starts = np.array([*run.starts, *(point.state for point in points if any(point.state))])
    starts = family.plane.project(starts)
    family.take_sizes(starts)
    periods = range(2, most + 1)
    cycles = find_cycles(family, np.array([[run.h]]), starts, periods, _PRESENT_SEEDS, task)
    cycles = [replace(c, states=in_order(family.whole(c.states, c.at))) for c in cycles]
    return sorted(cycles, key=lambda cycle: (cycle.radius > 1, len(cycle.states), cycle.radius))
