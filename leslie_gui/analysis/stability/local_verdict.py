"""The verdict: at each equilibrium, the ODE's class beside each scheme's, and where they part."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import Lack, Linearisation
from leslie_gui.analysis.equilibria.lines import run_equilibria
from leslie_gui.analysis.equilibria.search import Equilibrium, Search, find_spurious
from leslie_gui.analysis.stability.critical_steps import StepScan, step_range
from leslie_gui.analysis.stability.departures import CriticalSteps
from leslie_gui.analysis.stability.direction import direction_of
from leslie_gui.analysis.stability.multipliers import Multipliers
from leslie_gui.core.arrays import Range
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.memo import Memo
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import (
    MAP,
    Scheme,
)
from leslie_gui.core.session.run import Part, Run
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME
from leslie_gui.core.task import Task

LOCAL_VERDICT_IGNORES = Part.LENGTH | Part.LATER_STARTS | Part.COUNTS | Part.CRITERIA
_EQUILIBRIA_AT_ONCE = 64

_scans: Memo[StepScan] = Memo(2_000_000, lambda scan: 20_000 + 2 * scan.paths.spectra.size)


@dataclass(frozen=True)
class Judgement:
    """One scheme's linearisation and critical steps at one equilibrium."""

    equilibrium: Equilibrium
    map: Linearisation
    steps: CriticalSteps = field(default_factory=CriticalSteps)
    kept: bool = True  # it is a fixed point of the map; if not, the rest means nothing

    @property
    def consistent(self) -> bool:
        return self.kept and self.map.stability == self.equilibrium.linearisation.stability


@dataclass(frozen=True)
class Verdict:
    """The schemes beside the ODE: each that applies has a judgement for each of `equilibria`."""

    model: Model
    h: float
    search: Search
    equilibria: tuple[Equilibrium, ...]
    judgements: dict[Scheme, tuple[Judgement, ...]]
    spurious: dict[Scheme, tuple[Equilibrium, ...]]
    refusals: dict[Scheme, SchemeError]
    searched: Range | None  # the steps; None if there was nothing to search


def judge(run: Run, task: Task, most: int | None = None, extras: bool = True) -> Verdict:
    """The verdict on the run's schemes, at all equilibria or only the first `most`.

    Without `extras` spurious fixed points are not looked for, which can take far longer.
    """
    run = run.ignoring(LOCAL_VERDICT_IGNORES)
    model, values = run.model, run.values
    search = run_equilibria(run, task)
    points = search.equilibria[:most]
    if model.is_map:
        own = tuple(Judgement(point, point.linearisation) for point in points)
        return Verdict(model, run.h, search, points, {MAP: own}, {MAP: ()}, {}, None)
    usual = step_range(points)
    decade = math.log10(run.h)
    low = usual[0] if run.h >= usual[0] else 10.0 ** max(math.floor(decade), -323)
    high = usual[1] if run.h <= usual[1] else 10.0 ** min(math.ceil(decade), 308)
    judgements, spurious, refusals = {}, {}, {}
    for scheme in run.schemes:
        try:
            if not scheme.is_flow:
                scheme.rule(model, values)
        except SchemeError as error:
            refusals[scheme] = error
            continue
        found: list[Judgement] = []
        for first in range(0, len(points), _EQUILIBRIA_AT_ONCE):
            if first:
                task.report(first / len(points))
            some = points[first : first + _EQUILIBRIA_AT_ONCE]
            if scheme.is_flow:
                found += [Judgement(p, _sampled(p.linearisation, run.h)) for p in some]
            else:
                scan = _scan(run, scheme, some, usual, high, task)
                found += map(Judgement, some, *scan.at(run.h, task))
                low = min(low, scan.low)
        judgements[scheme] = tuple(
            _directed(run, scheme, _unless_moved(run, scheme, own)) for own in found
        )
        spurious[scheme] = find_spurious(model, scheme, values, task) if extras else ()
    searched = (low, high) if points else None
    return Verdict(model, run.h, search, points, judgements, spurious, refusals, searched)


def _scan(
    run: Run,
    scheme: Scheme,
    points: tuple[Equilibrium, ...],
    usual: Range,
    high: float,
    task: Task,
) -> StepScan:
    run = run.ignoring(Part.ORBITS)

    def compute() -> StepScan:
        multipliers = Multipliers(run.model, scheme, run.values, points)
        return StepScan.over(multipliers, usual, high, task)

    return _scans.get((run.key(), scheme, points, usual, high), compute)


@np.errstate(all="ignore")
def _unless_moved(run: Run, scheme: Scheme, judgement: Judgement) -> Judgement:
    """A typed scheme may move an equilibrium. The steps tried are too small to amplify rounding."""
    point, model = judgement.equilibrium, run.model
    if scheme.is_implicit:
        judgement = replace(judgement, map=replace(judgement.map, lack=Lack.UNDEFINED))
    if scheme.is_flow or scheme.order is not None or scheme.keeps_fixed_points:
        return judgement
    steps = np.array([1e-3, 0.03, 0.6]) / (max(map(abs, point.linearisation.eigenvalues)) or 1.0)
    at = {**run.parameters, **dict(zip(model.variables, point.state, strict=True))}
    images = evaluate(scheme.discretise(model, run.values), {**at, STEP: steps, TIME: run.t0})
    sizes = np.abs(point.state)
    room = 1e-7 * np.where(sizes > 0, sizes, sizes.max()) + 1e-60
    if not (np.abs(images.T - point.state) > room).any():
        return judgement
    return Judgement(point, replace(judgement.map, eigenvalues=(), lack=Lack.NOT_KEPT), kept=False)


def _directed(run: Run, scheme: Scheme, judgement: Judgement) -> Judgement:
    steps, point = judgement.steps, judgement.equilibrium
    if not steps.stability:
        return judgement
    first, *others = steps.departures
    first = replace(
        first,
        direction=direction_of(run, scheme, point, first),
        is_onset=point.linearisation.stability == "stable",
    )
    return replace(judgement, steps=replace(steps, departures=(first, *others)))


def _sampled(ode: Linearisation, h: float) -> Linearisation:
    """The linearisation of the flow over h: multipliers e^(hλ), and so the ODE's class."""
    with np.errstate(all="ignore"):
        found = np.sort_complex(np.exp(h * np.array(ode.eigenvalues)))
    return replace(ode, eigenvalues=tuple(found.tolist()) if np.isfinite(found).all() else ())
