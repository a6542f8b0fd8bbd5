"""Whether a map has ended on the ODE's own attractor, given a fate of the same kind and survivors.

An attractor is known by each variable's least and greatest value on it. The first of these that
applies gives the answer.

1. The map's attractor is where the ODE's own is: the same.
2. The ODE is continued from where the map ends. If it comes to another kind of fate, or to other
   survivors, or leaves the place at which the map rests: not the same.
3. It comes to the ODE's own attractor: the same.
4. It comes to another. The way between the two is halved again and again, and the ODE is followed
   from each middle. On a line of equilibria or among closed orbits, the attractors at the two ends
   then draw together: they are neighbours, and the same. Across the edge of a basin they do not.
"""

from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.analysis.attractors.fate import Effort, Fates, Kind, find_fates
from leslie_gui.analysis.attractors.window import QUARTERS
from leslie_gui.analysis.sweeps.sweep import ROUGH_TOLERANCE, Sweep, kept_states
from leslie_gui.analysis.verdict.rhythm import Rhythm
from leslie_gui.core.arrays import Array, Indices, Mask
from leslie_gui.core.schemes import EXACT
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

# Enough to tell which attractor an orbit has come to.
_EFFORT = Effort(precision=1e-3, map_steps=2**13, flow_samples=2**13)
_REPEATS = 16  # about so many searches are made in a verdict, which tells whether compiling pays

# Two attractors are at one place if each variable's ends agree to this share of its size,
_SAME_PLACE = 1e-3
# plus this share of its peak along the ODE's orbit, for a variable that ends near 0,
_SAME_AT_ZERO = 1e-8
# plus a share of its range: samples miss the peaks of a cycle, and the rare excursions of chaos.
_SAME_CYCLE = 0.05
_SAME_CHAOS = 0.5

# Two attractors are neighbours once halving has brought the gap between them down to this share.
_DRAWN_TOGETHER = 0.1
_MOST_HALVINGS = 12
# They are apart once so many halvings in a row have each left more than this share of the gap.
_IDLE_HALVINGS = 4
_IDLE = 0.97
# The ODE's cycle is traced for at most so many samples, to find where it passes nearest.
_MOST_SAMPLES = 1024


@dataclass(frozen=True)
class Pairs:
    """Where the ODE and a map have ended, with a lane for each pair. The kinds are equal."""

    sweep: Sweep  # the map's
    rhythm: Rhythm
    own: Fates  # the ODE's
    mapped: Fates
    judged: Mask  # variables × lanes: those that survive in both and are no tallies

    def part(self, lanes: Indices) -> "Pairs":
        own, mapped = self.own.part(lanes), self.mapped.part(lanes)
        return Pairs(self.sweep.part(lanes), self.rhythm, own, mapped, self.judged[:, lanes])

    @property
    def lead(self) -> Array:
        """The time from the ODE's end until a periodic forcing has the phase of the map's end."""
        if period := self.rhythm.period:
            return np.asarray(period + (self.mapped.time - self.own.time) % period)
        return np.zeros(len(self.own.time))

    @property
    def times(self) -> Array:
        """When to continue the ODE: in the map's phase, or after a forcing has died away."""
        if self.rhythm.forced and not self.rhythm.period:
            return self.mapped.time
        return self.own.time + self.lead

    def flow(self, states: Array, times: Array, steps: Array) -> Sweep:
        """The ODE from these states, without the variables that are not judged."""
        starts = np.where(self.judged, states, 0.0)
        flow = Sweep(
            self.sweep.run, EXACT, {STEP: steps}, tolerance=ROUGH_TOLERANCE, repeats=_REPEATS
        )
        return flow.resumed(starts, times)

    def continued(self, states: Array, task: Task) -> Fates:
        """The ODE's fates from these states."""
        flow = self.flow(states, self.times, self.own.step)
        return find_fates(flow, _EFFORT, task, origin=np.where(self.judged, self.own.peak, 0.0))

    def allowance(self, other: Array) -> Array:
        """By how much each variable's ends may differ, between the ODE's and this `_extent`."""
        low, high = np.stack([_extent(self.own), other], axis=1)
        share = np.where(self.own.kind == Kind.CHAOS, _SAME_CHAOS, _SAME_CYCLE)
        sizes, ranges = np.maximum(high, -low).max(axis=0), (high - low).max(axis=0)
        return np.asarray(_SAME_PLACE * sizes + _SAME_AT_ZERO * self.own.peak + share * ranges)

    def gap(self, one: Array, other: Array, allowance: Array) -> Array:
        """The largest difference between two extents, as a multiple of the allowance."""
        apart = np.where(self.judged, np.abs(one - other) / allowance, 0.0)
        return np.asarray(np.where(np.isnan(apart), np.inf, apart).max(axis=(0, 1)))

    def coincide(self, one: Fates, other: Fates) -> Mask:
        return self.gap(_extent(one), _extent(other), self.allowance(_extent(other))) <= 1


def _extent(fates: Fates) -> Array:
    """(Least, greatest) × variables × lanes."""
    return np.array([fates.low, fates.high])


def _is_known(fates: Fates) -> Mask:
    return np.asarray(fates.settled & ~fates.rounded)


