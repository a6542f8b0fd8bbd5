"""Where each orbit ends: the mechanism behind verdicts, periods, exponents, diagrams and basins.

Each orbit is one lane of a sweep. It is followed over one window of steps after another, each of
four quarters, until a window shows its fate or the effort is spent. A map's windows double in
length. An ODE is sampled on its own time scale, whatever h is: its sampling interval grows for as
long as the samples stay smooth, and only then does their number double.

The first of these that holds is the fate. The tests, with their formulas, are in `recognition.py`.

1. **Escape**: the orbit stops being finite, or is beyond ESCAPE and still growing when the effort
   is spent. If it overflows after it has fallen back from there, that is marked as rounding.
2. No fate yet, while a quarter is too short to show a forcing, or a rare species is on its way up.
3. **Equilibrium**, or a map's k-**cycle**: the last states recur, and their range is at rest.
4. Any other **cycle**: the quarters' means and standard deviations agree, and do not drift.
5. **Chaos**: the range holds steady, and a tangent vector grows by more than its own scatter.
6. A relaxation **cycle**, once a fine effort is spent: its loops recur (see `relaxation.py`).

Two checks follow, with the tests of `dying_out.py`. A fate is withdrawn if a species only looks
extinct beside a huge peak. And the end of an orbit is marked as `rounded` if floating point, and
not the model, brought it there. A fine effort follows such an ODE again, by `troughs.py`.
"""

from dataclasses import replace

import numpy as np

from leslie_gui.analysis.attractors.dying_out import (
    dips_into_rounding,
    lost_to_rounding,
    not_yet_gone,
)
from leslie_gui.analysis.attractors.escape import UNMEASURABLE, is_huge
from leslie_gui.analysis.attractors.period import MAX_PERIOD
from leslie_gui.analysis.attractors.recognition import (
    Evidence,
    grows_chaotically,
    has_ended,
    has_landed_exactly,
    is_changing,
    is_nearly_regular,
    is_recovering,
    is_regular_cycle,
    is_running_away,
    may_be_relaxing,
    resting_period,
    stays_near_range,
    swings_in_steady_range,
)
from leslie_gui.analysis.attractors.records import (
    FIRST_QUARTER,
    FOR_NUMBERS,
    FOR_PICTURES,
    FOR_PLANES,
    Effort,
    Fates,
    Kind,
    concatenated,
    undecided_fates,
)
from leslie_gui.analysis.attractors.relaxation import relaxation_cycle
from leslie_gui.analysis.attractors.sampling import attainable_precision, sampling_factor
from leslie_gui.analysis.attractors.tangent import tangent_growth
from leslie_gui.analysis.attractors.time_scales import forcing_time
from leslie_gui.analysis.attractors.troughs import through_troughs
from leslie_gui.analysis.attractors.window import QUARTERS, Window, observe
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array, Indices, Mask
from leslie_gui.core.models.totals import plane_through
from leslie_gui.core.task import Task

__all__ = ["FOR_NUMBERS", "FOR_PICTURES", "FOR_PLANES", "Effort", "Fates", "Kind", "find_fates"]

# An orbit is given up after so many windows. This ends the search for an ODE whose sampling
# interval keeps growing, so that its quarter never reaches the effort's longest.
_MAX_WINDOWS = 60

# For a fine effort, a cycle needs several windows to agree in full. While a quarter has fewer steps
# than this, an orbit that is nearly regular is spared the costly test for chaos.
_PATIENT_QUARTER = 1024

# The test for chaos runs for one more window, in so many parts, whose scatter gives its error.
_CHAOS_PARTS = 2 * QUARTERS
# A cycle repels if a tangent vector grows by more than so many e-folds in MAX_PERIOD steps on it.
# That is about 6 % a step, and more than shear gives on a neutral cycle: about ln MAX_PERIOD.
_REPELLING_GROWTH = 7.0


