"""The steps h up to which a scheme keeps positivity, the ODE's fate, and accuracy.

Every step that is tried goes into one record, and a bound is read from it: the last step before the
least one that failed. So a bound was itself tried, and no step below it was seen to fail.

Positivity and fate share a record, since one orbit shows both. All the steps of a pass run as lanes
of one kernel call.

1. A grid covers the model's time scales. It gains any step that is likely to fail between its
   points: one in resonance with a season, or the least at which a population soon turns negative.
2. Failures often come in windows of h, which the grid can miss. So the next pass is seven times as
   dense, over the factor of 2 below the first failure.
3. If the property flickers, holding again just above that failure, there may be narrower windows
   below. They are sought ten times as densely again, until a stretch below the lowest is clear.
4. A last pass closes in on the first failure, to 0.5 %, and tries the round numbers there.

Accuracy is the error against the ODE up to the time T of the run's criteria. It is tried on the
same grid, and its first failure is closed in on likewise. None of this depends on the present step,
so it is remembered, and `scan` adds what that step shows.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from leslie_gui.analysis.verdict.accuracy import (
    MAX_ERROR_STEPS,
    differences,
    horizon,
    ode_alone,
    ode_lasts,
)
from leslie_gui.analysis.verdict.outcomes import Outcome
from leslie_gui.analysis.verdict.results import Failure, Scan
from leslie_gui.analysis.verdict.step_grid import (
    PER_DECADE,
    early_negative_step,
    grid_step_above,
    inner_steps,
    lattice,
    resonant_steps,
    round_steps,
    step_span,
)
from leslie_gui.analysis.verdict.trials import try_steps
from leslie_gui.core.arrays import Range
from leslie_gui.core.memo import Memo
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.run import Run
from leslie_gui.core.task import Task

# The look below a first failure reaches down by this factor, with so many steps to a decade.
_LOOK_BACK = 2
_DENSE = 7 * PER_DECADE
# A property flickers if it holds again within this factor above its first failure. The closer look
# then reaches as far below, with so many steps to a decade, which are 0.4 % apart.
_NEARBY = 1.5
_DENSEST = 10 * _DENSE
# So many steps are tried within a bracket in each pass: for positivity and fate, and for accuracy.
_INNER_STEPS = 16
_INNER_STEPS_FOR_ACCURACY = 4
# A bracket is narrow enough when its ends are within this ratio.
_NARROW = 1.005
# A search ends after so many passes, even if each finds a lower failure.
_MOST_PASSES = 12

# Under a present step that fails below the grid, steps are tried down by this factor.
_LOOK_BELOW_GRID = 10
# Steps below the grid are slow to show a fate, so only so many are tried on the way down to h.
_STEPS_BELOW_GRID = 3

# Accuracy is first tried only at steps that reach the time T in at most so many iterations.
_CHEAP_ITERATIONS = 2000
# A step beyond T needs the ODE for longer, so such steps are tried by this factor at a time.
_BEYOND_HORIZON = 100

# Whether an outcome shows a property to fail.
_Test: TypeAlias = Callable[[Outcome], bool]
# Each start's outcome, at each step that was tried.
_Record: TypeAlias = Mapping[float, Sequence[Outcome]]
# Whether a property fails, at each step that was tried.
_Failing: TypeAlias = Mapping[float, bool]


@dataclass(frozen=True)
class _Survey:
    """All that was tried, whatever the present step."""

    grid: Sequence[float]
    resonant: Sequence[float]
    record: _Record
    inaccurate: _Failing


_surveys: Memo[_Survey] = Memo(64)


def _loses_positivity(outcome: Outcome) -> bool:
    """A population turns negative, or the orbit overflows, where the ODE's solution does not."""
    return outcome.negative is not None


def _changes_fate(outcome: Outcome) -> bool:
    """The map's fate is known to differ from the ODE's. An undecided fate is no failure."""
    return outcome.same_fate is False


_TESTS: tuple[_Test, ...] = _loses_positivity, _changes_fate


def _is_undecided(outcomes: Iterable[Outcome]) -> bool:
    return any(outcome.same_fate is None for outcome in outcomes)


