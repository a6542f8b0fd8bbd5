"""Whether a species that has reached exactly 0 could have come back.

Floating point ends near 1e-324, and the ODE's solver at 1e-240. A species that falls further stays
at 0 for good, which is harmless if it would have gone on falling. If a trace of it would grow, its
extinction is an artefact of rounding. The test is its invasion rate: the growth of the equations'
linearisation in the species that are lost, along the orbit of the others.
"""

import numpy as np
from numpy.typing import NDArray

from leslie_gui.core.arrays import Array, Indices, Lanes, Mask, Values
from leslie_gui.core.dynamics.corners import off_corners
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME

# Its multiples, less their whole parts, spread evenly and fall in step with no period.
_GOLDEN = 0.6180339887498949
# The most states of one orbit at which the invasion rate is taken.
_SAMPLES = 400
# The least logarithm of a map's growth in a step, so that one step of none does not hide the rest.
_LEAST_GROWTH = -30.0
# An infinite entry of the Jacobian counts as this, so that its eigenvalues can be found.
_STEEPEST = 1e100
# A rate by which the species that are not lost are put below all the others, even if those are 0.
_BELOW = 1e-9
# A trace recovers if the logarithm of its size ever rises by this much,
_CLEAR_RISE = 2
# or if it rises at all over the second half of the orbit, which means by more than this.
_LEAST_RISE = 1e-9


@np.errstate(all="ignore")
def invasion_rates(
    model: Model, scheme: Scheme, values: Values, times: Lanes, states: Array, lost: Mask
) -> Array:
    """The logarithm of a step's growth in the `lost` species (variables × lanes), as steps × lanes.

    `states` is steps × variables × lanes. The growth is read from the block of the Jacobian that
    belongs to the lost species: h max Re λ for a flow, and ln max |λ| for a map.
    """
    if scheme.is_flow:  # A season may be shorter than the step.
        times = times + values[STEP] * (np.arange(len(states))[:, None] * _GOLDEN % 1)
    rows = np.flatnonzero(lost.any(axis=1))
    block = _jacobian_block(model, scheme, values, times, states, rows)
    # The block has each species that is lost in any lane. Where it is not, its entries become 0.
    is_lost = lost[rows].T
    block = block * is_lost[:, None] * is_lost[..., None]
    if not scheme.is_flow:
        growth = np.log(np.abs(_eigenvalues(block)).max(axis=2))
        return np.asarray(np.maximum(growth, _LEAST_GROWTH))
    # For a flow an eigenvalue of 0 could be the largest, so those species get a very negative one.
    diagonal = np.einsum("slii->sli", block)
    diagonal += np.where(is_lost, 0.0, -_BELOW - np.abs(block).max(axis=(2, 3))[..., None])
    return np.asarray(_eigenvalues(block).real.max(axis=2) * values[STEP])


def _jacobian_block(
    model: Model, scheme: Scheme, values: Values, times: Lanes, states: Array, rows: Indices
) -> Array:
    """These rows and columns of the Jacobian, made finite, as steps × lanes × rows × columns."""
    steps, n, lanes = states.shape
    exprs = model.rhs if scheme.is_flow else scheme.discretise(model, values)
    entries = jacobian(exprs, model.variables)
    at, columns = {**values, TIME: times}, states.swapaxes(0, 1)
    if not scheme.is_flow:
        columns = off_corners(exprs, model.variables, at, columns)
    at |= zip(model.variables, columns, strict=True)
    block = evaluate([entries[i * n + j] for i in rows for j in rows], at)
    block = block.reshape(len(rows), len(rows), steps, lanes).transpose(2, 3, 0, 1)
    return np.nan_to_num(block, posinf=_STEEPEST, neginf=-_STEEPEST)


def _eigenvalues(matrices: Array) -> NDArray[np.complex128]:
    """The eigenvalues of steps × lanes matrices. Most are diagonal, and need no solver."""
    eigenvalues: NDArray[np.complex128] = np.einsum("slii->sli", matrices).astype(complex)
    coupled = (matrices * (1 - np.eye(matrices.shape[-1]))).any(axis=(2, 3))
    eigenvalues[coupled] = np.linalg.eigvals(matrices[coupled])
    return eigenvalues


def spread_steps(steps: int, most: int) -> Indices:
    """Up to `most` of so many steps, in order and evenly spread, but not in step with any cycle."""
    count = min(steps, most)
    offsets = np.arange(count) * _GOLDEN % 1 if count < steps else 0.0
    return np.asarray((np.arange(count) + offsets) * steps / count, dtype=np.intp)


def would_recover(
    model: Model, scheme: Scheme, values: Values, times: Array, states: Array, lost: Mask
) -> bool:
    """Whether a trace of the `lost` species would grow along one orbit of the others.

    `states` (steps × variables) begins at the step at which they were lost.
    """
    chosen = spread_steps(len(states), _SAMPLES)
    count = len(chosen)
    at = times[chosen, None], states[chosen, :, None], lost[:, None]
    # The logarithm of the trace's size, where each sample stands for the steps around it.
    growth = np.cumsum(invasion_rates(model, scheme, values, *at)) * len(states) / count
    half_way = np.append(0.0, growth)[count // 2]
    return bool(growth.max() > _CLEAR_RISE or growth[-1] > half_way + _LEAST_RISE)
