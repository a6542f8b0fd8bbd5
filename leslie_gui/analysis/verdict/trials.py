"""A scheme's orbits at many steps at once, each set against the ODE's from the same start."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from leslie_gui.analysis.attractors.description import Fate, describe, outline
from leslie_gui.analysis.attractors.escape import ESCAPE
from leslie_gui.analysis.attractors.fate import Effort, Fates, Kind, find_fates
from leslie_gui.analysis.attractors.time_scales import fastest_time
from leslie_gui.analysis.equilibria.newton import model_field
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.analysis.verdict.accuracy import judged_starts, ode_alone
from leslie_gui.analysis.verdict.outcomes import Outcome
from leslie_gui.analysis.verdict.rhythm import Rhythm, rhythm_of
from leslie_gui.analysis.verdict.same_fate import (
    Ends,
    forced_periods,
    has_underflowed,
    judged_survivors,
    likenesses,
)
from leslie_gui.core.arrays import Array, Indices, Mask
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.memo import Memo
from leslie_gui.core.models.totals import plane_through
from leslie_gui.core.schemes import EXACT, Scheme, own_dynamics
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import STEP, TIME
from leslie_gui.core.task import Task

_EFFORT = Effort(precision=1e-5, map_steps=2**16, flow_samples=2**13)
# The ODE solver's tolerance: for a fate, and for merely seeing whether a solution has ended yet.
_FATE_TOLERANCE = 1e-10
_LASTING_TOLERANCE = 1e-6
# A verdict makes about so many trials of one map, which tells whether compiling it pays.
_REPEATS = 4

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

    ends: Ends
    rhythm: Rhythm
    positive: Mask  # no population turns negative, and the solution does not escape
    escaped_by: Array  # the time by which it has escaped with none negative; else −∞
    on_line: Mask  # it ends on a line of equilibria, within the plane of its totals
    negative: tuple[_Negative, ...]

    @property
    def fates(self) -> Sequence[Fate]:
        return self.ends.fates

    @property
    def peak(self) -> Array:
        """Variables × starts."""
        return self.ends.found.peak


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
    rhythm = rhythm_of(run, ends.peak[:, 0], float(ends.time.max()))
    if not rhythm.forced:
        for lane in _closed_orbits(sweep, ends, ends.on_closed_curve, task):
            fates[lane] = replace(fates[lane], closed=True)
    escapes = ends.kind == Kind.ESCAPE
    # Beside the peak of an escape, any negative value would pass for rounding.
    only_rounding = (ends.least >= -_ROUNDING_DIP * ends.peak.max(axis=0)) & ~escapes
    never_negative = (only_rounding | np.isinf(ends.negative_at)).all(axis=0)
    return Reference(
        ends=Ends(ends, tuple(fates), forced_periods(sweep, ends, rhythm, task)),
        rhythm=rhythm,
        positive=never_negative & ~escapes,
        escaped_by=np.where(never_negative & escapes, ends.time, -np.inf),
        on_line=_on_line_of_equilibria(run, ends),
        negative=tuple(_first_negative(run, times) for times in ends.negative_at.T),
    )


def _on_line_of_equilibria(run: Run, ends: Fates) -> Mask:
    """Whether each orbit ends at an equilibrium with an eigenvalue of 0 within its plane."""
    on_line = np.zeros(len(ends.kind), bool)
    if run.model.is_map:
        return on_line
    plane = plane_through(run.model, run.values, run.starts[0])
    rests = np.where(judged_survivors(run.model, ends), ends.state, 0.0).T
    _, slopes = model_field(run.model).linearise(run.values | {TIME: ends.time}, rests)
    within = slopes[:, plane.indices(plane.free)] @ plane.basis
    known = (ends.kind == Kind.EQUILIBRIUM) & np.isfinite(within).all(axis=(1, 2))
    moduli = np.abs(np.linalg.eigvals(within[known]))
    on_line[known] = moduli.min(axis=1) <= _ZERO_EIGENVALUE * moduli.max(axis=1)
    return on_line


@np.errstate(all="ignore")
def _closed_orbits(sweep: Sweep, ends: Fates, cycles: Mask, task: Task) -> Indices:
    """The lanes among these `cycles` that are one of a family of closed orbits.

    A limit cycle draws back an orbit from just inside it. From just inside a closed orbit, the
    orbit stays on a cycle with a slightly different range. The push keeps any conserved totals,
    since a limit cycle has another beside it in each neighbouring plane.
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
    inside = cycle.state + _within_plane(sweep.run, cycle.state, inside - cycle.state)
    pushed = find_fates(sweep.part(lanes).resumed(inside, cycle.time), _EFFORT, task)
    ranges = np.where(judged_survivors(sweep.run.model, cycle), cycle.high - cycle.low, 0.0)
    change = np.where(ranges > 0, np.abs((pushed.high - pushed.low) / ranges - 1), 0).max(axis=0)
    neighbouring = (change > _LEAST_RANGE_CHANGE) & (change < _MOST_RANGE_CHANGE)
    return np.compress((pushed.kind == Kind.CYCLE) & neighbouring, lanes)


def _within_plane(run: Run, states: Array, moves: Array) -> Array:
    """The nearest moves from these states (variables × lanes) that change no conserved total.

    Each variable's part is measured against its size, so that a rare species stays positive.
    """
    plane = plane_through(run.model, run.values, run.starts[0])
    if not plane.dependent:
        return moves
    weights, kept = plane.matrix, moves.copy()
    for lane in np.flatnonzero(np.isfinite(states + moves).all(axis=0)):
        sizes = np.abs(states[:, lane]) + np.abs(moves[:, lane])
        kept[:, lane] -= sizes * np.linalg.lstsq(weights * sizes, weights @ moves[:, lane])[0]
    return kept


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
    for lane in np.flatnonzero(has_underflowed(sweep, ends)):
        if ode.fates[starts[lane]].survivors != fates[lane].survivors:
            fates[lane] = Fate("undecided", fates[lane].survivors, rounded=True)
    mapped = Ends(ends, fates, forced_periods(sweep, ends, ode.rhythm, task))
    alike = likenesses(sweep, ode.rhythm, ode.ends, mapped, starts, task)

    def outcome(lane: int) -> Outcome:
        start = lane % count
        return Outcome(
            start=run.starts[start],
            ode=ode.fates[start],
            map=fates[lane],
            negative=negative[lane],
            same_fate=alike[lane].same,
            excursion=None,
            negative_at=float(ends.negative_at[:, lane].min()) if negative[lane] else None,
            ode_negative=None if ode.positive[start] else ode.negative[start],
            difference=alike[lane].difference,
            on_line=bool(ode.on_line[start]),
            forced=ode.rhythm.forced,
            ode_periods=ode.ends.periods[start],
            map_periods=mapped.periods[lane],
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
