"""What is fitted to what: the unknowns, the counts, and the residuals between model and data."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from leslie_gui.analysis.fitting.experiments import Experiment
from leslie_gui.analysis.fitting.losses import Loss
from leslie_gui.analysis.fitting.prediction import along_orbit, one_step_ahead
from leslie_gui.core.arrays import Array, Lanes, Mask
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.observations import Bound, start_name
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task


class FormulaLimit(NamedTuple):
    """One end of the range of a start that follows its formula."""

    name: str  # of the start, with its experiment
    experiment: int
    variable: int
    value: float
    side: int  # 1 if the start must be above the value, and −1 if below


@dataclass(frozen=True)
class Problem:
    """A least-squares problem in the unknowns `names`: the free parameters, then the starts.

    A trial has a value for each unknown. Several trials are the columns, or lanes, of an array.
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
    bounds: dict[str, Bound] = field(default_factory=dict)  # the user's, by parameter or start

    @property
    def paired(self) -> bool:
        return self.experiments[0].paired

    @property
    def one_step(self) -> bool:
        """Whether each count is predicted from the state before it, and not along one orbit."""
        return bool(self.observed)

    @cached_property
    def counts(self) -> Array:
        return np.concatenate([experiment.values for experiment in self.experiments])

    @property
    def span(self) -> float:
        """How long the longest experiment lasts."""
        return max(float(experiment.times[-1] - experiment.t0) for experiment in self.experiments)

    @property
    def guess(self) -> Array:
        """The trial with the run's own values, which may be out of bounds."""
        return np.array([self.given[name] for name in self.names])

    def range_of(self, name: str) -> tuple[float, float]:
        """The least and the greatest value of a parameter or a start.

        A population is never negative. Nor is a parameter whose min and value are not, unless the
        user gives it a lower bound of its own, or an upper one that is not positive.
        """
        low, high = self.bounds.get(name, (None, None))
        high = math.inf if high is None else high
        if name not in self.model.parameters and not self.model.signed:
            return max(low or 0.0, 0.0), high
        if low is not None:
            return low, high
        least = self.model.parameters[name].min if name in self.model.parameters else None
        keeps_sign = least is not None and least >= 0 and self.given[name] >= 0 and high > 0
        return 0.0 if keeps_sign else -math.inf, high

    @cached_property
    def box(self) -> tuple[Array, Array]:
        """The least and the greatest value of each unknown."""
        low, high = np.array([self.range_of(name) for name in self.names]).reshape(-1, 2).T
        return low, high

    def boxed(self, trials: Array) -> Array:
        """The trials, with each unknown that is out of the box moved to its nearer end."""
        low, high = self.box
        return np.clip(trials, low[:, None], high[:, None])

    @cached_property
    def formula_limits(self) -> tuple[FormulaLimit, ...]:
        """The finite ends of the ranges of the starts that follow a formula."""
        return tuple(
            FormulaLimit(name, index, self.model.index(variable), end, side)
            for index, experiment in enumerate(() if self.one_step else self.experiments)
            for variable in self.following
            if variable not in experiment.absent
            for name in [start_name(variable, experiment.label)]
            for end, side in zip(self.range_of(name), (1, -1), strict=True)
            if math.isfinite(end)
        )

    def slack(self, trials: Array) -> Array:
        """How far inside each of the `formula_limits` each trial is, as limits × lanes."""
        limits = self.formula_limits
        if not (limits and trials.shape[1]):
            return np.empty((len(limits), trials.shape[1]))
        starts = [self.unpack(trials, experiment)[1] for experiment in self.experiments]
        return np.array([x.side * (starts[x.experiment][x.variable] - x.value) for x in limits])

    @property
    def never_negative(self) -> Mask:
        return self.box[0] >= 0

    @property
    def without_minimum(self) -> Mask:
        """Which unknowns are parameters with no declared minimum, and no bounds of the user's."""
        entries = (None if x in self.bounds else self.model.parameters.get(x) for x in self.names)
        return np.array([entry is not None and entry.min is None for entry in entries], bool)

    def unpack(self, trials: Array, experiment: Experiment) -> tuple[dict[str, Lanes], Array]:
        """The parameters, and this experiment's start (variables × lanes), of each trial."""
        model, lanes = self.model, trials.shape[1]
        known: dict[str, Lanes] = {**self.given, **dict(zip(self.names, trials, strict=True))}
        values = {name: known[name] for name in model.parameters}
        start = {name: known[start_name(name, experiment.label)] for name in model.variables}
        start = model.by_formulas(values, start, {*self.following} - {*experiment.absent})
        return values, np.array([np.broadcast_to(size, lanes) for size in start.values()])

    def predicted(self, trials: Array, task: Task) -> Array:
        """The model's value for each count, as counts × lanes."""
        model, scheme, blocks = self.model, self.scheme, []
        for index, experiment in enumerate(self.experiments):
            values, start = self.unpack(trials, experiment)
            values[STEP] = self.h
            if self.one_step:
                states = self.observed[index]
                block = one_step_ahead(model, scheme, values, states, experiment, task)
            else:
                block = along_orbit(model, scheme, values, start, experiment, task)
            blocks.append(np.broadcast_to(block, (len(block), trials.shape[1])))
        return np.concatenate(blocks)

    def residuals(self, trials: Array, task: Task) -> Array:
        """The data less the model on the loss's scale, as counts × lanes."""
        return self.loss.residuals(self.counts[:, None], self.predicted(trials, task))

    def means(self, trial: Array, task: Task) -> Array:
        """The model's value for each count, for a single trial."""
        return self.predicted(trial[:, None], task)[:, 0]

    def log_likelihood(self, trial: Array, task: Task) -> float:
        return self.loss.log_likelihood(self.counts, self.means(trial, task))

    def holding(self, name: str, value: float) -> "Problem":
        """The problem with one unknown fewer, which is held at `value`."""
        names = tuple(other for other in self.names if other != name)
        return replace(self, names=names, given=self.given | {name: value})

    def until(self, span: float) -> "Problem":
        """The problem with only the counts within `span` of the start of their experiment."""
        early = (each.kept(each.times[each.at] <= each.t0 + span) for each in self.experiments)
        return replace(self, experiments=tuple(early))
