"""Where each orbit ends: the one mechanism behind periods, exponents, diagrams and basins.

An orbit is followed over windows that double in length, until one of these holds or the budget is
spent. An ODE is sampled on its own time scale, which follows how smooth the samples are.

- **Escape**: it passes ESCAPE, or stops being finite.
- **Equilibrium**, or a map's k-**cycle**: the last states recur, and their range is at rest.
- Any other **cycle**: the quarters' means and deviations agree, and do not drift.
- **Chaos**: it stays in one range, and a tangent vector grows by more than its own scatter.

While a rare species is on its way up, the orbit has no fate yet, however still the others are.
"""

from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leslie_gui.analysis.attractors.period import ESCAPE, MAX_PERIOD, RETURN, period_of
from leslie_gui.analysis.attractors.tangent import tangent_growth
from leslie_gui.analysis.attractors.time_scales import fastest_time, forcing_time
from leslie_gui.analysis.attractors.window import QUARTERS, Window, observe
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array, Indices, Mask
from leslie_gui.core.dynamics.extinction import invasion_rates
from leslie_gui.core.dynamics.ode.forcing import forcing_of
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

_MAX_WINDOWS = 60
_GONE = 1e-9  # of the most that a species has been
_RARE = 1e-3
_RESOLVED = 1e-250  # among the last numbers before 0, a rate is mostly rounding
_FINE = 1e-5  # a precision for numbers, and not for pictures
# The averages of an orbit with kinks converge slowly, so from this quarter on this is enough.
_LONG, _KINKED = 1024, 1e-3
# So many e-folds of a tangent vector are more than shear or a passing squeeze can give.
_CHAOTIC_GROWTH = 25.0
_REPELLING_GROWTH = 7.0


class Kind(IntEnum):
    UNDECIDED, EQUILIBRIUM, CYCLE, CHAOS, ESCAPE = range(5)


@dataclass(frozen=True)
class Effort:
    """How closely orbits must settle, and the longest quarter of a window, in steps or samples."""

    precision: float
    map_steps: int
    flow_samples: int


FOR_NUMBERS = Effort(1e-6, 2**16, 2**13)
FOR_PICTURES = Effort(1e-3, 2**15, 2**11)
FOR_MAPS = Effort(1e-2, 2**10, 2**9)  # of a plane, with an orbit for each pixel


@dataclass(frozen=True)
class Fates:
    """Every array has the lanes along its last axis."""

    kind: NDArray[np.int_]
    period: NDArray[np.int_]  # in steps, of a map's k-cycle or equilibrium; else 0
    state: Array  # at the end
    time: Array  # then
    low: Array  # each variable's range on the attractor
    high: Array
    peak: Array  # the largest size that each variable has had
    least: Array  # its lowest value
    negative_at: Array  # the time at which it first was negative; else infinite
    step: Array  # the map's h, or the ODE's sampling interval
    quarter: NDArray[np.int_]  # so many such steps show the whole attractor
    exponent: Array  # per unit of time; NaN unless it is chaos
    # It ends on a cycle that repels, or without a species that could invade. Only rounding, or a
    # start of measure zero, leads there.
    rounded: Mask

    @property
    def settled(self) -> Mask:
        return np.asarray(self.kind != Kind.UNDECIDED)

    @property
    def survivors(self) -> Mask:
        return np.asarray(np.maximum(self.high, -self.low) > _GONE * self.peak)

    def part(self, lanes: Any) -> "Fates":
        return Fates(*(getattr(self, f.name)[..., lanes] for f in fields(self)))

    def onward(self, sweep: Sweep) -> Sweep:
        """The sweep from where its orbits have ended, with an ODE sampled on its own time scale."""
        return replace(
            sweep.resumed(self.state, self.time), varied={**sweep.varied, STEP: self.step}
        )


def find_fates(sweep: Sweep, effort: Effort, task: Task, origin: Array | None = None) -> Fates:
    """The fates of the sweep's starts. `origin` is where they came from, if they are under way."""
    origin = sweep.start if origin is None else origin
    sweep, found, done = replace(sweep, transient=0, keep=MAX_PERIOD), [], 0
    for part, own in sweep.batches(task, 2 * MAX_PERIOD):
        found.append(_Search(part, origin[:, done : done + part.lanes], effort).run(own))
        done += part.lanes
    return Fates(*(np.concatenate([getattr(x, f.name) for x in found], -1) for f in fields(Fates)))


