"""The stable and unstable manifolds of a saddle of an ODE in the plane."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import jacobians
from leslie_gui.analysis.equilibria.newton import model_field
from leslie_gui.analysis.equilibria.search import Equilibrium
from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.dynamics.ode.lsoda import lsoda
from leslie_gui.core.models.model import Model
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.program import compile_program
from leslie_gui.core.task import Task

# Lengths are in the units of `Scale`.
_OFFSET = 1e-5  # from the saddle to the start of a branch, along its eigenvector
_LENGTH = 10.0  # of a branch
_SAMPLES = 1200  # along it
# Where the flow is slower than this share of the saddle's |λ|, the tracing slows down with it. So a
# branch comes to rest at an equilibrium, and does not dither about it.
_SLOW_FLOW = 1e-2
# The solver's tolerances, which need only be finer than a pixel.
_RELATIVE_TOLERANCE = 1e-6
_ABSOLUTE_TOLERANCE = 1e-10

# The size of each variable that counts as one unit of length, at a point.
Scale = Callable[[float, float], tuple[float, float]]


@dataclass(frozen=True)
class ManifoldBranch:
    states: Array  # from the saddle outwards
    stable: bool


@np.errstate(all="ignore")
def saddle_manifolds(
    model: Model, values: Values, saddle: Equilibrium, scale: Scale, task: Task
) -> list[ManifoldBranch]:
    """The four branches of a saddle's manifolds, sampled evenly in arc length.

    A branch that would start at a negative population is left out.
    """
    state = np.array(saddle.state)
    units = np.array(scale(*saddle.state))
    rates, directions = np.linalg.eig(jacobians(model_field(model), values, state[None])[0])
    program = compile_program(model.rhs, model.variables)
    slope = program.bind(*evaluate(program.constants, values))
    curves = []
    for rate, direction in zip(rates.real, directions.real.T, strict=True):
        offset = _OFFSET * direction / np.hypot(*direction / units)
        for start in state + offset, state - offset:
            if model.signed or (start >= 0).all():
                path = _trace(slope, start, rate, scale, task)
                curves.append(ManifoldBranch(np.vstack([state, path]), bool(rate < 0)))
    return curves


def _trace(
    slope: Callable[..., tuple[float, ...]], start: Array, rate: float, scale: Scale, task: Task
) -> Array:
    """The orbit from `start` at unit speed until it comes to rest; backwards if `rate` < 0."""
    least_speed = _SLOW_FLOW * abs(rate)

    def heading(state: Array, length: float) -> tuple[float, float]:
        task.check()
        dx, dy = slope(0.0, *state)
        x_unit, y_unit = scale(*state)
        speed = math.copysign(math.hypot(dx / x_unit, dy / y_unit, least_speed), rate)
        return (dx / speed, dy / speed) if math.isfinite(speed) else (0.0, 0.0)

    lengths = np.linspace(0, _LENGTH, _SAMPLES)
    floor = _ABSOLUTE_TOLERANCE * np.array(scale(*start))
    return lsoda(heading, start, lengths, rtol=_RELATIVE_TOLERANCE, atol=floor)[0]
