"""Distance from the ODE and drift of the invariant: against time, or averaged against the step."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from leslie_gui.analysis.orbits.comparison import compare_schemes, scheme_orbits
from leslie_gui.analysis.orbits.deviation import distances, drifts, invariant_at, mean_deviation
from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.dynamics.orbit import Orbit
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.notes import Note, NoteKind, explanatory
from leslie_gui.core.schemes import (
    EXACT,
    Scheme,
)
from leslie_gui.core.session.run import Part
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task
from leslie_gui.report.orbits import comparison_notes
from leslie_gui.scenes.layers import failure_marks
from leslie_gui.scenes.planes.parameter_plane import default_range
from leslie_gui.scenes.ranging import ranged_axis, spaced
from leslie_gui.scenes.scene import Axis, Curve, Layer, Plot, Points, Scene, no_picture
from leslie_gui.scenes.view import Handle, Ignored, Option, Request, View

_STEP_SAMPLES = 40
_ROUNDS = 4
_RUNAWAY = 2.0  # a distance, in units of the largest value that the ODE reaches
_SHOWN = {"both": (0, 1), "distance": (0,), "invariant": (1,)}

# For each scheme: where along the axis, the distance there and the drift.
Measures = dict[Scheme, tuple[Array, Array, Array]]


def _options(session: Session) -> list[Option]:
    if session.model.is_map:
        return []
    choices = (("time", "time"), ("step", "step size"))
    tip = "At each time, or averaged over the orbit for each step size"
    options = [
        Option("against", "Against", "time", tip, choices, prominent=True, resets_zoom=True),
        Option("log", "Log", False, "Logarithmic axes", prominent=True, resets_zoom=True),
    ]
    if session.model.invariant is not None:
        shown = (("both", "Both"), ("distance", "Distance"), ("invariant", "Drift of V"))
        tip = "The distance from the ODE, or the drift of the model's invariant V"
        options.append(Option("show", "Show", "both", tip, shown, resets_zoom=True))
    return options


def _averaged(request: Request) -> bool:
    return request.options.get("against") == "step"


def _ignores(request: Request) -> Ignored:
    parts = Part.LATER_STARTS | Part.COUNTS
    return Ignored(parts | Part.STEP if _averaged(request) else parts)


def _build(request: Request, task: Task) -> Iterator[Scene]:
    session = request.session
    if session.model.is_map:
        yield no_picture("This model is a map, so it has no ODE to deviate from.")
    elif session.schemes == (EXACT,):
        yield no_picture("Exact is the ODE's own solution. Tick another scheme to compare.")
    elif not session.steps:
        yield no_picture("There is no deviation before the first step. Take more steps.")
    elif _averaged(request):
        yield from _against_step(request, session, task)
    else:
        yield _against_time(request, session, task)


def _against_time(request: Request, session: Session, task: Task) -> Scene:
    comparison = compare_schemes(session, task)
    [exact] = scheme_orbits(session, EXACT, task)
    measures: Measures = {}
    for scheme, [orbit] in comparison.orbits.items():
        if not scheme.is_flow:
            shared = min(len(orbit.times), len(exact.times))
            times, states = orbit.times[:shared], orbit.states[:shared]
            levels = invariant_at(session.model, session.values, times, states)
            apart = distances(states, exact.states[:shared])
            measures[scheme] = (times, apart, drifts(levels, levels[:1]))
    notes = (
        *comparison_notes(session, comparison),
        *(replace(note, text=f"ODE: {note.text}.") for note in exact.warnings),
    )
    end = session.t0 + min(session.h * session.steps, 1e290)
    x = Axis("t", request.zoom().x or (session.t0, end), window=True)
    drift = "|Drift of V|" if request.flag("log") else "Drift of V"
    return _scene(request, x, measures, exact, ("Distance", drift), notes, comparison.orbits)


def _step_axis(request: Request) -> Axis:
    model, chosen = request.session.model, request.zoom().x
    low, high = chosen if chosen and chosen[1] > 1e-12 else default_range(model, STEP)
    return Axis(model.step_name, (low if low > 0 else high / 1000, high), request.flag("log"))


def _against_step(request: Request, session: Session, task: Task) -> Iterator[Scene]:
    x = _step_axis(request)
    steps = spaced(x, _STEP_SAMPLES, centres=True)
    means = {s: np.full((2, len(steps)), np.nan) for s in session.schemes if not s.is_flow}
    [exact] = scheme_orbits(session.replace(h=float(steps[0])), EXACT, task)
    done, refusals = np.zeros(len(steps), bool), []
    for turn in range(_ROUNDS):
        task.report(turn / _ROUNDS)
        part = slice(turn, None, _ROUNDS)
        done[part] = True
        for scheme in list(means):
            values: Values = {**session.values, STEP: steps[part]}
            try:
                means[scheme][:, part] = mean_deviation(
                    session.with_schemes([scheme]), values, task
                )
            except SchemeError as error:
                refusals.append(error.as_note())
                del means[scheme]
        measures = {s: (steps[done], found[0, done], found[1, done]) for s, found in means.items()}
        ended = [s.title for s, found in measures.items() if np.isnan(found[1]).any()]
        note = explanatory(f"Means over {session.steps:,} steps from the first start.")
        if ended:
            gaps = f"{', '.join(ended)}: none where an orbit does not stay finite."
            note = Note(NoteKind.ORBIT_ENDS, f"{note.text} {gaps}")
        yield _scene(request, x, measures, exact, ("Mean distance", "RMS drift"), (*refusals, note))


def _scene(
    request: Request,
    x: Axis,
    measures: Measures,
    exact: Orbit,
    labels: Sequence[str],
    notes: Sequence[Note],
    orbits: Mapping[Scheme, Sequence[Orbit]] | None = None,
) -> Scene:
    if not measures:
        return no_picture(*notes)
    log, plots = request.flag("log"), []
    reach = _RUNAWAY * float(np.abs(exact.states).max())
    near = [apart <= reach for _, apart, _ in measures.values()]
    for place, index in enumerate(_SHOWN[str(request.options.get("show", "distance"))]):
        layers: list[Layer] = []
        values = []
        for scheme, (at, *found) in measures.items():
            shown = np.abs(found[index]) if log else found[index]
            shown = np.where(np.isfinite(shown), shown, np.nan)
            title = scheme.title
            layers.append(Curve(at, shown, scheme, title))
            if _averaged(request):
                known, marker = ~np.isnan(shown), scheme.marker
                layers.append(Points(at[known], shown[known], scheme, title, marker, guide=True))
            if orbits:
                layers += failure_marks(request.session, orbits[scheme], [at], [shown])
            values.append(shown)
        # A scheme that runs away must not flatten the others.
        pairs = list(zip(values, near, strict=True))
        trusted = [v for v, kept in pairs if kept.all()] or [v[kept] for v, kept in pairs]
        y = ranged_axis(labels[index], request.zoom(place).y, values, log, [] if log else trusted)
        plots.append(Plot(x, y, tuple(layers)))
    return Scene(tuple(plots), tuple(notes))


def _handles(request: Request) -> list[Handle]:
    return [Handle(request.session.h)] * _averaged(request)


def _move(request: Request, index: int, x: float, y: float) -> Session:
    if not _averaged(request) or x <= 0:
        return request.session
    return request.session.replace(h=float(f"{x:.3g}"))


DEVIATION = View(
    "deviation", "Deviation", _build, _options, "slow", _ignores, handles=_handles, move=_move
)
