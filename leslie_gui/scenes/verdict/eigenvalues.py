"""Multipliers against the unit circle, with their paths as the step grows, beside the ODE's."""

from collections.abc import Iterator, Sequence

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import Spectra, turning
from leslie_gui.analysis.equilibria.lines import run_equilibria
from leslie_gui.analysis.equilibria.search import MAX_FACES, Equilibrium
from leslie_gui.analysis.stability.critical_steps import step_range
from leslie_gui.analysis.stability.multipliers import Multipliers
from leslie_gui.core.arrays import Array, Range
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.notes import Note, NoteKind, explanatory
from leslie_gui.core.schemes import (
    MAP,
    Scheme,
)
from leslie_gui.core.session.run import Part
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.columns import Columns
from leslie_gui.report.numbers import short
from leslie_gui.report.stability.sentences import class_text, no_equilibria, place_text
from leslie_gui.scenes.layers import ODE_LABEL, joined
from leslie_gui.scenes.scene import Axis, Curve, Layer, Plot, Points, Scene, no_picture
from leslie_gui.scenes.tabulate import Block
from leslie_gui.scenes.view import Option, Request, View, ignoring

_PATH_SAMPLES = 500
_MAX_REACH = 4.0  # of the automatic range; beyond it the unit circle would be a dot
_MAX_LEAP = 0.4
_MAX_MEETINGS = 8


def _options(session: Session) -> list[Option]:
    tip = "Which equilibrium, counting down the verdict"
    limits = (1, 4 * MAX_FACES)
    which = Option("equilibrium", "Equilibrium", 1, tip, (), limits, True, resets_zoom=True)
    paths = Option("paths", "Paths", True, "Solid up to this step, dotted beyond", prominent=True)
    return [which] if session.model.is_map else [which, paths]


def _build(request: Request, task: Task) -> Iterator[Scene]:
    session, model = request.session, request.session.model
    points = run_equilibria(session, task).equilibria
    if not points:
        yield no_picture(no_equilibria(model))
        return
    number = min(request.count("equilibrium"), len(points))
    point = points[number - 1]
    own = np.array(point.linearisation.eigenvalues)
    owner = "map" if model.is_map else ODE_LABEL
    notes = [
        explanatory(
            f"Equilibrium {number} of {len(points)}, {place_text(model, point)}: "
            f"{class_text(point.linearisation)} in the {owner}."
        )
    ]
    rows: list[Block] = []
    paths: list[Layer] = []
    if model.is_map:
        current: dict[Scheme, Spectra] = {MAP: own}
        rows.append([MAP.title, None, own.real, own.imag])
    else:
        rows.append([ODE_LABEL, None, own.real, own.imag])
        current, paths = _multipliers(request, point, rows, notes, task)
    plots = [_circle_plot(request, current, paths)]
    far = [s.title for s, z in current.items() if not (np.abs(z) < _MAX_REACH).all()]
    if far and request.zoom().x is None:
        text = f"A multiplier of {', '.join(far)} lies far outside the circle."
        notes.append(Note(NoteKind.LEFT_OUT, text))
    if not model.is_map:
        plots.append(_half_plane_plot(request, own))
    table = Columns(("layer", model.step_name, "real", "imaginary"), rows)
    yield Scene(tuple(plots), tuple(notes), stacked=False, table=table)


def _multipliers(
    request: Request, point: Equilibrium, rows: list[Block], notes: list[Note], task: Task
) -> tuple[dict[Scheme, Spectra], list[Layer]]:
    """Each scheme's multipliers at this step, and their paths. Appends to `rows` and `notes`."""
    session = request.session
    low, high = step_range([point])
    steps = np.geomspace(low, max(high / 10, session.h), _PATH_SAMPLES * request.flag("paths"))
    coarse = np.unique(np.append(steps, session.h))
    current: dict[Scheme, Spectra] = {}
    paths: list[Layer] = []
    for scheme in session.schemes:
        try:
            multipliers = Multipliers(session.model, scheme, session.values, [point])
        except SchemeError as error:
            notes.append(error.as_note())
            continue
        steps, found = _traced(multipliers, coarse, task)
        now = int(np.searchsorted(steps, session.h))
        current[scheme] = found[now]
        paths.append(Curve(*_path(found[: now + 1]), scheme, width=2, endless=True))
        paths.append(Curve(*_path(found[now:]), scheme, dash="dotted", endless=True))
        known = np.isfinite(found)
        at = np.broadcast_to(steps[:, None], found.shape)[known]
        rows.append([scheme.title, at, found[known].real, found[known].imag])
    return current, paths


