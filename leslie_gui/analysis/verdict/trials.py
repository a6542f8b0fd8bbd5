"""A scheme's orbits at many steps at once, each set against the ODE's from the same start."""

from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.analysis.attractors.description import Fate, describe, outline
from leslie_gui.analysis.attractors.fate import Effort, Fates, Kind, find_fates
from leslie_gui.analysis.attractors.period import ESCAPE
from leslie_gui.analysis.attractors.time_scales import fastest_time
from leslie_gui.analysis.equilibria.linearisation import spectra
from leslie_gui.analysis.equilibria.newton import model_field, solve
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.analysis.verdict.accuracy import judged_starts, ode_alone
from leslie_gui.analysis.verdict.results import Outcome
from leslie_gui.core.arrays import Array, Indices, Mask
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.memo import Memo
from leslie_gui.core.schemes import EXACT, Scheme, own_dynamics
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

_EFFORT = Effort(1e-5, 2**16, 2**13)
_TOLERANCE = 1e-10
_SAME_PLACE = 1e-3


@dataclass(frozen=True)
class Reference:
    """Where the model itself takes each start."""

    fates: tuple[Fate, ...]
    peak: Array  # variables × starts
    positive: Mask  # no population turns negative, and the solution stays finite
    escaped_by: Array  # the time by which it has escaped with none negative; else −∞
    on_line: Mask  # it ends on a line of equilibria
    negative: tuple[tuple[str, ...] | None, ...]  # the first two populations to turn negative


_references: Memo[Reference] = Memo(16)


def _sweep(run: Run, scheme: Scheme, steps: Array) -> Sweep:
    starts = judged_starts(run)
    varied = {STEP: np.repeat(steps, starts.shape[1])}
    lanes = np.tile(starts, len(steps))
    return Sweep(run, scheme, varied, starts=lanes, tolerance=_TOLERANCE, repeats=4)


def reference(run: Run, task: Task) -> Reference:
    ode = ode_alone(run)
    return _references.get(ode.key(), lambda: _reference(ode, task))


def _reference(run: Run, task: Task) -> Reference:
    model = run.model
    sweep = _sweep(run, own_dynamics(model), np.ones(1))
    found = find_fates(sweep, _EFFORT, task)
    fates = describe(sweep, found, task)
    if not model.depends_on_time:
        cycles = np.flatnonzero((found.kind == Kind.CYCLE) & (found.period == 0))
        for lane in _closed(sweep, found, cycles, task):
            fates[lane] = replace(fates[lane], closed=True)
    on_line = np.zeros(len(fates), bool)
    if not (model.is_map or model.depends_on_time):
        rests = np.where(found.kind == Kind.EQUILIBRIUM, found.state * found.survivors, np.nan).T
        rates = np.abs(spectra(model_field(model), run.values, rests, task))
        on_line = rates.min(axis=1) <= 1e-8 * rates.max(axis=1)
    escapes = found.kind == Kind.ESCAPE
    # Beside the peak of an escape, any negative value would pass for rounding.
    rounding = (found.least >= -1e-12 * found.peak.max(axis=0)) & ~escapes
    positive = (rounding | np.isinf(found.negative_at)).all(axis=0)
    negative = tuple(_names(run, times) for times in found.negative_at.T)
    escaped_by = np.where(positive & escapes, found.time, -np.inf)
    return Reference(tuple(fates), found.peak, positive & ~escapes, escaped_by, on_line, negative)


@np.errstate(all="ignore")
def _closed(sweep: Sweep, found: Fates, cycles: Indices, task: Task) -> Indices:
    """Those lanes that are closed orbits: a limit cycle draws back an orbit from just inside it."""
    if not cycles.size:
        return cycles
    ended = found.part(cycles)
    inside = np.where(
        ended.low > 0,
        ended.state * (np.sqrt(ended.low * ended.high) / ended.state) ** 0.05,
        ended.state + 0.05 * ((ended.low + ended.high) / 2 - ended.state),
    )
    pushed = find_fates(sweep.part(cycles).resumed(inside, ended.time), _EFFORT, task)
    swings = (ended.high - ended.low) * ended.survivors
    change = np.where(swings > 0, np.abs((pushed.high - pushed.low) / swings - 1), 0).max(axis=0)
    return np.compress((pushed.kind == Kind.CYCLE) & (change > 1e-2) & (change < 0.5), cycles)


