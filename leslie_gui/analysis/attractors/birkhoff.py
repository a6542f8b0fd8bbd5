"""The weights of a weighted Birkhoff average along an orbit.

The weight at the fraction s of the orbit is exp(−1/(s(1 − s))). It vanishes smoothly at both ends,
so it does not matter where in a turn the orbit begins or ends. On a smooth cycle or invariant curve
the average then converges faster than any power of the orbit's length.
"""

import numpy as np

from leslie_gui.core.arrays import Array


def birkhoff_weights(count: int) -> Array:
    """The weights of `count` equally spaced terms. They do not sum to 1."""
    fractions = (np.arange(count) + 0.5) / count
    return np.asarray(np.exp(-1 / (fractions * (1 - fractions))))
