"""Putting the whole verdict together: the local one, the present step, and the scan of steps."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from leslie_gui.analysis.stability.local_verdict import judge
from leslie_gui.analysis.verdict.accuracy import (
    MAX_JUDGED_STARTS,
    differences,
    horizon,
    ode_lasts,
    ode_ranges,
)
from leslie_gui.analysis.verdict.conservation import conservation
from leslie_gui.analysis.verdict.order import order_of
from leslie_gui.analysis.verdict.outcomes import Excursion, Outcome
from leslie_gui.analysis.verdict.results import Assessment
from leslie_gui.analysis.verdict.scanning import scan
from leslie_gui.analysis.verdict.trials import reference, try_steps
from leslie_gui.core.memo import Memo
from leslie_gui.core.models.positivity import maps_to_non_negative, stays_non_negative
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.run import Part, Run
from leslie_gui.core.task import Task

VERDICT_IGNORES = Part.LENGTH | Part.COUNTS

_PARTS = 4  # of the progress bar: the present step has the first, and the scan the others

_presents: Memo[tuple[Outcome, ...]] = Memo(64)


def assessments(
    run: Run, scheme: Scheme, task: Task, most: int | None = None
) -> Iterator[Assessment]:
    """The verdict at the present step, and then with the scan. `most` limits the equilibria.

    Raises SchemeError if the scheme does not apply.
    """
    run, model = run.ignoring(VERDICT_IGNORES).with_schemes([scheme]), run.model
    local = judge(run, Task(whole=task), most)
    if scheme in local.refusals:
        raise local.refusals[scheme]
    outcomes = _presents.get(
        run.key(), lambda: _present_outcomes(run, scheme, task.part(0, _PARTS))
    )
    proved = _proved_positive(run, scheme)
    conserved = () if model.is_map else conservation(run, scheme, Task(whole=task))
    at_present = Assessment(
        scheme,
        local,
        horizon(run),
        run.criteria.tolerance,
        tuple(replace(o, negative=None) if proved else o for o in outcomes),
        max(len(run.starts) - MAX_JUDGED_STARTS, 0),
        conserved,
        proved,
        None,
        order_of(run, scheme, Task(whole=task)),
    )
    yield at_present
    if not model.is_map:
        rest = Task(
            lambda fraction: task.report((1 + (_PARTS - 1) * fraction) / _PARTS), whole=task
        )
        scanned = scan(run, scheme, at_present.outcomes, rest, at_present.h_stability)
        # What is proved can seem to fail only by overflow, which the fate tells of.
        yield replace(at_present, scan=replace(scanned, positivity=None) if proved else scanned)


def assess(run: Run, scheme: Scheme, task: Task, most: int | None = None) -> Assessment:
    """The finished verdict: the last of `assessments`."""
    return deque(assessments(run, scheme, task, most), maxlen=1)[0]


def _proved_positive(run: Run, scheme: Scheme) -> bool:
    """Whether the signs in the formulas show that no population can turn negative, at any step."""
    model = run.model
    if model.signed or min(map(min, run.starts)) < 0:
        return False
    if model.is_map or scheme.is_flow:
        return stays_non_negative(model, run.values, run.t0)
    rule = scheme.rule(model, run.values)
    return maps_to_non_negative(rule, model.variables, run.parameters, run.t0)


def _present_outcomes(run: Run, scheme: Scheme, task: Task) -> tuple[Outcome, ...]:
    """What becomes of each judged start at the present step."""
    itself = reference(run, task)
    starts = run.starts[: len(itself.fates)]
    if run.model.is_map:
        return tuple(
            Outcome(start, None, fate, negative, None, None)
            for start, fate, negative in zip(starts, itself.fates, itself.negative, strict=True)
        )
    if scheme.is_flow:
        return tuple(
            Outcome(
                start,
                fate,
                fate,
                None,
                None if fate.kind == "undecided" else True,
                None,
                forced=itself.rhythm.forced,
                ode_periods=periods,
                map_periods=periods,
            )
            for start, fate, periods in zip(starts, itself.fates, itself.ends.periods, strict=True)
        )
    [outcomes] = try_steps(run, scheme, np.array([run.h]), task, in_full=True)
    pairs = zip(outcomes, _excursions(run, scheme, task), strict=True)
    return tuple(replace(outcome, excursion=excursion) for outcome, excursion in pairs)


def _excursions(run: Run, scheme: Scheme, task: Task) -> Iterator[Excursion]:
    """For each judged start, the variable with the largest error at the present step."""
    apart = differences(run, scheme, np.array([run.h]), task)
    errors, peaks = apart.errors[:, 0], apart.peaks[:, 0]
    _, ode_peaks = ode_ranges(run, task)
    for start, lasts in enumerate(ode_lasts(run, horizon(run), task)):
        worst = int(errors[:, start].argmax())
        yield Excursion(
            run.model.variables[worst],
            float(errors[worst, start]) if lasts else np.inf,
            float(peaks[worst, start]),
            float(ode_peaks[worst, start]),
            ode_ends=not lasts,
        )