def scan(
    run: Run,
    scheme: Scheme,
    present: tuple[Outcome, ...],
    task: Task,
    stability: float | None = None,
) -> Scan:
    """The scan of the grid, corrected by the `present` outcomes: those of each start at `run.h`.

    The grid reaches the step at which `stability` is lost, since that too may become the bound. The
    present step may lie in a window that the grid missed, or outside the grid, and then the search
    goes on from there. The scheme that solves the ODE exactly cannot fail.
    """
    ode, h = ode_alone(run), run.h
    span = step_span(ode, stability, task)
    if scheme.is_flow:
        undecided = ((h, h),) if _is_undecided(present) else ()
        return Scan((min(span[0], h), max(span[1], h)), undecided=undecided)
    survey = _surveys.get((ode.key(), scheme, span), lambda: _survey(ode, scheme, span, task))
    known = {fails: _failure(survey.record, fails, survey.resonant, h) for fails in _TESTS}
    # What fails at the grid's least step is not cleared by a smaller one, which is slow to show it.
    open_tests = [fails for fails, failure in known.items() if not failure or failure.step]
    beyond = _steps_beyond(span, h, any(any(map(fails, present)) for fails in open_tests))
    record: _Record = {**survey.record, **_tried(ode, scheme, beyond, task), h: present}
    lowered = [fails for fails in open_tests if _fails_sooner(record, survey.record, fails)]
    record = _searched(ode, scheme, record, lowered, survey.resonant, task)
    failures = known | {fails: _failure(record, fails, survey.resonant, h) for fails in open_tests}
    shown = [*survey.grid, *beyond, *([h] if _is_undecided(present) else [])]
    return Scan(
        searched=(min(record), max(record)),
        positivity=failures[_loses_positivity],
        fate=failures[_changes_fate],
        accuracy=_accurate_below(run, scheme, survey.inaccurate, beyond, present, task),
        undecided=_undecided_spans(sorted(shown), record),
    )


def _survey(run: Run, scheme: Scheme, span: Range, task: Task) -> _Survey:
    resonant = resonant_steps(run, span, task)
    likely = *resonant, *early_negative_step(run, scheme, span, task)
    grid = sorted({*span, *lattice(*span), *likely})
    record = _tried(run, scheme, grid, task.part(0, 3))
    record = _searched(run, scheme, record, _TESTS, resonant, task.part(1, 3))
    return _Survey(grid, resonant, record, _surveyed_accuracy(run, scheme, grid, task.part(2, 3)))


def _tried(run: Run, scheme: Scheme, steps: Sequence[float], task: Task) -> _Record:
    if not steps:
        return {}
    return dict(zip(steps, try_steps(run, scheme, np.array(steps), task), strict=True))


def _steps_beyond(span: Range, h: float, h_fails: bool) -> list[float]:
    """The steps that join the grid to a present step outside it, and reach under one that fails."""
    low, high = span
    if h > high:
        return [step for step in lattice(high, h) if high < step < h]
    if h >= low:
        return []
    under = [h / _LOOK_BELOW_GRID] if h_fails else []
    count = min(math.floor(math.log10(low / h)), _STEPS_BELOW_GRID)
    return [*under, *inner_steps(h, low, count)]


def _undecided_spans(steps: Sequence[float], record: _Record) -> tuple[Range, ...]:
    """The first and last of each run of these steps at which some start's fate is undecided."""
    undecided = [_is_undecided(record[step]) for step in steps]
    runs = np.flatnonzero(np.diff([False, *undecided, False])).reshape(-1, 2)
    return tuple((steps[first], steps[end - 1]) for first, end in runs)


def _failing(record: _Record, fails: _Test) -> _Failing:
    return {step: any(map(fails, outcomes)) for step, outcomes in record.items()}


def _bracket(failing: _Failing) -> Range:
    """The last step before the least that failed, or else 0; and that least, or else infinity."""
    failed = min((step for step, fails in failing.items() if fails), default=math.inf)
    return max((step for step in failing if step < failed), default=0.0), failed


def _fails_sooner(record: _Record, before: _Record, fails: _Test) -> bool:
    return _bracket(_failing(record, fails))[1] < _bracket(_failing(before, fails))[1]


def _bound(passed: float, h: float) -> float:
    """The bound for a last step that passed. If that is the present step, it lies just under it."""
    return math.nextafter(h, math.inf) if passed == h else passed


def _failure(record: _Record, fails: _Test, resonant: Sequence[float], h: float) -> Failure | None:
    """The first failure in the record, witnessed by the first start that fails there.

    A resonance may fail at that one step alone, which is then the bound itself.
    """
    passed, failed = _bracket(_failing(record, fails))
    if failed == math.inf:
        return None
    witness = next(filter(fails, record[failed]))
    if failed in resonant:
        return Failure(failed, witness, failed)
    return Failure(_bound(passed, h), witness, failed, _flickers(record, fails, failed))


def _flickers(record: _Record, fails: _Test, failed: float) -> bool:
    """Whether the property comes and goes with h, about the least step at which it `failed`.

    Either it is seen to hold again just above, or the orbit is chaotic, and chaos has windows.
    """
    if any(o.map.kind == "chaos" for o in record[failed] if fails(o)):
        return True
    above = (outcomes for step, outcomes in record.items() if failed < step < _NEARBY * failed)
    return any(not (any(map(fails, outcomes)) or _is_undecided(outcomes)) for outcomes in above)


def _searched(
    run: Run,
    scheme: Scheme,
    record: _Record,
    tests: Sequence[_Test],
    resonant: Sequence[float],
    task: Task,
) -> _Record:
    """The record, after passes below the first failure of each test until none wants another."""
    for _ in range(_MOST_PASSES):
        steps = {step for fails in tests for step in _next_steps(record, fails, resonant)}
        if not steps:
            break
        record = {**record, **_tried(run, scheme, sorted(steps), Task(whole=task))}
    return record


