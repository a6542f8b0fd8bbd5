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
from leslie_gui.analysis.verdict.results import Assessment, Excursion, Outcome
from leslie_gui.analysis.verdict.scanning import scan
from leslie_gui.analysis.verdict.trials import reference, try_steps
from leslie_gui.core.memo import Memo
from leslie_gui.core.models.positivity import maps_to_non_negative, stays_non_negative
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.run import Part, Run
from leslie_gui.core.task import Task

VERDICT_IGNORES = Part.LENGTH | Part.COUNTS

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
    outcomes = _presents.get(run.key(), lambda: _present(run, scheme, task.part(0, 4)))
    proved = _proved_positive(run, scheme)
    conserved = () if model.is_map else conservation(run, scheme, Task(whole=task))
    found = Assessment(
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
    yield found
    if not model.is_map:
        rest = Task(lambda fraction: task.report(0.25 + 0.75 * fraction), whole=task)
        scanned = scan(run, scheme, found.outcomes, rest)
        # What is proved can seem to fail only by overflow, which the fate tells of.
        yield replace(found, scan=replace(scanned, positivity=None) if proved else scanned)


def assess(run: Run, scheme: Scheme, task: Task, most: int | None = None) -> Assessment:
    return deque(assessments(run, scheme, task, most), maxlen=1)[0]


def _proved_positive(run: Run, scheme: Scheme) -> bool:
    model = run.model
    if model.signed or min(map(min, run.starts)) < 0:
        return False
    if model.is_map or scheme.is_flow:
        return stays_non_negative(model, run.values, run.t0)
    rule = scheme.rule(model, run.values)
    return maps_to_non_negative(rule, model.variables, run.parameters, run.t0)


def _present(run: Run, scheme: Scheme, task: Task) -> tuple[Outcome, ...]:
    own = zip(run.starts, reference(run, task).fates, strict=False)
    if run.model.is_map:
        negative = reference(run, task).negative
        return tuple(Outcome(s, None, f, negative[i], None, None) for i, (s, f) in enumerate(own))
    if scheme.is_flow:
        return tuple(Outcome(s, f, f, None, f.kind != "undecided" or None, None) for s, f in own)
    step = np.array([run.h])
    [outcomes] = try_steps(run, scheme, step, task, in_full=True)
    apart, (_, peaks) = differences(run, scheme, step, task), ode_ranges(run, task)
    found, lasts = [], ode_lasts(run, horizon(run), task)
    for start, outcome in enumerate(outcomes):
        worst = int(apart.errors[:, 0, start].argmax())
        numbers = apart.errors[worst, 0, start], apart.peaks[worst, 0, start], peaks[worst, start]
        error, peak, ode_peak = map(float, numbers)
        excursion = Excursion(run.model.variables[worst], error, peak, ode_peak)
        if not lasts[start]:
            excursion = replace(excursion, error=np.inf, ode_ends=True)
        found.append(replace(outcome, excursion=excursion))
    return tuple(found)
