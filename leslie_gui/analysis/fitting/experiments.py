"""A run's counts, parted into experiments that each have a start of their own."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from leslie_gui.core.arrays import Array, Indices, Mask
from leslie_gui.core.models.model import Model
from leslie_gui.core.session.observations import Observations, increasing
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME


@dataclass(frozen=True)
class Experiment:
    """Each count, with the indices of its time in `times`, of its quantity, and of its data row."""

    label: str  # "" if the data are not grouped
    quantities: tuple[str, ...]
    t0: float
    times: Array  # each once
    at: Indices
    quantity: Indices
    values: Array
    rows: Indices
    absent: tuple[str, ...] = ()  # the variables that start at 0

    @cached_property
    def means(self) -> Array:
        """Times × quantities: the mean of the replicates, NaN where there are none."""
        totals, numbers = np.zeros((2, len(self.times), len(self.quantities)))
        np.add.at(totals, (self.at, self.quantity), self.values)
        np.add.at(numbers, (self.at, self.quantity), 1)
        return totals / np.where(numbers > 0, numbers, np.nan)

    @property
    def since(self) -> Indices:
        """As `at`, but for an increase the time before."""
        increases = np.array([increasing(name) is not None for name in self.quantities])
        return np.asarray(self.at - increases[self.quantity])

    def seen(self, name: str) -> Array:
        """The means of one quantity at each time."""
        if name not in self.quantities:
            return np.full(len(self.times), np.nan)
        return self.means[:, self.quantities.index(name)]

    def kept(self, chosen: Mask | Indices) -> "Experiment":
        """With only these counts, and all the times."""
        arrays = {
            name: getattr(self, name)[chosen] for name in ("at", "quantity", "values", "rows")
        }
        return replace(self, **arrays)

    def averaged(self, chosen: Indices) -> "Experiment":
        """With the mean of each quantity's counts at these times, in place of the counts."""
        cells = np.unique(self.at * len(self.quantities) + self.quantity, return_index=True)[1]
        first = self.kept(cells[np.isin(self.at[cells], chosen)])
        return replace(first, values=self.means[first.at, first.quantity])


def experiments(data: Observations, model: Model) -> tuple[Experiment, ...]:
    """In the order of `data.labels`. An increase at the first time has no time before, and goes."""
    table, times = np.array(list(data.counts.values()), dtype=float).T, np.array(data.times)
    groups, quantities = np.array(data.groups or [""] * len(times)), tuple(data.counts)
    increases = np.array([increasing(name) is not None for name in quantities])
    found = []
    for label in data.labels or ("",):
        own = np.flatnonzero((groups == label) & (increases.any() | ~np.isnan(table).all(axis=1)))
        distinct, at = np.unique(times[own], return_inverse=True)
        rows, columns = np.nonzero(~np.isnan(table[own]) & ~(increases & (at == 0)[:, None]))
        # Where the time enters, a start cannot be moved along it.
        t0 = float(times[0] if data.groups and model.depends_on_time else distinct[0])
        counts = at[rows], columns, table[own[rows], columns], own[rows]
        found.append(_with_absences(Experiment(label, quantities, t0, distinct, *counts), model))
    return tuple(found)


def _with_absences(own: Experiment, model: Model) -> Experiment:
    """A species that was never seen is absent, rather than at some tiny size to be estimated.

    One that has no counts at all in this group is so if nothing could bring it in. The zeros of
    such a species then tell nothing, and go.
    """
    absent, useless = [], np.zeros(len(own.values), bool)
    for index, name in enumerate(own.quantities):
        counts = own.values[own.quantity == index]
        if name in model.variables and not counts.any():
            stays = bool(own.label) and _stays_absent(model, name)
            absent += [name] * (stays or len(counts) > 0)
            useless |= (own.quantity == index) & stays
    return replace(own.kept(~useless), absent=tuple(absent))


def _stays_absent(model: Model, name: str) -> bool:
    names = [*model.variables, *model.parameters, TIME]
    at = dict(zip(names, np.linspace(0.4, 0.9, len(names)).tolist(), strict=True)) | {name: 0.0}
    return bool(evaluate([model.rhs[model.index(name)]], at)[0] == 0)


def delays(run: Run) -> list[float]:
    """By how much later than the run's t0 each start is, if each is that of a group."""
    data = run.data
    if not (data and data.groups and len(data.labels) == len(run.starts)):
        return []
    firsts = dict(zip(reversed(data.groups), reversed(data.times), strict=True))
    shifts = not run.model.depends_on_time
    return [(firsts[label] - data.times[0]) * shifts for label in data.labels]
