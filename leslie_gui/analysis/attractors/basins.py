"""Attractors, found from a spread of starts, and which of them each further start goes to.

An attractor is a cloud of states along an orbit, so equilibria, cycles and chaos are treated alike.
Its box is the least and greatest value of each variable, and arrays of boxes are 2 × variables ×
lanes. Distances are in units of `scale`, which has a typical size for each variable.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.analysis.attractors.escape import UNMEASURABLE, is_huge
from leslie_gui.analysis.attractors.fate import FOR_PICTURES, Fates, Kind, find_fates
from leslie_gui.analysis.attractors.period import MAX_PERIOD
from leslie_gui.analysis.attractors.window import QUARTERS
from leslie_gui.analysis.sweeps.sweep import Sweep, kept_states
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.task import Task

# Where a start goes, if not to the attractor of some index.
ESCAPED = -1
UNSETTLED = -2
ROUNDED = -3  # it loses a species to rounding

# At most so many attractors are kept, of so many sets that are tested.
MAX_ATTRACTORS = 8
_CANDIDATES = 32
# So many states, evenly spaced in time, make a cloud.
_CLOUD = 2000
# The duration of a set of attractors is the time in which this share of the starts settled.
_SETTLED_SHARE = 0.9
# The boxes of two orbits on one attractor are closer than this.
_SAME = 0.01
# Attractors are put in order of their centres, to so many decimals, so that noise cannot swap two.
_ORDER_DECIMALS = 2

# To see whether a set attracts, orbits are pushed this far off it,
_PUSH = 0.02
# at these states of its cloud, counted from the end.
_PUSHED_STATES = (-1, -34, -67, -100)
# An orbit is back if its box is within this of the set's.
_BACK = _PUSH / 5
# At one of those states, this share of the pushes must come back.
_BACK_SHARE = 0.75

# A state this close to a cloud is on that attractor.
_CAPTURE = 0.005
# An orbit is first looked at after one part in so many of its steps, and then at each doubling.
_FIRST_LOOK = 16

# The boxes of counterparts are within this, plus one part in so many of the reference's width.
_COUNTERPART = 2 * _SAME
_COUNTERPART_PARTS = 3


@dataclass(frozen=True)
class Attractor:
    states: Array  # steps × variables; a single step for an equilibrium

    @property
    def box(self) -> Array:
        return _box(self.states)

    @property
    def is_equilibrium(self) -> bool:
        return len(self.states) == 1


@dataclass(frozen=True)
class AttractorSet:
    attractors: tuple[Attractor, ...]
    scale: Array
    duration: float  # the time in which most of the starts settled
    lost: Mask  # the variables that some orbit lost to rounding


def _box(states: Array) -> Array:
    return np.array([states.min(axis=0), states.max(axis=0)])


def _bounded(boxes: Array) -> Mask:
    return np.asarray((np.abs(boxes) < UNMEASURABLE).all(axis=(0, 1)))


def _cloud_sweep(sweep: Sweep, fates: Fates) -> Sweep:
    """The sweep from where the orbits ended, for a window's steps or more: a multiple of _CLOUD."""
    stride = math.ceil(QUARTERS * int(fates.quarter.max()) / _CLOUD)
    return replace(fates.onward(sweep), keep=stride * _CLOUD)


def find_attractors(
    sweep: Sweep, pushed: Sequence[int], task: Task, scale: Array | None = None
) -> AttractorSet:
    """The attractors on which the sweep's starts settle.

    A set counts only if orbits come back to it after a push in each of the `pushed` variables.
    Saddles, a centre's closed orbits and a line of equilibria therefore do not.
    """
    fates = find_fates(sweep, FOR_PICTURES, task)
    lost = ((fates.state == 0) & (fates.peak > 0) & fates.rounded).any(axis=1)
    lanes = np.flatnonzero(fates.settled & (fates.kind != Kind.ESCAPE) & ~fates.rounded)
    settled, elapsed = fates.part(lanes), fates.time - sweep.times
    duration = float(np.quantile(elapsed[lanes] if lanes.size else elapsed, _SETTLED_SHARE))
    tally = fates.tally[:, 0]
    pushed = [row for row in pushed if not tally[row]] or np.flatnonzero(~tally).tolist()
    if scale is None:
        scale = _typical_sizes(sweep.start, settled, tally)
    chosen = _representatives(np.array([settled.low, settled.high]) / scale[:, None])
    attractors = []
    if chosen:
        candidates = sweep.part(lanes[chosen])
        attractors = _attractors_among(candidates, settled.part(chosen), pushed, scale, task)
    attractors.sort(
        key=lambda attractor: np.round(attractor.box.mean(axis=0) / scale, _ORDER_DECIMALS).tolist()
    )
    return AttractorSet(tuple(attractors), scale, duration, lost)


