"""From a run's counts and settings to the Problem that they state, or to the reason why not."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from leslie_gui.analysis.fitting.constraints import feasible
from leslie_gui.analysis.fitting.experiments import Experiment, experiments
from leslie_gui.analysis.fitting.losses import LOSSES, Loss
from leslie_gui.analysis.fitting.prediction import observed_states, tallies
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.analysis.fitting.sampling import after_gaps, sampling_interval, steps_needed
from leslie_gui.core.advice import AdviceError, FlagHint, Wording
from leslie_gui.core.arrays import Array
from leslie_gui.core.errors import InputError, in_words
from leslie_gui.core.models.model import Model
from leslie_gui.core.notes import Place
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.observations import Bound, Observations, start_name
from leslie_gui.core.session.run import Run

# Parameters and starts in one fit.
MAX_UNKNOWNS = 60
# The most numbers held at once while the Jacobian is taken: times × variables × lanes.
_MAX_STATE_VALUES = 20_000_000


def free_parameters(run: Run) -> tuple[str, ...]:
    chosen = run.fit.free
    return tuple(name for name in run.model.parameters if chosen is None or name in chosen)


def is_paired(run: Run) -> bool:
    return run.data is not None and run.data.paired


def is_one_step(run: Run) -> bool:
    """Whether each count is predicted from the state before it: by choice, or as one of a pair."""
    return run.fit.one_step or is_paired(run)


def bounds_in_force(run: Run) -> dict[str, Bound]:
    """The bounds on what a fit can move: free parameters, and starts, also through a formula."""
    starts = set(run.model.variables) - fixed_starts(run) - set(run.fit.held)
    if not is_one_step(run):
        starts.update(run.following(run.starts[0]))
    names = *free_parameters(run), *(x for x in run.model.variables if x in starts)
    return {name: run.fit.bounds[name] for name in names if name in run.fit.bounds}


def fixed_starts(run: Run) -> set[str]:
    """The variables whose start is never fitted, whatever the user holds.

    One step ahead these are all, since the states are observed. Otherwise they are the starts that
    follow a formula and, if an increase or an auxiliary quantity is counted, the tallies.
    """
    model = run.model
    if is_one_step(run):
        return set(model.variables)
    fixed = set(run.following(run.starts[0]))
    if run.data and not run.data.counts.keys() <= set(model.variables):
        fixed.update(tallies(model, run.data.counts))
    return fixed


def fit_step(run: Run) -> float:
    """The step at which schemes are fitted: the one chosen for fits, or the sampling interval.

    A model that is a map steps once a unit of time, and so by default does a pair.
    """
    if run.model.is_map or (data := run.data) is None:
        return run.h
    times, groups = np.array(data.times), np.array(data.groups)
    series = [times[groups == label] for label in data.labels] or [times]
    return run.fit.h or sampling_interval(*series)


def without_unknowns(run: Run, scheme: Scheme, h: float) -> Problem:
    """The problem in which nothing is fitted: the run's own values, set against its counts."""
    if run.data is None:
        raise InputError("There are no counts to fit. Import some first.")
    model = run.model
    if run.data.paired and model.depends_on_time:
        raise InputError("This model depends on t, and pairs have no times. Import a time series.")
    groups = experiments(run.data, model, fit_step(run))
    starts = run.starts if len(run.starts) == len(groups) else run.starts[:1] * len(groups)
    given = run.parameters | {
        start_name(name, experiment.label): size
        for experiment, start in zip(groups, starts, strict=True)
        for name, size in zip(model.variables, start, strict=True)
    }
    problem = Problem(model, scheme, h, LOSSES[run.fit.loss], groups, (), given)
    return _one_step_ahead(problem) if is_one_step(run) else problem


def pose(run: Run, scheme: Scheme) -> Problem:
    """The problem that a run's data and settings state, or an error that says what it lacks."""
    problem = _with_unknowns(without_unknowns(run, scheme, fit_step(run)), run)
    _check_size(problem)
    assert run.data is not None
    _check_bounds(problem)
    counted = problem.experiments if problem.paired else experiments(run.data, run.model)
    _check_counts(run.data, counted, problem.loss)
    if not scheme.is_flow:
        # Each of these refuses now what would otherwise fail in the middle of the search.
        steps_needed(_longest_predictions(problem), problem.h)
        scheme.discretise(run.model, run.values)
    return problem


def _with_unknowns(problem: Problem, run: Run) -> Problem:
    """The problem with the free parameters and starts as unknowns, and absent species at 0.

    In ungrouped data, a start that is held or fixed keeps its value even if it seems absent.
    """
    not_fitted = {*run.fit.held, *fixed_starts(run)}
    names, given = list(free_parameters(run)), dict(problem.given)
    for experiment in problem.experiments:
        for variable in run.model.variables:
            name = start_name(variable, experiment.label)
            if variable in experiment.absent:
                if experiment.label or variable not in not_fitted:
                    given[name] = 0.0
            elif variable not in not_fitted:
                names.append(name)
    bounds = {
        start_name(name, each.label) if name in run.model.variables else name: bound
        for name, bound in bounds_in_force(run).items()
        for each in problem.experiments
    }
    following = run.following(run.starts[0])
    return replace(problem, names=tuple(names), given=given, following=following, bounds=bounds)


