"""What is fitted to what: the unknowns, the counts, and the residuals between model and data."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from leslie_gui.analysis.fitting.experiments import Experiment
from leslie_gui.analysis.fitting.losses import Loss
from leslie_gui.analysis.fitting.prediction import along_orbit, one_step_ahead
from leslie_gui.core.arrays import Array, Lanes, Mask
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.observations import start_name
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task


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
        """The trial with the run's own values."""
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
    def without_minimum(self) -> Mask:
        """Which unknowns are parameters with no declared minimum."""
        entries = map(self.model.parameters.get, self.names)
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
