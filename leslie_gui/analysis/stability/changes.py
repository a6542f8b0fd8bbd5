"""The steps at which an aspect of a map passes from one side to another, on the multipliers' paths.

An aspect changes only where its measure is clearly on another side than before. So a boundary that
is merely approached, or reached by underflow, is not crossed. Each change is first bracketed by two
samples, and then all the brackets are narrowed together.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import ON_BOUNDARY, crossing_name, margins
from leslie_gui.analysis.stability.aspects import Aspect, Gauge
from leslie_gui.analysis.stability.multipliers import Multipliers, Paths
from leslie_gui.core.arrays import Array, Indices, Range
from leslie_gui.core.task import Task

# A critical step is found to this share of itself, and rounded to as many digits.
PRECISION = 1e-12
_DIGITS = 12
# Further changes of one aspect at one equilibrium are ignored.
_MAX_CHANGES = 16

# Rounds of narrowing, each of which leaves at most a quarter of a bracket.
_MAX_NARROWINGS = 40
# A round cuts its brackets into about so many even parts in all,
_PARTS_IN_ALL = 64
# but each into a number within these limits.
_PARTS_EACH = (4, 16)

# To name a bifurcation, the multipliers are read at two steps beside it. The far one is at most
# this share of the critical step away,
_FAR_OFFSET = 1e-3
# and the near one is at this share of the far one's distance.
_NEAR_SHARE = 1e-3
# A change to or from neutral is gradual if at the far step max |μ| is still so close to 1.
_STILL_NEUTRAL = 2 * ON_BOUNDARY


@dataclass
class Change:
    """An aspect at one equilibrium passing from one side to another: −1, 1, or 0 for neutral."""

    owner: int  # the index of the equilibrium
    aspect: Aspect
    old: int
    new: int
    sample: int  # in the paths, the first that is clearly on the new side
    bracket: Range | None = None  # two steps that enclose it; None if it precedes every sample
    step: float = 0.0  # 0 if it has no bracket
    bifurcation: str = ""  # the name, for a change of stability that is not gradual

    @property
    def level(self) -> float:
        """The measure's value at the change: 0, or the edge of what counts as neutral."""
        return ON_BOUNDARY * (self.old + self.new)

    @property
    def rise(self) -> int:
        """Positive if the measure rises through its level as the step grows, else negative."""
        return self.new - self.old


def find_changes(
    paths: Paths, multipliers: Multipliers, gauge: Gauge, task: Task
) -> list[dict[Aspect, list[Change]]]:
    """For each equilibrium, the changes of each aspect in order, starting from the ODE's side."""
    measures = gauge.measures(paths.spectra, paths.owners)
    sides = gauge.clear_sides(measures, paths.owners)
    changes = [
        {
            aspect: list(_bracketed(paths, gauge, measures, sides, owner, aspect))
            for aspect in Aspect
        }
        for owner in range(len(multipliers.rates))
    ]
    every = (change for aspects in changes for some in aspects.values() for change in some)
    if bracketed := [change for change in every if change.bracket]:
        steps = _critical_steps(bracketed, multipliers, gauge, task)
        names = _bifurcations(bracketed, steps, paths, multipliers, task)
        for change, step, name in zip(bracketed, steps, names, strict=True):
            change.step = float(f"{step:.{_DIGITS}g}")
            change.bifurcation = name
    for aspects in changes:
        aspects[Aspect.STABILITY] = _without_fading(aspects[Aspect.STABILITY])
    return changes


def _bracketed(
    paths: Paths, gauge: Gauge, measures: Array, sides: Array, owner: int, aspect: Aspect
) -> Iterator[Change]:
    """Each change of one aspect, with the two samples between which the measure has its level.

    `measures` and their clear `sides` have a row for each sample of the paths.
    """
    part, side = paths.of(owner), int(gauge.ode_sides[owner, aspect])
    measure, seen = measures[part, aspect], sides[part, aspect]
    telling = seen != 0
    if aspect is Aspect.STABILITY and gauge.neutral_counts[owner]:
        # Only then can the map be neutral. At the least steps it merely looks so, and so neutral
        # samples count only after one that is clearly not.
        telling |= (np.abs(measure) <= ON_BOUNDARY) & np.logical_or.accumulate(telling)
    samples = np.flatnonzero(telling)
    for index in samples[np.diff(seen[samples], prepend=side) != 0][:_MAX_CHANGES].tolist():
        change = Change(owner, aspect, side, int(seen[index]), part.start + index)
        not_yet = np.flatnonzero((measure[:index] - change.level) * change.rise <= 0)
        if not_yet.size:
            low, high = paths.steps[part][not_yet[-1] : not_yet[-1] + 2].tolist()
            change.bracket = low, high
        side = change.new
        yield change


