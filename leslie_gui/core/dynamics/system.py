"""Maps and flows behind one primitive: advance these lanes by so many steps."""

import copy
from typing import Protocol

import numpy as np

from leslie_gui.core.arrays import Array, Lanes, Values
from leslie_gui.core.dynamics.kernels.calls import compiled, iterate
from leslie_gui.core.dynamics.ode.flow import TOLERANCE, Flow
from leslie_gui.core.dynamics.ode.sentinels import MAX_SENTINELS, sentinel_rates
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, Expr
from leslie_gui.core.symbolic.program import compile_program
from leslie_gui.core.task import Task


class System(Protocol):
    def advance(
        self, state: Array, steps: int, task: Task, first: int = 0, out: Array | None = None
    ) -> Array:
        """The state (variables × lanes) after `steps` more steps; `first` have gone before.

        `out` (steps × variables × lanes) receives the state after each step. A lane that fails
        is not finite from that step.
        """
        ...

    def lane(self, index: int, lanes: int) -> "System":
        """The system of lane `index` of `lanes` alone, for a job that runs them in turn."""
        ...


class Map:
    """A map in NumPy alone, which defines the results."""

    def __init__(
        self, exprs: tuple[Expr, ...], variables: tuple[str, ...], values: Values, t0: Lanes = 0.0
    ) -> None:
        self._program = compile_program(exprs, variables)
        self._constants = evaluate(self._program.constants, values)
        self._h = np.asarray(values[STEP], dtype=float)[()]
        # One time for all lanes keeps a single orbit on NumPy's scalars.
        self._t0: Lanes = t0 if np.ptp(t0) else float(np.ravel(t0)[0])

    def advance(
        self, state: Array, steps: int, task: Task, first: int = 0, out: Array | None = None
    ) -> Array:
        step = self._program.bind(*self._constants)
        # NumPy's scalars are several times faster than its arrays of one element.
        current = tuple(state[:, 0] if state.shape[1] == 1 else state)
        timed = self._program.depends_on_time
        with np.errstate(all="ignore"):
            for n in range(steps):
                task.check()
                current = step(self._t0 + (first + n) * self._h if timed else 0.0, *current)
                if out is not None:
                    for row, value in enumerate(current):
                        out[n, row] = value
        return np.array([np.broadcast_to(value, state.shape[1]) for value in current])


class CompiledMap(Map):
    """A map that runs by a compiled kernel whenever `kernels.supply` gives one, else in NumPy."""

    def __init__(
        self,
        exprs: tuple[Expr, ...],
        variables: tuple[str, ...],
        values: Values,
        t0: Lanes = 0.0,
        repeats: float = 1,
    ) -> None:
        super().__init__(exprs, variables, values, t0)
        self._repeats = repeats
        self._seconds = 0.0  # what NumPy would have taken so far, roughly

    def lane(self, index: int, lanes: int) -> "CompiledMap":
        alone = copy.copy(self)
        alone._constants = np.broadcast_to(self._constants.T, (lanes, len(self._constants)))[index]
        alone._h, alone._repeats = np.broadcast_to(self._h, lanes)[index], self._repeats * lanes
        alone._t0 = np.broadcast_to(self._t0, lanes)[index]
        return alone

    def advance(
        self, state: Array, steps: int, task: Task, first: int = 0, out: Array | None = None
    ) -> Array:
        lanes = state.shape[1]
        operation = 1e-7 if lanes == 1 else 6e-7 + 1e-9 * lanes
        self._seconds += self._repeats * steps * self._program.cost * operation
        if code := compiled("iteration", self._program, lanes, self._seconds):
            return iterate(
                code, state, (self._t0, self._h, *self._constants), first, steps, task, out
            )
        return super().advance(state, steps, task, first, out)


def model_flow(
    model: Model, values: Values, t0: Lanes = 0.0, tolerance: float = TOLERANCE, repeats: float = 1
) -> Flow:
    return Flow(model.rhs, model.variables, model.populations, values, t0, tolerance, repeats)


def flow_doubts(model: Model) -> tuple[str, ...]:
    """Why no solution of this ODE can be vouched for, from its equations alone."""
    if model.is_map or len(sentinel_rates(model.rhs, model.variables)) <= MAX_SENTINELS:
        return ()
    return (
        f"there are more than {MAX_SENTINELS} thresholds in the state, so the solver could "
        "miss a narrow window",
    )


def build_system(
    model: Model,
    scheme: Scheme,
    values: Values,
    t0: Lanes = 0.0,
    tolerance: float = TOLERANCE,
    repeats: float = 1,
) -> System:
    """The scheme's map, or the ODE's flow, ready to advance.

    `values` has each parameter and STEP, as one number or as one for each lane. A job that builds
    many such systems says how many in `repeats`, as that makes compiling pay.
    """
    if scheme.is_flow:
        return model_flow(model, values, t0, tolerance, repeats)
    return CompiledMap(scheme.discretise(model, values), model.variables, values, t0, repeats)
