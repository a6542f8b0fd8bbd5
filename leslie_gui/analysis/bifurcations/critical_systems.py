"""The defining systems of bifurcation curves: a fixed point, and one condition g(A) = 0.

For a real eigenvalue σ, g is the least singular value of A − σI. For a pair, it is μ₁μ₂ − 1 or
λ₁ + λ₂, which stay smooth where the two meet. Either way dg is a sum of terms wᵀ dA v, which the
exact second derivatives give.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leslie_gui.analysis.bifurcations.continuation import DefiningSystem, Node
from leslie_gui.analysis.bifurcations.family import FixedPoints
from leslie_gui.analysis.bifurcations.findings import Type
from leslie_gui.analysis.equilibria.linearisation import Spectra
from leslie_gui.core.arrays import Array, Indices, Range
from leslie_gui.core.symbolic.expression import STEP


@dataclass(frozen=True)
class Critical(DefiningSystem):
    """On a face, A is block triangular. `block` has the variables of the critical eigenvalue."""

    kind: Type
    points: FixedPoints
    block: tuple[int, ...]
    is_of_ode: bool  # the condition is on the ODE's Jacobian, as for a fold under any scheme
    pace: float  # a rate that is typical of the Jacobian

    @cached_property
    def box(self) -> dict[int, Range]:  # type: ignore[override]
        return self.points.box

    @property
    def is_within_face(self) -> bool:
        return self.block == self.points.face

    @cached_property
    def _is_pair(self) -> bool:
        return self.kind in ("hopf", "neimark-sacker")

    @cached_property
    def _block(self) -> Indices:
        return np.array(self.block, int)

    def units(self, u: Array) -> Array:
        return self.points.units(u)

    def admits(self, before: Array, u: Array) -> bool:
        return self.points.admits(before, u)

    def equivalents(self, u: Array) -> list[Array]:
        return self.points.equivalents(u)

    def is_past_end(self, u: Array) -> bool:
        """Beyond a double eigenvalue the pair is real, and the curve is of neutral saddles."""
        if not self._is_pair:
            return False
        found = self.pairing(spectrum := self._eigenvalues(u))
        if self.kind == "hopf":
            return bool(found < -1e-13 * np.abs(spectrum).max() ** 2 - 1e-13 * self.pace**2)
        return abs(found) > 1 + 1e-9

    def _eigenvalues(self, u: Array) -> Spectra:
        points = self.points
        slopes = points.family.rule(*points.parted(u), points.period)[1]
        matrices = np.nan_to_num(slopes[..., self._block, :][..., self._block])
        return np.asarray(np.linalg.eigvals(matrices), complex)

    def eigenvalues(self, nodes: Sequence[Node]) -> Spectra:
        """Those of the block."""
        return self._eigenvalues(np.array([node.u for node in nodes]))

    def _pair(self, spectrum: Spectra) -> tuple[int, int]:
        if len(spectrum) == 2:
            return 0, 1
        a, b = spectrum[:, None], spectrum[None]
        gaps = np.abs(a + b if self.kind == "hopf" else a * b - 1)
        gaps[np.tril_indices(len(spectrum))] = np.inf
        return divmod(int(gaps.argmin()), len(spectrum))

    def pairing(self, spectrum: Spectra) -> float:
        """The pair's other invariant: ω² for Hopf, and cos θ for Neimark–Sacker."""
        a, b = spectrum[list(self._pair(spectrum))]
        return float((a * b if self.kind == "hopf" else (a + b) / 2).real)

    def _condition(self, matrix: Array) -> tuple[float, Array, Array]:
        """g, with the vectors w and v as rows."""
        if not self._is_pair:
            shift = -1 if self.kind == "flip" else self.points.family.is_map and not self.is_of_ode
            left, sizes, right = np.linalg.svd(matrix - shift * np.eye(len(matrix)))
            return sizes[-1], left.T[-1:], right[-1:]
        if len(matrix) == 2:
            (a, b), (c, d) = matrix
            if self.kind == "hopf":
                return a + d, np.eye(2), np.eye(2)
            return a * d - b * c - 1, np.array([[d, -b], [-c, a]]), np.eye(2)
        spectrum, vectors = np.linalg.eig(matrix)
        pair = list(self._pair(spectrum))
        (a, b), is_hopf = spectrum[pair], self.kind == "hopf"
        slope = vectors[:, pair] * ([1, 1] if is_hopf else [b, a]) @ np.linalg.inv(vectors)[pair]
        left, sizes, right = np.linalg.svd(slope.real)
        return (a + b if is_hopf else a * b - 1).real, sizes[:2, None] * right[:2], left.T[:2]

    def linearised(self, u: Array) -> tuple[Array, Array]:
        points, block, family = self.points, self._block, self.points.family
        (x, at), (residual, slopes) = points.parted(u), points.linearised(u)
        rule, units = (
            family.ode if self.is_of_ode else family.rule,
            (np.abs(x) + family.sizes)[block],
        )
        matrix = rule(x, at, points.period)[1][block][:, block] * units / units[:, None]
        gradient, way = np.zeros(len(u)), np.zeros(len(x) + len(at))
        try:
            value, lefts, rights = self._condition(matrix)
        except np.linalg.LinAlgError:
            value, lefts, rights = np.nan, np.empty(0), np.empty(0)
        for w, v in zip(lefts, rights, strict=True):
            way[block] = v * units
            gradient += (w / units @ rule.curvature(x, at, way, points.period)[block])[
                points.columns
            ]
        return np.append(residual, value), np.vstack([slopes, gradient])


