"""The time series: each quantity against time, the ODE as a line and each scheme as dots."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from leslie_gui.analysis.fitting.experiments import delays
from leslie_gui.analysis.fitting.posing import is_paired
from leslie_gui.analysis.fitting.present import Counts, predictions
from leslie_gui.analysis.orbits.comparison import compare_schemes, ode_curves
from leslie_gui.core.arrays import Range
from leslie_gui.core.dynamics.orbit import Orbit
from leslie_gui.core.notes import Note, NoteKind, explanatory
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.observations import Observations
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.fitting.names import fit_title
from leslie_gui.report.orbits import comparison_notes
from leslie_gui.scenes.layers import (
    ODE_LABEL,
    column,
    delayed,
    dots,
    failure_marks,
    group_styles,
    joined,
    orbit_table,
    quantities,
    row_points,
)
from leslie_gui.scenes.orbits.extent import orbit_range
from leslie_gui.scenes.palette import hue, pale
from leslie_gui.scenes.ranging import LARGEST, usable_zoom
from leslie_gui.scenes.scene import Axis, Curve, Plot, Points, Role, Scene
from leslie_gui.scenes.view import Option, Request, View

# The values of the option "show" that are no quantity's name.
_EACH = "*"
_TOGETHER = "+"
_MAX_STACKED = 3  # variables that get a plot each, or are all named on one axis
# Beyond so many steps, lines between the dots would hide the ODE.
_MAX_JOINED = 120
_MAX_CYCLES = 60  # of the ODE; more would merge into a block
_FIRST_CYCLES = 20  # shown of an ODE that has more than that
_LEAST_SWING = 1e-6  # of the largest size; smaller oscillations do not count as cycles
_MOST_LATER_SWING = 10  # times the swing in view; an orbit that later swings wider is shown whole
_TIME_MARGIN = 0.015  # of the time shown, left free at each end
_SHORTFALL = 1e-6  # of the time shown; the ODE's curve may end so much early without a note

_OrbitsByScheme: TypeAlias = dict[Scheme, list[Orbit]]


def _timed_counts(session: Session) -> Observations | None:
    """The counts, unless they are pairs, which have no place on an axis of time."""
    return None if is_paired(session) else session.data


def _apart(session: Session) -> list[str]:
    """What gets a plot of its own under "Each apart": the variables, and all that was counted."""
    return list(
        dict.fromkeys([*session.model.variables, *(session.data.counts if session.data else ())])
    )


def _options(session: Session) -> list[Option]:
    options = []
    if len(quantities(session)) > 1:
        options.append(_show_option(session))
    options.append(
        Option("log", "Log", False, "Logarithmic axis", prominent=True, resets_zoom=True)
    )
    if len(session.starts) > 1:
        options.append(Option("all-starts", "All starts", True, "Off: only the first start"))
    return options


def _show_option(session: Session) -> Option:
    names, variables = quantities(session), session.model.variables
    choices = [(_TOGETHER, "All together"), *((name, name) for name in names)]
    if len(variables) <= _MAX_STACKED:
        choices.insert(0, (_EACH, "Each apart"))
    default = choices[0][0]
    # Counts of something that is no variable are what the user came to see.
    counted = next(iter(session.data.counts)) if session.data else names[0]
    if counted not in variables and len(_apart(session)) > _MAX_STACKED:
        default = counted
    tip = "What to plot against time"
    return Option("show", "Show", default, tip, tuple(choices), prominent=True, resets_zoom=True)


def _build(request: Request, task: Task) -> Iterator[Scene]:
    session = request.session
    comparison = compare_schemes(session, task, fitted=True)
    starts = slice(None if request.flag("all-starts") else 1)
    curves = delayed(session, ode_curves(session, task))[starts]
    orbits = {s: delayed(session, runs)[starts] for s, runs in comparison.orbits.items()}
    groups = _names_by_plot(request)
    end = session.t0 + min(session.h * max(session.steps, 1), LARGEST)
    cut = _early_end(request, curves, orbits)
    x = Axis("t", request.zoom().x or _time_range(session, end, cut), window=True)
    plots = tuple(_plot(request, i, x, names, curves, orbits) for i, names in enumerate(groups))
    notes = comparison_notes(session, comparison) + _curve_notes(curves, min(end, x.range[1]))
    if cut:
        notes += (
            Note(NoteKind.LEFT_OUT, f"The orbits go on to t = {end:.6g}; zoom out to see more."),
        )
    if is_paired(session):
        notes += (explanatory("The pairs have no times. See them in Cobweb and Residuals."),)
    scene = Scene(plots, notes, table=orbit_table(session, curves, orbits))
    if _timed_counts(session) and session.fit.one_step:
        scene = _with_predictions(scene, session, groups, task)
    yield scene


def _names_by_plot(request: Request) -> list[list[str]]:
    """The quantities on each of the stacked plots."""
    show = str(request.options.get("show", _EACH))
    if show == _EACH:
        return [[name] for name in _apart(request.session)]
    return [list(request.session.model.variables)] if show == _TOGETHER else [[show]]


def _early_end(request: Request, curves: Sequence[Orbit], orbits: _OrbitsByScheme) -> float | None:
    """The time at which to stop the axis, if later cycles would crowd it and show nothing new."""
    if _timed_counts(request.session) or request.zoom().x:
        return None
    cut = _legible_until(curves)
    if cut and any(_changes_after(cut, orbit) for runs in orbits.values() for orbit in runs):
        return None
    return cut


def _time_range(session: Session, end: float, cut: float | None) -> Range:
    """The times of the orbits and the data, or those up to `cut`, with a margin."""
    data = _timed_counts(session)
    times = np.array([session.t0, end, *(data.times if data else ())])
    first, last = float(times.min()), cut or float(times.max())
    margin = _TIME_MARGIN * (last - first) or 1.0
    return first - margin, last + margin


def _with_predictions(scene: Scene, session: Session, groups: list[list[str]], task: Task) -> Scene:
    """The scene with each count's prediction from the count before it, in the plots and the table.

    Such a fit says little of the orbit from the start, which therefore fades.
    """
    parts, predicted, _ = predictions(session, task)
    counts, plots, rows = Counts.of(parts), [], []
    for plot, names in zip(scene.plots, groups, strict=True):
        layers = [
            replace(x, colour=pale(x.colour), label="")
            if isinstance(x, Curve) or (isinstance(x, Points) and x.filled and not x.pinned)
            else x
            for x in plot.layers
        ]
        here = np.isin(counts.names, names)
        for scheme, values in predicted.items():
            colour: Role = "ode" if scheme.is_flow else scheme
            label = f"{fit_title(scheme)}, one step ahead"
            layers.append(Points(counts.times[here], values[here], colour, label, scheme.marker, 5))
        plots.append(replace(plot, layers=tuple(layers)) if predicted else plot)
    for scheme, values in predicted.items():
        columns = (
            np.where(np.array(counts.names) == x, values, np.nan) for x in quantities(session)
        )
        rows.append([f"{fit_title(scheme)}, one step ahead", None, counts.times, *columns])
    assert scene.table is not None
    table = replace(scene.table, blocks=[*scene.table.blocks, *rows])
    notes = scene.notes
    if predicted:
        notes += (explanatory("The pale orbit runs freely from the start."),)
    return replace(scene, plots=tuple(plots), notes=notes, table=table)


def _legible_until(curves: Sequence[Orbit]) -> float | None:
    """The end of the ODE's first few cycles, if all of them would merge into a block."""
    if not curves:
        return None
    sizes = curves[0].states[:, 0]
    above = sizes > sizes.min() / 2 + sizes.max() / 2
    rises = np.flatnonzero(above[1:] & ~above[:-1])
    crowded = len(rises) > _MAX_CYCLES and np.ptp(sizes) > _LEAST_SWING * np.abs(sizes).max()
    return float(curves[0].times[rises[_FIRST_CYCLES]]) if crowded else None