def _typical_sizes(starts: Array, settled: Fates, tally: Mask) -> Array:
    """For each variable, the larger of its largest start and its median size once settled.

    A variable for which both are 0 takes the largest of the others, or else 1. A tally's is
    infinite, so that it adds nothing to a distance.
    """
    once_settled = np.median(settled.size, axis=1) if settled.kind.size else 0.0
    sizes = np.maximum(np.abs(starts).max(axis=1), once_settled)
    return np.where(tally, np.inf, np.where(sizes > 0, sizes, sizes.max() or 1.0))


def _attractors_among(
    sweep: Sweep, fates: Fates, pushed: Sequence[int], scale: Array, task: Task
) -> list[Attractor]:
    """The clouds of these settled orbits, apart from repeats and those that do not attract."""
    onward = _cloud_sweep(sweep, fates)
    states = np.concatenate(list(kept_states(onward, task)))
    # A stride would miss points of a k-cycle, so the last steps are all kept.
    clouds = np.concatenate([states[:: onward.keep // _CLOUD], states[-MAX_PERIOD:]])
    # Over a short window two orbits on one chaotic set can have unlike ranges, so group them again.
    boxes = _box(states)
    bounded = np.flatnonzero(_bounded(boxes))
    distinct = bounded[_representatives(boxes[:, :, bounded] / scale[:, None])]
    if not distinct.size:
        return []
    attracts = _attracts(
        sweep.part(distinct), clouds[:, :, distinct], boxes[:, :, distinct], pushed, scale, task
    )
    at_rest = fates.kind == Kind.EQUILIBRIUM
    return [
        Attractor(clouds[-1:, :, lane] if at_rest[lane] else clouds[:, :, lane])
        for lane in distinct[attracts][:MAX_ATTRACTORS]
    ]


def _representatives(boxes: Array) -> list[int]:
    """One lane for each group of scaled boxes that are within _SAME, the largest groups first."""
    groups, ungrouped = [], np.arange(boxes.shape[2])
    while ungrouped.size:
        gaps = np.abs(boxes[:, :, ungrouped] - boxes[:, :, ungrouped[:1]]).max(axis=(0, 1))
        alike = gaps < _SAME
        group, ungrouped = ungrouped[alike], ungrouped[~alike]
        # From the middle of the group: a start on an axis may have stopped on a saddle nearby.
        groups.append((len(group), int(group[len(group) // 2])))
    return [lane for _, lane in sorted(groups, reverse=True)[:_CANDIDATES]]


def _attracts(
    sweep: Sweep, clouds: Array, boxes: Array, pushed: Sequence[int], scale: Array, task: Task
) -> Mask:
    """Whether each cloud draws back most orbits that are pushed off it, at one of several places.

    Elsewhere a cycle may run closer to the edge of its basin than a push.
    """
    pushes = np.concatenate([sign * np.diag(_PUSH * scale)[list(pushed)] for sign in (1, -1)])
    places = clouds[list(_PUSHED_STATES)]
    starts = np.concatenate([at + push[:, None] for at in places for push in pushes], axis=1)
    trial = replace(sweep, starts=starts if sweep.run.model.signed else np.abs(starts))
    after = _boxes_along(_cloud_sweep(trial, find_fates(trial, FOR_PICTURES, task)), task)
    after = after.reshape(2, len(scale), len(places), len(pushes), -1)
    moved = np.abs(after - boxes[:, :, None, None]) / scale[:, None, None, None]
    back = moved.max(axis=(0, 1)) < _BACK  # places × pushes × clouds
    return np.asarray((back.mean(axis=1) >= _BACK_SHARE).any(axis=0))


def _boxes_along(sweep: Sweep, task: Task) -> Array:
    """The box of each orbit's kept states; NaN if the orbit escapes."""
    low, high = np.full(sweep.start.shape, np.inf), np.full(sweep.start.shape, -np.inf)
    for block in kept_states(sweep, task):
        low, high = np.minimum(low, block.min(axis=0)), np.maximum(high, block.max(axis=0))
    boxes = np.array([low, high])
    return np.where(_bounded(boxes), boxes, np.nan)


def destinations(sweep: Sweep, attractor_set: AttractorSet, task: Task) -> Array:
    """For each start, the index of the attractor that it reaches within the sweep's transient.

    An orbit can pass close to an attractor on its way elsewhere, so it must be seen there twice, or
    at the end. One that reaches none is ESCAPED, ROUNDED or UNSETTLED. A huge orbit is followed on
    for as long as it is finite, since it may come back.
    """
    reached = np.full(sweep.lanes, float(UNSETTLED))
    system, state, lanes, done = sweep.system(), sweep.start, np.arange(sweep.lanes), 0
    while lanes.size and done < sweep.transient:
        steps = min(max(done, sweep.transient // _FIRST_LOOK, 1), sweep.transient - done)
        state = sweep.advance(system, state, done, steps, task)
        done += steps
        seen_at = _attractor_at(state.T, attractor_set)
        going = np.isfinite(state).all(axis=0) & ((seen_at < 0) | (seen_at != reached[lanes]))
        # A cloud has gaps, so an orbit that is near none may yet be where it was last seen.
        reached[lanes] = np.where(seen_at == UNSETTLED, reached[lanes], seen_at)
        state, lanes = state[:, going], lanes[going]
    if lanes.size:
        reached[lanes] = _attractor_at(state.T, attractor_set)
        stuck_at_0 = ((state == 0) & (sweep.start[:, lanes] != 0))[attractor_set.lost].any(axis=0)
        reached[lanes[stuck_at_0 & (reached[lanes] == UNSETTLED)]] = ROUNDED
    return reached


def _attractor_at(states: Array, attractor_set: AttractorSet) -> Array:
    """For each row of `states`, the index of the nearest cloud within _CAPTURE.

    With none it is ESCAPED if the state `is_huge`, and otherwise UNSETTLED.
    """
    from scipy.spatial import KDTree

    elsewhere = np.where(is_huge(states.T), ESCAPED, UNSETTLED)
    if not attractor_set.attractors:
        return elsewhere
    clouds = [attractor.states for attractor in attractor_set.attractors]
    # Where no point is near enough, the tree answers with the index after its last.
    owners = np.append(np.repeat(np.arange(len(clouds)), list(map(len, clouds))), UNSETTLED)
    tree = KDTree(np.concatenate(clouds) / attractor_set.scale)
    points = np.where(np.abs(states) < UNMEASURABLE, states, UNMEASURABLE) / attractor_set.scale
    _, nearest = tree.query(points, distance_upper_bound=_CAPTURE)
    return np.where(owners[nearest] == UNSETTLED, elsewhere, owners[nearest])


def counterparts(attractor_set: AttractorSet, reference: AttractorSet) -> list[int | None]:
    """For each attractor, the index of the one in `reference` that it stands for, if any.

    An equilibrium stands for one at the same place, and a cycle for one of much the same extent.
    """
    return [_counterpart(attractor, reference) for attractor in attractor_set.attractors]


def _counterpart(attractor: Attractor, reference: AttractorSet) -> int | None:
    gaps = {}
    for index, other in enumerate(reference.attractors):
        gap = (np.abs(attractor.box - other.box) / reference.scale).max()
        width = (np.ptp(other.box, axis=0) / reference.scale).max()
        near = gap < _COUNTERPART + width / _COUNTERPART_PARTS
        if near and attractor.is_equilibrium == other.is_equilibrium:
            gaps[index] = gap
    return min(gaps, key=gaps.__getitem__, default=None)
