"""Fit the ODE or a scheme to a run's data, and rank several such fits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from leslie_gui.analysis.fitting.chaos import is_chaotic
from leslie_gui.analysis.fitting.least_squares import Minimum, refine, with_information
from leslie_gui.analysis.fitting.losses import LEAST_MEAN, MOST_DISPERSION, Loss
from leslie_gui.analysis.fitting.prediction import after_gaps, sampling_interval, step_positions
from leslie_gui.analysis.fitting.problem import Problem, pose
from leslie_gui.analysis.fitting.profile import BetterFit, log_likelihood, profiles
from leslie_gui.analysis.fitting.search import at_zero, finished, search
from leslie_gui.analysis.fitting.statistics import aicc, listed, standard_errors
from leslie_gui.core.arrays import Array
from leslie_gui.core.errors import InputError, in_words
from leslie_gui.core.schemes import (
    EXACT,
    MAP,
    ODE,
    Scheme,
)
from leslie_gui.core.session.observations import Estimates, Profile, increasing
from leslie_gui.core.session.run import Run
from leslie_gui.core.task import Task

_RESTARTS = 3


@dataclass(frozen=True)
class Fit:
    """One scheme's fit. `parameters` and `initial` are complete; only unknowns have errors."""

    scheme: Scheme
    h: float
    loss: Loss
    t0: float
    parameters: dict[str, float]
    initial: dict[str, float]
    standard_errors: dict[str, float | None]
    rss: float
    aicc: float | None
    counts: int
    converged: bool
    warnings: tuple[str, ...]
    log_likelihood: float
    one_step: bool = False
    chaotic: bool = False
    following: tuple[str, ...] = ()  # the starts that follow their formulas
    groups: dict[str, dict[str, float]] = field(default_factory=dict)  # each one's start
    beginnings: dict[str, float] = field(default_factory=dict)  # and its time
    profiles: dict[str, Profile] = field(default_factory=dict)


@dataclass(frozen=True)
class Ranking:
    """Fits from the best to the worst, and why any scheme has none."""

    fits: tuple[Fit, ...]
    failures: tuple[str, ...]


def fit_title(scheme: Scheme) -> str:
    return ODE.title if scheme.is_flow else scheme.title


def competing_schemes(run: Run) -> tuple[Scheme, ...]:
    """What a comparison fits: the ODE and each chosen scheme."""
    return (MAP,) if run.model.is_map else tuple(dict.fromkeys((EXACT, *run.schemes)))


def rank_fits(run: Run, schemes: Sequence[Scheme], task: Task) -> Ranking:
    """Fit each scheme, all to the same counts by the same loss, so the likelihoods compare."""
    found, failures = [], {}
    parts = len(schemes) + run.fit.profile
    for done, scheme in enumerate(schemes):
        try:
            problem, best = search(pose(run, scheme), task.part(done, parts))
            found.append((_as_fit(run, problem, best, Task(whole=task)), problem, best))
        except InputError as error:
            failures[scheme] = error
    if not found:
        raise failures[schemes[0]]
    found.sort(key=lambda own: -own[0].log_likelihood)
    fits = [fit for fit, _, _ in found]
    if run.fit.profile:
        fits[0] = _profiled(run, *found[0], task.part(len(schemes), parts))
    return Ranking(
        tuple(fits),
        tuple(f"{fit_title(scheme)} was not fitted. {error}" for scheme, error in failures.items()),
    )


def _profiled(run: Run, fit: Fit, problem: Problem, best: Minimum, task: Task) -> Fit:
    """A profile that comes upon a better fit starts again from there."""
    for _ in range(_RESTARTS):
        if fit.chaotic:
            return fit
        try:
            return replace(fit, profiles=profiles(problem, best, fit.standard_errors, task))
        except BetterFit as better:
            problem, best = finished(
                problem, refine(problem, better.estimate, 150, task) or best, task
            )
            fit = _as_fit(run, problem, best, Task(whole=task))
    warning = "Each profile led to a better fit, so there are no intervals. Fit again from here."
    return replace(fit, warnings=(*fit.warnings, warning))


def _as_fit(run: Run, problem: Problem, minimum: Minimum, task: Task) -> Fit:
    model, loss, trial = problem.model, problem.loss, minimum.estimate[:, None]
    means = problem.predicted(trial, task)[:, 0]
    chaotic = is_chaotic(run, problem, minimum.estimate, task)
    if loss.is_discrete:
        errors, doubts = standard_errors(with_information(problem, minimum, task), problem.names, 1)
    else:
        errors, doubts = standard_errors(minimum, problem.names)
    if chaotic:
        errors = dict.fromkeys(errors)
        doubts = [
            "The fitted orbit is chaotic, so it matches the counts only by chance and has no "
            "errors or intervals. Predict each count from the one before instead (--one-step)."
        ]
    rss = float(((problem.counts - means) ** 2).sum()) if loss.is_discrete else minimum.rss
    top = log_likelihood(problem, minimum.estimate, task)
    score = aicc(loss, rss, top, len(means), len(problem.names))
    warnings = [*_search_warnings(problem, minimum), *_count_warnings(run, problem, means)]
    if score is None:
        least = len(problem.names) + loss.further_unknowns + 2
        warnings.append(f"AICc needs at least {least} counts for these unknowns.")
    starts = {
        own.label: _start(problem, index, trial) for index, own in enumerate(problem.experiments)
    }
    beginnings = {own.label: own.t0 for own in problem.experiments}
    values = problem.given | dict(zip(problem.names, minimum.estimate.tolist(), strict=True))
    return Fit(
        problem.scheme,
        problem.h,
        loss,
        min(beginnings.values()),
        {name: values[name] for name in model.parameters},
        next(iter(starts.values())),
        errors,
        rss,
        score,
        len(means),
        minimum.converged,
        (*doubts, *warnings) if chaotic else (*warnings, *doubts),
        top,
        bool(problem.observed),
        chaotic,
        problem.following,
        *(({}, {}) if "" in starts else (starts, beginnings)),
    )


