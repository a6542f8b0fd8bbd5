"""The error of a map: the largest |map − ODE| at its steps up to time T, over the variables.

Each variable's difference is divided by its range along the ODE's orbit up to T, or by its size if
it is constant. A step longer than T is judged by its first step.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from leslie_gui.analysis.attractors.diagram import extrema
from leslie_gui.core.arrays import Array, over_rows
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.memo import Memo
from leslie_gui.core.schemes import EXACT, Scheme
from leslie_gui.core.session.run import Part, Run, default_run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

MAX_JUDGED_STARTS = 10  # later starts are drawn, but the verdict leaves them out
MAX_ERROR_STEPS = 2_000_000  # of one orbit, which is cut short there if it has not reached T

_SOLVER_TOLERANCE = 1e-9  # relative, for the ODE's solution
_FINE_TOLERANCE = 1e-12  # likewise, where errors are compared as the step shrinks
_CONSTANT = 1e-9  # a variable whose range is a smaller share of its size does not move
_WHOLE_STEPS = 1 + 1e-12  # T/h is raised by this factor, so that rounding loses no last step

_VALUES_AT_ONCE = 400_000  # in one block of states, to bound the memory
_RANGE_VALUES = 2_000_000  # likewise, in the samples from which a range is taken
# The range is taken from samples over these shares of T, with at most so many in each. The shorter
# spans resolve a quick transient at the start.
_RANGE_SAMPLES = {1.0: 20_000, 1e-2: 1000, 1e-4: 1000}
_LASTING_STEPS = 16  # into which a span is cut, to see whether the ODE lasts

_ranges: Memo[Array] = Memo(16)


@dataclass(frozen=True)
class Differences:
    """How a map compares with the ODE up to time T, as variables × steps × starts."""

    errors: Array  # while the ODE stays finite; infinite if the map does not
    peaks: Array  # the greatest value under the map


def ode_alone(run: Run) -> Run:
    """The ODE with its starts and criteria: all that a result for every step depends on."""
    return run.ignoring(Part.STEP | Part.LENGTH | Part.SCHEMES | Part.COUNTS)


def horizon(run: Run) -> float:
    """T, the time over which the error is measured.

    By default it is the model's own span, so that it holds still as h is dragged.
    """
    usual = default_run(run.definition)
    return run.criteria.until or usual.h * max(usual.steps, 1)


def judged_starts(run: Run) -> Array:
    """The starts that the verdict covers, as variables × starts."""
    return np.array(run.starts[:MAX_JUDGED_STARTS], dtype=float).T


def ode_ranges(run: Run, task: Task) -> Array:
    """(Least, greatest) × variables × starts along the ODE up to T, or to where it ends."""
    run = ode_alone(run)

    def compute() -> Array:
        start, span = judged_starts(run), horizon(run)
        low, high = start.copy(), start.copy()
        for share, samples in _RANGE_SAMPLES.items():
            count = min(samples, _RANGE_VALUES // start.size)
            values = run.values | {STEP: span * share / count}
            flow = build_system(run.model, EXACT, values, run.t0, _SOLVER_TOLERANCE, repeats=4)
            rows = np.empty((count, *start.shape))
            flow.advance(start, count, task, out=rows)
            rows = np.concatenate([rows, extrema(rows.reshape(count, -1)).reshape(rows.shape)])
            low = np.fmin(low, over_rows(np.fmin, rows))
            high = np.fmax(high, over_rows(np.fmax, rows))
        return np.array([low, high])

    return _ranges.get(run.key(), compute)


def ode_lasts(run: Run, span: float, task: Task) -> list[bool]:
    """Whether the ODE stays finite for so long from each start. Past its end there is no error."""
    values = run.values | {STEP: span / _LASTING_STEPS}
    flow = build_system(run.model, EXACT, values, run.t0, _SOLVER_TOLERANCE, repeats=1000)
    ends = flow.advance(judged_starts(run), _LASTING_STEPS, task).T
    return [bool(np.isfinite(end).all()) for end in ends]


def paired_steps(
    run: Run, scheme: Scheme, steps: Array, task: Task, tolerance: float = _SOLVER_TOLERANCE
) -> Iterator[tuple[NDArray[np.intp], Array, Array, Array]]:
    """Blocks of the map's and the ODE's states side by side, with a lane for each step and start.

    Each item is the lanes' indices, the times (rows × lanes) and the two blocks (rows × variables ×
    lanes), which are NaN past T. Lanes drop out as they reach T.
    """
    starts = judged_starts(run)
    h = np.repeat(steps, starts.shape[1])
    counts = np.clip(np.floor(horizon(run) / h * _WHOLE_STEPS), 1, MAX_ERROR_STEPS)
    states, lanes, done = np.tile(starts, (2, 1, len(steps))), np.arange(len(h)), 0
    while lanes.size:
        # A few lanes run up to twice as far as they need, which saves building the systems again.
        stop = int(counts[lanes][counts[lanes] <= 2 * counts[lanes].min()].max())
        values = run.values | {STEP: h[lanes]}
        systems = [
            build_system(run.model, stepper, values, run.t0, tolerance, repeats=16)
            for stepper in (scheme, EXACT)
        ]
        size = max(_VALUES_AT_ONCE // states[0].size, 1)
        for first in range(done, stop, size):
            rows = np.empty((2, min(size, stop - first), *states[0].shape))
            for index, system in enumerate(systems):
                states[index] = system.advance(
                    states[index], rows.shape[1], task, first, rows[index]
                )
            numbers = first + 1 + np.arange(rows.shape[1])[:, None]
            np.copyto(rows, np.nan, where=(numbers > counts[lanes])[:, None])
            yield lanes, run.t0 + numbers * h[lanes], rows[0], rows[1]
        going = counts[lanes] > stop
        states, lanes, done = states[:, :, going], lanes[going], stop


@np.errstate(all="ignore")
def differences(
    run: Run, scheme: Scheme, steps: Array, task: Task, tolerance: float = _SOLVER_TOLERANCE
) -> Differences:
    """Each variable's error and peak, at each of the steps and from each judged start."""
    starts, (low, high) = judged_starts(run), ode_ranges(run, task)
    sizes = np.maximum(np.abs(low), np.abs(high))
    units = np.where(high - low > _CONSTANT * sizes, high - low, np.where(sizes > 0, sizes, 1.0))
    peaks = np.tile(starts, len(steps))
    gaps = np.zeros(peaks.shape)
    for lanes, _, mapped, solved in paired_steps(run, scheme, steps, task, tolerance):
        known = np.isfinite(solved).all(axis=1, keepdims=True)
        apart = over_rows(np.maximum, np.where(known, np.abs(mapped - solved), 0.0))
        gaps[:, lanes] = np.maximum(gaps[:, lanes], np.where(np.isnan(apart), np.inf, apart))
        peaks[:, lanes] = np.fmax(peaks[:, lanes], over_rows(np.fmax, mapped))
    shape = len(starts), len(steps), starts.shape[1]
    return Differences(gaps.reshape(shape) / units[:, None], peaks.reshape(shape))


def errors(run: Run, scheme: Scheme, steps: Array, task: Task) -> Array:
    """The error at each step, worst over the starts; infinite if the map is not finite."""
    return np.asarray(
        differences(run, scheme, steps, task, _FINE_TOLERANCE).errors.max(axis=(0, 2))
    )
