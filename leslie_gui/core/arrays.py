"""Array types. A lane is one of many starts or parameter values that are computed side by side."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Lanes: TypeAlias = float | Array
Values: TypeAlias = Mapping[str, Lanes]
Range: TypeAlias = tuple[float, float]
