"""Array types. A lane is one of many starts or parameter values that are computed side by side."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Lanes: TypeAlias = float | Array
Values: TypeAlias = Mapping[str, Lanes]
Range: TypeAlias = tuple[float, float]

# In elements: about the length of row at which NumPy reduces at full speed.
_FAST_ROW = 512


def over_rows(extreme: np.ufunc, rows: Array) -> Array:
    """`extreme.reduce(rows)` for a minimum or a maximum, at which NumPy is slow on short rows.

    Short rows are first laid end to end in groups, and the groups are reduced against each other.
    """
    together = _FAST_ROW // max(rows[0].size, 1)
    if together > 1 and len(rows) > 2 * together:
        whole = len(rows) // together * together
        partial = extreme.reduce(rows[:whole].reshape(-1, together, *rows.shape[1:]))
        rows = np.concatenate([partial, rows[whole:]])
    return np.asarray(extreme.reduce(rows))
