"""The residuals: the counts less the ODE and each scheme, each at its own estimates if fitted."""

from collections.abc import Iterator

import numpy as np

from leslie_gui.analysis.fitting.estimates import as_fitted, estimates_note, standing
from leslie_gui.analysis.fitting.fit import between_steps, competing_schemes, fit_title
from leslie_gui.analysis.fitting.losses import LOSSES
from leslie_gui.analysis.fitting.prediction import predict
from leslie_gui.analysis.fitting.problem import Counts
from leslie_gui.core.arrays import Array
from leslie_gui.core.errors import InputError
from leslie_gui.core.schemes import (
    EXACT,
    Scheme,
)
from leslie_gui.core.session.session import Session
from leslie_gui.core.table import Table
from leslie_gui.core.task import Task
from leslie_gui.scenes.ranging import auto_range, ranged_axis
from leslie_gui.scenes.scene import Axis, Curve, Layer, Plot, Points, Scene, explanation
from leslie_gui.scenes.view import Option, Request, View

_EACH = "*"
_MAX_STACKED = 3


def _options(session: Session) -> list[Option]:
    names = list(session.data.counts) if session.data else []
    if len(names) < 2:
        return []
    choices = [(_EACH, "Each apart")] * (len(names) <= _MAX_STACKED) + [(n, n) for n in names]
    tip = "Whose residuals to plot"
    return [
        Option("show", "Show", choices[0][0], tip, tuple(choices), prominent=True, resets_zoom=True)
    ]


def _build(request: Request, task: Task) -> Iterator[Scene]:
    session = request.session
    if session.data is None:
        yield explanation("Import counts to see how far the model is from them.")
        return
    counts = Counts.of(session.data, session.model)
    predicted, notes = _predictions(session, counts, task)
    loss = LOSSES[session.fit.loss]
    residuals = {s: loss.residuals(counts.values, values) for s, values in predicted.items()}
    notes += _gaps(residuals)
    if not any(np.isfinite(values).any() for values in residuals.values()):
        yield explanation(*notes)
        return
    if standing(session):
        notes += estimates_note(session, list(residuals))
    elif len(residuals) > 1:
        notes.append("All use the present parameters, not each its own fit.")
    show = str(request.options.get("show", _EACH))
    names = session.data.counts if show == _EACH else [show]
    x = Axis("t", request.zoom().x or auto_range([], trusted=[counts.times]), window=True)
    plots = tuple(_plot(request, i, x, name, counts, residuals) for i, name in enumerate(names))
    variables = [session.model.variables[index] for index in counts.variable]
    blocks = [
        (fit_title(s), variables, counts.times[counts.at], counts.values, predicted[s], residual)
        for s, residual in residuals.items()
    ]
    table = Table(("layer", "variable", "t", "count", "model", loss.residual_column), blocks)
    yield Scene(plots, tuple(notes), table=table)


def _predictions(
    session: Session, counts: Counts, task: Task
) -> tuple[dict[Scheme, Array], list[str]]:
    """Each model's value for each count; NaN before the orbit's start."""
    s, later = session, counts.times >= session.t0
    if not later.any():
        return {}, [f"All the counts are before the start at t = {s.t0:g}."]
    times = counts.times[later]
    predicted, notes = {}, []
    for scheme in competing_schemes(session):
        own = as_fitted(session, scheme)
        start = np.array(own.starts[:1]).T
        states = np.full((len(later), *start.shape), np.nan)
        try:
            states[later] = predict(s.model, scheme, own.values, start, s.t0, times, task)
        except InputError as error:
            notes.append(str(error))
        else:
            predicted[scheme] = states[counts.at, counts.variable, 0]
    if predicted.keys() - {EXACT}:
        notes += between_steps(times - s.t0, s.h)
    return predicted, list(dict.fromkeys(notes))


def _gaps(residuals: dict[Scheme, Array]) -> list[str]:
    missing = {scheme: int((~np.isfinite(values)).sum()) for scheme, values in residuals.items()}
    listed = ", ".join(f"{n:,} for {fit_title(scheme)}" for scheme, n in missing.items() if n)
    return [f"Left out where the model or a logarithm has no value: {listed}."] if listed else []


def _plot(
    request: Request, index: int, x: Axis, name: str, counts: Counts, residuals: dict[Scheme, Array]
) -> Plot:
    own = counts.variable == request.session.model.index(name)
    layers: list[Layer] = [Curve(np.array(x.range), np.zeros(2), "muted", guide=True)]
    sizes = []
    for scheme, values in residuals.items():
        drawn = own & np.isfinite(values)
        times, colour = counts.times[counts.at[drawn]], "ode" if scheme.is_flow else scheme
        marker, filled = scheme.marker, not scheme.is_flow
        layers.append(Points(times, values[drawn], colour, fit_title(scheme), marker, 6, filled))
        if drawn.any():
            sizes.append(np.concatenate([values[drawn], -values[drawn]]))
    label = LOSSES[request.session.fit.loss].residual_label.format(name)
    return Plot(x, ranged_axis(label, request.zoom(index).y, [], trusted=sizes), tuple(layers))


RESIDUALS = View("residuals", "Residuals", _build, _options, pace="quick")
