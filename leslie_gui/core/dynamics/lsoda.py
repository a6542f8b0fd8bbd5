"""SciPy's LSODA, which switches between Adams and BDF methods as a problem turns stiff."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from leslie_gui.core.arrays import Array


def lsoda(
    slope: Callable[[Array, float], Any], start: Array, times: Array, **options: Any
) -> Array:
    """The state at each of `times`, or at as many as were reached. `options` are odeint's."""
    from scipy.integrate import ODEintWarning, odeint

    # The rows tell of a failure. catch_warnings is not safe on threads, so the filter stays, but
    # only for calls from this module.
    warnings.filterwarnings("ignore", category=ODEintWarning, module=re.escape(__name__))
    with np.errstate(all="ignore"):
        rows, report = odeint(slope, start, times, full_output=True, **options)
    if "successful" in report["message"] or times[-1] == times[0]:
        return rows
    return rows[: 1 + int(np.argmin(report["tcur"] >= times[1:]))]
