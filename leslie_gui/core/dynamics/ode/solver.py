"""One solution of an ODE by LSODA, which defines the results of every flow.

LSODA runs in legs. A leg ends at a jump of the forcing, or where LSODA gets stuck, as it does where
the solution arrives at 0, crosses a switch or blows up. One Euler step at the resolution of time
then takes it across, or shows that the solution ends there.
"""

import math
from enum import Enum
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.dynamics.kernels.layout import MAX_SOLVER_STEPS, RELATIVE_FLOOR, UNDERFLOW
from leslie_gui.core.dynamics.ode.error_control import absolute_floors
from leslie_gui.core.dynamics.ode.forcing import forcing_of
from leslie_gui.core.dynamics.ode.lsoda import lsoda
from leslie_gui.core.symbolic.calculus import derivative
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME, Expr
from leslie_gui.core.symbolic.program import compile_program
from leslie_gui.core.symbolic.rounding import rounding_bounds
from leslie_gui.core.task import Task

_LEG_STEPS = 500  # to one sample
_LEG_SAMPLES = 100_000
_EPSILON = float(np.finfo(float).eps)
_LOOSEST = 1e-5
_MAX_STALLS = 4


class Ending(Enum):
    """Why a solution could not be continued."""

    SINGULAR = "the solution blows up or becomes undefined"
    SLIDING = "the solution is caught on a switch, along which the solver cannot follow it,"
    TOO_LONG = "the solver gives up, as the step spans too many of the solution's turns,"


class _Ended(Exception):
    pass