def find_fates(sweep: Sweep, effort: Effort, task: Task, origin: Array | None = None) -> Fates:
    """The fate of each lane's start. The sweep's own numbers of steps are not used.

    If the starts are already some way along their orbits, `origin` is where those began.
    """
    origin = sweep.start if origin is None else origin
    sweep = replace(sweep, transient=0, keep=FIRST_QUARTER)
    batches, done = [], 0
    # A window keeps up to two turns of the longest period for each lane.
    for batch, batch_task in sweep.batches(task, rows=2 * MAX_PERIOD):
        fates = _search(batch, origin[:, done : done + batch.lanes], effort, batch_task)
        if sweep.scheme.is_flow and effort.is_fine:
            _recover_from_troughs(batch, fates, effort, batch_task)
        batches.append(fates)
        done += batch.lanes
    return concatenated(batches)


def _recover_from_troughs(sweep: Sweep, fates: Fates, effort: Effort, task: Task) -> None:
    """Search again where an ODE lost a species to rounding, and take any fate that it then has.

    The test for chaos cannot pass a deep trough, and no equilibrium lies in one.
    """
    lanes = np.flatnonzero(fates.rounded & ~fates.fell_back)
    if not lanes.size:
        return
    deep = through_troughs(sweep.part(lanes).resumed(sweep.start[:, lanes], sweep.times[lanes]))
    again = _search(deep, fates.peak[:, lanes], effort, Task(whole=task))
    again.followed_deep[:] = True
    found = again.settled & ~again.rounded & (~again.stays_deep | (again.kind == Kind.CYCLE))
    fates.put(lanes[found], again.part(found))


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


