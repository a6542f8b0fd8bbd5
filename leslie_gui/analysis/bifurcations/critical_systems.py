"""The defining systems of bifurcation curves: a fixed point, and one condition g(A) = 0.

A is the Jacobian. For a real eigenvalue σ, g is the least singular value of A − σI. For a pair, it
is μ₁μ₂ − 1 or λ₁ + λ₂, which stay smooth where the two meet. Either way dg is a sum of terms
wᵀ dA v, which the exact second derivatives give.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leslie_gui.analysis.bifurcations.crossings import fold_eigenvalue
from leslie_gui.analysis.bifurcations.defining_system import DefiningSystem, Node
from leslie_gui.analysis.bifurcations.findings import BifurcationType
from leslie_gui.analysis.bifurcations.fixed_points import FixedPoints
from leslie_gui.analysis.equilibria.linearisation import Spectra
from leslie_gui.core.arrays import Array, Indices, Range
from leslie_gui.core.symbolic.expression import STEP

_OF_A_PAIR: tuple[BifurcationType, ...] = ("hopf", "neimark-sacker")

# A Hopf curve is past its end once ω² is negative by this share of a squared rate: beyond rounding.
_PAST_HOPF = 1e-13
# A Neimark–Sacker curve is past its end once |cos θ| exceeds 1 by this.
_PAST_NEIMARK_SACKER = 1e-9
# A scheme's fold or branch point is the ODE's too if an eigenvalue there has h|λ| below this.
_SHARED_WITH_ODE = 1e-5

# Polishing the point at which two branches cross.
# The number of Gauss–Newton iterations.
_POLISHING_ITERATIONS = 6
# The residual at the result is compared with that at a probe, up to so many units away.
_PROBE_DISTANCE = 1e-2
# The branches meet if it is below this share of the probe's,
_MEETING_SHARE = 1e-7
# plus this share of the Jacobian's largest entry, for rounding.
_MEETING_ROUNDING = 1e-14
# A result that has moved by more than so many units is some other point.
_LARGEST_POLISH = 1e-3
# Added to the size of a row, which may be all zeros.
_TINY = 1e-300


@dataclass(frozen=True)
class Critical(DefiningSystem):
    """The fixed points at which an eigenvalue is critical. The unknowns are those of `points`.

    On a face A is block triangular, with one block for the variables that are present and one for
    those that are absent. The condition is put on the block that has the critical eigenvalue.
    """

    kind: BifurcationType
    points: FixedPoints
    block: tuple[int, ...]  # the indices of its variables
    is_of_ode: bool  # the condition is on the ODE's Jacobian, as for a fold under any scheme
    rate: float  # the largest entry of the scaled Jacobian at the seed, to judge rounding by

    @cached_property
    def box(self) -> dict[int, Range]:  # type: ignore[override]
        return self.points.box

    @property
    def is_within_face(self) -> bool:
        """Whether the critical eigenvalue belongs to the variables that are present."""
        return self.block == self.points.face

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
        if self.kind not in _OF_A_PAIR:
            return False
        spectrum = self._block_eigenvalues(u)
        invariant = self.pair_invariant(spectrum)
        if self.kind == "hopf":
            rounding = _PAST_HOPF * np.abs(spectrum).max() ** 2 + _PAST_HOPF * self.rate**2
            return bool(invariant < -rounding)
        return abs(invariant) > 1 + _PAST_NEIMARK_SACKER

    def eigenvalues(self, nodes: Sequence[Node]) -> Spectra:
        """The block's eigenvalues at each node. Under a scheme they are the map's multipliers."""
        return self._block_eigenvalues(np.array([node.u for node in nodes]))

    def _block_eigenvalues(self, u: Array) -> Spectra:
        points = self.points
        _, jacobian = points.family.rule(*points.unpack(u), points.period)
        matrices = np.nan_to_num(jacobian[..., self._block, :][..., self._block])
        return np.asarray(np.linalg.eigvals(matrices), complex)

    def pair_invariant(self, spectrum: Spectra) -> float:
        """What varies along the curve of a critical pair: ω² for ±iω, or cos θ for exp(±iθ)."""
        a, b = spectrum[self._critical_pair(spectrum)]
        return float((a * b if self.kind == "hopf" else (a + b) / 2).real)

    def _critical_pair(self, spectrum: Spectra) -> list[int]:
        """The indices of the two eigenvalues that come nearest to meeting the condition."""
        if len(spectrum) == 2:
            return [0, 1]
        misses = np.abs(_pair_condition(self.kind, spectrum[:, None], spectrum[None]))
        misses[np.tril_indices(len(spectrum))] = np.inf
        return list(divmod(int(misses.argmin()), len(spectrum)))

    def linearised(self, u: Array) -> tuple[Array, Array]:
        points, block, family = self.points, self._block, self.points.family
        x, at = points.unpack(u)
        residual, jacobian = points.linearised(u)
        function = family.ode if self.is_of_ode else family.rule
        units = (np.abs(x) + family.sizes)[block]
        matrix = function(x, at, points.period)[1][block][:, block] * units / units[:, None]
        try:
            g, lefts, rights = self._condition(matrix)
        except np.linalg.LinAlgError:
            g, lefts, rights = np.nan, np.empty(0), np.empty(0)
        gradient, direction = np.zeros(len(u)), np.zeros(len(x) + len(at))
        for w, v in zip(lefts, rights, strict=True):
            # Second derivatives are symmetric, so d(Av) is the Jacobian's derivative along v.
            direction[block] = v * units
            curvature = function.curvature(x, at, direction, points.period)[block]
            gradient += (w / units @ curvature)[points.columns]
        return np.append(residual, g), np.vstack([jacobian, gradient])

    def _condition(self, matrix: Array) -> tuple[float, Array, Array]:
        """g at the block's matrix A, and as rows the vectors w and v with dg = Σ wᵀ dA v."""
        if self.kind in _OF_A_PAIR:
            if len(matrix) == 2:
                return self._trace_or_determinant(matrix)
            return self._sum_or_product(matrix)
        sigma = _real_critical_value(self.kind, self.points.family.is_map and not self.is_of_ode)
        left, singular_values, right = np.linalg.svd(matrix - sigma * np.eye(len(matrix)))
        return singular_values[-1], left.T[-1:], right[-1:]

    def _trace_or_determinant(self, matrix: Array) -> tuple[float, Array, Array]:
        """The condition for a pair in two variables, which needs no eigenvalues."""
        (a, b), (c, d) = matrix
        if self.kind == "hopf":
            return a + d, np.eye(2), np.eye(2)
        return a * d - b * c - 1, np.array([[d, -b], [-c, a]]), np.eye(2)

    def _sum_or_product(self, matrix: Array) -> tuple[float, Array, Array]:
        """The condition for a pair in more variables.

        With the eigenvectors as the columns of V, dg = tr(M dA) for M = V diag(∂g/∂λ) V⁻¹. M is
        real and of rank 2, so its two leading singular vectors give w and v.
        """
        spectrum, vectors = np.linalg.eig(matrix)
        pair = self._critical_pair(spectrum)
        a, b = spectrum[pair]
        partials = [1, 1] if self.kind == "hopf" else [b, a]
        m = vectors[:, pair] * partials @ np.linalg.inv(vectors)[pair]
        left, singular_values, right = np.linalg.svd(m.real)
        g = float(_pair_condition(self.kind, a, b).real)
        return g, singular_values[:2, None] * right[:2], left.T[:2]


