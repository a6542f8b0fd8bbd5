"""Fit the ODE or a scheme to a run's data, and rank several such fits."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from leslie_gui.analysis.fitting.chaos import is_chaotic
from leslie_gui.analysis.fitting.diagnostics import diagnose
from leslie_gui.analysis.fitting.findings import (
    Finding,
    Flaw,
    TooFewForAicc,
    WeakEstimates,
    Weakness,
)
from leslie_gui.analysis.fitting.least_squares import Minimum, with_information
from leslie_gui.analysis.fitting.losses import Loss
from leslie_gui.analysis.fitting.posing import bounds_in_force, pose
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.analysis.fitting.profile import BetterFit, profiles
from leslie_gui.analysis.fitting.runaway import runaways
from leslie_gui.analysis.fitting.search import finished, refined_fully, search
from leslie_gui.analysis.fitting.statistics import aicc, counts_for_aicc, standard_errors
from leslie_gui.core.arrays import Array
from leslie_gui.core.errors import InputError
from leslie_gui.core.schemes import EXACT, MAP, Scheme
from leslie_gui.core.session.observations import Bound, Profile
from leslie_gui.core.session.run import Run
from leslie_gui.core.task import Task

# How often the profiles are begun, if each attempt comes upon a better fit.
_PROFILE_ATTEMPTS = 3


@dataclass(frozen=True, kw_only=True)
class Fit:
    """One scheme's fit. `parameters` and `initial` are complete; only unknowns have errors."""

    scheme: Scheme
    h: float
    loss: Loss  # with its fitted dispersion, if it has one
    t0: float  # of the earliest experiment
    parameters: dict[str, float]
    initial: dict[str, float]  # the start of the first experiment
    standard_errors: dict[str, float | None]  # None where the data do not determine it
    rss: float  # of the counts, or of their logarithms for the log loss
    aicc: float | None  # None if there are too few counts
    counts: int  # how many were fitted
    converged: bool
    findings: tuple[Finding, ...]
    log_likelihood: float
    one_step: bool
    chaotic: bool
    following: tuple[str, ...]  # the variables whose start follows its formula
    groups: dict[str, dict[str, float]]  # each experiment's start; empty for ungrouped data
    beginnings: dict[str, float]  # and the time of that start
    profiles: dict[str, Profile] = field(default_factory=dict)
    bounds: dict[str, Bound] = field(default_factory=dict)  # the user's, where they applied
    paired: bool = False

    @property
    def has_step(self) -> bool:
        """Whether the fit depends on `h`, as the ODE's does only across pairs."""
        return self.paired or not self.scheme.is_flow


@dataclass(frozen=True)
class Ranking:
    """Fits from the likeliest to the least likely, and why any scheme has none."""

    fits: tuple[Fit, ...]
    failures: dict[Scheme, InputError]


class _Solved(NamedTuple):
    """A fit with the problem and the minimum behind it, from which its profiles start."""

    fit: Fit
    problem: Problem
    minimum: Minimum


def competing_schemes(run: Run) -> tuple[Scheme, ...]:
    """What a comparison fits: the ODE and each chosen scheme."""
    return (MAP,) if run.model.is_map else tuple(dict.fromkeys((EXACT, *run.schemes)))


def rank_fits(run: Run, schemes: Sequence[Scheme], task: Task) -> Ranking:
    """Fit each scheme, all to the same counts by the same loss, so the likelihoods compare.

    Only the best fit gets profiles. If no scheme can be fitted, the first one's error is raised.
    """
    solved, failures = [], {}
    stages = len(schemes) + (1 if run.fit.profile else 0)
    for index, scheme in enumerate(schemes):
        try:
            problem, minimum = search(pose(run, scheme), task.part(index, stages))
            solved.append(_Solved(_as_fit(run, problem, minimum, task), problem, minimum))
        except InputError as error:
            failures[scheme] = error
    if not solved:
        raise failures[schemes[0]]
    best, *others = sorted(solved, key=lambda solution: -solution.fit.log_likelihood)
    first = _profiled(run, best, task.part(len(schemes), stages)) if run.fit.profile else best.fit
    return Ranking((first, *(solution.fit for solution in others)), failures)


