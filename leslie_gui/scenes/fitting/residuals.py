"""The residuals: the counts less the ODE and each scheme, each at its own estimates if fitted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from leslie_gui.analysis.fitting.experiments import Experiment
from leslie_gui.analysis.fitting.fit import between_steps, competing_schemes, fit_title
from leslie_gui.analysis.fitting.losses import LOSSES
from leslie_gui.analysis.fitting.problem import posed
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.errors import InputError
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.session.estimates import as_fitted, estimates_note, standing
from leslie_gui.core.session.observations import increasing
from leslie_gui.core.session.session import Session
from leslie_gui.core.table import Table
from leslie_gui.core.task import Task
from leslie_gui.scenes.layers import group_styles
from leslie_gui.scenes.ranging import auto_range, ranged_axis
from leslie_gui.scenes.scene import Axis, Curve, Layer, Plot, Points, Role, Scene, explanation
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
    parts, predicted, notes = _predictions(session, task)
    counts = _Counts.of(parts)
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
    groups = [counts.labels] * bool(session.data.groups)
    blocks: list[Sequence[Any]] = [
        (fit_title(s), counts.names, counts.times, counts.values, predicted[s], residual, *groups)
        for s, residual in residuals.items()
    ]
    columns = "layer", "variable", "t", "count", "model", loss.residual_column
    yield Scene(plots, tuple(notes), table=Table(columns + ("group",) * len(groups), blocks))


@dataclass(frozen=True)
class _Counts:
    """Those of all the experiments, one after another."""

    names: list[str]
    labels: list[str]
    times: Array
    values: Array

    @classmethod
    def of(cls, parts: Sequence[Experiment]) -> "_Counts":
        return cls(
            [own.quantities[index] for own in parts for index in own.quantity],
            [own.label for own in parts for _ in own.values],
            np.concatenate([[], *(own.times[own.at] for own in parts)]),
            np.concatenate([[], *(own.values for own in parts)]),
        )


def _predictions(
    session: Session, task: Task
) -> tuple[Sequence[Experiment], dict[Scheme, Array], list[str]]:
    """Each model's value for each count; NaN before the orbit's start."""
    parts: Sequence[Experiment] = ()
    predicted, notes = {}, ["Each count is predicted from the one before."] * session.fit.one_step
    for scheme in competing_schemes(session):
        try:
            problem = posed(as_fitted(session, scheme), scheme, session.h)
            parts, first = problem.experiments, min(own.t0 for own in problem.experiments)
            moved = [replace(own, t0=own.t0 + session.t0 - first) for own in parts]
            later = [_follows_start(own) | session.fit.one_step for own in moved]
            if not any(mask.any() for mask in later):
                raise InputError(f"All the counts are before the start at t = {session.t0:g}.")
            problem = replace(problem, experiments=tuple(map(Experiment.kept, moved, later)))
            found = np.full(sum(map(len, later)), np.nan)
            found[np.concatenate(later)] = problem.predicted(np.empty((0, 1)), task)[:, 0]
        except InputError as error:
            notes.append(str(error))
            continue
        predicted[scheme] = found
        if not (scheme.is_flow or session.fit.one_step):
            elapsed = np.concatenate([own.times - own.t0 for own in moved])
            notes += between_steps(elapsed[elapsed >= 0], session.h)
    return parts, predicted, list(dict.fromkeys(notes))


def _follows_start(own: Experiment) -> Mask:
    changes = np.array([increasing(name) is not None for name in own.quantities])[own.quantity]
    return np.asarray(own.times[own.at - changes] >= own.t0)


def _gaps(residuals: dict[Scheme, Array]) -> list[str]:
    missing = {scheme: int((~np.isfinite(values)).sum()) for scheme, values in residuals.items()}
    listed = ", ".join(f"{n:,} for {fit_title(scheme)}" for scheme, n in missing.items() if n)
    return [f"Left out where the model or a logarithm has no value: {listed}."] if listed else []


def _plot(
    request: Request,
    index: int,
    x: Axis,
    name: str,
    counts: _Counts,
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
