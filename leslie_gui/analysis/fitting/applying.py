"""Putting counts, or a fit's estimates, into a session."""

import math
from collections.abc import Sequence

import msgspec
import numpy as np

from leslie_gui.analysis.fitting.experiments import experiments
from leslie_gui.analysis.fitting.fit import Fit, as_estimates
from leslie_gui.analysis.fitting.prediction import step_positions
from leslie_gui.core.session.estimates import subject
from leslie_gui.core.session.observations import Observations
from leslie_gui.core.session.session import Session, ViewState

_MAX_SHOWN_STEPS = 20_000


def with_data(session: Session, data: Observations) -> Session:
    """The session with these counts, its first orbit starting on them and lasting as long."""
    views = {name: ViewState(state.options) for name, state in session.views.items()}
    session = session.replace(data=data, views=views)
    if data.groups:
        session = session.replace(starts=session.starts[:1] * len(data.labels))
    for index, own in enumerate(experiments(data, session.model)):
        counted = {
            own.quantities[i]: x for i, x in zip(own.quantity[::-1], own.values[::-1], strict=True)
        }
        first = {name: x for name, x in counted.items() if name in session.model.variables}
        session = session.with_start(index, first | dict.fromkeys(own.absent, 0.0))
    return _spanning(session, data.times[0], session.h)


def with_fit(session: Session, fit: Fit, compared: Sequence[Fit] = ()) -> Session:
    """The session at the fitted values, with a start for each experiment and no other.

    It remembers the fit, or all that were `compared` with it, the fit among them.
    """
    found = tuple(map(as_estimates, compared or [fit]))
    session = session.replace(
        fit=msgspec.structs.replace(session.fit, estimates=found, subject=subject(session))
    )
    if not fit.scheme.is_flow:
        session = session.with_schemes([fit.scheme, *session.schemes])
    starts = tuple(tuple(start.values()) for start in fit.groups.values() or [fit.initial])
    session = session.with_values(fit.parameters).replace(starts=starts)
    return _spanning(session, fit.t0, fit.h)


def _spanning(session: Session, t0: float, h: float) -> Session:
    span = session.data.times[-1] - t0 if session.data else 0.0
    steps = float(step_positions(np.array(span), h))
    if steps > _MAX_SHOWN_STEPS and not session.model.is_map:
        h = span / _MAX_SHOWN_STEPS
    return session.replace(t0=t0, h=h, steps=max(1, math.ceil(min(steps, _MAX_SHOWN_STEPS))))
