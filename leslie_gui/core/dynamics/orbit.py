"""Orbits, with going negative, overflow and blow-up as results rather than errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.dynamics.flow import TOLERANCE
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.errors import MAX_ORBIT_VALUES, InputError
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.symbolic.calculus import directional
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import ONE, STEP, TIME
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.task import Task

_CHUNK = 20_000


@dataclass(frozen=True)
class Orbit:
    """The finite part of an orbit: `states` has a row for each time, the first being the start."""

    scheme: Scheme
    times: Array
    states: Array
    negative_at: int | None = None
    ended_at: int | None = None
    warnings: tuple[str, ...] = ()


def run_orbits(
    model: Model,
    scheme: Scheme,
    values: Values,
    starts: Sequence[Sequence[float]],
    steps: int,
    task: Task,
    t0: float = 0.0,
    tolerance: float = TOLERANCE,
    report: bool = False,
) -> list[Orbit]:
    """One orbit for each start, at the same `values`. If they are the whole job, `report` on it."""
    state = np.array(starts, dtype=float).T
    if steps * state.size > MAX_ORBIT_VALUES:
        raise InputError(
            f"Steps × starts × variables is {steps * state.size:,}; the limit is "
            f"{MAX_ORBIT_VALUES:,}. Take fewer steps or starts."
        )
    with np.errstate(over="ignore"):
        times = t0 + np.arange(steps + 1) * values[STEP]
    at_start = {**values, TIME: t0, **dict(zip(model.variables, state, strict=True))}
    defined = np.asarray(np.isfinite(evaluate(model.rhs, at_start)).all(axis=0))
    rows = _closed_form(model, at_start, times - t0) if scheme.is_flow else None
    if rows is None:
        system = build_system(model, scheme, values, t0, tolerance)
        rows = np.full((steps + 1, *state.shape), np.nan)
        for done in range(0, steps, _CHUNK):
            count = min(_CHUNK, steps - done)
            state = system.advance(state, count, task, done, rows[done + 1 : done + count + 1])
            if report:
                task.report((done + count) / steps)
            if not np.isfinite(state).all(axis=0).any():
                break
    rows[0] = np.array(starts).T
    rows[1:, :, ~defined] = np.nan
    return [
        _with_warnings(model, scheme, times, lane.T, known)
        for lane, known in zip(_by_lane(rows), defined, strict=True)
    ]


def _by_lane(rows: Array) -> Array:
    """Lanes × variables × steps, so that reading one orbit does not pull in all the others."""
    lanes = np.empty(rows.shape[::-1])
    # In blocks that fit the processor's cache.
    block = max(64, 30_000 // rows[0].size)
    for first in range(0, len(rows), block):
        lanes[:, :, first : first + block] = rows[first : first + block].T
    return lanes


def _closed_form(model: Model, at_start: Values, elapsed: Array) -> Array | None:
    """The model's own solution, if it is finite and does solve the equations as they now stand."""
    if not model.solution or model.depends_on_time or len(elapsed) > 10 * _CHUNK:
        return None
    solution = stable_forms([model.solution[name] for name in model.variables], model.variables)
    along = {**at_start, TIME: elapsed[:, None]}
    states = evaluate(solution, along)
    start = np.array([at_start[name] for name in model.variables])[:, None]
    if not (np.isfinite(states).all() and np.allclose(states[:, :1], start, rtol=1e-12, atol=0)):
        return None
    slopes = evaluate(model.rhs, {**along, **dict(zip(model.variables, states, strict=True))})
    with np.errstate(all="ignore"):
        error = np.abs(evaluate(directional(solution, {TIME: ONE}), along) - slopes)
    # A formula carries on through a pole, with the wrong sign, where the solution has ended.
    unbroken = model.signed or (states * start >= 0).all()
    agrees = (error <= 1e-9 * np.abs(slopes).max(axis=1, keepdims=True)).all()
    return states.transpose(1, 0, 2) if agrees and unbroken else None


def _with_warnings(model: Model, scheme: Scheme, times: Array, rows: Array, defined: bool) -> Orbit:
    finite = np.isfinite(rows).all(axis=1) & np.isfinite(times)
    ended_at = None if finite.all() else int(finite.argmin())
    times, rows = times[:ended_at], rows[:ended_at]
    warnings = []
    negative_at = None
    if not model.signed:
        # The solver's own error can leave a decayed population a hair below 0.
        noise = 1e-9 * np.abs(rows[0]).max() if scheme.is_flow else 0.0
        negative = rows < -noise
        if negative.any():
            negative_at = int(negative.any(axis=1).argmax())
            name = model.variables[negative[negative_at].argmax()]
            when = f"turns negative at step {negative_at}" if negative_at else "starts negative"
            warnings.append(f"{name} {when}")
        # Unlike the end of a long decline, this may be underflow in a crash that it would survive.
        lost = (rows[:-1] > 1e-100) & (rows[1:] == 0) & (rows[-1] == 0) & (not scheme.is_flow)
        for step, variable in np.argwhere(lost)[:1] if lost.any() else ():
            warnings.append(f"{model.variables[variable]} falls to exactly 0 at step {step + 1}")
        if noise:
            rows[(rows < 0) & ~negative] = 0.0
    if ended_at is not None:
        if not defined:
            cause = "the equations are undefined at the start, so there is no step 1"
        elif scheme.is_flow:
            cause = f"the solution blows up or becomes undefined before step {ended_at}"
        else:
            cause = f"the orbit stops being finite at step {ended_at}"
        warnings.append(cause)
    return Orbit(scheme, times, rows, negative_at, ended_at, tuple(warnings))


def auxiliary_values(model: Model, values: Values, times: Array, states: Array) -> Array:
    """A row for each time and a column for each of the model's auxiliary quantities."""
    along = {**values, TIME: times, **dict(zip(model.variables, states.T, strict=True))}
    return evaluate(stable_forms(list(model.auxiliary.values()), model.variables), along).T
