"""One orbit's fate in full: its equilibrium, or its cycle's period and range, or its exponent."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from leslie_gui.analysis.attractors.diagram import extrema
from leslie_gui.analysis.attractors.fate import FOR_NUMBERS, FOR_PICTURES, Fates, Kind
from leslie_gui.analysis.attractors.lyapunov import converged_exponents
from leslie_gui.analysis.sweeps.sweep import Sweep, kept_states
from leslie_gui.core.arrays import Array, Indices
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

FateName: TypeAlias = Literal["undecided", "equilibrium", "cycle", "chaos", "escape"]
_NAMES: tuple[FateName, ...] = ("undecided", "equilibrium", "cycle", "chaos", "escape")
_MOST_VALUES = 1_000_000
_MOST_LOOPS = 16


@dataclass(frozen=True)
class Fate:
    """Periods and exponents are in units of time. What does not apply to the kind is None."""

    kind: FateName
    survivors: tuple[bool, ...]
    rounded: bool = False  # it is undecided since rounding ended the orbit
    state: tuple[float, ...] | None = None
    low: tuple[float, ...] | None = None
    high: tuple[float, ...] | None = None
    period: float | None = None
    exponent: float | None = None
    closed: bool = False  # one of a family of closed orbits, and not a limit cycle
    loops: int = 1  # in one period
    steps: int = 0  # k, if it is a scheme's k-cycle and that is its period
    negative: bool = False  # a variable was negative on the way
    unsolved: bool = False  # it counts as an escape, since an implicit step had no solution


def outline(fates: Fates, lane: int) -> Fate:
    """What is known of a lane without running it further."""
    rounded, alive = bool(fates.rounded[lane]), fates.survivors[:, lane]
    kind: FateName = "undecided" if rounded else _NAMES[fates.kind[lane]]
    negative = bool(np.isfinite(fates.negative_at[:, lane]).any())
    fate = Fate(kind, tuple(alive.tolist()), rounded, negative=negative)
    if fate.kind in ("undecided", "escape"):
        return fate
    state, low, high = (
        tuple(np.where(alive, values[:, lane], 0.0).tolist())
        for values in (fates.state, fates.low, fates.high)
    )
    if fate.kind == "equilibrium":
        return replace(fate, state=state, low=state, high=state)
    return replace(fate, low=low, high=high)


def describe(sweep: Sweep, fates: Fates, task: Task) -> list[Fate]:
    """Each lane's fate, with its exponent, and with a cycle's period and exact range."""
    return [_described(sweep.part(i), fates.part(i), task) for i in np.arange(sweep.lanes)[:, None]]


def _described(sweep: Sweep, fates: Fates, task: Task) -> Fate:
    fate, model = outline(fates, 0), sweep.run.model
    if fate.kind in ("undecided", "escape"):
        return fate
    exponent = 0.0
    if fate.kind != "cycle" or fates.period[0] or model.depends_on_time:
        effort = FOR_NUMBERS if fates.kind[0] == Kind.CHAOS else FOR_PICTURES
        exponent = float(converged_exponents(sweep, fates, effort, task)[0][0] / sweep.steps[0])
    fate = replace(fate, exponent=exponent if np.isfinite(exponent) else None)
    if fate.kind == "equilibrium":
        return fate
    finer, k = 4 if sweep.scheme.is_flow else 1, int(fates.period[0])
    step = float(fates.step[0]) / finer
    steps = min(max(4 * finer * int(fates.quarter[0]), 4096), _MOST_VALUES // len(fate.survivors))
    onward = fates.onward(sweep)
    onward = replace(onward, keep=8 * k or steps, varied={**onward.varied, STEP: np.array([step])})
    states = np.concatenate(list(kept_states(onward, task)))[:, :, 0] * fate.survivors
    turns = np.vstack([states, extrema(states)]) if sweep.scheme.is_flow else states
    fate = replace(
        fate, low=tuple(np.nanmin(turns, 0).tolist()), high=tuple(np.nanmax(turns, 0).tolist())
    )
    if fate.kind == "chaos":
        return fate
    period = (
        _cycle_period(states, k, model.depends_on_time)
        if k
        else turn_period(states, sweep.scheme.is_flow)
    )
    loops = round(len(_rises(_normalised(states))) * (period or 0) / len(states))
    fate = replace(fate, steps=k if period == k and not model.is_map else 0)
    return replace(fate, period=period and period * step, loops=max(loops, 1))


def _normalised(states: Array) -> Array:
    """The variables that swing, from −½ to ½, those that swing most beside their size first."""
    low, high = states.min(axis=0), states.max(axis=0)
    swings = (high - low) / (np.maximum(high, -low) + 1e-300)
    chosen = np.argsort(-swings, kind="stable")[: max(int((swings > 1e-6).sum()), 1)]
    return np.asarray((states - (low + high) / 2)[:, chosen] / ((high - low)[chosen] + 1e-300))


def _rises(points: Array) -> Indices:
    """The last rise through the middle on each way from low to high: a zigzag there is no loop."""
    first = points[:, 0]
    rises = np.flatnonzero((first[:-1] < 0) & (first[1:] >= 0))
    far = np.flatnonzero(np.abs(first) > 0.2)
    arrivals = far[1:][np.diff(np.sign(first[far])) > 0]
    return rises[np.searchsorted(rises, arrivals) - 1]


def _cycle_period(states: Array, k: int, forced: bool) -> float | None:
    """In steps: k, or one turn where the cycle is locked on an invariant curve or on a season."""
    points = _normalised(states)
    turn = turn_period(states, False)
    if forced or (turn and turn >= 8 and points.shape[1] > 1):
        return turn
    if points.shape[1] > 1 and k > 2:
        # On a curve each step moves on by the same number of points round it.
        centred = points[:k] - points[:k].mean(axis=0)
        ranks = np.arctan2(centred[:, 1], centred[:, 0]).argsort().argsort()
        [shift, *others] = np.unique((np.roll(ranks, -1) - ranks) % k).tolist()
        if not others:
            return float(k / min(shift, k - shift))
    return float(k)


def turn_period(states: Array, smooth: bool) -> float | None:
    """The mean number of samples in one turn, from the rises of a variable through its middle.

    A turn may hold several loops: the fewest after which the state at the rise recurs.
    """
    points = _normalised(states)
    rises = _rises(points)
    if len(rises) < 3:
        return None
    fractions = points[rises, 0] / (points[rises, 0] - points[rises + 1, 0])
    gaps = np.diff(rises + fractions)
    section = points[rises] + fractions[:, None] * (points[rises + 1] - points[rises])
    # Straight lines between the samples blur the section, the more so the fewer they are.
    blur = np.abs(np.diff(points, 2, axis=0)).max() + (1e-3 if smooth else 1e-2)
    marks = np.column_stack([section[1:], gaps / gaps.mean()])
    loops = next(
        (
            m
            for m in range(1, min(_MOST_LOOPS, len(gaps) // 2) + 1)
            if np.abs(marks[m:] - marks[:-m]).max() < blur
        ),
        1,
    )
    turns = np.convolve(gaps, np.ones(loops), "valid")
    places = (np.arange(len(turns)) + 0.5) / len(turns)
    return float(np.average(turns, weights=np.exp(-1 / (places * (1 - places)))))
