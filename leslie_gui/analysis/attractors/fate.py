"""Where each orbit ends: the mechanism behind verdicts, periods, exponents, diagrams and basins.

Each orbit is one lane of a sweep. It is followed over one window of steps after another, each of
four quarters, until a window shows its fate or the effort is spent. A map's windows double in
length. An ODE is sampled on its own time scale, whatever h is: its sampling interval grows for as
long as the samples stay smooth, and only then does their number double.

The first of these that holds is the fate. The tests, with their formulas, are in `recognition.py`.

1. **Escape**: the orbit passes ESCAPE, or stops being finite.
2. No fate yet, while a quarter is too short to show a forcing, or a rare species is on its way up.
3. **Equilibrium**, or a map's k-**cycle**: the last states recur, and their range is at rest.
4. Any other **cycle**: the quarters' means and standard deviations agree, and do not drift.
5. **Chaos**: the range holds steady, and a tangent vector grows by more than its own scatter.

Two checks follow, with the tests of `dying_out.py`. A fate is withdrawn if a species only looks
extinct beside a huge peak. And the end of an orbit is marked as `rounded` if floating point, and
not the model, brought it there.
"""

from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leslie_gui.analysis.attractors.dying_out import GONE, lost_to_rounding, not_yet_gone
from leslie_gui.analysis.attractors.period import MAX_PERIOD
from leslie_gui.analysis.attractors.recognition import (
    Evidence,
    grows_chaotically,
    has_escaped,
    has_landed_exactly,
    is_nearly_regular,
    is_recovering,
    is_regular_cycle,
    resting_period,
    stays_near_range,
    swings_in_steady_range,
)
from leslie_gui.analysis.attractors.tangent import tangent_growth
from leslie_gui.analysis.attractors.time_scales import fastest_time, forcing_time
from leslie_gui.analysis.attractors.window import QUARTERS, Window, observe
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array, Indices, Mask
from leslie_gui.core.dynamics.ode.forcing import forcing_of
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

# The steps in a quarter of the first window: enough for one turn of the longest k-cycle.
_FIRST_QUARTER = MAX_PERIOD
# An orbit is given up after so many windows. This ends the search for an ODE whose sampling
# interval keeps growing, so that its quarter never reaches the effort's longest.
_MAX_WINDOWS = 60

# An ODE's first sampling interval, as a share of its fastest time scale at the start.
_FIRST_INTERVAL = 0.2
# The roughness of its samples is their largest second difference over their range. These are the
# bounds for very smooth, smooth and too rough, each with its factor on the next interval.
_VERY_SMOOTH = 2e-3
_VERY_SMOOTH_FACTOR = 8.0
_SMOOTH = 0.03
_SMOOTH_FACTOR = 2.0
_ROUGH = 0.6
_ROUGH_FACTOR = 0.5
# This share of the size is added to the range, so that the noise of a constant is not rough.
_LEAST_RANGE = 1e-6
_TINY = 1e-300  # is added too, for a variable that is 0

# Where an ODE's right side jumps, the orbit has kinks and its averages converge slowly. So once a
# quarter has this many samples, the quarters need agree only to this share of a standard deviation.
_KINKED_QUARTER = 1024
_KINKED_PRECISION = 1e-3

# At a precision this fine or finer, a cycle needs several windows to agree in full. While a quarter
# has fewer steps than this, an orbit that is nearly regular is spared the costly test for chaos.
_FINE_PRECISION = 1e-5
_PATIENT_QUARTER = 1024

# The test for chaos runs for one more window, in so many parts, whose scatter gives its error.
_CHAOS_PARTS = 2 * QUARTERS
# A cycle repels if a tangent vector grows by more than so many e-folds in MAX_PERIOD steps on it.
# That is about 6 % a step, and more than shear gives on a neutral cycle: about ln MAX_PERIOD.
_REPELLING_GROWTH = 7.0


class Kind(IntEnum):
    """The kinds of fate. A cycle is a map's k-cycle, or any regular oscillation."""

    UNDECIDED = 0
    EQUILIBRIUM = 1
    CYCLE = 2
    CHAOS = 3
    ESCAPE = 4


@dataclass(frozen=True)
class Effort:
    """How closely orbits must settle, and for how long they are followed."""

    precision: float  # a cycle's quarters agree to this share of its standard deviation
    map_steps: int  # in the longest quarter of a map's window
    flow_samples: int  # in the longest quarter of an ODE's window

    def longest_quarter(self, sweep: Sweep) -> int:
        return self.flow_samples if sweep.scheme.is_flow else self.map_steps


FOR_NUMBERS = Effort(precision=1e-6, map_steps=2**16, flow_samples=2**13)
FOR_PICTURES = Effort(precision=1e-3, map_steps=2**15, flow_samples=2**11)
# For a picture of a plane of values, which has an orbit for each pixel.
FOR_PLANES = Effort(precision=1e-2, map_steps=2**10, flow_samples=2**9)


