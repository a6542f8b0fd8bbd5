"""A model's states at the times of the data, for many trial values side by side."""

import math

import numpy as np

from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.dynamics.system import Map, model_flow
from leslie_gui.core.errors import InputError
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

MAX_FIT_STEPS = 20_000
_CHUNK = 100
_TOLERANCE = 1e-10
# A time within this fraction of a step is on it: times typed in decimals miss by rounding.
_ON_STEP = 1e-5


def sampling_interval(times: Array) -> float:
    """The commonest gap between different times; of several, the middle one."""
    gaps = [float(f"{gap:.10g}") for gap in np.diff(np.unique(times))] or [1.0]
    sizes, counts = np.unique(gaps, return_counts=True)
    commonest = sizes[counts == counts.max()]
    return float(commonest[(len(commonest) - 1) // 2])


def step_positions(elapsed: Array, h: float) -> Array:
    """How many steps lead to each time: a whole number unless it falls between two."""
    with np.errstate(all="ignore"):
        exact = elapsed / h
        return np.where(np.abs(exact - np.round(exact)) < _ON_STEP, np.round(exact), exact)


def steps_needed(elapsed: Array, h: float) -> int:
    steps = float(step_positions(elapsed, h).max())
    if steps > MAX_FIT_STEPS:
        raise InputError(
            f"The data span {steps:,.0f} steps of {h:g}; the limit for a map is "
            f"{MAX_FIT_STEPS:,}. Take a larger step, or a larger unit of time."
        )
    return math.ceil(steps)


def predict(
    model: Model, scheme: Scheme, values: Values, start: Array, t0: float, times: Array, task: Task
) -> Array:
    """The states (times × variables × lanes) from `start` at `t0`; not finite where it fails.

    `start` is variables × lanes. `times` are sorted and none is before `t0`. Between two steps a
    map is interpolated linearly.
    """
    if scheme.is_flow:
        return model_flow(model, values, t0, _TOLERANCE).at(start, times - t0, task)
    h = float(np.asarray(values[STEP]))
    steps, at = steps_needed(times - t0, h), step_positions(times - t0, h)
    wanted, rows = np.unique(np.array([np.floor(at), np.ceil(at)], int), return_inverse=True)
    states = np.repeat(start[None], len(wanted), axis=0)
    # Always NumPy, so that a fit does not depend on whether a kernel happens to be compiled.
    system = Map(scheme.discretise(model, values), model.variables, values, t0)
    for done in range(0, steps, _CHUNK):
        block = np.empty((min(_CHUNK, steps - done), *start.shape))
        start = system.advance(start, len(block), task, done, block)
        inside = (wanted > done) & (wanted <= done + _CHUNK)
        states[inside] = block[wanted[inside] - done - 1]
    before, after = states[rows.reshape(2, -1)]
    with np.errstate(all="ignore"):
        return np.asarray(before + (at % 1)[:, None, None] * (after - before))
