"""A run's counts, split into experiments that each have a start of their own."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from leslie_gui.core.arrays import Array, Indices, Mask
from leslie_gui.core.models.model import Model
from leslie_gui.core.session.observations import Observations, increasing
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME

# Arbitrary values from this range stand for a generic point, at which no term vanishes by chance.
_GENERIC_VALUES = (0.4, 0.9)


@dataclass(frozen=True)
class Experiment:
    """The counts that belong to one orbit.

    `at`, `quantity`, `values` and `rows` each have one entry for each count.
    """

    label: str  # "" if the data are not grouped
    quantities: tuple[str, ...]  # all that the data have a column for
    t0: float  # when its orbit starts
    times: Array  # sorted, and each once
    at: Indices  # into `times`
    quantity: Indices  # into `quantities`
    values: Array
    rows: Indices  # into the rows of the data
    absent: tuple[str, ...] = ()  # the variables that start at 0
    paired: bool = False  # each odd time is one step after the one before; no others are related

    @cached_property
    def means(self) -> Array:
        """Times × quantities: the mean of the replicates, NaN where there are none."""
        totals, numbers = np.zeros((2, len(self.times), len(self.quantities)))
        np.add.at(totals, (self.at, self.quantity), self.values)
        np.add.at(numbers, (self.at, self.quantity), 1)
        return totals / np.where(numbers > 0, numbers, np.nan)

    @property
    def since(self) -> Indices:
        """The index of the first time that each count depends on.

        That is its own time or, for an increase, the time before.
        """
        return np.where(_are_increases(self.quantities)[self.quantity], self.at - 1, self.at)

    def means_of(self, name: str) -> Array:
        """The mean count of one quantity at each time, NaN where there is none."""
        if name not in self.quantities:
            return np.full(len(self.times), np.nan)
        return self.means[:, self.quantities.index(name)]

    def kept(self, chosen: Mask | Indices) -> "Experiment":
        """The experiment with only the `chosen` counts, but with all of its times."""
        return replace(
            self,
            at=self.at[chosen],
            quantity=self.quantity[chosen],
            values=self.values[chosen],
            rows=self.rows[chosen],
        )

    def averaged(self, time_indices: Indices) -> "Experiment":
        """The experiment with counts at these times only, and replicates replaced by their mean."""
        cells = self.at * len(self.quantities) + self.quantity
        first_replicates = np.unique(cells, return_index=True)[1]
        single = self.kept(first_replicates[np.isin(self.at[first_replicates], time_indices)])
        return replace(single, values=self.means[single.at, single.quantity])


def experiments(data: Observations, model: Model, span: float = 1.0) -> tuple[Experiment, ...]:
    """An experiment for each of `data.labels`, in that order, or one for data without groups.

    An increase at an experiment's first time has no time before it, and is left out. Pairs, which
    have no times, are laid end to end each taking the time `span`.
    """
    table = np.array(list(data.counts.values()), dtype=float).T  # rows × quantities
    times, quantities = np.array(data.times), tuple(data.counts)
    if data.paired:
        rows, columns = np.nonzero(~np.isnan(table))
        steps, counts = np.arange(len(times), dtype=float) * span, table[rows, columns]
        return (Experiment("", quantities, 0.0, steps, rows, columns, counts, rows, paired=True),)
    groups = np.array(data.groups or [""] * len(times))
    increases = _are_increases(quantities)
    # A row without counts still marks the time from which the next increase is counted.
    useful = increases.any() | ~np.isnan(table).all(axis=1)

    def experiment(label: str) -> Experiment:
        rows = np.flatnonzero((groups == label) & useful)
        distinct, at = np.unique(times[rows], return_inverse=True)
        counted, columns = np.nonzero(~np.isnan(table[rows]) & ~(increases & (at == 0)[:, None]))
        # In a forced model all experiments share one clock, so all start at the data's first time.
        t0 = float(times[0] if data.groups and model.depends_on_time else distinct[0])
        counts = table[rows[counted], columns]
        return Experiment(
            label, quantities, t0, distinct, at[counted], columns, counts, rows[counted]
        )

    return tuple(_with_absences(experiment(label), model) for label in data.labels or ("",))


def delays(run: Run) -> list[float]:
    """How long after the data's first time the orbit of each experiment starts.

    It is empty unless the data have groups, and the run has exactly one start for each.
    """
    data = run.data
    if not (data and data.groups and len(data.labels) == len(run.starts)):
        return []
    if run.model.depends_on_time:
        return [0.0] * len(data.labels)
    first_times = dict(zip(reversed(data.groups), reversed(data.times), strict=True))
    return [first_times[label] - data.times[0] for label in data.labels]


def _are_increases(quantities: tuple[str, ...]) -> Mask:
    return np.array([increasing(name) is not None for name in quantities])


def _with_absences(experiment: Experiment, model: Model) -> Experiment:
    """Mark the species that start at 0, rather than at some tiny size to be estimated.

    A species is absent if all its counts are 0. In grouped data, one that nothing could bring in
    is absent even if the group has no counts of it; any zeros of it tell nothing, and are dropped.
    """
    absent = []
    uninformative = np.zeros(len(experiment.values), bool)
    for index, name in enumerate(experiment.quantities):
        of_species = experiment.quantity == index
        if name not in model.variables or experiment.values[of_species].any():
            continue
        if experiment.label and _stays_absent(model, name):
            absent.append(name)
            uninformative |= of_species
        elif of_species.any():
            absent.append(name)
    return replace(experiment.kept(~uninformative), absent=tuple(absent))


def _stays_absent(model: Model, name: str) -> bool:
    """Whether a variable's equation is 0 where the variable is, tested at one generic point."""
    names = [*model.variables, *model.parameters, TIME]
    point = dict(zip(names, np.linspace(*_GENERIC_VALUES, len(names)).tolist(), strict=True))
    return bool(evaluate([model.rhs[model.index(name)]], point | {name: 0.0})[0] == 0)