@dataclass(frozen=True)
class Fates:
    """The fates of many orbits. Each array has an entry for each lane, or is variables × lanes.

    Read `period` and `exponent` together with `kind`. A fate that was withdrawn leaves them set,
    and an orbit that rests beyond ESCAPE has a period too.
    """

    kind: NDArray[np.int_]  # values of Kind
    period: NDArray[np.int_]  # 1 at an equilibrium, k on a map's k-cycle, and otherwise 0
    state: Array  # at the end of the last window
    time: Array  # at the end of the last window
    low: Array  # each variable's least value on the attractor
    high: Array  # its greatest value there
    peak: Array  # its largest |x| on the way, or since it was found to be `not_yet_gone`
    least: Array  # its least value on the way
    negative_at: Array  # the time at which it first was negative; else infinite
    step: Array  # the map's h, or the ODE's last sampling interval
    quarter: NDArray[np.int_]  # the steps in the last quarter: enough to show the whole attractor
    exponent: Array  # the largest Lyapunov exponent per unit of time, if chaos was found; else NaN
    # The orbit ends on a cycle that repels, or without a species that could invade. Only rounding,
    # or a start of measure zero, leads there.
    rounded: Mask

    @property
    def settled(self) -> Mask:
        """Whether each orbit has a fate. An escape is one."""
        return np.asarray(self.kind != Kind.UNDECIDED)

    @property
    def size(self) -> Array:
        """Each variable's largest |x| on the attractor."""
        return np.asarray(np.maximum(self.high, -self.low))

    @property
    def survivors(self) -> Mask:
        """For each variable and lane: size > GONE·peak."""
        return np.asarray(self.size > GONE * self.peak)

    @property
    def on_closed_curve(self) -> Mask:
        """Whether each orbit is on a cycle that is no k-cycle: an ODE's, or an invariant curve."""
        return np.asarray((self.kind == Kind.CYCLE) & (self.period == 0))

    def part(self, lanes: Any) -> "Fates":
        """The fates of some lanes, chosen by any NumPy index."""
        return Fates(*(getattr(self, field.name)[..., lanes] for field in fields(self)))

    def onward(self, sweep: Sweep) -> Sweep:
        """The sweep from where its orbits have ended, with an ODE sampled on its own time scale."""
        resumed = sweep.resumed(self.state, self.time)
        return replace(resumed, varied={**sweep.varied, STEP: self.step})


def find_fates(sweep: Sweep, effort: Effort, task: Task, origin: Array | None = None) -> Fates:
    """The fate of each lane's start. The sweep's own numbers of steps are not used.

    If the starts are already some way along their orbits, `origin` is where those began.
    """
    origin = sweep.start if origin is None else origin
    sweep = replace(sweep, transient=0, keep=_FIRST_QUARTER)
    batches, done = [], 0
    # A window keeps up to two turns of the longest period for each lane.
    for batch, batch_task in sweep.batches(task, rows=2 * MAX_PERIOD):
        batches.append(_search(batch, origin[:, done : done + batch.lanes], effort, batch_task))
        done += batch.lanes
    return _concatenated(batches)


def _concatenated(batches: list[Fates]) -> Fates:
    arrays = ([getattr(batch, field.name) for batch in batches] for field in fields(Fates))
    return Fates(*(np.concatenate(parts, axis=-1) for parts in arrays))


@np.errstate(all="ignore")
def _search(sweep: Sweep, origin: Array, effort: Effort, task: Task) -> Fates:
    """Run windows until every lane has a fate or is given up."""
    search = _Search(sweep, origin, effort, task)
    quarters, going = search.fates.quarter, np.ones(sweep.lanes, bool)
    while going.any():
        task.report(1 - going.mean())
        # Lanes whose windows are equally long run together, the shortest first.
        lanes = np.flatnonzero(going & (quarters == quarters[going].min()))
        going[lanes] = search.run_window(lanes)
    return search.fates


def _undecided_fates(sweep: Sweep, origin: Array) -> Fates:
    """The record of orbits that are still at their starts."""
    start, lanes = sweep.start, sweep.lanes
    return Fates(
        kind=np.full(lanes, Kind.UNDECIDED, int),
        period=np.zeros(lanes, int),
        state=start.copy(),
        time=sweep.times.copy(),
        low=start.copy(),
        high=start.copy(),
        peak=np.fmax(np.abs(origin), np.abs(start)),
        least=start.copy(),
        negative_at=np.full(start.shape, np.inf),
        step=_FIRST_INTERVAL * fastest_time(sweep) if sweep.scheme.is_flow else sweep.steps.copy(),
        quarter=np.full(lanes, _FIRST_QUARTER),
        exponent=np.full(lanes, np.nan),
        rounded=np.zeros(lanes, bool),
    )


