"""What a forcing does in the long run, and after how many of its periods an orbit repeats.

An orbit repeats after k periods P if its state is a function of the phase t mod kP. That can be
asked of a map whose step does not divide P too, though none of its states ever recurs.
"""

from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.analysis.attractors.escape import ESCAPE
from leslie_gui.analysis.sweeps.sweep import Sweep, kept_states
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.dynamics.ode.forcing import forcing_of
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.calculus import derivative
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME
from leslie_gui.core.task import Task

UNLOCKED = 0  # in place of a number of periods: the orbit does not repeat within _MOST_PERIODS

# The equations are sampled at so many times, which is enough to meet a short pulse.
_TIMES = 4096
_GOLDEN = (5**0.5 - 1) / 2  # spreads those times, in step with no forcing
# The times lie between this multiple of the time that the orbits took to settle, and twice that.
_LATE = 4
# A rate that changes by a smaller share of its size no longer depends on time.
_FADED = 1e-6
# A rate has recurred if it is within this share of its swing.
_RECURRED = 1e-4
# A period holds at most so many of the longest beat in the equations, as a year does days.
_MOST_BEATS = 400

_MOST_PERIODS = 12  # after which an orbit is seen to repeat
_TRACED_PERIODS = 3 * _MOST_PERIODS
_FLOW_SAMPLES = 32  # of an ODE, in each period
# A map is traced for at least and at most so many steps, of which about so many are kept.
_LEAST_STEPS = 2**10
_MOST_STEPS = 2**22
_KEPT_STEPS = 2**12

# Scatter about a function of the phase, as a share of a variable's range. Up to the first it may be
# the last of a transient. Up to the second it may come from steps that straddle a jump in the
# forcing. Beyond the third the state is no such function.
_NO_SCATTER = 2e-3
_SLIGHT_SCATTER = 0.02
_WIDE_SCATTER = 0.06
# More periods explain an orbit better only if they lessen the scatter by this factor.
_BETTER = 3
_LEAST_PHASES = 3  # a state and its two neighbours
_PHASE_DIGITS = 5  # phases that agree to so many decimals are one
# A variable swings if its range is above this share of its size.
_LEAST_SWING = 1e-6


@dataclass(frozen=True)
class Rhythm:
    """How an ODE depends on time in the long run."""

    forced: bool  # False if it never does, or if the forcing dies away
    period: float | None = None  # None unless the forcing is periodic


@np.errstate(all="ignore")
def rhythm_of(run: Run, sizes: Array, settled_by: float) -> Rhythm:
    """The rhythm of the right side, at a state of about these sizes, well after `settled_by`."""
    model = run.model
    if model.is_map or not model.depends_on_time:
        return Rhythm(forced=model.depends_on_time)
    # Unequal shares of the sizes, so that the state is no equilibrium and no term vanishes.
    shares = (1 + np.arange(1, len(sizes) + 1) * _GOLDEN % 1) / 2
    usable = (sizes > 0) & (sizes < ESCAPE)
    state = dict(zip(model.variables, np.where(usable, sizes, 1.0) * shares, strict=True))
    at = {**run.values, **state}
    times = run.t0 + _LATE * (settled_by - run.t0) * (1 + np.arange(1, _TIMES + 1) * _GOLDEN % 1)
    rates = evaluate(model.rhs, at | {TIME: times})
    swings, faded = np.ptp(rates, axis=1), _FADED * np.abs(rates).max(axis=1)
    if (swings <= faded).all():
        return Rhythm(forced=False)
    # Each wave or remainder has a guide that passes a whole number once in each of its beats.
    events = forcing_of(model.rhs, model.variables).events
    slopes = [derivative(event.guide, TIME) for event in events if event.level is not None]
    steady = [slope for slope in slopes if slope.symbols <= run.values.keys()]
    beats = [1 / abs(speed) for speed in evaluate(steady, run.values).ravel().tolist() if speed]
    for count in range(1, _MOST_BEATS + 1) if beats else ():
        later = evaluate(model.rhs, at | {TIME: times + count * max(beats)})
        if (np.abs(later - rates).max(axis=1) <= _RECURRED * swings + _FADED * faded).all():
            return Rhythm(forced=True, period=count * max(beats))
    return Rhythm(forced=True)


