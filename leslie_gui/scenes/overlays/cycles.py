"""The first scheme's cycles at the present values, over the cobweb."""

from collections.abc import Iterator

import numpy as np

from leslie_gui.analysis.bifurcations.map_cycles import present_cycles
from leslie_gui.analysis.equilibria.search import EQUILIBRIA_DOMAIN
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.notes import Note, NoteKind, explanatory
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.scenes.overlays.studies import period_option
from leslie_gui.scenes.palette import hue
from leslie_gui.scenes.scene import Axis, Curve, Dash, Decoration, Layer, Points
from leslie_gui.scenes.view import Option, Overlay, Request

_MOST = 12


def _options(session: Session) -> list[Option]:
    tip = "The first scheme's cycles, stable and unstable"
    applies = EQUILIBRIA_DOMAIN.accepts(session.model) and not session.scheme.is_flow
    return [Option("cycles", "Cycles", False, tip, prominent=True), period_option(4)] * applies


def _build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    session, model = request.session, request.session.model
    try:
        cycles = (
            present_cycles(session, request.count("period"), task)
            if request.flag("cycles")
            else None
        )
    except SchemeError:
        cycles = None
    if cycles is None:
        yield Decoration()
        return
    index = model.index(str(request.options.get("variable", model.variables[0])))
    periods, layers = sorted({len(cycle.states) for cycle in cycles[:_MOST]}), list[Layer]()
    for cycle in cycles[:_MOST]:
        sizes, stable = cycle.states[:, index], cycle.radius < 1
        colour = hue(periods.index(len(sizes)), session.schemes)
        side = "neutral" if abs(cycle.radius - 1) < 1e-9 else "stable" if stable else "unstable"
        label = f"{side} {len(sizes)}-cycle"
        if len(model.variables) == 1:
            twice = np.repeat(np.append(sizes, sizes[0]), 2)
            dash: Dash = "solid" if stable else "dashed"
            layers.append(Curve(twice[:-1], twice[1:], colour, label, dash, 1.4 + stable))
        else:
            later = np.roll(sizes, -request.count("iterate"))
            layers.append(Points(sizes, later, colour, label, "diamond", 9, stable))
    notes = []
    if not cycles:
        notes.append(explanatory(f"No cycle of 2 to {request.count('period')} steps was found."))
    if len(cycles) > _MOST:
        text = f"{_MOST} of the {len(cycles)} cycles found are shown."
        notes.append(Note(NoteKind.LEFT_OUT, text))
    yield Decoration(tuple(layers), tuple(notes))


CYCLES = Overlay(_build, _options)
