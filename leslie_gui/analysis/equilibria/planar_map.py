"""A map of the plane as it is seen in a plot: images and preimages of many points at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leslie_gui.analysis.equilibria.newton import Field
from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.program import compile_program
from leslie_gui.core.task import Task

# Neighbouring points of a drawn curve should be at most this far apart, as a share of the view.
SPACING = 3e-3
# Two that are further apart than this are not joined.
LONGEST_SEGMENT = 2 * SPACING

_MAX_NEWTON_STEPS = 20
# A preimage is found once Newton's step is below this share of each coordinate's size.
_SETTLED = 1e-7
# That size is raised by this share of the points' mean, so that a coordinate of 0 can settle.
_SIZE_FLOOR = 1e-6


@dataclass(frozen=True)
class Viewport:
    """The change from states to the plot's unit square and back, for arrays of points × 2."""

    to_square: Callable[[Array], Array]
    to_states: Callable[[Array], Array]


@dataclass
class PlanarMap:
    """All arrays of states are points × 2."""

    field: Field
    values: Values
    viewport: Viewport
    task: Task

    @cached_property
    def _step(self) -> Callable[..., tuple[Array, ...]]:
        program = compile_program(self.field.exprs, self.field.variables)
        return program.bind(*evaluate(program.constants, self.values))

    def jacobians(self, states: Array) -> Array:
        return self.field.linearise(self.values, states)[1]

    def image(self, states: Array) -> Array:
        self.task.check()
        # A next value that does not depend on the state comes as one number.
        _, xs, ys = np.broadcast_arrays(states[:, 0], *self._step(0.0, *states.T))
        return np.column_stack([xs, ys])

    def preimage(self, states: Array) -> Array:
        """For each state, the preimage that Newton's method reaches from it; NaN if none."""
        guesses, settled = states, np.zeros(len(states), bool)
        for _ in range(_MAX_NEWTON_STEPS):
            self.task.check()
            images, slopes = self.field.linearise(self.values, guesses)
            (a, b), (c, d) = slopes.transpose(1, 2, 0)
            u, v = (images - states).T
            step = np.column_stack([d * u - b * v, a * v - c * u]) / (a * d - b * c)[:, None]
            guesses = guesses - step
            sizes = np.abs(np.nan_to_num(states)).mean(axis=0) * _SIZE_FLOOR + np.abs(guesses)
            settled = np.asarray((np.abs(step) <= _SETTLED * sizes).all(axis=1))
            if (settled | np.isnan(step).any(axis=1)).all():
                break
        return np.where(settled[:, None], guesses, np.nan)

    def drop_negative(self, states: Array) -> None:
        """Set to NaN, in place, each state in which a population is negative."""
        if not self.field.signed:
            states[(states < 0).any(axis=1)] = np.nan
