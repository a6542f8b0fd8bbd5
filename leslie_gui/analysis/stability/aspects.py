"""Three aspects in which a map can differ from its ODE at an equilibrium, and their measures.

Each measure is positive on one side of a boundary and negative on the other:

- Stability: max |μ| − 1, which is positive if the map is unstable.
- Overshoot: −μ for the lowest real multiplier, which is positive if orbits alternate.
- Rotation: max |Im μ|/|μ − 1|, which is positive if orbits spiral. While every multiplier is real,
  it is minus the relative gap between the nearest two, which must meet before they can turn.
"""

from enum import IntEnum

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import (
    Spectra,
    margins,
    overshoots,
    rotations,
    sides,
    turning,
)
from leslie_gui.analysis.stability.multipliers import CLEARLY_NEGATIVE, CLEARLY_OFF_CIRCLE
from leslie_gui.core.arrays import Array, Indices

# In the place of CLEARLY_OFF_CIRCLE where the ODE has an eigenvalue on the imaginary axis, since
# the eigenvalues of a neutral or multiple root are less exact than a simple one's.
_CLEARLY_OFF_NEUTRAL = 1e-6
# How far from 0 the measure of rotation must be to be clearly on one side.
_CLEARLY_TURNING = 1e-4
# The boundary of rotation. Rounding can split a double multiplier by up to this, as in `turning`.
_ROUNDING_TURN = 1e-7
# Two real eigenvalues of the ODE with a relative gap below this are one double eigenvalue.
_DOUBLE_GAP = 1e-6


class Aspect(IntEnum):
    """The values are the columns of every array of measures or sides."""

    STABILITY = 0
    OVERSHOOT = 1
    ROTATION = 2


class Gauge:
    """Measures a map's multipliers at some equilibria, whose eigenvalues in the ODE are `rates`.

    A side is 1 or −1, as the sign of the measure, or 0 for neutral or unclear. In each method,
    `owners` has the index of the equilibrium for each row.
    """

    def __init__(self, rates: Spectra) -> None:
        rate_sides = sides(rates, False)
        spirals = np.asarray(turning(rates, False).any(axis=1))
        never_overshoots = np.full(len(rates), -1)
        # The ODE's own side, as equilibria × aspects.
        self.ode_sides = np.column_stack(
            [rate_sides.max(axis=1), never_overshoots, np.where(spirals, 1, -1)]
        ).astype(int)
        # For each equilibrium, how many of the ODE's eigenvalues are on the imaginary axis.
        self.neutral_counts = (rate_sides == 0).sum(axis=1)
        self._clearances = np.tile([0.0, CLEARLY_NEGATIVE, _CLEARLY_TURNING], (len(rates), 1))
        self._clearances[:, Aspect.STABILITY] = np.where(
            self.neutral_counts, _CLEARLY_OFF_NEUTRAL, CLEARLY_OFF_CIRCLE
        )
        # Where the ODE spirals, its double real eigenvalues must not hide that the map does not.
        self._double_counts = ((_gaps(rates, False) < _DOUBLE_GAP) & spirals[:, None]).sum(axis=1)

    @np.errstate(all="ignore")
    def measures(self, spectra: Spectra, owners: Indices) -> Array:
        """The measure of each aspect, for each row of multipliers."""
        turn = rotations(spectra, True).max(axis=1)
        # The least gap, after those that the ODE's double eigenvalues account for. So two
        # multipliers that have both sunk to 0 are on neither side.
        gap = np.full(len(spectra), np.inf)
        if spectra.shape[1] > 1 and (real := np.flatnonzero(turn == 0)).size:
            skipped = self._double_counts[owners[real]]
            gap[real] = _gaps(spectra[real], True)[np.arange(len(real)), skipped]
        rotation = np.where(turn > 0, turn, -gap) - _ROUNDING_TURN
        return np.column_stack([margins(spectra, True).max(axis=1), overshoots(spectra), rotation])

    def clear_sides(self, measures: Array, owners: Indices) -> Array:
        """1 or −1 where a measure is clearly on that side, and 0 elsewhere."""
        return np.where(np.abs(measures) > self._clearances[owners], np.sign(measures), 0.0)


def _gaps(spectra: Spectra, is_map: bool) -> Array:
    """The gaps between neighbouring real eigenvalues in each row, least first, then infinity.

    A gap is relative to the larger distance of the two from 0, or for a map from 1.
    """
    origin = 1.0 if is_map else 0.0
    ordered = np.sort(np.where(turning(spectra, is_map), np.nan, spectra.real), axis=1) - origin
    scales = np.maximum(np.abs(ordered[:, :-1]), np.abs(ordered[:, 1:]))
    gaps = np.full(spectra.shape, np.inf)
    gaps[:, :-1] = np.diff(ordered, axis=1) / np.where(scales > 0, scales, 1.0)
    return np.sort(np.where(np.isnan(gaps), np.inf, gaps), axis=1)
