"""Maps and flows behind one primitive: advance these lanes by so many steps."""

from typing import Protocol

import numpy as np

from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.evaluation import evaluate
from leslie_gui.core.expression import STEP, Expr
from leslie_gui.core.flow import TOLERANCE, Flow
from leslie_gui.core.model import Model
from leslie_gui.core.program import compile_program
from leslie_gui.core.schemes import EXACT, discretise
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


class Map:
    def __init__(
        self, exprs: tuple[Expr, ...], variables: tuple[str, ...], values: Values, t0: float = 0.0
    ) -> None:
        self._program = compile_program(exprs, variables)
        self._constants = evaluate(self._program.constants, values)
        self._h = np.asarray(values[STEP], dtype=float)[()]
        self._t0 = t0

    def advance(
        self, state: Array, steps: int, task: Task, first: int = 0, out: Array | None = None
    ) -> Array:
        step = self._program.bind(*self._constants)
        # NumPy's scalars are several times faster than its arrays of one element.
        current = tuple(state[:, 0] if state.shape[1] == 1 else state)
        with np.errstate(all="ignore"):
            for n in range(steps):
                task.check()
                current = step(self._t0 + (first + n) * self._h, *current)
                if out is not None:
                    for row, value in enumerate(current):
                        out[n, row] = value
        return np.array([np.broadcast_to(value, state.shape[1]) for value in current])


def build_system(
    model: Model, scheme: str, values: Values, t0: float = 0.0, tolerance: float = TOLERANCE
) -> System:
    """`values` has each parameter and STEP, as one number or as one for each lane."""
    if scheme == EXACT and not model.is_map:
        return Flow(model, values, t0, tolerance)
    return Map(discretise(model, scheme, values), model.variables, values, t0)
