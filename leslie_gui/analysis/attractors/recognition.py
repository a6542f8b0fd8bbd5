"""How each kind of attractor is recognised in one window of an orbit. `fate.py` applies the tests.

Each public test answers for every lane. Its formula is written for one variable, in these terms:

- Q1 to Q4 are the window's quarters, so Q4 is the latest.
- `size` is the variable's largest |x| in Q4, and `peak` the largest that it has ever had.
- `noise` is the change in it that rounding, or the ODE solver's error, could account for.
- A species that is `gone` (see `dying_out.is_gone`) never holds up a fate by still falling.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from leslie_gui.analysis.attractors.dying_out import GONE, is_gone
from leslie_gui.analysis.attractors.escape import is_huge
from leslie_gui.analysis.attractors.period import MAX_PERIOD, RETURN, period_of
from leslie_gui.analysis.attractors.tangent import mean_and_error
from leslie_gui.analysis.attractors.window import Window
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array, Mask

# Noise.

# The rounding that builds up along a map's orbit, as a share of a variable's size.
_MAP_NOISE = 1e-13
# The error that builds up along an ODE's solution, in multiples of the solver's tolerance.
_SOLVER_NOISE = 100

# An escape.

# A variable that rises by less than this factor in a quarter may be closing in on a huge level.
_GROWING = 1.01

# A rare species on its way up.

# A species is rare below this share of its peak.
_RARE = 1e-3
# It is on its way up if its size has grown by more than this factor.
_RISING = 1.001

# A range at rest.

# The range's last move is at most this share of the one before. So the orbit converges quickly, and
# is not creeping through a bottleneck.
_SLOWING = 0.25
# That move is also at most this share of the size. A species that is still dying out moves little,
# but not beside its own size.
_LAST_MOVE = 1e-3
# The last states miss at most this share of the size from Q4's range. Otherwise they are only a
# quiet stretch, as between the pulses of a forcing.
_UNSEEN_RANGE = 1e-4

# A regular cycle.

# An oscillation's standard deviation is above so many times the noise, plus this share of the size.
# Less may be the jitter of an equilibrium.
_SWING_OVER_NOISE = 10
_LEAST_SWING = 1e-7
# Two successive changes that differ by less than this share are a steady drift, not scatter.
_STEADY_DRIFT = 0.1
# A drift counts only if it is above so many times the noise.
_DRIFT_OVER_NOISE = 100
# Quarters nearly agree if they do so to this share of the standard deviation.
_NEARLY = 1e-2

# A relaxation cycle.

# Its range in one half of the window is within this share of that in the other: for the samples of
# an ODE, which may miss a peak, and for the steps of a map.
_SAMPLED_RANGE_CHANGE = 0.1
_STEPPED_RANGE_CHANGE = 1e-2

# Chaos.

# The range in one half of the window is at most so many times that in the other. An orbit whose
# range changes more is still growing or dying away.
_RANGE_FACTOR = 1.5
# A tangent vector grows by more than so many e-folds in all, which neither shear along a cycle nor
# a passing stretch can give.
_CHAOTIC_GROWTH = 25.0
# Its mean growth is more than so many standard errors above 0, so it is not due to one burst.
_STANDARD_ERRORS = 4
# It still grows over so many of the last parts of its run, as it would not after transient chaos.
_LAST_PARTS = 2


@dataclass(frozen=True)
class Evidence:
    """One window of some of a sweep's lanes, with the scales on which it is judged."""

    sweep: Sweep  # only its scheme and its tolerance are read
    window: Window
    peak: Array  # variables × lanes

    @property
    def relative_noise(self) -> float:
        return _SOLVER_NOISE * self.sweep.tolerance if self.sweep.scheme.is_flow else _MAP_NOISE

    @cached_property
    def noise(self) -> Array:
        return self.relative_noise * self.window.size

    @cached_property
    def gone(self) -> Mask:
        return is_gone(self.window, self.peak)

    @cached_property
    def swinging(self) -> Mask:
        """For each variable and lane: whether it swings, and is not gone."""
        return np.asarray(_swings(self) & ~self.gone)

    @property
    def least_drift(self) -> float:
        """The share of a variable's size below which a drift may be noise."""
        return _DRIFT_OVER_NOISE * self.relative_noise


def has_ended(window: Window) -> Mask:
    """Escape: some variable is not finite, and not because the solver gave up."""
    return np.asarray(~np.isfinite(window.size).all(axis=0) & ~window.abandoned)


