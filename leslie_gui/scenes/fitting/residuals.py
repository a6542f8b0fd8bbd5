"""The residuals: the counts less the ODE and each scheme, each at its own estimates if fitted."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from leslie_gui.analysis.fitting.fit import fit_title
from leslie_gui.analysis.fitting.losses import LOSSES
from leslie_gui.analysis.fitting.present import Counts, predictions
from leslie_gui.core.arrays import Array
from leslie_gui.core.notes import Note, NoteKind, explanatory
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.session.estimates import standing
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.columns import Columns
from leslie_gui.report.orbits import estimates_notes
from leslie_gui.scenes.layers import group_styles
from leslie_gui.scenes.ranging import auto_range, ranged_axis
from leslie_gui.scenes.scene import Axis, Curve, Layer, Plot, Points, Role, Scene, no_picture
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
        yield no_picture("Import counts to see how far the model is from them.")
        return
    parts, predicted, remarks = predictions(session, task)
    notes = list(map(explanatory, remarks))
    counts = Counts.of(parts)
    loss = LOSSES[session.fit.loss]
    dispersions = {fit.scheme: fit.dispersion for fit in standing(session) if fit.loss == loss.id}
    residuals = {
        s: replace(loss, dispersion=dispersions.get(s.id) or loss.dispersion).residuals(
            counts.values, values
        )
        for s, values in predicted.items()
    }
    notes += _gaps(residuals)
    if not any(np.isfinite(values).any() for values in residuals.values()):
        yield no_picture(*notes)
        return
    if standing(session):
        notes += estimates_notes(session, list(residuals))
    elif len(residuals) > 1:
        notes.append(explanatory("All use the present parameters, not each its own fit."))
    show = str(request.options.get("show", _EACH))
    names = session.data.counts if show == _EACH else [show]
    x = Axis("t", request.zoom().x or auto_range([], trusted=[counts.times]), window=True)
    plots = tuple(_plot(request, i, x, name, counts, residuals) for i, name in enumerate(names))
    groups = [counts.labels] * bool(session.data.groups)
    blocks: list[Sequence[Any]] = [
        (fit_title(s), counts.names, counts.times, counts.values, predicted[s], residual, *groups)
        for s, residual in residuals.items()
    ]
    columns = "layer", "variable", "t", "count", "model", loss.residual_column
    yield Scene(plots, tuple(notes), table=Columns(columns + ("group",) * len(groups), blocks))


def _gaps(residuals: dict[Scheme, Array]) -> list[Note]:
    missing = {scheme: int((~np.isfinite(values)).sum()) for scheme, values in residuals.items()}
    listed = ", ".join(f"{n:,} for {fit_title(scheme)}" for scheme, n in missing.items() if n)
    text = f"Left out where the model or a logarithm has no value: {listed}."
    return [Note(NoteKind.LEFT_OUT, text)] if listed else []


def _plot(
    request: Request,
    index: int,
    x: Axis,
    name: str,
    counts: Counts,
    residuals: dict[Scheme, Array],
) -> Plot:
    own = np.array(counts.names) == name
    layers: list[Layer] = [Curve(np.array(x.range), np.zeros(2), "muted", guide=True)]
    sizes = []
    for scheme, values in residuals.items():
        drawn = own & np.isfinite(values)
        colour: Role = "ode" if scheme.is_flow else scheme
        # The colour is the scheme's, so where there are groups the marker is the group's.
        for label, (_, marker) in group_styles(request.session).items():
            mine = drawn & (np.array(counts.labels) == label)
            style = (
                ", ".join(filter(None, (fit_title(scheme), label))),
                marker if label else scheme.marker,
            )
            layers.append(
                Points(counts.times[mine], values[mine], colour, *style, 6, not scheme.is_flow)
            )
        if drawn.any():
            sizes.append(np.concatenate([values[drawn], -values[drawn]]))
    label = LOSSES[request.session.fit.loss].residual_label.format(name)
    return Plot(x, ranged_axis(label, request.zoom(index).y, [], trusted=sizes), tuple(layers))


RESIDUALS = View("residuals", "Residuals", _build, _options, pace="quick")
