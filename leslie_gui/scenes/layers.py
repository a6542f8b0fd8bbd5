"""What the phase plane, the time series and the cobweb share."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.analysis.fitting.experiments import delays, experiments
from leslie_gui.core.arrays import Array
from leslie_gui.core.dynamics.orbit import Orbit
from leslie_gui.core.dynamics.running import auxiliary_values
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.schemes.scheme import Marker
from leslie_gui.core.session.estimates import as_fitted
from leslie_gui.core.session.observations import increasing
from leslie_gui.core.session.session import Session
from leslie_gui.report.columns import Columns
from leslie_gui.scenes.palette import hue
from leslie_gui.scenes.scene import Points, Role

ODE_LABEL = "ODE"
# A failure that looks like a result, so its mark stays in sight even where its point is not.
_ROUNDED: Marker = "star"
_MARKERS: tuple[Marker, ...] = ("triangle", "square", "circle", "diamond", "star")
# The size of a dot in pixels, by the most dots in view that it suits.
_DOT_SIZES = {70: 6.0, 250: 4.5, 3000: 3.0}
_SMALLEST_DOT = 2.0
_TIME_SLACK = 1e-9  # of the time that the reports span, allowed for rounding


def joined(pieces: Iterable[Array]) -> Array:
    """The pieces end to end with a NaN between them, at which a curve breaks."""
    parts = [part for piece in pieces for part in (piece, np.array([np.nan]))]
    return np.concatenate(parts[:-1]) if len(parts) > 2 else parts[0] if parts else np.empty(0)


def quantities(session: Session) -> tuple[str, ...]:
    """What can be drawn against time: variables, auxiliary quantities and all that was counted."""
    counted = session.data.counts if session.data else ()
    return tuple(dict.fromkeys((*session.model.variables, *session.model.auxiliary, *counted)))


def column(session: Session, orbit: Orbit, name: str) -> Array:
    """A variable, an auxiliary quantity or a counted increase along an orbit."""
    model = session.model
    if name in model.variables:
        return orbit.states[:, model.index(name)]
    if name not in model.auxiliary and session.data and (total := increasing(name)):
        # Since the report before, or between two reports over a like stretch of time.
        group_times = orbit.reports if isinstance(orbit, _GroupOrbit) else None
        reports = np.unique(session.data.times) if group_times is None else group_times
        levels = column(session, orbit, total)
        if len(reports) < 2 or not len(levels):
            return levels * np.nan
        earlier = orbit.times - np.interp(orbit.times, reports[1:], np.diff(reports))
        begun = earlier >= orbit.times[0] - _TIME_SLACK * (reports[-1] - reports[0])
        return np.where(begun, levels - np.interp(earlier, orbit.times, levels), np.nan)
    fitted = as_fitted(session, orbit.scheme)
    values = auxiliary_values(model, fitted.values, orbit.times, orbit.states)
    return values[:, list(model.auxiliary).index(name)]


def dots(scheme: Scheme, x: Sequence[Array], y: Sequence[Array], shown: float = 1.0) -> Points:
    """A scheme's orbits, in dots that shrink as they crowd. The fraction `shown` is in view."""
    count = shown * sum(map(len, x))
    size = next((size for most, size in _DOT_SIZES.items() if count <= most), _SMALLEST_DOT)
    return Points(
        np.concatenate(x), np.concatenate(y), scheme, scheme.title, size=size, is_orbit=True
    )


def failure_marks(
    session: Session, orbits: Sequence[Orbit], x: Sequence[Array], y: Sequence[Array]
) -> list[Points]:
    """A mark on the last good point of each orbit that goes wrong, labelled with how."""
    places: dict[tuple[str, Marker], list[tuple[float, float]]] = {}
    for orbit, xs, ys in zip(orbits, x, y, strict=True):
        for step, label, marker in _failures(session, orbit) if len(xs) else ():
            last = min(step, len(xs)) - 1
            places.setdefault((label, marker), []).append((xs[last], ys[last]))
    return [
        Points(xs, ys, orbits[0].scheme, label, marker, 11, guide=True, pinned=marker == _ROUNDED)
        for (label, marker), points in places.items()
        for xs, ys in [np.array(points).T]
    ]


