"""Iterating a map, in NumPy or by a compiled kernel. Only `build_system` makes these."""

import copy
from typing import Self

import numpy as np

from leslie_gui.core.arrays import Array, Lanes, Values
from leslie_gui.core.dynamics.kernels.calls import compiled, iterate
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, Expr
from leslie_gui.core.symbolic.program import compile_program
from leslie_gui.core.task import Task

# Rough costs of one operation in NumPy, in seconds, which decide when a kernel is worth compiling:
_SCALAR_OPERATION = 1e-7  # for a single lane
_ARRAY_OPERATION = 6e-7  # for an array, however short
_ARRAY_ELEMENT = 1e-9  # and for each lane of it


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

    def lane(self, index: int, lanes: int) -> Self:
        alone = copy.copy(self)
        alone._constants = np.broadcast_to(self._constants.T, (lanes, len(self._constants)))[index]
        alone._h = np.broadcast_to(self._h, lanes)[index]
        alone._t0 = np.broadcast_to(self._t0, lanes)[index]
        return alone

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

    def lane(self, index: int, lanes: int) -> Self:
        alone = super().lane(index, lanes)
        alone._repeats = self._repeats * lanes
        return alone

    def advance(
        self, state: Array, steps: int, task: Task, first: int = 0, out: Array | None = None
    ) -> Array:
        lanes = state.shape[1]
        operation = _SCALAR_OPERATION if lanes == 1 else _ARRAY_OPERATION + _ARRAY_ELEMENT * lanes
        self._seconds += self._repeats * steps * self._program.cost * operation
        if code := compiled("iteration", self._program, lanes, self._seconds):
            return iterate(
                code, state, (self._t0, self._h, *self._constants), first, steps, task, out
            )
        return super().advance(state, steps, task, first, out)
