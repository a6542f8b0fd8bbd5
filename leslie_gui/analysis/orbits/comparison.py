"""A run's orbits and the ODE's curves under them, computed once for all views."""

import math
from dataclasses import dataclass

import numpy as np

from leslie_gui.core.arrays import Array, over_rows
from leslie_gui.core.dynamics.orbit import Orbit
from leslie_gui.core.dynamics.running import run_orbits
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.memo import Memo
from leslie_gui.core.schemes import (
    EXACT,
    Scheme,
)
from leslie_gui.core.session.estimates import as_fitted
from leslie_gui.core.session.run import Part, Run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

ORBITS_IGNORE = Part.SCHEMES | Part.COUNTS | Part.CRITERIA

_CURVE_TOLERANCE = 1e-8
_SAMPLES_AT_ONCE = 400
_MAX_ROUNDS = 60
# The largest second difference of a smooth curve, relative to its extent.
_MAX_BEND = 0.02

_orbits: Memo[list[Orbit]] = Memo(
    20_000_000, lambda found: 500_000 + sum(orbit.states.size for orbit in found)
)
_curves: Memo[list[Orbit]] = Memo(6)


@dataclass(frozen=True)
class Comparison:
    """An orbit for each start under each scheme that applies."""

    orbits: dict[Scheme, list[Orbit]]
    refusals: dict[Scheme, SchemeError]  # of the other schemes
    fitted: bool  # each scheme is at its own estimates, if it has any


def scheme_orbits(run: Run, scheme: Scheme, task: Task) -> list[Orbit]:
    run = run.ignoring(ORBITS_IGNORE)
    return _orbits.get(
        (run.key(), scheme),
        lambda: run_orbits(run.model, scheme, run.values, run.starts, run.steps, task, run.t0),
    )


def compare_schemes(run: Run, task: Task, fitted: bool = False) -> Comparison:
    """The schemes at the run's values or, if `fitted`, each at its own estimates."""
    orbits, refusals = {}, {}
    for scheme in run.schemes:
        try:
            orbits[scheme] = scheme_orbits(as_fitted(run, scheme) if fitted else run, scheme, task)
        except SchemeError as error:
            refusals[scheme] = error
    return Comparison(orbits, refusals, fitted)


def ode_curves(run: Run, task: Task) -> list[Orbit]:
    """The ODE's solution from each start, sampled finely enough to be drawn as a line.

    The number of samples is bounded, so at a very large step the curves stop before the orbits.
    If the ODE was fitted, they are at its own estimates.
    """
    if run.model.is_map:
        return []
    run = as_fitted(run, EXACT).ignoring(ORBITS_IGNORE)
    # The solution does not depend on h, so nearby steps share one that is a little longer.
    longer = run.replace(h=2 ** min(math.ceil(4 * math.log2(run.h)) / 4, 1023))

    def cut() -> list[Orbit]:
        curves = _curves.get(longer.key(), lambda: _sample_curves(longer, task))
        return _ending_at(run, run.t0 + run.h * run.steps, curves, task)

    return _curves.get((run.key(), "cut"), cut)


def _ending_at(run: Run, end: float, curves: list[Orbit], task: Task) -> list[Orbit]:
    """The curves cut off at time `end`, with a last point there. They share one time grid."""
    long = [index for index, curve in enumerate(curves) if curve.times[-1] > end]
    if not long:
        return curves
    kept = max(int(np.searchsorted(curves[long[0]].times, end)), 1)
    times = np.append(curves[long[0]].times[:kept], end)
    values = run.values | {STEP: end - times[-2]}
    flow = build_system(run.model, EXACT, values, float(times[-2]), _CURVE_TOLERANCE)
    last = flow.advance(np.array([curves[index].states[kept - 1] for index in long]).T, 1, task)
    cut = dict(zip(long, last.T, strict=True))
    return [
        _finite_part(times, np.vstack([curve.states[:kept], cut[index]])) if index in cut else curve
        for index, curve in enumerate(curves)
    ]


def _sample_curves(run: Run, task: Task) -> list[Orbit]:
    span = min(run.h * run.steps, 1e300)
    budget = min(max(8000, 4 * run.steps), 2_000_000 // np.size(run.starts))
    least = count = max(_SAMPLES_AT_ONCE, budget // 20)
    elapsed, rows = [np.zeros(1)], [np.array(run.starts).T[None]]
    low = high = rows[0][0]
    spacing, retries = min(span / count, max(run.h / 2, span / 1e5)), 0
    for _ in range(_MAX_ROUNDS):
        now, left = float(elapsed[-1][-1]), budget + 1 - sum(map(len, rows))
        if now >= span * (1 - 1e-12) or left <= 0:
            break
        count = max(int(min(count, left, (span - now) / spacing + 1)), least)
        spacing = min(spacing, (span - now) / count)
        values = run.values | {STEP: spacing}
        flow = build_system(run.model, EXACT, values, run.t0 + now, _CURVE_TOLERANCE)
        block = np.empty((count, *low.shape))
        flow.advance(rows[-1][-1], count, task, out=block)
        block[~np.isfinite(block)] = np.nan
        wider = np.fmin(low, over_rows(np.fmin, block)), np.fmax(high, over_rows(np.fmax, block))
        bend = _bend(np.concatenate([rows[-1][-1:], block]), *wider)
        if bend > 2 * _MAX_BEND and retries < 3:
            retries += 1
        else:
            retries, (low, high) = 0, wider
            elapsed.append(now + spacing * np.arange(1, count + 1))
            rows.append(block)
        change = float(np.clip(np.sqrt(_MAX_BEND / max(bend, 1e-9)), 0.2, 4))
        # A spacing that suits may go on for longer, since each round has its overhead.
        spacing, count = spacing * change, 4 * count if 0.8 < change < 1.5 else least
    times, states = run.t0 + np.concatenate(elapsed), np.concatenate(rows)
    return [_finite_part(times, lane.T) for lane in np.ascontiguousarray(states.T)]


def _bend(block: Array, low: Array, high: Array) -> float:
    """The largest second difference, relative to the extent from `low` to `high`.

    Lanes that blow up are left out: no spacing would make them smooth.
    """
    with np.errstate(all="ignore"):
        extent = np.maximum((high - low).max(axis=1), 1e-4 * np.abs(high).max(axis=1))
        bends = over_rows(np.maximum, np.abs(np.diff(block, 2, axis=0))) / extent[:, None]
    return float(bends[np.isfinite(bends)].max(initial=0.0))


def _finite_part(times: Array, states: Array) -> Orbit:
    finite = np.isfinite(states)
    end = None if finite.all() else int(finite.all(axis=1).argmin())
    return Orbit(EXACT, times[:end], states[:end], ended_at=end)
