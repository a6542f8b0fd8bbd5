"""The range of an axis over orbits: what it must show, and what may run off it."""

from collections.abc import Iterable, Sequence

import numpy as np

from leslie_gui.analysis.equilibria.search import find_equilibria
from leslie_gui.core.arrays import Array, Range
from leslie_gui.core.dynamics.orbit import Orbit
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.scenes.layers import column, observed
from leslie_gui.scenes.ranging import auto_range, bulk, recurring_peaks, widened
from leslie_gui.scenes.scene import Axis

_RUNAWAY = 100  # times all that went before
# Making room for a stable point may shrink the orbits to this fraction of an axis.
_LEAST_SHARE = 0.02
_MOST_SEARCHED = 4  # variables, beyond which the search would delay the orbits


def orbit_range(
    session: Session,
    names: Sequence[str],
    curves: Sequence[Orbit],
    groups: Iterable[Sequence[Orbit]],
    log: bool = False,
    declared: Range | None = None,
) -> Range:
    """A range for these quantities that holds the starts, the counts and the peaks that recur.

    It is the `declared` one if that does. Otherwise it also holds the ODE's `curves` or, where
    there are none that last, the orbits up to where they run away.
    """
    orbits = [orbit for group in groups for orbit in group]
    runs = [(column(session, o, name), o.ended_at is None) for o in orbits for name in names]
    values = [run for run, _ in runs]
    kept = [*(run[:1] for run in values), *(observed(session, name)[1] for name in names)]
    if declared:
        return widened(declared, [*kept, recurring_peaks(values, declared)])
    if curves and all(curve.ended_at is None for curve in curves):
        trusted = [column(session, curve, name) for curve in curves for name in names]
    else:
        trusted = _lasting(runs, log)
    span = auto_range(values, log, trusted and trusted + kept)
    return widened(span, [*kept, recurring_peaks(values, span, log)], log)


def _lasting(runs: Sequence[tuple[Array, bool]], log: bool) -> list[Array]:
    """What is worth seeing of each run of values, given with whether it stays finite."""
    finite = [run for run, whole in runs if whole]
    if log and finite:
        return finite
    bodies = [(_before_runaway(run), whole) for run, whole in runs]
    shown = [body if whole else bulk(body) for body, whole in bodies]
    # Where all of it is growth, the growth is what there is to see.
    return shown if any(len(body) > 1 for body in shown) else finite


def _before_runaway(values: Array) -> Array:
    """The values without their last unbroken climb in size, if that dwarfs the rest."""
    sizes = np.abs(values)
    if len(sizes) < 2 or sizes[-1] < sizes[-2]:
        return values
    end = int(np.flatnonzero(np.append(True, sizes[1:] < sizes[:-1]))[-1]) + 1
    # A climb that levels off has arrived somewhere.
    still_growing = sizes[-1] / 1.1 > sizes[-2 - len(sizes) // 10]
    return values[:end] if still_growing and sizes[-1] / _RUNAWAY > sizes[:end].max() else values


def with_stable_point(
    session: Session, orbits: Sequence[Orbit], x: Axis, y: Axis, task: Task
) -> tuple[Range, Range]:
    """The plane's ranges, widened to the stable equilibria if the orbits stop short of them all."""
    model, axes = session.model, (x, y)
    columns = [model.index(axis.label) for axis in axes]
    outbound = any(
        _outbound(orbit.states[:, i], axis)
        for orbit in orbits
        for i, axis in zip(columns, axes, strict=True)
    )
    # The search takes longer than most frames, so it is made only where it may matter.
    if not outbound or len(model.variables) > _MOST_SEARCHED:
        return x.range, y.range
    found = find_equilibria(model, session.values, task).equilibria
    stable = [np.take(p.state, columns) for p in found if p.linearisation.stability == "stable"]
    options = [
        [widened(axis.range, [size], axis.log) for axis, size in zip(axes, point, strict=True)]
        for point in stable
    ]
    options.append([x.range, y.range])
    shares = [min(map(_share, axes, ranges)) for ranges in options[:-1]]
    across, up = options[int(np.argmax([*shares, _LEAST_SHARE]))]
    return across, up


def _outbound(values: Array, axis: Axis) -> bool:
    """Whether the values end further out than they ever were, and may yet leave the axis."""
    if len(values) < 2:
        return True
    low, high, last = values.min(), values.max(), values[-1]
    moving = abs(last / 2 - values[-2 - len(values) // 10] / 2) > 0.002 * (high / 2 - low / 2)
    dwindling = last == low and axis.range[0] <= 0 <= last
    gone = not axis.log and abs(last) * _LEAST_SHARE > np.abs(axis.range).max()
    return bool(moving and last in (low, high) and not (dwindling or gone))


def _share(axis: Axis, wider: Range) -> float:
    own, whole = (np.ptp(np.log(span) if axis.log else span) for span in (axis.range, wider))
    return float(own / whole)
