"""What is fitted to what: the unknowns, the counts, and the residuals between model and data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from leslie_gui.analysis.fitting.losses import LOSSES, Loss
from leslie_gui.analysis.fitting.prediction import predict, sampling_interval, steps_needed
from leslie_gui.core.arrays import Array, Lanes
from leslie_gui.core.errors import InputError
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.session.observations import Observations
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

MAX_UNKNOWNS = 60
# States held at once while the Jacobian is taken.
_MAX_STATES = 20_000_000


@dataclass(frozen=True)
class Counts:
    """Each count, with the indices of its variable and of its time in `times`, which are unique."""

    times: Array
    at: NDArray[np.intp]
    variable: NDArray[np.intp]
    values: Array

    @classmethod
    def of(cls, data: Observations, model: Model) -> "Counts":
        table = np.array(list(data.counts.values()), dtype=float).T
        rows, columns = np.nonzero(~np.isnan(table))
        times, at = np.unique(np.array(data.times)[rows], return_inverse=True)
        variables = np.array([model.index(name) for name in data.counts])
        return cls(times, at, variables[columns], table[rows, columns])

    def means(self, variables: int) -> Array:
        """Times × variables: the mean of the replicates, NaN where there are none."""
        totals, numbers = np.zeros((2, len(self.times), variables))
        np.add.at(totals, (self.at, self.variable), self.values)
        np.add.at(numbers, (self.at, self.variable), 1)
        return totals / np.where(numbers > 0, numbers, np.nan)


@dataclass(frozen=True)
class Problem:
    """A least-squares problem in the unknowns `names`: the free parameters, then the starts.

    A trial is a column with a value for each unknown.
    """

    model: Model
    scheme: Scheme
    h: float
    loss: Loss
    counts: Counts
    names: tuple[str, ...]
    given: dict[str, float]  # every parameter and start, as the session has them

    @property
    def guess(self) -> Array:
        return np.array([self.given[name] for name in self.names])

    @property
    def never_negative(self) -> NDArray[np.bool_]:
        """Which unknowns are bounded by 0: populations, and parameters with min and value ≥ 0."""

        def bounded(name: str) -> bool:
            if name in self.model.variables:
                return not self.model.signed
            low = self.model.parameters[name].min
            return low is not None and low >= 0 and self.given[name] >= 0

        return np.array([bounded(name) for name in self.names])

    @property
    def undeclared(self) -> NDArray[np.bool_]:
        """Which unknowns are parameters with no declared minimum."""
        entries = map(self.model.parameters.get, self.names)
        return np.array([entry is not None and entry.min is None for entry in entries])

    def unpack(self, trials: Array) -> tuple[dict[str, Lanes], Array]:
        """The parameters and the start (variables × lanes) of each trial."""
        values: dict[str, Lanes] = {**self.given, **dict(zip(self.names, trials, strict=True))}
        start = [
            np.broadcast_to(values.pop(name), trials.shape[1]) for name in self.model.variables
        ]
        return values, np.array(start)

    def states(self, trials: Array, scheme: Scheme, h: float, times: Array, task: Task) -> Array:
        values, start = self.unpack(trials)
        t0 = float(self.counts.times[0])
        return predict(self.model, scheme, values | {STEP: h}, start, t0, times, task)

    def residuals(self, trials: Array, task: Task) -> Array:
        """The data less the model on the loss's scale, as counts × lanes."""
        counts = self.counts
        states = self.states(trials, self.scheme, self.h, counts.times, task)
        return self.loss.residuals(counts.values[:, None], states[counts.at, counts.variable])


def free_parameters(session: Session) -> tuple[str, ...]:
    chosen = session.fit.free
    return tuple(name for name in session.model.parameters if chosen is None or name in chosen)


def fit_step(session: Session) -> float:
    """The step at which schemes are fitted. A model that is a map steps once a unit of time."""
    if session.model.is_map or session.data is None:
        return session.h
    return session.fit.h or sampling_interval(np.array(session.data.times))


def pose(session: Session, scheme: Scheme) -> Problem:
    """The problem that a session's data and settings state, or an error that says what it lacks."""
    if session.data is None:
        raise InputError("There are no counts to fit. Import some first.")
    model, settings, h = session.model, session.fit, fit_step(session)
    counts = Counts.of(session.data, model)
    starts = [name for name in model.variables if name not in settings.held]
    # A species that was never seen is absent, rather than at some tiny size to be estimated.
    absent = {name: 0.0 for name in starts if not any(session.data.counts.get(name, [1]))}
    names = (*free_parameters(session), *(name for name in starts if name not in absent))
    if not 0 < len(names) <= MAX_UNKNOWNS:
        raise InputError(
            f"Choose from 1 to the limit of {MAX_UNKNOWNS} parameters and starts to fit, "
            f"not {len(names)}."
        )
    if len(counts.times) < 2:
        raise InputError("All the counts are at one time. Check which column is the time.")
    if len(counts.values) <= len(names):
        raise InputError(
            f"{len(counts.values)} counts cannot determine {len(names)} unknowns "
            f"({', '.join(names)}). Free fewer parameters, or add counts."
        )
    if len(counts.times) > (most := _MAX_STATES // (len(model.variables) * (2 * len(names) + 1))):
        raise InputError(
            f"With {len(names)} unknowns this model can be fitted at up to {most:,} times. "
            "Thin the rows, or free fewer parameters."
        )
    loss = LOSSES[settings.loss]
    if loss.relative:
        _check_positive(counts, model, loss)
    if not scheme.is_flow:
        steps_needed(counts.times - counts.times[0], h)
        scheme.discretise(model, session.values)
    given = session.parameters | dict(zip(model.variables, session.starts[0], strict=True))
    return Problem(model, scheme, h, loss, counts, names, given | absent)


def _check_positive(counts: Counts, model: Model, loss: Loss) -> None:
    bad = np.flatnonzero(counts.values <= 0)
    if len(bad):
        name, time = model.variables[counts.variable[bad[0]]], counts.times[counts.at[bad[0]]]
        others = f", and {len(bad) - 1:,} more counts are zero or less" if len(bad) > 1 else ""
        raise InputError(
            f"The {loss.id} loss needs positive counts, but {name} is {counts.values[bad[0]]:g} at "
            f"t = {time:g}{others}. Fit by squares (--loss squares), or import the zeros as gaps "
            "(--missing 0)."
        )
