"""An orbit, with going negative, rounding to 0 and blowing up as results rather than errors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.core.arrays import Array, Mask, Values
from leslie_gui.core.dynamics.extinction import would_recover
from leslie_gui.core.dynamics.kernels.layout import UNDERFLOW
from leslie_gui.core.dynamics.ode.solver import Ending
from leslie_gui.core.dynamics.system import flow_doubts
from leslie_gui.core.models.model import Model
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.core.symbolic.rounding import rounding_bounds

# An implicit orbit that ends at a state this large has overflowed, and does not lack a solution.
_OVERFLOWING = 1e100
# An ODE's population may be below 0 by rounding if by less than this share of the largest value
# of any variable so far.
_HAIR = 1e-12
# It truly goes negative if its rate at 0 is below minus this share of the size of the rate's terms.
_TRUE_DECLINE = 1e-12
# A fall to 0 from above this size is sudden. One from below is the end of a long decline.
_SUDDEN_FALL = 1e-100
# A variable is too small to be followed when it is below so many of the solver's absolute errors.
_FEW_ERRORS = 1e4

# Each goes on with "before step n".
_ENDING_WORDS = {
    Ending.SINGULAR: "the solution blows up or becomes undefined",
    Ending.SLIDING: "the solution is caught on a switch, along which the solver cannot follow it,",
    Ending.TOO_LONG: "the solver gives up, as the step spans too many of the solution's turns,",
}


@dataclass(frozen=True)
class Orbit:
    """The finite part of an orbit: `states` has a row for each time, the first being the start."""

    scheme: Scheme
    times: Array
    states: Array
    negative_at: int | None = None  # the first step at which a population is below 0
    ended_at: int | None = None  # the first step that is not finite, and so is missing
    rounded_at: int | None = None  # a species that would have come back is exactly 0 from here on
    warnings: tuple[Note, ...] = ()

    @property
    def unsolved(self) -> bool:
        """Whether it ends because an implicit step has no solution, and not by overflow."""
        implicit = self.scheme.is_implicit and self.ended_at is not None
        return implicit and bool(np.abs(self.states[-1:]).max(initial=0) < _OVERFLOWING)


def checked_orbit(
    model: Model,
    scheme: Scheme,
    values: Values,
    times: Array,
    rows: Array,
    ending: Ending | None,
    floors: Array | None,
) -> Orbit:
    """The finite part of `rows`, with its warnings.

    `ending` is why it would end, or None if the equations are undefined at the start. `floors` are
    the absolute errors that the ODE's solver allowed, if it ran.
    """
    orbit = _finite_part(model, scheme, values, times, rows)
    doubts = () if floors is None else _solver_doubts(model, values, orbit, floors)
    rounded_at, extinction = _extinction(model, values, orbit)
    warnings = (
        *_negative_warnings(model, orbit),
        *extinction,
        *doubts,
        *_end_warnings(orbit, ending),
    )
    return replace(orbit, rounded_at=rounded_at, warnings=warnings)


def _finite_part(model: Model, scheme: Scheme, values: Values, times: Array, rows: Array) -> Orbit:
    """The orbit up to its first row that is not finite, with any step that is negative."""
    finite = np.isfinite(rows).all(axis=1) & np.isfinite(times)
    ended_at = None if finite.all() else int(finite.argmin())
    times, rows = times[:ended_at], rows[:ended_at]
    if model.signed or not (rows < 0).any():
        return Orbit(scheme, times, rows, None, ended_at)
    if scheme.is_flow:
        rows[_rounded_below_zero(model, values, times, rows)] = 0.0
    negative = (rows < 0).any(axis=1)
    return Orbit(scheme, times, rows, int(negative.argmax()) if negative.any() else None, ended_at)


def _rounded_below_zero(model: Model, values: Values, times: Array, rows: Array) -> Mask:
    """Where an ODE's population is a hair below 0, and its equation does not take it there."""
    largest_so_far = np.maximum.accumulate(np.abs(rows).max(axis=1))[:, None]
    hair = (rows < 0) & (rows > -_HAIR * largest_so_far)
    steps = np.flatnonzero(hair.any(axis=1))
    states = np.where(hair, 0.0, rows)[steps].T
    at = {**values, TIME: times[steps], **dict(zip(model.variables, states, strict=True))}
    bounds = rounding_bounds(model.rhs, model.variables)
    rates, noise = np.split(evaluate([*model.rhs, *bounds], at).T, 2, axis=1)
    hair[steps] &= ~(rates < -_TRUE_DECLINE * noise)
    return hair


