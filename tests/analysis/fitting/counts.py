"""Sessions with simulated counts, and solutions to simulate them from."""

import numpy as np
from scipy.integrate import solve_ivp

from leslie_gui.analysis.fitting.fit import rank_fits
from leslie_gui.core.models.definition import Definition
from leslie_gui.core.schemes import EXACT
from leslie_gui.core.session.observations import FitSettings, Observations
from leslie_gui.core.session.session import new_session
from leslie_gui.core.task import Task
from leslie_gui.files.sources import open_source
from leslie_gui.report.fitting.notes import fit_notes
from tests.notes import sentences

CYCLE = {"r": 0.6, "b": 0.03, "c": 0.8, "delta": 0.9, "H": 35.0, "P": 6.0}


def estimates(fit):
    return {name: (fit.parameters | fit.initial)[name] for name in fit.standard_errors}


def warnings_of(fit):
    return sentences(fit_notes(fit))


def session_with(model, times, counts, groups=(), **settings):
    if isinstance(model, str):
        session = open_source(model).session
    else:
        session = new_session(Definition(**model))
    columns = {n: tuple(None if x != x else float(x) for x in c) for n, c in counts.items()}
    data = Observations("test", tuple(map(float, times)), columns, groups=tuple(groups))
    return session.replace(data=data, fit=FitSettings(**settings))


def fitted(session, scheme=EXACT):
    return rank_fits(session, [scheme], Task()).fits[0]


def logistic(t, r, beta, start):
    return start * np.exp(r * t) / (1 + beta * start * np.expm1(r * t) / r)


def cycle(times):
    r, b, c, delta, *start = CYCLE.values()

    def slope(t, x):
        return (r - b * x[1]) * x[0], (c * b * x[0] - delta) * x[1]

    unique, at = np.unique(times, return_inverse=True)
    solved = solve_ivp(slope, unique[[0, -1]], start, "DOP853", unique, rtol=1e-12, atol=1e-12)
    return dict(zip("HP", solved.y[:, at], strict=True))
