"""A curve as the solutions of G(u) = 0, and Newton's method for a point on it.

G has m equations in m + 1 unknowns. Lengths and angles are measured in each system's own `units`,
so the thresholds here and in `continuation.py` are pure numbers.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.core.arrays import Array, Range

# Newton's method gives up after so many iterations, since a shorter step is then the better cure.
_NEWTON_ITERATIONS = 8
# It has converged once its step is below this, which leaves an error of about the square.
_USUAL_TOLERANCE = 1e-6
# A step below this that is not even halved has met rounding, and passes for any tolerance.
_ROUNDING_STEP = 1e-6
# A step as long as this is heading for some other curve.
_WILD_STEP = 1.0
# From so many unknowns on, as for a limit cycle, the matrix is mostly zeros and is solved as such.
_SPARSE_UNKNOWNS = 96


class DefiningSystem(ABC):
    """The equations G(u) = 0 of one kind of curve, and how far that curve may be followed."""

    box: Mapping[int, Range]  # limits on some of the unknowns, by their indices
    longest_step = 0.03  # in units
    most_steps = 1200  # tried in one direction, whether they succeed or not
    usual_turn = 0.1  # radians by which the tangent should turn in a step

    @abstractmethod
    def linearised(self, u: Array) -> tuple[Array, Array]:
        """G and its Jacobian."""

    @abstractmethod
    def units(self, u: Array) -> Array:
        """The change in each unknown that counts as 1."""

    def admits(self, before: Array, u: Array) -> bool:
        """Whether the curve may go on from `before` to `u`. If not, it ends just short of there."""
        return True

    def is_past_end(self, u: Array) -> bool:
        """Whether `u` is to be the last point, so that the end itself can be located."""
        return False

    def equivalents(self, u: Array) -> list[Array]:
        """The other points that stand for the same thing, such as a cycle's other states."""
        return []

    def recentred(self, node: "Node") -> "Node | None":
        """The same point in the system for the next step; None if there is none."""
        return node

    def is_in_box(self, u: Array) -> bool:
        return all(low <= u[index] <= high for index, (low, high) in self.box.items())


@dataclass(frozen=True)
class Node:
    """A point `u` of a curve. The tangent has length 1 when it is divided by the units."""

    system: DefiningSystem
    u: Array
    tangent: Array

    def reversed(self) -> "Node":
        return replace(self, tangent=-self.tangent)


def norm(vector: Array) -> float:
    """The Euclidean length. For a short vector this is quicker than NumPy's."""
    return math.sqrt(vector @ vector)


@np.errstate(all="ignore")
def correct(
    system: DefiningSystem, guess: Array, across: Array, tolerance: float = _USUAL_TOLERANCE
) -> Node | None:
    """The curve's point in the plane through `guess` that is normal to `across`; None if not found.

    Each iteration of Newton's method solves with G's Jacobian, bordered by `across` as a last row.
    A second right-hand side gives the tangent, which points to the same side as `across`.
    """
    units, u, size = system.units(guess), guess, math.inf
    matrix, right_sides = np.empty((len(u), len(u))), np.zeros((len(u), 2))
    matrix[-1] = across / units
    right_sides[-1, 1] = 1.0
    for _ in range(_NEWTON_ITERATIONS):
        residual, jacobian = system.linearised(u)
        jacobian = jacobian * units
        row_sizes = np.abs(jacobian).max(axis=1, initial=0.0)
        matrix[:-1] = jacobian / row_sizes[:, None]
        right_sides[:-1, 0] = residual / row_sizes
        try:
            step, tangent = _solve(matrix, right_sides).T
        except np.linalg.LinAlgError:
            return None
        u = u - step * units
        size_before, size = size, np.abs(step).max()
        if size < tolerance or size_before / 2 < size < _ROUNDING_STEP:
            return Node(system, u, tangent * units / norm(tangent))
        if not size < min(size_before, _WILD_STEP):
            return None
    return None


def _solve(matrix: Array, right_sides: Array) -> Array:
    """Solve a linear system, by sparse LU if it is large. Raises LinAlgError if it is singular."""
    if len(matrix) < _SPARSE_UNKNOWNS:
        return np.asarray(np.linalg.solve(matrix, right_sides), float)
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    try:
        return np.asarray(splu(csc_array(matrix)).solve(right_sides))
    except RuntimeError as error:
        raise np.linalg.LinAlgError from error