@np.errstate(all="ignore")
def same_attractors(pairs: Pairs, task: Task) -> list[bool | None]:
    """For each pair, by the list at the head of this module; None if the ODE does not settle."""
    same = pairs.coincide(pairs.own, pairs.mapped)
    known, lanes = np.ones(len(same), bool), np.flatnonzero(~same)
    if lanes.size:
        apart = _at_the_furthest(pairs.part(lanes), task)
        reached = apart.continued(apart.mapped.state, task)
        known[lanes] = _is_known(reached)
        stays = (reached.kind != Kind.EQUILIBRIUM) | apart.coincide(reached, apart.mapped)
        survive = (reached.survivors | ~apart.judged).all(axis=0)
        alike = known[lanes] & (reached.kind == apart.own.kind) & survive & stays
        same[lanes] = alike & apart.coincide(apart.own, reached)
        others = np.flatnonzero(alike & ~same[lanes])
        if others.size:
            found = _are_neighbours(apart.part(others), _extent(reached.part(others)), task)
            same[lanes[others]], known[lanes[others]] = found
    return [bool(answer) if sure else None for answer, sure in zip(same, known, strict=True)]


def _at_the_furthest(pairs: Pairs, task: Task) -> Pairs:
    """The pairs with each map moved along its attractor, to where it is furthest from the ODE's.

    A map's cycle may pass through several basins, and the answer must not depend on where along it
    the search happened to stop.
    """
    mapped = pairs.mapped
    states, times = mapped.state.copy(), mapped.time.copy()
    centre, allowance = _extent(pairs.own).mean(axis=0), pairs.allowance(_extent(pairs.own))
    moving = mapped.kind != Kind.EQUILIBRIUM
    for quarter in np.unique(mapped.quarter[moving]).tolist():
        lanes = np.flatnonzero(moving & (mapped.quarter == quarter))
        traced = replace(mapped.part(lanes).onward(pairs.sweep.part(lanes)), keep=quarter)
        furthest, done = np.zeros(len(lanes)), 0
        for block in kept_states(traced, task):
            offsets = np.abs(block - centre[:, lanes]) / allowance[:, lanes]
            distances = np.where(pairs.judged[:, lanes], offsets, 0.0).max(axis=1)
            for column in np.flatnonzero(distances.max(axis=0) > furthest):
                lane, row = lanes[column], distances[:, column].argmax()
                furthest[column], states[:, lane] = distances[row, column], block[row, :, column]
                times[lane] = mapped.time[lane] + (done + row + 1) * mapped.step[lane]
            done += len(block)
    return replace(pairs, mapped=replace(mapped, state=states, time=times))


def _are_neighbours(pairs: Pairs, reached: Array, task: Task) -> tuple[Mask, Mask]:
    """Whether attractors run unbroken from the ODE's own to that `reached`, and if it is known.

    Of the two halves of the way, the one with the wider gap between its attractors is kept.
    """
    states = np.array([_beside_the_map(pairs, task), pairs.mapped.state])
    extents, allowance = np.array([_extent(pairs.own), reached]), pairs.allowance(reached)
    gaps = pairs.gap(extents[0], extents[1], allowance)
    enough = _DRAWN_TOGETHER * gaps
    idle, known = np.zeros(len(gaps), int), np.ones(len(gaps), bool)
    for _ in range(_MOST_HALVINGS):
        lanes = np.flatnonzero(known & (gaps > np.maximum(enough, 1)) & (idle < _IDLE_HALVINGS))
        if not lanes.size:
            break
        part, (near, far) = pairs.part(lanes), states[..., lanes]
        # Neighbouring cycles differ by a factor in their troughs, however deep those are.
        in_ratio = (near > 0) & (far > 0) & (part.own.kind != Kind.EQUILIBRIUM)
        middle = np.where(in_ratio, np.sqrt(near) * np.sqrt(far), (near + far) / 2)
        fates = part.continued(middle, task)
        extent = _extent(fates)
        halves = np.array(
            [part.gap(end, extent, allowance[:, lanes]) for end in extents[..., lanes]]
        )
        for column, (lane, moved) in enumerate(zip(lanes, halves.argmin(axis=0), strict=True)):
            states[moved, :, lane] = middle[:, column]
            extents[moved, :, :, lane] = extent[..., column]
        wider = halves.max(axis=0)
        idle[lanes] = np.where(wider > _IDLE * gaps[lanes], idle[lanes] + 1, 0)
        gaps[lanes], known[lanes] = wider, _is_known(fates)
    return gaps <= np.maximum(enough, 1), known


def _beside_the_map(pairs: Pairs, task: Task) -> Array:
    """The state on the ODE's own attractor from which the way to the map's end is shortest.

    So that way does not cut across the attractor. Under a periodic forcing it is in the same phase.
    """
    own = pairs.own
    if (own.kind == Kind.EQUILIBRIUM).all():
        return own.state
    if pairs.rhythm.period:
        flow = pairs.flow(own.state, own.time, pairs.lead)
        return flow.system().advance(flow.start, 1, task)
    samples = min(QUARTERS * int(own.quarter.max()), _MOST_SAMPLES)
    traced = replace(pairs.flow(own.state, own.time, own.step), keep=samples)
    states = np.concatenate(list(kept_states(traced, task)))
    offsets = (states - pairs.mapped.state) / pairs.allowance(_extent(own))
    nearest = (np.where(pairs.judged, offsets, 0.0) ** 2).sum(axis=1).argmin(axis=0)
    return np.asarray(states[nearest, :, np.arange(len(nearest))].T)
