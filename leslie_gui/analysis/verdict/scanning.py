"""The first steps at which positivity, fate and accuracy fail, from a scan along log h.

All steps of a pass run as lanes of one kernel call. The first pass has 8 to a decade. A failure
often comes in windows, so the next is seven times as dense, over a factor of 2 below the first that
was found; a last closes in on it, to better than 1 %. Since it is cheap, the first steps of each
orbit are also tried for a negative value at 100 to a decade.
"""

import math
from collections.abc import Callable
from dataclasses import replace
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
from leslie_gui.analysis.verdict.results import Failure, Outcome, Scan
from leslie_gui.analysis.verdict.trials import reference, try_steps
from leslie_gui.core.arrays import Array, Range
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.memo import Memo
from leslie_gui.core.schemes import EXACT, Scheme
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

Test: TypeAlias = Callable[[Outcome], bool]

_PER_DECADE = 8
_INNER, _TRIED = 4, 16  # steps within a bracket: for the error, and for the fates
_NARROW = 1.007
_MOST_DECADES = 7

_scans: Memo[tuple[Array, Scan]] = Memo(64)


def _is_negative(outcome: Outcome) -> bool:
    return outcome.negative is not None


def _parts(outcome: Outcome) -> bool:
    return outcome.same_fate is False


def step_span(run: Run, task: Task) -> Range:
    """From about a hundredth of the model's fastest time scale to a hundred times its slowest."""
    starts = judged_starts(run)
    ends = [fate.state for fate in reference(run, task).fates if fate.state]
    sweep = Sweep(run, EXACT, starts=np.column_stack([starts, *ends]))
    times = fastest_time(sweep)
    periods = [f.period / (2 * math.pi) for f in reference(run, task).fates if f.period]
    seasons = forcing_time(sweep, times, task)
    scales = np.clip([*times, *periods, *seasons[seasons > 0] / 25], 1e-100, 1e100)
    low = round(math.log10(scales.min() / 100))
    return 10.0**low, 10.0 ** min(round(math.log10(100 * scales.max())), low + _MOST_DECADES)


def scan(run: Run, scheme: Scheme, present: tuple[Outcome, ...], task: Task) -> Scan:
    """The scan, which does not depend on h, joined by what is known at the `present` step."""
    ode = ode_alone(run)
    steps, found = _scans.get((ode.key(), scheme), lambda: _scan(ode, scheme, task))
    h, (low, high) = run.h, found.searched
    below = float(steps[steps < h].max(initial=min(low, h / 10)))
    failures = []
    # The present step may lie in a window that the grid missed, or beyond it.
    for failure, fails in (found.positivity, _is_negative), (found.fate, _parts):
        witness = next(filter(fails, present), None)
        if witness and not (failure and failure.step <= h):
            [failure] = _narrowed(run, scheme, [(below, Failure(h, witness), fails)], task)
        failures.append(failure)
    accuracy = found.accuracy
    off = any(o.excursion and o.excursion.error > run.criteria.tolerance for o in present)
    if off and (accuracy is None or accuracy > h):
        accuracy = _narrowed_accuracy(run, scheme, below, h, task)
    searched, undecided = (min(low, h), max(high, h)), found.undecided
    if any(o.same_fate is None for o in present):
        undecided = _joined(undecided, h, steps)
    found = replace(found, undecided=undecided)
    return replace(
        found, searched=searched, positivity=failures[0], fate=failures[1], accuracy=accuracy
    )


def _joined(spans: tuple[Range, ...], h: float, steps: Array) -> tuple[Range, ...]:
    """The spans with h, which joins any from which no step of the grid parts it."""
    below, above = steps[steps <= h].max(initial=0.0), steps[steps >= h].min(initial=np.inf)
    near = [span for span in spans if span[0] <= above and span[1] >= below]
    ends = [h, *(end for span in near for end in span)]
    return tuple(sorted([(min(ends), max(ends)), *(span for span in spans if span not in near)]))


