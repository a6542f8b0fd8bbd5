"""What is fitted to what: the unknowns, the counts, and the residuals between model and data."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from leslie_gui.analysis.fitting.experiments import Experiment, experiments
from leslie_gui.analysis.fitting.losses import LOSSES, Loss
from leslie_gui.analysis.fitting.prediction import (
    after_gaps,
    along_orbit,
    observed_states,
    one_step_ahead,
    sampling_interval,
    steps_needed,
    tallies,
)
from leslie_gui.core.arrays import Array, Lanes, Mask
from leslie_gui.core.errors import InputError, in_words
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.session.observations import Observations, start_name
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

MAX_UNKNOWNS = 60
# States held at once while the Jacobian is taken.
_MAX_STATES = 20_000_000


@dataclass(frozen=True)
class Problem:
    """A least-squares problem in the unknowns `names`: the free parameters, then the starts.

    A trial is a column with a value for each unknown.
    """

    model: Model
    scheme: Scheme
    h: float
    loss: Loss
    experiments: tuple[Experiment, ...]
    names: tuple[str, ...]
    given: dict[str, float]  # every parameter and start, as the run has them
    following: tuple[str, ...] = ()  # the variables whose start follows its formula
    observed: tuple[Array, ...] = ()  # for a fit one step ahead, each experiment's states

    @cached_property
    def counts(self) -> Array:
        return np.concatenate([own.values for own in self.experiments])

    @property
    def span(self) -> float:
        """Of the longest experiment."""
        return max(float(own.times[-1] - own.t0) for own in self.experiments)

    @property
    def guess(self) -> Array:
        return np.array([self.given[name] for name in self.names])

    @property
    def never_negative(self) -> Mask:
        """Which unknowns are bounded by 0: populations, and parameters with min and value ≥ 0."""

        def bounded(name: str) -> bool:
            if name not in self.model.parameters:
                return not self.model.signed
            low = self.model.parameters[name].min
            return low is not None and low >= 0 and self.given[name] >= 0

        return np.array([bounded(name) for name in self.names], bool)

    @property
    def undeclared(self) -> Mask:
        """Which unknowns are parameters with no declared minimum."""
        entries = map(self.model.parameters.get, self.names)
        return np.array([entry is not None and entry.min is None for entry in entries], bool)

    def unpack(self, trials: Array, own: Experiment) -> tuple[dict[str, Lanes], Array]:
        """The parameters, and this experiment's start (variables × lanes), of each trial."""
        model, lanes = self.model, trials.shape[1]
        known: dict[str, Lanes] = {**self.given, **dict(zip(self.names, trials, strict=True))}
        values = {name: known[name] for name in model.parameters}
        start = {x: known[start_name(x, own.label)] for x in model.variables}
        start = model.by_formulas(values, start, {*self.following} - {*own.absent})
        return values, np.array([np.broadcast_to(size, lanes) for size in start.values()])

    def predicted(self, trials: Array, task: Task) -> Array:
        """The model's value for each count, as counts × lanes."""
        parts = []
        for index, own in enumerate(self.experiments):
            values, start = self.unpack(trials, own)
            values[STEP] = self.h
            predict, origin = (
                (one_step_ahead, self.observed[index]) if self.observed else (along_orbit, start)
            )
            found = predict(self.model, self.scheme, values, origin, own, task)
            parts.append(np.broadcast_to(found, (len(found), trials.shape[1])))
        return np.concatenate(parts)

    def residuals(self, trials: Array, task: Task) -> Array:
        """The data less the model on the loss's scale, as counts × lanes."""
        return self.loss.residuals(self.counts[:, None], self.predicted(trials, task))

    def holding(self, name: str, value: float) -> "Problem":
        names = tuple(other for other in self.names if other != name)
        return replace(self, names=names, given=self.given | {name: value})

    def until(self, span: float) -> "Problem":
        """With the counts from so long at the beginning of each experiment."""
        parts = (own.kept(own.times[own.at] <= own.t0 + span) for own in self.experiments)
        return replace(self, experiments=tuple(parts))


def free_parameters(run: Run) -> tuple[str, ...]:
    chosen = run.fit.free
    return tuple(name for name in run.model.parameters if chosen is None or name in chosen)


def fixed_starts(run: Run) -> dict[str, str]:
    """The variables whose start is never fitted, with the reason."""
    model, quantities = run.model, run.data.counts if run.data else ()
    if run.fit.one_step:
        return dict.fromkeys(model.variables, "observed")
    is_plain = {*quantities} <= {*model.variables}  # then each start is in the report
    reasons = dict.fromkeys(() if is_plain else tallies(model, quantities), "no matter")
    return reasons | dict.fromkeys(run.following(run.starts[0]), "by formula")