def _start(problem: Problem, index: int, trial: Array) -> dict[str, float]:
    """An experiment's. One step ahead, it is the first count of each variable."""
    start = problem.unpack(trial, problem.experiments[index])[1][:, 0]
    if problem.observed:
        states = problem.observed[index]
        start = states[(~np.isnan(states)).argmax(axis=0), range(len(start))]
    return dict(zip(problem.model.variables, start.tolist(), strict=True))


def _search_warnings(problem: Problem, minimum: Minimum) -> Iterator[str]:
    if not minimum.converged:
        yield "The search did not converge. Fit again from here, or free fewer parameters."
    if minimum.rss > _rss_of_constants(problem) > 0:
        yield "The fit is worse than a constant for each variable."
    if (stopped := at_zero(problem, minimum)).any():
        yield (
            f"The search stopped at the bound of 0 for {listed(problem.names, stopped)}, where "
            "standard errors are only a rough guide."
        )
    if (flipped := (problem.guess > 0) & (minimum.estimate < 0) & problem.undeclared).any():
        yield (
            f"The estimate is negative for {listed(problem.names, flipped)}. If that has no "
            "meaning, give the parameter min = 0 (in the editor, a range such as in [0, 10])."
        )


def _count_warnings(run: Run, problem: Problem, means: Array) -> Iterator[str]:
    loss, counts, data, parts = problem.loss, problem.counts, run.data, problem.experiments
    assert data is not None
    if not problem.scheme.is_flow:
        elapsed = [np.diff(own.times) if problem.observed else own.times - own.t0 for own in parts]
        yield from between_steps(np.concatenate(elapsed), problem.h)
    for own in parts:
        if own.label and own.absent:
            yield f"{in_words(own.absent)} is taken to be absent from {own.label}."
    first = data.times[0]
    yield from _timing_warnings(problem)
    if any(increasing(name) and column[0] for name, column in data.counts.items()):
        yield f"The increase at t = {first:g} has no time before it, and is left out."
    if loss.is_discrete and (impossible := (means <= LEAST_MEAN) & (counts > 0)).any():
        row = int(np.concatenate([own.rows for own in parts])[impossible.argmax()])
        yield (
            f"The model's mean is 0 at {data.place(row)}, where the count is not. That is "
            "impossible, so the likelihood and AICc mean nothing."
        )
    elif loss.dispersion == MOST_DISPERSION:
        yield "The counts vary no more than Poisson's would, so that likelihood is enough."
    elif loss.is_discrete and not loss.dispersion:
        freedom = len(counts) - len(problem.names)
        excess = float(((counts - means) ** 2 / np.maximum(means, 0.5)).sum()) / freedom
        if excess > max(1.5, 1 + 4 * math.sqrt(2 / freedom)):
            yield (
                f"The counts vary {excess:,.1f} times as much as Poisson's would, so the errors "
                "are too small. Try the negative binomial (--loss negative-binomial)."
            )


def _timing_warnings(problem: Problem) -> Iterator[str]:
    parts = problem.experiments
    if problem.observed:
        if missed := sum(int(after_gaps(own.times).sum()) for own in parts):
            yield f"Left out, since the count before is missing: {missed:,} of the times."
        gaps = np.concatenate([np.diff(own.times)[own.at - 1] for own in parts])
        if gaps.max() > 3 * gaps.min():
            yield "Long and short steps are weighed alike, so the errors may be too small."
    elif problem.following and parts[0].t0 > sampling_interval(parts[0].times):
        yield formula_warning(problem.following, f"t = {parts[0].t0:g}")


def formula_warning(names: Sequence[str], when: str) -> str:
    return (
        f"The formula for the start of {in_words(names)} is applied at {when}. If the process "
        "began earlier, give that start a number, and it will be fitted."
    )


def _rss_of_constants(problem: Problem) -> float:
    loss, total = problem.loss, 0.0
    for own in problem.experiments:
        for counts in (own.values[own.quantity == index] for index in np.unique(own.quantity)):
            level = np.exp(np.log(counts).mean()) if loss.relative else counts.mean()
            total += float((loss.residuals(counts, np.full(1, level)) ** 2).sum())
    return total


def between_steps(elapsed: Array, h: float) -> list[str]:
    """A note on the times that no step lands on, if there are any."""
    missed = int((step_positions(elapsed, h) % 1 > 0).sum())
    if not missed:
        return []
    return [
        f"{missed:,} of {len(elapsed):,} times fall between steps of {h:g}; there the map is "
        "interpolated linearly."
    ]


def as_estimates(fit: Fit) -> Estimates:
    return Estimates(
        fit.scheme.id,
        fit_title(fit.scheme),
        None if fit.scheme.is_flow else fit.h,
        fit.loss.id,
        fit.t0,
        fit.parameters,
        fit.initial,
        fit.standard_errors,
        fit.rss,
        fit.aicc,
        fit.counts,
        fit.warnings,
        fit.log_likelihood if fit.loss.is_discrete else None,
        fit.loss.dispersion,
        fit.one_step,
        fit.groups,
        fit.profiles,
    )