def _changes_after(time: float, orbit: Orbit) -> bool:
    """Whether the orbit goes wrong, or later swings far wider than it has by then."""
    if orbit.negative_at or orbit.ended_at or orbit.rounded_at:
        return True
    halves = orbit.states / 2  # so that differences cannot overflow
    early = halves[: max(int(np.searchsorted(orbit.times, time)), 1)]
    return bool((np.ptp(halves, axis=0) / _MOST_LATER_SWING > np.ptp(early, axis=0)).any())


def _curve_notes(curves: Sequence[Orbit], end: float) -> tuple[Note, ...]:
    """A note on the first of the ODE's curves that breaks down, or stops before time `end`."""
    for curve in curves:
        reached = curve.times[-1]
        if curve.ended_at is not None:
            text = f"The ODE blows up or is undefined after t = {reached:.4g}."
            return (Note(NoteKind.ORBIT_ENDS, text),)
        if end - reached > _SHORTFALL * (end - curve.times[0]):
            text = f"The ODE is drawn to t = {reached:.4g}; tick Exact for its later values."
            return (Note(NoteKind.LEFT_OUT, text),)
    return ()


def _plot(
    request: Request,
    index: int,
    x: Axis,
    names: Sequence[str],
    curves: Sequence[Orbit],
    orbits: _OrbitsByScheme,
) -> Plot:
    """The plot of these quantities, which is number `index` from the top."""
    session = request.session
    in_view = min((x.range[1] - x.range[0]) / (session.h * max(session.steps, 1)), 1.0)
    if delays(session) and len(names) == 1:
        layers = _layers_by_experiment(session, names, in_view, curves, orbits)
    else:
        layers = _layers_by_start(session, names, in_view, curves, orbits)
    for name in names:
        if (data := _timed_counts(session)) and name in data.counts:
            layers += row_points(session, *np.array([data.times, data.counts[name]], float))
    label = ", ".join(names) if len(names) <= _MAX_STACKED else "All variables"
    log = request.flag("log")
    chosen = usable_zoom(request.zoom(index).y, log)
    drawn = session.replace(data=_timed_counts(session))
    y = Axis(label, chosen or orbit_range(drawn, names, curves, orbits.values(), log), log)
    return Plot(x, y, tuple(layers))


