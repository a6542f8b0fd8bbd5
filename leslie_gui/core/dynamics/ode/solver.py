"""One solution of an ODE by LSODA, which defines the results of every flow.

LSODA runs in legs. A leg ends at a jump of the forcing, or where LSODA gets stuck, as it does where
the solution arrives at 0, crosses a switch or blows up. One Euler step at the resolution of time
then takes it across, or shows that the solution ends there. Where it is stuck by stiffness alone,
Radau's method takes over.
"""

import math
from enum import Enum, auto
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.dynamics.kernels.layout import MAX_SOLVER_STEPS, RELATIVE_FLOOR, UNDERFLOW
from leslie_gui.core.dynamics.ode.error_control import absolute_floors
from leslie_gui.core.dynamics.ode.forcing import forcing_of
from leslie_gui.core.dynamics.ode.lsoda import Stuck, lsoda
from leslie_gui.core.dynamics.ode.radau import radau
from leslie_gui.core.symbolic.calculus import derivative
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME, Expr
from leslie_gui.core.symbolic.program import compile_program
from leslie_gui.core.symbolic.rounding import rounding_bounds
from leslie_gui.core.task import Task

_EPSILON = float(np.finfo(float).eps)

# LSODA is stuck if it takes so many steps without reaching a sample or a turn of the forcing.
_LEG_STEPS = 500
# The most samples, and the most turns, in one leg.
_LEG_SAMPLES = 100_000

# The resolution of time is this share of the time elapsed, which is some tens of roundings,
_RESOLUTION = 1e-14
# plus this share of the whole time to be solved, so that it is not 0 at the start.
_LEAST_RESOLUTION = 1e-30
# A variable blows up if it grows by this share within the resolution of time, when it is already
# larger than 1 and than every variable at the start. The jump of a relaxation cycle is slower.
_RUNAWAY = 1e-3

# A wall is a rate of this many times the state, which makes LSODA reject its step.
_WALL = 1e40
# The least and the largest state that count in it, so that it is neither 0 nor infinite.
_WALL_LEAST_STATE = 1e-200
_WALL_LARGEST_STATE = 1e200
# A falling variable meets a wall between this size and UNDERFLOW,
_UNDERFLOW_WALL = 0.1 * UNDERFLOW
# and a hop sets it to 0 once it is below this.
_VANISHED = 2.0 * UNDERFLOW

# A leg has stalled if it got stuck within so many resolutions of time.
_STALLED_RESOLUTIONS = 1e4
# At a switch it has also stalled if no variable moved by more than so many times its allowed error,
_STILL_TOLERANCES = 1e5
# or by more than this share of its size, if that is less.
_STILL_SHARE = 1e-2
# The solution ends after more stalls in a row than this.
_MAX_STALLS = 4

# A stall is due to stiffness if every relative rate is below this share of the fastest damping.
_QUASI_STEADY = 1e-3

# After LSODA was stuck, tolerances are checked against the right side's rounding at each leg. Such
# a leg is as long as so many of the steps at which it was stuck,
_NOISY_STEPS = 8 * _LEG_STEPS
# but no shorter than so many resolutions of time,
_NOISY_RESOLUTIONS = 1e3
# and so many times longer after each one that succeeds.
_NOISY_GROWTH = 4
# The error that rounding causes is taken as so many times its estimate.
_NOISE_SAFETY = 10
# It is taken to add up over no more than so many of the last steps,
_NOISE_MEMORY = 100
# with this time added, in case the last step was 0.
_LEAST_MEMORY = 1e-300
# The relative tolerance is never loosened beyond this. Any more noise becomes an absolute error.
_LOOSEST = 1e-5


class Ending(Enum):
    """Why a solution could not be continued."""

    SINGULAR = auto()  # it blows up or becomes undefined
    SLIDING = auto()  # it is caught on a switch that flips to and fro
    TOO_LONG = auto()  # it takes more work than is allowed


class _Ended(Exception):
    def __init__(self, ending: Ending) -> None:
        self.ending = ending


