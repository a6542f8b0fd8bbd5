"""Every equilibrium of a model, and the fixed points that only a scheme has.

Newton's method is run from many seeds on each face of the state space, that is, for each set of
variables that may be 0. Further rounds start around and between the roots, until none is new. The
roots are then told apart as simple, multiple, on a line of equilibria, or without a Jacobian.

On the plane of some conserved totals, states have all the variables, with tallies 0, and the
eigenvalues are those within the plane.
"""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leslie_gui.analysis.equilibria.linearisation import (
    STABILITIES,
    Linearisation,
    classify,
    pinned,
    scheme_field,
    spectra,
)
from leslie_gui.analysis.equilibria.newton import Field, model_field, solve
from leslie_gui.analysis.equilibria.seeds import (
    chosen_faces,
    first_seeds,
    further_seeds,
    typical_sizes,
)
from leslie_gui.analysis.equilibria.smoothness import on_a_kink, resolved
from leslie_gui.core.arrays import Array, Mask, Values
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.memo import Memo
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.plane import Plane
from leslie_gui.core.models.traits import Domain, Trait
from leslie_gui.core.schemes import MAP, Scheme
from leslie_gui.core.schemes.leslie import SENO
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

MAX_FACES = 1024  # with more faces than this, only a sample of them is searched
_MAX_SEEDS = 3000  # the budget of the first round, over all faces
_ROUNDS = 4  # of Newton's method; if the last still finds new roots, the search is partial
_MAX_ON_A_FACE = 40  # isolated equilibria kept on one face, as sin(x) has no end of them
_MAX_LINE_FACES = 40  # faces with a line of equilibria whose ends are looked for
_MAX_HINTS = 16  # equilibria of the ODE around which a scheme's own fixed points are sought

_SETTLING_STEPS = 1000  # of length 1, to see which species survive from the start
_RARITIES = (1e-12, 1e-8, 1e-5, 1e-3)  # shares of the largest species below which one is dropped

# Each of these is relative to the size of each variable.
_SAME = 1e-6  # two roots that are closer are one
_SAME_IF_MULTIPLE = 1e-4  # likewise for multiple roots, which Newton's method finds less exactly
_ROOT_ERROR = 3e-7  # how far off a root may be, when asking whether an eigenvalue is 0
_SLIDE = 0.02  # a multiple root is pushed so far, to see whether Newton's method brings it back
_NEARBY = 0.2  # if that finds another root within this, the two lie on a line of equilibria
_TRACE = 1e-9  # of its typical size: given to an absent variable, to step onto the next face
_TRACE_SURVIVES = 0.9  # the trace is on a line too if Newton's method changes it by no more

_REMNANT = 1e-12  # a smaller share of a total may be only what rounding has left of it
_EIGENVALUE_NOISE = 1e-14  # the rounding in an eigenvalue, as a share of the largest
# Outside these sizes of a variable, rounding alone makes a slowly changing field look like a line.
_LEAST_ON_A_LINE = 1e-12
_MOST_ON_A_LINE = 1e12


@dataclass(frozen=True)
class Equilibrium:
    state: tuple[float, ...]
    linearisation: Linearisation
    zeros: int = 0  # how many eigenvalues are 0, or multipliers 1
    isolated: bool = True  # otherwise a sample of a line or surface, one for each stability
    plane: Plane | None = None  # within which it is isolated or not, and has its eigenvalues

    @property
    def face(self) -> tuple[bool, ...]:
        """Which variables are not 0."""
        return tuple(size != 0 for size in self.state)


@dataclass(frozen=True)
class FacesSampled:
    """There were too many faces to search them all."""

    tried: int
    total: int


@dataclass(frozen=True)
class StillGrowing:
    """The last round of the search still found new equilibria."""


@dataclass(frozen=True)
class Crowded:
    """Some face has more than `kept` equilibria, and the others were dropped."""

    kept: int


Shortfall: TypeAlias = FacesSampled | StillGrowing | Crowded


@dataclass(frozen=True)
class Search:
    """The result of a search. `equilibria` are sorted by stability, then by species present."""

    equilibria: tuple[Equilibrium, ...] = ()
    singular: tuple[tuple[float, ...], ...] = ()  # equilibria with no Jacobian, one for each face
    partial: Shortfall | None = None  # why some may be missing