@dataclass
class _Search:
    sweep: Sweep
    origin: Array
    effort: Effort
    fates: Fates = field(init=False)

    @np.errstate(all="ignore")
    def run(self, task: Task) -> Fates:
        sweep, lanes, flow = self.sweep, self.sweep.lanes, self.sweep.scheme.is_flow
        step = 0.2 * fastest_time(sweep) if flow else sweep.steps.copy()
        seasons = forcing_time(sweep, step, task)
        self.fates = fates = Fates(
            kind=np.zeros(lanes, int),
            period=np.zeros(lanes, int),
            state=sweep.start.copy(),
            time=sweep.times.copy(),
            low=sweep.start.copy(),
            high=sweep.start.copy(),
            peak=np.fmax(np.abs(self.origin), np.abs(sweep.start)),
            least=sweep.start.copy(),
            negative_at=np.full(sweep.start.shape, np.inf),
            step=step,
            quarter=np.full(lanes, MAX_PERIOD),
            exponent=np.full(lanes, np.nan),
            rounded=np.zeros(lanes, bool),
        )
        longest = self.effort.flow_samples if flow else self.effort.map_steps
        windows, going = np.zeros(lanes, int), np.ones(lanes, bool)
        while going.any():
            # Lanes whose windows are equally long run together, the shortest first.
            quarter = int(fates.quarter[going].min())
            now = np.flatnonzero(going & (fates.quarter == quarter))
            task.report(1 - going.mean())
            window = self._observe(now, quarter, Task(whole=task))
            ready = quarter * fates.step[now] >= seasons[now]
            kind = self._classify(now, window, ready, Task(whole=task))
            kind[self._not_yet_gone(now, kind, window)] = Kind.UNDECIDED
            windows[now] += 1
            factor = _step_factor(window) if flow else np.ones(len(now))
            spent = (windows[now] >= _MAX_WINDOWS) | ((quarter >= longest) & (factor <= 1))
            ended = (kind != Kind.UNDECIDED) | spent | window.abandoned
            self._conclude(now, ended, kind, window, Task(whole=task))
            going[now[ended]] = False
            fates.step[now[~ended]] *= factor[~ended]
            fates.quarter[now[~ended & (factor <= 1)]] *= 2
        return fates

    def _from_here(self, lanes: Indices, steps: int) -> Sweep:
        # Windows double, so as much work again is likely to follow.
        part = self.fates.part(lanes).onward(self.sweep.part(lanes))
        return replace(part, keep=steps, repeats=2 * QUARTERS * self.sweep.repeats)

    def _observe(self, lanes: Indices, quarter: int, task: Task) -> Window:
        fates = self.fates
        window = observe(self._from_here(lanes, quarter), task)
        fates.state[:, lanes] = window.tail[-1]
        fates.least[:, lanes] = np.fmin(fates.least[:, lanes], np.fmin.reduce(window.low))
        times = fates.time[lanes] + window.negative_at * fates.step[lanes]
        fates.negative_at[:, lanes] = np.minimum(fates.negative_at[:, lanes], times)
        fates.time[lanes] += QUARTERS * quarter * fates.step[lanes]
        fates.low[:, lanes], fates.high[:, lanes] = window.low[1:].min(0), window.high[1:].max(0)
        fates.peak[:, lanes] = np.fmax(fates.peak[:, lanes], np.fmax.reduce(_sizes(window)))
        return window

    def _classify(
        self, lanes: Indices, window: Window, ready: Mask, task: Task
    ) -> NDArray[np.int_]:
        fates, flow, precision = self.fates, self.sweep.scheme.is_flow, self.effort.precision
        if fates.quarter[lanes[0]] >= _LONG and _has_jumps(self.sweep):
            precision = max(precision, _KINKED)
        sizes, peak = _sizes(window), fates.peak[:, lanes]
        noise = (100 * self.sweep.tolerance if flow else 1e-13) * sizes[-1]
        rare, falling = sizes[-1] < _RARE * peak, sizes[-1] <= sizes[1]
        gone = falling & (sizes[-1] <= _GONE * peak)
        ready = ready & ~(rare & (sizes[-1] > 1.001 * sizes[1:3].max(axis=0))).any(axis=0)
        kind = np.zeros(len(lanes), int)

        within = max(RETURN, 100 * self.sweep.tolerance * flow)
        period = np.nan_to_num(period_of(window.tail, peak, 1 if flow else MAX_PERIOD, within))
        moves = np.abs(np.diff(window.low, axis=0)) + np.abs(np.diff(window.high, axis=0))
        slowing = (moves[-1] <= 0.25 * moves[-2]) | (moves[-1] <= noise) | gone
        # A species that is still dying out moves little, but not beside its own size.
        slowing &= (moves[-1] <= 1e-3 * sizes[-1]) | gone
        # Nor may it have been anywhere else in the quarter, as between the pulses of a forcing.
        unseen = (
            window.tail.min(axis=0) - window.low[-1] + window.high[-1] - window.tail.max(axis=0)
        )
        slowing &= (unseen <= 1e-4 * sizes[-1] + noise) | gone
        periodic = ready & (period > 0) & slowing.all(axis=0)
        kind[periodic] = np.where(period[periodic] == 1, Kind.EQUILIBRIUM, Kind.CYCLE)
        fates.period[lanes] = period * periodic
        last = lanes[periodic]
        fates.low[:, last], fates.high[:, last] = (
            window.low[-1][:, periodic],
            window.high[-1][:, periodic],
        )

        swings = window.deviation[-1] > 10 * noise + 1e-7 * sizes[-1]
        regular = (gone | _agree(window, precision, noise)).all(axis=0) & (swings & ~gone).any(
            axis=0
        )
        kind[ready & regular & ~periodic] = Kind.CYCLE

        ranges = window.high - window.low
        early, late = ranges[:2].max(axis=0), ranges[2:].max(axis=0)
        steady = gone | ((late <= 1.5 * early + noise) & (early <= 1.5 * late + noise))
        if fates.quarter[lanes[0]] < _LONG and precision <= _FINE:
            # The quarters of a cycle that nearly agree soon will, which spares the tangent.
            ready = ready & ~(gone | _agree(window, 1e-2, noise)).all(axis=0)
        doubtful = np.flatnonzero(ready & (kind == 0) & steady.all(axis=0) & swings.any(axis=0))
        kind[doubtful[self._chaotic(lanes[doubtful], task)]] = Kind.CHAOS
        kind[~(sizes[-1] < ESCAPE).all(axis=0) & ~window.abandoned] = Kind.ESCAPE
        return kind

    def _growth(self, lanes: Indices, parts: int, steps: int, task: Task) -> tuple[Array, Array]:
        """A tangent vector's growth in each part, among the species that were ever present."""
        present = self.fates.peak[:, lanes] > 0
        return tangent_growth(
            replace(self._from_here(lanes, steps), transient=steps // 2), parts, task, present
        )

    def _chaotic(self, lanes: Indices, task: Task) -> Mask:
        if not lanes.size:
            return np.zeros(0, bool)
        fates, steps = self.fates, int(self.fates.quarter[lanes[0]]) // 2
        growth, end = self._growth(lanes, 2 * QUARTERS, steps, task)
        mean, error = growth.mean(axis=0), growth.std(axis=0, ddof=1) / len(growth) ** 0.5
        low, high = fates.low[:, lanes], fates.high[:, lanes]
        # A chaotic transient ends on something else, which stops the growth or leaves the range.
        stays = (np.abs(end - (low + high) / 2) <= high - low + _GONE * fates.peak[:, lanes]).all(0)
        chaotic = (growth.sum(axis=0) > _CHAOTIC_GROWTH) & (mean > 4 * error) & stays
        chaotic &= growth[-2:].sum(axis=0) > 0
        fates.exponent[lanes[chaotic]] = (mean / (steps * fates.step[lanes]))[chaotic]
        return np.asarray(chaotic)

    def _invasion(
        self, lanes: Indices, chosen: Indices, window: Window, samples: Array, lost: Mask
    ) -> Array:
        """The mean growth of the `lost` species along the samples, in the `chosen` of the lanes."""
        fates, sweep, own = self.fates, self.sweep, lanes[chosen]
        steps = window.sample_steps[:, chosen] - QUARTERS * fates.quarter[own]
        at = fates.time[own] + steps * fates.step[own], samples[:, :, chosen], lost[:, chosen]
        values = self._from_here(own, 1).values
        return np.asarray(invasion_rates(sweep.run.model, sweep.scheme, values, *at).mean(0))

    def _not_yet_gone(self, lanes: Indices, kind: NDArray[np.int_], window: Window) -> Indices:
        """The places of lanes in which a species is small only beside a huge peak.

        One that is dying out falls at the rate that holds at 0. The others start a new peak.
        """
        fates, sizes = self.fates, _sizes(window)[-1]
        lost = (sizes <= _GONE * fates.peak[:, lanes]) & (fates.peak[:, lanes] > 0)
        faint = lost & (window.low[-1] > 0)
        chosen = np.flatnonzero(
            faint.any(axis=0) & (kind != Kind.UNDECIDED) & (kind != Kind.ESCAPE)
        )
        if not chosen.size or self.sweep.run.model.signed:
            return chosen[:0]
        # One that has stopped falling is left over, as the susceptibles are after an epidemic.
        still = faint & (sizes > _RESOLVED) & (window.low[-1] >= (1 - _GONE) * window.high[-2])
        left = chosen[still[:, chosen].any(axis=0)]
        fates.peak[:, lanes[left]] = np.where(still, sizes, fates.peak[:, lanes])[:, left]
        here, at_0 = (
            self._invasion(lanes, chosen, window, samples, lost)
            for samples in (window.samples, window.samples * ~lost)
        )
        resolved = np.where(faint, sizes, 0.0)[:, chosen].max(axis=0) > _RESOLVED
        chosen = chosen[(at_0 > 1e-12) | ((at_0 < 0) & (np.abs(here / at_0 - 1) > 0.5) & resolved)]
        own = lanes[chosen]
        fates.peak[:, own] = np.where(faint[:, chosen], sizes[:, chosen], fates.peak[:, own])
        return np.union1d(chosen, left)

    def _conclude(
        self, lanes: Indices, ended: Mask, kind: NDArray[np.int_], window: Window, task: Task
    ) -> None:
        fates, sweep = self.fates, self.sweep
        fates.kind[lanes] = kind
        lost = (window.samples == 0).all(axis=0) & (fates.peak[:, lanes] > 0)
        if (bereft := np.flatnonzero(ended & lost.any(axis=0))).size:
            rates = self._invasion(lanes, bereft, window, window.samples, lost)
            fates.rounded[lanes[bereft]] = rates > 1e-12
        # A cycle that is seen to draw the orbit in does not repel. One that is landed on is exact.
        exact = (window.low[-1] == window.low[-2]) & (window.high[-1] == window.high[-2])
        began_there = ~exact.any(axis=0) | (window.tail == self.origin[:, lanes]).all(axis=1).any(
            axis=0
        )
        landed = lanes[
            ended & (fates.period[lanes] > 0) & ~began_there & (not sweep.scheme.is_flow)
        ]
        if landed.size:
            growth, _ = self._growth(landed, 1, MAX_PERIOD, task)
            fates.rounded[landed] |= growth[0] > _REPELLING_GROWTH


def _has_jumps(sweep: Sweep) -> bool:
    model = sweep.run.model
    forcing = forcing_of(model.rhs, model.variables)
    return not model.is_map and (forcing.switches or any(event.jumps for event in forcing.events))


def _sizes(window: Window) -> Array:
    return np.asarray(np.maximum(window.high, -window.low))


def _agree(window: Window, precision: float, noise: Array) -> Mask:
    """Whether each variable's mean and deviation are the same in the last three quarters.

    A change that is alike from each quarter to the next is a slow approach, however small it is.
    """
    before, after = np.diff(np.array([window.mean[1:], window.deviation[1:]]), axis=1).swapaxes(
        0, 1
    )
    close = np.maximum(np.abs(before), np.abs(after)) <= precision * window.deviation[-1] + noise
    drifts = (np.abs(after - before) < 0.1 * np.abs(before)) & (np.abs(after) > 100 * noise)
    return np.asarray((close & ~drifts).all(axis=0))


def _step_factor(window: Window) -> Array:
    """By how much to lengthen an ODE's sampling interval: as far as the samples stay smooth."""
    ranges = window.high[-1] - window.low[-1] + 1e-6 * _sizes(window)[-1] + 1e-300
    roughness = np.nan_to_num(window.gap / ranges).max(axis=0)
    return np.select([roughness < 2e-3, roughness < 0.03, roughness > 0.6], [8.0, 2.0, 0.5], 1.0)
