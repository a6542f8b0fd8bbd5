"""Whether a species that has reached exactly 0 could have come back.

Floating point ends near 1e-324, and the ODE's solver at 1e-240. A species that falls further stays
at 0 for good, which is harmless if it would have gone on falling. If a trace of it would grow, its
extinction is an artefact of rounding. The test is its invasion rate: the growth of the equations'
linearisation in the species that are lost, along the orbit of the others.
"""

import numpy as np
from numpy.typing import NDArray

from leslie_gui.core.arrays import Array, Lanes, Mask, Values
from leslie_gui.core.dynamics.corners import off_corners
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME

# Its multiples, less their whole parts, spread evenly and fall in step with no period.
_GOLDEN = 0.6180339887498949
_SAMPLES = 400
# A step's growth is at least this, so that one step of none does not hide all the others.
_LEAST = -30.0


@np.errstate(all="ignore")
def invasion_rates(
    model: Model, scheme: Scheme, values: Values, times: Lanes, states: Array, lost: Mask
) -> Array:
    """The logarithm of a step's growth in the `lost` species (variables × lanes), as steps × lanes.

    `states` is steps × variables × lanes.
    """
    n, (steps, _, lanes) = len(model.variables), states.shape
    if scheme.is_flow:  # A season may be shorter than the step.
        times = times + values[STEP] * (np.arange(steps)[:, None] * _GOLDEN % 1)
    exprs = model.rhs if scheme.is_flow else scheme.discretise(model, values)
    entries = jacobian(exprs, model.variables)
    rows = np.flatnonzero(lost.any(axis=1))
    at, columns = {**values, TIME: times}, states.swapaxes(0, 1)
    if not scheme.is_flow:
        columns = off_corners(exprs, model.variables, at, columns)
    at |= zip(model.variables, columns, strict=True)
    block = evaluate([entries[i * n + j] for i in rows for j in rows], at)
    block = block.reshape(len(rows), len(rows), steps, lanes).transpose(2, 3, 0, 1)
    inside = lost[rows].T
    block = np.nan_to_num(block, posinf=1e100, neginf=-1e100) * inside[:, None] * inside[..., None]
    own = np.einsum("slii->sli", block)
    own += np.where(
        inside | (not scheme.is_flow), 0.0, -1e-9 - np.abs(block).max(axis=(2, 3))[..., None]
    )
    rates = own.astype(complex)
    coupled = (block * (1 - np.eye(len(rows)))).any(axis=(2, 3))
    rates[coupled] = np.linalg.eigvals(block[coupled])
    growth = (
        rates.real.max(axis=2) * values[STEP]
        if scheme.is_flow
        else np.log(np.abs(rates).max(axis=2))
    )
    return np.asarray(growth if scheme.is_flow else np.maximum(growth, _LEAST))


def spread_steps(steps: int, most: int) -> NDArray[np.intp]:
    """Up to `most` of so many steps, in order and evenly spread, but not in step with any cycle."""
    count = min(steps, most)
    spread = np.arange(count) + np.arange(count) * _GOLDEN % 1 * (count < steps)
    return (spread * steps / count).astype(np.intp)


def would_recover(
    model: Model, scheme: Scheme, values: Values, times: Array, states: Array, lost: Mask
) -> bool:
    """Along one orbit (steps × variables), from the step at which the species were `lost`."""
    chosen = spread_steps(len(states), _SAMPLES)
    count = len(chosen)
    at = times[chosen, None], states[chosen, :, None], lost[:, None]
    growth = np.cumsum(invasion_rates(model, scheme, values, *at)) * len(states) / count
    return bool(growth.max() > 2 or growth[-1] > np.append(0.0, growth)[count // 2] + 1e-9)
