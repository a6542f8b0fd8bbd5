"""When an orbit counts as having gone to infinity.

No size alone shows that: an orbit may pass 1e100 and fall again. So one that passes ESCAPE is
followed on, until it overflows or the effort is spent. Its **norm** is its largest |x|.
"""

import numpy as np

from leslie_gui.core.arrays import Array, Mask

# An orbit whose norm stays below this, in the model's own units, has not escaped while it is
# finite. It is far above any population, and within reach of slow growth.
ESCAPE = 1e30
# Above this norm a square may overflow, so that no average or distance means anything.
UNMEASURABLE = 1e150
# An orbit has fallen back if its norm drops to this share of an earlier one beyond ESCAPE.
_FALLEN = 1e-10


def is_huge(state: Array) -> Mask:
    """Whether each lane of `state` (variables × lanes) has some |x| ≥ ESCAPE, or is not finite."""
    return np.asarray(~(np.abs(state) < ESCAPE).all(axis=0))


def falls_back(norms: Array) -> Mask:
    """Whether each lane of `norms` (steps × lanes) passes ESCAPE and then drops by _FALLEN."""
    highest = np.maximum.accumulate(norms, axis=0)
    return np.asarray(
        ((highest >= ESCAPE) & (highest < np.inf) & (norms < _FALLEN * highest)).any(axis=0)
    )
