"""Basins of attraction under the phase plane, and the starts whose fate a scheme changes."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from leslie_gui.analysis.attractors.basins import (
    ESCAPED,
    ROUNDED,
    UNSETTLED,
    Attractor,
    AttractorSet,
    counterparts,
    destinations,
    find_attractors,
)
from leslie_gui.analysis.sweeps.sweep import ROUGH_TOLERANCE, Sweep
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.errors import MAX_PLANE_SIDE, MAX_STEPS, SchemeError
from leslie_gui.core.notes import Note, NoteKind, explanatory
from leslie_gui.core.schemes import (
    EXACT,
)
from leslie_gui.core.session.run import Part
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.scenes.planes.state_plane import plane_names
from leslie_gui.scenes.progressive import Refinement, throttled
from leslie_gui.scenes.ranging import spaced
from leslie_gui.scenes.scene import Axis, Category, Decoration, Image, Shading
from leslie_gui.scenes.view import Ignored, Option, Overlay, Request

_OFF, _ODE, _SCHEME, _DIFFERENCE = "off", "ode", "scheme", "difference"
_COLOURS = ("sky", "orange", "green", "pink", "vermilion", "olive", "blue", "brown")
_DIFFERS = -4
_SEEDS = 400
_STEPS = 2000  # by default; they stand for the time in which the seeds settled
_CELL = 2  # pixels
_OPACITY = 0.35


def _options(session: Session) -> list[Option]:
    title = session.scheme.title
    choices = [(_OFF, "Off"), (_ODE, "Of the ODE"), (_SCHEME, f"Of {title}")]
    choices.append((_DIFFERENCE, f"Where {title} and the ODE differ"))
    if session.model.is_map:
        choices = [(_OFF, "Off"), (_SCHEME, "On")]
    return [
        Option("basins", "Basins", _OFF, "Colour each start by where it ends up", tuple(choices)),
        Option("basin-steps", "Steps for basins", _STEPS, "To settle in", limits=(1, MAX_STEPS)),
    ]


def _ignores(request: Request) -> Ignored:
    """Of the starts, basins depend only on the first one's variables off the plane."""
    parts = Part.LATER_STARTS | Part.LENGTH | Part.COUNTS
    if request.text("basins") == _ODE:
        parts |= Part.STEP
    return Ignored(parts, dict.fromkeys(_names(request), 0.0))


def _names(request: Request) -> tuple[str, ...]:
    variables = request.session.model.variables
    return plane_names(request) if len(variables) > 1 else variables


def _starts(request: Request, axes: tuple[Axis, ...], shape: tuple[int, ...]) -> Array:
    """A start at the centre of each cell, row by row. One species has a single row."""
    session, model = request.session, request.session.model
    starts = np.repeat(np.array(session.starts[0])[:, None], shape[0] * shape[1], axis=1)
    meshes = np.meshgrid(spaced(axes[0], shape[1], True), spaced(axes[1], shape[0], True))
    for name, mesh in zip(_names(request), meshes, strict=False):
        starts[model.index(name)] = mesh.ravel()
    return starts