@dataclass(frozen=True)
class Intersection(Critical):
    """Where two branches of one face cross, the Jacobian J by the state and one value loses rank.

    With w its left null vector, the equation along w is lost. It gives way to wᵀJv = 0, for both of
    J's right null vectors v.
    """

    index: int  # of that value, among the free ones

    def linearised(self, u: Array) -> tuple[Array, Array]:
        points, n = self.points, len(self.block)
        x, at = points.unpack(u)
        residual, jacobian = points.linearised(u)
        if not np.isfinite(jacobian).all():
            return np.full(n + 1, np.nan), np.full((n + 1, len(u)), np.nan)
        units, columns = self.units(u), [*range(n), n + self.index]
        scaled = (jacobian * units / units[:n, None])[:, columns]
        left, singular_values, right = np.linalg.svd(scaled)
        kept, w = left.T[:-1] / units[:n], left[:, -1] / units[:n]
        rows, direction = list(kept @ jacobian), np.zeros(len(x) + len(at))
        for v in right[-2:]:
            direction[points.columns[columns]] = v * units[columns]
            curvature = points.function.curvature(x, at, direction, points.period)[self._block]
            rows.append(w @ curvature[:, points.columns])
        # J has one column more than rows, so the last v is always a true null vector.
        return np.append(kept @ residual, [singular_values[-1], 0]), np.array(rows)

    def polished(self, guess: Array) -> Array | None:
        """With one free value, the intersection itself; None if the branches only come close."""
        units, u = self.units(guess), guess
        for _ in range(_POLISHING_ITERATIONS):
            residual, jacobian = self.linearised(u)
            if not np.isfinite(jacobian).all():
                return None
            scaled = jacobian * units
            row_sizes = np.abs(scaled).max(axis=1) + _TINY
            u = u - units * np.linalg.lstsq(scaled / row_sizes[:, None], residual / row_sizes)[0]
        is_near = np.abs((u - guess) / units).max() < _LARGEST_POLISH
        return u if is_near and self._is_fixed_point(u, units) else None

    def _is_fixed_point(self, u: Array, units: Array) -> bool:
        """Whether all the equations hold at `u`, with the one that was given up."""

        def miss(point: Array) -> float:
            return float(np.abs(self.points.linearised(point)[0] / units[:-1]).max())

        # The probe goes off at a slant, so that it is unlikely to lie on either branch.
        probe = u + _PROBE_DISTANCE * units * np.linspace(1, 0.4, len(u))
        return miss(u) < _MEETING_SHARE * miss(probe) + _MEETING_ROUNDING * self.rate