class Solver:
    """Solves an ODE from one start, and then says in `ending` why it stopped short, if it did.

    `values` may have many lanes. They are then one system, so their differences are smooth. The
    last `sentinels` of the variables are those of `ode.sentinels`.
    """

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
        self._of_model = slice(len(variables) - sentinels)
        self._rhs, self._variables, self._values = rhs, variables, values
        self._tolerance, self._task, self._max_evaluations = tolerance, task, max_evaluations
        program = compile_program(rhs, variables)
        self._function = program.bind(*evaluate(program.constants, values))
        self.evaluations = 0
        self.ending: Ending | None = None

    def solve(
        self, start: Array, floors: Array, origin: float, elapsed: Array, breakpoints: Array
    ) -> Array:
        """Times × variables × lanes at `origin + elapsed`, and NaN from where the solution ends.

        `floors` are the absolute errors allowed. `breakpoints` has the rows of a `Breakpoints`.
        """
        self._origin, self._elapsed, self._lanes = origin, elapsed, start.shape[1]
        self._state, self._floors = start.T.ravel(), floors.T.ravel()
        self._absolute = absolute_floors(start, self._tolerance).T.ravel()
        self._large = max(float(np.abs(start).max()), 1.0)
        self._rows = np.full((len(elapsed), start.size), np.nan)
        self._now = 0.0  # the time elapsed at `_state`
        self._done = 0  # the samples written to `_rows`
        self._steps = 0  # LSODA's steps in the legs that got stuck since the last sample
        self._stalls = 0  # legs in a row that made no progress
        self._last_step = 0.0  # LSODA's, when it was last stuck
        self._noisy_for = 0.0  # the length of a leg while rounding sets the tolerances; else 0
        self._too_stiff = False  # for LSODA, so Radau's method takes the legs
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
                    # The times at which the right side may be taken, between these two jumps.
                    self._window = float(earliest), float(latest)
                    self._run_to(min(end - origin, elapsed[-1]))
        except _Ended as ended:
            self.ending = ended.ending
        return self._rows.reshape(len(elapsed), self._lanes, -1).transpose(0, 2, 1)

    def _run_to(self, end: float) -> None:
        """Go on to the elapsed time `end`, by hops while they are needed and otherwise by legs.

        This ends, since each leg reaches a sample or counts against the steps to the next.
        """
        while self._now < end:
            for _ in range(len(self._variables) + 1):
                if not self._hop(end, always=False):
                    break
            if self._now < end:
                self._leg(end)

    def _record(self) -> None:
        """Write the present state for each sample that has been reached and is not yet written."""
        reached = int(np.searchsorted(self._elapsed, self._now, "right"))
        self._rows[self._done : reached] = self._state
        self._done = reached

    def _time(self, lapse: float) -> float:
        """The time `lapse` from now, kept on this side of the forcing's nearest jumps."""
        return min(max(self._origin + (self._now + lapse), self._window[0]), self._window[1])

    def _rates(self, state: Array, lapse: float) -> Any:
        """The right side at a flat state, in which each lane's variables are together."""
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
            any(_UNDERFLOW_WALL < abs(x) < UNDERFLOW for x in sizes)
            and self._vanishing(state, np.asarray(rates), UNDERFLOW).any()
        ):
            return rates
        return _WALL * np.fmin(np.abs(state) + _WALL_LEAST_STATE, _WALL_LARGEST_STATE)

    @staticmethod
    def _vanishing(state: Array, rates: Array, size: float) -> Any:
        """Which variables are below this size and still moving towards 0."""
        return (np.abs(state) < size) & (np.sign(state) * rates < 0)

    def _resolution(self) -> float:
        """The shortest lapse of time that is worth telling from none."""
        return _RESOLUTION * self._now + _LEAST_RESOLUTION * float(self._elapsed[-1])

    def _hop(self, end: float, always: bool) -> bool:
        """Take one Euler step at the resolution of time, and say whether it was taken.

        Unless `always`, it is taken only if a variable is vanishing, or changes by more than its
        size in that time. A variable that would cross 0 stops there.
        """
        x, lapse = self._state, min(self._resolution(), end - self._now)
        rates = np.asarray(self._rates(x, 0.0))
        change, vanishing = lapse * rates, self._vanishing(x, rates, _VANISHED)
        if self._too_stiff and not vanishing.any() and self._is_quasi_steady():
            return False  # Euler's step would be unstable, and nothing has to be crossed.
        runaway = (np.sign(x) * change > _RUNAWAY * np.abs(x)) & (np.abs(x) > self._large)
        if runaway.any() or not np.isfinite(change).all():
            raise _Ended(Ending.SINGULAR)
        if not (always or vanishing.any() or (np.abs(change) > np.abs(x) + self._floors).any()):
            return False
        self._state = np.where(vanishing | (np.sign(x) * (x + change) < 0), 0.0, x + change)
        self._now = min(self._now + lapse, end)
        self._record()
        return True

    def _leg(self, end: float) -> None:
        """Run LSODA once towards `end`, and write the samples that it reaches."""
        now, before = self._now, self._state
        tolerances = self._tolerances()
        samples, stops = self._plan_leg(end)
        times = np.union1d(samples, stops)
        rows, stuck = self._integrate(np.append(0.0, times - now), stops - now, *tolerances)
        places = np.searchsorted(times, samples) + 1
        reached = rows[places[places < len(rows)]]
        self._rows[self._done : self._done + len(reached)] = reached
        self._done += len(reached)
        if len(reached):
            self._steps = 0
        # A variable that was taken for a population and has crossed 0 needs an absolute error.
        crossed = (self._floors < UNDERFLOW) & (before >= 0) & (rows.min(axis=0) < -UNDERFLOW)
        self._floors = np.where(crossed, self._absolute, self._floors)
        if stuck is None:
            self._now, self._state, self._stalls = stops[-1], rows[-1], 0
            self._noisy_for *= _NOISY_GROWTH
        else:
            self._get_past(stuck, stops[-1])

    def _integrate(
        self, lapses: Array, stops: Array, rtol: Any, atol: Array
    ) -> tuple[Array, Stuck | None]:
        """The states after these lapses of time, as far as one leg gets. No step passes a stop."""
        if self._too_stiff:
            return radau(self._slope, self._state, lapses, float(np.max(rtol)), atol, _LEG_STEPS)
        # Lanes do not affect each other, so the Jacobian of many is banded.
        band = len(self._variables) - 1 if self._lanes > 1 else None
        options = {"tcrit": stops, "mxstep": _LEG_STEPS, "ml": band, "mu": band}
        return lsoda(self._slope, self._state, lapses, rtol=rtol, atol=atol, **options)

    def _plan_leg(self, end: float) -> tuple[Array, Array]:
        """The samples of the next leg, and the times that LSODA must not step over.

        Those are the turns of the forcing and then the leg's own end, which is at most `end`.
        """
        turns = self._turns[np.searchsorted(self._turns, self._now, "right") :][:_LEG_SAMPLES]
        if self._too_stiff:  # Radau knows no stops, so each turn ends its leg.
            end = min([end, *turns[:1]])
        if self._noisy_for:
            length = max(self._noisy_for, _NOISY_RESOLUTIONS * self._resolution())
            end = min(end, self._now + length, *turns[:1])
        samples = self._elapsed[self._done : self._done + _LEG_SAMPLES]
        end = min(end, samples[-1], *turns[_LEG_SAMPLES - 1 :])
        return samples[samples <= end], np.append(turns[turns < end], end)

    def _get_past(self, stuck: Stuck, end: float) -> None:
        """Move to where LSODA got stuck, and hop on from there unless the solution ends."""
        before = self._state
        self._now = min(self._now + stuck.time, end)
        self._state, self._last_step = stuck.state, stuck.step
        self._record()
        self._noisy_for = max(self._noisy_for, _NOISY_STEPS * stuck.step)
        self._judge_progress(before, stuck.time)
        self._hop(end, always=True)

    def _judge_progress(self, before: Array, lapse: float) -> None:
        """End the solution if legs keep stalling, or take too many steps to reach a sample.

        The last leg got stuck a time `lapse` after the state `before`. Near a singularity time
        stands still. Where a switch flips to and fro time goes on, but the state hardly moves.
        """
        switches = forcing_of(self._rhs[self._of_model], self._variables[self._of_model]).switches
        moved = np.abs(self._state - before) + lapse * np.abs(self._rates(self._state, 0.0))
        share = min(_STILL_TOLERANCES * self._tolerance, _STILL_SHARE)
        near = share * (np.abs(before) + self._floors / self._tolerance)
        still = (moved <= near).reshape(self._lanes, -1)[:, self._of_model].all()
        stalled = lapse <= _STALLED_RESOLUTIONS * self._resolution() or (switches and still)
        self._stalls = self._stalls + 1 if stalled else 0
        if stalled and not (switches or self._too_stiff):
            self._too_stiff = self._is_quasi_steady()
        self._steps += _LEG_STEPS
        if self._stalls > _MAX_STALLS:
            if switches:
                raise _Ended(Ending.SLIDING)
            raise _Ended(Ending.TOO_LONG if self._is_quasi_steady() else Ending.SINGULAR)
        if self._steps > MAX_SOLVER_STEPS:
            raise _Ended(Ending.TOO_LONG)

    def _is_quasi_steady(self) -> bool:
        """Whether every variable changes slowly beside the fastest damping, unlike in a blow-up."""
        _, damping, pace = self._bounds_and_rates()
        return bool(pace.max() < _QUASI_STEADY * damping.max())

    def _tolerances(self) -> tuple[Any, Array]:
        """The relative and absolute errors allowed in the next leg.

        They are those asked for, but after LSODA was stuck no less than rounding makes possible.
        """
        if not self._noisy_for:
            return self._tolerance, self._floors
        x, noise = np.abs(self._state), self._rounding_noise()
        if (noise <= self._tolerance * x + self._floors).all():
            self._noisy_for = 0.0
            return self._tolerance, self._floors
        rtol = np.clip(noise / (x + RELATIVE_FLOOR), self._tolerance, _LOOSEST)
        return rtol, np.maximum(self._floors, np.where(noise > _LOOSEST * x, noise, 0.0))

    def _rounding_noise(self) -> Any:
        """The error in each variable that the rounding of its right side f causes.

        It is f's rounding error over the rate at which errors are forgotten: the damping |∂f/∂x|,
        plus the pace |f/x|, plus the inverse of the longest time over which they may add up.
        """
        bound, damping, pace = self._bounds_and_rates()
        memory = _NOISE_MEMORY * self._last_step + _LEAST_MEMORY
        return _NOISE_SAFETY * _EPSILON * bound / (damping + pace + 1 / memory)

    def _bounds_and_rates(self) -> tuple[Array, Array, Array]:
        """Each variable's rounding error of f in epsilons, damping |∂f/∂x| and pace |f/x|."""
        n = len(self._variables)
        at = dict(zip(self._variables, self._state.reshape(-1, n).T, strict=True))
        exprs = _bounds_and_slopes(self._rhs, self._variables)
        rows = evaluate(exprs, {**self._values, **at, TIME: self._time(0)})
        rows[~np.isfinite(rows)] = 0.0
        bound, damping = rows[:n].T.ravel(), np.abs(rows[n:].T.ravel())
        pace = np.abs(self._rates(self._state, 0.0)) / (np.abs(self._state) + RELATIVE_FLOOR)
        return bound, damping, pace


@lru_cache(maxsize=32)
def _bounds_and_slopes(rhs: tuple[Expr, ...], variables: tuple[str, ...]) -> tuple[Expr, ...]:
    """Each right side's rounding error in epsilons, then each one's slope by its own variable."""
    return (*rounding_bounds(rhs, {*variables, TIME}), *map(derivative, rhs, variables))
