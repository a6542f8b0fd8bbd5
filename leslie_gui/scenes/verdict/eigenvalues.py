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
from leslie_gui.report.stability.planes import plane_text
from leslie_gui.report.stability.sentences import class_text, no_equilibria, place_text
from leslie_gui.scenes.layers import ODE_LABEL, joined
from leslie_gui.scenes.scene import Axis, Curve, Layer, Plot, Points, Scene, no_picture
from leslie_gui.scenes.tabulate import Block
from leslie_gui.scenes.view import Option, Request, View, ignoring

_MAX_NUMBER = 4 * MAX_FACES  # the highest number of an equilibrium that can be chosen

_PATH_SAMPLES = 500  # steps along a path
_PATH_SHORTENING = 10  # Paths end at the verdict's greatest step divided by this, or else at h.
# Where a pair meets the real axis so many steps are added, at up to so many such places.
_MEETING_SAMPLES = 64
_MAX_MEETINGS = 8
# A path is broken where μ moves in one sample by more than this share of |μ|, or of 1 if more,
_MAX_LEAP = 0.4
# and is left out where |μ| exceeds this.
_FAR_OFF = 1e6

# The automatic range takes in multipliers up to this |μ|. Beyond it the unit circle would be a dot.
_MAX_REACH = 4.0
_CIRCLE_MARGIN = 0.25  # around the multipliers and the unit circle
_CIRCLE_POINTS = 181
_RATES_MARGIN = 0.3  # around the ODE's eigenvalues, as a share of the largest |λ|
_AXES_OVERHANG = 4  # The axes run on by so many times the range, which a square plot may widen.


def _options(session: Session) -> list[Option]:
    tip = "Which equilibrium, counting down the verdict"
    limits = (1, _MAX_NUMBER)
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
    eigenvalues = np.array(point.linearisation.eigenvalues)
    owner = "map" if model.is_map else ODE_LABEL
    within = f", where {plane_text(point.plane)}" if point.plane and point.plane.dependent else ""
    notes = [
        explanatory(
            f"Equilibrium {number} of {len(points)}, {place_text(model, point)}: "
            f"{class_text(point.linearisation)} in the {owner}{within}."
        )
    ]
    rows: list[Block] = []
    paths: list[Layer] = []
    if model.is_map:
        current: dict[Scheme, Spectra] = {MAP: eigenvalues}
        rows.append([MAP.title, None, eigenvalues.real, eigenvalues.imag])
    else:
        rows.append([ODE_LABEL, None, eigenvalues.real, eigenvalues.imag])
        current, paths = _multipliers(request, point, rows, notes, task)
    plots = [_circle_plot(request, current, paths)]
    far = [s.title for s, z in current.items() if not (np.abs(z) < _MAX_REACH).all()]
    if far and request.zoom().x is None:
        text = f"A multiplier of {', '.join(far)} lies far outside the circle."
        notes.append(Note(NoteKind.LEFT_OUT, text))
    if not model.is_map:
        plots.append(_half_plane_plot(request, eigenvalues))
    table = Columns(("layer", model.step_name, "real", "imaginary"), rows)
    yield Scene(tuple(plots), tuple(notes), stacked=False, table=table)


def _multipliers(
    request: Request, point: Equilibrium, rows: list[Block], notes: list[Note], task: Task
) -> tuple[dict[Scheme, Spectra], list[Layer]]:
    """Each scheme's multipliers at this step, and their paths. Appends to `rows` and `notes`."""
    session = request.session
    low, high = step_range([point])
    count = _PATH_SAMPLES if request.flag("paths") else 0
    steps = np.geomspace(low, max(high / _PATH_SHORTENING, session.h), count)
    coarse = np.unique(np.append(steps, session.h))
    current: dict[Scheme, Spectra] = {}
    paths: list[Layer] = []
    for scheme in session.schemes:
        try:
            multipliers = Multipliers(session.model, scheme, session.values, [point])
        except SchemeError as error:
            notes.append(error.as_note())
            continue
        steps, spectra = _traced(multipliers, coarse, task)
        now = int(np.searchsorted(steps, session.h))
        current[scheme] = spectra[now]
        paths.append(Curve(*_path(spectra[: now + 1]), scheme, width=2, endless=True))
        paths.append(Curve(*_path(spectra[now:]), scheme, dash="dotted", endless=True))
        known = np.isfinite(spectra)
        at = np.broadcast_to(steps[:, None], spectra.shape)[known]
        rows.append([scheme.title, at, spectra[known].real, spectra[known].imag])
    return current, paths


