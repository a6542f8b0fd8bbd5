"""Whether a map's fate is the ODE's, and if not, how the two differ.

They are the same only if they are of one kind, have the same survivors, repeat after the same
number of periods of a periodic forcing, and are on the same attractor. Tallies have no part in it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leslie_gui.analysis.attractors.description import Fate
from leslie_gui.analysis.attractors.fate import Fates, Kind
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.analysis.verdict.outcomes import Difference
from leslie_gui.analysis.verdict.rhythm import Rhythm, periods_to_repeat
from leslie_gui.analysis.verdict.same_attractor import Pairs, same_attractors
from leslie_gui.core.arrays import Indices, Mask
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.totals import tallies
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME, walk
from leslie_gui.core.task import Task


@dataclass(frozen=True)
class Ends:
    """Where some orbits end, with an entry for each lane."""

    found: Fates
    fates: Sequence[Fate]
    periods: Sequence[int | None]  # of a periodic forcing, after which a cycle repeats


@dataclass(frozen=True)
class Likeness:
    """One lane's fate beside the ODE's."""

    same: bool | None  # None if it could not be decided
    difference: Difference | None = None


def judged_survivors(model: Model, found: Fates) -> Mask:
    """For each variable and lane, whether it survives and is no tally."""
    return np.asarray(found.survivors & ~np.isin(model.variables, tallies(model))[:, None])


def forced_periods(sweep: Sweep, found: Fates, rhythm: Rhythm, task: Task) -> list[int | None]:
    """After how many periods of the forcing each lane's cycle repeats; None for any other fate."""
    periods: list[int | None] = [None] * sweep.lanes
    lanes = np.flatnonzero(found.kind == Kind.CYCLE)
    if rhythm.period and lanes.size:
        cycles = found.part(lanes)
        onward, judged = cycles.onward(sweep.part(lanes)), judged_survivors(sweep.run.model, cycles)
        counts = periods_to_repeat(onward, rhythm.period, judged, task)
        for lane, count in zip(lanes, counts, strict=True):
            periods[lane] = count
    return periods


def likenesses(
    sweep: Sweep, rhythm: Rhythm, ode: Ends, mapped: Ends, starts: Indices, task: Task
) -> list[Likeness]:
    """Each lane of the map's sweep against the ODE's lane in `starts`."""
    model, own = sweep.run.model, ode.found.part(starts)
    in_ode, in_map = judged_survivors(model, own), judged_survivors(model, mapped.found)
    # What a map has left at exactly 0 is gone. The ODE can get there only by underflow.
    left_in_map = _left_over(sweep, mapped.found) & (mapped.found.state != 0)
    left_over = (in_ode & left_in_map) | (in_map & _left_over(sweep, own))
    same_survivors = ((in_ode == in_map) | left_over).all(axis=0)
    judged = in_ode & in_map
    plain = {
        lane: _at_sight(model, ode.fates[start], mapped.fates[lane], same_survivors[lane])
        or _by_periods(ode.periods[start], mapped.periods[lane])
        for lane, start in enumerate(starts)
    }
    found = {lane: likeness for lane, likeness in plain.items() if likeness}
    if lanes := [lane for lane in plain if lane not in found]:
        pairs = Pairs(sweep, rhythm, own, mapped.found, judged).part(np.array(lanes))
        for lane, same in zip(lanes, same_attractors(pairs, Task(whole=task)), strict=True):
            found[lane] = Likeness(same, Difference.ATTRACTOR if same is False else None)
    return [found[lane] for lane in plain]


def has_underflowed(sweep: Sweep, found: Fates) -> Mask:
    """Whether a map has left a species at exactly 0 through an exponential, which is never 0."""
    vanished = _left_over(sweep, found) & (found.state == 0)
    if not vanished.any():
        return np.zeros(sweep.lanes, bool)
    rule = sweep.scheme.rule(sweep.run.model, sweep.run.values)
    exponential = np.array([any(part.op == "exp" for part in walk([step])) for step in rule])
    return np.asarray(vanished[exponential].any(axis=0))


def _left_over(sweep: Sweep, found: Fates) -> Mask:
    """For each variable and lane, whether it is too small to count at an equilibrium, yet stays.

    The ODE has ∂fᵢ/∂xᵢ = 0 there, as for the few susceptibles whom an epidemic has missed. Such a
    species has not been driven out: the orbit is at the far end of a line of equilibria.
    """
    model = sweep.run.model
    small = ~found.survivors & (found.peak > 0) & (found.kind == Kind.EQUILIBRIUM)
    if not small.any():
        return np.asarray(small)
    rest = dict(zip(model.variables, np.where(found.survivors, found.state, 0.0), strict=True))
    own_slopes = jacobian(model.rhs, model.variables)[:: len(model.variables) + 1]
    slopes = evaluate(own_slopes, {**sweep.run.values, TIME: found.time, **rest})
    return np.asarray(small & (slopes == 0))


def _at_sight(model: Model, ode: Fate, mapped: Fate, same_survivors: bool) -> Likeness | None:
    """What follows from the kinds, survivors and signs alone; None if they leave it open."""
    if "undecided" in (ode.kind, mapped.kind):
        return Likeness(None)
    if mapped.unsolved or ode.kind != mapped.kind:
        return Likeness(False, Difference.KIND)
    if ode.kind == "escape":
        return Likeness(True)
    if not same_survivors:
        return Likeness(False, Difference.SURVIVORS)
    # A line of equilibria may run on through 0, but a negative population is no neighbour. Nor is
    # the ODE continued from one, where its equations mean nothing and may have poles.
    if ode.low and mapped.low and not model.signed:
        lows = zip(model.variables, ode.low, mapped.low, strict=True)
        if any(other < 0 <= own for name, own, other in lows if name not in tallies(model)):
            return Likeness(False, Difference.ATTRACTOR)
    return None


def _by_periods(ode: int | None, mapped: int | None) -> Likeness | None:
    """What follows from the periods after which two cycles repeat; None if they leave it open."""
    if ode is None or ode == mapped:
        return None
    return Likeness(None) if mapped is None else Likeness(False, Difference.PERIODS)
