"""The first scheme's cycles at the present values, over the cobweb."""

from collections.abc import Iterator

import numpy as np

from leslie_gui.analysis.bifurcations.map_cycles import Cycle, present_cycles
from leslie_gui.analysis.equilibria.search import EQUILIBRIA_DOMAIN
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.notes import Note, NoteKind, explanatory
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.scenes.overlays.studies import period_option
from leslie_gui.scenes.palette import hue
from leslie_gui.scenes.scene import Axis, Curve, Dash, Decoration, Layer, Points, Role
from leslie_gui.scenes.view import Option, Overlay, Request

# At most so many cycles are drawn, the stable ones first.
_MOST_SHOWN = 12
# A cycle whose largest multiplier has a modulus within this of 1 is called neutral.
_NEUTRAL_MARGIN = 1e-9
_USUAL_PERIOD = 4
_STABLE_WIDTH = 2.4
_UNSTABLE_WIDTH = 1.4
_MARKER_SIZE = 9


def _options(session: Session) -> list[Option]:
    if session.scheme.is_flow or not EQUILIBRIA_DOMAIN.accepts(session.model):
        return []
    tip = "The first scheme's cycles, stable and unstable"
    return [Option("cycles", "Cycles", False, tip, prominent=True), period_option(_USUAL_PERIOD)]


def _build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    yield _decoration(request, task) if request.flag("cycles") else Decoration()


def _decoration(request: Request, task: Task) -> Decoration:
    session, longest = request.session, request.count("period")
    try:
        cycles = present_cycles(session, longest, task)
    except SchemeError:
        return Decoration()
    if not cycles:
        return Decoration(notes=(explanatory(f"No cycle of 2 to {longest} steps was found."),))
    shown = cycles[:_MOST_SHOWN]
    periods = sorted({len(cycle.states) for cycle in shown})
    layers = tuple(
        _layer(request, cycle, hue(periods.index(len(cycle.states)), session.schemes))
        for cycle in shown
    )
    if len(shown) == len(cycles):
        return Decoration(layers)
    text = f"{len(shown)} of the {len(cycles)} cycles found are shown."
    return Decoration(layers, (Note(NoteKind.LEFT_OUT, text),))


def _layer(request: Request, cycle: Cycle, colour: Role) -> Layer:
    """A cycle as a closed cobweb if there is one variable, or else as points of the return map."""
    model = request.session.model
    variable = model.index(str(request.options.get("variable", model.variables[0])))
    sizes, is_stable = cycle.states[:, variable], cycle.radius < 1
    stability = "stable" if is_stable else "unstable"
    if abs(cycle.radius - 1) < _NEUTRAL_MARGIN:
        stability = "neutral"
    label = f"{stability} {len(sizes)}-cycle"
    if len(model.variables) > 1:
        later = np.roll(sizes, -request.count("iterate"))
        return Points(sizes, later, colour, label, "diamond", _MARKER_SIZE, filled=is_stable)
    corners = np.repeat(np.append(sizes, sizes[0]), 2)
    dash: Dash = "solid" if is_stable else "dashed"
    width = _STABLE_WIDTH if is_stable else _UNSTABLE_WIDTH
    return Curve(corners[:-1], corners[1:], colour, label, dash, width)


CYCLES = Overlay(_build, _options)
