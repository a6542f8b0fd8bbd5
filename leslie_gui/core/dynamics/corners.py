"""Maps that treat an empty compartment apart, as the second Patankar scheme does its weights x/y.

Such a map has no Jacobian where the compartment is empty. Beside that state it is homogeneous of
degree 1 in the absent variables, so they grow by a fixed factor along the direction that iteration
brings them to. That factor is an eigenvalue of the Jacobian there, which is used instead.
"""

from functools import lru_cache

import numpy as np

from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import ZERO, Expr, walk

# The size given to the largest absent variable: too small to affect those that are present.
_BESIDE = 1e-90
# The least size given to any other, so that its square does not underflow.
_LEAST = 1e-150
# Steps of the power iteration that finds the direction in which the absent variables grow.
_ITERATIONS = 30


@lru_cache(maxsize=64)
def _has_corner(rule: tuple[Expr, ...], variables: tuple[str, ...]) -> bool:
    """Whether the map tests if something that depends on the state is exactly 0."""
    tests = (part for part in walk(rule) if part.op == "eq" and part.args[1] is ZERO)
    return any(not test.symbols.isdisjoint(variables) for test in tests)


@np.errstate(all="ignore")
def off_corners(
    rule: tuple[Expr, ...], variables: tuple[str, ...], values: Values, states: Array
) -> Array:
    """The states (variables first) at which to linearise the map: for most maps, the same."""
    absent = states == 0
    if not (_has_corner(rule, variables) and absent.any()):
        return states
    beside = np.where(absent, _BESIDE, states)
    for _ in range(_ITERATIONS):
        later = evaluate(rule, {**values, **dict(zip(variables, beside, strict=True))})
        sizes = np.where(absent, np.abs(later), 0.0)
        shares = np.nan_to_num(sizes / sizes.max(axis=0), nan=1.0)
        beside = np.where(absent, np.maximum(_BESIDE * shares, _LEAST), states)
    return beside