def _scan(run: Run, scheme: Scheme, task: Task) -> tuple[Array, Scan]:
    low, high = searched = step_span(run, task)
    steps = np.geomspace(low, high, round(_PER_DECADE * math.log10(high / low)) + 1)
    if run.model.depends_on_time:
        # A step that meets a season in the same phases each time can miss it altogether.
        seasons = np.array([fate.period for fate in reference(run, task).fates if fate.period][:1])
        resonant = [float(f"{step:.6g}") for step in (*seasons, *seasons / 2) if low < step < high]
        steps = np.union1d(steps, resonant)
    if scheme.is_flow:
        return steps, Scan(searched)
    steps = np.union1d(steps, _soon_negative(run, scheme, searched, task))
    rows = try_steps(run, scheme, steps, task.part(0, 3))
    found: list[Failure | None] = []
    brackets: list[tuple[float, Failure, Test]] = []
    for fails in _is_negative, _parts:
        index = next((i for i, row in enumerate(rows) if any(map(fails, row))), None)
        found.append(None if index is None else Failure(0.0, next(filter(fails, rows[index]))))
        if index and (failure := found[-1]):
            below = max(steps[index] / 2, low)
            brackets.append((below, replace(failure, step=float(steps[index])), fails))
    narrowed = iter(_narrowed(run, scheme, brackets, task.part(1, 3)))
    bracketed = [fails for _, _, fails in brackets]
    positivity, fate = (
        next(narrowed) if fails in bracketed else failure
        for failure, fails in zip(found, (_is_negative, _parts), strict=True)
    )
    unsure = np.array([any(o.same_fate is None for o in row) for row in rows])
    edges = np.flatnonzero(np.diff(np.r_[False, unsure, False])).reshape(-1, 2)
    undecided = tuple((float(steps[a]), float(steps[b - 1])) for a, b in edges)
    accuracy = _first_inaccurate(run, scheme, steps, task.part(2, 3))
    return steps, Scan(searched, positivity, fate, accuracy, undecided)


def _soon_negative(run: Run, scheme: Scheme, searched: Range, task: Task) -> Array:
    """The least step, if any, at which a population is negative within its first steps."""
    starts = judged_starts(run)[:, reference(run, task).positive]
    if run.model.signed or not starts.size:
        return np.empty(0)
    steps = np.geomspace(*searched, round(100 * math.log10(searched[1] / searched[0])))
    values = run.values | {STEP: np.repeat(steps, starts.shape[1])}
    state = np.tile(starts, len(steps))
    system = build_system(run.model, scheme, values, run.t0, repeats=16)
    rows = np.empty((min(100, max(1_000_000 // state.size, 1)), *state.shape))
    system.advance(state, len(rows), task, out=rows)
    return steps[(rows < NEGATIVE).any(axis=(0, 1)).reshape(len(steps), -1).any(axis=1)][:1]


def _inner(low: float, high: float, count: int = _INNER) -> Array:
    return np.geomspace(low, high, count + 2)[1:-1]


def _narrowed(
    run: Run, scheme: Scheme, brackets: list[tuple[float, Failure, Test]], task: Task
) -> list[Failure]:
    """Each bracket is a step at which the test passed, and a failure above it."""
    found = [failure.step for _, failure, _ in brackets]
    while wide := [i for i, (low, f, _) in enumerate(brackets) if f.step > _NARROW * low]:
        steps = np.array([_inner(brackets[i][0], brackets[i][1].step, _TRIED) for i in wide])
        # Positivity and fate often fail together, and then share their steps.
        distinct, places = np.unique(steps.ravel(), return_inverse=True)
        tried = try_steps(run, scheme, distinct, Task(whole=task))
        rows = [tried[place] for place in places]
        for place, index in enumerate(wide):
            low, failure, fails = brackets[index]
            for step, row in zip(steps[place].tolist(), rows[place * _TRIED :], strict=False):
                if witness := next(filter(fails, row), None):
                    failure = Failure(step, witness)
                    break
                low = step
            brackets[index] = low, failure, fails
    # Where no step below it failed, as at a season's resonance, the witness is all that is known.
    return [
        failure if failure.step == first else replace(failure, step=math.sqrt(low * failure.step))
        for (low, failure, _), first in zip(brackets, found, strict=True)
    ]


def _too_far(run: Run, scheme: Scheme, steps: Array, task: Task) -> list[bool]:
    errors = differences(run, scheme, steps, task).errors.max(axis=(0, 2))
    return list(errors > run.criteria.tolerance)


def _first_inaccurate(run: Run, scheme: Scheme, steps: Array, task: Task) -> float | None:
    """Small steps are many and costly, so they are tried only while the error is too large."""
    if not all(ode_lasts(run, horizon(run), task)):
        return 0.0
    least = horizon(run) / MAX_ERROR_STEPS
    cheap = steps >= min(horizon(run) / 2000, steps[-1])
    tried, off = steps[cheap], _too_far(run, scheme, steps[cheap], task)
    # Two good steps in a row show that the error has begun to fall with h.
    while any(off[:2]) and tried[0] / 2 >= least:
        more = tried[0] / np.array([4.0, 2.0])
        more = more[more >= least]
        tried, off = np.append(more, tried), _too_far(run, scheme, more, task) + off
    if not any(off):
        return None
    index = off.index(True)
    return _narrowed_accuracy(run, scheme, tried[index - 1], tried[index], task) if index else 0.0


def _narrowed_accuracy(run: Run, scheme: Scheme, low: float, high: float, task: Task) -> float:
    while high > _NARROW * low:
        steps = np.array([low, *_inner(low, high), high])
        index = [*_too_far(run, scheme, steps[1:-1], task), True].index(True)
        low, high = steps[index : index + 2]
    return math.sqrt(low * high)