def _traced(multipliers: Multipliers, steps: Array, task: Task) -> tuple[Array, Spectra]:
    """The steps and their multipliers, refined where a pair meets the real axis.

    A pair arrives there at infinite speed, so the coarse steps would leave a gap.
    """
    [spectra] = multipliers.at(steps, task)
    meetings = np.flatnonzero(np.diff(turning(spectra, True).sum(axis=1)))[:_MAX_MEETINGS]
    more = np.linspace(steps[meetings], steps[meetings + 1], _MEETING_SAMPLES + 2)[1:-1].ravel()
    if more.size:
        steps, spectra = np.append(steps, more), np.vstack([spectra, *multipliers.at(more, task)])
    return np.sort(steps), spectra[steps.argsort()]


def _path(spectra: Spectra) -> tuple[Array, Array]:
    """A line for each multiplier, broken where it leaps, as through a pole, or runs far off."""
    ordered = np.take_along_axis(spectra, np.lexsort((spectra.real, spectra.imag)), axis=1)
    ordered[~(np.abs(ordered) < _FAR_OFF)] = np.nan
    leaps = np.abs(np.diff(ordered, axis=0)) > _MAX_LEAP * np.maximum(np.abs(ordered[1:]), 1)
    lines = [
        np.insert(line, np.flatnonzero(leap) + 1, np.nan)
        for line, leap in zip(ordered.T, leaps.T, strict=True)
    ]
    xs = joined(line.real for line in lines)
    return xs, np.where(np.isnan(xs), np.nan, joined(line.imag for line in lines))


def _circle_plot(request: Request, current: dict[Scheme, Spectra], paths: Sequence[Layer]) -> Plot:
    """The unit circle, with each scheme's `current` multipliers on their paths."""
    angles = np.linspace(0, 2 * np.pi, _CIRCLE_POINTS)
    near = np.concatenate([[1, -1, 1j], *(z[np.abs(z) < _MAX_REACH] for z in current.values())])
    top = float(np.abs(near.imag).max()) + _CIRCLE_MARGIN
    left, right = float(near.real.min()), float(near.real.max())
    x = request.zoom().x or (left - _CIRCLE_MARGIN, right + _CIRCLE_MARGIN)
    y = request.zoom().y or (-top, top)
    layers = [*_cross(x, y), Curve(np.cos(angles), np.sin(angles), "muted", guide=True), *paths]
    for scheme, spectra in current.items():
        z = spectra[np.isfinite(spectra)]
        label = scheme.title
        layers.append(Points(z.real, z.imag, scheme, label, scheme.marker, size=9))
    model, h = request.session.model, short(request.session.h, 3)
    title = "Re multiplier" + ("" if model.is_map else f", {model.step_name} = {h}")
    return Plot(Axis(title, x), Axis("Im", y), tuple(layers), weight=1.2, square=True)


def _half_plane_plot(request: Request, rates: Spectra) -> Plot:
    """The ODE's eigenvalues, beside the imaginary axis."""
    reach = float(np.abs(rates).max()) or 1.0
    margin, top = _RATES_MARGIN * reach, (1 + _RATES_MARGIN) * reach
    ends = (min(rates.real.min(), 0.0) - margin, max(rates.real.max(), 0.0) + margin)
    x = request.zoom(1).x or (float(ends[0]), float(ends[1]))
    y = request.zoom(1).y or (-top, top)
    boundary = Curve(np.zeros(2), np.array(y), "muted", guide=True)
    dots = Points(rates.real, rates.imag, "ode", ODE_LABEL, size=8)
    return Plot(Axis("Re eigenvalue", x), Axis("Im", y), (*_cross(x, y), boundary, dots))


def _cross(x: Range, y: Range) -> list[Layer]:
    """The real and the imaginary axis, drawn well past the ranges."""
    overhang = np.array([-_AXES_OVERHANG, _AXES_OVERHANG])
    across, up = (np.array(ends) + overhang * (ends[1] - ends[0]) for ends in (x, y))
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
