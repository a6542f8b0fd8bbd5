"""The further pieces of a stable manifold, where a map folds the plane and so has no inverse.

The points that land on the known branches after k steps are the zero contour of the signed distance
of their kth image from those branches. It is found on a grid, and sharpened by Newton's method.
Points and lengths here are in the plot's unit square.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from contourpy import LineType, contour_generator

from leslie_gui.analysis.equilibria.planar_map import LONGEST_SEGMENT, SPACING, PlanarMap
from leslie_gui.core.arrays import Array

_MAX_STEPS = 4  # the greatest k
_GRID = 220  # points along each side
_OVERHANG = 0.01  # of the grid beyond the square, so that contours reach its edges
_FOLD_STRIDE = 7  # The map is tested for a fold at one in so many points of the grid.

# A point has no distance if it is further than this from every branch,
_REACH = 0.3
# or if a coordinate is beyond this, where the search for the nearest segment could overflow.
_FAR_OUTSIDE = 1e6

_NEWTON_STEPS = 3
_DIFFERENCE = 1e-7  # the step of the finite differences for the gradient
# A sharpened point is kept if its image is this near to a branch. Other contours are jumps in sign.
_ON_BRANCH = 1e-5
# A point that was this near to a branch one step sooner has been drawn already.
_ALREADY_DRAWN = 1e-4


class _Distances(NamedTuple):
    signed: Array  # from the line through the nearest segment, positive on its left
    absolute: Array  # which also counts how far a point lies beyond that segment's ends


_Measure = Callable[[Array], _Distances]


def further_preimages(plane: PlanarMap, branches: list[Array]) -> Iterator[Array]:
    """For k = 1, 2, …, the states that first reach the branches after k steps, as a broken line."""
    axis = np.linspace(-_OVERHANG, 1 + _OVERHANG, _GRID)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    if not branches or not _may_fold(plane, grid[::_FOLD_STRIDE]):
        return
    viewport = plane.viewport
    distances = _distances_from([viewport.to_square(branch) for branch in branches])

    def distances_after(steps: int, points: Array) -> _Distances:
        states = viewport.to_states(points)
        for _ in range(steps):
            states = plane.image(states)
        return distances(viewport.to_square(states))

    for steps in range(1, _MAX_STEPS + 1):
        heights = np.ma.masked_invalid(distances_after(steps, grid).signed.reshape(_GRID, _GRID))
        contours = contour_generator(axis, axis, heights, line_type=LineType.ChunkCombinedNan)
        if (contour := contours.lines(0.0)[0][0]) is None:
            continue
        points = _sharpened(np.asarray(contour), partial(distances_after, steps))
        drawn = distances_after(steps - 1, points).absolute < _ALREADY_DRAWN
        # The last such point before a new stretch stays, and joins it to the old one.
        drawn[1:-1] &= drawn[:-2] & drawn[2:]
        states = viewport.to_states(points)
        states[drawn] = np.nan
        plane.drop_negative(states)
        if np.isfinite(states).any():
            yield states


def _may_fold(plane: PlanarMap, points: Array) -> bool:
    """False if the Jacobian's determinant has one sign, and is never 0, at these points."""
    slopes = plane.jacobians(plane.viewport.to_states(points))
    signs = np.sign(slopes[:, 0, 0] * slopes[:, 1, 1] - slopes[:, 0, 1] * slopes[:, 1, 0])
    has_one_sign = (signs > 0).any() != (signs < 0).any()
    return not (has_one_sign and (signs != 0).all())


def _distances_from(branches: list[Array]) -> _Measure:
    """A function that gives the distances of points from the branches; NaN for those far away."""
    from scipy.spatial import KDTree

    # Both branches leave the saddle, so one is turned round to give them the same sides.
    whole = np.concatenate([branches[0][::-1], *branches[1:]])
    starts, chords = whole[:-1], np.diff(whole, axis=0)
    lengths = np.hypot(*chords.T)
    usable = (lengths > 0) & (lengths <= LONGEST_SEGMENT)
    starts, chords, lengths = starts[usable], chords[usable], lengths[usable]
    midpoints = KDTree(starts + chords / 2)

    def distances(points: Array) -> _Distances:
        rows = np.flatnonzero((np.abs(points) < _FAR_OUTSIDE).all(axis=1))
        nearest = np.asarray(midpoints.query(points[rows], distance_upper_bound=_REACH)[1])
        in_reach = nearest < len(starts)
        rows, nearest = rows[in_reach], nearest[in_reach]
        x, y = (points[rows] - starts[nearest]).T
        dx, dy = chords[nearest].T / lengths[nearest]
        across = y * dx - x * dy
        beyond = np.maximum(np.abs(x * dx + y * dy - lengths[nearest] / 2) - SPACING, 0)
        signed, absolute = np.full((2, len(points)), np.nan)
        signed[rows] = across
        absolute[rows] = np.hypot(across, beyond)
        return _Distances(signed, absolute)

    return distances


def _sharpened(contour: Array, distances: _Measure) -> Array:
    """A contour's points, moved along the gradient to where the signed distance is 0.

    A point becomes NaN if it does not arrive on a branch, or moves by more than a cell of the grid.
    """
    points = contour
    for _ in range(_NEWTON_STEPS):
        level = distances(points).signed
        rises = [distances(points + move).signed - level for move in _DIFFERENCE * np.eye(2)]
        gradients = np.column_stack(rises) / _DIFFERENCE
        points = points - gradients * (level / (gradients**2).sum(axis=1))[:, None]
    arrived = distances(points).absolute < _ON_BRANCH
    stayed_near = np.hypot(*(points - contour).T) < 1 / _GRID
    return np.where((arrived & stayed_near)[:, None], points, np.nan)