class Solver:
    """`values` may have many lanes. They are then one system, so their differences are smooth."""

    def __init__(
        self,
        rhs: tuple[Expr, ...],
        variables: tuple[str, ...],
        values: Values,
        tolerance: float,
        task: Task,
        sentinels: int = 0,
        max_evaluations: float = math.inf,
    ) -> None:
        self._own = slice(len(variables) - sentinels)
        self._rhs, self._variables, self._values = rhs, variables, values
        self._tolerance, self._task, self._max_evaluations = tolerance, task, max_evaluations
        program = compile_program(rhs, variables)
        self._function = program.bind(*evaluate(program.constants, values))
        self.evaluations = 0
        self.ending: Ending | None = None

    def solve(
        self, start: Array, floors: Array, origin: float, elapsed: Array, breakpoints: Array
    ) -> Array:
        """Times × variables × lanes at `origin + elapsed`, and NaN from where the solution ends."""
        self._origin, self._elapsed, self._lanes = origin, elapsed, start.shape[1]
        self._state, self._floors = start.T.ravel(), floors.T.ravel()
        self._absolute = absolute_floors(start, self._tolerance).T.ravel()
        self._large = max(float(np.abs(start).max()), 1.0)
        self._rows = np.full((len(elapsed), start.size), np.nan)
        self._now, self._done, self._steps, self._stalls = 0.0, 0, 0, 0
        self._noisy_for = self._last_step = 0.0
        jumps = breakpoints[:, 0] < breakpoints[:, 2]
        jumps[[0, -1]] = True
        self._turns = breakpoints[~jumps, 1] - origin
        edges = breakpoints[jumps]
        try:
            if not np.isfinite(start).all():
                raise _Ended(Ending.SINGULAR)
            self._record()
            with np.errstate(all="ignore"):
                for (_, _, earliest), (latest, end, _) in pairwise(edges):
                    self._window = float(earliest), float(latest)
                    self._run_to(min(end - origin, elapsed[-1]))
        except _Ended as ended:
            self.ending = ended.args[0]
        return self._rows.reshape(len(elapsed), self._lanes, -1).transpose(0, 2, 1)

    def _run_to(self, end: float) -> None:
        """Bounded, since each leg reaches a sample or counts against the steps to the next."""
        while self._now < end:
            for _ in range(len(self._variables) + 1):
                if not self._hop(end, always=False):
                    break
            if self._now < end:
                self._leg(end)

    def _record(self) -> None:
        reached = int(np.searchsorted(self._elapsed, self._now, "right"))
        self._rows[self._done : reached] = self._state
        self._done = reached

    def _time(self, lapse: float) -> float:
        return min(max(self._origin + (self._now + lapse), self._window[0]), self._window[1])

    def _rates(self, state: Array, lapse: float) -> Any:
        t = np.float64(self._time(lapse))
        if self._lanes == 1:
            return self._function(t, *state)
        rates = np.empty((self._lanes, len(self._variables)))
        for column, rate in enumerate(self._function(t, *state.reshape(rates.shape).T)):
            rates[:, column] = rate
        return rates.ravel()

    def _slope(self, state: Array, lapse: float) -> Any:
        """The right side as LSODA sees it: with a wall where it is undefined, and at underflow."""
        self._task.check()
        self.evaluations += 1
        if self.evaluations > self._max_evaluations:
            raise _Ended(Ending.TOO_LONG)
        rates = self._rates(state, lapse)
        sizes = state.tolist()
        if math.isfinite(sum(rates) if self._lanes == 1 else rates.sum()) and not (
            any(0.1 * UNDERFLOW < abs(x) < UNDERFLOW for x in sizes)
            and self._vanishing(state, np.asarray(rates), 1.0).any()
        ):
            return rates
        return 1e40 * np.fmin(np.abs(state) + 1e-200, 1e200)

    @staticmethod
    def _vanishing(state: Array, rates: Array, margin: float) -> Any:
        return (np.abs(state) < margin * UNDERFLOW) & (np.sign(state) * rates < 0)

    def _resolution(self) -> float:
        return 1e-14 * self._now + 1e-30 * float(self._elapsed[-1])

    def _hop(self, end: float, always: bool) -> bool:
        """One Euler step at the resolution of time, if some variable changes faster than that."""
        x, lapse = self._state, min(self._resolution(), end - self._now)
        rates = np.asarray(self._rates(x, 0.0))
        change, vanishing = lapse * rates, self._vanishing(x, rates, 2.0)
        runaway = (np.sign(x) * change > 1e-6 * np.abs(x)) & (np.abs(x) > self._large)
        if runaway.any() or not np.isfinite(change).all():
            raise _Ended(Ending.SINGULAR)
        if not (always or vanishing.any() or (np.abs(change) > np.abs(x) + self._floors).any()):
            return False
        self._state = np.where(vanishing | (np.sign(x) * (x + change) < 0), 0.0, x + change)
        self._now = min(self._now + lapse, end)
        self._record()
        return True

    def _leg(self, end: float) -> None:
        now, before = self._now, self._state
        rtol, atol = self._tolerances()
        turns = self._turns[np.searchsorted(self._turns, now, "right") :][:_LEG_SAMPLES]
        if self._noisy_for:
            end = min(end, now + max(self._noisy_for, 1e3 * self._resolution()), *turns[:1])
        samples = self._elapsed[self._done : self._done + _LEG_SAMPLES]
        end = min(end, samples[-1], *turns[_LEG_SAMPLES - 1 :])
        stops, samples = np.append(turns[turns < end], end), samples[samples <= end]
        times = np.union1d(samples, stops)
        band = len(self._variables) - 1 if self._lanes > 1 else None
        rows, stuck = lsoda(
            self._slope,
            before,
            np.append(0.0, times - now),
            rtol=rtol,
            atol=atol,
            tcrit=stops - now,
            mxstep=_LEG_STEPS,
            ml=band,
            mu=band,
        )
        places = np.searchsorted(times, samples) + 1
        found = rows[places[places < len(rows)]]
        self._rows[self._done : self._done + len(found)] = found
        self._done += len(found)
        self._steps *= not len(found)
        crossed = (self._floors < UNDERFLOW) & (before >= 0) & (rows.min(axis=0) < -UNDERFLOW)
        self._floors = np.where(crossed, self._absolute, self._floors)
        if stuck is None:
            self._now, self._state, self._stalls = end, rows[-1], 0
            self._noisy_for *= 4
            return
        self._now, self._state, self._last_step = (
            min(now + stuck.time, end),
            stuck.state,
            stuck.step,
        )
        self._record()
        self._noisy_for = max(self._noisy_for, 8 * _LEG_STEPS * stuck.step)
        self._judge_progress(before, stuck.time)
        self._hop(end, always=True)

    def _judge_progress(self, before: Array, lapse: float) -> None:
        """Near a singularity time stands still. Where a switch flips to and fro, all crawls."""
        switches = forcing_of(self._rhs[self._own], self._variables[self._own]).switches
        moved = np.abs(self._state - before) + lapse * np.abs(self._rates(self._state, 0.0))
        near = min(1e5 * self._tolerance, 1e-2) * (np.abs(before) + self._floors / self._tolerance)
        still = (moved <= near).reshape(self._lanes, -1)[:, self._own].all()
        stalled = lapse <= 1e4 * self._resolution() or (switches and still)
        self._stalls = (self._stalls + 1) * bool(stalled)
        self._steps += _LEG_STEPS
        if self._stalls > _MAX_STALLS:
            raise _Ended(Ending.SLIDING if switches else Ending.SINGULAR)
        if self._steps > MAX_SOLVER_STEPS:
            raise _Ended(Ending.TOO_LONG)

    def _tolerances(self) -> tuple[Any, Array]:
        """Those asked for, or after LSODA was stuck, no less than the right side's own rounding."""
        if not self._noisy_for:
            return self._tolerance, self._floors
        x, n = np.abs(self._state), len(self._variables)
        at = dict(zip(self._variables, self._state.reshape(-1, n).T, strict=True))
        found = evaluate(
            _noise(self._rhs, self._variables), {**self._values, **at, TIME: self._time(0)}
        )
        found[~np.isfinite(found)] = 0.0
        bound, damping = found[:n].T.ravel(), np.abs(found[n:].T.ravel())
        pace = np.abs(self._rates(self._state, 0.0)) / (x + RELATIVE_FLOOR)
        noise = 10 * _EPSILON * bound / (damping + pace + 1 / (100 * self._last_step + 1e-300))
        if (noise <= self._tolerance * x + self._floors).all():
            self._noisy_for = 0.0
            return self._tolerance, self._floors
        rtol = np.clip(noise / (x + RELATIVE_FLOOR), self._tolerance, _LOOSEST)
        return rtol, np.maximum(self._floors, np.where(noise > _LOOSEST * x, noise, 0.0))


@lru_cache(maxsize=32)
def _noise(rhs: tuple[Expr, ...], variables: tuple[str, ...]) -> tuple[Expr, ...]:
    """Each right side's rounding error in epsilons, then each one's slope by its own variable."""
    return (*rounding_bounds(rhs, {*variables, TIME}), *map(derivative, rhs, variables))