def _negative_warnings(model: Model, orbit: Orbit) -> Iterator[Note]:
    if (step := orbit.negative_at) is not None:
        when = f"turns negative at step {step}" if step else "starts negative"
        name = model.variables[(orbit.states[step] < 0).argmax()]
        yield Note(NoteKind.NEGATIVE, f"{name} {when}", _place(orbit, step, name))


def _extinction(model: Model, values: Values, orbit: Orbit) -> tuple[int | None, list[Note]]:
    """`Orbit.rounded_at`, and any warning on the first variable that reaches 0 and stays there.

    If a trace of it would grow again, the extinction is put down to rounding. If not, it is
    reported only where a map takes a population to 0 at a stroke.
    """
    rows = orbit.states
    if rows[-1].all() or not (lost := (rows[-1] == 0) & rows.any(axis=0)).any():
        return None, []
    zero_from = np.where(lost, len(rows) - (rows[::-1] != 0).argmax(axis=0), len(rows))
    variable, step, last = int(zero_from.argmin()), int(zero_from.min()), int(zero_from[lost].max())
    name = model.variables[variable]
    fall, place = f"{name} falls to exactly 0 at step {step}", _place(orbit, step, name)
    if would_recover(model, orbit.scheme, values, orbit.times[last:], rows[last:], lost):
        why = "where any trace of it would grow again, so this extinction may come from rounding"
        return step, [Note(NoteKind.ROUNDING, f"{fall}, {why}", place)]
    sudden = not (model.signed or orbit.scheme.is_flow) and rows[step - 1, variable] > _SUDDEN_FALL
    return None, [Note(NoteKind.EXTINCTION, fall, place)] if sudden else []


def _solver_doubts(model: Model, values: Values, orbit: Orbit, floors: Array) -> Iterator[Note]:
    """Warnings on an ODE's solution where the solver's own error may decide what follows.

    That is so if variables sink to the size of their absolute errors, and would then grow again.
    """
    yield from flow_doubts(model)
    sizes, least = np.abs(orbit.states), np.maximum(_FEW_ERRORS * floors, UNDERFLOW)
    with_absolute_error = (floors > UNDERFLOW) & sizes.any(axis=0)
    starting_too_small = (sizes[0] > 0) & (sizes[0] < least) & ~with_absolute_error
    for chosen in with_absolute_error, starting_too_small:
        # All of them at once, since one that changes sign is small in passing.
        small = np.asarray(
            (sizes[:, chosen] < least[chosen]).all(axis=1) & sizes[:, chosen].any(axis=1)
        )
        step = int(small.argmax())
        later = orbit.times[step:], orbit.states[step:]
        if small[step] and would_recover(model, orbit.scheme, values, *later, chosen):
            name = model.variables[chosen.argmax()]
            text = (
                f"at step {step} {name} is too small for the solver to follow, so its later growth "
                "is uncertain"
            )
            yield Note(NoteKind.ROUNDING, text, _place(orbit, step, name))


def _end_warnings(orbit: Orbit, ending: Ending | None) -> Iterator[Note]:
    if orbit.ended_at is None:
        return
    if ending is None:
        text = "the equations are undefined at the start, so there is no step 1"
    elif orbit.scheme.is_flow:
        text = f"{_ENDING_WORDS[ending]} before step {orbit.ended_at}"
    elif orbit.unsolved:
        text = f"step {orbit.ended_at} has no solution that continues from the state before it"
    else:
        text = f"the orbit stops being finite at step {orbit.ended_at}"
    yield Note(NoteKind.ORBIT_ENDS, text, _place(orbit, orbit.ended_at))


def _place(orbit: Orbit, step: int, variable: str = "") -> Place:
    return Place(scheme=orbit.scheme.id, step=step, name=variable)
