"""The regime map: an equilibrium's pair of classes, over two of the step and the parameters."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from leslie_gui.analysis.bifurcations.regimes import REGIMES, Face, Regime, RegimeSearch
from leslie_gui.analysis.equilibria.search import EQUILIBRIA_DOMAIN
from leslie_gui.core.arrays import Array
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.totals import tallies
from leslie_gui.core.notes import Note, NoteKind, Place, explanatory
from leslie_gui.core.schemes import ODE, Scheme
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task
from leslie_gui.report.bifurcations.names import place_text, totals_text
from leslie_gui.report.numbers import short
from leslie_gui.scenes.overlays.curves import curves_over
from leslie_gui.scenes.overlays.studies import held_still
from leslie_gui.scenes.palette import pale, rgb
from leslie_gui.scenes.planes.parameter_plane import ParameterAxes
from leslie_gui.scenes.ranging import spaced
from leslie_gui.scenes.scene import Axis, Category, Image, Plot, Scene, Shading, no_picture
from leslie_gui.scenes.view import Option, Request, View

_AXES = ParameterAxes("regime", ("x", "y"))
# The choice of the equilibrium with most variables present, in place of a face.
_FULLEST = "*"
# Faces are offered for a model with at most so many variables.
_FACES_UP_TO = 3
# The finest grid has at most so many numbers: its cells × the entries of the Jacobian.
_MAX_VALUES = 500_000
# Each pass has this many times fewer cells along a side than the last,
_COARSENINGS = (12, 4, 1)
# but at least so many.
_FEWEST_CELLS = 6
# The progress that is reported grows by this factor with each pass.
_PROGRESS_RATIO = 3.0

_HUES: dict[Regime, str] = {
    "node": "blue",
    "focus": "green",
    "overshoot": "orange",
    "neutral": "violet",
    "unstable": "vermilion",
    "extinct": "grey",
}
# How much white, or if negative black, goes into the second class's hue, by the first class.
_TINTS: dict[Regime, float] = {
    "node": -0.12,
    "focus": 0.15,
    "overshoot": 0.33,
    "neutral": -0.35,
    "unstable": 0.45,
    "extinct": 0.6,
}
_IN_FULL: dict[Regime, str] = {"node": "stable node", "focus": "stable focus"}


def _systems(session: Session) -> dict[str, Scheme]:
    return {system.id: system for system in (ODE, *session.schemes)}


def _faces(model: Model) -> dict[str, Face]:
    """The faces by name, which lists the variables present, as in `H+P`; `0` is the origin."""
    choices = [[False] if name in tallies(model) else [True, False] for name in model.variables]
    is_small = len(model.variables) - len(tallies(model)) <= _FACES_UP_TO
    faces = itertools.product(*choices) if is_small else ()
    return {"+".join(itertools.compress(model.variables, face)) or "0": face for face in faces}


def _present(model: Model, face: Face) -> str:
    """The variables that are present, as in "H, P"; "" for the origin."""
    return ", ".join(itertools.compress(model.variables, face))


def _options(session: Session) -> list[Option]:
    model = session.model
    faces = [(name, _present(model, face) or "Origin") for name, face in _faces(model).items()]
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
        yield no_picture(refusal.as_note())
        return
    x, y = _AXES.axes(request)
    pair = (_systems(session)[request.text(option)] for option in ("first", "second"))
    systems = session.schemes if model.is_map else tuple(dict.fromkeys(pair))
    grids = [
        {names[0]: spaced(x, columns, centres=True), names[1]: spaced(y, rows, centres=True)}
        for columns, rows in _sizes(request)
    ]
    face = _faces(model).get(request.text("present"))
    search = RegimeSearch(held_still(session, names), names, face, task)
    try:
        losing = [system for system in systems if not search.applies(system, grids[0])]
        systems = tuple(system for system in systems if system not in losing) or (ODE,)
        for done, regimes in enumerate(search.maps(systems, grids, task), 1):
            task.report(_PROGRESS_RATIO ** (done - len(grids)))
            scene = _scene(x, y, systems, regimes)
            which = explanatory(_which(session, names, face, search))
            yield replace(scene, notes=(*map(_loses_total, losing), *scene.notes, which))
    except SchemeError as error:
        yield no_picture(error.as_note())


def _loses_total(scheme: Scheme) -> Note:
    text = f"{scheme.title} does not keep the model's conserved total, and is left out."
    return Note(NoteKind.NOT_APPLICABLE, text, Place(scheme=scheme.id))


def _which(session: Session, names: Sequence[str], face: Face | None, search: RegimeSearch) -> str:
    """The sentence that says whose class is shown."""
    model, plane = session.model, search.plane
    if search.has_rivals and search.meant is not None:
        own = held_still(session, names).values
        place = place_text(model, tuple((name, own[name]) for name in names if name != STEP))
        sizes = zip(model.variables, search.meant.tolist(), strict=True)
        state = ", ".join(f"{name} = {short(x)}" for name, x in sizes if name not in plane.tallies)
        which = f"the equilibrium that is {state} at {place}, as far as it exists"
    elif face is None:
        which = "the equilibrium with the most species present"
    else:
        which = (
            f"the equilibrium with {_present(model, face)} present" if any(face) else "the origin"
        )
    return f"For {which}{f', with {totals_text(plane)}' if plane.dependent else ''}."


def _sizes(request: Request) -> list[tuple[int, int]]:
    """Each pass's columns and rows, from coarse to the pixels or to what the model allows."""
    cells = _MAX_VALUES / max(len(request.session.model.variables), 2) ** 2
    finest = min(1.0, math.sqrt(cells / (request.width * request.height)))
    scales = (finest / coarsening for coarsening in _COARSENINGS)

    def count(pixels: float) -> int:
        return max(round(pixels), _FEWEST_CELLS)

    return [(count(request.width * scale), count(request.height * scale)) for scale in scales]


def _scene(x: Axis, y: Axis, systems: Sequence[Scheme], regimes: Array) -> Scene:
    """One pass's picture. A cell's code has its two classes as digits, in base len(REGIMES)."""
    codes = regimes[0] * len(REGIMES) + regimes[-1]
    is_blank, categories = np.isnan(codes), []
    for code in np.unique(codes[~is_blank]).tolist():
        first, second = (REGIMES[index] for index in divmod(int(code), len(REGIMES)))
        categories.append(Category(code, _colour(first, second), _label(systems, first, second)))
    image = Image(
        codes, x.range, y.range, Shading("regime", tuple(categories), subject="the regimes")
    )
    blank = explanatory("Where it is blank there is no such equilibrium.")
    return Scene((Plot(x, y, (image,)),), (blank,) if is_blank.any() else ())


def _label(systems: Sequence[Scheme], first: Regime, second: Regime) -> str:
    if first != second:
        return f"{systems[0].title} {first}, {systems[-1].title} {second}"
    name = _IN_FULL.get(first, first)
    return f"both {name}" if len(systems) > 1 else name


def _colour(first: Regime, second: Regime) -> str:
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
    _AXES.ignores,
    overlays=(curves_over(_AXES),),
    handles=_AXES.handles,
    move=_AXES.move,
    hint="Click to move the whole window to that point.",
)
