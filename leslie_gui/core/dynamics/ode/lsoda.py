"""SciPy's LSODA, which switches between Adams and BDF methods as a problem turns stiff."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from leslie_gui.core.arrays import Array

# LSODA has reached a time if it is short of it by less than this share, which is rounding.
_TIME_ROUNDING = 1e-13


@dataclass(frozen=True)
class Stuck:
    """Where LSODA gave up, and the size of its last step."""

    time: float
    state: Array
    step: float


def lsoda(
    slope: Callable[[Array, float], Any], start: Array, times: Array, **options: Any
) -> tuple[Array, Stuck | None]:
    """The state at each of `times`, or at as many as were reached. `options` are odeint's."""
    from scipy.integrate import ODEintWarning, odeint

    # The rows tell of a failure. catch_warnings is not safe on threads, so the filter stays, but
    # only for calls from this module.
    warnings.filterwarnings("ignore", category=ODEintWarning, module=re.escape(__name__))
    with np.errstate(all="ignore"):
        rows, report = odeint(slope, start, times, full_output=True, **options)
    # odeint gives its status only as a sentence, so SciPy's English has to be read.
    if "successful" in report["message"] or times[-1] == times[0]:
        return rows, None
    # Beyond the first time that it missed, the report holds rubbish.
    last = int(np.argmin(report["tcur"] >= times[1:] - _TIME_ROUNDING * np.abs(times[1:])))
    time = float(np.clip(report["tcur"][last], times[last], times[last + 1]))
    return rows[: last + 1], Stuck(time, rows[last + 1], float(report["hu"][last]))
