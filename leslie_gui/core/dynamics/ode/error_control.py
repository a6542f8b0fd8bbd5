"""The absolute error allowed in each variable of an ODE, beside the relative one.

A population is followed in relative terms however rare it gets: a prey at 1e-40 still comes back,
and when it does depends on its logarithm. The same holds for compartments that feed each other. A
variable that changes sign needs an absolute error, since it passes through 0.
"""

import numpy as np

from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.dynamics.kernels.layout import RELATIVE_FLOOR
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME, Expr


def absolute_floors(state: Array, tolerance: float) -> Array:
    return 1e-3 * tolerance * _sizes(state)


def error_floors(
    rhs: tuple[Expr, ...],
    variables: tuple[str, ...],
    populations: int,
    values: Values,
    state: Array,
    tolerance: float,
) -> Array:
    """Variables × lanes. A variable is a population if it is among the first `populations`, or
    if its rate at 0 does not take it across.
    """
    relative = np.zeros(state.shape, bool)
    relative[:populations] = state[:populations] >= 0
    probe = {**values, TIME: values[TIME] + 0.37}
    # Near the state, but off any symmetry, and with every variable present.
    nearby = (
        np.where(state == 0, 1e-2 * _sizes(state), state)
        * np.linspace(1.1, 1.2, len(state))[:, None]
    )
    probe |= dict(zip(variables, nearby, strict=True))
    for row in np.flatnonzero(~relative.all(axis=1)).tolist():
        at_zero = evaluate(rhs[row : row + 1], {**probe, variables[row]: 0 * state[row]})[0]
        relative[row] |= (at_zero == 0) | ((at_zero > 0) & (state[row] >= 0))
    return np.where(relative, RELATIVE_FLOOR, absolute_floors(state, tolerance))


def _sizes(state: Array) -> Array:
    """Each variable's size, or for one that is 0 the largest in its lane."""
    size = np.abs(np.where(np.isfinite(state), state, 0.0))
    largest = size.max(axis=0)
    return np.where(size > 0, size, np.where(largest > 0, largest, 1.0))
