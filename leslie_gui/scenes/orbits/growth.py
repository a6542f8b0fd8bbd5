"""The phase plane of one species: growth rate against size, and each scheme's (N′ − N)/h."""

import numpy as np

from leslie_gui.analysis.equilibria.search import find_equilibria
from leslie_gui.analysis.fitting.posing import fit_step, is_paired
from leslie_gui.analysis.orbits.comparison import compare_schemes, ode_curves
from leslie_gui.core.arrays import Array, Range
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.notes import Note, explanatory
from leslie_gui.core.schemes import (
    EXACT,
    Scheme,
)
from leslie_gui.core.session.estimates import as_fitted
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.core.task import Task
from leslie_gui.report.orbits import comparison_notes
from leslie_gui.scenes.layers import (
    ODE_LABEL,
    counted_pairs,
    data_points,
    dots,
    failure_marks,
    observed,
)
from leslie_gui.scenes.orbits.extent import orbit_range
from leslie_gui.scenes.ranging import auto_range, recurring_peaks, spaced, widened
from leslie_gui.scenes.scene import Axis, Curve, Layer, Plot, Scene
from leslie_gui.scenes.view import Handle, Request

SAMPLES = 400  # points on a graph
_MOST_WIDENING = 30  # times the orbits' largest size, within which equilibria are brought into view
_FEW_EQUILIBRIA = 6  # with more than these, the axis widens only to show a stable one
_SIGNED_MARGIN = 0.15  # of the range, at each end of an axis that is not a population's
_ROOM_BELOW_ZERO = 0.03  # of the largest size, on a population's axis
_HEADROOM = 1.12  # times the largest size, where a population's axis ends
_GRAPH_TOLERANCE = 1e-7  # of the ODE solver, for the graph of the exact flow


def size_range(session: Session, name: str, task: Task, declared: Range | None = None) -> Range:
    """The range of a variable over the orbits and the data."""
    groups = compare_schemes(session, task, fitted=True).orbits.values()
    return orbit_range(session, [name], ode_curves(session, task), groups, declared=declared)


def size_axis(session: Session, name: str, chosen: Range | None, task: Task) -> Axis:
    """The population axis, from 0 to past the orbits and equilibria, to show a graph's shape."""
    if chosen:
        return Axis(name, chosen)
    points = find_equilibria(session.model, session.values, task).equilibria
    stable = [point.state[0] for point in points if point.linearisation.stability == "stable"]
    if declared := session.definition.defaults.ranges.get(name):
        low, high = size_range(session, name, task, declared)
        if stable and not any(low <= size <= high for size in stable):
            return Axis(name, widened((low, high), [np.array([stable[0]])]))
        return Axis(name, (low, high))
    low, high = size_range(session, name, task)
    # An orbit that dies out would leave the equilibria above it out of sight.
    near = _equilibria_to_show([point.state[0] for point in points], stable, low, high)
    low, high = min([low, *near]), max([high, *near])
    if session.model.signed or high <= 0:
        margin = _SIGNED_MARGIN * (high - low)
        return Axis(name, (low - margin, high + margin))
    return Axis(name, (min(low, -_ROOM_BELOW_ZERO * high), _HEADROOM * high))


def _equilibria_to_show(
    sizes: list[float], stable: list[float], low: float, high: float
) -> list[float]:
    """The equilibria near the orbits, which span `low` to `high`, unless there are many.

    The stable one nearest to 0 is added if no stable one would be in view.
    """
    reach = _MOST_WIDENING * max(abs(low), abs(high))
    near = [size for size in sizes if abs(size) < reach] if len(sizes) <= _FEW_EQUILIBRIA else []
    if stable and not any(size in near or low <= size <= high for size in stable):
        near.append(min(stable, key=abs))
    return near


def graph_sizes(session: Session, axis: Axis, count: int = SAMPLES) -> Array:
    """Evenly spaced sizes along the axis, from 0 upwards if they are a population's."""
    low, high = axis.range
    return spaced(
        Axis("", (low if session.model.signed or high <= 0 else max(low, 0), high)), count
    )


def iterate(session: Session, scheme: Scheme, sizes: Array, steps: int, task: Task) -> Array:
    """A single species' size `steps` steps after each of `sizes`; NaN where it is not finite."""
    values = as_fitted(session, scheme).values
    system = build_system(session.model, scheme, values, session.t0, tolerance=_GRAPH_TOLERANCE)
    later = system.advance(sizes[None], steps, task)[0]
    return np.where(np.isfinite(later), later, np.nan)


def growth_scene(request: Request, task: Task) -> Scene:
    session, model = request.session, request.session.model
    [name] = model.variables
    comparison = compare_schemes(session, task, fitted=True)
    x = size_axis(session, name, request.zoom().x, task)
    sizes = graph_sizes(session, x)
    layers: list[Layer] = [Curve(np.array(x.range), np.zeros(2), "muted", guide=True)]
    trusted, values, runs = [], [np.zeros(1)], []
    if not model.is_map:
        parameters = as_fitted(session, EXACT).values
        rates = evaluate(model.rhs, {**parameters, TIME: session.t0, name: sizes})[0]
        layers.append(Curve(sizes, rates, "ode", ODE_LABEL, width=1.5, endless=True))
        trusted = [rates, np.zeros(1)]
    with np.errstate(all="ignore"):
        for scheme, orbits in comparison.orbits.items():
            change = (iterate(session, scheme, sizes, 1, task) - sizes) / session.h
            layers.append(Curve(sizes, change, scheme, scheme.title, endless=True))
            xs = [orbit.states[:-1, 0] for orbit in orbits]
            ys = [np.diff(orbit.states[:, 0]) / session.h for orbit in orbits]
            layers += [dots(scheme, xs, ys), *failure_marks(session, orbits, xs, ys)]
            runs += ys
            values.append(change)
    times, counts = mean_counts(session, name)
    measured = np.diff(counts) / np.diff(times)
    counts = counts[:-1]
    if is_paired(session):
        counts, after = counted_pairs(session, name)
        measured = (after - counts) / fit_step(session)
    layers += data_points(session, counts, measured)
    label = f"Change in {name} per step" if model.is_map else f"d{name}/dt"
    span = auto_range(values, trusted=trusted)
    y = Axis(label, request.zoom().y or widened(span, [measured, recurring_peaks(runs, span)]))
    notes = comparison_notes(session, comparison) + time_note(session)
    if not model.is_map:
        notes += (explanatory(f"A scheme's curve is ({name}′ − {name})/{model.step_name}."),)
    return Scene((Plot(x, y, tuple(layers)),), notes)


def time_note(session: Session) -> tuple[Note, ...]:
    if not session.model.depends_on_time:
        return ()
    return (explanatory(f"The model depends on time; the graphs are those at t = {session.t0:g}."),)


def mean_counts(session: Session, name: str) -> tuple[Array, Array]:
    """Each observed time once, with its mean count; none for pairs or several experiments."""
    times, counts = observed(session, name)
    if session.data and (session.data.paired or len(session.data.labels) > 1):
        times, counts = times[:0], counts[:0]
    distinct, which = np.unique(times, return_inverse=True)
    return distinct, np.bincount(which, counts) / np.bincount(which)


def growth_handles(request: Request) -> list[Handle]:
    return [Handle(start[0], 0.0) for start in request.session.starts]