class _Search:
    """The search for one batch's fates. `fates` is filled in, window by window.

    The methods take `lanes`, the indices of those that are in the present window. Windows, and the
    masks that the methods take and return, have an entry for each of those lanes only.
    """

    def __init__(self, sweep: Sweep, origin: Array, effort: Effort, task: Task) -> None:
        self._sweep, self._origin, self._effort = sweep, origin, effort
        self._task = Task(whole=task)  # can be cancelled, but reports no progress of its own
        self.fates = _undecided_fates(sweep, origin)
        self._forcing_time = forcing_time(sweep, self.fates.step, task)
        self._windows_run = np.zeros(sweep.lanes, int)

    def run_window(self, lanes: Indices) -> Mask:
        """Follow these lanes through one more window, and return which of them need another."""
        window = self._observe(lanes)
        self._classify(lanes, window)
        self._withdraw_if_not_yet_gone(lanes, window)
        factor = _sampling_factor(window) if self._sweep.scheme.is_flow else np.ones(len(lanes))
        decided = self.fates.settled[lanes]
        ended = decided | window.abandoned | self._effort_is_spent(lanes, window, factor)
        self._mark_rounded(lanes, window, ended)
        self._lengthen_window(lanes[~ended], factor[~ended])
        return np.asarray(~ended)

    def _observe(self, lanes: Indices) -> Window:
        """Run a window, and bring the lanes' states, times, ranges and peaks up to its end."""
        fates, quarter = self.fates, int(self.fates.quarter[lanes[0]])
        window = observe(replace(self._onward(lanes), keep=quarter), self._task)
        self._windows_run[lanes] += 1
        negative_at = fates.time[lanes] + window.negative_at * fates.step[lanes]
        fates.negative_at[:, lanes] = np.minimum(fates.negative_at[:, lanes], negative_at)
        fates.least[:, lanes] = np.fmin(fates.least[:, lanes], np.fmin.reduce(window.low))
        fates.peak[:, lanes] = np.fmax(fates.peak[:, lanes], np.fmax.reduce(window.sizes))
        fates.state[:, lanes] = window.tail[-1]
        fates.time[lanes] += QUARTERS * quarter * fates.step[lanes]
        # The first quarter may hold the last of the transient.
        fates.low[:, lanes] = window.low[1:].min(axis=0)
        fates.high[:, lanes] = window.high[1:].max(axis=0)
        return window

    def _classify(self, lanes: Indices, window: Window) -> None:
        """Set each lane's kind and period, by the list at the head of this module."""
        fates, precision = self.fates, self._precision(window)
        evidence = Evidence(self._sweep, window, fates.peak[:, lanes])
        shows_forcing = window.quarter * fates.step[lanes] >= self._forcing_time[lanes]
        ready = shows_forcing & ~is_recovering(evidence)

        period = np.where(ready, resting_period(evidence), 0)
        periodic = period > 0
        fates.period[lanes] = period
        # An orbit that recurs shows its whole range in the last quarter, with the least transient.
        fates.low[:, lanes[periodic]] = window.low[-1][:, periodic]
        fates.high[:, lanes[periodic]] = window.high[-1][:, periodic]

        regular = ready & is_regular_cycle(evidence, precision)
        irregular = ready & ~periodic & ~regular & swings_in_steady_range(evidence)
        if precision <= _FINE_PRECISION and window.quarter < _PATIENT_QUARTER:
            irregular &= ~is_nearly_regular(evidence)
        chaotic = np.zeros(len(lanes), bool)
        if irregular.any():
            chaotic[irregular] = self._test_for_chaos(lanes[irregular], window.quarter)

        fates.kind[lanes] = np.select(
            [has_escaped(window), period == 1, periodic | regular, chaotic],
            [Kind.ESCAPE, Kind.EQUILIBRIUM, Kind.CYCLE, Kind.CHAOS],
            default=Kind.UNDECIDED,
        )

    def _precision(self, window: Window) -> float:
        """The effort's precision, relaxed in long windows if the model `_has_jumps`."""
        if window.quarter >= _KINKED_QUARTER and _has_jumps(self._sweep):
            return max(self._effort.precision, _KINKED_PRECISION)
        return self._effort.precision

    def _test_for_chaos(self, lanes: Indices, quarter: int) -> Mask:
        """Whether a tangent vector grows chaotically over a further window, and the orbit stays.

        Where both hold, the vector's mean growth per unit of time is recorded as the exponent. The
        lanes' states and times are not moved on.
        """
        fates, steps = self.fates, QUARTERS * quarter // _CHAOS_PARTS
        growth, end = self._tangent_growth(lanes, _CHAOS_PARTS, steps)
        stays = stays_near_range(
            end, fates.low[:, lanes], fates.high[:, lanes], fates.peak[:, lanes]
        )
        chaotic = grows_chaotically(growth) & stays
        exponents = growth.mean(axis=0) / (steps * fates.step[lanes])
        fates.exponent[lanes[chaotic]] = exponents[chaotic]
        return np.asarray(chaotic)

    def _withdraw_if_not_yet_gone(self, lanes: Indices, window: Window) -> None:
        """Take back any fate, other than an escape, in which a species only looks extinct.

        That species' peak starts afresh from its present size, so the next window judges it on its
        own scale. Only the lane's `kind` is reset.
        """
        fates, peak = self.fates, self.fates.peak[:, lanes]
        on_attractor = fates.settled[lanes] & (fates.kind[lanes] != Kind.ESCAPE)
        if on_attractor.any():
            lingering = not_yet_gone(self._onward(lanes), window, peak, on_attractor)
            fates.peak[:, lanes] = np.where(lingering, window.size, peak)
            fates.kind[lanes[lingering.any(axis=0)]] = Kind.UNDECIDED

    def _effort_is_spent(self, lanes: Indices, window: Window, factor: Array) -> Mask:
        """Whether a lane has had _MAX_WINDOWS, or would next need a quarter above the longest.

        A sampling `factor` above 1 lengthens the next window without more steps.
        """
        at_longest = window.quarter >= self._effort.longest_quarter(self._sweep)
        out_of_windows = self._windows_run[lanes] >= _MAX_WINDOWS
        return np.asarray(out_of_windows | (at_longest & (factor <= 1)))

    def _mark_rounded(self, lanes: Indices, window: Window, ended: Mask) -> None:
        """Mark the `ended` lanes whose end is an artefact of floating point.

        Either a species was `lost_to_rounding`, or a map `has_landed_exactly` on an equilibrium or
        a k-cycle that repels: one where a tangent vector grows by more than _REPELLING_GROWTH.
        """
        if not ended.any():
            return
        fates = self.fates
        peak, origin = fates.peak[:, lanes], self._origin[:, lanes]
        fates.rounded[lanes] = lost_to_rounding(self._onward(lanes), window, peak, ended)
        if self._sweep.scheme.is_flow:
            return
        landed = lanes[ended & (fates.period[lanes] > 0) & has_landed_exactly(window, origin)]
        if landed.size:
            [growth], _ = self._tangent_growth(landed, 1, MAX_PERIOD)
            fates.rounded[landed] |= growth > _REPELLING_GROWTH

    def _lengthen_window(self, lanes: Indices, factor: Array) -> None:
        """Multiply the sampling interval by `factor`. Unless that is above 1, double the steps."""
        self.fates.step[lanes] *= factor
        self.fates.quarter[lanes[factor <= 1]] *= 2

    def _tangent_growth(self, lanes: Indices, parts: int, steps: int) -> tuple[Array, Array]:
        """A tangent vector's e-folds in each of `parts` further runs of `steps`, and the end state.

        The vector first has half a part to align. It has no component along a species that was
        never present, since the orbit cannot move that way.
        """
        sweep = replace(self._onward(lanes), transient=steps // 2, keep=steps)
        return tangent_growth(sweep, parts, self._task, among=self.fates.peak[:, lanes] > 0)

    def _onward(self, lanes: Indices) -> Sweep:
        """The sweep of these lanes, from where they have got to."""
        onward = self.fates.part(lanes).onward(self._sweep.part(lanes))
        # `repeats` tells whether compiling pays: four quarters, and as much again to follow.
        return replace(onward, repeats=2 * QUARTERS * self._sweep.repeats)


def _sampling_factor(window: Window) -> Array:
    """By how much to multiply an ODE's sampling interval, so that its samples are just smooth.

    The roughest variable in the last quarter decides. Between _SMOOTH and _ROUGH the factor is 1.
    """
    ranges = window.high[-1] - window.low[-1] + _LEAST_RANGE * window.size + _TINY
    roughness = np.nan_to_num(window.bend / ranges).max(axis=0)
    return np.select(
        [roughness < _VERY_SMOOTH, roughness < _SMOOTH, roughness > _ROUGH],
        [_VERY_SMOOTH_FACTOR, _SMOOTH_FACTOR, _ROUGH_FACTOR],
        default=1.0,
    )


def _has_jumps(sweep: Sweep) -> bool:
    """Whether the model is an ODE whose right side jumps, whichever scheme runs it.

    A corner, as of abs, min or max, counts too if it is in time alone, but not if in the state.
    """
    model = sweep.run.model
    if model.is_map:
        return False
    forcing = forcing_of(model.rhs, model.variables)
    return forcing.switches or any(event.jumps for event in forcing.events)
