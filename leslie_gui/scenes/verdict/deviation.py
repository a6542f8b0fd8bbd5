"""Distance from the ODE and drift of the invariant: against time, or averaged against the step."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from leslie_gui.analysis.orbits.comparison import compare_schemes, scheme_orbits
from leslie_gui.analysis.orbits.deviation import distances, drifts, invariant_at, mean_deviation
from leslie_gui.core.arrays import Array, Mask, Values
from leslie_gui.core.dynamics.orbit import Orbit
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.notes import Note, NoteKind, explanatory
from leslie_gui.core.schemes import EXACT, Scheme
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

_STEP_SAMPLES = 40  # step sizes along the axis
_ROUNDS = 4  # They are computed in so many interleaved rounds, with a picture after each.
# A scheme has run away beyond this distance, in units of the largest value that the ODE reaches.
_RUNAWAY = 2.0
_LONGEST_TIME = 1e290  # The time axis spans no more, so that sums of its ends stay finite.
# A zoom that ends at no greater step than this is ignored.
_LEAST_TOP_STEP = 1e-12
# An axis of steps that would start at 0 or below starts at its end divided by this.
_STEP_RATIO = 1000
# For each value of the option "show", the quantities that get a plot.
_SHOWN = {"both": ("distance", "drift"), "distance": ("distance",), "invariant": ("drift",)}


class _Deviation(NamedTuple):
    """One scheme's deviation from the ODE, at each time or step size in `at`."""

    at: Array
    distance: Array
    drift: Array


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
    deviations: dict[Scheme, _Deviation] = {}
    for scheme, [orbit] in comparison.orbits.items():
        if not scheme.is_flow:
            shared = min(len(orbit.times), len(exact.times))
            times, states = orbit.times[:shared], orbit.states[:shared]
            levels = invariant_at(session.model, session.values, times, states)
            apart = distances(states, exact.states[:shared])
            deviations[scheme] = _Deviation(times, apart, drifts(levels, levels[:1]))
    notes = (
        *comparison_notes(session, comparison),
        *(replace(note, text=f"ODE: {note.text}.") for note in exact.warnings),
    )
    end = session.t0 + min(session.h * session.steps, _LONGEST_TIME)
    x = Axis("t", request.zoom().x or (session.t0, end), window=True)
    drift = "|Drift of V|" if request.flag("log") else "Drift of V"
    labels = {"distance": "Distance", "drift": drift}
    return _scene(request, x, deviations, exact, labels, notes, comparison.orbits)


def _step_axis(request: Request) -> Axis:
    model, chosen = request.session.model, request.zoom().x
    low, high = chosen if chosen and chosen[1] > _LEAST_TOP_STEP else default_range(model, STEP)
    return Axis(
        model.step_name, (low if low > 0 else high / _STEP_RATIO, high), request.flag("log")
    )


def _against_step(request: Request, session: Session, task: Task) -> Iterator[Scene]:
    """The deviations averaged over an orbit, for each step size, in ever finer pictures."""
    x = _step_axis(request)
    labels = {"distance": "Mean distance", "drift": "RMS drift"}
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
        deviations = {s: _Deviation(steps[done], *rows[:, done]) for s, rows in means.items()}
        ended = [s.title for s, mean in deviations.items() if np.isnan(mean.distance).any()]
        note = explanatory(f"Means over {session.steps:,} steps from the first start.")
        if ended:
            gaps = f"{', '.join(ended)}: none where an orbit does not stay finite."
            note = Note(NoteKind.ORBIT_ENDS, f"{note.text} {gaps}")
        yield _scene(request, x, deviations, exact, labels, (*refusals, note))


def _scene(
    request: Request,
    x: Axis,
    deviations: Mapping[Scheme, _Deviation],
    exact: Orbit,
    labels: Mapping[str, str],
    notes: Sequence[Note],
    orbits: Mapping[Scheme, Sequence[Orbit]] | None = None,
) -> Scene:
    """A plot for each quantity that is shown. With `orbits`, it marks where they go wrong."""
    if not deviations:
        return no_picture(*notes)
    log, plots = request.flag("log"), []
    reach = _RUNAWAY * float(np.abs(exact.states).max())
    near = [deviation.distance <= reach for deviation in deviations.values()]
    for place, quantity in enumerate(_SHOWN[str(request.options.get("show", "distance"))]):
        layers: list[Layer] = []
        curves = []
        for scheme, (at, distance, drift) in deviations.items():
            heights = _drawable(distance if quantity == "distance" else drift, log)
            layers += _curve(request, scheme, at, heights)
            if orbits:
                layers += failure_marks(request.session, orbits[scheme], [at], [heights])
            curves.append(heights)
        trusted = [] if log else _without_runaways(curves, near)
        y = ranged_axis(labels[quantity], request.zoom(place).y, curves, log, trusted)
        plots.append(Plot(x, y, tuple(layers)))
    return Scene(tuple(plots), tuple(notes))


def _drawable(values: Array, log: bool) -> Array:
    """The values with NaN for infinity, and without their signs for a logarithmic axis."""
    return np.where(np.isfinite(values), np.abs(values) if log else values, np.nan)


def _curve(request: Request, scheme: Scheme, at: Array, heights: Array) -> Iterator[Layer]:
    """A scheme's line, with a marker at each step size if it is drawn against those."""
    yield Curve(at, heights, scheme, scheme.title)
    if _averaged(request):
        known = ~np.isnan(heights)
        yield Points(at[known], heights[known], scheme, scheme.title, scheme.marker, guide=True)


def _without_runaways(curves: Sequence[Array], near: Sequence[Mask]) -> list[Array]:
    """The values that set the axis's range, so that a runaway does not flatten the other curves.

    They are the curves that stay `near` the ODE throughout, or else the near part of every curve.
    """
    pairs = list(zip(curves, near, strict=True))
    whole = [curve for curve, is_near in pairs if is_near.all()]
    return whole or [curve[is_near] for curve, is_near in pairs]


def _handles(request: Request) -> list[Handle]:
    return [Handle(request.session.h)] if _averaged(request) else []


def _move(request: Request, index: int, x: float, y: float) -> Session:
    if not _averaged(request) or x <= 0:
        return request.session
    return request.session.replace(h=float(f"{x:.3g}"))


DEVIATION = View(
    "deviation", "Deviation", _build, _options, "slow", _ignores, handles=_handles, move=_move
)
