"""The first steps h at which a scheme loses positivity, the ODE's fate, and accuracy.

Positivity and fate are scanned together, since one orbit shows both. All the steps of a pass run as
lanes of one kernel call.

1. A grid covers the model's time scales, with 8 steps to a decade of h. It gains any step that is
   likely to fail between its points: one in resonance with a season, or the least at which a
   population soon turns negative.
2. Failures often come in windows of h, which the grid can miss. So the second pass is seven times
   as dense, over the factor of 2 below the grid's first failure.
3. A further pass closes in on the first failure of those, to better than 1 %.

Accuracy is the error against the ODE up to the time T of the run's criteria. It is tried on the
same grid, and its first failure is closed in on likewise. None of this depends on the present step,
so it is remembered, and `scan` adds what that step shows.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from leslie_gui.analysis.attractors.time_scales import fastest_time, forcing_time
from leslie_gui.analysis.attractors.window import NEGATIVE
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.analysis.verdict.accuracy import (
    MAX_ERROR_STEPS,
    differences,
    horizon,
    judged_starts,
    ode_alone,
    ode_lasts,
)
from leslie_gui.analysis.verdict.outcomes import Outcome
from leslie_gui.analysis.verdict.results import Failure, Scan
from leslie_gui.analysis.verdict.trials import reference, try_steps
from leslie_gui.core.arrays import Array, Range
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.memo import Memo
from leslie_gui.core.schemes import EXACT, Scheme
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

# The span of the grid.

# It reaches this factor below the model's fastest time scale, and as far above its slowest.
_MARGIN = 100
# It has at most so many decades, which bounds the cost. The largest steps are the ones left out.
_MOST_DECADES = 7
# Time scales are clipped to these, so that no step overflows or underflows.
_SHORTEST_TIME = 1e-100
_LONGEST_TIME = 1e100
# `forcing_time` is eight half turns of a sinusoid, or about so many times its time scale 1/ω.
_RADIANS_OF_FORCING = 25

# The steps of the grid.

# So many to a decade of h.
_PER_DECADE = 8
# A resonant step is rounded to so many digits, so that a period measured as 0.9999999 gives 1.
_RESONANT_DIGITS = 6
# The search for an early negative value is cheap, so it tries so many steps to a decade of h.
_EARLY_PER_DECADE = 100
# It follows each orbit for so many steps, or for fewer if it would hold more numbers than this.
_EARLY_ORBIT_LENGTH = 100
_EARLY_MOST_VALUES = 1_000_000
# The whole scan's work on this map is reckoned as so many such searches, to tell if compiling pays.
_EARLY_REPEATS = 16

# Closing in on a failure.

# The bracket under the grid's first failure reaches down by this factor, past two grid steps.
_LOOK_BACK = 2
# The bracket under a failure at the present step, if no grid step is lower, reaches down by this.
_LOOK_BELOW_GRID = 10
# So many steps are tried within a bracket in each pass: for positivity and fate, and for accuracy.
_INNER_STEPS = 16
_INNER_STEPS_FOR_ACCURACY = 4
# A bracket is narrow enough when its ends are within this ratio, which is better than 1 %.
_NARROW = 1.007

# Accuracy is first tried only at steps that reach the time T in at most so many iterations.
_CHEAP_ITERATIONS = 2000

# Whether an outcome shows a property to fail. The two tests also serve as the properties' keys.
_Test: TypeAlias = Callable[[Outcome], bool]


@dataclass(frozen=True)
class _Bracket:
    """A range of h in which a property first fails: above `low`, and no later than `failure`."""

    fails: _Test
    low: float  # a step that is taken to pass, though at first it may not have been tried
    failure: Failure  # the least step that was seen to fail

    @property
    def is_wide(self) -> bool:
        return self.failure.step > _NARROW * self.low


# The grid and what was found on it, for each ODE and scheme.
_scans: Memo[tuple[Array, Scan]] = Memo(64)


def _loses_positivity(outcome: Outcome) -> bool:
    """A population turns negative, or the orbit overflows, where the ODE's solution does not."""
    return outcome.negative is not None