def is_running_away(window: Window) -> Mask:
    """Escape, when no more can be seen: some variable has size ≥ ESCAPE, and is still growing.

    Its largest |x| rises from each quarter to the next, by a factor above _GROWING.
    """
    growing = (window.sizes[1:] > _GROWING * window.sizes[:-1]).all(axis=0)
    return is_huge(np.where(growing, window.size, 0.0))


def is_changing(window: Window) -> Mask:
    """For each variable and lane: range(Q4) > RETURN·size."""
    return np.asarray(window.high[-1] - window.low[-1] > RETURN * window.size)


def is_recovering(evidence: Evidence) -> Mask:
    """Whether a rare species is on its way up, so that the others' stillness will not last.

    Some variable has size < _RARE·peak, and size > _RISING·(its largest |x| in Q2 and Q3).
    """
    window = evidence.window
    rare = window.size < _RARE * evidence.peak
    rising = window.size > _RISING * window.sizes[1:3].max(axis=0)
    return np.asarray((rare & rising).any(axis=0))


def resting_period(evidence: Evidence) -> NDArray[np.int_]:
    """1 at an equilibrium, k on a map's k-cycle, and otherwise 0.

    The last states recur after k steps (see `period_of`), and the range `is_at_rest`. For an ODE
    only k = 1 is tried, since its samples are not in step with any cycle.
    """
    longest = 1 if evidence.sweep.scheme.is_flow else MAX_PERIOD
    within = max(RETURN, evidence.relative_noise)
    period = period_of(evidence.window.tail, evidence.peak, longest, within)
    return np.where(is_at_rest(evidence), np.nan_to_num(period), 0).astype(int)


def is_at_rest(evidence: Evidence) -> Mask:
    """Whether the orbit's range has stopped moving. Recurrence alone could be a slow transient.

    A move is |Δlow| + |Δhigh| from one quarter to the next. Every variable is gone, or has all of:

    - move(Q3 → Q4) ≤ _SLOWING·move(Q2 → Q3), or ≤ noise;
    - move(Q3 → Q4) ≤ _LAST_MOVE·size;
    - range(Q4) − range(the last states) ≤ _UNSEEN_RANGE·size + noise.
    """
    window, noise = evidence.window, evidence.noise
    moves = np.abs(np.diff(window.low, axis=0)) + np.abs(np.diff(window.high, axis=0))
    slowing = (moves[-1] <= _SLOWING * moves[-2]) | (moves[-1] <= noise)
    slight = moves[-1] <= _LAST_MOVE * window.size
    unseen = window.tail.min(axis=0) - window.low[-1] + window.high[-1] - window.tail.max(axis=0)
    all_seen = unseen <= _UNSEEN_RANGE * window.size + noise
    return np.asarray((evidence.gone | (slowing & slight & all_seen)).all(axis=0))


def is_regular_cycle(evidence: Evidence, precision: float) -> Mask:
    """A cycle or an invariant curve: the quarters agree, and a species that is not gone swings."""
    return np.asarray(_quarters_agree(evidence, precision) & evidence.swinging.any(axis=0))


def is_nearly_regular(evidence: Evidence) -> Mask:
    """Whether the quarters agree to _NEARLY, as those of a cycle do before they agree in full."""
    return _quarters_agree(evidence, _NEARLY)


def _swings(evidence: Evidence) -> Mask:
    """For each variable and lane: σ(Q4) > _SWING_OVER_NOISE·noise + _LEAST_SWING·size."""
    window = evidence.window
    jitter = _SWING_OVER_NOISE * evidence.noise + _LEAST_SWING * window.size
    return np.asarray(window.deviation[-1] > jitter)


def _quarters_agree(evidence: Evidence, precision: float) -> Mask:
    """Whether Q2, Q3 and Q4 have the same mean and the same standard deviation σ.

    For either statistic, let a be its change from Q2 to Q3, and b that from Q3 to Q4. Every
    variable is gone, or for both statistics has:

    - max(|a|, |b|) ≤ `precision`·σ(Q4) + noise;
    - no drift, which is |b − a| < _STEADY_DRIFT·|a| with |b| > _DRIFT_OVER_NOISE·noise. A change
      that repeats itself is a slow approach to something else, however small it is.
    """
    window, noise = evidence.window, evidence.noise
    changes = np.diff(np.array([window.mean[1:], window.deviation[1:]]), axis=1)
    a, b = changes[:, 0], changes[:, 1]
    close = np.maximum(np.abs(a), np.abs(b)) <= precision * window.deviation[-1] + noise
    drifts = (np.abs(b - a) < _STEADY_DRIFT * np.abs(a)) & (np.abs(b) > _DRIFT_OVER_NOISE * noise)
    agree = (close & ~drifts).all(axis=0)
    return np.asarray((evidence.gone | agree).all(axis=0))


