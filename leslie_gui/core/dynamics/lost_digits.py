"""Whether an orbit came so near an equilibrium that it lost the digits with which it leaves again.

A variable is *at rest* where it differs from its steady value only in digits that are not known.
That does no harm while the equilibrium attracts. But a forcing, or a slow variable, can make it
repel. Then what grows is the error, and when and which way the orbit leaves are artefacts.

So along the orbit, the growth of a small change is summed over the time at rest. It is the leading
eigenvalue of the Jacobian's block for the variables that are at rest.
"""

import math
from dataclasses import dataclass

import numpy as np

from leslie_gui.core.arrays import Array, Mask, Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME

# A variable is at rest if a change of this share in the state could stop it. Its distance from
# rest then has about five digits, beside the error of the ODE's solver
_FLOW_AT_REST = 1e-6
# or a map's rounding.
_MAP_AT_REST = 1e-10
# After so many e-folds at rest, that distance must have had fewer than four digits.
_TELLING_GROWTH = 3.0
# A variable that changes by less than this share in a step may be at rest.
_NEARLY_STILL = 1e-5
# Without a forcing, only a variable that still moves by this share of its peak can end a rest.
_STILL_MOVING = 1e-2
# A multiplier counts as at least this, so that its logarithm is finite.
_LEAST_MULTIPLIER = 1e-16
# The most states of one orbit at which the growth is taken.
SAMPLES = 400


@dataclass(frozen=True)
class LostDigits:
    variable: int  # the first that is at rest while a change grows
    time: float  # by which the error has grown too much


@np.errstate(all="ignore")
def find_lost_digits(
    model: Model, scheme: Scheme, values: Values, times: Array, states: Array
) -> LostDigits | None:
    """Where an orbit (times × variables) rests while a change grows; None if it never does."""
    if len(times) < 2:
        return None
    stride = math.ceil(len(times) / SAMPLES)
    # A variable that has never moved was started on its equilibrium, and has lost nothing.
    before, after = states[:-1:stride], states[1::stride]
    has_moved = (after != states[0]).any(axis=0)
    still = (np.abs(after - before) < _NEARLY_STILL * np.abs(before)) & has_moved
    if not _may_be_unsettled(model, before, still):
        return None
    sampled = times[:-1:stride]
    at = {**values, TIME: sampled, **dict(zip(model.variables, before.T, strict=True))}
    exprs = model.rhs if scheme.is_flow else scheme.discretise(model, values)
    rows = evaluate([*exprs, *jacobian(exprs, model.variables)], at).T
    growth, at_rest = _growth_at_rest(rows, before, still, scheme.is_flow)
    total = np.cumsum(growth * stride * (values[STEP] if scheme.is_flow else 1.0))
    rise = total - np.minimum(np.minimum.accumulate(total), 0.0)
    if not (too_much := np.flatnonzero(rise > _TELLING_GROWTH)).size:
        return None
    return LostDigits(int(at_rest[too_much[0]].argmax()), float(sampled[too_much[0]]))


def _may_be_unsettled(model: Model, states: Array, still: Mask) -> bool:
    """Whether some variable is still while the time, or another variable, could unsettle it."""
    rows = np.flatnonzero(still.any(axis=1))
    if not rows.size or model.depends_on_time:
        return bool(rows.size)
    later = np.ptp(states[rows[0] :], axis=0)
    return bool((later > _STILL_MOVING * np.abs(states).max(axis=0)).any())


def _growth_at_rest(rows: Array, states: Array, still: Mask, is_flow: bool) -> tuple[Array, Mask]:
    """At each state, the growth among the variables that are at rest, and which those are.

    Each of the `rows` has the right sides and then the Jacobian at one state. The growth is per
    unit of time for a flow and per step for a map, and 0 where no variable is at rest.
    """
    n = states.shape[1]
    change, slopes = rows[:, :n], rows[:, n:].reshape(-1, n, n)
    if not is_flow:
        change, slopes = change - states, slopes - np.eye(n)
    reach = np.einsum("sij,sj->si", np.abs(slopes), np.abs(states))
    unknown = _FLOW_AT_REST * reach if is_flow else _MAP_AT_REST * (reach + np.abs(states))
    at_rest = still & (np.abs(change) <= unknown) & np.isfinite(rows).all(axis=1, keepdims=True)
    growth = np.zeros(len(states))
    for chosen in np.unique(at_rest[at_rest.any(axis=1)], axis=0):
        here = (at_rest == chosen).all(axis=1)
        rates = np.linalg.eigvals(slopes[here][:, chosen][:, :, chosen])
        if is_flow:
            growth[here] = rates.real.max(axis=1)
        else:
            growth[here] = np.log(np.maximum(np.abs(1 + rates).max(axis=1), _LEAST_MULTIPLIER))
    return growth, at_rest
