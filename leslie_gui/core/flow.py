"""The ODE's own flow over each step, by LSODA, which switches method when a model is stiff."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.evaluation import evaluate
from leslie_gui.core.expression import STEP, TIME
from leslie_gui.core.model import Model
from leslie_gui.core.program import compile_program
from leslie_gui.core.task import Task

TOLERANCE = 1e-11
_MAX_SOLVER_STEPS = 200_000  # between two samples
_CHUNK = 100_000


class _Undefined(Exception):
    """The right-hand side stopped being finite, at the time given."""


class Flow:
    def __init__(self, model: Model, values: Values, t0: float, tolerance: float) -> None:
        self._model = model
        self._values = values
        self._program = compile_program(model.rhs, model.variables)
        self._constants = evaluate(self._program.constants, values)
        self._t0 = t0
        self._tolerance = tolerance

    def advance(
        self, state: Array, steps: int, task: Task, first: int = 0, out: Array | None = None
    ) -> Array:
        lanes = state.shape[1]
        steps_h = np.broadcast_to(self._values[STEP], lanes)
        constants = np.broadcast_to(self._constants.T, (lanes, len(self._constants)))
        floors = self._error_floors(state)
        state = state.copy()
        for lane in range(lanes):
            slope = self._program.bind(*constants[lane])
            for done in range(0, steps, _CHUNK):
                count = min(_CHUNK, steps - done)
                times = self._t0 + (first + done + np.arange(count + 1)) * steps_h[lane]
                rows = _solve(slope, state[:, lane], times, self._tolerance, floors[:, lane], task)
                state[:, lane] = rows[-1]
                if out is not None:
                    out[done : done + count, :, lane] = rows[1:]
        return state

    def _error_floors(self, state: Array) -> Array:
        """The absolute error allowed in each variable.

        One that cannot leave 0 is followed in relative terms however rare it gets: a prey at
        1e-40 still comes back, and when it does depends on its logarithm.
        """
        names = self._model.variables
        size = np.abs(np.where(np.isfinite(state), state, 0.0))
        largest = size.max(axis=0)
        size = np.where(size > 0, size, np.where(largest > 0, largest, 1.0))
        floors = 1e-3 * self._tolerance * size
        probe = {**self._values, TIME: self._t0 + 0.37, **dict(zip(names, 1.1 * size, strict=True))}
        for row, name in enumerate(names):
            at_zero = evaluate(self._model.rhs[row : row + 1], {**probe, name: 0.0})[0]
            floors[row, (at_zero == 0) & (state[row] != 0)] = 1e-100
        return floors


def _solve(
    slope: Callable[..., tuple[Any, ...]],
    start: Array,
    times: Array,
    tolerance: float,
    floor: Array,
    task: Task,
) -> Array:
    """The state at each time, NaN from where the solution cannot be continued."""
    from scipy.integrate import ODEintWarning, odeint

    # The rows tell of a failure. catch_warnings is not safe on threads, so the filter stays.
    warnings.filterwarnings("ignore", category=ODEintWarning)

    def rhs(state: Array, t: float) -> tuple[Any, ...]:
        task.check()
        rates = slope(np.float64(t), *state)
        if not math.isfinite(sum(rates)):
            raise _Undefined(t)
        return rates

    rows = np.full((len(times), len(start)), np.nan)
    rows[0] = start
    reach = len(times) if np.isfinite(start).all() else 0
    for _ in range(8):
        if reach < 2:
            break
        try:
            with np.errstate(all="ignore"):
                solved, report = odeint(
                    rhs,
                    start,
                    times[:reach],
                    rtol=tolerance,
                    atol=floor,
                    tcrit=times[reach - 1 : reach],
                    mxstep=_MAX_SOLVER_STEPS,
                    full_output=True,
                )
        except _Undefined as failure:
            reach = min(reach - 1, int(np.searchsorted(times, failure.args[0])))
            continue
        if "successful" not in report["message"]:
            reach = 1 + int(np.argmin(report["tcur"] >= times[1:reach]))
        rows[:reach] = solved[:reach]
        break
    return rows