class _Basins:
    def __init__(self, request: Request, x: Axis, y: Axis) -> None:
        self._request, self._axes = request, (x, y)
        self._session, self._mode = request.session, request.text("basins")
        self._shown = [self._session.model.index(name) for name in _names(request)]
        rows, columns = (
            min(n // _CELL + 1, MAX_PLANE_SIDE) for n in (request.height, request.width)
        )
        self._shape = (rows, columns) if len(self._shown) > 1 else (1, _CELL * columns)
        self._cells = np.full(self._shape, np.nan)
        self._refinement = Refinement(self._shape, 8, 4096)
        self._attractor_sets: list[AttractorSet] = []

    def _sweeps(self, starts: Array) -> list[Sweep]:
        schemes = [EXACT] * (self._mode != _SCHEME) + [self._session.scheme] * (self._mode != _ODE)
        return [Sweep(self._session, s, starts=starts, tolerance=ROUGH_TOLERANCE) for s in schemes]

    def _timed(self, sweep: Sweep, duration: float) -> Sweep:
        """With steps for the model's own time scale, whatever h is."""
        steps = self._request.count("basin-steps")
        if sweep.scheme.is_flow:
            return replace(sweep, run=self._session.replace(h=duration / _STEPS), transient=steps)
        more = min(duration / self._session.h / _STEPS, 100)
        return replace(sweep, transient=steps * max(math.ceil(more), 1))

    def _allowed(self, starts: Array) -> Mask:
        return np.asarray((starts >= 0).all(axis=0) | self._session.model.signed)

    def work(self, task: Task) -> Iterator[None]:
        side = round(_SEEDS**0.5)
        shape = (side, side) if len(self._shown) > 1 else (1, _SEEDS)
        seeds = _starts(self._request, self._axes, shape)
        if not self._allowed(seeds).any():
            return
        for sweep in self._sweeps(seeds[:, self._allowed(seeds)]):
            scale = self._attractor_sets[0].scale if self._attractor_sets else None
            self._attractor_sets.append(
                find_attractors(sweep, self._shown, Task(whole=task), scale)
            )
        starts = _starts(self._request, self._axes, self._shape)
        sweeps, allowed = self._sweeps(starts), self._allowed(starts)
        sets = self._attractor_sets
        sweeps = [self._timed(sweep, own.duration) for sweep, own in zip(sweeps, sets, strict=True)]
        if not (sets[0].attractors or sets[0].lost.any()) and sweeps[0].scheme.is_flow:
            # Following an ODE's closed orbits from every pixel would take long, and show nothing.
            return
        for cells, part in self._refinement.batches(task):
            cells = cells[allowed[cells]]
            found = [
                destinations(sweep.part(cells), attractor_set, part.part(index, len(sweeps)))
                for index, (sweep, attractor_set) in enumerate(
                    zip(sweeps, self._attractor_sets, strict=True)
                )
            ]
            self._cells.flat[cells] = self._compared(*found) if found[1:] else found[0]
            yield

    def _compared(self, ode: Array, scheme: Array) -> Array:
        """The ODE's fates, with _DIFFERS where both settle and the scheme ends elsewhere."""
        twins = counterparts(self._attractor_sets[1], self._attractor_sets[0])
        # The fates that are no attractor count down from −1, so as indices they find themselves.
        others = [ROUNDED, UNSETTLED, ESCAPED]
        names = np.array([*(_DIFFERS if n is None else n for n in twins), *others])
        mapped = names[scheme.astype(int)]
        # Where either is not known, they neither agree nor differ.
        unknown = np.where(np.isin(ode, others[:2]), ode, mapped)
        return np.where(
            np.isin(unknown, others[:2]), unknown, np.where(mapped == ode, ode, _DIFFERS)
        )

    def decoration(self) -> Decoration:
        cells = self._refinement.filled(self._cells)
        attractors = self._attractor_sets[0].attractors if self._attractor_sets else ()
        title, comparing = self._session.scheme.title, self._mode == _DIFFERENCE
        categories = [
            *(Category(i, _COLOURS[i], self._label(found)) for i, found in enumerate(attractors)),
            Category(ESCAPED, "grey", "Escapes"),
            Category(ROUNDED, "faint", "Rounds to 0"),
            Category(_DIFFERS, "violet", f"{title} differs"),
        ]
        present = tuple(category for category in categories if (cells == category.value).any())
        notes, known = [], max(np.isfinite(cells).sum(), 1)
        if (cells == ROUNDED).any():
            notes.append(
                Note(
                    NoteKind.ROUNDING,
                    "Basins: some orbits lose a species to rounding, so their fate is unknown.",
                )
            )
        elif not attractors:
            notes.append(explanatory("Basins: no orbit here reaches an attractor."))
        if attractors and (unsettled := (cells == UNSETTLED).sum() / known) > 0.02:
            notes.append(
                Note(
                    NoteKind.UNSETTLED,
                    f"Basins: {unsettled:.0%} of these starts do not settle on an attractor. "
                    "Options has Steps for basins.",
                )
            )
        if attractors and comparing:
            fraction = (cells == _DIFFERS).sum() / known
            amount = f"{100 * fraction:.3g}%" if fraction else "none"
            notes.append(explanatory(f"{title} changes the fate of {amount} of these starts."))
        cells[cells == UNSETTLED] = np.nan
        x, y = self._axes
        image = Image(cells, x.range, y.range, Shading("basin", present, opacity=_OPACITY))
        return Decoration((image,) if present else (), tuple(notes), under=True)

    def _label(self, attractor: Attractor) -> str:
        scale = self._attractor_sets[0].scale
        box = attractor.box * (np.abs(attractor.box) > 1e-4 * scale) + 0.0
        low, high = ([f"{x:.3g}".replace("-", "−") for x in ends] for ends in box)
        if len(attractor.states) > 1:
            widest = max(self._shown, key=lambda i: round(float(np.ptp(box[:, i]) / scale[i]), 1))
            name = self._session.model.variables[widest]
            return f"Oscillates, {name} {low[widest]} to {high[widest]}"
        place = ", ".join(low[i] for i in self._shown)
        return f"To ({place})" if len(self._shown) > 1 else f"To {place}"


def _build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    basins = _Basins(request, x, y)
    try:
        yield from throttled(basins.work(task), basins.decoration)
    except SchemeError:
        yield Decoration()  # the phase plane says why


BASINS = Overlay(_build, _options, "slow", _ignores, lambda request: request.text("basins") != _OFF)