def _failures(session: Session, orbit: Orbit) -> Iterator[tuple[int, str, Marker]]:
    """The step, the legend's label and the marker for each way in which the orbit goes wrong."""
    names = session.model.variables
    if step := orbit.negative_at:
        yield step, f"{names[(orbit.states[step] < 0).argmax()]} turns negative", "cross"
    elif orbit.ended_at:
        yield orbit.ended_at, "last finite value", "cross"
    if step := orbit.rounded_at:
        lost = (orbit.states[step - 1] != 0) & ~orbit.states[step:].any(axis=0)
        yield step, f"{names[lost.argmax()]} rounds to 0", _ROUNDED


def observed(session: Session, name: str) -> tuple[Array, Array]:
    """The times and counts of one variable in the session's data, without the gaps."""
    if session.data is None or name not in session.data.counts:
        return np.empty(0), np.empty(0)
    counts = np.array(session.data.counts[name], dtype=float)
    known = np.isfinite(counts)
    return np.array(session.data.times)[known], counts[known]


def counted_pairs(session: Session, name: str) -> tuple[Array, Array]:
    """A variable's counts before and after each step, without gaps, if the data are pairs."""
    data = session.data
    counts = data.counts.get(name, ()) if data and data.paired else ()
    pairs = np.array(counts, float).reshape(-1, 2)
    before, after = pairs[np.isfinite(pairs).all(axis=1)].T
    return before, after


def group_styles(session: Session) -> dict[str, tuple[Role, Marker]]:
    """Each experiment's colour and marker by its label, which is "" for ungrouped data."""
    labels = session.data.labels if session.data else ()
    return {
        label: (hue(index, session.schemes), _MARKERS[index % len(_MARKERS)])
        for index, label in enumerate(labels)
    } or {"": ("data", "triangle")}


def data_points(session: Session, x: Array, y: Array) -> list[Points]:
    if session.data is None or not len(x):
        return []
    return [Points(x, y, "data", session.data.name or "Data", "triangle", 8, filled=False)]


def row_points(session: Session, x: Array, y: Array) -> list[Points]:
    """A point for each row of the data whose x and y are known, in its experiment's style."""
    data, known = session.data, np.isfinite(x) & np.isfinite(y)
    if not (data and data.groups):
        return data_points(session, x[known], y[known])
    return [
        Points(x[rows], y[rows], colour, label, marker, 8, filled=False)
        for label, (colour, marker) in group_styles(session).items()
        if (rows := known & (np.array(data.groups) == label)).any()
    ]


def counted_states(session: Session, names: Sequence[str]) -> Array:
    """Names × rows of the data, with 0 for a species that is absent from the row's experiment."""
    data = session.data
    assert data is not None
    sizes = np.array([data.counts[name] for name in names], float)
    for experiment in experiments(data, session.model) if data.groups else ():
        sizes[
            np.ix_(np.isin(names, experiment.absent), np.array(data.groups) == experiment.label)
        ] = 0
    return sizes


@dataclass(frozen=True)
class _GroupOrbit(Orbit):
    reports: Array | None = None  # the times of its experiment


def delayed(session: Session, orbits: Sequence[Orbit]) -> list[Orbit]:
    """The orbits, each moved to begin when its experiment does, if they start from experiments."""
    if not (session.data and (later := delays(session))):
        return list(orbits)
    return [
        replace(_GroupOrbit(**vars(orbit)), times=orbit.times + delay, reports=experiment.times)
        for orbit, delay, experiment in zip(
            orbits, later, experiments(session.data, session.model), strict=False
        )
    ]


def orbit_table(
    session: Session, curves: Sequence[Orbit], orbits: dict[Scheme, list[Orbit]]
) -> Columns:
    """The table of an orbit view: the ODE's rows, each scheme's, then any timed counts."""
    names = quantities(session)
    groups = {ODE_LABEL: curves, **{s.title: runs for s, runs in orbits.items()}}
    blocks: list[list[Array | Sequence[str] | int | None]] = [
        [label, start, orbit.times, *(column(session, orbit, name) for name in names)]
        for label, group in groups.items()
        for start, orbit in enumerate(group, 1)
    ]
    if (data := session.data) and not data.paired:
        counts = [np.array(data.counts[n], float) if n in data.counts else None for n in names]
        blocks.append([data.groups or data.name or "Data", None, np.array(data.times), *counts])
    return Columns(("layer", "start", "t", *names), blocks)