def may_be_relaxing(evidence: Evidence) -> Mask:
    """The cheap test that a relaxation cycle must pass: some variable swings in the same range.

    Its range over Q1 and Q2 is compared with that over Q3 and Q4. Every variable that does not
    swing must be gone, or keep its mean from Q2 to Q4 within the least drift. A map must not
    be a `_steady_spiral`.
    """
    window, is_flow = evidence.window, evidence.sweep.scheme.is_flow
    early = window.high[:2].max(axis=0) - window.low[:2].min(axis=0)
    late = window.high[2:].max(axis=0) - window.low[2:].min(axis=0)
    allowed = _SAMPLED_RANGE_CHANGE if is_flow else _STEPPED_RANGE_CHANGE
    same = evidence.swinging & (np.abs(late - early) <= allowed * late)
    still = np.abs(window.mean[-1] - window.mean[1]) <= evidence.least_drift * window.size
    may = same.any(axis=0) & (evidence.swinging | evidence.gone | still).all(axis=0)
    return np.asarray(may if is_flow else may & ~_steady_spiral(evidence))


def _steady_spiral(evidence: Evidence) -> Mask:
    """Whether some swinging variable's high moves equally in each quarter, within _STEADY_DRIFT."""
    moves = np.diff(evidence.window.high, axis=0)
    steady = np.ptp(moves, axis=0) < _STEADY_DRIFT * np.abs(moves[-1])
    clear = np.abs(moves[-1]) > _DRIFT_OVER_NOISE * evidence.noise
    return np.asarray((evidence.swinging & steady & clear).any(axis=0))


def swings_in_steady_range(evidence: Evidence) -> Mask:
    """The cheap test that chaos must pass: some variable swings, and the ranges hold steady.

    Take a variable's wider range of Q1 and Q2, and its wider of Q3 and Q4. Unless it is gone, each
    of the two is ≤ _RANGE_FACTOR·the other + noise.
    """
    ranges, noise = evidence.window.high - evidence.window.low, evidence.noise
    early, late = ranges[:2].max(axis=0), ranges[2:].max(axis=0)
    steady = (late <= _RANGE_FACTOR * early + noise) & (early <= _RANGE_FACTOR * late + noise)
    return np.asarray((evidence.gone | steady).all(axis=0) & _swings(evidence).any(axis=0))


def grows_chaotically(growth: Array) -> Mask:
    """Whether a tangent vector's `growth` (e-folds in each part of a run × lanes) shows chaos.

    The sum is > _CHAOTIC_GROWTH, the mean is > _STANDARD_ERRORS·its standard error, and the sum
    over the _LAST_PARTS is > 0.
    """
    mean, error = mean_and_error(growth)
    large = growth.sum(axis=0) > _CHAOTIC_GROWTH
    lasting = growth[-_LAST_PARTS:].sum(axis=0) > 0
    return np.asarray(large & (mean > _STANDARD_ERRORS * error) & lasting)


def stays_near_range(state: Array, low: Array, high: Array, peak: Array) -> Mask:
    """Whether a later `state` is still about the range, as it would not be after transient chaos.

    Every variable has |x − (low + high)/2| ≤ (high − low) + GONE·peak: the range, doubled.
    """
    return np.asarray((np.abs(state - (low + high) / 2) <= high - low + GONE * peak).all(axis=0))


def has_landed_exactly(window: Window, origin: Array) -> Mask:
    """Whether an orbit that recurs may have been put on its cycle by rounding.

    Some variable has the same low and high in Q3 and Q4, to the last bit, and the `origin` is not
    among the last states. An orbit that is still closing in shows that its cycle attracts, and one
    that the user started on a cycle belongs there.
    """
    exact = (window.low[-1] == window.low[-2]) & (window.high[-1] == window.high[-2])
    began_there = (window.tail == origin).all(axis=1).any(axis=0)
    return np.asarray(exact.any(axis=0) & ~began_there)
