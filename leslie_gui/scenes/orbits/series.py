"""The time series: each quantity against time, the ODE as a line and each scheme as dots."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from leslie_gui.analysis.fitting.experiments import delays
from leslie_gui.analysis.fitting.fit import fit_title
from leslie_gui.analysis.fitting.present import Counts, predictions
from leslie_gui.analysis.orbits.comparison import compare_schemes, ode_curves
from leslie_gui.core.dynamics.orbit import Orbit
from leslie_gui.core.notes import Note, NoteKind, explanatory
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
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
from leslie_gui.scenes.ranging import usable_zoom
from leslie_gui.scenes.scene import Axis, Curve, Plot, Points, Role, Scene
from leslie_gui.scenes.view import Option, Request, View

_EACH, _TOGETHER = "*", "+"
_MAX_STACKED = 3
# Beyond so many steps, lines between the dots would hide the ODE.
_MAX_JOINED = 120
_MAX_CYCLES, _FIRST_CYCLES = 60, 20
_MOST_LATER_SWING = 10


def _apart(session: Session) -> list[str]:
    """The variables, and whatever else was counted."""
    return list(
        dict.fromkeys([*session.model.variables, *(session.data.counts if session.data else ())])
    )


def _options(session: Session) -> list[Option]:
    options = []
    names, few = quantities(session), len(session.model.variables) <= _MAX_STACKED
    if len(names) > 1:
        choices = [(_EACH, "Each apart")] * few + [(_TOGETHER, "All together")]
        choices += [(name, name) for name in names]
        tip, first = "What to plot against time", choices[0][0]
        # Counts of something that is no variable are what the user came to see.
        counted = next(iter(session.data.counts)) if session.data else names[0]
        if counted not in session.model.variables and len(_apart(session)) > _MAX_STACKED:
            first = counted
        options.append(
            Option("show", "Show", first, tip, tuple(choices), prominent=True, resets_zoom=True)
        )
    options.append(
        Option("log", "Log", False, "Logarithmic axis", prominent=True, resets_zoom=True)
    )
    if len(session.starts) > 1:
        options.append(Option("all-starts", "All starts", True, "Off: only the first start"))
    return options


def _build(request: Request, task: Task) -> Iterator[Scene]:
    session = request.session
    comparison = compare_schemes(session, task, fitted=True)
    shown = slice(None if request.flag("all-starts") else 1)
    curves = delayed(session, ode_curves(session, task))[shown]
    orbits = {s: delayed(session, found)[shown] for s, found in comparison.orbits.items()}
    show = request.options.get("show", _EACH)
    variables = session.model.variables
    groups = {_EACH: [[name] for name in _apart(session)], _TOGETHER: [list(variables)]}.get(
        str(show), [[str(show)]]
    )
    end = session.t0 + min(session.h * max(session.steps, 1), 1e290)
    times = np.array([session.t0, end, *(session.data.times if session.data else ())])
    span = float(times.min()), float(times.max())
    cut = None if session.data or request.zoom().x else _legible_until(curves)
    if cut and any(_changes_after(cut, o) for found in orbits.values() for o in found):
        cut = None
    span = (span[0], cut or span[1])
    margin = 0.015 * (span[1] - span[0]) or 1.0
    x = Axis("t", request.zoom().x or (span[0] - margin, span[1] + margin), window=True)
    plots = tuple(_plot(request, i, x, names, curves, orbits) for i, names in enumerate(groups))
    notes = comparison_notes(session, comparison) + _curve_notes(curves, min(end, x.range[1]))
    if cut:
        notes += (
            Note(NoteKind.LEFT_OUT, f"The orbits go on to t = {end:.6g}; zoom out to see more."),
        )
    scene = Scene(plots, notes, table=orbit_table(session, curves, orbits))
    yield (
        _with_predictions(scene, session, groups, task)
        if session.data and session.fit.one_step
        else scene
    )


def _with_predictions(scene: Scene, session: Session, groups: list[list[str]], task: Task) -> Scene:
    """A fit one step ahead says little of the orbit from the start, which therefore fades."""
    parts, predicted, _ = predictions(session, task)
    counts, plots, rows = Counts.of(parts), [], []
    for plot, names in zip(scene.plots, groups, strict=True):
        layers = [
            replace(x, colour=pale(x.colour), label="")
            if isinstance(x, Curve) or (isinstance(x, Points) and x.filled and not x.pinned)
            else x
            for x in plot.layers
        ]
        own = np.isin(counts.names, names)
        for scheme, values in predicted.items():
            colour: Role = "ode" if scheme.is_flow else scheme
            label = f"{fit_title(scheme)}, one step ahead"
            layers.append(Points(counts.times[own], values[own], colour, label, scheme.marker, 5))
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
    crowded = len(rises) > _MAX_CYCLES and np.ptp(sizes) > 1e-6 * np.abs(sizes).max()
    return float(curves[0].times[rises[_FIRST_CYCLES]]) if crowded else None


def _changes_after(time: float, orbit: Orbit) -> bool:
    """Whether the orbit goes wrong, or later swings far wider than it has by then."""
    if orbit.negative_at or orbit.ended_at or orbit.rounded_at:
        return True
    halves = orbit.states / 2
    early = halves[: max(int(np.searchsorted(orbit.times, time)), 1)]
    return bool((np.ptp(halves, axis=0) / _MOST_LATER_SWING > np.ptp(early, axis=0)).any())


def _curve_notes(curves: Sequence[Orbit], end: float) -> tuple[Note, ...]:
    for curve in curves:
        reached = curve.times[-1]
        if curve.ended_at is not None:
            text = f"The ODE blows up or is undefined after t = {reached:.4g}."
            return (Note(NoteKind.ORBIT_ENDS, text),)
        if end - reached > 1e-6 * (end - curve.times[0]):
            text = f"The ODE is drawn to t = {reached:.4g}; tick Exact for its later values."
            return (Note(NoteKind.LEFT_OUT, text),)
    return ()


def _plot(
    request: Request,
    index: int,
    x: Axis,
    names: Sequence[str],
    curves: Sequence[Orbit],
    orbits: dict[Scheme, list[Orbit]],
) -> Plot:
    session = request.session
    # The first start stands out from the others, which would otherwise be a tangle.
    shown = min((x.range[1] - x.range[0]) / (session.h * max(session.steps, 1)), 1.0)
    layers: list[Curve | Points] = []
    styles = list(group_styles(session).items()) if delays(session) and len(names) == 1 else []
    for k, (group, (colour, _)) in enumerate(styles[: max(map(len, (curves, *orbits.values())))]):
        own = _layers(
            session, names, shown, curves[k : k + 1], {s: o[k : k + 1] for s, o in orbits.items()}
        )
        # The ODE's line, or else the first map's dots, takes the group's colour and name.
        lead = "ode" if curves else session.scheme
        layers += [
            replace(x, colour=colour, label=x.label and group)
            if x.colour == lead and not (x.guide and x.label)
            else x
            for x in own
        ]
    layers.sort(key=lambda layer: layer.label in dict(styles))  # so the key lists groups last
    if not styles:
        others = _layers(
            session, names, shown, curves[1:], {s: o[1:] for s, o in orbits.items() if o[1:]}
        )
        layers = [
            layer
            if isinstance(layer, Points) and layer.pinned
            else replace(layer, colour=pale(layer.colour), label="")
            for layer in others
        ]
        layers += _layers(session, names, shown, curves[:1], {s: o[:1] for s, o in orbits.items()})
    for name in names:
        if session.data and name in session.data.counts:
            layers += row_points(
                session, *np.array([session.data.times, session.data.counts[name]], float)
            )
    label = ", ".join(names) if len(names) <= _MAX_STACKED else "All variables"
    log = request.flag("log")
    chosen = usable_zoom(request.zoom(index).y, log)
    y = Axis(label, chosen or orbit_range(session, names, curves, orbits.values(), log), log)
    return Plot(x, y, tuple(layers))


def _layers(
    session: Session,
    names: Sequence[str],
    shown: float,
    curves: Sequence[Orbit],
    orbits: dict[Scheme, list[Orbit]],
) -> list[Curve | Points]:
    layers: list[Curve | Points] = []
    # With several variables on one plot, the lines tell them apart and the dots the schemes.
    lines = curves or (next(iter(orbits.values()), []) if len(names) > 1 else [])
    for i, name in enumerate(names if lines else ()):
        colour, label = (hue(i, orbits), name) if len(names) > 1 else ("ode", ODE_LABEL)
        along = joined(column(session, line, name) for line in lines)
        layers.append(Curve(joined(line.times for line in lines), along, colour, label))
    for name in names:
        for scheme, found in orbits.items():
            times, ys = [o.times for o in found], [column(session, o, name) for o in found]
            if session.steps <= _MAX_JOINED and len(names) == 1:
                layers.append(Curve(joined(times), joined(ys), scheme, dash="dotted", guide=True))
            layers += [dots(scheme, times, ys, shown), *failure_marks(session, found, times, ys)]
    # Crowded dots would hide the only thing that names a variable.
    return layers if len(names) == 1 else sorted(layers, key=lambda k: isinstance(k, Curve))


SERIES = View("series", "Time series", _build, _options)
