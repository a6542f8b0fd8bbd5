"""Equilibria marked by class, over the phase plane or on one species' growth-rate axis."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from leslie_gui.analysis.equilibria.linearisation import sides, spectra
from leslie_gui.analysis.equilibria.newton import model_field, solve
from leslie_gui.analysis.equilibria.search import (
    EQUILIBRIA_DOMAIN,
    Equilibrium,
    distinct,
    find_equilibria,
    find_spurious,
)
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.schemes.scheme import Marker
from leslie_gui.core.session.run import Part
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.scenes.edges import off_scale
from leslie_gui.scenes.planes.state_plane import plane_names
from leslie_gui.scenes.ranging import normalised, spaced
from leslie_gui.scenes.scene import Axis, Decoration, Layer, Points, Role
from leslie_gui.scenes.view import Option, Overlay, Request, ignoring

_MAX_SHOWN = 48
_ALONG_A_LINE = 60
MARKERS: dict[str, tuple[Marker, bool]] = {
    "stable": ("circle", True),
    "unstable": ("circle", False),
    "saddle": ("diamond", False),
    "centre": ("plus", True),
    "neutral": ("square", True),
}


def _options(session: Session) -> list[Option]:
    tip = "Marked by their class in the model itself"
    return [Option("equilibria", "Equilibria", True, tip)] * EQUILIBRIA_DOMAIN.accepts(
        session.model
    )


def _build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    session, model = request.session, request.session.model
    points = find_equilibria(model, session.values, task).equilibria

    layers: list[Layer] = []

    def mark(
        states: ArrayLike, colour: Role, label: str, marker: Marker, size: float, filled: bool
    ) -> None:
        """Mark the states in view. Of the others, only the stable ones are worth an arrow."""
        shown = np.reshape(states, (-1, len(model.variables)))[:, _columns(request)].astype(float)
        xs, ys = shown[:, 0], shown[:, 1] if shown.shape[1] > 1 else np.zeros(len(shown))
        inside = (np.abs(normalised(x, xs) - 0.5) <= 0.5) & (np.abs(normalised(y, ys) - 0.5) <= 0.5)
        if inside.any():
            layers.append(Points(xs[inside], ys[inside], colour, label, marker, size, filled))
        if label == "stable":
            layers.extend(off_scale(xs, ys, colour, x, y, request.zoom()))

    for point in {point.face: point for point in points if not point.isolated}.values():
        states, unstable = _line(request, point, x, y, task)
        mark(states[~unstable], "ink", "neutral line", "square", 4, True)
        mark(states[unstable], "ink", "unstable line", "square", 4, False)
    single = [point for point in points if point.isolated][:_MAX_SHOWN]
    for name, (marker, filled) in MARKERS.items():
        chosen = [point.state for point in single if class_name(point) == name]
        mark(chosen, "ink", name, marker, 9, filled)
    yield Decoration(tuple(layers))
    for scheme in session.schemes if len(model.variables) <= 2 else ():
        for point in find_spurious(model, scheme, session.values, task):
            stable = point.linearisation.stability == "stable"
            mark([point.state], scheme, f"{scheme.title} only", "square", 9, stable)
    yield Decoration(tuple(layers))


def class_name(point: Equilibrium) -> str:
    local = point.linearisation
    return local.kind if local.kind in MARKERS else local.stability


def _line(request: Request, point: Equilibrium, x: Axis, y: Axis, task: Task) -> tuple[Array, Mask]:
    """Points of a line of equilibria, found from the plot's diagonals, and which are unstable."""
    session, model = request.session, request.session.model
    seeds = np.tile(point.state, (2 * _ALONG_A_LINE, 1))
    for column, axis, turn in zip(_columns(request), (x, y), (1, -1), strict=False):
        along = spaced(axis, _ALONG_A_LINE, centres=True)
        seeds[:, column] = np.concatenate([along, along[::turn]]) * point.face[column]
    field = model_field(model)
    seeds = seeds[model.signed | (seeds >= 0).all(axis=1)]
    states = distinct(solve(field, session.values, seeds, task))
    found = spectra(field, session.values, states, task)
    return states, sides(found, model.is_map).max(axis=1, initial=-1) > 0


def _columns(request: Request) -> list[int]:
    model = request.session.model
    return [0] if len(model.variables) == 1 else [model.index(n) for n in plane_names(request)]


EQUILIBRIA = Overlay(
    _build,
    _options,
    ignores=ignoring(Part.STARTS | Part.LENGTH | Part.COUNTS),
    is_on=lambda request: request.flag("equilibria"),
)
