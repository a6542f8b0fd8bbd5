"""A fit as a session remembers it and as JSON gives it. Both hold its warnings as sentences."""

from collections.abc import Sequence
from typing import Any

import msgspec

from leslie_gui.analysis.fitting.applying import at_fitted_values
from leslie_gui.analysis.fitting.fit import Fit
from leslie_gui.core.notes import texts
from leslie_gui.core.session.estimates import subject
from leslie_gui.core.session.observations import Estimates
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
        h=None if fit.scheme.is_flow else fit.h,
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
    )


def fit_json(fit: Fit) -> dict[str, Any]:
    return {
        "scheme": fit.scheme.id,
        "h": None if fit.scheme.is_flow else fit.h,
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
    }
