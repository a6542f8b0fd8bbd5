"""The local verdict: at each equilibrium, the ODE's stability beside each scheme's.

It rests on linearisation alone. It gives the class at the present step, and the steps at which a
scheme departs from the ODE. What orbits do far from equilibrium is left to `analysis.verdict`.

A model with conserved totals is judged on the plane through the first start.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from leslie_gui.analysis.equilibria.kept_plane import kept_plane, seen_from
from leslie_gui.analysis.equilibria.linearisation import Lack, Linearisation
from leslie_gui.analysis.equilibria.lines import run_equilibria, run_plane
from leslie_gui.analysis.equilibria.scheme_planes import spurious_points
from leslie_gui.analysis.equilibria.search import Equilibrium, Search
from leslie_gui.analysis.stability.critical_steps import StepScan, step_range
from leslie_gui.analysis.stability.departures import CriticalSteps
from leslie_gui.analysis.stability.direction import direction_of
from leslie_gui.analysis.stability.multipliers import Multipliers
from leslie_gui.core.arrays import Range
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.memo import Memo
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.plane import Plane
from leslie_gui.core.schemes import MAP, Scheme
from leslie_gui.core.session.run import Part, Run
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME
from leslie_gui.core.task import Task

LOCAL_VERDICT_IGNORES = Part.LENGTH | Part.LATER_STARTS | Part.COUNTS | Part.CRITERIA

_EQUILIBRIA_AT_ONCE = 64  # in one scan of steps
# The powers of 10 that a float can hold.
_LEAST_DECADE = -323
_GREATEST_DECADE = 308
# Steps at which a typed scheme must keep an equilibrium, in units of its fastest time scale. They
# are too small to amplify rounding.
_TRIAL_STEPS = (1e-3, 0.03, 0.6)
# The equilibrium is not kept if a step moves a variable by more than the sum of these.
_MOVED = 1e-7  # relative to its size, or to the largest variable's if it is 0
_MOVED_FLOOR = 1e-60  # absolute, for the origin

_scans: Memo[StepScan] = Memo(2_000_000, lambda scan: 20_000 + 2 * scan.paths.spectra.size)


@dataclass(frozen=True)
class Judgement:
    """One scheme's linearisation and critical steps at one equilibrium."""

    equilibrium: Equilibrium
    map: Linearisation
    steps: CriticalSteps = field(default_factory=CriticalSteps)
    kept: bool = True  # it is a fixed point of the map; if not, the rest means nothing
    leaves_plane: bool = False  # the map loses a total, which gives it a further multiplier 1

    @property
    def consistent(self) -> bool:
        """Whether, at the present step, the map has this equilibrium with the ODE's stability.

        Across the plane the ODE is neutral, and so a map that leaves the plane need be no more.
        """
        ode = self.equilibrium.linearisation.stability
        expected = "neutral" if self.leaves_plane and ode == "stable" else ode
        return self.kept and self.map.stability == expected


@dataclass(frozen=True)
class LocalVerdict:
    """The schemes beside the ODE: each that applies has a judgement for each of `equilibria`."""

    model: Model
    h: float
    search: Search
    equilibria: tuple[Equilibrium, ...]  # those of the search that were judged
    judgements: dict[Scheme, tuple[Judgement, ...]]
    spurious: dict[Scheme, tuple[Equilibrium, ...]]  # fixed points that the ODE lacks
    refusals: dict[Scheme, SchemeError]  # of the schemes that do not apply
    searched: Range | None  # the steps; None if there was nothing to search
    plane: Plane  # through the first start


def judge(run: Run, task: Task, most: int | None = None, extras: bool = True) -> LocalVerdict:
    """The verdict on the run's schemes, at all equilibria or only the first `most`.

    Without `extras` spurious fixed points are not looked for, which can take far longer.
    """
    run = run.ignoring(LOCAL_VERDICT_IGNORES)
    model, values, plane = run.model, run.values, run_plane(run)
    search = run_equilibria(run, task)
    points = search.equilibria[:most]
    if model.is_map:
        own = tuple(Judgement(point, point.linearisation) for point in points)
        return LocalVerdict(model, run.h, search, points, {MAP: own}, {MAP: ()}, {}, None, plane)
    usual = step_range(points)
    low, high = _widened(usual, run.h)
    judgements, spurious, refusals = {}, {}, {}
    for scheme in run.schemes:
        if refusal := _refusal(run, scheme):
            refusals[scheme] = refusal
            continue
        if scheme.is_flow:
            linearised = [Judgement(p, _sampled(p.linearisation, run.h)) for p in points]
        else:
            linearised, least_scanned = _scanned(run, scheme, points, usual, high, task)
            low = min(low, least_scanned)
        kept = kept_plane(model, scheme, values, plane)
        judgements[scheme] = tuple(_completed(run, scheme, kept, each) for each in linearised)
        spurious[scheme] = spurious_points(run, scheme, task) if extras else ()
    searched = (low, high) if points else None
    return LocalVerdict(
        model, run.h, search, points, judgements, spurious, refusals, searched, plane
    )


