"""The range of an axis over orbits: what it must show, and what may run off it."""

from collections.abc import Iterable, Sequence

import numpy as np

from leslie_gui.analysis.equilibria.lines import run_plane
from leslie_gui.analysis.equilibria.search import find_equilibria
from leslie_gui.core.arrays import Array, Range
from leslie_gui.core.dynamics.orbit import Orbit
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.scenes.layers import column, observed
from leslie_gui.scenes.ranging import auto_range, bulk, recurring_peaks, widened
from leslie_gui.scenes.scene import Axis

_RUNAWAY = 100  # a last climb runs away if it ends at so many times all that went before
_TAIL_PARTS = 10  # whether a run still moves is judged on the last of so many equal parts
_STILL_GROWING = 1.1  # the factor by which a climb must grow over that tail
_STILL_MOVING = 0.002  # of a run's whole range, by which it must move over that tail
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
    """The values that the axis must hold, from runs that each come with whether they stay finite.

    A run loses its last climb if that runs away, and also its outliers if it breaks down. A
    logarithmic axis has room for growth, so it holds just the finite runs, whole, if there are any.
    """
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
    still_growing = sizes[-1] / _STILL_GROWING > _before_tail(sizes)
    return values[:end] if still_growing and sizes[-1] / _RUNAWAY > sizes[:end].max() else values


def _before_tail(values: Array) -> float:
    """The value just before the last tenth of a run of two or more."""
    return float(values[-2 - len(values) // _TAIL_PARTS])


def with_stable_point(
    session: Session, orbits: Sequence[Orbit], x: Axis, y: Axis, task: Task
) -> tuple[Range, Range]:
    """The plane's ranges, widened to a stable equilibrium if some orbit is still heading outwards.

    It is the one that needs the least widening, provided that the orbits keep `_LEAST_SHARE`.
    """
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
    plane = run_plane(session)
    if any(model.variables[column] in plane.tallies for column in columns):
        return x.range, y.range
    points = find_equilibria(model, session.values, task, plane).equilibria
    stable = [np.take(p.state, columns) for p in points if p.linearisation.stability == "stable"]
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
    # Halved, so that the differences cannot overflow.
    moving = abs(last / 2 - _before_tail(values) / 2) > _STILL_MOVING * (high / 2 - low / 2)
    dwindling = last == low and axis.range[0] <= 0 <= last
    gone = not axis.log and abs(last) * _LEAST_SHARE > np.abs(axis.range).max()
    return bool(moving and last in (low, high) and not (dwindling or gone))


def _share(axis: Axis, wider: Range) -> float:
    """The fraction of the `wider` range that the axis's present range would fill."""
    present, whole = (np.ptp(np.log(span) if axis.log else span) for span in (axis.range, wider))
    return float(present / whole)
