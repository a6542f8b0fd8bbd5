"""The cobweb of one species, and for several the return map of a chosen one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from leslie_gui.analysis.fitting.posing import fit_step, is_paired
from leslie_gui.analysis.orbits.comparison import compare_schemes
from leslie_gui.core.arrays import Array
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.schemes import (
    EXACT,
    Scheme,
)
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.orbits import comparison_notes
from leslie_gui.scenes.layers import (
    ODE_LABEL,
    counted_pairs,
    data_points,
    dots,
    failure_marks,
    joined,
)
from leslie_gui.scenes.orbits.growth import (
    graph_sizes,
    iterate,
    mean_counts,
    size_axis,
    size_range,
    time_note,
)
from leslie_gui.scenes.orbits.phase import move_start
from leslie_gui.scenes.overlays.cycles import CYCLES
from leslie_gui.scenes.scene import Axis, Curve, Layer, Plot, Points, Scene
from leslie_gui.scenes.view import Handle, Option, Request, View, choice

_MAX_STRANDS = 2000
_ODE_SAMPLES = 60  # points on a graph of the exact flow, each of which costs an integration
_ITERATE_SAMPLES = 2000  # points on a scheme's n-th iterate, which folds many times
_GAP_SLACK = 0.1  # of the lag, by which the time between two paired counts may differ from it


def _options(session: Session) -> list[Option]:
    names = session.model.variables
    tip = "Also draw the n-th iterate" if len(names) == 1 else "Plot the value n steps later"
    nth = Option("iterate", "Iterate", 1, tip, limits=(1, 64), prominent=True)
    if len(names) == 1:
        return [nth]
    return [choice("variable", "Of", names, names[0], "The species whose return map is shown"), nth]


def _name(request: Request) -> str:
    return str(request.options.get("variable", request.session.model.variables[0]))


def _build(request: Request, task: Task) -> Iterator[Scene]:
    session, name, zoom = request.session, _name(request), request.zoom()
    comparison = compare_schemes(session, task, fitted=True)
    index = session.model.index(name)
    sizes = {s: [o.states[:, index] for o in runs] for s, runs in comparison.orbits.items()}
    notes, lag = comparison_notes(session, comparison), request.count("iterate")
    alone = len(session.model.variables) == 1
    whole = size_axis(session, name, None, task).range if alone else size_range(session, name, task)
    x = Axis(f"{name}(n)", zoom.x or whole)
    layers: list[Layer] = []
    if alone:
        layers += _graphs(session, list(sizes), x, lag, task)
        layers += [_web(scheme, orbits) for scheme, orbits in sizes.items()]
        notes, lag = notes + time_note(session), 1
    else:
        for scheme, orbits in sizes.items():
            layers.append(dots(scheme, [o[:-lag] for o in orbits], [o[lag:] for o in orbits]))
    for scheme, orbits in sizes.items():
        before, after = [o[:-lag] for o in orbits], [o[lag:] for o in orbits]
        layers += failure_marks(session, comparison.orbits[scheme], before, after)
    points, left_out = _counts(session, name, lag * session.h)
    layers += points
    notes += left_out
    y = Axis(f"{name}(n + {lag})", zoom.y or whole)
    ends = np.array([min(*x.range, *y.range), max(*x.range, *y.range)])
    diagonal = Curve(ends, ends, "muted", dash="dashed", guide=True)
    yield Scene((Plot(x, y, (diagonal, *layers)),), notes)


def _counts(session: Session, name: str, gap: float) -> tuple[list[Points], tuple[Note, ...]]:
    """The counts that are about `gap` apart in time, or a note on why none are."""
    if is_paired(session):
        before, after = counted_pairs(session, name)
        apart = np.full(len(before), fit_step(session))
    else:
        times, before = mean_counts(session, name)
        later = np.minimum(np.searchsorted(times, times + (1 - _GAP_SLACK) * gap), len(times) - 1)
        after, apart = before[later], times[later] - times
    shown = np.abs(apart - gap) <= _GAP_SLACK * gap
    if len(before) and not shown.any():
        text = f"The data appear here when two counts are {gap:g} apart: set h to their interval."
        return [], (Note(NoteKind.LEFT_OUT, text),)
    return data_points(session, before[shown], after[shown]), ()


def _graphs(session: Session, schemes: list[Scheme], x: Axis, nth: int, task: Task) -> list[Curve]:
    graphs = []
    if not session.model.is_map and EXACT not in schemes:
        sizes = graph_sizes(session, x, _ODE_SAMPLES)
        graphs.append(Curve(sizes, iterate(session, EXACT, sizes, 1, task), "ode", ODE_LABEL))
    for scheme in schemes:
        sizes, title = graph_sizes(session, x), scheme.title
        graphs.append(
            Curve(sizes, iterate(session, scheme, sizes, 1, task), scheme, title, width=2)
        )
        if nth > 1:
            sizes = graph_sizes(session, x, _ODE_SAMPLES if scheme.is_flow else _ITERATE_SAMPLES)
            later = iterate(session, scheme, sizes, nth, task)
            graphs.append(Curve(sizes, later, scheme, f"{title}, {nth} steps", "dashed"))
    return [replace(graph, endless=True) for graph in graphs]


def _web(scheme: Scheme, orbits: list[Array]) -> Curve:
    """The cobweb: for each step, from the diagonal to the graph and across to the diagonal."""
    twice = [np.repeat(orbit[:_MAX_STRANDS], 2) for orbit in orbits]
    x, y = joined(path[:-1] for path in twice), joined(path[1:] for path in twice)
    return Curve(x, y, scheme, scheme.title)


def _handles(request: Request) -> list[Handle]:
    index = request.session.model.index(_name(request))
    return [Handle(start[index], start[index]) for start in request.session.starts]


COBWEB = View(
    "cobweb",
    "Cobweb",
    _build,
    _options,
    overlays=(CYCLES,),
    handles=_handles,
    move=lambda request, index, x, y: move_start(request, index, {_name(request): x}),
    can_add=True,
    hint="Click to set the start, Shift-click to add one.",
)