def _layers_by_experiment(
    session: Session,
    names: Sequence[str],
    in_view: float,
    curves: Sequence[Orbit],
    orbits: _OrbitsByScheme,
) -> list[Curve | Points]:
    """The layers where each start is that of an experiment.

    The ODE's line, or else the first scheme's dots, takes the experiment's colour and name.
    """
    styles = group_styles(session)
    start_count = max(map(len, (curves, *orbits.values())))
    lead = "ode" if curves else session.scheme
    layers: list[Curve | Points] = []
    for k, (experiment, (colour, _)) in enumerate(list(styles.items())[:start_count]):
        from_start = {scheme: runs[k : k + 1] for scheme, runs in orbits.items()}
        for layer in _layers(session, names, in_view, curves[k : k + 1], from_start):
            marks_failure = layer.guide and layer.label
            if layer.colour == lead and not marks_failure:
                layer = replace(layer, colour=colour, label=experiment if layer.label else "")
            layers.append(layer)
    # The legend follows this order, and is to list the experiments last.
    return sorted(layers, key=lambda layer: layer.label in styles)


def _layers_by_start(
    session: Session,
    names: Sequence[str],
    in_view: float,
    curves: Sequence[Orbit],
    orbits: _OrbitsByScheme,
) -> list[Curve | Points]:
    """The first start's layers, over those of the others, which are pale to avoid a tangle."""
    first = {scheme: runs[:1] for scheme, runs in orbits.items()}
    others = {scheme: runs[1:] for scheme, runs in orbits.items() if len(runs) > 1}
    faded = [
        layer
        if isinstance(layer, Points) and layer.pinned
        else replace(layer, colour=pale(layer.colour), label="")
        for layer in _layers(session, names, in_view, curves[1:], others)
    ]
    return faded + _layers(session, names, in_view, curves[:1], first)


def _layers(
    session: Session,
    names: Sequence[str],
    in_view: float,
    curves: Sequence[Orbit],
    orbits: _OrbitsByScheme,
) -> list[Curve | Points]:
    """The lines, dots and failure marks. `in_view` is the fraction of the steps on the axis."""
    layers: list[Curve | Points] = []
    # With several variables on one plot, the lines tell them apart and the dots the schemes.
    lines = curves or (next(iter(orbits.values()), []) if len(names) > 1 else [])
    for i, name in enumerate(names if lines else ()):
        colour, label = (hue(i, orbits), name) if len(names) > 1 else ("ode", ODE_LABEL)
        along = joined(column(session, line, name) for line in lines)
        layers.append(Curve(joined(line.times for line in lines), along, colour, label))
    for name in names:
        for scheme, runs in orbits.items():
            times, ys = [o.times for o in runs], [column(session, o, name) for o in runs]
            if session.steps <= _MAX_JOINED and len(names) == 1:
                layers.append(Curve(joined(times), joined(ys), scheme, dash="dotted", guide=True))
            layers += [dots(scheme, times, ys, in_view), *failure_marks(session, runs, times, ys)]
    # Crowded dots would hide the only thing that names a variable.
    return layers if len(names) == 1 else sorted(layers, key=lambda k: isinstance(k, Curve))


SERIES = View("series", "Time series", _build, _options)
