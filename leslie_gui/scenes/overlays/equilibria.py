"""Equilibria marked by class, over the phase plane or on one species' growth-rate axis.

With conserved totals they are those on the plane through the first start.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from leslie_gui.analysis.equilibria.linearisation import sides, spectra
from leslie_gui.analysis.equilibria.lines import run_plane
from leslie_gui.analysis.equilibria.newton import model_field, solve
from leslie_gui.analysis.equilibria.scheme_planes import spurious_points
from leslie_gui.analysis.equilibria.search import (
    EQUILIBRIA_DOMAIN,
    Equilibrium,
    distinct,
    find_equilibria,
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
from leslie_gui.scenes.view import Ignored, Option, Overlay, Request

_MAX_SHOWN = 48  # isolated equilibria
_ALONG_A_LINE = 60  # seeds on each diagonal of the plot, from which a line of equilibria is found
_POINT_SIZE = 9  # of an isolated equilibrium's marker
_LINE_SIZE = 4  # of the markers along a line
# For each class of equilibrium, its marker and whether that is filled.
MARKERS: dict[str, tuple[Marker, bool]] = {
    "stable": ("circle", True),
    "unstable": ("circle", False),
    "saddle": ("diamond", False),
    "centre": ("plus", True),
    "neutral": ("square", True),
}


def _options(session: Session) -> list[Option]:
    if not EQUILIBRIA_DOMAIN.accepts(session.model):
        return []
    return [Option("equilibria", "Equilibria", True, "Marked by their class in the model itself")]


def _build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    """The model's equilibria, and then those with the schemes' spurious points, which are slow."""
    session, model = request.session, request.session.model
    plane = run_plane(session)
    if any(model.variables[column] in plane.tallies for column in _columns(request)):
        yield Decoration()  # A tally has no size at an equilibrium.
        return
    points = find_equilibria(model, session.values, task, plane).equilibria
    layers: list[Layer] = []

    def mark(
        states: ArrayLike, colour: Role, label: str, marker: Marker, size: float, filled: bool
    ) -> None:
        """Mark those of the states that are in view."""
        xs, ys = _coordinates(request, states)
        inside = (np.abs(normalised(x, xs) - 0.5) <= 0.5) & (np.abs(normalised(y, ys) - 0.5) <= 0.5)
        if inside.any():
            layers.append(Points(xs[inside], ys[inside], colour, label, marker, size, filled))

    line_on_face = {point.face: point for point in points if not point.isolated}
    for point in line_on_face.values():
        states, unstable = _line(request, point, x, y, task)
        mark(states[~unstable], "ink", "neutral line", "square", _LINE_SIZE, True)
        mark(states[unstable], "ink", "unstable line", "square", _LINE_SIZE, False)
    isolated = [point for point in points if point.isolated][:_MAX_SHOWN]
    for name, (marker, filled) in MARKERS.items():
        chosen = [point.state for point in isolated if class_name(point) == name]
        mark(chosen, "ink", name, marker, _POINT_SIZE, filled)
        if name == "stable":  # Of those out of view, only this class is worth an arrow.
            layers.extend(off_scale(*_coordinates(request, chosen), "ink", x, y, request.zoom()))
    yield Decoration(tuple(layers))
    if len(model.variables) <= 2:
        for scheme in session.schemes:
            for point in spurious_points(session, scheme, task):
                stable = point.linearisation.stability == "stable"
                mark([point.state], scheme, f"{scheme.title} only", "square", _POINT_SIZE, stable)
    yield Decoration(tuple(layers))


def _ignores(request: Request) -> Ignored:
    """The first start chooses the plane of the model's totals, or of those in a typed scheme."""
    session = request.session
    has_plane = run_plane(session).dependent or session.model.schemes
    starts = Part.LATER_STARTS if has_plane else Part.STARTS
    return Ignored(starts | Part.LENGTH | Part.COUNTS)


def class_name(point: Equilibrium) -> str:
    """The equilibrium's key in MARKERS: its kind if that has a marker, and else its stability."""
    local = point.linearisation
    return local.kind if local.kind in MARKERS else local.stability


def _coordinates(request: Request, states: ArrayLike) -> tuple[Array, Array]:
    """Where states lie in the plot. With one variable they lie on its axis, at height 0."""
    count = len(request.session.model.variables)
    shown = np.reshape(states, (-1, count))[:, _columns(request)].astype(float)
    return shown[:, 0], shown[:, 1] if count > 1 else np.zeros(len(shown))


def _line(request: Request, point: Equilibrium, x: Axis, y: Axis, task: Task) -> tuple[Array, Mask]:
    """Points of a line of equilibria, found from the plot's diagonals, and which are unstable."""
    session, model = request.session, request.session.model
    seeds = np.tile(point.state, (2 * _ALONG_A_LINE, 1))
    for column, axis, order in zip(_columns(request), (x, y), (1, -1), strict=False):
        along = spaced(axis, _ALONG_A_LINE, centres=True)
        seeds[:, column] = np.concatenate([along, along[::order]]) if point.face[column] else 0.0
    hidden = [i for i in np.flatnonzero(point.face).tolist() if i not in _columns(request)]
    if point.plane and point.plane.dependent and hidden:
        # The variables out of sight make up the totals, so that the seeds stay spread in the plot.
        lacking = point.plane.levels - seeds @ point.plane.matrix.T
        seeds[:, hidden] += lacking @ np.linalg.pinv(point.plane.matrix[:, hidden]).T
    field = model_field(model).on(point.plane)
    seeds = seeds[model.signed | (seeds >= 0).all(axis=1)]
    states = distinct(solve(field, session.values, seeds, task))
    eigenvalues = spectra(field, session.values, states, task)
    return states, sides(eigenvalues, model.is_map).max(axis=1, initial=-1) > 0


def _columns(request: Request) -> list[int]:
    """The indices of the variables on the plot's axes."""
    model = request.session.model
    return [0] if len(model.variables) == 1 else [model.index(n) for n in plane_names(request)]


EQUILIBRIA = Overlay(
    _build,
    _options,
    ignores=_ignores,
    is_on=lambda request: request.flag("equilibria"),
)