def _critical_steps(
    changes: Sequence[Change], multipliers: Multipliers, gauge: Gauge, task: Task
) -> Array:
    """For each change, the first step in its bracket at which the measure passes its level."""
    owners, aspects = np.array([(change.owner, change.aspect) for change in changes]).T
    levels, rises = np.array([(change.level, change.rise) for change in changes]).T

    def excess(steps: Array, rows: Indices) -> Array:
        """How far past its level each of the changes `rows` is, at each step in its row."""
        spectra = multipliers.at(steps, task, owners[rows], checked=False)
        lane_owners = np.repeat(owners[rows], steps.shape[1])
        measures = gauge.measures(spectra.reshape(len(lane_owners), -1), lane_owners)
        measure = measures.reshape(*steps.shape, -1)[np.arange(len(rows)), :, aspects[rows]]
        beyond: Array = (measure - levels[rows, None]) * rises[rows, None]
        # A pair leaves the real axis as a square root, so its square suits the secant better.
        beyond *= np.where(aspects[rows, None] == Aspect.ROTATION, np.abs(beyond), 1.0)
        return beyond

    return _first_roots(excess, np.array([change.bracket for change in changes]))


@np.errstate(all="ignore")
def _first_roots(excess: Callable[[Array, Indices], Array], ends: Array) -> Array:
    """In each bracket (a row of `ends`), the first step at which `excess` turns positive.

    A round cuts each bracket into even parts, which is sure, and also at four points close around
    the secant's root, which is quick. The first part that ends positive is the next bracket.
    """
    secant_roots = np.full(len(ends), 0.5)  # as shares of the way through each bracket
    for _ in range(_MAX_NARROWINGS):
        rows = np.flatnonzero(ends[:, 1] > ends[:, 0] * (1 + PRECISION))
        if not rows.size:
            break
        parts = int(np.clip(_PARTS_IN_ALL // len(rows), *_PARTS_EACH))
        even = np.tile(np.linspace(0, 1, parts + 1), (len(rows), 1))
        width = (ends[rows, 1] / ends[rows, 0] - 1)[:, None]
        # The secant errs by about the bracket's relative width, so points are put that far and a
        # tenth as far from its root. They are never nearer than a tenth of the precision.
        offsets = np.maximum(width * [1, 0.1], 0.1 * PRECISION / width)
        close = secant_roots[rows, None] + np.hstack([-offsets, offsets])
        shares = np.sort(np.hstack([even, close.clip(0, 1)]))
        steps = ends[rows, :1] + shares * np.diff(ends[rows])
        heights = excess(steps, rows)
        crossed = ((heights > 0) & (shares > 0)) | (shares == 1)
        pair = np.arange(len(rows))[:, None], crossed.argmax(axis=1)[:, None] + [-1, 0]
        ends[rows] = steps[pair]
        before, after = heights[pair].T
        secant_roots[rows] = np.nan_to_num(before / (before - after), nan=0.5)
    return np.asarray(ends.mean(axis=1))


def _bifurcations(
    changes: Sequence[Change], steps: Array, paths: Paths, multipliers: Multipliers, task: Task
) -> Iterator[str]:
    """The name of the bifurcation at each change's step; "" unless stability changes sharply.

    It is read on the less stable side, where the multiplier that crosses is the leading one.
    """
    towards_unstable = np.sign([change.rise for change in changes])
    less_stable = [change.sample if change.rise > 0 else change.sample - 1 for change in changes]
    far_offsets = np.minimum(np.abs(paths.steps[less_stable] / steps - 1), _FAR_OFFSET)
    offsets = far_offsets[:, None] * [_NEAR_SHARE, 1]
    beside = steps[:, None] * (1 + towards_unstable[:, None] * offsets)
    # Between neutral and stable, only the stable side shows how fast the map leaves the circle.
    inwards = np.array([change.level < 0 for change in changes])
    beside[inwards, 1] = steps[inwards] * (1 - _FAR_OFFSET * towards_unstable[inwards])
    owners = np.array([change.owner for change in changes])
    spectra = multipliers.at(beside, task, owners, checked=False)
    for change, (near, far) in zip(changes, spectra, strict=True):
        if change.aspect is not Aspect.STABILITY or not np.isfinite(near).all():
            yield ""
        elif change.level and abs(margins(far, True).max()) < _STILL_NEUTRAL:
            yield ""  # An error that grows as a power of h, or fades exponentially, has no edge.
        else:
            yield crossing_name(near, True)


def _without_fading(changes: list[Change]) -> list[Change]:
    """The changes of stability, without the gradual ones to and from neutral.

    A map that returns to neutral gradually never arrives. One that leaves it gradually, before any
    other change, had left it from the least steps on.
    """
    kept: list[Change] = []
    for change in changes:
        has_neutral_side = 0 in (change.old, change.new)
        is_gradual = has_neutral_side and change.step != 0 and not change.bifurcation
        if not is_gradual:
            kept.append(change)
        elif change.new == 0:
            continue
        elif not kept:
            kept.append(replace(change, step=0.0))
        elif change.new != kept[-1].new:
            kept.append(change)
    return kept
