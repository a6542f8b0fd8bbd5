"""The largest Lyapunov exponent, by following a tangent vector along the orbit.

The vector, and the logarithm of all that it has been divided by, are further variables of an
ordinary map or ODE, so the same kernels run them.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from leslie_gui.analysis.sweeps.sweep import ROUGH_TOLERANCE, Sweep
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.dynamics.system import System, build_system
from leslie_gui.core.symbolic.calculus import directional
from leslie_gui.core.symbolic.expression import Expr, call, choose, symbol, total
from leslie_gui.core.task import Task

_GROWTH = "#growth"  # the variable for that logarithm; no model's name can begin with #
# So many of the transient's last steps turn the vector towards the direction that grows fastest.
_ALIGNING_STEPS = 200
# The least size of the vector, so that a superstable step counts as about −345 rather than −∞.
_FLOOR = 1e-150


def lyapunov_exponents(sweep: Sweep, task: Task) -> Array:
    """Each lane's largest exponent, in natural logarithms per kept step; NaN if not finite."""
    growths = []
    for batch, batch_task in sweep.batches(task):
        [growth], _ = tangent_growth(batch, 1, batch_task)
        growths.append(growth)
    return np.asarray(np.concatenate(growths) / sweep.keep)


@np.errstate(all="ignore")
def tangent_growth(
    sweep: Sweep, parts: int, task: Task, among: Mask | None = None
) -> tuple[Array, Array]:
    """The logarithm of the vector's growth (parts × lanes), and the orbits' last states.

    After the transient there are `parts` runs of `keep` steps each. The vector starts with a
    component in the variables that `among` marks (variables × lanes), or in all if it marks none.
    The growth is NaN in a lane that does not stay finite.
    """
    # A sweep from its first start spares the vector most of the transient. A resumed one does not.
    bare_steps = max(sweep.transient - _ALIGNING_STEPS, 0) if sweep.t0 is None else 0
    state = sweep.start
    if bare_steps:
        state = sweep.advance(sweep.system(), state, 0, bare_steps, task)
    n, lanes = state.shape
    vector = np.repeat(_direction(n)[:, None], lanes, axis=1)
    if among is not None:
        vector *= among | ~among.any(axis=0)
    # The rows are the n variables, the vector's n components, and the logarithm.
    state = np.concatenate([state, vector, np.zeros((1, lanes))])
    system = _tangent_system(replace(sweep, repeats=sweep.repeats * parts))
    state = sweep.advance(system, state, bare_steps, sweep.transient - bare_steps, task)
    growth = []
    for part in range(parts):
        state[-1] = 0.0
        length_before = np.linalg.norm(state[n:-1], axis=0)
        state = sweep.advance(system, state, sweep.transient + part * sweep.keep, sweep.keep, task)
        growth.append(state[-1] + np.log(np.linalg.norm(state[n:-1], axis=0) / length_before))
    return np.where(np.isfinite(state).all(axis=0), growth, np.nan), state[:n]


def mean_and_error(growth: Array) -> tuple[Array, Array]:
    """The mean growth in a part, and its standard error from the scatter of the parts."""
    return growth.mean(axis=0), growth.std(axis=0, ddof=1) / len(growth) ** 0.5


def _direction(size: int) -> Array:
    """A unit vector that no symmetry of a model is likely to single out."""
    vector = np.sqrt(np.arange(size) + 2.0)
    return np.asarray(vector / np.linalg.norm(vector))


def _tangent_system(sweep: Sweep) -> System:
    """The sweep's system, with the vector's components and the logarithm as further variables."""
    extend = _tangent_flow if sweep.scheme.is_flow else _tangent_map

    def with_tangent(
        equations: tuple[Expr, ...], variables: tuple[str, ...]
    ) -> tuple[tuple[Expr, ...], tuple[str, ...]]:
        return extend(equations, variables), (*variables, *map(_component, variables), _GROWTH)

    return build_system(
        sweep.run.model,
        sweep.scheme,
        sweep.values,
        sweep.times,
        ROUGH_TOLERANCE,
        sweep.stretches,
        extension=with_tangent,
    )


def _component(name: str) -> str:
    """The name of the vector's component along this variable."""
    return f"#d{name}"


@lru_cache(maxsize=32)
def _tangent_map(step: tuple[Expr, ...], variables: tuple[str, ...]) -> tuple[Expr, ...]:
    """The map extended by v′ = Jv/2ⁿ and growth′ = growth + n ln 2.

    2ⁿ keeps the tangent vector v near size 1, and needs no root and no logarithm.
    """
    vector = {name: symbol(_component(name)) for name in variables}
    image = directional(step, vector)
    size = total(call("abs", w) for w in image) + _FLOOR
    doublings = call("exponent", size)
    # A vector that has collapsed starts afresh.
    collapsed, shrink = call("lt", size, 2 * _FLOOR), call("exp2", -doublings)
    fresh = _direction(len(variables)).tolist()
    kept = [choose(collapsed, anew, w * shrink) for w, anew in zip(image, fresh, strict=True)]
    return (*step, *kept, symbol(_GROWTH) + math.log(2) * doublings)


@lru_cache(maxsize=32)
def _tangent_flow(rhs: tuple[Expr, ...], variables: tuple[str, ...]) -> tuple[Expr, ...]:
    """The ODE extended by dv/dt = Jv − gv and d(growth)/dt = g, where g = v·Jv/v·v.

    So the tangent vector v turns but keeps its length.
    """
    vector = {name: symbol(_component(name)) for name in variables}
    pairs = list(zip(vector.values(), directional(rhs, vector), strict=True))
    growth = total(v * w for v, w in pairs) / total(v * v for v, _ in pairs)
    return (*rhs, *(w - growth * v for v, w in pairs), growth)