def _changes_fate(outcome: Outcome) -> bool:
    """The map's fate is known to differ from the ODE's. An undecided fate is no failure."""
    return outcome.same_fate is False


def _has_undecided_fate(outcomes: Iterable[Outcome]) -> bool:
    return any(outcome.same_fate is None for outcome in outcomes)


def scan(run: Run, scheme: Scheme, present: tuple[Outcome, ...], task: Task) -> Scan:
    """The scan of the grid, corrected by the `present` outcomes: those of each start at `run.h`.

    The present step may lie in a window that the grid missed, or outside the grid. If a property
    fails there and at no step known to be as low, its first failure is sought again below h.
    """
    ode = ode_alone(run)
    grid, on_grid = _scans.get((ode.key(), scheme), lambda: _scan_grid(ode, scheme, task))
    h, (low, high) = run.h, on_grid.searched
    step_below = float(grid[grid < h].max(initial=min(low, h / _LOOK_BELOW_GRID)))

    def corrected(known: Failure | None, fails: _Test) -> Failure | None:
        at_h = _failure_at(h, present, fails)
        if at_h is None or (known is not None and known.step <= h):
            return known
        return _close_in(run, scheme, [_Bracket(fails, step_below, at_h)], task)[fails]

    positivity = corrected(on_grid.positivity, _loses_positivity)
    fate = corrected(on_grid.fate, _changes_fate)
    accuracy = on_grid.accuracy
    errors = (outcome.excursion.error for outcome in present if outcome.excursion)
    inaccurate_at_h = any(error > run.criteria.tolerance for error in errors)
    if inaccurate_at_h and (accuracy is None or accuracy > h):
        accuracy = _close_in_on_accuracy(run, scheme, step_below, h, task)
    undecided = on_grid.undecided
    if _has_undecided_fate(present):
        undecided = _spans_with_step(undecided, h, grid)
    return Scan(
        searched=(min(low, h), max(high, h)),
        positivity=positivity,
        fate=fate,
        accuracy=accuracy,
        undecided=undecided,
    )


def _spans_with_step(spans: tuple[Range, ...], h: float, grid: Array) -> tuple[Range, ...]:
    """The `spans` of undecided steps, in order, with the step h added to them.

    h merges with each span that reaches one of its two neighbours on the grid, since no decided
    step lies between them. If there is none, h is a span of its own.
    """
    below, above = grid[grid <= h].max(initial=0.0), grid[grid >= h].min(initial=np.inf)
    touching = [(first, last) for first, last in spans if first <= above and last >= below]
    others = [span for span in spans if span not in touching]
    ends = [h, *(end for span in touching for end in span)]
    return tuple(sorted([(min(ends), max(ends)), *others]))


def _scan_grid(run: Run, scheme: Scheme, task: Task) -> tuple[Array, Scan]:
    """The grid of steps, and the scan of it. The scheme that solves the ODE exactly cannot fail."""
    low, high = searched = step_span(run, task)
    grid = np.geomspace(low, high, round(_PER_DECADE * math.log10(high / low)) + 1)
    grid = np.union1d(grid, _resonant_steps(run, searched, task))
    if scheme.is_flow:
        return grid, Scan(searched)
    grid = np.union1d(grid, _early_negative_step(run, scheme, searched, task))
    outcomes = try_steps(run, scheme, grid, task.part(0, 3))
    failures = _first_failures(run, scheme, grid, outcomes, task.part(1, 3))
    return grid, Scan(
        searched,
        positivity=failures.get(_loses_positivity),
        fate=failures.get(_changes_fate),
        accuracy=_first_inaccurate_step(run, scheme, grid, task.part(2, 3)),
        undecided=_undecided_spans(grid, outcomes),
    )


