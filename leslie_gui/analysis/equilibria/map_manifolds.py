"""The stable and unstable manifolds of a saddle of a map of the plane.

Each branch is grown from a short piece beside the saddle, by taking its image or preimage again and
again, with points added wherever it is stretched. Each such piece is one generation. Newton's
method finds the preimages, so no inverse is needed. A map that folds the plane has more of them,
which `preimages.py` finds. Lengths are shares of the view, and a line is broken at each NaN.
"""

import math
from collections.abc import Callable

import numpy as np

from leslie_gui.analysis.equilibria.manifolds import ManifoldBranch
from leslie_gui.analysis.equilibria.planar_map import LONGEST_SEGMENT, SPACING, PlanarMap, Viewport
from leslie_gui.analysis.equilibria.preimages import further_preimages
from leslie_gui.core.arrays import Array, Mask

# A saddle has one multiplier inside the unit circle and one outside, each by more than this.
_OFF_CIRCLE = 1e-9

# Below this |μ| the map flattens the plane, and has no preimage for Newton's method to find.
_FLATTENING = 1e-6
# The branch is then a straight stub of this length and so many points, from which contours go on.
_STUB_LENGTH = 0.01
_STUB_POINTS = 20

# A generation takes enough steps of the map to stretch the branch by e to this power,
_LOG_STRETCH = 0.5
# but no more steps than this, however near |μ| is to 1.
_MAX_STEPS_EACH = 200
# The first piece has so many points, and reaches this far from the saddle.
_FIRST_POINTS = 8
_FIRST_REACH = 1e-4
# It starts nearer by the stretch of one generation, but by no more than this factor.
_MAX_FIRST_STRETCH = 1e4
_MAX_EXPONENT = 25  # keeps that stretch from overflowing

# A branch ends at any of these limits,
_MAX_LENGTH = 14.0
_MAX_GENERATIONS = 300
_MAX_STEPS = 4000  # of the map, over all generations
# or when a generation adds less than this share of its length, as on reaching an attractor.
_STALLED = 1e-6

# Segments that are too long are halved up to so many times, until a piece has so many points.
_MAX_HALVINGS = 12
_MAX_POINTS = 6000
# Only segments within this distance of the view are halved, or count towards a branch's length.
_MARGIN = 1.0
# Crowded points are thinned to one in each such length.
_LEAST_SPACING = SPACING / 4


@np.errstate(all="ignore")
def map_manifolds(plane: PlanarMap, saddle: Array) -> list[ManifoldBranch]:
    """The branches at a fixed point; none unless it is a saddle of the map.

    A branch that would start at a negative population is left out.
    """
    slopes = plane.jacobians(saddle[None])[0]
    if not np.isfinite(slopes).all():
        return []
    multipliers, directions = np.linalg.eig(slopes)
    if not np.abs(multipliers).min() + _OFF_CIRCLE < 1 < np.abs(multipliers).max() - _OFF_CIRCLE:
        return []
    branches = []
    for multiplier, direction in zip(multipliers.real, directions.real.T, strict=True):
        tangent = _as_long_as_the_view(direction, plane.viewport)
        for outwards in tangent, -tangent:
            if plane.field.signed or (saddle + _FIRST_REACH * outwards >= 0).all():
                line = _grown(plane, saddle, outwards, multiplier)
                branches.append(ManifoldBranch(line, bool(abs(multiplier) < 1)))
    stable = [branch.states for branch in branches if branch.stable]
    return branches + [ManifoldBranch(line, True) for line in further_preimages(plane, stable)]


def _as_long_as_the_view(direction: Array, viewport: Viewport) -> Array:
    low, high = viewport.to_states(np.array([[0.0, 0.0], [1.0, 1.0]]))
    return direction * float(1 / np.hypot(*direction / np.abs(high - low)))


def _grown(plane: PlanarMap, saddle: Array, outwards: Array, multiplier: float) -> Array:
    """The branch that leaves the saddle along `outwards`, an eigenvector of this multiplier."""
    modulus = abs(multiplier)
    if modulus < _FLATTENING:
        return saddle + np.linspace(0, _STUB_LENGTH, _STUB_POINTS)[:, None] * outwards
    log_stretch = abs(math.log(modulus))
    steps = min(math.ceil(_LOG_STRETCH / log_stretch), _MAX_STEPS_EACH)
    if multiplier < 0 and steps % 2:
        steps += 1  # An odd number would land on the opposite branch.
    away_from_saddle = plane.preimage if modulus < 1 else plane.image

    def onward(states: Array) -> Array:
        """The states one generation further out."""
        for _ in range(steps):
            states = away_from_saddle(states)
            plane.drop_negative(states)
        return states

    stretch = math.exp(min(steps * log_stretch, _MAX_EXPONENT))
    first = saddle + _FIRST_REACH / min(stretch, _MAX_FIRST_STRETCH) * outwards
    piece = np.linspace(first, onward(first[None])[0], _FIRST_POINTS)
    pieces, length = [saddle[None], piece], 0.0
    for generation in range(min(_MAX_GENERATIONS, _MAX_STEPS // steps)):
        piece, added = _thinned(_next_piece(piece, onward, plane.viewport), plane.viewport)
        pieces.append(piece)
        length += added
        has_stalled = generation > 0 and added < _STALLED * length
        if length > _MAX_LENGTH or np.isnan(piece).all() or has_stalled:
            break
    return np.concatenate(pieces)


def _next_piece(piece: Array, onward: Callable[[Array], Array], viewport: Viewport) -> Array:
    """The piece one generation on. A segment that comes out too long, or is lost, is halved."""
    later = onward(piece)
    for _ in range(_MAX_HALVINGS):
        lengths, near_view = _segments(later, viewport)
        was_joined = np.isfinite(np.diff(piece[:, 0]))
        places = np.flatnonzero(((lengths > SPACING) | np.isnan(lengths)) & near_view & was_joined)
        if not places.size or len(piece) > _MAX_POINTS:
            break
        middles = (piece[places] + piece[places + 1]) / 2
        piece = np.insert(piece, places + 1, middles, axis=0)
        later = np.insert(later, places + 1, onward(middles), axis=0)
    return later


def _thinned(piece: Array, viewport: Viewport) -> tuple[Array, float]:
    """The piece without crowded points, broken at long segments; and its length near the view."""
    lengths, near_view = _segments(piece, viewport)
    joined = lengths <= np.where(near_view, LONGEST_SEGMENT, np.inf)
    arc_lengths = np.append(0.0, np.cumsum(np.where(joined, lengths, 0.0)))
    spaced = np.diff(np.floor(arc_lengths / _LEAST_SPACING), prepend=-1) > 0
    ends_a_stretch = np.append(~joined, True) | np.append(True, ~joined)
    keep = (spaced | ends_a_stretch) & np.isfinite(piece[:, 0])
    breaks = np.flatnonzero(~joined) + 1
    piece = np.insert(piece, breaks, np.nan, axis=0)[np.insert(keep, breaks, True)]
    is_break = np.isnan(piece[:, 0])
    repeats_a_break = is_break & np.append(False, is_break[:-1])
    return piece[~repeats_a_break], float(lengths[joined & near_view].sum())


def _segments(line: Array, viewport: Viewport) -> tuple[Array, Mask]:
    """The length of each segment, and whether either of its ends is in or near the view."""
    points = viewport.to_square(line)
    near = np.asarray((np.abs(points - 0.5) < 0.5 + _MARGIN).all(axis=1))
    return np.hypot(*np.diff(points, axis=0).T), near[:-1] | near[1:]
