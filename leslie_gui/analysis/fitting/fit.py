"""Fit the ODE or a scheme to a session's data, rank several such fits, and apply one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import msgspec
import numpy as np
from numpy.typing import NDArray

from leslie_gui.analysis.fitting.estimates import subject
from leslie_gui.analysis.fitting.least_squares import Minimum, refine, rss_of
from leslie_gui.analysis.fitting.losses import Loss
from leslie_gui.analysis.fitting.multistart import multistart
from leslie_gui.analysis.fitting.prediction import step_positions
from leslie_gui.analysis.fitting.problem import Counts, Problem, pose
from leslie_gui.analysis.fitting.statistics import aicc, listed, standard_errors
from leslie_gui.core.arrays import Array
from leslie_gui.core.errors import InputError
from leslie_gui.core.schemes import (
    EXACT,
    MAP,
    ODE,
    Scheme,
)
from leslie_gui.core.session.observations import Estimates, Observations
from leslie_gui.core.session.session import Session, ViewState
from leslie_gui.core.task import Task

_REFINED = 3
_EVALUATIONS = 25
_MORE_EVALUATIONS = 150
_MAX_SHOWN_STEPS = 20_000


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


@dataclass(frozen=True)
class Ranking:
    """Fits from the best to the worst, and why any scheme has none."""

    fits: tuple[Fit, ...]
    failures: tuple[str, ...]


def fit_title(scheme: Scheme) -> str:
    return ODE.title if scheme.is_flow else scheme.title


def competing_schemes(session: Session) -> tuple[Scheme, ...]:
    """What a comparison fits: the ODE and each chosen scheme."""
    return (MAP,) if session.model.is_map else tuple(dict.fromkeys((EXACT, *session.schemes)))


def rank_fits(session: Session, schemes: Sequence[Scheme], task: Task) -> Ranking:
    """Fit each scheme. All have the same unknowns, so AICc ranks them as rss does."""
    fits, failures = [], {}
    for done, scheme in enumerate(schemes):

        def report(fraction: float, done: int = done) -> None:
            task.report((done + fraction) / len(schemes))

        try:
            problem = pose(session, scheme)
            fits.append(_as_fit(problem, _search(problem, task, report)))
        except InputError as error:
            failures[scheme] = error
    if not fits:
        raise failures[schemes[0]]
    return Ranking(
        tuple(sorted(fits, key=lambda fit: fit.rss)),
        tuple(f"{fit_title(scheme)} was not fitted. {error}" for scheme, error in failures.items()),
    )


def _search(problem: Problem, task: Task, report: Callable[[float], None]) -> Minimum:
    trials = _distinct(
        multistart(problem, task, lambda fraction: report(0.6 * fraction)), 2 * _REFINED
    )
    # The session's own values compete too: the multistart's rough orbits fail on stiff models.
    costs = [(rss_of(problem, trial, task), trial) for trial in (*trials, problem.guess)]
    costs = sorted((pair for pair in costs if pair[0] < math.inf), key=lambda pair: pair[0])
    minima: list[Minimum] = []
    for done, (cost, trial) in enumerate(costs[:_REFINED]):
        report(0.6 + 0.3 * done / _REFINED)
        promising = not minima or cost < 3 * minima[0].rss
        if promising and (found := refine(problem, trial, _EVALUATIONS, task)):
            minima.append(found)
    if not minima:
        raise InputError(
            "No starting point gives an orbit that lasts as long as the data: each blows up"
            f"{', reaches zero' if problem.loss.relative else ''} or cannot be computed. "
            "Set the parameters nearer to the data, or try another scheme or step."
        )
    report(0.9)
    best = min(minima, key=lambda minimum: minimum.rss)
    if not best.converged:
        best = refine(problem, best.estimate, _MORE_EVALUATIONS, task) or best
    # SciPy only approaches a bound.
    settled = np.where(_at_zero(problem, best), 0.0, best.estimate)
    if settled.all() or rss_of(problem, settled, task) > best.rss * (1 + 1e-7):
        return best
    return replace(best, estimate=settled)


def _at_zero(problem: Problem, minimum: Minimum) -> NDArray[np.bool_]:
    return problem.never_negative & (minimum.estimate < 1e-6 * minimum.scale)


def _distinct(trials: Array, count: int) -> list[Array]:
    found: list[Array] = []
    for trial in trials.T:
        if not any(np.allclose(trial, other, rtol=0.03, atol=0) for other in found):
            found.append(trial)
    return found[:count]


def _as_fit(problem: Problem, minimum: Minimum) -> Fit:
    errors, doubts = standard_errors(minimum, problem.names)
    values = problem.given | dict(zip(problem.names, minimum.estimate.tolist(), strict=True))
    counts = problem.counts
    warnings = []
    if not minimum.converged:
        warnings.append(
            "The search did not converge. Fit again from here, or free fewer parameters."
        )
    if minimum.rss > _rss_of_constants(counts, problem.loss) > 0:
        warnings.append("The fit is worse than a constant for each variable.")
    if (at_zero := _at_zero(problem, minimum)).any():
        warnings.append(
            f"The search stopped at the bound of 0 for {listed(problem.names, at_zero)}, where "
            "standard errors are only a rough guide."
        )
    if (flipped := (problem.guess > 0) & (minimum.estimate < 0) & problem.undeclared).any():
        warnings.append(
            f"The estimate is negative for {listed(problem.names, flipped)}. If that has no "
            "meaning, give the parameter min = 0 (in the editor, a range such as in [0, 10])."
        )
    score = aicc(minimum.rss, len(counts.values), len(problem.names))
    if score is None:
        warnings.append(f"AICc needs at least {len(problem.names) + 3} counts for these unknowns.")
    if not problem.scheme.is_flow:
        warnings += between_steps(counts.times - counts.times[0], problem.h)
    return Fit(
        problem.scheme,
        problem.h,
        problem.loss,
        float(counts.times[0]),
        {name: values[name] for name in problem.model.parameters},
        {name: values[name] for name in problem.model.variables},
        errors,
        minimum.rss,
        score,
        len(counts.values),
        minimum.converged,
        (*warnings, *doubts),
    )


def _rss_of_constants(counts: Counts, loss: Loss) -> float:
    values = loss.scaled(counts.values)
    groups = (values[counts.variable == variable] for variable in np.unique(counts.variable))
    return float(sum(len(group) * group.var() for group in groups))


def between_steps(elapsed: Array, h: float) -> list[str]:
    """A note on the times that no step lands on, if there are any."""
    missed = int((step_positions(elapsed, h) % 1 > 0).sum())
    if not missed:
        return []
    return [
        f"{missed:,} of {len(elapsed):,} times fall between steps of {h:g}; there the map is "
        "interpolated linearly."
    ]


def with_data(session: Session, data: Observations) -> Session:
    """The session with these counts, its first orbit starting on them and lasting as long."""
    first = {
        name: next(count for count in column if count is not None)
        for name, column in data.counts.items()
    }
    views = {name: ViewState(state.options) for name, state in session.views.items()}
    session = session.replace(data=data, views=views).with_start(0, first)
    return _spanning(session, data.times[0], session.h)


def with_fit(session: Session, fit: Fit, compared: Sequence[Fit] = ()) -> Session:
    """The session at the fitted values, with the fitted orbit as its only one.

    It remembers the fit, or all that were `compared` with it, the fit among them.
    """
    found = tuple(map(_estimates, compared or [fit]))
    session = session.replace(
        fit=msgspec.structs.replace(session.fit, estimates=found, subject=subject(session))
    )
    if not fit.scheme.is_flow:
        session = session.with_schemes([fit.scheme, *session.schemes])
    session = session.with_values(fit.parameters).replace(starts=(tuple(fit.initial.values()),))
    return _spanning(session, fit.t0, fit.h)


def _estimates(fit: Fit) -> Estimates:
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
    )


def _spanning(session: Session, t0: float, h: float) -> Session:
    span = session.data.times[-1] - t0 if session.data else 0.0
    steps = float(step_positions(np.array(span), h))
    if steps > _MAX_SHOWN_STEPS and not session.model.is_map:
        h = span / _MAX_SHOWN_STEPS
    return session.replace(t0=t0, h=h, steps=max(1, math.ceil(min(steps, _MAX_SHOWN_STEPS))))
