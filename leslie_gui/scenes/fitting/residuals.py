"""The residuals: the counts less the ODE and each scheme, each at its own estimates if fitted."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from leslie_gui.analysis.fitting.experiments import Experiment
from leslie_gui.analysis.fitting.losses import LOSSES, Loss
from leslie_gui.analysis.fitting.posing import is_paired
from leslie_gui.analysis.fitting.present import Counts, predictions
from leslie_gui.core.arrays import Array
from leslie_gui.core.notes import Note, NoteKind, explanatory
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.estimates import standing
from leslie_gui.core.session.observations import Observations
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.columns import Columns
from leslie_gui.report.fitting.names import LOSS_NAMES, fit_title
from leslie_gui.report.fitting.notes import prediction_notes
from leslie_gui.report.orbits import estimates_notes
from leslie_gui.scenes.layers import group_styles
from leslie_gui.scenes.ranging import auto_range, ranged_axis
from leslie_gui.scenes.scene import Axis, Curve, Layer, Plot, Points, Role, Scene, no_picture
from leslie_gui.scenes.view import Option, Request, View

# The value of the option "show" for a plot of each quantity, offered for up to so many.
_EACH = "*"
_MAX_STACKED = 3


def _options(session: Session) -> list[Option]:
    names = list(session.data.counts) if session.data else []
    if len(names) < 2:
        return []
    choices = [(name, name) for name in names]
    if len(names) <= _MAX_STACKED:
        choices.insert(0, (_EACH, "Each apart"))
    tip = "Whose residuals to plot"
    return [
        Option("show", "Show", choices[0][0], tip, tuple(choices), prominent=True, resets_zoom=True)
    ]


def _build(request: Request, task: Task) -> Iterator[Scene]:
    session = request.session
    if session.data is None:
        yield no_picture("Import counts to see how far the model is from them.")
        return
    experiments, predicted, caveats = predictions(session, task)
    counts = Counts.of(experiments)
    residuals = {
        scheme: _fitted_loss(session, scheme).residuals(counts.values, values)
        for scheme, values in predicted.items()
    }
    notes = prediction_notes(
        caveats, session.fit.one_step and not session.data.paired
    ) + _gap_notes(residuals)
    if not any(np.isfinite(values).any() for values in residuals.values()):
        yield no_picture(*notes)
        return
    if standing(session):
        notes += estimates_notes(session, list(residuals))
    elif len(residuals) > 1:
        notes.append(explanatory("All use the present parameters, not each its own fit."))
    show = str(request.options.get("show", _EACH))
    names = session.data.counts if show == _EACH else [show]
    along = _before_steps(session.data, experiments[0]) if session.data.paired else counts.times
    plots = tuple(_plot(request, i, along, name, counts, residuals) for i, name in enumerate(names))
    table = _columns(session, along, counts, predicted, residuals)
    yield Scene(plots, tuple(notes), stacked=not session.data.paired, table=table)


def _before_steps(data: Observations, pairs: Experiment) -> Array:
    """For each count after a step, that of the same variable before it."""
    return np.array(list(data.counts.values()), float)[pairs.quantity, pairs.rows - 1]


def _fitted_loss(session: Session, scheme: Scheme) -> Loss:
    """The session's loss, with the dispersion that this scheme's fit by it found, if any."""
    loss = LOSSES[session.fit.loss]
    for fit in standing(session):
        if (fit.scheme, fit.loss) == (scheme.id, loss.id) and fit.dispersion:
            return replace(loss, dispersion=fit.dispersion)
    return loss


def _columns(
    session: Session,
    along: Array,
    counts: Counts,
    predicted: dict[Scheme, Array],
    residuals: dict[Scheme, Array],
) -> Columns:
    """The view's CSV: a row for each scheme and count."""
    residual = LOSS_NAMES[session.fit.loss].residual_column
    names = "layer", "variable", "before" if is_paired(session) else "t", "count", "model", residual
    blocks: list[Sequence[Any]] = [
        (fit_title(scheme), counts.names, along, counts.values, predicted[scheme], values)
        for scheme, values in residuals.items()
    ]
    if session.data and session.data.groups:
        return Columns((*names, "group"), [(*block, counts.labels) for block in blocks])
    return Columns(names, blocks)


def _gap_notes(residuals: dict[Scheme, Array]) -> list[Note]:
    """A note on how many residuals of each scheme have no value, if any have none."""
    missing = {scheme: int((~np.isfinite(values)).sum()) for scheme, values in residuals.items()}
    listed = ", ".join(f"{n:,} for {fit_title(scheme)}" for scheme, n in missing.items() if n)
    text = f"Left out where the model or a logarithm has no value: {listed}."
    return [Note(NoteKind.LEFT_OUT, text)] if listed else []


def _plot(
    request: Request,
    index: int,
    along: Array,
    name: str,
    counts: Counts,
    residuals: dict[Scheme, Array],
) -> Plot:
    """The residuals of the quantity `name`, on an axis that is symmetric about 0.

    They lie `along` the times or, for pairs, the counts before the step.
    """
    of_quantity, groups = np.array(counts.names) == name, np.array(counts.labels)
    if is_paired(request.session):
        span = request.zoom(index).x or auto_range([], trusted=[along[of_quantity]])
        x = Axis(f"{name}(n)", span, window=True)
    else:
        x = Axis("t", request.zoom().x or auto_range([], trusted=[along]), window=True)
    layers: list[Layer] = [Curve(np.array(x.range), np.zeros(2), "muted", guide=True)]
    sizes = []
    for scheme, values in residuals.items():
        drawn = of_quantity & np.isfinite(values)
        colour: Role = "ode" if scheme.is_flow else scheme
        # The colour is the scheme's, so where there are groups the marker is the group's.
        for group, (_, group_marker) in group_styles(request.session).items():
            rows = drawn & (groups == group)
            legend = f"{fit_title(scheme)}, {group}" if group else fit_title(scheme)
            marker = group_marker if group else scheme.marker
            points = along[rows], values[rows]
            layers.append(
                Points(*points, colour, legend, marker, size=6, filled=not scheme.is_flow)
            )
        if drawn.any():
            sizes.append(np.concatenate([values[drawn], -values[drawn]]))
    label = LOSS_NAMES[request.session.fit.loss].residual_axis.format(name)
    return Plot(x, ranged_axis(label, request.zoom(index).y, [], trusted=sizes), tuple(layers))


RESIDUALS = View("residuals", "Residuals", _build, _options, pace="quick")
