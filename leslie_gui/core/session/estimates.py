"""The fits that a session remembers, so that each model is drawn at its own estimates."""

import hashlib

import msgspec

from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.observations import Estimates
from leslie_gui.core.session.session import Session


def subject(session: Session) -> str:
    """A digest of the equations and the counts, which tells when estimates are out of date."""
    model, data = session.definition, session.data
    parts: tuple[object, ...] = model.kind, model.equations, model.functions, model.rates
    # Only where there are any, so that a stored digest stays valid.
    parts += tuple(filter(None, (model.schemes, session.denominators)))
    counts: object = data and (data.times, data.counts)
    if data and (data.groups or data.counts.keys() - model.equations.keys()):
        counts = counts, data.groups, model.auxiliary
    return hashlib.sha256(msgspec.json.encode((parts, counts), order="sorted")).hexdigest()[:16]


def standing(session: Session) -> tuple[Estimates, ...]:
    """The remembered fits, the applied one first; none once the session has moved off them."""
    fits = session.fit.estimates
    if not fits:
        return ()
    start = dict(zip(session.model.variables, session.starts[0], strict=True))
    present = session.parameters, start, session.t0
    applied = [
        fit
        for fit in fits
        if (fit.parameters, fit.initial, fit.t0) == present
        and (not fit.groups or _starts(session, fit) == session.starts)
    ]
    whole = all(
        fit.h in (None, session.h)
        and fit.parameters.keys() == session.parameters.keys()
        and fit.initial.keys() == start.keys()
        for fit in fits
    )
    if not (applied and whole and session.fit.subject == subject(session)):
        return ()
    return applied[0], *(fit for fit in fits if fit is not applied[0])


def _starts(session: Session, fit: Estimates) -> tuple[tuple[float, ...], ...]:
    labels = session.data.labels if session.data else ()
    groups = (fit.groups.get(label, {}) for label in labels)
    return tuple(tuple(start.get(x, 0.0) for x in session.model.variables) for start in groups)


def as_fitted(session: Session, scheme: Scheme) -> Session:
    """The session at this scheme's own estimates, if it has any that stand."""
    for fit in standing(session):
        if fit.scheme == scheme.id:
            own = session.with_values(fit.parameters).with_start(0, fit.initial)
            return own.replace(starts=_starts(session, fit)) if fit.groups else own
    return session


def estimates_note(session: Session, drawn: list[Scheme]) -> tuple[str, ...]:
    """A note on whose estimates the `drawn` schemes have, unless all have the sliders' by right."""
    fits = standing(session)
    if not fits or all(scheme.id == fits[0].scheme for scheme in drawn):
        return ()
    others, applied = {fit.scheme for fit in fits[1:]}, f"the {fits[0].title} fit"
    if any(scheme.id in others for scheme in drawn):
        return (f"Each fit is drawn at its own estimates. All else has those of {applied}.",)
    return (f"All is drawn at the estimates of {applied}.",)