def _one_step_ahead(problem: Problem) -> Problem:
    """The problem with its observed states, and only the counts that can be predicted from one.

    Such a count comes after a time at which the whole state is known, with no missed count between.
    """
    observed = tuple(observed_states(problem.model, each) for each in problem.experiments)
    predictable = []
    for experiment, states in zip(problem.experiments, observed, strict=True):
        _check_observed(problem.model, experiment, states)
        at = experiment.at
        follows = at % 2 == 1 if experiment.paired else at > 0
        follows_state = follows & ~np.isnan(states[at - 1]).any(axis=1)
        predictable.append(experiment.kept(follows_state & ~after_gaps(experiment.times)[at]))
    return replace(problem, experiments=tuple(predictable), observed=observed)


def _check_observed(model: Model, experiment: Experiment, states: Array) -> None:
    """Refuse a fit one step ahead if a variable is never counted, or there are replicates."""
    unseen = [name for i, name in enumerate(model.variables) if np.isnan(states[:, i]).all()]
    if unseen and experiment.paired:
        raise InputError(
            f"A fit to pairs needs a pair of columns for every variable, and there is none "
            f"for {in_words(unseen)}.",
            Place(name=unseen[0]),
        )
    if unseen:
        raise InputError(
            f"A fit one step ahead needs counts of every variable, and there are none "
            f"of {in_words(unseen)}. Fit the whole orbit instead.",
            Place(name=unseen[0]),
        )
    if len(experiment.values) > (~np.isnan(experiment.means)).sum():
        raise AdviceError(
            "A fit one step ahead needs one count at each time, but some times have several. "
            "Part the replicates into experiments",
            FlagHint("--by"),
            ".",
        )


def _longest_predictions(problem: Problem) -> Array:
    """The longest times that the model must run: each experiment's longest gap, or the span."""
    if problem.one_step:
        return np.array([np.diff(each.times).max(initial=0) for each in problem.experiments])
    return np.array([problem.span])


def _check_size(problem: Problem) -> None:
    """Refuse too few or too many unknowns, counts or times."""
    unknowns, counts = len(problem.names), len(problem.counts)
    if not 0 < unknowns <= MAX_UNKNOWNS:
        raise InputError(
            f"Choose from 1 to the limit of {MAX_UNKNOWNS} parameters and starts to fit, "
            f"not {unknowns}."
        )
    times = max(len(experiment.times) for experiment in problem.experiments)
    if times < 2:
        grouping = " and which names the experiments" if len(problem.experiments) > 1 else ""
        raise InputError(
            f"All the counts are at one time. Check which column is the time{grouping}."
        )
    if counts <= unknowns:
        raise InputError(
            f"{counts} counts cannot determine {unknowns} unknowns "
            f"({', '.join(problem.names)}). Free fewer parameters, or add counts."
        )
    lanes = 2 * unknowns + 1  # of the central differences
    most_times = _MAX_STATE_VALUES // (len(problem.model.variables) * lanes)
    if times > most_times:
        raise InputError(
            f"With {unknowns} unknowns this model can be fitted at up to {most_times:,} times. "
            "Thin the rows, or free fewer parameters."
        )


def _check_bounds(problem: Problem) -> None:
    """Refuse bounds that leave a start no room, and held values that put one out of bounds."""
    for name in problem.bounds:
        low, high = problem.range_of(name)
        if low >= high:
            raise InputError(
                f"{name} is a population, so its upper bound must be above 0.", Place(name=name)
            )
    if feasible(problem, problem.guess) is None:
        slack = problem.slack(problem.boxed(problem.guess[:, None]))[:, 0]
        limit = problem.formula_limits[int((slack >= 0).argmin())]
        raise InputError(
            f"By its formula, the start of {limit.name} is "
            f"{'below' if limit.side > 0 else 'above'} {limit.value:g}, and no values within the "
            "bounds were found that mend it. Change the values or the bounds.",
            Place(name=limit.name),
        )


def _check_counts(data: Observations, counted: Sequence[Experiment], loss: Loss) -> None:
    """Refuse counts that are impossible under the loss, and name the first of them."""
    refused = sorted(
        (int(each.rows[index]), each.quantities[each.quantity[index]], float(each.values[index]))
        for each in counted
        for index in np.flatnonzero(loss.refuses(each.values))
    )
    if not refused:
        return
    remedy: Wording = "Fit by squares", FlagHint("--loss squares")
    if loss.relative:
        needs, alike = "positive counts", "zero or less"
        remedy += ", or import the zeros as gaps", FlagHint("--missing 0")
    else:
        needs, alike = "whole counts that are not negative", "like it"
    (row, name, count), *others = refused
    more = f", and {len(others):,} more counts are {alike}" if others else ""
    where = data.place(row)
    raise AdviceError(
        f"The {loss.id} loss needs {needs}, but {name} is {count:.10g} at {where}{more}. ",
        *remedy,
        ".",
        place=Place(line=where.line, name=name),
    )
