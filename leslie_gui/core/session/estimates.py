"""The fits that a run remembers, so that each model is drawn at its own estimates."""

import hashlib
from typing import TypeVar

import msgspec

from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.observations import Estimates
from leslie_gui.core.session.run import Run

AnyRun = TypeVar("AnyRun", bound=Run)

_DIGEST_LENGTH = 16  # hexadecimal digits


def subject(run: Run) -> str:
    """A digest of the equations and the counts, which tells when estimates are out of date.

    Session files store it. So typed schemes, denominators, groups and auxiliary quantities enter
    only where a run uses them, and the digest of a file without them stays valid.
    """
    model, data = run.definition, run.data
    equations: tuple[object, ...] = model.kind, model.equations, model.functions, model.rates
    equations += tuple(filter(None, (model.schemes, run.denominators)))
    counts: object = None
    if data is not None:
        counts = data.times, data.counts
        if data.groups or data.counts.keys() - model.equations.keys():
            counts = counts, data.groups, model.auxiliary
        if data.paired:
            counts = counts, "paired"
    encoded = msgspec.json.encode((equations, counts), order="sorted")
    return hashlib.sha256(encoded).hexdigest()[:_DIGEST_LENGTH]


def standing(run: Run) -> tuple[Estimates, ...]:
    """The remembered fits, the applied one first; none once the run has moved off them.

    They stand while the run is at the estimates of one of them, and has the equations, the counts
    and the step with which all of them were fitted.
    """
    fits = run.fit.estimates
    applied = next((fit for fit in fits if _is_applied(run, fit)), None)
    if applied is None or not all(_suits(run, fit) for fit in fits):
        return ()
    if run.fit.subject != subject(run):
        return ()
    return applied, *(fit for fit in fits if fit is not applied)


def as_fitted(run: AnyRun, scheme: Scheme) -> AnyRun:
    """The run at this scheme's own estimates, if it has any that stand."""
    for fit in standing(run):
        if fit.scheme == scheme.id:
            fitted = run.with_values(fit.parameters).with_start(0, fit.initial)
            return fitted.replace(starts=_group_starts(run, fit)) if fit.groups else fitted
    return run


def _is_applied(run: Run, fit: Estimates) -> bool:
    """Whether the run has this fit's parameters, starts and starting time."""
    start = dict(zip(run.model.variables, run.starts[0], strict=True))
    if (fit.parameters, fit.initial, fit.t0) != (run.parameters, start, run.t0):
        return False
    return not fit.groups or _group_starts(run, fit) == run.starts


def _suits(run: Run, fit: Estimates) -> bool:
    """Whether the fit has the run's step, unless it is the ODE's, and the run's names."""
    return (
        fit.h in (None, run.h)
        and fit.parameters.keys() == run.parameters.keys()
        and fit.initial.keys() == set(run.model.variables)
    )


def _group_starts(run: Run, fit: Estimates) -> tuple[tuple[float, ...], ...]:
    """The fitted start of each experiment, in the order of the data's labels."""
    labels = run.data.labels if run.data else ()
    groups = (fit.groups.get(label, {}) for label in labels)
    return tuple(tuple(start.get(x, 0.0) for x in run.model.variables) for start in groups)
