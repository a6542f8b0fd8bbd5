"""Attractors, found from a spread of starts, and which of them each further start goes to.

An attractor is a cloud of states along an orbit, so equilibria, cycles and chaos are treated alike.
Distances are in units of `scale`, which has a typical size for each variable.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.analysis.attractors.fate import FOR_PICTURES, Fates, Kind, find_fates
from leslie_gui.analysis.attractors.period import ESCAPE, MAX_PERIOD, escaped
from leslie_gui.analysis.sweeps.sweep import Sweep, kept_states
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.task import Task

# Fates other than an attractor's index.
ESCAPED, UNSETTLED, ROUNDED = -1, -2, -3
MAX_ATTRACTORS = 8

_CLOUD = 2000
_SAME = 0.01  # between the bounding boxes of two orbits on one attractor
_PUSH = 0.02
_CAPTURE = 0.005
_CANDIDATES = 32


@dataclass(frozen=True)
class Attractor:
    states: Array  # steps × variables; a single step for an equilibrium

    @property
    def box(self) -> Array:
        return np.array([self.states.min(axis=0), self.states.max(axis=0)])


@dataclass(frozen=True)
class AttractorSet:
    attractors: tuple[Attractor, ...]
    scale: Array
    duration: float  # the time in which most of the starts settled
    lost: Mask  # the variables that some orbit lost to rounding


def _cloud_sweep(sweep: Sweep, fates: Fates) -> Sweep:
    """From where the orbits ended, with enough steps for a cloud to cover each attractor."""
    stride = -(-4 * int(fates.quarter.max()) // _CLOUD)
    return replace(fates.onward(sweep), keep=stride * _CLOUD)


def _boxes(sweep: Sweep, task: Task) -> Array:
    """Each orbit's bounding box, as (min, max) × variables × lanes; NaN if the orbit escapes."""
    box = np.array([np.full(sweep.start.shape, bound) for bound in (np.inf, -np.inf)])
    for block in kept_states(sweep, task):
        box = np.array([np.minimum(box[0], block.min(0)), np.maximum(box[1], block.max(0))])
    return np.where((np.abs(box) < ESCAPE).all(axis=(0, 1)), box, np.nan)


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
    times = (fates.time - sweep.times)[lanes if lanes.size else slice(None)]
    duration, ended = float(np.quantile(times, 0.9)), fates.part(lanes)
    if scale is None:
        typical = np.median(np.maximum(ended.high, -ended.low), axis=1) if lanes.size else 0.0
        scale = np.maximum(np.abs(sweep.start).max(axis=1), typical)
        scale = np.where(scale > 0, scale, scale.max() or 1.0)
    chosen = _representatives(np.array([ended.low, ended.high]) / scale[:, None])
    attractors = []
    if chosen:
        ends = sweep.part(lanes[chosen]), ended.part(chosen)
        attractors = _attractors(*ends, pushed, scale, task)
    attractors.sort(key=lambda found: np.round(found.box.mean(axis=0) / scale, 2).tolist())
    return AttractorSet(tuple(attractors), scale, duration, lost)


