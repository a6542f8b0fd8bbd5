"""The defining system of a family's equilibria, or of a map's cycles of one period.

It is posed on a *face*: the variables that are present, with all others held at exactly 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leslie_gui.analysis.bifurcations.defining_system import DefiningSystem, Node
from leslie_gui.analysis.bifurcations.differentiated import Differentiated
from leslie_gui.analysis.bifurcations.family import COLLAPSED, Family
from leslie_gui.analysis.equilibria.linearisation import Spectra
from leslie_gui.analysis.equilibria.normal_forms import Coefficients, coefficients
from leslie_gui.core.arrays import Array, Indices, Range
from leslie_gui.core.task import Task

# At so many times a variable's largest size, a branch has gone to infinity.
_INFINITE = 1e5
# Below this share of its typical size, a population has left an equilibrium.
_EXTINCT_AT_REST = 1e-10
# Likewise it has left a cycle, if even its peak is below this share.
_EXTINCT_IN_CYCLE = 1e-7
# In a cycle, a population's unit is at most so many times itself, so no step leaps past a trough.
_COARSEST_TROUGH_UNIT = 15
# A variable that is solved for, though it was 0 at the seed, is 0 within this share of its size.
_STILL_ZERO = 1e-11


def face_of(x: Array) -> tuple[int, ...]:
    """The indices of the variables that are not 0."""
    return tuple(np.flatnonzero(x).tolist())


@dataclass(frozen=True)
class FixedPoints(DefiningSystem):
    """f(x) = 0 for an ODE's equilibria, or Fᵏ(x) − x = 0 for a map's cycles of period k.

    The unknowns u are the variables of the face, and then the free values.
    """

    family: Family
    face: tuple[int, ...]
    period: int = 1
    of_ode: bool = False  # they are the ODE's equilibria, under a scheme or not
    zeros: tuple[int, ...] = ()  # on the face though 0 at the seed, as a velocity is at rest

    @cached_property
    def box(self) -> dict[int, Range]:  # type: ignore[override]
        spans = enumerate(self.family.spans.tolist(), len(self.face))
        return {index: (low, high) for index, (low, high) in spans}

    @cached_property
    def _rows(self) -> Indices:
        return np.array(self.face, int)

    @cached_property
    def columns(self) -> Indices:
        """The unknowns' places among all the variables and the free values."""
        n = len(self.family.sizes)
        return np.array([*self.face, *range(n, n + len(self.family.names))])

    @cached_property
    def _sizes(self) -> tuple[Array, Array]:
        """The typical and the largest sizes on the face, as they were when first asked for."""
        return self.family.sizes[self._rows], self.family.largest[self._rows]

    @property
    def function(self) -> Differentiated:
        """The f or F of the equations."""
        return self.family.ode if self.of_ode else self.family.rule

    def pack(self, x: Array, at: Array) -> Array:
        """The unknowns, from a whole state and the free values."""
        return np.concatenate([x[self._rows], at])

    def unpack(self, u: Array) -> tuple[Array, Array]:
        """The whole state and the free values. Any lanes are the first axis."""
        x = np.zeros((*u.shape[:-1], len(self.family.sizes)))
        x[..., self._rows] = u[..., : len(self.face)]
        return x, u[..., len(self.face) :]

    def linearised_in_full(self, x: Array, at: Array) -> tuple[Array, Array]:
        """The residual and its Jacobian for all the variables, on the face or not."""
        value, jacobian = self.function(x, at, self.period)
        if self.of_ode:
            return value, jacobian
        return value - x, jacobian - np.eye(*jacobian.shape)

    def linearised(self, u: Array) -> tuple[Array, Array]:
        residual, jacobian = self.linearised_in_full(*self.unpack(u))
        return residual[self._rows], jacobian[self._rows][:, self.columns]

    def units(self, u: Array) -> Array:
        """A variable's unit is relative, and ever coarser far out, so infinity is soon reached."""
        x = np.abs(u[: len(self.face)])
        typical, largest = self._sizes
        units = (x + typical) * (1.5 + np.log1p(x / largest))
        if self.period > 1 and not self.family.model.signed:
            # The rest of a cycle may hang on the logarithm of its trough.
            size = np.where(x > 0, x, typical)
            factor = np.minimum(3 + 2 * np.log1p(typical / size), _COARSEST_TROUGH_UNIT)
            units = np.minimum(units, size * factor)
        return np.concatenate([units, self.family.widths])

    def equivalents(self, u: Array) -> list[Array]:
        """The cycle's later states that lie on the same face."""
        _, at = self.unpack(u)
        return [self.pack(x, at) for x in self.orbits(u)[1:] if not np.delete(x, self.face).any()]

    def orbits(self, u: Array) -> Array:
        """The states of the cycle, as period × variables. Any lanes are the first axis."""
        x, at = self.unpack(u)
        states = [x]
        for _ in range(self.period - 1):
            states.append(self.family.rule(states[-1], at)[0])
        return np.stack(states, axis=-2)

    def states(self, u: Array) -> Array:
        """The `orbits` as they are reported, in all the model's variables."""
        orbits, zeros = self.orbits(u), list(self.zeros)
        is_error = np.abs(orbits[..., zeros]) < _STILL_ZERO * self.family.sizes[zeros]
        orbits[..., zeros] = np.where(is_error, 0.0, orbits[..., zeros])
        return self.family.whole(orbits, self.unpack(u)[1])

    def admits(self, before: Array, u: Array) -> bool:
        """A branch ends at infinity, where a population dies out, or where a cycle collapses."""
        x, signed = u[: len(self.face)], self.family.model.signed
        typical, largest = self._sizes
        if not (np.abs(x) < _INFINITE * largest).all():
            return False
        if not signed:
            if (self.zeros or self.family.plane.dependent) and (self.states(u) < 0).any():
                return False
            if self.zeros:
                x = np.where(np.isin(self.face, self.zeros), typical, x)
            if not (x > 0).all():
                return False
        if self.period == 1:
            return signed or bool((x > _EXTINCT_AT_REST * typical).all())
        orbit = self.orbits(u)
        if self._has_collapsed(self.orbits(before), orbit):
            return False
        peaks = orbit.max(axis=0)[self._rows]
        return signed or bool((orbit >= 0).all() and (peaks > _EXTINCT_IN_CYCLE * typical).all())

    def _has_collapsed(self, before: Array, orbit: Array) -> bool:
        """Whether a cycle has reached one of a shorter period d, or passed through it in a step.

        Its difference from itself d steps on is then tiny, or has turned round.
        """
        units = np.abs(orbit).max(axis=0) + self.family.sizes
        for d in range(1, self.period):
            if self.period % d == 0:
                old = ((np.roll(before, d, 0) - before) / units).ravel()
                new = ((np.roll(orbit, d, 0) - orbit) / units).ravel()
                if not (old @ new > 0 and np.abs(new).max() > COLLAPSED):
                    return True
        return False

    def spectra(self, nodes: Sequence[Node], task: Task) -> Spectra:
        """The eigenvalues or multipliers at each node, with NaN where there are none."""
        family = self.family
        x, at = self.unpack(np.array([node.u for node in nodes]))
        if self.period == 1:
            # A single node is a trial in locating a point between two that have been checked.
            return family.eigenvalues(
                family.lanes(at), family.whole(x, at), task, checked=len(nodes) > 1
            )
        matrices = family.rule(x, at, self.period)[1][..., : x.shape[1]]
        is_finite = np.isfinite(matrices).all(axis=(1, 2))
        multipliers = np.full(x.shape, np.nan, complex)
        multipliers[is_finite] = np.linalg.eigvals(matrices[is_finite])
        return multipliers

    def coefficients(self, nodes: Sequence[Node], is_flip: bool) -> Coefficients:
        """The normal form's coefficient at nodes on a flip, or else of a complex pair."""
        family = self.family
        x, at = self.unpack(np.array([node.u for node in nodes]))
        try:
            return coefficients(
                family.field, family.lanes(at), x, family.sizes, is_flip, self.period
            )
        except np.linalg.LinAlgError:
            # At a double eigenvalue a resolvent may be singular to the last bit.
            if len(nodes) == 1:
                return Coefficients(np.array([np.nan]), np.array([np.inf]), is_flip)
        halves = nodes[: len(nodes) // 2], nodes[len(nodes) // 2 :]
        a, b = (self.coefficients(half, is_flip) for half in halves)
        return Coefficients(np.append(a.values, b.values), np.append(a.errors, b.errors), is_flip)
