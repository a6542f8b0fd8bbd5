"""When an orbit counts as having gone to infinity."""

import numpy as np

from leslie_gui.core.arrays import Array, Mask

# A variable of this size, in the model's own units, has left for good. It is far above any
# population, and far enough below overflow that the orbit is usually still finite there.
ESCAPE = 1e30


def escaped(state: Array) -> Mask:
    """Whether each lane of `state` (variables × lanes) has some |x| ≥ ESCAPE, or is not finite."""
    return np.asarray(~(np.abs(state) < ESCAPE).all(axis=0))
