"""Every equilibrium of a model, and the fixed points that only a scheme has."""

import itertools
import math
from collections.abc import Mapping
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
from leslie_gui.analysis.equilibria.smoothness import on_a_kink, resolved
from leslie_gui.core.arrays import Array, Mask, Values
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.memo import Memo
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.traits import Domain, Trait
from leslie_gui.core.schemes import MAP, Scheme
from leslie_gui.core.schemes.leslie import SENO
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

MAX_FACES = 1024
_MAX_ON_A_FACE = 40
_SEEDS = (1, 60, 180)  # on a face with no, one or more variables
_MAX_SEEDS = 3000
_MAX_HINTS = 16
_ROUNDS = 4
_SAME, _SAME_IF_MULTIPLE = 1e-6, 1e-4


@dataclass(frozen=True)
class Equilibrium:
    state: tuple[float, ...]
    linearisation: Linearisation
    zeros: int = 0  # how many eigenvalues are 0, or multipliers 1
    isolated: bool = True  # otherwise a sample of a line or surface, one for each stability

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
    singular: tuple[tuple[float, ...], ...] = ()  # equilibria with no Jacobian
    partial: Shortfall | None = None  # why some may be missing


EQUILIBRIA_DOMAIN = Domain(
    "Linearisation",
    {Trait.ODE, Trait.MAP},
    {Trait.FORCED: "The model depends on time, so it has no equilibria to linearise about."},
)

_searches: Memo[Search] = Memo(20_000, lambda search: 100 + len(search.equilibria))


def find_equilibria(model: Model, values: Mapping[str, float], task: Task) -> Search:
    """The model's equilibria at these values, cached. None, if EQUILIBRIA_DOMAIN refuses it."""
    if not EQUILIBRIA_DOMAIN.accepts(model):
        return Search()
    key = (model, tuple(values[name] for name in model.parameters))

    def compute() -> Search:
        sampled = 2 ** len(model.variables) > MAX_FACES
        hints = _surviving_species(model, values, task) if sampled else None
        return search(model_field(model), values, model.start, task, hints)

    return _searches.get(key, compute)


def _surviving_species(model: Model, values: Values, task: Task) -> Array:
    """Seeds on faces that sampling would miss: where the start leads, less its rarest species."""
    system = build_system(model, MAP if model.is_map else SENO, {**values, STEP: 1.0})
    end = system.advance(np.array(model.start)[:, None], 1000, task).T
    cuts = np.array([[1e-12], [1e-8], [1e-5], [1e-3]]) * np.abs(end).max()
    return distinct(np.where(np.abs(end) < cuts, 0.0, end))


def find_spurious(
    model: Model, scheme: Scheme, values: Mapping[str, float], task: Task
) -> tuple[Equilibrium, ...]:
    """The scheme's fixed points that the ODE lacks."""
    if scheme.keeps_fixed_points or not EQUILIBRIA_DOMAIN.accepts(model):
        return ()
    true = [point.state for point in find_equilibria(model, values, task).equilibria[:_MAX_HINTS]]

    def compute() -> Search:
        field = scheme_field(model, scheme, values)
        points = search(field, values, model.start, task, np.array(true)).equilibria
        states = np.array([point.state for point in points]).reshape(-1, len(model.variables))
        moved = ~alike(solve(model_field(model), values, states, task), states, _SAME_IF_MULTIPLE)
        return Search(tuple(itertools.compress(points, moved)))

    key = (model, scheme, tuple(values[name] for name in (STEP, *model.parameters)))
    return _searches.get(key, compute).equilibria


def alike(a: Array, b: Array, tolerance: float = _SAME) -> Mask:
    """Whether states agree in every variable, each on its own scale."""
    return np.asarray((np.abs(a - b) <= tolerance * np.abs(a)).all(axis=-1))