def step_span(run: Run, task: Task) -> Range:
    """The least and greatest step of the grid, each rounded to a power of 10.

    They are _MARGIN beyond the extremes of these time scales: the fastest at each start and at each
    equilibrium that a start leads to, period/2π of each cycle, and 1/ω of any forcing.
    """
    fates = reference(run, task).fates
    equilibria = [fate.state for fate in fates if fate.state]
    sweep = Sweep(run, EXACT, starts=np.column_stack([judged_starts(run), *equilibria]))
    local = fastest_time(sweep)
    of_cycles = [fate.period / (2 * math.pi) for fate in fates if fate.period]
    forcing = forcing_time(sweep, local, task)
    of_forcing = forcing[forcing > 0] / _RADIANS_OF_FORCING
    scales = np.clip([*local, *of_cycles, *of_forcing], _SHORTEST_TIME, _LONGEST_TIME)
    first_decade = round(math.log10(scales.min() / _MARGIN))
    last_decade = min(round(math.log10(_MARGIN * scales.max())), first_decade + _MOST_DECADES)
    return 10.0**first_decade, 10.0**last_decade


def _resonant_steps(run: Run, searched: Range, task: Task) -> list[float]:
    """For a forced model, the period of the ODE's first cycle and half of it, if within `searched`.

    Such a step meets a season in the same phases each time, and so can miss it altogether.
    """
    periods = [fate.period for fate in reference(run, task).fates if fate.period]
    if not (run.model.depends_on_time and periods):
        return []
    low, high = searched
    steps = periods[0], periods[0] / 2
    return [float(f"{step:.{_RESONANT_DIGITS}g}") for step in steps if low < step < high]