def try_steps(
    run: Run, scheme: Scheme, steps: Array, task: Task, in_full: bool = False
) -> list[list[Outcome]]:
    """An outcome for each step and start, with no excursion. Fates are `in_full` or outlines."""
    own, sweep = reference(run, task), _sweep(run, scheme, steps)
    found, count = find_fates(sweep, _EFFORT, task), len(own.fates)
    fates = (
        describe(sweep, found, task) if in_full else [outline(found, i) for i in range(sweep.lanes)]
    )
    negative = _negative(run, own, found, task)
    lost = ~np.isfinite(found.state).all(axis=0) & (found.peak.max(axis=0) < ESCAPE)
    for lane in np.flatnonzero(lost & (found.kind == Kind.ESCAPE) & scheme.is_implicit).tolist():
        fates[lane], negative[lane] = replace(fates[lane], unsolved=True), negative[lane] or None
    # A map that approaches the ODE's equilibrium too slowly to see looks like a closed orbit.
    rests = np.tile([fate.kind == "equilibrium" for fate in own.fates], len(steps))
    for lane in _closed(sweep, found, np.flatnonzero(rests & (found.kind == Kind.CYCLE)), task):
        fates[lane] = Fate("undecided", fates[lane].survivors)
    # Rounding leaves a start where it is, at a step that is far too small.
    for lane in np.flatnonzero(sweep.steps < 1e-10 * fastest_time(sweep)).tolist():
        fates[lane] = Fate("undecided", fates[lane].survivors, rounded=True)
    resting = _at_rest(run, scheme, found, task) if own.on_line.any() else None
    outcomes = []
    for lane, fate in enumerate(fates):
        start = lane % count
        on_line = resting is not None and bool(own.on_line[start] and resting[lane])
        same = _same_fate(own.fates[start], fate, own.peak[:, start], on_line)
        when = float(found.negative_at[:, lane].min()) if negative[lane] else None
        outcome = Outcome(run.starts[start], own.fates[start], fate, negative[lane], same, None)
        ode_negative = None if own.positive[start] else own.negative[start]
        outcomes.append(replace(outcome, negative_at=when, ode_negative=ode_negative))
    return [outcomes[first : first + count] for first in range(0, len(outcomes), count)]


def _negative(run: Run, own: Reference, found: Fates, task: Task) -> list[tuple[str, ...] | None]:
    """For each lane, the first populations to turn negative where the ODE's stay positive."""
    if run.model.signed:
        return [None] * len(found.kind)
    starts = np.arange(len(found.kind)) % len(own.fates)
    positive, first = own.positive[starts], found.negative_at.min(axis=0)
    judged = positive.copy()
    # An ODE that escapes may blow up, so the map is judged only for as long as it has not.
    if (early := np.flatnonzero(first <= own.escaped_by[starts])).size:
        values = run.values | {STEP: first[early] - run.t0}
        flow = build_system(run.model, EXACT, values, run.t0, 1e-6)
        then = flow.advance(judged_starts(run)[:, starts[early]], 1, task)
        judged[early] = (np.isfinite(then) & (then >= 0)).all(axis=0)
    below = np.isfinite(found.negative_at) & judged
    overflows = positive & (found.kind == Kind.ESCAPE) & ~np.isfinite(found.state).all(axis=0)
    times = np.where(below, np.minimum(found.negative_at, 1e308), np.inf)
    return [
        _names(run, t) or (() if lost else None) for t, lost in zip(times.T, overflows, strict=True)
    ]


def _names(run: Run, times: Array) -> tuple[str, ...] | None:
    """The first two populations to turn negative, from the time at which each does."""
    first = [run.model.variables[i] for i in times.argsort(kind="stable")[:2] if times[i] < np.inf]
    return tuple(first) if first and not run.model.signed else None


def _at_rest(run: Run, scheme: Scheme, found: Fates, task: Task) -> Mask:
    """Whether each lane ends at an equilibrium of the ODE, and not at one of the scheme's own."""
    if scheme.keeps_fixed_points:
        return np.ones(len(found.kind), bool)
    ends = np.where(found.survivors, found.state, 0.0).T
    roots = solve(model_field(run.model), run.values, ends, task)
    return np.asarray((np.abs(roots - ends) <= _SAME_PLACE * np.abs(ends)).all(axis=1))


def _same_fate(ode: Fate, mapped: Fate, peak: Array, on_line: bool) -> bool | None:
    """Of one kind, with the same species surviving, and at one equilibrium or on one line."""
    if "undecided" in (ode.kind, mapped.kind):
        return None
    if mapped.unsolved:
        return False
    if ode.kind != mapped.kind or ode.kind == "escape":
        return ode.kind == mapped.kind
    if ode.state is None or mapped.state is None:
        return ode.survivors == mapped.survivors
    here, there = np.array(ode.state), np.array(mapped.state)
    if on_line:
        return bool(((there == 0) | (here != 0)).all() and (there * here >= 0).all())
    return bool((np.abs(there - here) <= _SAME_PLACE * np.abs(here) + 1e-8 * peak).all())
