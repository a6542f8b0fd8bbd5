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

# The absolute error, as a share of what the relative tolerance allows at the variable's start.
_ABSOLUTE_SHARE = 1e-3

# A variable's rate at 0 is probed near the start, but off any symmetry or special time:
_PROBE_DELAY = 0.37  # so much later,
_PROBE_FACTORS = (1.1, 1.2)  # with the variables multiplied by unequal factors in this range,
_PROBE_TRACE = 1e-2  # and with an absent one at this share of the largest.


def absolute_floors(state: Array, tolerance: float) -> Array:
    """The absolute error allowed in each variable, if it is one that changes sign."""
    return _ABSOLUTE_SHARE * tolerance * _sizes(state)


def error_floors(
    rhs: tuple[Expr, ...],
    variables: tuple[str, ...],
    populations: int,
    values: Values,
    state: Array,
    tolerance: float,
) -> Array:
    """The absolute error allowed in each variable and lane: next to none for a population.

    A variable counts as a population if it is among the first `populations` and is not negative, or
    if its rate at 0 does not take it across.
    """
    relative = np.zeros(state.shape, bool)
    relative[:populations] = state[:populations] >= 0
    probe = {**values, TIME: values[TIME] + _PROBE_DELAY}
    nearby = (
        np.where(state == 0, _PROBE_TRACE * _sizes(state), state)
        * np.linspace(*_PROBE_FACTORS, len(state))[:, None]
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
