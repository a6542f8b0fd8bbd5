"""The regime map: an equilibrium's pair of classes, over two of the step and the parameters."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from leslie_gui.analysis.bifurcations.regimes import REGIMES, regime_maps
from leslie_gui.analysis.equilibria.search import EQUILIBRIA_DOMAIN
from leslie_gui.core.arrays import Array
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.models.model import Model
from leslie_gui.core.notes import explanatory
from leslie_gui.core.schemes import (
    ODE,
    Scheme,
)
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.scenes.overlays.curves import curves_over
from leslie_gui.scenes.palette import pale, rgb
from leslie_gui.scenes.planes.parameter_plane import ParameterAxes
from leslie_gui.scenes.ranging import spaced
from leslie_gui.scenes.scene import Axis, Category, Image, Plot, Scene, Shading, no_picture
from leslie_gui.scenes.view import Option, Request, View

_AXES = ParameterAxes("regime", ("x", "y"))
_FULLEST = "*"
_MAX_VALUES = 500_000  # cells × the size of the Jacobian
_HUES = dict(zip(REGIMES, ("blue", "green", "orange", "violet", "vermilion"), strict=True))
# How much white, or if negative black, goes into the second class's hue, by the first class.
_TINTS = dict(zip(REGIMES, (-0.12, 0.15, 0.33, -0.35, 0.45), strict=True))
_IN_FULL = {"node": "stable node", "focus": "stable focus"}


def _systems(session: Session) -> dict[str, Scheme]:
    return {system.id: system for system in (ODE, *session.schemes)}


def _faces(model: Model) -> dict[str, tuple[bool, ...]]:
    """The faces by name, which lists the variables present, as in `H+P`; `0` is the origin."""
    count = len(model.variables)
    faces = itertools.product([True, False], repeat=count) if count <= 3 else ()
    return {"+".join(itertools.compress(model.variables, face)) or "0": face for face in faces}


def _options(session: Session) -> list[Option]:
    model = session.model
    faces = [(name, "Origin" if name == "0" else name.replace("+", ", ")) for name in _faces(model)]
    tip = "Which equilibrium to follow, by the variables that are not 0 there"
    options = _AXES.options(session)
    options.append(Option("present", "Present", _FULLEST, tip, ((_FULLEST, "Most"), *faces)))
    if not model.is_map:
        systems = tuple((key, system.title) for key, system in _systems(session).items())
        options.append(Option("first", "Compare", ODE.id, "The first class of each pair", systems))
        options.append(Option("second", "With", session.scheme.id, "The second class", systems))
    return options


def _build(request: Request, task: Task) -> Iterator[Scene]:
    session, model = request.session, request.session.model
    names = _AXES.names(request)
    if not names:
        yield no_picture(_AXES.shortage(session))
        return
    if refusal := EQUILIBRIA_DOMAIN.refusal(session.model):
        yield no_picture(str(refusal))
        return
    x, y = _AXES.axes(request)
    pair = (_systems(session)[request.text(option)] for option in ("first", "second"))
    systems = session.schemes if model.is_map else tuple(dict.fromkeys(pair))
    grids = [
        {names[0]: spaced(x, columns, centres=True), names[1]: spaced(y, rows, centres=True)}
        for columns, rows in _sizes(request)
    ]
    face = _faces(model).get(request.text("present"))
    present = request.text("present").replace("+", ", ") if face else "the most species"
    which = f"For the equilibrium with {present} present."
    try:
        for done, found in enumerate(
            regime_maps(model, session.values, systems, grids, face, task)
        ):
            task.report(3.0 ** (done + 1 - len(grids)))
            scene = _scene(x, y, systems, found)
            yield replace(scene, notes=(*scene.notes, explanatory(which)))
    except SchemeError as error:
        yield no_picture(str(error))


def _sizes(request: Request) -> list[tuple[int, int]]:
    """Each pass's columns and rows, from coarse to the pixels or to what the model allows."""
    cells = _MAX_VALUES / max(len(request.session.model.variables), 2) ** 2
    finest = min(1.0, math.sqrt(cells / (request.width * request.height)))
    scales = (finest / 12, finest / 4, finest)
    return [(max(round(request.width * s), 6), max(round(request.height * s), 6)) for s in scales]


def _scene(x: Axis, y: Axis, systems: Sequence[Scheme], found: Array) -> Scene:
    cells = found[0] * len(REGIMES) + found[-1]
    categories, titles = [], [system.title for system in systems]
    for code in np.unique(cells[~np.isnan(cells)]).tolist():
        first, second = (REGIMES[index] for index in divmod(int(code), len(REGIMES)))
        label = f"{titles[0]} {first}, {titles[-1]} {second}"
        if first == second:
            label = "both " * (len(systems) > 1) + _IN_FULL.get(first, first)
        categories.append(Category(code, _colour(first, second), label))
    notes = (
        [explanatory("Where it is blank there is no such equilibrium.")]
        if np.isnan(cells).any()
        else []
    )
    image = Image(cells, x.range, y.range, Shading("regime", tuple(categories)))
    return Scene((Plot(x, y, (image,)),), tuple(notes))


def _colour(first: str, second: str) -> str:
    """The colour of a pair of classes: pale where they agree, so that disagreement stands out."""
    if first == second:
        return pale(_HUES[first])
    tint = _TINTS[first]
    mixed = np.array(rgb(_HUES[second])) * (1 - abs(tint)) + 255 * max(tint, 0)
    return "#" + bytes(mixed.round().astype(np.uint8)).hex()


REGIME = View(
    "regime",
    "Regimes",
    _build,
    _options,
    "slow",
    _AXES.ignores_with_starts,
    overlays=(curves_over(_AXES),),
    handles=_AXES.handles,
    move=_AXES.move,
    hint="Click to move the whole window to that point.",
)