def search(
    field: Field, values: Values, start: tuple[float, ...], task: Task, hints: Array | None = None
) -> Search:
    """Newton's method from seeds on each face, then from around and between the roots found."""
    rng = np.random.default_rng(0)
    n = len(start)
    typical = np.where(np.abs(start) > 0, np.abs(start), 1.0)
    budget = min(_MAX_SEEDS, 2 * field.change.batch)
    faces = _faces(n, min(MAX_FACES, budget), rng)
    seeds = _first_seeds(faces, typical, budget, field.signed, rng)
    if hints is not None and hints.size:
        seeds = np.concatenate([seeds, hints, _further_seeds(hints, budget // 4, rng)])
    partial: Shortfall | None = None
    if len(faces) < 2**n:
        partial = FacesSampled(len(faces), 2**n)
    known = Search()
    roots = np.empty((0, n))
    for _ in range(_ROUNDS):
        found = solve(field, values, seeds, task)
        roots = distinct(np.concatenate([roots, found]))
        before, known = known, classify_roots(field, values, roots, typical, task)
        if len(known.equilibria) <= len(before.equilibria):
            break
        isolated = np.array([point.state for point in known.equilibria])
        seeds = _further_seeds(isolated, budget // 3, rng)
    else:
        partial = partial or StillGrowing()
    return Search(known.equilibria, known.singular, partial or known.partial)


def _faces(n: int, most: int, rng: np.random.Generator) -> Mask:
    """The faces to search, as masks of the variables that are not 0.

    All 2ⁿ if `most` allows, or else the fullest, the emptiest and a random sample.
    """
    if 2**n <= most:
        return np.array(list(itertools.product([False, True], repeat=n)))
    sparse = np.concatenate([np.zeros((1, n), bool), np.eye(n, dtype=bool)])
    sample = rng.random((max(most // 2 - 2 * len(sparse), 0), n)) < 0.5
    return np.unique(np.concatenate([sparse, ~sparse, sample]), axis=0)


def _first_seeds(
    faces: Mask, typical: Array, budget: int, signed: bool, rng: np.random.Generator
) -> Array:
    """Random seeds on each face, a third of each kind.

    The kinds are: near the model's start, the start scaled as a whole, and each variable anywhere.
    """
    sizes = faces.sum(axis=1)
    counts = np.array(_SEEDS)[np.minimum(sizes, 2)]
    counts = np.maximum(1, counts * min(1, budget / counts.sum())).astype(int)
    counts[sizes == len(typical)] = max(counts.max(), min(_SEEDS[2], budget // 8))
    turn = np.concatenate([np.arange(count) for count in counts])[:, None]
    shape = (len(turn), len(typical))
    decades = np.where(
        turn % 3 == 2,
        rng.uniform(-10, 13, shape) - np.log10(typical),
        rng.normal(0, 1, shape) + (turn % 3) * rng.uniform(-10, 13, turn.shape),
    )
    signs = rng.choice([-1.0, 1.0], shape) if signed else 1.0
    # The first root on a line stands for it, so round multiples of the start go first.
    rounded = np.take([1, 0.1, 10], turn, mode="clip")
    seeds = typical * np.where(turn < 3, rounded, signs * 10**decades)
    return np.where(np.repeat(faces, counts, axis=0), seeds, 0.0)


def _further_seeds(roots: Array, budget: int, rng: np.random.Generator) -> Array:
    count = min(budget, 60 + 20 * len(roots))
    first, second = roots[rng.integers(len(roots), size=(2, count))]
    spread = 10 ** rng.uniform(-3, 0.3, (count, 1))
    around = first * np.exp(spread * rng.normal(size=first.shape))
    between: Array = first + rng.random((count, 1)) * (second - first)
    return np.where(rng.random((count, 1)) < 0.5, around, between)


def distinct(states: Array, tolerance: float = _SAME) -> Array:
    """The finite states, without those within a relative `tolerance` of an earlier one."""
    return np.take(states, np.array(_firsts(states, tolerance), int), axis=0)


def _firsts(states: Array, tolerance: float) -> list[int]:
    kept = []
    for group in _by_face(states, np.isfinite(states).all(axis=1)):
        while group.size:
            kept.append(int(group[0]))
            group = group[~alike(states[group[0]], states[group], tolerance)]
    return sorted(kept)


def _by_face(states: Array, chosen: ArrayLike) -> list[NDArray[np.intp]]:
    groups: dict[bytes, list[int]] = {}
    for index in np.flatnonzero(chosen):
        groups.setdefault((states[index] != 0).tobytes(), []).append(int(index))
    return [np.array(group) for group in groups.values()]


def classify_roots(
    field: Field, values: Values, roots: Array, typical: Array, task: Task
) -> Search:
    """Tell simple roots from multiple ones, from lines and from singular points."""
    roots = roots[resolved(field, roots, typical)]
    found = spectra(field, values, roots, task)
    kinked = on_a_kink(field, values, roots, _generic_direction(len(typical)))
    smooth = np.isfinite(found).all(axis=1) & ~kinked
    singular = tuple(tuple(roots[face[0]].tolist()) for face in _by_face(roots, ~smooth))
    roots, found = roots[smooth], found[smooth]
    zeros = _count_zeros(field.change, values, roots, task)
    found = pinned(found, zeros, field.is_map)
    sliding, on_lines, ends = _lines(field, values, roots, zeros > 0, typical, task)

    def point(index: int) -> Equilibrium:
        local = classify(found[index], field.is_map)
        state = tuple(roots[index].tolist())
        return Equilibrium(state, local, int(zeros[index]), not sliding[index])

    parts: dict[object, Equilibrium] = {}
    for sample in sorted(
        map(point, np.flatnonzero(on_lines & ~ends).tolist()), key=lambda p: p.zeros
    ):
        parts.setdefault((sample.face, sample.linearisation.stability), sample)
    single, multiple = zeros == 0, np.flatnonzero((zeros > 0) & ~sliding & ~ends)
    single[multiple[_firsts(roots[multiple], _SAME_IF_MULTIPLE)]] = True
    remoteness = np.abs(np.log(np.where(roots == 0, 1.0, np.abs(roots) / typical))).sum(axis=1)
    groups = [group[remoteness[group].argsort()] for group in _by_face(roots, single)]
    points = [point(index) for group in groups for index in group[:_MAX_ON_A_FACE]]
    crowded = any(len(group) > _MAX_ON_A_FACE for group in groups)
    partial = Crowded(_MAX_ON_A_FACE) if crowded else None
    return Search(tuple(sorted([*points, *parts.values()], key=_interest)), singular, partial)


def _count_zeros(change: Field, values: Values, roots: Array, task: Task) -> NDArray[np.int_]:
    """How many eigenvalues are 0 at each root: no larger than the root's error makes them."""
    nudge = 3e-7 * _generic_direction(roots.shape[1])
    moved = np.concatenate([roots, roots * (1 + nudge), roots * (1 - nudge)])
    sizes = np.sort(np.abs(spectra(change, values, moved, task))).reshape(3, *roots.shape)
    doubt = np.abs(sizes[1:] - sizes[0]).max(axis=0) + 1e-14 * sizes[0][:, -1:]
    counts: NDArray[np.int_] = (sizes[0] <= doubt).sum(axis=1)
    return counts


def _generic_direction(n: int) -> Array:
    """A direction that no model's symmetry favours."""
    waves: Array = np.cos(np.arange(n) * math.e)
    return (waves + np.copysign(1.0, waves)) / 2


def _lines(
    field: Field, values: Values, roots: Array, multiple: Mask, typical: Array, task: Task
) -> tuple[Mask, Mask, Mask]:
    """Three masks over the roots: not isolated, a sample of a line, and the end of a line.

    A root is not isolated if, on its face, Newton's method from a nudged root finds a new one.
    """

    def settled(seeds: Array, tried: Mask) -> Array:
        return solve(field, values, np.where(tried[:, None], seeds, np.nan), task)

    sliding, ends = np.zeros((2, len(roots)), bool)
    if not multiple.any():
        return sliding, sliding, ends
    again = settled(roots * (1 + 0.02 * _generic_direction(len(typical))), multiple)
    moved = alike(roots, again, 0.2) & ~alike(roots, again, _SAME_IF_MULTIPLE)
    for group in _by_face(roots, multiple):
        sliding[group] = moved[group].any()
    # Far enough out, rounding alone makes a slowly changing field look flat.
    moderate = (roots == 0) | ((np.abs(roots) > 1e-12) & (np.abs(roots) < 1e12))
    on_lines = sliding & moderate.all(axis=1)
    for face in np.unique(roots[on_lines] != 0, axis=0)[::-1][:_MAX_ON_A_FACE]:
        added = face & (roots == 0)
        beside = np.where(added, 1e-9 * typical, roots)
        inner = multiple & added.any(axis=1) & ((roots != 0) <= face).all(axis=1)
        ends |= alike(beside, settled(beside, inner), 0.9)
    return sliding, on_lines, ends


def _interest(point: Equilibrium) -> tuple[object, ...]:
    rank = STABILITIES.index(point.linearisation.stability)
    return rank, point.state.count(0), sum(map(abs, point.state)), point.state
