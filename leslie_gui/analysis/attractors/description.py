"""One orbit's fate in full: its equilibrium, or its cycle's period and range, or its exponent."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from leslie_gui.analysis.attractors.diagram import extrema
from leslie_gui.analysis.attractors.fate import FOR_NUMBERS, FOR_PICTURES, Fates, Kind
from leslie_gui.analysis.attractors.lyapunov import converged_exponents
from leslie_gui.analysis.attractors.period import cycle_period, loops_in_period, turn_period
from leslie_gui.analysis.attractors.troughs import TRACE, through_troughs
from leslie_gui.analysis.attractors.window import QUARTERS
from leslie_gui.analysis.sweeps.sweep import Sweep, kept_states
from leslie_gui.core.arrays import Array
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

# These are ids, which the JSON and the API show.
FateName: TypeAlias = Literal["undecided", "equilibrium", "cycle", "chaos", "escape"]
_NAMES: dict[Kind, FateName] = {
    Kind.UNDECIDED: "undecided",
    Kind.EQUILIBRIUM: "equilibrium",
    Kind.CYCLE: "cycle",
    Kind.CHAOS: "chaos",
    Kind.ESCAPE: "escape",
}

# For its range and period, an ODE is sampled so many times as finely as for its fate.
_FINER_SAMPLING = 4
# A k-cycle is traced for so many turns.
_TURNS = 8
# Any other attractor is traced for at least so many steps, and for at most so many numbers in all.
_LEAST_STEPS = 4096
_MOST_VALUES = 1_000_000


@dataclass(frozen=True)
class Fate:
    """Periods and exponents are in units of time. What does not apply to the kind is None.

    A tally has no part in a fate: it counts as a survivor. Its state and range are its last count,
    which is only where the search left it if it is still `counting`.
    """

    kind: FateName
    survivors: tuple[bool, ...]  # for each variable
    rounded: bool = False  # it is undecided since rounding ended the orbit
    state: tuple[float, ...] | None = None  # of an equilibrium
    low: tuple[float, ...] | None = None  # each variable's range on the attractor
    high: tuple[float, ...] | None = None
    period: float | None = None
    exponent: float | None = None  # the largest Lyapunov exponent
    closed: bool = False  # one of a family of closed orbits, and not a limit cycle
    loops: int = 1  # in one period
    steps: int = 0  # k, if it is a scheme's k-cycle and that is its period
    negative: bool = False  # a variable was negative on the way
    unsolved: bool = False  # it counts as an escape, since an implicit step had no solution
    fell_back: bool = False  # it rose beyond any population's size, and came down again
    counting: tuple[int, ...] = ()  # the indices of the tallies that have no final count


def outline(fates: Fates, lane: int) -> Fate:
    """What is known of a lane without running it further. Species that died out are at 0."""
    rounded, survivors = bool(fates.rounded[lane]), fates.survivors[:, lane]
    kind = Kind.UNDECIDED if rounded else Kind(fates.kind[lane])
    fell_back = bool(fates.fell_back[lane])
    if fell_back and not np.isfinite(fates.state[:, lane]).all():
        survivors = np.ones_like(survivors)  # Nothing was seen to die out before the overflow.
    negative = bool(np.isfinite(fates.negative_at[:, lane]).any())
    fate = Fate(
        _NAMES[kind], tuple(survivors.tolist()), rounded, negative=negative, fell_back=fell_back
    )
    if kind in (Kind.UNDECIDED, Kind.ESCAPE):
        return fate
    fate = replace(fate, counting=tuple(np.flatnonzero(fates.counting[:, lane]).tolist()))
    state, low, high = (
        _as_given(values[:, lane], fates, lane) for values in (fates.state, fates.low, fates.high)
    )
    if kind is Kind.EQUILIBRIUM:
        return replace(fate, state=state, low=state, high=state)
    return replace(fate, low=low, high=high)


def _as_given(values: Array, fates: Fates, lane: int) -> tuple[float, ...]:
    """A lane's state, lows or highs as a Fate gives them.

    A species that has died out is at 0, as is a trough whose depth was not followed to scale.
    """
    is_zero = ~fates.survivors[:, lane] | (fates.stays_deep[lane] & (values < TRACE))
    sizes = np.where(is_zero, 0.0, values)
    return tuple(np.where(fates.tally[:, lane], fates.state[:, lane], sizes).tolist())


def describe(sweep: Sweep, fates: Fates, task: Task) -> list[Fate]:
    """Each lane's fate, with its exponent, and with a cycle's period and exact range."""
    single_lanes = np.arange(sweep.lanes)[:, None]
    return [_described(sweep.part(lane), fates.part(lane), task) for lane in single_lanes]


def _described(sweep: Sweep, fates: Fates, task: Task) -> Fate:
    """The fate of a sweep of one lane."""
    fate = outline(fates, 0)
    if fate.kind in ("undecided", "escape"):
        return fate
    fate = replace(fate, exponent=_exponent(sweep, fates, task))
    if fate.kind == "equilibrium":
        return fate
    if np.isfinite(fates.turn[0]):  # Even samples would miss the jumps of a relaxation cycle.
        return replace(fate, period=float(fates.turn[0]), loops=int(fates.loops[0]))
    states, interval = _traced(sweep, fates, task)
    # An ODE's peaks lie between its samples.
    reached = np.vstack([states, extrema(states)]) if sweep.scheme.is_flow else states
    low, high = np.nanmin(reached, axis=0), np.nanmax(reached, axis=0)
    fate = replace(fate, low=_as_given(low, fates, 0), high=_as_given(high, fates, 0))
    if fate.kind == "chaos":
        return fate
    model, k = sweep.run.model, int(fates.period[0])
    if k:
        period = cycle_period(states, k, forced=model.depends_on_time)
    else:
        period = turn_period(states, smooth=sweep.scheme.is_flow)
    if period is None:
        return fate
    return replace(
        fate,
        period=period * interval,
        loops=loops_in_period(states, period),
        steps=k if period == k and not model.is_map else 0,
    )


def _exponent(sweep: Sweep, fates: Fates, task: Task) -> float | None:
    """One lane's largest Lyapunov exponent per unit of time; None if it is not finite."""
    if fates.on_closed_curve[0] and not sweep.run.model.depends_on_time:
        return 0.0  # A shift along the curve neither grows nor shrinks.
    if fates.stays_deep[0]:
        return None  # A tangent vector is not followed through deep troughs.
    effort = FOR_NUMBERS if fates.kind[0] == Kind.CHAOS else FOR_PICTURES
    [per_step], _ = converged_exponents(sweep, fates, effort, task)
    exponent = float(per_step / sweep.steps[0])
    return exponent if np.isfinite(exponent) else None


def _traced(sweep: Sweep, fates: Fates, task: Task) -> tuple[Array, float]:
    """One lane's states along its attractor (steps × variables), and the time between them."""
    finer = _FINER_SAMPLING if sweep.scheme.is_flow else 1
    interval = float(fates.step[0]) / finer
    if k := int(fates.period[0]):
        steps = _TURNS * k
    else:
        one_window = QUARTERS * finer * int(fates.quarter[0])
        steps = min(max(one_window, _LEAST_STEPS), _MOST_VALUES // len(fates.state))
    onward = fates.onward(through_troughs(sweep) if fates.stays_deep[0] else sweep)
    onward = replace(onward, keep=steps, varied={**onward.varied, STEP: np.array([interval])})
    states = np.concatenate(list(kept_states(onward, task)))[:, :, 0]
    return np.where((fates.survivors & ~fates.tally)[:, 0], states, 0.0), interval