class _Search:
    """The search for one batch's fates. `fates` is filled in, window by window.

    The methods take `lanes`, the indices of those that are in the present window. Windows, and the
    masks that the methods take and return, have an entry for each of those lanes only.
    """

    def __init__(self, sweep: Sweep, origin: Array, effort: Effort, task: Task) -> None:
        self._sweep, self._origin, self._effort = sweep, origin, effort
        self._task = Task(whole=task)  # can be cancelled, but reports no progress of its own
        self.fates = undecided_fates(sweep, origin)
        self._forcing_time = forcing_time(sweep, self.fates.step, task)
        self._windows_run = np.zeros(sweep.lanes, int)
        # Where and when each lane ended its first window beyond ESCAPE; until then the time is NaN.
        self._huge_state, self._huge_time = sweep.start.copy(), np.full(sweep.lanes, np.nan)

    def run_window(self, lanes: Indices) -> Mask:
        """Follow these lanes through one more window, and return which of them need another."""
        fates, window = self.fates, self._observe(lanes)
        factor = sampling_factor(window) if self._sweep.scheme.is_flow else np.ones(len(lanes))
        is_last = window.abandoned | self._effort_is_spent(lanes, window, factor)
        self._classify(lanes, window, is_last)
        self._withdraw_if_not_yet_gone(lanes, window)
        ended = fates.settled[lanes] | is_last
        self._mark_rounded(lanes, window, ended)
        self._record_escapes(lanes, window)
        self._lengthen_window(lanes[~ended], factor[~ended])
        return np.asarray(~ended)

    def _observe(self, lanes: Indices) -> Window:
        """Run a window, and bring the lanes' states, times, ranges and peaks up to its end.

        In the window that is returned, every tally is 0.
        """
        fates, quarter = self.fates, int(self.fates.quarter[lanes[0]])
        window = observe(replace(self._onward(lanes), keep=quarter), self._task)
        self._windows_run[lanes] += 1
        negative_at = fates.time[lanes] + window.negative_at * fates.step[lanes]
        fates.negative_at[:, lanes] = np.minimum(fates.negative_at[:, lanes], negative_at)
        fates.least[:, lanes] = np.fmin(fates.least[:, lanes], np.fmin.reduce(window.low))
        fates.state[:, lanes] = window.tail[-1]
        fates.time[lanes] += QUARTERS * quarter * fates.step[lanes]
        fates.fell_back[lanes] |= window.fell_back
        fates.counting[:, lanes] = fates.tally[:, lanes] & is_changing(window)
        window = window.without(fates.tally[:, 0])
        fates.peak[:, lanes] = np.fmax(fates.peak[:, lanes], np.fmax.reduce(window.sizes))
        # The first quarter may hold the last of the transient.
        fates.low[:, lanes] = window.low[1:].min(axis=0)
        fates.high[:, lanes] = window.high[1:].max(axis=0)
        return window

    def _classify(self, lanes: Indices, window: Window, is_last: Mask) -> None:
        """Set each lane's kind and period, by the list at the head of this module."""
        fates = self.fates
        precision = attainable_precision(self._sweep, window, self._effort.precision)
        evidence = Evidence(self._sweep, window, fates.peak[:, lanes])
        shows_forcing = window.quarter * fates.step[lanes] >= self._forcing_time[lanes]
        measurable = (window.sizes < UNMEASURABLE).all(axis=(0, 1))
        ready = shows_forcing & measurable & ~is_recovering(evidence)

        period = np.where(ready, resting_period(evidence), 0)
        periodic = period > 0
        fates.period[lanes] = period
        # An orbit that recurs shows its whole range in the last quarter, with the least transient.
        fates.low[:, lanes[periodic]] = window.low[-1][:, periodic]
        fates.high[:, lanes[periodic]] = window.high[-1][:, periodic]

        regular = ready & is_regular_cycle(evidence, precision)
        irregular = ready & ~periodic & ~regular & swings_in_steady_range(evidence)
        if self._effort.is_fine and window.quarter < _PATIENT_QUARTER:
            irregular &= ~is_nearly_regular(evidence)
        chaotic = np.zeros(len(lanes), bool)
        if irregular.any() and _has_room_for_chaos(self._sweep):
            chaotic[irregular] = self._test_for_chaos(lanes[irregular], window.quarter)

        if self._effort.is_fine:
            untold = is_last & ready & ~periodic & ~regular & ~chaotic
            for index in np.flatnonzero(untold).tolist():
                regular[index] = self._test_for_relaxation(lanes, index, evidence)

        runs_away = is_last & is_running_away(window) & ~fates.fell_back[lanes]
        fates.kind[lanes] = np.select(
            [has_ended(window) | runs_away, period == 1, periodic | regular, chaotic],
            [Kind.ESCAPE, Kind.EQUILIBRIUM, Kind.CYCLE, Kind.CHAOS],
            default=Kind.UNDECIDED,
        )

    def _test_for_chaos(self, lanes: Indices, quarter: int) -> Mask:
        """Whether a tangent vector grows chaotically over a further window, and the orbit stays.

        Where both hold, the vector's mean growth per unit of time is recorded as the exponent. The
        lanes' states and times are not moved on.
        """
        fates, steps = self.fates, QUARTERS * quarter // _CHAOS_PARTS
        growth, end = self._tangent_growth(lanes, _CHAOS_PARTS, steps)
        end[fates.tally[:, lanes]] = 0.0
        stays = stays_near_range(
            end, fates.low[:, lanes], fates.high[:, lanes], fates.peak[:, lanes]
        )
        chaotic = grows_chaotically(growth) & stays
        exponents = growth.mean(axis=0) / (steps * fates.step[lanes])
        fates.exponent[lanes[chaotic]] = exponents[chaotic]
        return np.asarray(chaotic)

    def _test_for_relaxation(self, lanes: Indices, index: int, evidence: Evidence) -> bool:
        """Whether one lane is on a relaxation cycle. If so, its period and range are recorded."""
        if not may_be_relaxing(evidence)[index]:
            return False
        fates, lane = self.fates, lanes[index]
        sweep = replace(self._onward(lanes[[index]]), keep=evidence.window.quarter)
        swinging, precision = evidence.swinging[:, index], self._effort.precision
        cycle = relaxation_cycle(sweep, swinging, precision, evidence.least_drift, self._task)
        if cycle is not None:
            fates.turn[lane], fates.loops[lane] = cycle.period, cycle.loops
            fates.low[swinging, lane] = cycle.low[swinging]
            fates.high[swinging, lane] = cycle.high[swinging]
        return cycle is not None

    def _withdraw_if_not_yet_gone(self, lanes: Indices, window: Window) -> None:
        """Take back any fate, other than an escape, in which a species only looks extinct.

        That species' peak starts afresh from its present size, so the next window judges it on its
        own scale.
        """
        fates, peak = self.fates, self.fates.peak[:, lanes]
        on_attractor = fates.settled[lanes] & (fates.kind[lanes] != Kind.ESCAPE)
        if on_attractor.any():
            lingering = not_yet_gone(self._onward(lanes), window, peak, on_attractor)
            fates.peak[:, lanes] = np.where(lingering, window.size, peak)
            fates.withdraw(lanes[lingering.any(axis=0)])

    def _effort_is_spent(self, lanes: Indices, window: Window, factor: Array) -> Mask:
        """Whether a lane has had _MAX_WINDOWS, or would next need a quarter above the longest.

        A sampling `factor` above 1 lengthens the next window without more steps.
        """
        at_longest = window.quarter >= self._effort.longest_quarter(self._sweep)
        out_of_windows = self._windows_run[lanes] >= _MAX_WINDOWS
        return np.asarray(out_of_windows | (at_longest & (factor <= 1)))

    def _mark_rounded(self, lanes: Indices, window: Window, ended: Mask) -> None:
        """Mark the `ended` lanes whose end is an artefact of floating point.

        A species was `lost_to_rounding`, or its swing `dips_into_rounding`. Or the orbit overflows
        after it has fallen back, and not by turning negative. Or a map `has_landed_exactly` on an
        equilibrium or k-cycle where a tangent vector grows by more than _REPELLING_GROWTH.
        """
        if not ended.any():
            return
        fates = self.fates
        peak, origin = fates.peak[:, lanes], self._origin[:, lanes]
        onward, kind = self._onward(lanes), fates.kind[lanes]
        swings = np.isin(kind, [Kind.CYCLE, Kind.CHAOS])
        breaks = np.isfinite(fates.negative_at[:, lanes]).any(axis=0) & (
            not onward.run.model.signed
        )
        overflows = (kind == Kind.ESCAPE) & fates.fell_back[lanes] & ~breaks
        lost = lost_to_rounding(onward, window, peak, ended)
        fates.rounded[lanes] = lost | dips_into_rounding(onward, window, swings) | overflows
        if self._sweep.scheme.is_flow:
            return
        landed = lanes[ended & (fates.period[lanes] > 0) & has_landed_exactly(window, origin)]
        if landed.size:
            [growth], _ = self._tangent_growth(landed, 1, MAX_PERIOD)
            fates.rounded[landed] |= growth > _REPELLING_GROWTH

    def _record_escapes(self, lanes: Indices, window: Window) -> None:
        """Put an escape back to where it first was huge, since what followed only confirmed it."""
        fates = self.fates
        first = lanes[is_huge(window.size) & np.isnan(self._huge_time[lanes])]
        self._huge_state[:, first], self._huge_time[first] = (
            fates.state[:, first],
            fates.time[first],
        )
        escapes = lanes[(fates.kind[lanes] == Kind.ESCAPE) & ~fates.fell_back[lanes]]
        fates.withdraw(escapes, Kind.ESCAPE)
        fates.state[:, escapes] = self._huge_state[:, escapes]
        fates.time[escapes] = self._huge_time[escapes]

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


def _has_room_for_chaos(sweep: Sweep) -> bool:
    """Whether chaos is possible: by Poincaré and Bendixson, not for a flow in two dimensions.

    Time counts as a dimension under a forcing. Tallies and conserved totals do not.
    """
    if not sweep.scheme.is_flow:
        return True
    run = sweep.run
    free = plane_through(run.model, run.values, run.starts[0], sweep.varied).free
    return len(free) > (1 if run.model.depends_on_time else 2)