def _attractors(
    sweep: Sweep, fates: Fates, pushed: Sequence[int], scale: Array, task: Task
) -> list[Attractor]:
    onward = _cloud_sweep(sweep, fates)
    states = np.concatenate(list(kept_states(onward, task)))
    # A stride would miss points of a k-cycle, so the last steps are all kept.
    clouds = np.concatenate([states[:: onward.keep // _CLOUD], states[-MAX_PERIOD:]])
    # Over a short window, two orbits on one chaotic set can have unlike ranges.
    boxes = np.array([states.min(axis=0), states.max(axis=0)])
    finite = np.flatnonzero((np.abs(boxes) < ESCAPE).all(axis=(0, 1)))
    distinct = finite[_representatives(boxes[:, :, finite] / scale[:, None])]
    if not distinct.size:
        return []
    ends = sweep.part(distinct), clouds[:, :, distinct], boxes[:, :, distinct]
    kept = distinct[_attracts(*ends, pushed, scale, task)][:MAX_ATTRACTORS]
    still = fates.kind == Kind.EQUILIBRIUM
    return [Attractor(clouds[-1 if still[lane] else 0 :, :, lane]) for lane in kept]


def _representatives(boxes: Array) -> list[int]:
    """One lane for each group of like boxes, the largest groups first."""
    groups, left = [], np.arange(boxes.shape[2])
    while left.size:
        alike = np.abs(boxes[:, :, left] - boxes[:, :, left[:1]]).max(axis=(0, 1)) < _SAME
        # From the middle of the group: a start on an axis may have stopped on a saddle nearby.
        groups.append((int(alike.sum()), int(left[alike][alike.sum() // 2])))
        left = left[~alike]
    return [lane for _, lane in sorted(groups, reverse=True)[:_CANDIDATES]]


def _attracts(
    sweep: Sweep, clouds: Array, boxes: Array, pushed: Sequence[int], scale: Array, task: Task
) -> Mask:
    """Whether each cloud draws back most orbits that are pushed off it, at one of four places.

    Elsewhere a cycle may run closer to the edge of its basin than a push.
    """
    pushes = np.concatenate([sign * np.diag(_PUSH * scale)[list(pushed)] for sign in (1, -1)])
    places = clouds[-1:-101:-33]
    starts = np.concatenate([at + push[:, None] for at in places for push in pushes], axis=1)
    trial = replace(sweep, starts=starts if sweep.run.model.signed else np.abs(starts))
    after = _boxes(_cloud_sweep(trial, find_fates(trial, FOR_PICTURES, task)), task)
    after = after.reshape(2, len(scale), len(places), len(pushes), -1)
    before = boxes[:, :, None, None]
    gaps = (np.abs(after - before) / scale[:, None, None, None]).max(axis=(0, 1))
    return np.asarray(((gaps < _PUSH / 5).mean(axis=1) >= 0.75).any(axis=0))


def destinations(sweep: Sweep, attractor_set: AttractorSet, task: Task) -> Array:
    """For each start, the index of the attractor that it reaches within the sweep's transient.

    An orbit can pass close to an attractor on its way elsewhere, so it must be seen there twice.
    """
    result = np.full(sweep.lanes, float(UNSETTLED))
    system, state, left, done = sweep.system(), sweep.start, np.arange(sweep.lanes), 0
    while left.size and done < sweep.transient:
        steps = min(max(done, sweep.transient // 16, 1), sweep.transient - done)
        state = sweep.advance(system, state, done, steps, task)
        found = np.full(left.size, float(ESCAPED))
        within = ~escaped(state[None])
        found[within] = _attractor_at(state[:, within].T, attractor_set)
        going = (found != ESCAPED) & ((found == UNSETTLED) | (found != result[left]))
        # A cloud has gaps, so an orbit that is near none may yet be where it was last seen.
        result[left] = np.where(found == UNSETTLED, result[left], found)
        state, left, done = state[:, going], left[going], done + steps
    if left.size:
        result[left] = _attractor_at(state.T, attractor_set)
        stuck = ((state == 0) & (sweep.start[:, left] != 0))[attractor_set.lost].any(axis=0)
        result[left[stuck & (result[left] == UNSETTLED)]] = ROUNDED
    return result


def _attractor_at(states: Array, attractor_set: AttractorSet) -> Array:
    from scipy.spatial import KDTree

    if not attractor_set.attractors:
        return np.full(len(states), UNSETTLED)
    clouds = [attractor.states for attractor in attractor_set.attractors]
    owners = np.append(np.repeat(np.arange(len(clouds)), list(map(len, clouds))), UNSETTLED)
    tree = KDTree(np.concatenate(clouds) / attractor_set.scale)
    return np.asarray(
        owners[tree.query(states / attractor_set.scale, distance_upper_bound=_CAPTURE)[1]]
    )


def counterparts(attractor_set: AttractorSet, reference: AttractorSet) -> list[int | None]:
    """For each attractor, the index of the one in `reference` that it stands for, if any.

    An equilibrium stands for one at the same place, and a cycle for one of much the same extent.
    """
    found: list[int | None] = []
    for attractor in attractor_set.attractors:
        gaps = {}
        for index, other in enumerate(reference.attractors):
            gap = (np.abs(attractor.box - other.box) / reference.scale).max()
            allowed = 2 * _SAME + (np.ptp(other.box, axis=0) / reference.scale).max() / 3
            if gap < allowed and (len(attractor.states) == 1) == (len(other.states) == 1):
                gaps[index] = gap
        found.append(min(gaps, key=gaps.__getitem__, default=None))
    return found
