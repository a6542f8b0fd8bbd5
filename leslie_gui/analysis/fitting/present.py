"""What the ODE and each scheme give for the counts, at the values that the run has for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from leslie_gui.analysis.fitting.diagnostics import between_steps
from leslie_gui.analysis.fitting.experiments import Experiment
from leslie_gui.analysis.fitting.findings import BetweenSteps
from leslie_gui.analysis.fitting.fit import competing_schemes
from leslie_gui.analysis.fitting.posing import without_unknowns
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.core.arrays import Array
from leslie_gui.core.errors import InputError
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.estimates import as_fitted
from leslie_gui.core.session.run import Run
from leslie_gui.core.task import Task


@dataclass(frozen=True)
class Counts:
    """The counts of all experiments, one after another. Each field has an entry for each count."""

    names: list[str]  # of the quantities
    labels: list[str]  # of the experiments
    times: Array  # mere places in a sequence, for pairs
    values: Array

    @classmethod
    def of(cls, experiments: Sequence[Experiment]) -> "Counts":
        return cls(
            [each.quantities[index] for each in experiments for index in each.quantity],
            [each.label for each in experiments for _ in each.values],
            np.concatenate([[], *(each.times[each.at] for each in experiments)]),
            np.concatenate([[], *(each.values for each in experiments)]),
        )


class Predictions(NamedTuple):
    experiments: Sequence[Experiment]
    values: dict[Scheme, Array]  # one for each count; NaN before the orbit's start
    caveats: list[BetweenSteps | InputError]  # where a scheme is interpolated, or why it is missing


def predictions(run: Run, task: Task) -> Predictions:
    """The value for each count by the ODE and by each scheme, at its own estimates if it has any.

    The orbits start at the run's t0, which need not be the time of the first count.
    """
    experiments: Sequence[Experiment] = ()
    values = {}
    caveats: list[BetweenSteps | InputError] = []
    for scheme in competing_schemes(run):
        try:
            problem = without_unknowns(as_fitted(run, scheme), scheme, run.h)
            experiments = problem.experiments
            problem = _starting_at(problem, run.t0)
            values[scheme] = _after_start(problem, run.t0, task)
        except InputError as error:
            caveats.append(error)
            continue
        if not (scheme.is_flow or problem.one_step):
            elapsed = np.concatenate([each.times - each.t0 for each in problem.experiments])
            if interpolated := between_steps(elapsed[elapsed >= 0], run.h):
                caveats.append(interpolated)
    return Predictions(experiments, values, caveats)


def _starting_at(problem: Problem, t0: float) -> Problem:
    """The problem with the starts of all experiments shifted alike, so that the first is at t0."""
    first = min(each.t0 for each in problem.experiments)
    shifted = (replace(each, t0=each.t0 + t0 - first) for each in problem.experiments)
    return replace(problem, experiments=tuple(shifted))


def _after_start(problem: Problem, t0: float, task: Task) -> Array:
    """The model's value for each count, or NaN for one that needs a time before its orbit."""
    reached = [
        (each.times[each.since] >= each.t0) | problem.one_step for each in problem.experiments
    ]
    if not any(mask.any() for mask in reached):
        raise InputError(f"All the counts are before the start at t = {t0:g}.")
    later = replace(problem, experiments=tuple(map(Experiment.kept, problem.experiments, reached)))
    values = np.full(len(problem.counts), np.nan)
    values[np.concatenate(reached)] = later.means(np.empty(0), task)
    return values
