"""The defining system of an ODE's limit cycles, and their Floquet multipliers.

A cycle is a boundary-value problem. It is cut at a mesh that follows its shape, and each piece is
one step of Radau's collocation method of order 9, which is right for stiff models too. Populations
are taken as logarithms, so a deep trough costs nothing. The multipliers are those of the product of
the pieces' Jacobians, each with the direction of the flow projected out.

A state x is held as y = ln(x/size) for a population, and as y = x/size for any other variable.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre, polynomial

from leslie_gui.analysis.bifurcations.defining_system import DefiningSystem, Node, correct
from leslie_gui.analysis.bifurcations.family import Family
from leslie_gui.analysis.equilibria.linearisation import Spectra
from leslie_gui.core.arrays import Array, Mask, Range
from leslie_gui.core.memo import Memo

# Radau IIA: the stages' times as shares of a piece, of which the last is 1, and Butcher's matrix.
_STAGES = 5
_TIMES = (np.sort(legendre.legroots([0] * (_STAGES - 1) + [-1, 1])) + 1) / 2
_POWERS = np.arange(1, _STAGES + 1)
_RADAU = _TIMES[:, None] ** _POWERS / _POWERS @ np.linalg.inv(_TIMES[:, None] ** (_POWERS - 1))
# From a piece's start and stages to the coefficients of its polynomial.
_FIT = np.linalg.inv(polynomial.polyvander(np.append(0.0, _TIMES), _STAGES))

# Newton's method for the stages.
# It gives up after so many iterations.
_STAGE_ITERATIONS = 10
# It has converged once no y changes by more than this.
_STAGE_TOLERANCE = 1e-9
# It has diverged once one changes by more than this.
_STAGE_DIVERGENCE = 1e3

# Where a branch of cycles ends.
# With an amplitude in y below this, a cycle has merged with an equilibrium.
SMALLEST_AMPLITUDE = 2e-3
# A population whose peak in y is below this, or about 1e-7 of its size, has left the cycle.
_EXTINCT = -16
# Near a homoclinic orbit, the free value moves by less than this share of its range per unit of
# ln(period),
_HOMOCLINIC_DRIFT = 1e-6
# and a mesh point is within this distance in y of an equilibrium.
_HOMOCLINIC_GAP = 1e-4

# The mesh.
# No mesh has fewer pieces.
FEWEST_PIECES = 20
# The pieces are limited to so many unknowns in all, which bounds the cost of a step,
_MOST_UNKNOWNS = 480
# but so many pieces are allowed with any number of variables.
_PIECES_ALWAYS_ALLOWED = 60
# A cycle that needs more than so many times the pieces allowed is not followed further.
_LARGEST_SHORTFALL = 1.5
# A piece is short enough if the fifth root of its highest term, relative to the variable's swing,
# is below 1 over this.
_RESOLUTION = 12
# For that, a swing counts as at least this share of the largest one, or of 1 if that is less.
_LEAST_SWING = 1e-2
# A piece is also to be so short that a deviation grows in it by at most e to this power.
_GROWTH_PER_PIECE = 1.5
# So many further pieces are spread evenly in time, so that a quiet stretch has some too.
_EVEN_PIECES = 5

# The multipliers.
# They are trusted only if the logarithm of the trivial one, which should be 0, is below this.
_TRIVIAL_ERROR = 1e-3
# One below this share of the largest is rounding, and is given as 0.
_MULTIPLIER_ROUNDING = 1e-13
# If the largest is above this, it matters whether a contraction was understated.
_DOUBTFUL_MULTIPLIER = 0.5
# That is suspected if local growth along the cycle exceeds the multiplier's by e to this power,
_HIDDEN_GROWTH = 30
# and some piece should contract by more than e to this power, which Radau's step does not match.
_STIFF_CONTRACTION = 8

# The states at which each piece is sampled, enough to show the cycle's extremes.
_SAMPLES_PER_PIECE = 64


@dataclass(frozen=True, eq=False)
class Collocation(DefiningSystem):
    """Each piece must end where the next begins, and one more equation fixes the phase.

    The unknowns u are y at the start of each piece, then ln(period), then the free value.
    """

    family: Family
    logs: Mask  # the variables that are taken as logarithms
    sizes: Array  # of each variable, by which it is divided
    widths: Array  # of the pieces, as shares of the period
    reference: Array  # pieces × variables: a nearby cycle in y, against which the phase is fixed

    longest_step = 0.08
    most_steps = 300
    usual_turn = 0.3

    @cached_property
    def box(self) -> dict[int, Range]:  # type: ignore[override]
        return {self.reference.size + 1: (self.family.spans[0, 0], self.family.spans[0, 1])}

    def linearised(self, u: Array) -> tuple[Array, Array]:
        y, (count, n) = self._mesh_points(u), self.reference.shape
        stages, derivatives = self._pieces(u)
        gaps = stages[:, -1] - np.roll(y, -1, axis=0)
        blocks, pieces = np.zeros((count, n, count, n)), np.arange(count)
        blocks[pieces, :, pieces] = derivatives[..., :n]
        blocks[pieces, :, np.roll(pieces, -1)] = -np.eye(n)
        # The phase: the cycle is not shifted along the reference's direction of motion.
        heading = (np.roll(self.reference, -1, axis=0) - np.roll(self.reference, 1, axis=0)).ravel()
        jacobian = np.zeros((y.size + 1, y.size + 2))
        jacobian[:-1, :-2] = blocks.reshape(y.size, -1)
        jacobian[:-1, -2:] = derivatives[..., n:].reshape(-1, 2)
        jacobian[-1, :-2] = heading
        return np.append(gaps, heading @ (y - self.reference).ravel()), jacobian

    def units(self, u: Array) -> Array:
        """A mesh point weighs as its piece's width, so a length is a root mean square in time."""
        spread = 1 + np.abs(self._mesh_points(u)).max(axis=0)
        of_mesh = (spread / self.widths[:, None] ** 0.5).ravel()
        return np.concatenate([of_mesh, [1.0], self.family.widths])

    def admits(self, before: Array, u: Array) -> bool:
        """Not once it has shrunk to an equilibrium or through one, or has lost a species."""
        old, new = (y - y.mean(axis=0) for y in (self._mesh_points(before), self._mesh_points(u)))
        is_cycle = (old * new).sum() > 0 and np.abs(new).max() > SMALLEST_AMPLITUDE
        peaks = self._mesh_points(u).max(axis=0)
        return bool(is_cycle and (peaks[self.logs] > _EXTINCT).all())

    def recentred(self, node: Node) -> Node | None:
        """The same cycle on a mesh that suits it, and as the new reference.

        None if its multipliers are lost, it is all but homoclinic, or it needs too many pieces.
        """
        if np.isnan(self.multipliers(node.u)).any() or self._is_homoclinic(node):
            return None
        polynomials = self._polynomials(node.u)
        needs = self._pieces_needed(node.u, polynomials)
        wanted = max(round(needs.sum()), FEWEST_PIECES)
        allowed = max(_MOST_UNKNOWNS // len(self.sizes), _PIECES_ALWAYS_ALLOWED)
        if wanted > _LARGEST_SHORTFALL * allowed:
            return None
        return self._remeshed(node, polynomials, needs, min(wanted, allowed))

    def multipliers(self, u: Array) -> Spectra:
        """Floquet's multipliers, without the trivial 1. All are NaN if they cannot be trusted."""
        n = len(self.sizes)
        monodromy = self._transverse_monodromy(u)
        if monodromy is None:
            return np.full(n - 1, np.nan, complex)
        multipliers = np.asarray(np.linalg.eigvals(monodromy), complex)
        largest = np.abs(multipliers).max()
        if n > 2 and largest > _DOUBTFUL_MULTIPLIER and self._may_hide_contraction(u, largest):
            return np.full(n - 1, np.nan, complex)
        return np.where(np.abs(multipliers) < _MULTIPLIER_ROUNDING * largest, 0, multipliers)

    def samples(self, u: Array) -> Array:
        """States x all round the cycle, close enough to show its extremes."""
        shares = np.linspace(0, 1, _SAMPLES_PER_PIECE, endpoint=False)
        y = polynomial.polyvander(shares, _STAGES) @ self._polynomials(u)
        return self._states(y.reshape(-1, len(self.sizes)))

    def _mesh_points(self, u: Array) -> Array:
        """y at the start of each piece, as pieces × variables."""
        return u[:-2].reshape(self.reference.shape)

    def _states(self, y: Array) -> Array:
        exponents = np.where(self.logs, y, 0.0)
        return np.asarray(self.sizes * np.where(self.logs, np.exp(exponents), y))

    def _field(self, y: Array, u: Array) -> tuple[Array, Array]:
        """dy/dt at the free value of `u`, and its Jacobian by y and by that value."""
        n = y.shape[-1]
        x = self._states(y.reshape(-1, n))
        rates, jacobians = self.family.rule(x, u[-1:])
        scales = np.where(self.logs, x, self.sizes)  # dx/dy
        jacobians[..., :n] *= scales[:, None]
        rates, jacobians = rates / scales, jacobians / scales[..., None]
        jacobians[:, range(n), range(n)] -= np.where(self.logs, rates, 0.0)
        return rates.reshape(y.shape), jacobians.reshape(*y.shape, n + 1)

    def _local_rates(self, u: Array) -> Array:
        """The real parts of the Jacobian's eigenvalues at each mesh point."""
        _, jacobians = self._field(self._mesh_points(u), u)
        return np.asarray(np.linalg.eigvals(jacobians[..., :-1]).real)

    @cached_property
    def _last_pieces(self) -> Memo[tuple[Array, Array]]:
        return Memo(1)

    def _pieces(self, u: Array) -> tuple[Array, Array]:
        """The result of `_collocate`, which is remembered for the last `u`."""
        return self._last_pieces.get(u.tobytes(), lambda: self._collocate(u))

    def _collocate(self, u: Array) -> tuple[Array, Array]:
        """Take Radau's step over every piece at once, by Newton's method. All is NaN if it fails.

        Returns the stages, as pieces × stages × variables, and the derivatives of each piece's end
        by its start, by ln(period) and by the free value, as pieces × variables × (variables + 2).
        """
        y, (count, n) = self._mesh_points(u), self.reference.shape
        weights = np.exp(u[-2]) * self.widths[:, None, None] * _RADAU
        stages = y[:, None] + _TIMES[:, None] * (np.roll(y, -1, axis=0) - y)[:, None]
        # One solve serves the n + 2 derivatives, and Newton's step as the last column.
        right = np.empty((count, _STAGES, n, n + 3))
        right[..., :n] = np.eye(n)
        for _ in range(_STAGE_ITERATIONS):
            rates, jacobians = self._field(stages, u)
            right[..., n] = weights @ rates
            right[..., n + 1] = weights @ jacobians[..., n]
            right[..., n + 2] = y[:, None] + right[..., n] - stages
            blocks = weights[:, :, None, :, None] * jacobians[..., :n].swapaxes(1, 2)[:, None]
            matrices = np.eye(_STAGES * n) - blocks.reshape(count, _STAGES * n, -1)
            try:
                solution = np.linalg.solve(matrices, right.reshape(count, -1, n + 3))
            except np.linalg.LinAlgError:
                break
            solution = solution.reshape(right.shape)
            stages = stages + solution[..., -1]
            change = np.abs(solution[..., -1]).max()
            if not change > _STAGE_TOLERANCE:
                return stages, solution[:, -1, :, :-1]
            if change > _STAGE_DIVERGENCE:
                break
        return np.full(stages.shape, np.nan), np.full((count, n, n + 2), np.nan)

    def _polynomials(self, u: Array) -> Array:
        """y on each piece as a polynomial in the share of it, as pieces × powers × variables."""
        stages, _ = self._pieces(u)
        return np.asarray(_FIT @ np.concatenate([self._mesh_points(u)[:, None], stages], axis=1))

    def _is_homoclinic(self, node: Node) -> bool:
        """Whether it all but rests at an equilibrium, while only its period still changes."""
        period_speed, value_speed = np.abs(node.tangent[-2:])
        if value_speed > _HOMOCLINIC_DRIFT * self.family.widths[0] * period_speed:
            return False
        rates, jacobians = self._field(self._mesh_points(node.u), node.u)
        newton_steps = np.linalg.pinv(jacobians[..., :-1]) @ rates[..., None]
        return bool(np.abs(newton_steps).max(axis=1).min() < _HOMOCLINIC_GAP)

    def _pieces_needed(self, u: Array, polynomials: Array) -> Array:
        """How many new pieces each present one needs: for its error, or a deviation's growth."""
        swings = np.ptp(self._mesh_points(u), axis=0)
        # A logarithm's error is a relative one in the population, however deep its trough.
        most = np.where(self.logs, 1, np.inf)
        swings = np.clip(swings, _LEAST_SWING * min(swings.max(), 1), most)
        for_error = _RESOLUTION * (np.abs(polynomials[:, -1]) / swings).max(axis=1) ** (1 / _STAGES)
        growth = self._local_rates(u).max(axis=1) * np.exp(u[-2]) * self.widths
        needs = np.maximum(for_error, growth / _GROWTH_PER_PIECE)
        smoothed = (np.roll(needs, 1) + 2 * needs + np.roll(needs, -1)) / 4
        return np.asarray(smoothed + _EVEN_PIECES * self.widths)

    def _remeshed(self, node: Node, polynomials: Array, needs: Array, count: int) -> Node | None:
        """The node on `count` pieces with equal shares of the needs, corrected onto the curve."""
        old_edges = np.append(0.0, np.cumsum(self.widths))
        totals = np.append(0.0, np.cumsum(needs))
        edges = np.interp(np.linspace(0, totals[-1], count + 1), totals, old_edges)
        # The old piece in which each new one starts, and how far along it.
        piece = np.minimum(np.searchsorted(old_edges, edges[:-1], "right") - 1, len(needs) - 1)
        shares = ((edges[:-1] - old_edges[piece]) / self.widths[piece])[:, None]
        y = np.einsum("ip,ipv->iv", shares ** np.arange(_STAGES + 1), polynomials[piece])
        old_tangent = self._mesh_points(node.tangent)
        next_tangent = np.roll(old_tangent, -1, axis=0)
        tangent = (1 - shares) * old_tangent[piece] + shares * next_tangent[piece]
        system = replace(self, widths=np.diff(edges), reference=y)
        return correct(system, np.append(y, node.u[-2:]), np.append(tangent, node.tangent[-2:]))

    def _transverse_monodromy(self, u: Array) -> Array | None:
        """The matrix that carries a deviation across the flow once round the cycle.

        None unless the pieces also carry the direction of the flow round with a multiplier of 1.
        """
        n = len(self.sizes)
        stages, derivatives = self._pieces(u)
        rates, _ = self._field(self._mesh_points(u), u)
        if not (np.isfinite(derivatives[..., :n]).all() and np.isfinite(rates).all()):
            return None
        # An orthonormal frame at each mesh point, whose first vector is along the flow.
        frames = np.linalg.qr(rates[..., None], mode="complete").Q
        carried = np.roll(frames, -1, axis=0).swapaxes(1, 2) @ derivatives[..., :n] @ frames
        product = np.eye(n - 1)
        if n == 2:  # Liouville's formula, exp ∫ tr J dt, holds however stiff the model is.
            traces = np.trace(self._field(stages, u)[1][..., :n], axis1=2, axis2=3)
            product[0, 0] = np.exp((np.exp(u[-2]) * self.widths) @ traces @ _RADAU[-1])
        else:
            for piece in carried[:, 1:, 1:]:
                product = piece @ product
        log_of_trivial = np.log(np.abs(carried[:, 0, 0])).sum()
        is_sound = abs(log_of_trivial) < _TRIVIAL_ERROR and np.isfinite(product).all()
        return product if is_sound else None

    def _may_hide_contraction(self, u: Array, largest_multiplier: float) -> bool:
        """Whether a fast growth is undone by a fast contraction, which a long piece understates."""
        rates, durations = self._local_rates(u), np.exp(u[-2]) * self.widths
        growth = np.maximum(rates.max(axis=1), 0) @ durations - np.log(max(largest_multiplier, 1))
        is_stiff = (rates.min(axis=1) * durations < -_STIFF_CONTRACTION).any()
        return bool(growth > _HIDDEN_GROWTH and is_stiff)
