"""Where the search for equilibria starts Newton's method: on which faces, and from which states.

A face is the part of the state space in which a given set of variables is 0 and the others are not.
Seeds are lanes × variables.
"""

import itertools

import numpy as np

from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.models.plane import Plane

_SEEDS_ON_AN_AXIS = 60  # on a face with one variable, if the budget allows
_SEEDS_ON_A_FACE = 180  # likewise with more variables
_INTERIOR_SHARE = 8  # the face with every variable is due one part in so many of the budget
_DECADES = (-10, 13)  # the powers of 10 over which seeds are scattered
_ROUND_MULTIPLES = (1, 0.1, 10)  # of the start, which are the first seeds on each face

_FURTHER_SEEDS = 60  # in a later round, besides those for each root
_FURTHER_SEEDS_PER_ROOT = 20
_SPREADS = (-3, 0.3)  # around a root: log₁₀ of the least and greatest standard deviation of ln |x|


def typical_sizes(start: tuple[float, ...], plane: Plane | None) -> Array:
    """Each variable's start, or 1 for 0. One that is in totals has an equal share of the least."""
    typical = np.where(np.abs(start) > 0, np.abs(start), 1.0)
    if plane is None or not plane.dependent:
        return typical
    weights = np.abs(plane.matrix)
    shares = np.abs(plane.levels) / np.count_nonzero(weights, axis=1)
    with np.errstate(all="ignore"):
        sizes = shares[:, None] / weights
    least = np.where(sizes > 0, sizes, np.inf).min(axis=0)
    return np.where(np.isfinite(least), least, typical)


def chosen_faces(n: int, most: int, rng: np.random.Generator) -> Mask:
    """The faces to search, as masks of those of the `n` variables that are not 0.

    All 2ⁿ if `most` allows, or else the fullest, the emptiest and a random sample.
    """
    if 2**n <= most:
        return np.array(list(itertools.product([False, True], repeat=n)))
    sparse = np.concatenate([np.zeros((1, n), bool), np.eye(n, dtype=bool)])
    sample = rng.random((max(most // 2 - 2 * len(sparse), 0), n)) < 0.5
    return np.unique(np.concatenate([sparse, ~sparse, sample]), axis=0)


def first_seeds(
    faces: Mask, typical: Array, budget: int, signed: bool, rng: np.random.Generator
) -> Array:
    """About `budget` seeds, shared among the faces. `typical` is the size of the model's start.

    On each face round multiples of the start go first, since the first root found on a line of
    equilibria stands for that line. The others are random, and take turns to be near the start,
    near the start scaled as a whole, and with each variable anywhere.
    """
    counts = _seeds_on_each(faces, budget)
    turn = np.concatenate([np.arange(count) for count in counts])[:, None]
    shape = (len(turn), len(typical))
    anywhere = rng.uniform(*_DECADES, shape) - np.log10(typical)
    near = rng.normal(0, 1, shape)
    scaled = near + rng.uniform(*_DECADES, turn.shape)
    decades = np.choose(turn % 3, [near, scaled, anywhere])
    signs = rng.choice([-1.0, 1.0], shape) if signed else 1.0
    round_multiples = np.take(_ROUND_MULTIPLES, turn, mode="clip")
    multiples = np.where(turn < len(_ROUND_MULTIPLES), round_multiples, signs * 10**decades)
    return np.where(np.repeat(faces, counts, axis=0), typical * multiples, 0.0)


def _seeds_on_each(faces: Mask, budget: int) -> list[int]:
    """How many seeds each face gets: at least one, and the most for the one with every variable."""
    dimensions = faces.sum(axis=1)
    counts = np.array([1, _SEEDS_ON_AN_AXIS, _SEEDS_ON_A_FACE])[np.minimum(dimensions, 2)]
    counts = np.maximum(1, counts * min(1, budget / counts.sum())).astype(int)
    interior = min(_SEEDS_ON_A_FACE, budget // _INTERIOR_SHARE)
    counts[dimensions == faces.shape[1]] = max(counts.max(), interior)
    return list(counts)


def further_seeds(roots: Array, budget: int, rng: np.random.Generator) -> Array:
    """At most `budget` random seeds: about half around a root, and half between two roots."""
    count = min(budget, _FURTHER_SEEDS + _FURTHER_SEEDS_PER_ROOT * len(roots))
    first, second = roots[rng.integers(len(roots), size=(2, count))]
    spread = 10 ** rng.uniform(*_SPREADS, (count, 1))
    around = first * np.exp(spread * rng.normal(size=first.shape))
    between: Array = first + rng.random((count, 1)) * (second - first)
    return np.where(rng.random((count, 1)) < 0.5, around, between)