EQUILIBRIA_DOMAIN = Domain(
    "Linearisation",
    {Trait.ODE, Trait.MAP},
    {Trait.FORCED: "The model depends on time, so it has no equilibria to linearise about."},
)

_searches: Memo[Search] = Memo(20_000, lambda search: 100 + len(search.equilibria))


def find_equilibria(
    model: Model, values: Mapping[str, float], task: Task, plane: Plane | None = None
) -> Search:
    """The model's equilibria at these values, on `plane` if there is one, cached.

    Empty, if EQUILIBRIA_DOMAIN refuses the model.
    """
    if not EQUILIBRIA_DOMAIN.accepts(model):
        return Search()
    field = model_field(model).on(plane)
    key = (model, field.plane, tuple(values[name] for name in model.parameters))

    def compute() -> Search:
        sampled = 2 ** len(model.variables) > MAX_FACES
        hints = _surviving_species(model, values, task) if sampled else None
        return search(field, values, model.start, task, hints)

    return _searches.get(key, compute)


def _surviving_species(model: Model, values: Values, task: Task) -> Array:
    """Seeds on faces that sampling would miss: where the start leads, less its rarest species."""
    system = build_system(model, MAP if model.is_map else SENO, {**values, STEP: 1.0})
    end = system.advance(np.array(model.start)[:, None], _SETTLING_STEPS, task).T
    cuts = np.array(_RARITIES)[:, None] * np.abs(end).max()
    return distinct(np.where(np.abs(end) < cuts, 0.0, end))


def find_spurious(
    model: Model,
    scheme: Scheme,
    values: Mapping[str, float],
    task: Task,
    plane: Plane | None = None,
) -> tuple[Equilibrium, ...]:
    """The scheme's fixed points that the ODE lacks: Newton's method on the ODE moves off them.

    They are sought on `plane` if there is one, which the scheme must keep.
    """
    if scheme.keeps_fixed_points or not EQUILIBRIA_DOMAIN.accepts(model):
        return ()
    ode = model_field(model).on(plane)
    hints = [p.state for p in find_equilibria(model, values, task, plane).equilibria[:_MAX_HINTS]]

    def compute() -> Search:
        field = scheme_field(model, scheme, values).on(plane)
        points = search(field, values, model.start, task, np.array(hints)).equilibria
        states = np.array([point.state for point in points]).reshape(-1, len(model.variables))
        moved = ~alike(solve(ode, values, states, task), states, _SAME_IF_MULTIPLE)
        return Search(tuple(itertools.compress(points, moved)))

    key = (model, scheme, ode.plane, tuple(values[name] for name in (STEP, *model.parameters)))
    return _searches.get(key, compute).equilibria