def _next_steps(record: _Record, fails: _Test, resonant: Sequence[float]) -> list[float]:
    """The next pass for one property, by the list at the head of this module; none at the end."""
    passed, failed = _bracket(_failing(record, fails))
    if not passed or failed == math.inf:
        return []

    def untried(low: float, per_decade: int) -> list[float]:
        steps = lattice(max(low, min(record)), failed, per_decade)
        return [step for step in steps if step not in record]

    if steps := untried(grid_step_above(failed) / _LOOK_BACK, _DENSE):
        return steps
    looks_closer = failed not in resonant and _repays_a_closer_look(record, fails, failed)
    if looks_closer and (steps := untried(failed / _NEARBY, _DENSEST)):
        return steps
    if failed > _NARROW * passed:
        return inner_steps(passed, failed, _INNER_STEPS)
    return round_steps(passed, failed)


def _repays_a_closer_look(record: _Record, fails: _Test, failed: float) -> bool:
    """Whether the property flickers or fails out of chaos, and denser steps could find its start.

    They cannot where most fates are undecided. Nor can they for the ODE's own chaos, which has
    periodic windows between any two steps.
    """
    below = [outcomes for step, outcomes in record.items() if failed / _NEARBY < step < failed]
    if 2 * sum(map(_is_undecided, below)) > len(below):
        return False
    if fails is _changes_fate and any(o.ode and o.ode.kind == "chaos" for o in record[failed]):
        return False
    is_chaotic = any(o.map.kind == "chaos" for outcomes in below for o in outcomes)
    return is_chaotic or _flickers(record, fails, failed)


def _are_inaccurate(run: Run, scheme: Scheme, steps: Sequence[float], task: Task) -> _Failing:
    """For each step, whether the error up to time T exceeds the tolerance, from any start."""
    errors = differences(run, scheme, np.array(steps), task).errors.max(axis=(0, 2))
    return dict(zip(steps, (errors > run.criteria.tolerance).tolist(), strict=True))


def _surveyed_accuracy(run: Run, scheme: Scheme, grid: Sequence[float], task: Task) -> _Failing:
    """Whether each step tried is inaccurate. Every step is, if the ODE's solution ends before T."""
    until = horizon(run)
    if not all(ode_lasts(run, until, task)):
        return dict.fromkeys(grid, True)
    cheap = [step for step in grid if step >= min(until / _CHEAP_ITERATIONS, grid[-1])]
    return _searched_accuracy(run, scheme, _up_to_inaccurate(run, scheme, cheap, task), task)


def _up_to_inaccurate(run: Run, scheme: Scheme, steps: Sequence[float], task: Task) -> _Failing:
    """Whether each of these rising steps is inaccurate, at least as far as the first that is."""
    inaccurate: dict[float, bool] = {}
    while (left := steps[len(inaccurate) :]) and not any(inaccurate.values()):
        reach = max(horizon(run), _BEYOND_HORIZON * left[0])
        inaccurate |= _are_inaccurate(run, scheme, [step for step in left if step <= reach], task)
    return inaccurate


def _searched_accuracy(run: Run, scheme: Scheme, inaccurate: _Failing, task: Task) -> _Failing:
    """Whether each step is `inaccurate`, after passes that close in on the least that is.

    A small step takes many iterations to reach T. So ever smaller ones are tried, by halves, only
    until the two least are both accurate: that shows that the error has begun to fall with h. No
    step is tried that needs more than MAX_ERROR_STEPS.
    """
    least_affordable = horizon(run) / MAX_ERROR_STEPS
    for _ in range(2 * _MOST_PASSES):
        least = sorted(inaccurate)[:2]
        passed, failed = _bracket(inaccurate)
        if failed in least and least[0] / 2 >= least_affordable:
            steps = [step for step in (least[0] / 4, least[0] / 2) if step >= least_affordable]
        elif 0 < _NARROW * passed < failed < math.inf:
            steps = inner_steps(passed, failed, _INNER_STEPS_FOR_ACCURACY)
        else:
            break
        inaccurate = {**inaccurate, **_are_inaccurate(run, scheme, steps, task)}
    return inaccurate


def _accurate_below(
    run: Run,
    scheme: Scheme,
    surveyed: _Failing,
    beyond: Sequence[float],
    present: Iterable[Outcome],
    task: Task,
) -> float | None:
    """The bound on accurate steps: 0 if even the least tried is inaccurate, and None if none is."""
    passed, failed = _bracket(surveyed)
    if not passed:
        return 0.0
    larger = [step for step in beyond if passed < step < failed]
    errors = (outcome.excursion.error for outcome in present if outcome.excursion)
    inaccurate = {
        **surveyed,
        **_up_to_inaccurate(run, scheme, larger, task),
        run.h: any(error > run.criteria.tolerance for error in errors),
    }
    passed, failed = _bracket(_searched_accuracy(run, scheme, inaccurate, task))
    return _bound(passed, run.h) if failed < math.inf else None