@dataclass(frozen=True)
class Intersection(Critical):
    """Where two branches of one face cross, the Jacobian J by the state and one value loses rank.

    The equation that is lost gives way to wᵀJv = 0, for both null vectors v.
    """

    index: int  # of that value

    def linearised(self, u: Array) -> tuple[Array, Array]:
        points, n = self.points, len(self.block)
        (x, at), (residual, slopes), units = points.parted(u), points.linearised(u), self.units(u)
        if not np.isfinite(slopes).all():
            return np.full(n + 1, np.nan), np.full((n + 1, len(u)), np.nan)
        columns = [*range(n), n + self.index]
        left, sizes, right = np.linalg.svd((slopes * units / units[:n, None])[:, columns])
        rows, way = [*(left.T[:-1] / units[:n] @ slopes)], np.zeros(len(x) + len(at))
        for v in right[-2:]:
            way[points.columns[columns]] = v * units[columns]
            bent = points.balance.curvature(x, at, way, points.period)[self._block]
            rows.append(left[:, -1] / units[:n] @ bent[:, points.columns])
        return np.append(left.T[:-1] / units[:n] @ residual, [sizes[-1], 0]), np.array(rows)

    def polished(self, u: Array) -> Array | None:
        """With one free value, the intersection itself; None if the branches only come close."""
        units, first = self.units(u), u
        for _ in range(6):
            residual, slopes = self.linearised(u)
            if not np.isfinite(slopes).all():
                return None
            rows = np.abs(slopes * units).max(axis=1) + 1e-300
            u = u - units * np.linalg.lstsq(slopes * units / rows[:, None], residual / rows)[0]
        miss = np.abs(self.points.linearised(u)[0] / units[:-1]).max()
        nearby = self.points.linearised(u + 1e-2 * units * np.linspace(1, 0.4, len(u)))[0]
        meets = miss < 1e-7 * np.abs(nearby / units[:-1]).max() + 1e-14 * self.pace
        return u if meets and np.abs((u - first) / units).max() < 1e-3 else None


def critical_system(kind: Type, points: FixedPoints, u: Array, index: int) -> Critical:
    """For the curve through a bifurcation that was found along the free value of this index."""
    family, (x, at) = points.family, points.parted(u)
    is_of_ode = points.of_ode and kind in ("fold", "branch")
    if is_of_ode and family.is_derived and not family.scheme.keeps_fixed_points:
        # Such a scheme has branch points of its own, at which the ODE has none.
        rates = np.linalg.eigvals(np.nan_to_num(family.ode(x, at)[1][:, : len(x)]))
        is_of_ode = np.abs(rates).min() * family.lanes(at)[STEP] < 1e-5
    matrix = np.nan_to_num((family.ode if is_of_ode else family.rule)(x, at, points.period)[1])

    def distance(block: tuple[int, ...]) -> float:
        found = np.linalg.eigvals(matrix[np.ix_(block, block)]) if block else np.empty(0)
        if kind in ("hopf", "neimark-sacker"):
            a, b = (found[own] for own in np.triu_indices(len(found), 1))
            found = a + b if kind == "hopf" else a * b - 1
        else:
            found = found - (-1 if kind == "flip" else family.is_map and not is_of_ode)
        return float(np.abs(found).min(initial=np.inf))

    block = min(points.face, tuple(i for i in range(len(x)) if i not in points.face), key=distance)
    sizes = np.abs(x) + family.sizes
    pace = float(np.abs(matrix[:, : len(x)] * sizes / sizes[:, None]).max())
    if kind == "branch" and block == points.face and is_of_ode == points.of_ode:
        return Intersection(kind, points, block, is_of_ode, pace, index)
    return Critical(kind, points, block, is_of_ode, pace)