def search(
    field: Field, values: Values, start: tuple[float, ...], task: Task, hints: Array | None = None
) -> Search:
    """Newton's method from seeds on each face, then from around and between the roots found.

    `start` gives each variable's typical size. `hints` are states at or near which to seed too.
    """
    rng = np.random.default_rng(0)
    tallies = field.plane.tallies if field.plane else ()
    sought = np.array([name not in tallies for name in field.variables])
    n = int(sought.sum())
    typical = typical_sizes(start, field.plane)
    budget = min(_MAX_SEEDS, 2 * field.change.batch)
    faces = chosen_faces(n, min(MAX_FACES, budget), rng)
    some = first_seeds(faces, typical[sought], budget, field.signed, rng)
    seeds = np.zeros((len(some), len(start)))
    seeds[:, sought] = some
    if hints is not None and hints.size:
        hints = np.where(sought, hints, 0.0)
        seeds = np.concatenate([seeds, hints, further_seeds(hints, budget // 4, rng)])
    partial: Shortfall | None = FacesSampled(len(faces), 2**n) if len(faces) < 2**n else None
    known = Search()
    roots = np.empty((0, len(start)))
    for _ in range(_ROUNDS):
        found = _without_remnants(field, values, solve(field, values, seeds, task), task)
        roots = distinct(np.concatenate([roots, found]))
        before, known = known, classify_roots(field, values, roots, typical, task)
        if len(known.equilibria) <= len(before.equilibria):
            break
        states = np.array([point.state for point in known.equilibria])
        seeds = further_seeds(states, budget // 3, rng)
    else:
        partial = partial or StillGrowing()
    return Search(known.equilibria, known.singular, partial or known.partial)


def _without_remnants(field: Field, values: Values, roots: Array, task: Task) -> Array:
    """The roots with 0 for what is lost in the rounding of its totals, where that is a root too."""
    if field.plane is None or not field.plane.dependent:
        return roots
    weights = np.abs(field.plane.matrix)
    parts = np.abs(roots)[:, None, :] * weights
    is_lost = (parts <= _REMNANT * parts.sum(axis=2, keepdims=True)).all(axis=1)
    remnants = is_lost & weights.any(axis=0) & (roots != 0)
    seeds = np.where(remnants.any(axis=1, keepdims=True), np.where(remnants, 0.0, roots), np.nan)
    again = solve(field, values, seeds, task)
    return np.where(alike(seeds, again)[:, None], again, roots)


def alike(a: Array, b: Array, tolerance: float = _SAME) -> Mask:
    """Whether states agree in every variable, to a `tolerance` relative to its size in `a`."""
    return np.asarray((np.abs(a - b) <= tolerance * np.abs(a)).all(axis=-1))


def distinct(states: Array, tolerance: float = _SAME) -> Array:
    """The finite states, without those within a relative `tolerance` of an earlier one."""
    return np.take(states, np.array(_distinct_indices(states, tolerance), int), axis=0)


def _distinct_indices(states: Array, tolerance: float) -> list[int]:
    kept = []
    for group in _by_face(states, np.isfinite(states).all(axis=1)):
        while group.size:
            kept.append(int(group[0]))
            group = group[~alike(states[group[0]], states[group], tolerance)]
    return sorted(kept)


def _by_face(states: Array, chosen: ArrayLike) -> list[NDArray[np.intp]]:
    """The indices of the states that the mask `chosen` picks, in a group for each face."""
    groups: dict[bytes, list[int]] = {}
    for index in np.flatnonzero(chosen):
        groups.setdefault((states[index] != 0).tobytes(), []).append(int(index))
    return [np.array(group) for group in groups.values()]


def classify_roots(
    field: Field, values: Values, roots: Array, typical: Array, task: Task
) -> Search:
    """The roots as equilibria: each isolated one, a few samples of each line, and singular ones."""
    roots = roots[resolved(field, roots, typical)]
    eigenvalues = spectra(field, values, roots, task)
    kinked = on_a_kink(field, values, roots, _generic_direction(len(typical)))
    smooth = np.isfinite(eigenvalues).all(axis=1) & ~kinked
    singular = tuple(tuple(roots[face[0]].tolist()) for face in _by_face(roots, ~smooth))
    roots, eigenvalues = roots[smooth], eigenvalues[smooth]
    zeros = _count_zeros(field.change, values, roots, task)
    eigenvalues = pinned(eigenvalues, zeros, field.is_map)
    sliding, on_lines, line_ends = _lines(field, values, roots, zeros > 0, typical, task)

    def equilibrium(index: int) -> Equilibrium:
        linearisation = classify(eigenvalues[index], field.is_map)
        state = tuple(roots[index].tolist())
        return Equilibrium(state, linearisation, int(zeros[index]), not sliding[index], field.plane)

    samples = _samples_of_lines(map(equilibrium, np.flatnonzero(on_lines & ~line_ends).tolist()))
    isolated = zeros == 0
    # Newton's method finds one multiple root as a cluster, of which only the first is kept.
    multiple = np.flatnonzero((zeros > 0) & ~sliding & ~line_ends)
    isolated[multiple[_distinct_indices(roots[multiple], _SAME_IF_MULTIPLE)]] = True
    nearest, crowded = _nearest_on_each_face(roots, isolated, typical)
    points = sorted([*map(equilibrium, nearest), *samples], key=_interest)
    return Search(tuple(points), singular, crowded)


def _samples_of_lines(points: Iterable[Equilibrium]) -> list[Equilibrium]:
    """One point for each face and stability: the first of those with the fewest zeros."""
    samples: dict[object, Equilibrium] = {}
    for point in sorted(points, key=lambda point: point.zeros):
        samples.setdefault((point.face, point.linearisation.stability), point)
    return list(samples.values())


def _nearest_on_each_face(
    roots: Array, chosen: Mask, typical: Array
) -> tuple[list[int], Crowded | None]:
    """The indices of the chosen roots. A crowded face keeps those nearest the typical sizes."""
    remoteness = np.abs(np.log(np.where(roots == 0, 1.0, np.abs(roots) / typical))).sum(axis=1)
    groups = [group[remoteness[group].argsort()] for group in _by_face(roots, chosen)]
    kept = [int(index) for group in groups for index in group[:_MAX_ON_A_FACE]]
    is_crowded = any(len(group) > _MAX_ON_A_FACE for group in groups)
    return kept, Crowded(_MAX_ON_A_FACE) if is_crowded else None


def _count_zeros(change: Field, values: Values, roots: Array, task: Task) -> NDArray[np.int_]:
    """How many eigenvalues are 0 at each root: no larger than the root's error can make them."""
    nudge = _ROOT_ERROR * _generic_direction(roots.shape[1])
    moved = np.concatenate([roots, roots * (1 + nudge), roots * (1 - nudge)])
    sizes = np.sort(np.abs(spectra(change, values, moved, task))).reshape(
        3, len(roots), change.dimension
    )
    at_root, beside = sizes[0], sizes[1:]
    doubt = np.abs(beside - at_root).max(axis=0) + _EIGENVALUE_NOISE * at_root[:, -1:]
    counts: NDArray[np.int_] = (at_root <= doubt).sum(axis=1)
    return counts


def _generic_direction(n: int) -> Array:
    """A direction that no model's symmetry favours. Each entry has a size from ½ to 1."""
    waves: Array = np.cos(np.arange(n) * math.e)
    return (waves + np.copysign(1.0, waves)) / 2


def _lines(
    field: Field, values: Values, roots: Array, multiple: Mask, typical: Array, task: Task
) -> tuple[Mask, Mask, Mask]:
    """Three masks over the roots: not isolated, fit to stand for a line, and the end of a line.

    The `multiple` roots of a face are not isolated if Newton's method, from beside one of them,
    finds a new root nearby. A root is the end of a line on a fuller face if, given a trace of the
    variables that it lacks, Newton's method finds a root that keeps that trace.
    """

    def settled(seeds: Array, tried: Mask) -> Array:
        seeds = np.where(tried[:, None], seeds, np.nan)
        if field.plane:  # Newton's method would make a small variable give way to a large one.
            seeds[tried] = field.plane.nearest(seeds[tried], field.signed)
        return solve(field, values, seeds, task)

    sliding, ends = np.zeros((2, len(roots)), bool)
    if not multiple.any():
        return sliding, sliding, ends
    again = settled(roots * (1 + _SLIDE * _generic_direction(len(typical))), multiple)
    slid = alike(roots, again, _NEARBY) & ~alike(roots, again, _SAME_IF_MULTIPLE)
    for group in _by_face(roots, multiple):
        sliding[group] = slid[group].any()
    sizes = np.abs(roots)
    moderate = (roots == 0) | ((sizes > _LEAST_ON_A_LINE) & (sizes < _MOST_ON_A_LINE))
    on_lines = sliding & moderate.all(axis=1)
    for face in np.unique(roots[on_lines] != 0, axis=0)[::-1][:_MAX_LINE_FACES]:
        lacking = face & (roots == 0)
        with_trace = np.where(lacking, _TRACE * typical, roots)
        on_its_edge = multiple & lacking.any(axis=1) & ((roots != 0) <= face).all(axis=1)
        ends |= alike(with_trace, settled(with_trace, on_its_edge), _TRACE_SURVIVES)
    return sliding, on_lines, ends


def _interest(point: Equilibrium) -> tuple[object, ...]:
    """The order of a list: the stable first, then those with more species, then the smaller."""
    rank = STABILITIES.index(point.linearisation.stability)
    return rank, point.state.count(0), sum(map(abs, point.state)), point.state