def _early_negative_step(run: Run, scheme: Scheme, searched: Range, task: Task) -> Array:
    """The least step at which a population is negative early in an orbit; empty if there is none.

    The steps tried are far denser than the grid. Only starts that the ODE keeps positive count.
    """
    starts = judged_starts(run)[:, reference(run, task).positive]
    if run.model.signed or not starts.size:
        return np.empty(0)
    low, high = searched
    steps = np.geomspace(low, high, round(_EARLY_PER_DECADE * math.log10(high / low)))
    values = run.values | {STEP: np.repeat(steps, starts.shape[1])}
    state = np.tile(starts, len(steps))
    length = min(_EARLY_ORBIT_LENGTH, max(_EARLY_MOST_VALUES // state.size, 1))
    orbits = np.empty((length, *state.shape))
    system = build_system(run.model, scheme, values, run.t0, repeats=_EARLY_REPEATS)
    system.advance(state, length, task, out=orbits)
    negative = (orbits < NEGATIVE).any(axis=(0, 1)).reshape(len(steps), -1)  # steps × starts
    return steps[negative.any(axis=1)][:1]


def _undecided_spans(grid: Array, outcomes: list[list[Outcome]]) -> tuple[Range, ...]:
    """The first and last step of each run of grid steps at which some start's fate is undecided."""
    undecided = [_has_undecided_fate(at_step) for at_step in outcomes]
    runs = np.flatnonzero(np.diff([False, *undecided, False])).reshape(-1, 2)
    return tuple((float(grid[first]), float(grid[end - 1])) for first, end in runs)


def _failure_at(step: float, outcomes: Iterable[Outcome], fails: _Test) -> Failure | None:
    """A failure at this step, witnessed by the first start that fails; None if all pass."""
    return next((Failure(step, outcome) for outcome in outcomes if fails(outcome)), None)


def _first_failures(
    run: Run, scheme: Scheme, grid: Array, outcomes: list[list[Outcome]], task: Task
) -> dict[_Test, Failure]:
    """The first failure of positivity and of fate, by their tests, from the outcomes on the grid.

    A property that never fails has no entry. One that fails at the grid's least step has no step
    that is known to pass, so its failure is given at step 0.
    """
    least_step = float(grid[0])
    from_the_outset, brackets = {}, []
    for fails in _loses_positivity, _changes_fate:
        failures = (
            _failure_at(step, at_step, fails)
            for step, at_step in zip(grid.tolist(), outcomes, strict=True)
        )
        first = next(filter(None, failures), None)
        if first is None:
            continue
        if first.step == least_step:
            from_the_outset[fails] = replace(first, step=0.0)
        else:
            brackets.append(_Bracket(fails, max(first.step / _LOOK_BACK, least_step), first))
    return from_the_outset | _close_in(run, scheme, brackets, task)


def _inner_steps(low: float, high: float, count: int) -> Array:
    """So many steps strictly between `low` and `high`, evenly spaced in log h."""
    return np.geomspace(low, high, count + 2)[1:-1]


def _close_in(
    run: Run, scheme: Scheme, brackets: Sequence[_Bracket], task: Task
) -> dict[_Test, Failure]:
    """The first failure within each bracket, by its test, after passes that make it narrow.

    The step given is the geometric middle of the last bracket. But if no lower step failed, as at a
    season's resonance, the failure may be at that one step alone, and is given just where it was.
    """
    narrowed = {bracket.fails: bracket for bracket in brackets}
    while wide := [bracket for bracket in narrowed.values() if bracket.is_wide]:
        inner = [_inner_steps(each.low, each.failure.step, _INNER_STEPS) for each in wide]
        # Positivity and fate often fail together, and then share their steps.
        distinct = np.unique(inner)
        tried = try_steps(run, scheme, distinct, Task(whole=task))
        outcomes = dict(zip(distinct.tolist(), tried, strict=True))
        for bracket, steps in zip(wide, inner, strict=True):
            narrowed[bracket.fails] = _tightened(bracket, steps, outcomes)
    failures = {}
    for first in brackets:
        last = narrowed[first.fails]
        if last.failure.step == first.failure.step:
            failures[first.fails] = last.failure
        else:
            middle = math.sqrt(last.low * last.failure.step)
            failures[first.fails] = replace(last.failure, step=middle)
    return failures


def _tightened(bracket: _Bracket, steps: Array, outcomes: dict[float, list[Outcome]]) -> _Bracket:
    """The part of the bracket that ends at its first failure, given its inner `steps` in order."""
    for step in steps.tolist():
        if failure := _failure_at(step, outcomes[step], bracket.fails):
            return replace(bracket, failure=failure)
        bracket = replace(bracket, low=step)
    return bracket


def _are_inaccurate(run: Run, scheme: Scheme, steps: Array, task: Task) -> list[bool]:
    """For each step, whether the error up to time T exceeds the tolerance, from any start."""
    errors = differences(run, scheme, steps, task).errors.max(axis=(0, 2))  # variables and starts
    return list(errors > run.criteria.tolerance)


def _first_inaccurate_step(run: Run, scheme: Scheme, grid: Array, task: Task) -> float | None:
    """The least step whose error up to time T exceeds the tolerance; None if no step's does.

    It is 0 if even the least step tried is inaccurate, or if the ODE's solution ends before T.

    A small step takes many iterations to reach T. So the grid's cheap steps are tried first, and
    then ever smaller ones, by halves, until the two least are both accurate: that shows that the
    error has begun to fall with h. No step is tried that needs more than MAX_ERROR_STEPS.
    """
    until = horizon(run)
    if not all(ode_lasts(run, until, task)):
        return 0.0
    least_affordable = until / MAX_ERROR_STEPS
    steps = grid[grid >= min(until / _CHEAP_ITERATIONS, grid[-1])]
    inaccurate = _are_inaccurate(run, scheme, steps, task)
    while any(inaccurate[:2]) and steps[0] / 2 >= least_affordable:
        smaller = np.array([steps[0] / 4, steps[0] / 2])
        smaller = smaller[smaller >= least_affordable]
        steps = np.append(smaller, steps)
        inaccurate = _are_inaccurate(run, scheme, smaller, task) + inaccurate
    if not any(inaccurate):
        return None
    first = inaccurate.index(True)
    if first == 0:
        return 0.0
    return _close_in_on_accuracy(run, scheme, steps[first - 1], steps[first], task)


def _close_in_on_accuracy(run: Run, scheme: Scheme, low: float, high: float, task: Task) -> float:
    """The step at which accuracy is first lost, between an accurate `low` and an inaccurate `high`.

    It is the geometric middle of that bracket, once passes have made it narrow.
    """
    while high > _NARROW * low:
        inner = _inner_steps(low, high, _INNER_STEPS_FOR_ACCURACY)
        for step, inaccurate in zip(inner, _are_inaccurate(run, scheme, inner, task), strict=True):
            if inaccurate:
                high = step
                break
            low = step
    return math.sqrt(low * high)
