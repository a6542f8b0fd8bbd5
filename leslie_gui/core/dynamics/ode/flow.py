"""The ODE's own flow over each step.

`Solver` defines the results. A compiled explicit method takes over when `kernels.supply` gives one,
and hands back the lanes that are stiff. Both choose their own steps: h only says where to sample.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from leslie_gui.core.arrays import Array, Lanes, Values
from leslie_gui.core.dynamics.kernels.calls import compiled, integrate
from leslie_gui.core.dynamics.ode.breakpoints import (
    Breakpoints,
    TooManyBreakpoints,
    find_breakpoints,
)
from leslie_gui.core.dynamics.ode.error_control import error_floors
from leslie_gui.core.dynamics.ode.forcing import forcing_of
from leslie_gui.core.dynamics.ode.sentinels import MAX_SENTINELS, SENTINEL_ERROR, sentinel_rates
from leslie_gui.core.dynamics.ode.solver import Ending, Solver
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME, Expr
from leslie_gui.core.symbolic.program import compile_program
from leslie_gui.core.task import Task

# The relative error allowed in each of the solver's steps, unless a caller asks for another.
TOLERANCE = 1e-11
# The most samples that LSODA is asked for in a stretch that is not recorded.
_SAMPLES_AT_ONCE = 1_000_000
# A stretch with too many breakpoints is tried again with so many times fewer steps.
_SHORTENING = 4

# Rough costs of LSODA in one lane, in seconds, which decide when a kernel is worth compiling.
_SECONDS_PER_STRETCH = 1e-3
_SECONDS_PER_SAMPLE = 1e-5
_SECONDS_PER_EVALUATION = 4e-6

# The evaluations of the right side that `Flow.at` may make, since a fit tries wild values and must
# not wait long for any. The others are added to the first.
_TRIAL_EVALUATIONS = 60_000
_EVALUATIONS_PER_SAMPLE = 5
_EVALUATIONS_PER_BREAKPOINT = 300
_EVALUATIONS_FOR_SENTINELS = 100_000


@dataclass
class Flow:
    """An ODE as a `System`. It is solved in stretches, each of one or more steps of h."""

    rhs: tuple[Expr, ...]
    variables: tuple[str, ...]
    populations: int  # so many of the first variables are declared never to be negative
    values: Values
    t0: Lanes = 0.0
    tolerance: float = TOLERANCE
    repeats: float = 1
    sentinels: int = 0  # so many of the last variables are those of `ode.sentinels`
    # Why the solution ended in a lane, where that is known.
    endings: dict[int, Ending] = field(default_factory=dict, init=False)
    _seconds: float = field(default=0.0, init=False)  # what LSODA would have taken so far, roughly

    def lane(self, index: int, lanes: int) -> "Flow":
        t0, values = np.broadcast_to(self.t0, lanes)[index], self._values_in(index, lanes)
        return replace(self, values=values, t0=t0, repeats=self.repeats * lanes)

    def advance(
        self, state: Array, steps: int, task: Task, first: int = 0, out: Array | None = None
    ) -> Array:
        if watched := self._watched():
            return self._advance_watched(watched, state, steps, task, first, out)
        state, done, count = np.array(state, dtype=float), 0, steps
        lanes = state.shape[1]
        h = np.broadcast_to(self.values[STEP], lanes)
        while done < steps:
            count = min(count, steps - done)
            rows = None if out is None else out[done : done + count]
            with np.errstate(over="ignore"):
                origin, span = self.t0 + (first + done) * h, count * h
            try:
                breakpoints = self._breakpoints(state, origin, origin + span, task)
            except TooManyBreakpoints:
                if count > 1:
                    count = max(count // _SHORTENING, 1)
                    continue
                state = self._step_apart(state, task, first + done, rows)
            else:
                state = self._stretch(state, origin, count, breakpoints, task, rows)
            done += count
        return state

    def at(self, start: Array, elapsed: Array, task: Task) -> Array:
        """The solution at these times after t0, as times × variables × lanes.

        The lanes are solved as one system, so their differences are smooth, as a fit needs. All are
        NaN from where any ends, or the solver has used up its evaluations.
        """
        if watched := self._watched():
            return watched.at(watched._padded(start), elapsed, task)[:, : len(start)]
        origin = np.full(start.shape[1], self.t0)
        try:
            breakpoints = self._breakpoints(start, origin, origin + elapsed[-1], task).of_all()
        except TooManyBreakpoints:
            return np.full((len(elapsed), *start.shape), np.nan)
        budget = (
            _TRIAL_EVALUATIONS
            + _EVALUATIONS_PER_SAMPLE * len(elapsed)
            + _EVALUATIONS_PER_BREAKPOINT * len(breakpoints)
            + (_EVALUATIONS_FOR_SENTINELS if self.sentinels else 0)
        )
        values = self.values if start.shape[1] > 1 else self._values_in(0, 1)
        solver = Solver(
            self.rhs, self.variables, values, self.tolerance, task, self.sentinels, budget
        )
        return solver.solve(start, self.floors(start, origin), origin[0], elapsed, breakpoints)

    def floors(self, state: Array, time: Lanes) -> Array:
        """The absolute error allowed in each variable and lane, for a solution from this state."""
        at = {**self.values, TIME: time}
        of_model = slice(len(state) - self.sentinels)
        floors = np.full(state.shape, SENTINEL_ERROR)
        equations = self.rhs[of_model], self.variables[of_model], self.populations
        floors[of_model] = error_floors(*equations, at, state[of_model], self.tolerance)
        return floors

    def _watched(self) -> "Flow | None":
        """This flow with its sentinels, if it needs some and lacks them."""
        rates = () if self.sentinels else sentinel_rates(self.rhs, self.variables)[:MAX_SENTINELS]
        if not rates:
            return None
        names = (*self.variables, *(f"#sentinel {index}" for index in range(len(rates))))
        watched = replace(self, rhs=self.rhs + rates, variables=names, sentinels=len(rates))
        watched._seconds = self._seconds
        return watched

    def _advance_watched(
        self, watched: "Flow", state: Array, steps: int, task: Task, first: int, out: Array | None
    ) -> Array:
        """`advance` by the flow with sentinels, whose rows are left out of the results."""
        padded = watched._padded(state)
        rows = None if out is None else np.empty((steps, *padded.shape))
        ends = watched.advance(padded, steps, task, first, rows)
        if out is not None and rows is not None:
            out[:steps] = rows[:, : len(state)]
        self.endings, self._seconds = watched.endings | self.endings, watched._seconds
        return ends[: len(state)]

    def _padded(self, state: Array) -> Array:
        """The state with a row of zeros for each sentinel."""
        return np.vstack([state, np.zeros((self.sentinels, state.shape[1]))])

    def _values_in(self, lane: int, lanes: int) -> Values:
        return {
            name: np.broadcast_to(value, lanes)[lane] if np.ndim(value) else value
            for name, value in self.values.items()
        }

    def _breakpoints(self, state: Array, begin: Array, end: Array, task: Task) -> Breakpoints:
        at = dict(zip(self.variables, state, strict=True))
        of_model = slice(len(state) - self.sentinels)
        forcing = forcing_of(self.rhs[of_model], self.variables[of_model])
        return find_breakpoints(forcing, self.values, at, begin, end, task)

    def _step_apart(self, state: Array, task: Task, first: int, out: Array | None) -> Array:
        """One step that has too many breakpoints for all lanes at once, taken lane by lane.

        A lane that has too many even by itself ends there.
        """
        lanes = state.shape[1]
        ends = np.full(state.shape, np.nan)
        if lanes > 1:
            for lane in range(lanes):
                ends[:, [lane]] = self.lane(lane, lanes).advance(state[:, [lane]], 1, task, first)
        for lane in np.flatnonzero(np.isnan(ends).any(axis=0)).tolist():
            self.endings.setdefault(lane, Ending.TOO_LONG)
        if out is not None:
            out[0] = ends
        return ends

    def _stretch(
        self,
        state: Array,
        origin: Array,
        steps: int,
        breakpoints: Breakpoints,
        task: Task,
        out: Array | None,
    ) -> Array:
        """The state `steps` steps after the time `origin`, by LSODA or by the kernel."""
        lanes, program = state.shape[1], compile_program(self.rhs, self.variables)
        h, floors = np.broadcast_to(self.values[STEP], lanes), self.floors(state, origin)
        self._seconds += self.repeats * lanes * (_SECONDS_PER_STRETCH + _SECONDS_PER_SAMPLE * steps)

        def by_lsoda(lane: int) -> Array:
            values = self._values_in(lane, lanes)
            solver = Solver(self.rhs, self.variables, values, self.tolerance, task, self.sentinels)
            # Steps that are not recorded still bound the solver's work, so some are kept.
            counts = (
                np.arange(1, steps + 1)
                if steps <= _SAMPLES_AT_ONCE or out is not None
                else np.linspace(1, steps, _SAMPLES_AT_ONCE)
            )
            with np.errstate(over="ignore"):
                elapsed = counts * h[lane]
            rows = solver.solve(
                state[:, [lane]], floors[:, [lane]], origin[lane], elapsed, breakpoints.of(lane)
            )[:, :, 0]
            if out is not None:
                out[:, :, lane] = rows
            if solver.ending is not None:
                self.endings.setdefault(lane, solver.ending)
            # Counted, not timed, so that the same work always takes the same path.
            self._seconds += self.repeats * _SECONDS_PER_EVALUATION * solver.evaluations
            return np.asarray(rows[-1])

        ends = state.copy()
        stiff: Iterable[int] = ()
        # LSODA takes one lane after another, until the kernel is ready to take them all.
        for lane in range(lanes):
            if (h > 0).all() and (code := compiled("dop853", program, lanes, self._seconds)):
                fixed = (origin, h, *evaluate(program.constants, self.values))
                stops = breakpoints.rows, breakpoints.first
                ends, stiff = integrate(
                    code, state, fixed, floors, stops, self.tolerance, steps, task, out
                )
                break
            ends[:, lane] = by_lsoda(lane)
        for lane in stiff:
            ends[:, lane] = by_lsoda(lane)
        return ends
