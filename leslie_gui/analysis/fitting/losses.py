"""The losses that a fit can minimise: Σ (g(count) − g(model))², each with its own scale g.

Sessions store a loss by its id, so a new one is also named in `LossId`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from leslie_gui.core.arrays import Array
from leslie_gui.core.session.observations import LossId


@dataclass(frozen=True)
class Loss:
    id: LossId
    caption: str  # after "Fit" in the window
    compared: str  # in "least squares on 42 …"
    residual_column: str
    residual_label: str  # with {} for the variable
    scale: Callable[[Array], Array]
    relative: bool = False  # it weighs errors in proportion, so counts must be positive

    def scaled(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.scale(values)

    def residuals(self, counts: Array, predicted: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.scale(counts) - self.scale(predicted)


LOSSES = {
    loss.id: loss
    for loss in (
        Loss("squares", "to counts", "counts", "residual", "Δ{}", lambda values: values),
        Loss("log", "to logs", "logarithms", "log_residual", "Δ ln {}", np.log, relative=True),
    )
}
