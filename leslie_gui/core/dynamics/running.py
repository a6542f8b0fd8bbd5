"""Running a model from its starts, by a scheme, the solver or the model's own closed form."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.dynamics.lost_digits import SAMPLES, find_lost_digits
from leslie_gui.core.dynamics.ode.flow import TOLERANCE, Flow
from leslie_gui.core.dynamics.ode.solver import Ending
from leslie_gui.core.dynamics.orbit import Orbit, checked_orbit
from leslie_gui.core.dynamics.system import System, build_system
from leslie_gui.core.errors import MAX_ORBIT_VALUES, InputError
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.traits import Domain, Trait
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.symbolic.calculus import directional
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import ONE, STEP, TIME
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.task import Task

# The steps between two reports of progress, and two checks that some orbit is still finite.
_CHUNK = 20_000
# A transposition goes in blocks of about this many values, which fit the processor's cache,
_CACHED_VALUES = 30_000
# but of no fewer steps than this.
_SHORTEST_BLOCK = 64

# A closed form is evaluated at all times at once, so a longer orbit goes to the solver.
_MAX_CLOSED_FORM_TIMES = 200_000
# It must give the start to within this share of each variable,
_START_TOLERANCE = 1e-12
# and its slope must be the ODE's to within this share of the largest slope along the orbit.
_SLOPE_TOLERANCE = 1e-9
# An ODE's orbit of fewer samples than this is too coarse to show where it rests.
_FEWEST_SAMPLES = 50
_CLOSED_FORM_DOMAIN = Domain("A closed form", {Trait.ODE})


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
    endings: dict[int, Ending] = {}
    floors: Array | None = None
    is_closed_form = rows is not None
    if rows is None:
        system = build_system(model, scheme, values, t0, tolerance)
        rows = _advanced(system, state, steps, task, report)
        if isinstance(system, Flow):
            endings, floors = system.endings, system.floors(state, t0)
    rows[0] = np.array(starts).T
    rows[1:, :, ~defined] = np.nan
    orbits = []
    for lane, columns in enumerate(_by_lane(rows)):
        ending = endings.get(lane, Ending.SINGULAR) if defined[lane] else None
        errors = None if floors is None else floors[:, lane]
        orbit = checked_orbit(model, scheme, values, times, columns.T, ending, errors)
        if defined[lane] and not is_closed_form:
            doubts = _lost_digits_warnings(model, values, orbit, times, task)
            orbit = replace(orbit, warnings=(*orbit.warnings, *doubts))
        orbits.append(orbit)
    return orbits


def _lost_digits_warnings(
    model: Model, values: Values, orbit: Orbit, planned: Array, task: Task
) -> list[Note]:
    """A warning if the orbit leaves an equilibrium by error alone. It may end before `planned`."""
    times, states, scheme = orbit.times, orbit.states, orbit.scheme
    if scheme.is_flow and 1 < len(planned) < _FEWEST_SAMPLES and np.isfinite(planned[-1]):
        # A whole rest may lie between two samples, so the ODE is sampled again more finely.
        times = np.linspace(planned[0], planned[-1], SAMPLES)
        values = {**values, STEP: times[1] - times[0]}
        flow = build_system(model, scheme, values, times[0])
        finer = _advanced(flow, states[:1].T, SAMPLES - 1, task, report=False)[1:, :, 0]
        states = np.vstack([states[:1], finer[np.isfinite(finer).all(axis=1)]])
    lost = find_lost_digits(model, scheme, values, times[: len(states)], states)
    if lost is None:
        return []
    name, step = model.variables[lost.variable], int(np.searchsorted(planned, lost.time))
    text = (
        f"by step {step} {name} is so near an equilibrium that has begun to repel that the errors "
        "in its last digits grow, so its later course is uncertain"
    )
    return [Note(NoteKind.ROUNDING, text, Place(scheme=scheme.id, step=step, name=name))]


def _advanced(system: System, state: Array, steps: int, task: Task, report: bool) -> Array:
    """The states as steps × variables × lanes, after a first row that is left for the start."""
    rows = np.full((steps + 1, *state.shape), np.nan)
    for done in range(0, steps, _CHUNK):
        count = min(_CHUNK, steps - done)
        state = system.advance(state, count, task, done, rows[done + 1 : done + count + 1])
        if report:
            task.report((done + count) / steps)
        if not np.isfinite(state).all(axis=0).any():
            break
    return rows


def _by_lane(rows: Array) -> Array:
    """Lanes × variables × steps, so that reading one orbit does not pull in all the others."""
    lanes = np.empty(rows.shape[::-1])
    block = max(_SHORTEST_BLOCK, _CACHED_VALUES // rows[0].size)
    for first in range(0, len(rows), block):
        lanes[:, :, first : first + block] = rows[first : first + block].T
    return lanes


def _closed_form(model: Model, at_start: Values, elapsed: Array) -> Array | None:
    """The model's own solution, if it is finite and does solve the equations as they now stand."""
    if not model.solution or not _CLOSED_FORM_DOMAIN.accepts(model):
        return None
    if len(elapsed) > _MAX_CLOSED_FORM_TIMES:
        return None
    solution = stable_forms([model.solution[name] for name in model.variables], model.variables)
    along = {**at_start, TIME: elapsed[:, None]}
    states = evaluate(solution, along)
    start = np.array([at_start[name] for name in model.variables])[:, None]
    if not np.isfinite(states).all():
        return None
    if not np.allclose(states[:, :1], start, rtol=_START_TOLERANCE, atol=0):
        return None
    slopes = evaluate(model.rhs, {**along, **dict(zip(model.variables, states, strict=True))})
    with np.errstate(all="ignore"):
        error = np.abs(evaluate(directional(solution, {TIME: ONE}), along) - slopes)
    # A formula carries on through a pole, with the wrong sign, where the solution has ended.
    unbroken = model.signed or (states * start >= 0).all()
    agrees = (error <= _SLOPE_TOLERANCE * np.abs(slopes).max(axis=1, keepdims=True)).all()
    return states.transpose(1, 0, 2) if agrees and unbroken else None


def auxiliary_values(model: Model, values: Values, times: Array, states: Array) -> Array:
    """A row for each time and a column for each of the model's auxiliary quantities."""
    along = {**values, TIME: times, **dict(zip(model.variables, states.T, strict=True))}
    return evaluate(stable_forms(list(model.auxiliary.values()), model.variables), along).T
