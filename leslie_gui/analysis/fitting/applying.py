"""Setting a session's values, starts and length from its counts, or from a fit of them."""

import math

import numpy as np

from leslie_gui.analysis.fitting.experiments import Experiment, experiments
from leslie_gui.analysis.fitting.fit import Fit
from leslie_gui.analysis.fitting.posing import fit_step, is_paired
from leslie_gui.analysis.fitting.sampling import step_positions
from leslie_gui.core.session.observations import Observations
from leslie_gui.core.session.session import Session, ViewState

# An orbit that spans the counts has at most so many steps, so that it is drawn at once.
_MAX_SHOWN_STEPS = 20_000


def with_data(session: Session, data: Observations) -> Session:
    """The session with these counts, and with an orbit that starts on each experiment's first.

    The orbits last as long as the counts, unless those are pairs, and the views lose their zoom.
    """
    views = {name: ViewState(state.options) for name, state in session.views.items()}
    session = session.replace(data=data, views=views)
    if data.groups:
        session = session.replace(starts=session.starts[:1] * len(data.labels))
    variables = session.model.variables
    for index, experiment in enumerate(experiments(data, session.model)):
        start = {name: x for name, x in _first_counts(experiment).items() if name in variables}
        session = session.with_start(index, start | dict.fromkeys(experiment.absent, 0.0))
    return _spanning_counts(session, data.times[0], fit_step(session) if data.paired else session.h)


def at_fitted_values(session: Session, fit: Fit) -> Session:
    """The session with the fit's parameters and step, and its start for each experiment.

    A fitted scheme becomes the session's first.
    """
    if not fit.scheme.is_flow:
        session = session.with_schemes([fit.scheme, *session.schemes])
    starts = tuple(tuple(start.values()) for start in fit.groups.values() or [fit.initial])
    session = session.with_values(fit.parameters).replace(starts=starts)
    return _spanning_counts(session, fit.t0, fit.h)


def _first_counts(experiment: Experiment) -> dict[str, float]:
    first: dict[str, float] = {}
    for index, count in zip(experiment.quantity, experiment.values, strict=True):
        first.setdefault(experiment.quantities[index], count)
    return first


def _spanning_counts(session: Session, t0: float, h: float) -> Session:
    """The session with orbits from `t0` to the last count, in steps of `h`.

    If those are too many, an ODE gets a larger step, and the orbit of a map stops short.
    """
    if is_paired(session):
        return session.replace(t0=t0, h=h)
    span = session.data.times[-1] - t0 if session.data else 0.0
    steps = float(step_positions(np.array(span), h))
    if steps > _MAX_SHOWN_STEPS and not session.model.is_map:
        h = span / _MAX_SHOWN_STEPS
    return session.replace(t0=t0, h=h, steps=max(1, math.ceil(min(steps, _MAX_SHOWN_STEPS))))
