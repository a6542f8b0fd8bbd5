"""One equilibrium followed over a grid of two values, among the others that each cell has.

From a cell to the next, the state is predicted along its tangent, dx/dp = −J⁻¹ ∂f/∂p, which passes
straight through a crossing with another equilibrium. States here have all the model's variables.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from leslie_gui.analysis.bifurcations.differentiated import Differentiated
from leslie_gui.analysis.equilibria.newton import Field, solve
from leslie_gui.core.arrays import Array, Indices
from leslie_gui.core.task import Task

# The way from the present values to the grid is made in so many steps.
_APPROACH_STEPS = 24
# A root further than this from its prediction, in units of its size, is another equilibrium.
_LARGEST_MISS = 0.3
# A variable's size counts as at least this share of what it is at the present values.
_LEAST_SIZE = 0.1
# Roots that differ by less than this share of that are one, as on the threshold of an invasion.
_DISTINCT = 1e-6


class Follower:
    """Follows the equilibrium that `field` has at `state` for `values`, as `names` vary."""

    def __init__(
        self,
        field: Field,
        values: Mapping[str, float],
        names: Sequence[str],
        state: Array,
        start: Array,
    ) -> None:
        self._field = field
        self._values = values
        self._names = tuple(names)
        self._state = state
        self._balance = Differentiated(field.balance.exprs, field.variables, self._names, values)
        sizes = np.where(state != 0, state, np.where(start != 0, start, 1.0))
        self._floor = _LEAST_SIZE * np.abs(sizes)

    @np.errstate(all="ignore")
    def slopes(self, states: Array, at: Array) -> Array:
        """dx/dp in each lane, as lanes × variables × 2. It is 0 where there is none."""
        n = states.shape[1]
        jacobians = np.nan_to_num(self._balance(states, at)[1], posinf=0.0, neginf=0.0)
        regular = np.linalg.slogdet(jacobians[..., :n]).sign != 0
        slopes = np.zeros((len(states), n, 2))
        slopes[regular] = -np.linalg.solve(jacobians[regular, :, :n], jacobians[regular, :, n:])
        return np.nan_to_num(slopes, posinf=0.0, neginf=0.0)

    @np.errstate(all="ignore")
    def nearest(self, roots: Array, guesses: Array) -> Indices:
        """In each lane, the slot of the root that the guess stands for; −1 if there is none."""
        guesses = guesses[..., None, :]
        misses = (np.abs(roots - guesses) / (np.abs(guesses) + self._floor)).max(axis=-1)
        misses = np.where(np.isnan(misses), np.inf, misses)
        return np.where(misses.min(axis=-1) < _LARGEST_MISS, misses.argmin(axis=-1), -1)

    def has_several(self, roots: Array) -> bool:
        """Whether some lane has two roots that differ by more than rounding."""
        highest, lowest = np.fmax.reduce(roots, axis=1), np.fmin.reduce(roots, axis=1)
        return bool((highest - lowest > _DISTINCT * self._floor).any())

    def allowed(self, guesses: Array) -> Array:
        """The guesses, with NaN for any in which a population is negative."""
        is_negative = (guesses < 0).any(axis=1, keepdims=True) & (not self._field.signed)
        return np.where(is_negative, np.nan, guesses)

    def over(self, roots: Array, at: Array, task: Task) -> Array:
        """Its state in each cell, or NaN. `roots` is rows × columns × slots × variables.

        A region with one number of roots is filled before the next is entered, so that round a cusp
        the two sheets meet only on a fold.
        """
        rows, columns, slots, n = roots.shape
        flat = np.repeat(at.reshape(-1, 2), slots, axis=0)
        slopes = self.slopes(roots.reshape(-1, n), flat).reshape(rows, columns, slots, n, 2)
        counts = np.isfinite(roots).all(axis=3).sum(axis=2)
        states = np.full((rows, columns, n), np.nan)
        home = np.array([self._values[name] for name in self._names])
        widths = np.ptp(at, axis=(0, 1))
        distances = np.abs((at - home) / np.where(widths > 0, widths, 1.0)).sum(axis=2)
        first = divmod(int(distances.argmin()), columns)
        waiting = deque([(first, self._approach(home, at[first], task))])
        border = deque[tuple[tuple[int, int], Array]]()
        # Each cell is filled once, and then adds at most four entries.
        while waiting or border:
            task.check()
            cell, guess = (waiting or border).popleft()
            if not math.isnan(states[cell][0]) or (slot := self.nearest(roots[cell], guess)) < 0:
                continue
            states[cell] = roots[cell][slot]
            i, j = cell
            for beside in (i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1):
                is_inside = 0 <= beside[0] < rows and 0 <= beside[1] < columns
                if is_inside and math.isnan(states[beside][0]):
                    guess = states[cell] + slopes[cell][slot] @ (at[beside] - at[cell])
                    (waiting if counts[beside] == counts[cell] else border).append((beside, guess))
        return states

    def _approach(self, home: Array, goal: Array, task: Task) -> Array:
        """Its state at the end of the straight way between two pairs of values; NaN if it ends."""
        state, step = self._state[None], (goal - home) / _APPROACH_STEPS
        for done in range(_APPROACH_STEPS):
            at = home + done * step
            guess = state + self.slopes(state, at[None]) @ step
            there = dict(zip(self._names, (at + step).tolist(), strict=True))
            state = solve(self._field, {**self._values, **there}, self.allowed(guess), task)
        return np.asarray(state[0])
