"""The stable and unstable manifolds of a saddle of a map of the plane.

Each branch is grown from a short piece beside the saddle, by taking its image or preimage again and
again, with points added wherever it is stretched. Newton's method finds the preimages, so no
inverse is needed. A map that folds the plane has more of them: the points that reach that branch
after a few steps are found as contours of their distance from it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from contourpy import LineType, contour_generator

from leslie_gui.analysis.equilibria.manifolds import ManifoldBranch
from leslie_gui.analysis.equilibria.newton import Field
from leslie_gui.core.arrays import Array, Mask, Values
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.program import compile_program
from leslie_gui.core.task import Task

# Lengths are shares of the window.
_OFFSET, _GAP, _LENGTH, _MARGIN = 1e-4, 3e-3, 14.0, 1.0
_GENERATIONS, _ROUNDS, _MOST_POINTS, _MOST_STEPS = 300, 12, 6000, 4000
_GRID, _PREIMAGES = 220, 4


@dataclass(frozen=True)
class Window:
    """The change from states to the unit square and back, for arrays of points × 2."""

    inward: Callable[[Array], Array]
    outward: Callable[[Array], Array]


@dataclass
class PlanarMap:
    field: Field
    values: Values
    window: Window
    task: Task

    @cached_property
    def _step(self) -> Callable[..., tuple[Array, ...]]:
        program = compile_program(self.field.exprs, self.field.variables)
        return program.bind(*evaluate(program.constants, self.values))

    def image(self, points: Array) -> Array:
        self.task.check()
        return np.column_stack(np.broadcast_arrays(points[:, 0], *self._step(0.0, *points.T))[1:])

    def preimage(self, points: Array) -> Array:
        """The one that Newton's method reaches from the point itself; NaN if none."""
        found, settled = points, np.zeros(len(points), bool)
        for _ in range(20):
            self.task.check()
            later, slopes = self.field.linearise(self.values, found)
            ((a, b), (c, d)), (u, v) = slopes.transpose(1, 2, 0), (later - points).T
            step = np.column_stack([d * u - b * v, a * v - c * u]) / (a * d - b * c)[:, None]
            found = found - step
            sizes = np.abs(np.nan_to_num(points)).mean(axis=0) * 1e-6 + np.abs(found)
            settled = np.asarray((np.abs(step) <= 1e-7 * sizes).all(axis=1))
            if (settled | np.isnan(step).any(axis=1)).all():
                break
        return np.where(settled[:, None], found, np.nan)

    @np.errstate(all="ignore")
    def manifolds(self, saddle: Array) -> list[ManifoldBranch]:
        """Nothing unless it is a saddle of the map. Lines are broken at each NaN."""
        slopes = self.field.linearise(self.values, saddle[None])[1][0]
        if not np.isfinite(slopes).all():
            return []
        multipliers, directions = np.linalg.eig(slopes)
        if not np.abs(multipliers).min() + 1e-9 < 1 < np.abs(multipliers).max() - 1e-9:
            return []
        branches = []
        for multiplier, direction in zip(multipliers.real, directions.real.T, strict=True):
            way = direction * self._reach(saddle, direction)
            for side in way, -way:
                if self.field.signed or (saddle + _OFFSET * side >= 0).all():
                    line = self._grown(saddle, side, abs(multiplier), multiplier < 0)
                    branches.append(ManifoldBranch(line, bool(abs(multiplier) < 1)))
        stable = [branch.states for branch in branches if branch.stable]
        return branches + [ManifoldBranch(line, True) for line in self._other_preimages(stable)]

    def _reach(self, saddle: Array, direction: Array) -> float:
        """The multiple of the direction that is about as long as the window."""
        ends = self.window.outward(np.array([[0.0, 0.0], [1.0, 1.0]]))
        return float(1 / np.hypot(*direction / np.abs(ends[1] - ends[0])))

    def _grown(self, saddle: Array, way: Array, modulus: float, alternates: bool) -> Array:
        if modulus < 1e-6:  # The map flattens the plane here, so only contours can go on.
            return saddle + np.linspace(0, 0.01, 20)[:, None] * way
        count = min(math.ceil(0.5 / abs(math.log(modulus))), 200)
        count += count % 2 * alternates
        growth = math.exp(min(count * abs(math.log(modulus)), 25))

        def onward(points: Array) -> Array:
            for _ in range(count):
                points = self.preimage(points) if modulus < 1 else self.image(points)
                if not self.field.signed:
                    points[(points < 0).any(axis=1)] = np.nan
            return points

        first = saddle + _OFFSET / min(growth, 1e4) * way
        piece = np.linspace(first, onward(first[None])[0], 8)
        pieces, length = [saddle[None], piece], 0.0
        for generation in range(min(_GENERATIONS, _MOST_STEPS // count)):
            piece, added = self._mapped(piece, onward)
            pieces.append(piece)
            length += added
            if length > _LENGTH or np.isnan(piece).all() or (added < 1e-6 * length and generation):
                break
        return np.concatenate(pieces)

    def _mapped(self, piece: Array, onward: Callable[[Array], Array]) -> tuple[Array, float]:
        """The next piece, broken where it cannot be made dense, and its length."""
        later = onward(piece)
        for _ in range(_ROUNDS):
            gaps, near = self._gaps(later)
            wide = ((gaps > _GAP) | np.isnan(gaps)) & near & np.isfinite(np.diff(piece[:, 0]))
            places = np.flatnonzero(wide)
            if not places.size or len(piece) > _MOST_POINTS:
                break
            middles = (piece[places] + piece[places + 1]) / 2
            piece = np.insert(piece, places + 1, middles, axis=0)
            later = np.insert(later, places + 1, onward(middles), axis=0)
        gaps, near = self._gaps(later)
        joined = gaps <= np.where(near, 2 * _GAP, np.inf)
        length = np.append(0.0, np.cumsum(np.where(joined, gaps, 0.0)))
        # Points that have crowded together are thinned, but not the ends of a stretch.
        keep = np.diff(np.floor(length / (_GAP / 4)), prepend=-1) > 0
        keep |= np.append(~joined, True) | np.append(True, ~joined)
        keep = np.insert(
            keep & np.isfinite(later[:, 0]), breaks := np.flatnonzero(~joined) + 1, True
        )
        later = np.insert(later, breaks, np.nan, axis=0)[keep]
        lost = np.isnan(later[:, 0])
        return later[~(lost & np.append(False, lost[:-1]))], float(gaps[joined & near].sum())

    def _gaps(self, points: Array) -> tuple[Array, Mask]:
        """The length of each segment, and whether either end is in or near the window."""
        shown = self.window.inward(points)
        near = np.asarray((np.abs(shown - 0.5) < 0.5 + _MARGIN).all(axis=1))
        return np.hypot(*np.diff(shown, axis=0).T), near[:-1] | near[1:]

    def _other_preimages(self, lines: list[Array]) -> Iterator[Array]:
        axis = np.linspace(-0.01, 1.01, _GRID)
        grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        slopes = self.field.linearise(self.values, self.window.outward(grid[::7]))[1]
        signs = np.sign(slopes[:, 0, 0] * slopes[:, 1, 1] - slopes[:, 0, 1] * slopes[:, 1, 0])
        if not lines or ((signs > 0).any() != (signs < 0).any() and (signs != 0).all()):
            return
        distance = _distance_from([self.window.inward(line) for line in lines])
        for steps in range(1, _PREIMAGES + 1):

            def height(points: Array, steps: int = steps) -> tuple[Array, Array]:
                states = self.window.outward(points)
                for _ in range(steps):
                    states = self.image(states)
                return distance(self.window.inward(states))

            heights = np.ma.masked_invalid(height(grid)[0].reshape(_GRID, _GRID))
            contours = contour_generator(axis, axis, heights, line_type=LineType.ChunkCombinedNan)
            if (found := contours.lines(0.0)[0][0]) is not None:
                points = _polished(np.asarray(found), height)
                # What was there a step sooner has been drawn, but for the joint.
                old = height(points, steps - 1)[1] < 1e-4
                old[1:-1] &= old[:-2] & old[2:]
                states = self.window.outward(points)
                states[old | ((states < 0).any(axis=1) & (not self.field.signed))] = np.nan
                if np.isfinite(states).any():
                    yield states


def _distance_from(lines: list[Array]) -> Callable[[Array], tuple[Array, Array]]:
    """In shares of the window: the signed distance from the lines, and the true one."""
    from scipy.spatial import KDTree

    # Both branches leave the saddle, so one is turned round to give them the same sides.
    whole = np.concatenate([lines[0][::-1], *lines[1:]])
    starts, chords = whole[:-1], np.diff(whole, axis=0)
    lengths = np.hypot(*chords.T)
    usable = (lengths > 0) & (lengths <= 2 * _GAP)
    starts, chords, lengths = starts[usable], chords[usable], lengths[usable]
    tree = KDTree(starts + chords / 2)

    def distance(points: Array) -> tuple[Array, Array]:
        found = np.full((2, len(points)), np.nan)
        known = np.flatnonzero((np.abs(points) < 1e6).all(axis=1))
        nearest = np.asarray(tree.query(points[known], distance_upper_bound=0.3)[1])
        known, nearest = known[nearest < len(starts)], nearest[nearest < len(starts)]
        (x, y), (dx, dy) = (points[known] - starts[nearest]).T, chords[nearest].T / lengths[nearest]
        beyond = np.maximum(np.abs(x * dx + y * dy - lengths[nearest] / 2) - _GAP, 0)
        found[:, known] = (across := y * dx - x * dy), np.hypot(across, beyond)
        return found[0], found[1]

    return distance


def _polished(points: Array, height: Callable[[Array], tuple[Array, Array]]) -> Array:
    """A contour's points moved on to the curve itself; NaN where the contour is only a jump."""
    found = points
    for _ in range(3):
        level = height(found)[0]
        slopes = np.column_stack(
            [(height(found + way)[0] - level) / 1e-7 for way in 1e-7 * np.eye(2)]
        )
        found = found - slopes * (level / (slopes**2).sum(axis=1))[:, None]
    true = (height(found)[1] < 1e-5) & (np.hypot(*(found - points).T) < 1 / _GRID)
    return np.where(true[:, None], found, np.nan)