def _traced(multipliers: Multipliers, steps: Array, task: Task) -> tuple[Array, Spectra]:
    """The steps and their multipliers, refined where a pair meets the real axis.

    A pair arrives there at infinite speed, so the coarse steps would leave a gap.
    """
    [found] = multipliers.at(steps, task)
    meetings = np.flatnonzero(np.diff(turning(found, True).sum(axis=1)))[:_MAX_MEETINGS]
    more = np.linspace(steps[meetings], steps[meetings + 1], 66)[1:-1].ravel()
    if more.size:
        steps, found = np.append(steps, more), np.vstack([found, *multipliers.at(more, task)])
    return np.sort(steps), found[steps.argsort()]


def _path(found: Spectra) -> tuple[Array, Array]:
    """A line for each multiplier, broken where it leaps, as through a pole, or runs far off."""
    ordered = np.take_along_axis(found, np.lexsort((found.real, found.imag)), axis=1)
    ordered[~(np.abs(ordered) < 1e6)] = np.nan
    leaps = np.abs(np.diff(ordered, axis=0)) > _MAX_LEAP * np.maximum(np.abs(ordered[1:]), 1)
    lines = [
        np.insert(line, np.flatnonzero(leap) + 1, np.nan)
        for line, leap in zip(ordered.T, leaps.T, strict=True)
    ]
    xs = joined(line.real for line in lines)
    return xs, np.where(np.isnan(xs), np.nan, joined(line.imag for line in lines))


def _circle_plot(request: Request, current: dict[Scheme, Spectra], paths: Sequence[Layer]) -> Plot:
    angles = np.linspace(0, 2 * np.pi, 181)
    near = np.concatenate([[1, -1, 1j], *(z[np.abs(z) < _MAX_REACH] for z in current.values())])
    top = float(np.abs(near.imag).max()) + 0.25
    x = request.zoom().x or (float(near.real.min()) - 0.25, float(near.real.max()) + 0.25)
    y = request.zoom().y or (-top, top)
    layers = [*_cross(x, y), Curve(np.cos(angles), np.sin(angles), "muted", guide=True), *paths]
    for scheme, found in current.items():
        z = found[np.isfinite(found)]
        label = scheme.title
        layers.append(Points(z.real, z.imag, scheme, label, scheme.marker, size=9))
    model, h = request.session.model, short(request.session.h, 3)
    title = "Re multiplier" + ("" if model.is_map else f", {model.step_name} = {h}")
    return Plot(Axis(title, x), Axis("Im", y), tuple(layers), weight=1.2, square=True)


def _half_plane_plot(request: Request, rates: Spectra) -> Plot:
    reach = float(np.abs(rates).max()) or 1.0
    ends = (min(rates.real.min(), 0.0) - 0.3 * reach, max(rates.real.max(), 0.0) + 0.3 * reach)
    x = request.zoom(1).x or (float(ends[0]), float(ends[1]))
    y = request.zoom(1).y or (-1.3 * reach, 1.3 * reach)
    boundary = Curve(np.zeros(2), np.array(y), "muted", guide=True)
    dots = Points(rates.real, rates.imag, "ode", ODE_LABEL, size=8)
    return Plot(Axis("Re eigenvalue", x), Axis("Im", y), (*_cross(x, y), boundary, dots))


def _cross(x: Range, y: Range) -> list[Layer]:
    """The axes, drawn well past the ranges, which a square plot widens."""
    across, up = (np.array(ends) + np.array([-4, 4]) * (ends[1] - ends[0]) for ends in (x, y))
    return [
        Curve(across, np.zeros(2), "faint", guide=True),
        Curve(np.zeros(2), up, "faint", guide=True),
    ]


EIGENVALUES = View(
    "eigenvalues",
    "Eigenvalues",
    _build,
    _options,
    "quick",
    ignoring(Part.LATER_STARTS | Part.LENGTH | Part.COUNTS),
)
