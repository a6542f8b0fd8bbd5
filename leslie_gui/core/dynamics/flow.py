"""The ODE's own flow over each step.

LSODA, which switches method when a model is stiff, defines the results. A compiled explicit
method takes over when `kernels.supply` gives one, and hands back the lanes that are stiff.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.dynamics.kernels.calls import compiled, integrate
from leslie_gui.core.dynamics.kernels.layout import MAX_SOLVER_STEPS
from leslie_gui.core.dynamics.lsoda import lsoda
from leslie_gui.core.dynamics.program import compile_program
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME, Expr
from leslie_gui.core.task import Task

TOLERANCE = 1e-11
_CHUNK = 100_000
_CHECK_INTERVAL = 1000  # evaluations between looks at the solver's progress
_EVALUATION = 3e-6  # seconds


class _Undefined(Exception):
    """The right-hand side stopped being finite, or time stopped advancing, at the time given."""


class _Slope:
    """The right-hand side as LSODA calls it."""

    def __init__(self, function: Callable[..., tuple[Any, ...]], task: Task) -> None:
        self._function, self._task = function, task
        self.evaluations = 0

    def restart(self, start: Array, times: Array) -> None:
        self._size, self._origin, self._h = np.abs(start), times[0], abs(times[1] - times[0])
        self._last = start, math.nan

    def __call__(self, state: Array, t: float) -> Any:
        self._task.check()
        self.evaluations += 1
        rates = self._function(np.float64(t), *state)
        due = self.evaluations % _CHECK_INTERVAL == 0
        if not math.isfinite(sum(rates)) or (due and self._stalled(state, t)):
            raise _Undefined(t)
        return rates

    def _stalled(self, state: Array, t: float) -> bool:
        """Near a blow-up, time stands still. Where an `if` flips to and fro, everything crawls."""
        (old, then), self._last = self._last, (state.copy(), t)
        crawling = abs(t - then) < 1e-3 * min(self._h, abs(t - self._origin))
        near = np.abs(state - old) <= 0.01 * np.maximum(np.abs(state), self._size)
        return bool(t == then or (crawling and near.all()))


class Flow:
    def __init__(
        self,
        rhs: tuple[Expr, ...],
        variables: tuple[str, ...],
        values: Values,
        t0: float = 0.0,
        tolerance: float = TOLERANCE,
        repeats: float = 1,
    ) -> None:
        self._rhs = rhs
        self._variables = variables
        self._values = values
        self._program = compile_program(rhs, variables)
        self._constants = evaluate(self._program.constants, values)
        self._h = np.asarray(values[STEP], dtype=float)
        self._t0 = t0
        self._tolerance = tolerance
        self._repeats = repeats
        self._seconds = 0.0  # what LSODA would have taken so far, roughly

    def lane(self, index: int, lanes: int) -> "Flow":
        values = {name: np.broadcast_to(v, lanes)[index] for name, v in self._values.items()}
        repeats = self._repeats * lanes
        return Flow(self._rhs, self._variables, values, self._t0, self._tolerance, repeats)

    def advance(
        self, state: Array, steps: int, task: Task, first: int = 0, out: Array | None = None
    ) -> Array:
        lanes = state.shape[1]
        ends = np.array(state, dtype=float)
        if not steps:
            return ends
        self._seconds += self._repeats * lanes * (1e-3 + 1e-5 * steps)
        floors = self._error_floors(state)
        forward = (self._h > 0).all()
        left: Iterable[int] = ()
        # LSODA takes one lane after another, until the kernel is ready to take them all.
        for lane in range(lanes):
            if forward and (code := compiled("dop853", self._program, lanes, self._seconds)):
                fixed = (self._t0 + first * self._h, self._h, *self._constants)
                ends, left = integrate(
                    code, state, fixed, floors, self._tolerance, steps, task, out
                )
                break
            ends[:, lane] = self._by_lsoda(lane, state, floors, first, steps, task, out)
        for lane in left:
            ends[:, lane] = self._by_lsoda(lane, state, floors, first, steps, task, out)
        return ends

    def _by_lsoda(
        self,
        lane: int,
        state: Array,
        floors: Array,
        first: int,
        steps: int,
        task: Task,
        out: Array | None,
    ) -> Array:
        lanes, end = state.shape[1], state[:, lane]
        h = np.broadcast_to(self._h, lanes)[lane]
        constants = np.broadcast_to(self._constants.T, (lanes, len(self._constants)))[lane]
        slope = _Slope(self._program.bind(*constants), task)
        # Otherwise the solver could stride over a pulse. 0 is no limit.
        longest = abs(h) if self._program.depends_on_time else 0.0
        for done in range(0, steps, _CHUNK):
            count = min(_CHUNK, steps - done)
            times = self._t0 + (first + done + np.arange(count + 1)) * h
            rows = _solve(slope, end, times, self._tolerance, floors[:, lane], longest)
            end = rows[-1]
            if out is not None:
                out[done : done + count, :, lane] = rows[1:]
        # Counted, not timed, so that the same work always takes the same path.
        self._seconds += self._repeats * _EVALUATION * slope.evaluations
        return end

    def _error_floors(self, state: Array) -> Array:
        """The absolute error allowed in each variable.

        One that cannot leave 0 is followed in relative terms however rare it gets: a prey at
        1e-40 still comes back, and when it does depends on its logarithm.
        """
        names = self._variables
        size = np.abs(np.where(np.isfinite(state), state, 0.0))
        largest = size.max(axis=0)
        size = np.where(size > 0, size, np.where(largest > 0, largest, 1.0))
        floors = 1e-3 * self._tolerance * size
        probe = {**self._values, TIME: self._t0 + 0.37, **dict(zip(names, 1.1 * size, strict=True))}
        for row, name in enumerate(names):
            at_zero = evaluate(self._rhs[row : row + 1], {**probe, name: 0.0})[0]
            # Any lower, and LSODA's difference quotients overflow.
            floors[row, (at_zero == 0) & (state[row] != 0)] = 1e-250
        return floors


def _solve(
    slope: _Slope,
    start: Array,
    times: Array,
    tolerance: float,
    floor: Array,
    longest: float,
) -> Array:
    """The state at each time, NaN from where the solution cannot be continued."""
    rows = np.full((len(times), len(start)), np.nan)
    rows[0] = start
    reach = len(times) if np.isfinite(start).all() else 0
    for _ in range(8):
        if reach < 2:
            break
        slope.restart(start, times)
        try:
            solved = lsoda(
                slope,
                start,
                times[:reach],
                rtol=tolerance,
                atol=floor,
                tcrit=times[reach - 1 : reach],
                hmax=longest,
                mxstep=MAX_SOLVER_STEPS,
            )
        except _Undefined as failure:
            reach = min(reach - 1, int(np.searchsorted(times, failure.args[0])))
            continue
        rows[: len(solved)] = solved
        break
    return rows
