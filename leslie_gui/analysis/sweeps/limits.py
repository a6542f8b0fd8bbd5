"""The checks on a sweep that a user asks for, in a command or through the API."""

import operator
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from leslie_gui.core.arrays import Array
from leslie_gui.core.errors import MAX_STEPS, InputError
from leslie_gui.core.models.model import Model
from leslie_gui.core.symbolic.expression import STEP


def checked_axes(model: Model, varied: Iterable[tuple[str, ArrayLike]]) -> dict[str, Array]:
    """The values of each parameter, or of STEP, from those given under the users' names."""
    axes: dict[str, Array] = {}
    for label, given in varied:
        name, values = model.resolve(label), np.asarray(given, dtype=float)
        if name in axes:
            raise InputError(f"{label} is varied twice. Keep one, or name another.")
        if values.ndim != 1 or not values.size or not np.isfinite(values).all():
            raise InputError(f"Give {label} a list of one or more finite numbers.")
        if name == STEP and values.min() <= 0:
            raise InputError(f"The step must be positive. Vary {label} from above 0.")
        axes[name] = values
    return axes


def checked_steps(name: str, steps: int, least: int) -> int:
    """A whole number of steps from `least` to the limit; `name` is what the user calls it."""
    if not least <= operator.index(steps) <= MAX_STEPS:
        raise InputError(f"{name} must be from {least} to the limit of {MAX_STEPS:,} steps.")
    return int(steps)
