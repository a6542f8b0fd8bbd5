"""What the ODE and each scheme give for the counts, at the values that the run has for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.analysis.fitting.experiments import Experiment
from leslie_gui.analysis.fitting.fit import between_steps, competing_schemes
from leslie_gui.analysis.fitting.problem import posed
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.errors import InputError
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.session.estimates import as_fitted
from leslie_gui.core.session.run import Run
from leslie_gui.core.task import Task


@dataclass(frozen=True)
class Counts:
    """Those of all the experiments, one after another."""

    names: list[str]
    labels: list[str]
    times: Array
    values: Array

    @classmethod
    def of(cls, parts: Sequence[Experiment]) -> "Counts":
        return cls(
            [own.quantities[index] for own in parts for index in own.quantity],
            [own.label for own in parts for _ in own.values],
            np.concatenate([[], *(own.times[own.at] for own in parts)]),
            np.concatenate([[], *(own.values for own in parts)]),
        )


def predictions(
    run: Run, task: Task
) -> tuple[Sequence[Experiment], dict[Scheme, Array], list[str]]:
    """Each model's value for each count; NaN before the orbit's start."""
    parts: Sequence[Experiment] = ()
    predicted, notes = {}, ["Each count is predicted from the one before."] * run.fit.one_step
    for scheme in competing_schemes(run):
        try:
            problem = posed(as_fitted(run, scheme), scheme, run.h)
            parts, first = problem.experiments, min(own.t0 for own in problem.experiments)
            moved = [replace(own, t0=own.t0 + run.t0 - first) for own in parts]
            later = [_follows_start(own) | run.fit.one_step for own in moved]
            if not any(mask.any() for mask in later):
                raise InputError(f"All the counts are before the start at t = {run.t0:g}.")
            problem = replace(problem, experiments=tuple(map(Experiment.kept, moved, later)))
            found = np.full(sum(map(len, later)), np.nan)
            found[np.concatenate(later)] = problem.predicted(np.empty((0, 1)), task)[:, 0]
        except InputError as error:
            notes.append(str(error))
            continue
        predicted[scheme] = found
        if not (scheme.is_flow or run.fit.one_step):
            elapsed = np.concatenate([own.times - own.t0 for own in moved])
            notes += between_steps(elapsed[elapsed >= 0], run.h)
    return parts, predicted, list(dict.fromkeys(notes))


def _follows_start(own: Experiment) -> Mask:
    return np.asarray(own.times[own.since] >= own.t0)