def _widened(steps: Range, h: float) -> Range:
    """The range of steps, reaching out to the next power of 10 if h lies outside it."""
    low, high = steps
    if h < low:
        low = 10.0 ** max(math.floor(math.log10(h)), _LEAST_DECADE)
    if h > high:
        high = 10.0 ** min(math.ceil(math.log10(h)), _GREATEST_DECADE)
    return low, high


def _refusal(run: Run, scheme: Scheme) -> SchemeError | None:
    """Why the scheme does not apply to the model; None if it does."""
    try:
        if not scheme.is_flow:
            scheme.rule(run.model, run.values)
    except SchemeError as error:
        return error
    return None


def _scanned(
    run: Run,
    scheme: Scheme,
    points: tuple[Equilibrium, ...],
    usual: Range,
    high: float,
    task: Task,
) -> tuple[list[Judgement], float]:
    """A judgement at each point from a scan of steps up to `high`, and the least step scanned."""
    judgements: list[Judgement] = []
    least = math.inf
    for first in range(0, len(points), _EQUILIBRIA_AT_ONCE):
        if first:
            task.report(first / len(points))
        batch = points[first : first + _EQUILIBRIA_AT_ONCE]
        scan = _cached_scan(run, scheme, batch, usual, high, task)
        judgements += map(Judgement, batch, *scan.at(run.h, task))
        least = min(least, scan.low)
    return judgements, least


def _cached_scan(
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


def _completed(run: Run, scheme: Scheme, kept: Plane | None, judgement: Judgement) -> Judgement:
    """The judgement with what a scan of multipliers cannot tell.

    That is whether the equilibrium is kept at all, why multipliers may be missing, and the
    direction of the first bifurcation. `kept` is the plane of the totals that the scheme keeps.
    """
    point = judgement.equilibrium
    if _moves(run, scheme, point):
        no_multipliers = replace(judgement.map, eigenvalues=(), lack=Lack.NOT_KEPT)
        return Judgement(point, no_multipliers, kept=False)
    in_kept_plane = seen_from(point, kept)
    judgement = replace(judgement, leaves_plane=in_kept_plane is not point)
    if scheme.is_implicit:
        judgement = replace(judgement, map=replace(judgement.map, lack=Lack.UNDEFINED))
    if not judgement.steps.stability:
        return judgement
    first, *others = judgement.steps.departures
    first = replace(
        first,
        direction=direction_of(run, scheme, in_kept_plane, first),
        is_onset=point.linearisation.stability == "stable",
    )
    return replace(judgement, steps=replace(judgement.steps, departures=(first, *others)))


@np.errstate(all="ignore")
def _moves(run: Run, scheme: Scheme, point: Equilibrium) -> bool:
    """Whether a step of the scheme leaves the ODE's equilibrium, as only a typed one can."""
    if scheme.is_flow or scheme.order is not None or scheme.keeps_fixed_points:
        return False
    model = run.model
    steps = np.array(_TRIAL_STEPS) / (max(map(abs, point.linearisation.eigenvalues)) or 1.0)
    at = {**run.parameters, **dict(zip(model.variables, point.state, strict=True))}
    images = evaluate(scheme.discretise(model, run.values), {**at, STEP: steps, TIME: run.t0})
    sizes = np.abs(point.state)
    room = _MOVED * np.where(sizes > 0, sizes, sizes.max()) + _MOVED_FLOOR
    if point.plane:
        room[point.plane.indices(point.plane.tallies)] = np.inf
    return bool((np.abs(images.T - point.state) > room).any())


def _sampled(ode: Linearisation, h: float) -> Linearisation:
    """The linearisation of the flow over h: multipliers e^(hλ), and so the ODE's class."""
    with np.errstate(all="ignore"):
        multipliers = np.sort_complex(np.exp(h * np.array(ode.eigenvalues)))
    finite = np.isfinite(multipliers).all()
    return replace(ode, eigenvalues=tuple(multipliers.tolist()) if finite else ())