def critical_system(kind: BifurcationType, points: FixedPoints, u: Array, index: int) -> Critical:
    """The system for the curve through the bifurcation at `u`.

    `index` is that of the free value along which the bifurcation was found.
    """
    family = points.family
    x, at = points.unpack(u)
    is_of_ode = _belongs_to_ode(kind, points, x, at)
    function = family.ode if is_of_ode else family.rule
    jacobian = np.nan_to_num(function(x, at, points.period)[1])
    absent = tuple(i for i in range(len(x)) if i not in points.face)
    is_map = family.is_map and not is_of_ode
    block = min(
        points.face, absent, key=lambda block: _miss(kind, jacobian[np.ix_(block, block)], is_map)
    )
    sizes = np.abs(x) + family.sizes
    rate = float(np.abs(jacobian[:, : len(x)] * sizes / sizes[:, None]).max())
    if kind == "branch" and block == points.face and is_of_ode == points.of_ode:
        return Intersection(kind, points, block, is_of_ode, rate, index)
    return Critical(kind, points, block, is_of_ode, rate)


def _belongs_to_ode(kind: BifurcationType, points: FixedPoints, x: Array, at: Array) -> bool:
    """Whether the bifurcation is a fold or a branch point of the ODE, under a scheme or not."""
    family = points.family
    if not (points.of_ode and kind in ("fold", "branch")):
        return False
    if not family.may_differ_from_ode:
        return True
    # Such a scheme has branch points of its own, at which the ODE has none.
    rates = np.linalg.eigvals(np.nan_to_num(family.ode(x, at)[1][:, : len(x)]))
    return bool(np.abs(rates).min() * family.lanes(at)[STEP] < _SHARED_WITH_ODE)


def _miss(kind: BifurcationType, matrix: Array, is_map: bool) -> float:
    """How far a matrix is from having this kind's critical eigenvalues; infinite if too small."""
    spectrum = np.asarray(np.linalg.eigvals(matrix) if len(matrix) else [], complex)
    if kind in _OF_A_PAIR:
        firsts, seconds = np.triu_indices(len(spectrum), 1)
        misses = _pair_condition(kind, spectrum[firsts], spectrum[seconds])
    else:
        misses = spectrum - _real_critical_value(kind, is_map)
    return float(np.abs(misses).min(initial=np.inf))


def _pair_condition(kind: BifurcationType, a: Spectra, b: Spectra) -> Spectra:
    """What is 0 for a critical pair: a + b for Hopf, and ab − 1 for Neimark–Sacker."""
    return a + b if kind == "hopf" else a * b - 1


def _real_critical_value(kind: BifurcationType, is_map: bool) -> float:
    return -1.0 if kind == "flip" else fold_eigenvalue(is_map)
