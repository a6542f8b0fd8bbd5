"""A fit as a session remembers it and as JSON gives it. Both hold its warnings as sentences."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import msgspec

from leslie_gui.analysis.fitting.applying import at_fitted_values
from leslie_gui.analysis.fitting.findings import Remembered
from leslie_gui.analysis.fitting.fit import Fit, Ranking
from leslie_gui.analysis.fitting.losses import LOSSES
from leslie_gui.analysis.fitting.posing import (
    bounds_in_force,
    fit_step,
    fixed_starts,
    free_parameters,
    is_one_step,
    is_paired,
)
from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import texts
from leslie_gui.core.schemes import MAP
from leslie_gui.core.session.estimates import subject
from leslie_gui.core.session.observations import Estimates, start_name
from leslie_gui.core.session.session import Session
from leslie_gui.report.fitting.names import fit_title
from leslie_gui.report.fitting.notes import fit_notes


def with_fit(session: Session, fit: Fit, compared: Sequence[Fit] = ()) -> Session:
    """The session at the fitted values, with a start for each experiment and no other.

    It remembers the fit, or all that were `compared` with it, the fit among them.
    """
    estimates = tuple(map(as_estimates, compared or [fit]))
    settings = msgspec.structs.replace(session.fit, estimates=estimates, subject=subject(session))
    return at_fitted_values(session.replace(fit=settings), fit)


def as_estimates(fit: Fit) -> Estimates:
    return Estimates(
        scheme=fit.scheme.id,
        title=fit_title(fit.scheme),
        h=fit.h if fit.has_step else None,
        loss=fit.loss.id,
        t0=fit.t0,
        parameters=fit.parameters,
        initial=fit.initial,
        errors=fit.standard_errors,
        rss=fit.rss,
        aicc=fit.aicc,
        counts=fit.counts,
        warnings=tuple(texts(fit_notes(fit))),
        log_likelihood=fit.log_likelihood if fit.loss.is_discrete else None,
        dispersion=fit.loss.dispersion,
        one_step=fit.one_step,
        groups=fit.groups,
        profiles=fit.profiles,
        bounds=fit.bounds,
        following=fit.following,
        chaotic=fit.chaotic,
    )


def remembered(session: Session) -> Ranking | None:
    """The session's last fits, if they are of its equations and counts, and by its settings."""
    fits = session.fit.estimates
    if not fits or not all(_suits_settings(session, fit) for fit in fits):
        return None
    if session.fit.subject != subject(session):
        return None
    try:
        return Ranking(tuple(_as_fit(session, fit) for fit in fits), {})
    except InputError:  # The model no longer offers one of the schemes.
        return None


def _suits_settings(session: Session, fit: Estimates) -> bool:
    model, settings = session.model, session.fit
    starts = {
        x
        for x in model.variables
        if any(start_name(x, label) in fit.errors for label in fit.groups or [""])
    }
    # An absent species is not fitted, whether or not it is held.
    present = {
        x
        for x in model.variables
        if any(start.get(x) for start in fit.groups.values() or [fit.initial])
    }
    return (
        (fit.loss, fit.one_step) == (settings.loss, is_one_step(session))
        and fit.h in (None, fit_step(session))
        and fit.bounds == bounds_in_force(session)
        and fit.parameters.keys() == model.parameters.keys()
        and fit.initial.keys() == set(model.variables)
        and fit.errors.keys() & fit.parameters.keys() == set(free_parameters(session))
        and starts.isdisjoint(settings.held)
        and present <= {*starts, *settings.held, *fit.following, *fixed_starts(session)}
    )


def _as_fit(session: Session, fit: Estimates) -> Fit:
    """A stored fit, as far as it is shown or applied. A file's tables get the model's order."""
    model, labels = session.model, session.data.labels if session.data else ()
    groups = {label: fit.groups.get(label, {}) for label in labels}
    return Fit(
        scheme=MAP if model.is_map else session.find_scheme(fit.scheme),
        h=fit_step(session),
        loss=replace(LOSSES[fit.loss], dispersion=fit.dispersion),
        t0=fit.t0,
        parameters={name: fit.parameters[name] for name in model.parameters},
        initial={name: fit.initial[name] for name in model.variables},
        standard_errors=fit.errors,
        rss=fit.rss,
        aicc=fit.aicc,
        counts=fit.counts,
        converged=True,  # or else a warning says so
        findings=tuple(map(Remembered, fit.warnings)),
        log_likelihood=math.nan if fit.log_likelihood is None else fit.log_likelihood,
        one_step=fit.one_step,
        chaotic=fit.chaotic,
        following=fit.following,
        groups={
            label: {x: start.get(x, 0.0) for x in model.variables}
            for label, start in groups.items()
        },
        beginnings={},
        profiles=fit.profiles,
        bounds=fit.bounds,
        paired=is_paired(session),
    )


def fit_json(fit: Fit) -> dict[str, Any]:
    return {
        "scheme": fit.scheme.id,
        "h": fit.h if fit.has_step else None,
        "loss": fit.loss.id,
        "t0": fit.t0,
        "parameters": fit.parameters,
        "initial": fit.initial,
        "standard_errors": fit.standard_errors,
        "rss": fit.rss,
        "aicc": fit.aicc,
        "counts": fit.counts,
        "converged": fit.converged,
        "warnings": texts(fit_notes(fit)),
        "log_likelihood": fit.log_likelihood,
        "dispersion": fit.loss.dispersion,
        "one_step": fit.one_step,
        "chaotic": fit.chaotic,
        "groups": {
            label: {"t0": fit.beginnings[label], "initial": start}
            for label, start in fit.groups.items()
        },
        "intervals": {name: [ends.low, ends.high] for name, ends in fit.profiles.items()},
        **({"pairs": True} if fit.paired else {}),
        **({"bounds": fit.bounds} if fit.bounds else {}),
    }
