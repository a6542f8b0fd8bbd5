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
from leslie_gui.core.schemes import EXACT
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
_OPACITY = 0.35
# Beside the codes of `destinations`: the scheme takes this start elsewhere than the ODE does.
_DIFFERS = -4
# Attractors are looked for from so many starts, spread over the plane.
_SEEDS = 400
# The default number of steps for a basin. They stand for the time in which the seeds settled.
_STEPS = 2000
# A map with a small h needs more steps for that time, and gets up to so many times as many.
_MOST_STRETCH = 100
# The side of a cell, in pixels.
_CELL = 2
# The first picture has every so many cells, and a batch has at most so many.
_COARSEST = 8
_BATCH = 4096
# A note tells of the starts that do not settle, if they are more than this share.
_NOTABLE_SHARE = 0.02
# In a label, a value up to this share of the variable's typical size is shown as 0.
_SHOWN_AS_ZERO = 1e-4


def _options(session: Session) -> list[Option]:
    title = session.scheme.title
    if session.model.is_map:
        choices = [(_OFF, "Off"), (_SCHEME, "On")]
    else:
        choices = [
            (_OFF, "Off"),
            (_ODE, "Of the ODE"),
            (_SCHEME, f"Of {title}"),
            (_DIFFERENCE, f"Where {title} and the ODE differ"),
        ]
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
    """The basins of one request, filled in from coarse to fine by `work`."""

    def __init__(self, request: Request, x: Axis, y: Axis) -> None:
        self._request, self._axes = request, (x, y)
        self._session, self._mode = request.session, request.text("basins")
        self._shown = [self._session.model.index(name) for name in _names(request)]
        rows, columns = (
            min(n // _CELL + 1, MAX_PLANE_SIDE) for n in (request.height, request.width)
        )
        self._shape = (rows, columns) if len(self._shown) > 1 else (1, _CELL * columns)
        self._cells = np.full(self._shape, np.nan)
        self._refinement = Refinement(self._shape, _COARSEST, _BATCH)
        self._attractor_sets: list[AttractorSet] = []

    def _sweeps(self, starts: Array) -> list[Sweep]:
        """A sweep for each system that is run. Of two, the first is the ODE's."""
        scheme = self._session.scheme
        schemes = {_ODE: [EXACT], _SCHEME: [scheme]}.get(self._mode, [EXACT, scheme])
        return [Sweep(self._session, s, starts=starts, tolerance=ROUGH_TOLERANCE) for s in schemes]

    def _timed(self, sweep: Sweep, duration: float) -> Sweep:
        """The sweep with a transient such that the default steps cover `duration`, at any h."""
        steps = self._request.count("basin-steps")
        if sweep.scheme.is_flow:
            return replace(sweep, run=self._session.replace(h=duration / _STEPS), transient=steps)
        stretch = min(duration / self._session.h / _STEPS, _MOST_STRETCH)
        return replace(sweep, transient=steps * max(math.ceil(stretch), 1))

    def _allowed(self, starts: Array) -> Mask:
        """The starts with no negative population."""
        return np.asarray((starts >= 0).all(axis=0) | self._session.model.signed)

    def _find_attractors(self, task: Task) -> None:
        """Find each system's attractors from a grid of seeds, on the scale of the first."""
        side = round(_SEEDS**0.5)
        shape = (side, side) if len(self._shown) > 1 else (1, _SEEDS)
        seeds = _starts(self._request, self._axes, shape)
        seeds = seeds[:, self._allowed(seeds)]
        if not seeds.size:
            return
        scale = None
        for sweep in self._sweeps(seeds):
            self._attractor_sets.append(find_attractors(sweep, self._shown, task, scale))
            scale = self._attractor_sets[0].scale

    def work(self, task: Task) -> Iterator[None]:
        """Fill in the cells, yielding after each batch."""
        self._find_attractors(Task(whole=task))
        if not self._attractor_sets:
            return
        starts = _starts(self._request, self._axes, self._shape)
        sweeps, allowed = self._sweeps(starts), self._allowed(starts)
        first_set = self._attractor_sets[0]
        if sweeps[0].scheme.is_flow and not (first_set.attractors or first_set.lost.any()):
            # Following an ODE's closed orbits from every pixel would take long, and show nothing.
            return
        systems = [
            (self._timed(sweep, attractor_set.duration), attractor_set)
            for sweep, attractor_set in zip(sweeps, self._attractor_sets, strict=True)
        ]
        for batch, batch_task in self._refinement.batches(task):
            cells = batch[allowed[batch]]
            reached = [
                destinations(sweep.part(cells), attractor_set, batch_task.part(index, len(systems)))
                for index, (sweep, attractor_set) in enumerate(systems)
            ]
            self._cells.flat[cells] = self._compared(*reached) if len(reached) > 1 else reached[0]
            yield

    def _compared(self, ode: Array, scheme: Array) -> Array:
        """The ODE's destinations, with _DIFFERS where both settle and the scheme ends elsewhere.

        Where either is not known they neither agree nor differ, and the cell says why.
        """
        ode_set, scheme_set = self._attractor_sets
        mapped = scheme.copy()  # with the scheme's attractors under the ODE's indices
        for index, counterpart in enumerate(counterparts(scheme_set, ode_set)):
            mapped[scheme == index] = _DIFFERS if counterpart is None else counterpart
        unknown = [ROUNDED, UNSETTLED]
        return np.select(
            [np.isin(ode, unknown), np.isin(mapped, unknown), mapped == ode],
            [ode, mapped, ode],
            default=_DIFFERS,
        )

    @property
    def _attractors(self) -> tuple[Attractor, ...]:
        """Those whose basins are coloured."""
        return self._attractor_sets[0].attractors if self._attractor_sets else ()

    def decoration(self) -> Decoration:
        cells = self._refinement.filled(self._cells)
        labels = map(self._label, self._attractors)
        categories = [
            *(Category(index, _COLOURS[index], label) for index, label in enumerate(labels)),
            Category(ESCAPED, "grey", "Escapes"),
            Category(ROUNDED, "faint", "Rounds to 0"),
            Category(_DIFFERS, "violet", f"{self._session.scheme.title} differs"),
        ]
        present = tuple(category for category in categories if (cells == category.value).any())
        notes = tuple(self._notes(cells))
        cells[cells == UNSETTLED] = np.nan
        x, y = self._axes
        image = Image(
            cells,
            x.range,
            y.range,
            Shading("basin", present, opacity=_OPACITY, subject="the basins"),
        )
        return Decoration((image,) if present else (), notes, under=True)

    def _notes(self, cells: Array) -> Iterator[Note]:
        if (cells == ROUNDED).any():
            yield Note(
                NoteKind.ROUNDING,
                "Basins: some orbits lose a species to rounding, so their fate is unknown.",
            )
        elif not self._attractors:
            yield explanatory("Basins: no orbit here reaches an attractor.")
        if not self._attractors:
            return
        tried = max(np.isfinite(cells).sum(), 1)
        unsettled = (cells == UNSETTLED).sum() / tried
        if unsettled > _NOTABLE_SHARE:
            yield Note(
                NoteKind.UNSETTLED,
                f"Basins: {unsettled:.0%} of these starts do not settle on an attractor. "
                "Options has Steps for basins.",
            )
        if self._mode == _DIFFERENCE:
            changed = (cells == _DIFFERS).sum() / tried
            amount = f"{100 * changed:.3g}%" if changed else "none"
            title = self._session.scheme.title
            yield explanatory(f"{title} changes the fate of {amount} of these starts.")

    def _label(self, attractor: Attractor) -> str:
        """Where an equilibrium is, or the range of the shown variable that oscillates most."""
        scale = self._attractor_sets[0].scale
        box = np.where(np.abs(attractor.box) > _SHOWN_AS_ZERO * scale, attractor.box, 0.0)
        # A tally has an infinite scale, and no place of its own to name.
        named = [i for i in self._shown if np.isfinite(scale[i])] or [int(scale.argmin())]
        low, high = ([f"{x:.3g}".replace("-", "−") for x in ends] for ends in box)
        if not attractor.is_equilibrium:
            widest = max(named, key=lambda i: round(float(np.ptp(box[:, i]) / scale[i]), 1))
            name = self._session.model.variables[widest]
            return f"Oscillates, {name} {low[widest]} to {high[widest]}"
        place = ", ".join(low[i] for i in named)
        if named != list(self._shown):
            return f"To {self._session.model.variables[named[0]]} = {place}"
        return f"To ({place})" if len(self._shown) > 1 else f"To {place}"


def _build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    basins = _Basins(request, x, y)
    try:
        yield from throttled(basins.work(task), basins.decoration)
    except SchemeError:
        yield Decoration()  # the phase plane says why


BASINS = Overlay(_build, _options, "slow", _ignores, lambda request: request.text("basins") != _OFF)