def _profiled(run: Run, solved: _Solved, task: Task) -> Fit:
    """The fit with its profiles. If one comes upon a better fit, all start again from there."""
    fit, problem, minimum = solved
    for _ in range(_PROFILE_ATTEMPTS):
        if fit.chaotic:
            return fit
        try:
            return _with_profiles(
                fit, problem, profiles(problem, minimum, fit.standard_errors, task)
            )
        except BetterFit as better:
            minimum = refined_fully(problem, better.estimate, task) or minimum
            problem, minimum = finished(problem, minimum, task)
            fit = _as_fit(run, problem, minimum, task)
    return replace(fit, findings=(*fit.findings, Flaw.PROFILES_UNSETTLED))


def _with_profiles(fit: Fit, problem: Problem, found: dict[str, Profile]) -> Fit:
    cut = tuple(
        name
        for name, profile in found.items()
        if ({profile.low, profile.high} - {None}) & {*problem.bounds.get(name, ())}
    )
    findings = (WeakEstimates(Weakness.INTERVAL_CUT, cut),) if cut else ()
    return replace(fit, profiles=found, findings=(*fit.findings, *findings))


def _as_fit(run: Run, problem: Problem, minimum: Minimum, whole: Task) -> Fit:
    """The fit at a minimum, with its standard errors, scores and findings."""
    assert run.data is not None
    task = Task(whole=whole)  # can be cancelled, but reports no progress
    loss, estimate, unknowns = problem.loss, minimum.estimate, len(problem.names)
    means = problem.means(estimate, task)
    rss = float(((problem.counts - means) ** 2).sum()) if loss.is_discrete else minimum.rss
    log_likelihood = loss.log_likelihood(problem.counts, means)
    score = aicc(loss, rss, log_likelihood, len(means), unknowns)

    findings = diagnose(problem, minimum, run.data, means)
    if score is None:
        findings.append(TooFewForAicc(counts_for_aicc(loss, unknowns)))
    chaotic = is_chaotic(run, problem, estimate, task)
    errors: dict[str, float | None]
    if chaotic:
        errors = dict.fromkeys(problem.names)
        findings.insert(0, Flaw.CHAOTIC)
    else:
        if loss.is_discrete:
            informed = with_information(problem, minimum, task)
            errors, weak = standard_errors(informed, problem.names, variance=1)
        else:
            errors, weak = standard_errors(minimum, problem.names)
        if gone := tuple(runaways(problem, minimum, task)):
            errors |= dict.fromkeys(gone)
            findings.append(WeakEstimates(Weakness.RUNAWAY, gone))
        for each in weak:
            if names := tuple(name for name in each.names if name not in gone):
                findings.append(replace(each, names=names))

    values = problem.given | dict(zip(problem.names, estimate.tolist(), strict=True))
    starts = _starts(problem, estimate)
    beginnings = {experiment.label: experiment.t0 for experiment in problem.experiments}
    return Fit(
        scheme=problem.scheme,
        h=problem.h,
        loss=loss,
        t0=min(beginnings.values()),
        parameters={name: values[name] for name in problem.model.parameters},
        initial=next(iter(starts.values())),
        standard_errors=errors,
        rss=rss,
        aicc=score,
        counts=len(means),
        converged=minimum.converged,
        findings=tuple(findings),
        log_likelihood=log_likelihood,
        one_step=problem.one_step,
        chaotic=chaotic,
        following=problem.following,
        groups=starts if run.data.groups else {},
        beginnings=beginnings if run.data.groups else {},
        bounds=bounds_in_force(run),
        paired=problem.paired,
    )


def _starts(problem: Problem, estimate: Array) -> dict[str, dict[str, float]]:
    """Each experiment's start, by its label. One step ahead, it is each variable's first count."""
    variables, starts = problem.model.variables, {}
    for index, experiment in enumerate(problem.experiments):
        if problem.one_step:
            states = problem.observed[index]
            start = states[(~np.isnan(states)).argmax(axis=0), range(len(variables))]
        else:
            start = problem.unpack(estimate[:, None], experiment)[1][:, 0]
        starts[experiment.label] = dict(zip(variables, start.tolist(), strict=True))
    return starts
