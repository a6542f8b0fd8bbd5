"""A scheme's orbits at many steps at once, each set against the ODE's from the same start."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from leslie_gui.analysis.attractors.description import Fate, describe, outline
from leslie_gui.analysis.attractors.escape import ESCAPE
from leslie_gui.analysis.attractors.fate import Effort, Fates, Kind, find_fates
from leslie_gui.analysis.attractors.time_scales import fastest_time
from leslie_gui.analysis.equilibria.linearisation import spectra
from leslie_gui.analysis.equilibria.newton import model_field, solve
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.analysis.verdict.accuracy import judged_starts, ode_alone
from leslie_gui.analysis.verdict.outcomes import Outcome
from leslie_gui.core.arrays import Array, Indices, Mask
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.memo import Memo
from leslie_gui.core.schemes import EXACT, Scheme, own_dynamics
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

_EFFORT = Effort(precision=1e-5, map_steps=2**16, flow_samples=2**13)
# The ODE solver's tolerance: for a fate, and for merely seeing whether a solution has ended yet.
_FATE_TOLERANCE = 1e-10
_LASTING_TOLERANCE = 1e-6
# A verdict makes about so many trials of one map, which tells whether compiling it pays.
_REPEATS = 4

# Two equilibria are the same if each variable agrees to this share of its value,
_SAME_PLACE = 1e-3
# plus this share of its peak along the ODE's orbit, for a variable that ends at 0.
_SAME_AT_ZERO = 1e-8
# An eigenvalue at or below this share of the largest is 0: the equilibrium is on a line of them.
_ZERO_EIGENVALUE = 1e-8
# The ODE's solution may dip below 0 by this share of its largest peak, through rounding alone.
_ROUNDING_DIP = 1e-12
# A step below this share of the fastest time scale changes the state by little more than rounding.
_LEAST_STEP = 1e-10

# To tell a closed orbit from a limit cycle, a state is moved this share of the way to the centre.
_PUSH = 0.05
# On a neighbouring closed orbit the range then differs by a share between these. With less the
# orbit was drawn back, and with more it has gone to another attractor.
_LEAST_RANGE_CHANGE = 1e-2
_MOST_RANGE_CHANGE = 0.5

# At most so many populations are named as turning negative.
_MOST_NAMED = 2

# The first populations to turn negative; () if an orbit only overflows; None if all is well.
_Negative: TypeAlias = tuple[str, ...] | None


@dataclass(frozen=True)
class Reference:
    """Where the model itself takes each start."""

    fates: tuple[Fate, ...]
    peak: Array  # variables × starts
    positive: Mask  # no population turns negative, and the solution does not escape
    escaped_by: Array  # the time by which it has escaped with none negative; else −∞
    on_line: Mask  # it ends on a line of equilibria
    negative: tuple[_Negative, ...]


_references: Memo[Reference] = Memo(16)


def _sweep(run: Run, scheme: Scheme, steps: Array) -> Sweep:
    """A lane for each step and judged start, with the start changing fastest."""
    starts = judged_starts(run)
    varied = {STEP: np.repeat(steps, starts.shape[1])}
    tiled = np.tile(starts, len(steps))
    return Sweep(run, scheme, varied, starts=tiled, tolerance=_FATE_TOLERANCE, repeats=_REPEATS)


def reference(run: Run, task: Task) -> Reference:
    """What every scheme is judged against. It is computed once for all steps and schemes."""
    ode = ode_alone(run)
    return _references.get(ode.key(), lambda: _reference(ode, task))


def _reference(run: Run, task: Task) -> Reference:
    sweep = _sweep(run, own_dynamics(run.model), np.ones(1))
    ends = find_fates(sweep, _EFFORT, task)
    fates = describe(sweep, ends, task)
    if not run.model.depends_on_time:
        for lane in _closed_orbits(sweep, ends, ends.on_closed_curve, task):
            fates[lane] = replace(fates[lane], closed=True)
    escapes = ends.kind == Kind.ESCAPE
    # Beside the peak of an escape, any negative value would pass for rounding.
    only_rounding = (ends.least >= -_ROUNDING_DIP * ends.peak.max(axis=0)) & ~escapes
    never_negative = (only_rounding | np.isinf(ends.negative_at)).all(axis=0)
    return Reference(
        fates=tuple(fates),
        peak=ends.peak,
        positive=never_negative & ~escapes,
        escaped_by=np.where(never_negative & escapes, ends.time, -np.inf),
        on_line=_on_line_of_equilibria(run, ends, task),
        negative=tuple(_first_negative(run, times) for times in ends.negative_at.T),
    )


def _on_line_of_equilibria(run: Run, ends: Fates, task: Task) -> Mask:
    """Whether each orbit of an unforced ODE ends at an equilibrium with an eigenvalue of 0."""
    if run.model.is_map or run.model.depends_on_time:
        return np.zeros(len(ends.kind), bool)
    equilibria = np.where(ends.kind == Kind.EQUILIBRIUM, ends.state * ends.survivors, np.nan).T
    moduli = np.abs(spectra(model_field(run.model), run.values, equilibria, task))
    return np.asarray(moduli.min(axis=1) <= _ZERO_EIGENVALUE * moduli.max(axis=1))


@np.errstate(all="ignore")
def _closed_orbits(sweep: Sweep, ends: Fates, cycles: Mask, task: Task) -> Indices:
    """The lanes among these `cycles` that are one of a family of closed orbits.

    A limit cycle draws back an orbit from just inside it. From just inside a closed orbit, the
    orbit stays on a cycle with a slightly different range.
    """
    lanes = np.flatnonzero(cycles)
    if not lanes.size:
        return lanes
    cycle = ends.part(lanes)
    # A positive variable is pushed in its logarithm, so that a deep trough is moved in proportion.
    inside = np.where(
        cycle.low > 0,
        cycle.state * (np.sqrt(cycle.low * cycle.high) / cycle.state) ** _PUSH,
        cycle.state + _PUSH * ((cycle.low + cycle.high) / 2 - cycle.state),
    )
    pushed = find_fates(sweep.part(lanes).resumed(inside, cycle.time), _EFFORT, task)
    ranges = (cycle.high - cycle.low) * cycle.survivors
    change = np.where(ranges > 0, np.abs((pushed.high - pushed.low) / ranges - 1), 0).max(axis=0)
    neighbouring = (change > _LEAST_RANGE_CHANGE) & (change < _MOST_RANGE_CHANGE)
    return np.compress((pushed.kind == Kind.CYCLE) & neighbouring, lanes)


def try_steps(
    run: Run, scheme: Scheme, steps: Array, task: Task, in_full: bool = False
) -> list[list[Outcome]]:
    """For each step, an outcome for each start, with no excursion.

    The map's fates are outlines, unless they are wanted `in_full`, with periods and exponents.
    """
    ode, sweep = reference(run, task), _sweep(run, scheme, steps)
    ends, count = find_fates(sweep, _EFFORT, task), len(ode.fates)
    starts = np.arange(sweep.lanes) % count  # each lane's, as an index
    if in_full:
        fates = describe(sweep, ends, task)
    else:
        fates = [outline(ends, lane) for lane in range(sweep.lanes)]
    negative = _negative_populations(run, ode, ends, starts, task)
    for lane in _unsolved(scheme, ends):
        fates[lane] = replace(fates[lane], unsolved=True)
        negative[lane] = negative[lane] or None  # Such an orbit ends, but has not overflowed.
    # A map that approaches the ODE's equilibrium too slowly to see looks like a closed orbit.
    ode_rests = np.array([fate.kind == "equilibrium" for fate in ode.fates])[starts]
    for lane in _closed_orbits(sweep, ends, ode_rests & (ends.kind == Kind.CYCLE), task):
        fates[lane] = Fate("undecided", fates[lane].survivors)
    # Rounding leaves a start where it is, at a step that is far too small.
    for lane in np.flatnonzero(sweep.steps < _LEAST_STEP * fastest_time(sweep)):
        fates[lane] = Fate("undecided", fates[lane].survivors, rounded=True)
    on_line = ode.on_line[starts]
    if on_line.any():
        on_line &= _at_ode_equilibrium(run, scheme, ends, task)

    def outcome(lane: int) -> Outcome:
        start = lane % count
        return Outcome(
            start=run.starts[start],
            ode=ode.fates[start],
            map=fates[lane],
            negative=negative[lane],
            same_fate=_same_fate(ode.fates[start], fates[lane], ode.peak[:, start], on_line[lane]),
            excursion=None,
            negative_at=float(ends.negative_at[:, lane].min()) if negative[lane] else None,
            ode_negative=None if ode.positive[start] else ode.negative[start],
        )

    return [[outcome(row * count + start) for start in range(count)] for row in range(len(steps))]


def _unsolved(scheme: Scheme, ends: Fates) -> Indices:
    """The lanes where an implicit step had no solution: they end without having grown huge."""
    stopped = ~np.isfinite(ends.state).all(axis=0) & (ends.peak.max(axis=0) < ESCAPE)
    return np.flatnonzero(stopped & (ends.kind == Kind.ESCAPE) & scheme.is_implicit)


def _negative_populations(
    run: Run, ode: Reference, ends: Fates, starts: Indices, task: Task
) -> list[_Negative]:
    """For each lane, how the map loses positivity where the ODE from its start keeps it."""
    if run.model.signed:
        return [None] * len(starts)
    ode_positive, first_time = ode.positive[starts], ends.negative_at.min(axis=0)
    judged = ode_positive.copy()
    # An ODE that escapes may blow up, so the map is judged only for as long as it has not.
    early = np.flatnonzero(first_time <= ode.escaped_by[starts])
    if early.size:
        values = run.values | {STEP: first_time[early] - run.t0}
        flow = build_system(run.model, EXACT, values, run.t0, _LASTING_TOLERANCE)
        ode_then = flow.advance(judged_starts(run)[:, starts[early]], 1, task)
        judged[early] = (np.isfinite(ode_then) & (ode_then >= 0)).all(axis=0)
    times = np.where(np.isfinite(ends.negative_at) & judged, ends.negative_at, np.inf)
    overflows = ode_positive & (ends.kind == Kind.ESCAPE) & ~np.isfinite(ends.state).all(axis=0)
    negative = [_first_negative(run, of_lane) for of_lane in times.T]
    for lane in np.flatnonzero(overflows):
        negative[lane] = negative[lane] or ()
    return negative


def _first_negative(run: Run, times: Array) -> _Negative:
    """The first populations to turn negative, from the time at which each does; None if none."""
    if run.model.signed:
        return None
    earliest = times.argsort(kind="stable")[:_MOST_NAMED]
    return tuple(run.model.variables[i] for i in earliest if times[i] < np.inf) or None


def _at_ode_equilibrium(run: Run, scheme: Scheme, ends: Fates, task: Task) -> Mask:
    """For lanes that end at a fixed point, whether it is the ODE's and not only the scheme's."""
    if scheme.keeps_fixed_points:
        return np.ones(len(ends.kind), bool)
    states = np.where(ends.survivors, ends.state, 0.0).T
    roots = solve(model_field(run.model), run.values, states, task)
    return np.asarray((np.abs(roots - states) <= _SAME_PLACE * np.abs(states)).all(axis=1))


def _same_fate(ode: Fate, mapped: Fate, peak: Array, on_line: bool) -> bool | None:
    """Whether the map's fate is the ODE's; None if either is undecided.

    They must be of one kind. Cycles and chaos must have the same survivors, and equilibria must be
    at the same place. Where both are `on_line` of equilibria, it is enough that the map keeps no
    species that the ODE loses, and that no variable has the opposite sign.
    """
    if "undecided" in (ode.kind, mapped.kind):
        return None
    if mapped.unsolved or ode.kind != mapped.kind:
        return False
    if ode.kind == "escape":
        return True
    if ode.state is None or mapped.state is None:
        return ode.survivors == mapped.survivors
    exact, reached = np.array(ode.state), np.array(mapped.state)
    if on_line:
        return bool(((reached == 0) | (exact != 0)).all() and (reached * exact >= 0).all())
    allowed = _SAME_PLACE * np.abs(exact) + _SAME_AT_ZERO * peak
    return bool((np.abs(reached - exact) <= allowed).all())
