"""What the phase plane, the time series and the cobweb share."""

from collections.abc import Iterable, Sequence

import numpy as np

from leslie_gui.core.arrays import Array
from leslie_gui.core.dynamics.orbit import Orbit
from leslie_gui.core.dynamics.running import auxiliary_values
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.session.session import Session
from leslie_gui.core.table import Table
from leslie_gui.scenes.scene import Points

ODE_LABEL = "ODE"


def joined(pieces: Iterable[Array]) -> Array:
    """The pieces end to end with a NaN between them, at which a curve breaks."""
    parts = [part for piece in pieces for part in (piece, np.array([np.nan]))]
    return np.concatenate(parts[:-1]) if len(parts) > 2 else parts[0] if parts else np.empty(0)


def quantities(session: Session) -> tuple[str, ...]:
    return (*session.model.variables, *session.model.auxiliary)


def column(session: Session, orbit: Orbit, name: str) -> Array:
    """A variable or an auxiliary quantity along an orbit."""
    model = session.model
    if name in model.variables:
        return orbit.states[:, model.index(name)]
    values = auxiliary_values(model, session.values, orbit.times, orbit.states)
    return values[:, list(model.auxiliary).index(name)]


def dots(scheme: Scheme, x: Sequence[Array], y: Sequence[Array], shown: float = 1.0) -> Points:
    """A scheme's orbits, in dots that shrink as they crowd. The fraction `shown` is in view."""
    count = shown * sum(map(len, x))
    size = 6.0 if count <= 70 else 4.5 if count <= 250 else 3.0 if count <= 3000 else 2.0
    return Points(np.concatenate(x), np.concatenate(y), scheme, scheme.title, size=size)


def failure_marks(orbits: Sequence[Orbit], x: Sequence[Array], y: Sequence[Array]) -> list[Points]:
    """A cross on the last good point of each orbit that goes wrong."""
    last_good = [
        (xs[step - 1], ys[step - 1])
        for orbit, xs, ys in zip(orbits, x, y, strict=True)
        if (step := orbit.negative_at or orbit.ended_at) and step <= len(xs)
    ]
    if not last_good:
        return []
    at = np.array(last_good).T
    return [Points(at[0], at[1], orbits[0].scheme, marker="cross", size=11, guide=True)]


def observed(session: Session, name: str) -> tuple[Array, Array]:
    """The times and counts of one variable in the session's data, without the gaps."""
    if session.data is None or name not in session.data.counts:
        return np.empty(0), np.empty(0)
    counts = np.array(session.data.counts[name], dtype=float)
    known = np.isfinite(counts)
    return np.array(session.data.times)[known], counts[known]


def data_points(session: Session, x: Array, y: Array) -> list[Points]:
    if session.data is None or not len(x):
        return []
    return [Points(x, y, "data", session.data.name or "Data", "triangle", 8, filled=False)]


def orbit_table(
    session: Session, curves: Sequence[Orbit], orbits: dict[Scheme, list[Orbit]]
) -> Table:
    """The table of an orbit view: the ODE's rows, each scheme's, then the data's."""
    names = quantities(session)
    groups = {ODE_LABEL: curves, **{s.title: found for s, found in orbits.items()}}
    blocks: list[list[Array | str | int | None]] = [
        [label, start, orbit.times, *(column(session, orbit, name) for name in names)]
        for label, group in groups.items()
        for start, orbit in enumerate(group, 1)
    ]
    if data := session.data:
        counts = [np.array(data.counts[n], float) if n in data.counts else None for n in names]
        blocks.append([data.name or "Data", None, np.array(data.times), *counts])
    return Table(("layer", "start", "t", *names), blocks)


def essential_values(session: Session, curves: Sequence[Orbit], name: str) -> list[Array]:
    """What an axis for `name` must show: the starts, the data and the ODE, unless it blows up."""
    if not curves or any(curve.ended_at is not None for curve in curves):
        return []
    return [*(column(session, curve, name) for curve in curves), observed(session, name)[1]]
