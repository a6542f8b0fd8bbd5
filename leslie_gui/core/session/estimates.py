"""The fits that a run remembers, so that each model is drawn at its own estimates."""

import hashlib
from typing import TypeVar

import msgspec

from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.observations import Estimates
from leslie_gui.core.session.run import Run

AnyRun = TypeVar("AnyRun", bound=Run)


def subject(run: Run) -> str:
    """A digest of the equations and the counts, which tells when estimates are out of date."""
    model, data = run.definition, run.data
    parts: tuple[object, ...] = model.kind, model.equations, model.functions, model.rates
    # Only where there are any, so that a stored digest stays valid.
    parts += tuple(filter(None, (model.schemes, run.denominators)))
    counts: object = data and (data.times, data.counts)
    if data and (data.groups or data.counts.keys() - model.equations.keys()):
        counts = counts, data.groups, model.auxiliary
    return hashlib.sha256(msgspec.json.encode((parts, counts), order="sorted")).hexdigest()[:16]


def standing(run: Run) -> tuple[Estimates, ...]:
    """The remembered fits, the applied one first; none once the run has moved off them."""
    fits = run.fit.estimates
    if not fits:
        return ()
    start = dict(zip(run.model.variables, run.starts[0], strict=True))
    present = run.parameters, start, run.t0
    applied = [
        fit
        for fit in fits
        if (fit.parameters, fit.initial, fit.t0) == present
        and (not fit.groups or _starts(run, fit) == run.starts)
    ]
    whole = all(
        fit.h in (None, run.h)
        and fit.parameters.keys() == run.parameters.keys()
        and fit.initial.keys() == start.keys()
        for fit in fits
    )
    if not (applied and whole and run.fit.subject == subject(run)):
        return ()
    return applied[0], *(fit for fit in fits if fit is not applied[0])


def _starts(run: Run, fit: Estimates) -> tuple[tuple[float, ...], ...]:
    labels = run.data.labels if run.data else ()
    groups = (fit.groups.get(label, {}) for label in labels)
    return tuple(tuple(start.get(x, 0.0) for x in run.model.variables) for start in groups)


def as_fitted(run: AnyRun, scheme: Scheme) -> AnyRun:
    """The run at this scheme's own estimates, if it has any that stand."""
    for fit in standing(run):
        if fit.scheme == scheme.id:
            own = run.with_values(fit.parameters).with_start(0, fit.initial)
            return own.replace(starts=_starts(run, fit)) if fit.groups else own
    return run