def periods_to_repeat(onward: Sweep, period: float, judged: Mask, task: Task) -> list[int | None]:
    """For each lane, the periods after which it repeats; or UNLOCKED; or None if that is unclear.

    The lanes start on their attractors. Only the `judged` variables (variables × lanes) count.
    """
    if onward.scheme.is_flow:
        steps = np.full(onward.lanes, period / _FLOW_SAMPLES)
        onward = replace(onward, varied={**onward.varied, STEP: steps})
    # Lanes whose lengths round up to the same power of 2 run together.
    needed = np.maximum(_TRACED_PERIODS * period / onward.steps, _LEAST_STEPS)
    lengths = 2 ** np.ceil(np.log2(needed))
    counts: list[int | None] = [None] * onward.lanes
    for length in np.unique(lengths[lengths <= _MOST_STEPS]).astype(int).tolist():
        # An odd stride, since an even one might meet each phase in every second period alone.
        lanes, stride = np.flatnonzero(lengths == length), length // _KEPT_STEPS | 1
        states = _thinned(replace(onward.part(lanes), keep=length), stride, task)
        for column, lane in enumerate(lanes):
            phases = np.arange(len(states)) * (stride * onward.steps[lane] / period)
            counts[lane] = _least_periods(phases, states[:, judged[:, lane], column])
    return counts


def _thinned(sweep: Sweep, stride: int, task: Task) -> Array:
    """The first of each `stride` states that the sweep keeps: steps × variables × lanes."""
    blocks, done = [], 0
    for block in kept_states(sweep, Task(whole=task)):
        blocks.append(block[-done % stride :: stride].copy())
        done += len(block)
    return np.concatenate(blocks)


@np.errstate(all="ignore")
def _least_periods(phases: Array, states: Array) -> int | None:
    """The least k for which the states (steps × variables) are a function of `phases` mod k."""
    ranges = np.ptp(states, axis=0)
    swinging = ranges > _LEAST_SWING * np.abs(states).max(axis=0)
    if not swinging.any():
        return None
    scaled = states[:, swinging] / ranges[swinging]
    counts = np.arange(1, _MOST_PERIODS + 1)
    scatters = np.array([_scatter(phases % k, scaled) for k in counts])
    if scatters.min() > _SLIGHT_SCATTER:
        return UNLOCKED if scatters.min() > _WIDE_SCATTER else None
    counts = counts[_among_the_least(scatters)]
    # If an odd number of steps make two periods, each phase falls in odd or in even periods alone.
    # The states at one phase then agree, and only those at neighbouring phases tell the two apart.
    rounded = (np.unique((phases % k).round(_PHASE_DIGITS) % k, return_index=True) for k in counts)
    between = np.array([_scatter(distinct, scaled[firsts]) for distinct, firsts in rounded])
    if between.min() <= _SLIGHT_SCATTER:  # Otherwise the phases are too few to compare.
        counts = counts[_among_the_least(between)]
    return int(counts[0])


def _among_the_least(scatters: Array) -> Mask:
    return np.asarray(scatters <= max(_NO_SCATTER, _BETTER * scatters.min()))


def _scatter(phases: Array, states: Array) -> float:
    """How far each state lies from the line between its two neighbours in phase.

    It is the mean over the states, in the variable for which that is largest.
    """
    if len(phases) < _LEAST_PHASES:
        return np.inf
    order = phases.argsort(kind="stable")
    phases, states = phases[order], states[order]
    spans = phases[2:] - phases[:-2]
    weights = np.where(spans > 0, (phases[1:-1] - phases[:-2]) / spans, 0.5)[:, None]
    misses = states[1:-1] - (1 - weights) * states[:-2] - weights * states[2:]
    return float(np.abs(misses).mean(axis=0).max())