def fit_step(run: Run) -> float:
    """The step at which schemes are fitted. A model that is a map steps once a unit of time."""
    if run.model.is_map or (data := run.data) is None:
        return run.h
    times, groups = np.array(data.times), np.array(data.groups)
    return run.fit.h or sampling_interval(*[times[groups == x] for x in data.labels] or [times])


def posed(run: Run, scheme: Scheme, h: float) -> Problem:
    """With no unknowns: the run's own values, set against its counts."""
    if run.data is None:
        raise InputError("There are no counts to fit. Import some first.")
    model, parts = run.model, experiments(run.data, run.model)
    starts = run.starts if len(run.starts) == len(parts) else run.starts[:1] * len(parts)
    given = run.parameters | {
        start_name(name, own.label): size
        for own, start in zip(parts, starts, strict=True)
        for name, size in zip(model.variables, start, strict=True)
    }
    problem = Problem(model, scheme, h, LOSSES[run.fit.loss], parts, (), given)
    return _one_step(problem) if run.fit.one_step else problem


def _one_step(problem: Problem) -> Problem:
    """With just the counts that follow a whole state."""
    model, parts = problem.model, []
    observed = tuple(observed_states(model, own) for own in problem.experiments)
    for own, states in zip(problem.experiments, observed, strict=True):
        if unseen := [
            x for x, size in zip(model.variables, states.T, strict=True) if np.isnan(size).all()
        ]:
            raise InputError(
                f"A fit one step ahead needs counts of every variable, and there are none "
                f"of {in_words(unseen)}. Fit the whole orbit instead."
            )
        if len(own.values) > (~np.isnan(own.means)).sum():
            raise InputError(
                "A fit one step ahead needs one count at each time, but some times have several. "
                "Part the replicates into experiments (--by)."
            )
        follows = (own.at > 0) & ~np.isnan(states[own.at - 1]).any(axis=1)
        parts.append(own.kept(follows & ~after_gaps(own.times)[own.at]))
    return replace(problem, experiments=tuple(parts), observed=observed)


def pose(run: Run, scheme: Scheme) -> Problem:
    """The problem that a run's data and settings state, or an error that says what it lacks."""
    problem, model = posed(run, scheme, fit_step(run)), run.model
    parts, fixed = problem.experiments, {*run.fit.held, *fixed_starts(run)}
    starts = [(own, x) for own in parts for x in model.variables if x not in run.fit.held]
    absent = {
        start_name(x, own.label): 0.0
        for own in parts
        for x in own.absent
        if own.label or x not in fixed
    }
    unknown = (start_name(x, own.label) for own, x in starts if x not in (*fixed, *own.absent))
    names, count = (*free_parameters(run), *unknown), len(problem.counts)
    if not 0 < len(names) <= MAX_UNKNOWNS:
        raise InputError(
            f"Choose from 1 to the limit of {MAX_UNKNOWNS} parameters and starts to fit, "
            f"not {len(names)}."
        )
    if (times := max(len(own.times) for own in parts)) < 2:
        what = "the time" + " and which names the experiments" * (len(parts) > 1)
        raise InputError(f"All the counts are at one time. Check which column is {what}.")
    if count <= len(names):
        raise InputError(
            f"{count} counts cannot determine {len(names)} unknowns "
            f"({', '.join(names)}). Free fewer parameters, or add counts."
        )
    if times > (most := _MAX_STATES // (len(model.variables) * (2 * len(names) + 1))):
        raise InputError(
            f"With {len(names)} unknowns this model can be fitted at up to {most:,} times. "
            "Thin the rows, or free fewer parameters."
        )
    assert run.data is not None
    _check_counts(experiments(run.data, model), run.data, problem.loss)
    if not scheme.is_flow:
        gaps = [np.diff(own.times).max(initial=0) for own in parts]
        steps_needed(np.array(gaps if problem.observed else [problem.span]), problem.h)
        scheme.discretise(model, run.values)
    following = run.following(run.starts[0])
    return replace(problem, names=names, given=problem.given | absent, following=following)


def _check_counts(parts: tuple[Experiment, ...], data: Observations, loss: Loss) -> None:
    bad = sorted(
        (int(own.rows[index]), own.quantities[own.quantity[index]], float(own.values[index]))
        for own in parts
        for index in np.flatnonzero(loss.unfit(own.values)[0])
    )
    if not bad:
        return
    (row, name, count), needs = bad[0], loss.unfit(np.empty(0))[1]
    others = f", and {len(bad) - 1:,} more counts are " * (len(bad) > 1)
    others += others and ("zero or less" if loss.relative else "like it")
    remedy = "Fit by squares (--loss squares)"
    if loss.relative:
        remedy += ", or import the zeros as gaps (--missing 0)"
    raise InputError(
        f"The {loss.id} loss needs {needs}, but {name} is {count:.10g} at {data.place(row)}"
        f"{others}. {remedy}."
    )
