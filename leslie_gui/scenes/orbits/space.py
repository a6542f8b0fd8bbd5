"""Three species in a box that turns: the ODE's curves with each scheme's orbit."""

from collections.abc import Iterator, Sequence

import numpy as np

from leslie_gui.analysis.equilibria.lines import run_plane
from leslie_gui.analysis.equilibria.search import find_equilibria
from leslie_gui.analysis.orbits.comparison import compare_schemes, ode_curves
from leslie_gui.core.arrays import Array
from leslie_gui.core.dynamics.orbit import Orbit
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.orbits import comparison_notes
from leslie_gui.scenes.layers import (
    ODE_LABEL,
    column,
    counted_states,
    dots,
    failure_marks,
    joined,
    orbit_table,
    row_points,
)
from leslie_gui.scenes.orbits.extent import orbit_range
from leslie_gui.scenes.orbits.phase import JOIN, LOG
from leslie_gui.scenes.orbits.projection import REACH, Projection
from leslie_gui.scenes.overlays.equilibria import EQUILIBRIA, MARKERS, class_name
from leslie_gui.scenes.ranging import usable_zoom
from leslie_gui.scenes.scene import (
    Axis,
    Curve,
    Decoration,
    Layer,
    Plot,
    Points,
    Scene,
    no_picture,
)
from leslie_gui.scenes.view import Option, Overlay, Request, View, choice

_DEGREES_PER_PIXEL = 0.5
_FONT_PIXELS = 14


def _options(session: Session) -> list[Option]:
    names = session.model.variables
    if len(names) < 3:
        return []
    return [
        choice("x", "x", names, names[0], "The variable along one side"),
        choice("y", "y", names, names[1], "The variable along the other side"),
        choice("z", "z", names, names[2], "The variable up"),
        LOG,
        JOIN,
        Option("azimuth", "Azimuth", -55.0, "Degrees round from the x axis", limits=(-360, 360)),
        Option("elevation", "Elevation", 22.0, "Degrees above the floor", limits=(-90, 90)),
    ]


def _projection(request: Request, task: Task) -> Projection:
    """A variable that is chosen twice gives way to the first that is not chosen."""
    session, log = request.session, request.flag("log")
    names = list(dict.fromkeys([*map(request.text, "xyz"), *session.model.variables]))[:3]
    groups = list(compare_schemes(session, task, fitted=True).orbits.values())
    curves = ode_curves(session, task)
    x, y, z = (
        Axis(
            name,
            usable_zoom(request.zoom(number).x, log)
            or orbit_range(session, [name], curves, groups, log),
            log,
        )
        for number, name in enumerate(names, 1)
    )
    em = float(np.clip(2 * _FONT_PIXELS * _unit(request), 0.1, 0.25))
    return Projection((x, y, z), request.number("azimuth"), request.number("elevation"), em)


def _build(request: Request, task: Task) -> Iterator[Scene]:
    session = request.session
    if len(session.model.variables) < 3:
        yield no_picture("This view needs a model with three or more variables.")
        return
    comparison, curves = compare_schemes(session, task, fitted=True), ode_curves(session, task)
    project = _projection(request, task)
    names = [axis.label for axis in project.axes]
    layers, labels = project.scaffold()
    cut: list[str] = []

    def flattened(label: str, orbits: Sequence[Orbit]) -> tuple[list[Array], list[Array]]:
        flat = [project([column(session, orbit, name) for name in names]) for orbit in orbits]
        if any(np.isnan(xy).any() for xy in flat):
            cut.append(label)
        return [x for x, _ in flat], [y for _, y in flat]

    if curves:
        xs, ys = flattened(ODE_LABEL, curves)
        layers.append(Curve(joined(xs), joined(ys), "ode", ODE_LABEL))
    for scheme, orbits in comparison.orbits.items():
        xs, ys = flattened(scheme.title, orbits)
        if request.flag("join"):
            layers.append(Curve(joined(xs), joined(ys), scheme, dash="dotted", guide=True))
        marks = failure_marks(session, orbits, xs, ys)
        layers += [dots(scheme, xs, ys), *(mark for mark in marks if np.isfinite(mark.x).any())]
    if session.data and {*names} <= session.data.counts.keys():
        layers += row_points(session, *project([*counted_states(session, names)]))
    notes = list(comparison_notes(session, comparison))
    if cut:
        text = f"Partly outside the box, and not drawn there: {', '.join(cut)}."
        notes.append(Note(NoteKind.LEFT_OUT, text))
    plot = Plot(*_frame(request), (*layers, *labels), square=True, box=project.axes)
    table = orbit_table(session, curves, comparison.orbits)
    yield Scene((plot,), tuple(notes), stacked=False, table=table)


def _unit(request: Request) -> float:
    return max(REACH[0] / request.width, REACH[1] / request.height)


def _frame(request: Request) -> tuple[Axis, Axis]:
    """The same at every angle, so that the box keeps its size as it turns."""
    unit = _unit(request)
    across, up, zoom = unit * request.width, unit * request.height, request.zoom()
    return Axis("", zoom.x or (-across, across)), Axis("", zoom.y or (-up, up))


def _equilibria(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    session, layers = request.session, list[Layer]()
    if request.flag("equilibria"):
        project = _projection(request, task)
        plane = run_plane(session)
        found = find_equilibria(session.model, session.values, task, plane).equilibria
        if any(axis.label in plane.tallies for axis in project.axes):
            found = ()  # A tally has no size at an equilibrium.
        columns = [session.model.index(axis.label) for axis in project.axes]
        for name, (marker, filled) in MARKERS.items():
            states = [p.state for p in found if p.isolated and class_name(p) == name]
            flat = project(list(np.reshape(states, (-1, len(session.starts[0]))).T[columns]))
            if (xy := flat[:, ~np.isnan(flat[0])]).size:
                layers.append(Points(xy[0], xy[1], "ink", name, marker, 9, filled, guide=True))
    yield Decoration(tuple(layers))


def _equilibria_options(session: Session) -> Sequence[Option]:
    return EQUILIBRIA.options(session) if _options(session) else ()


def _turn(request: Request, right: float, down: float) -> Session:
    azimuth = (request.number("azimuth") - _DEGREES_PER_PIXEL * right + 180) % 360 - 180
    elevation = min(max(request.number("elevation") + _DEGREES_PER_PIXEL * down, -90.0), 90.0)
    angles = {"azimuth": round(azimuth, 1), "elevation": round(elevation, 1)}
    return request.session.with_options("space", angles)


SPACE = View(
    "space",
    "3-D",
    _build,
    _options,
    overlays=(Overlay(_equilibria, _equilibria_options),),
    turn=_turn,
    hint="Drag to turn, scroll to zoom. Ctrl+L sets the limits.",
)
