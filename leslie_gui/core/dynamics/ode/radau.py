"""SciPy's Radau method, for a solution so stiff that LSODA cannot start on it.

LSODA begins every leg with an explicit method. Once the fastest rate times the resolution of time
nears 1, that takes no useful step, although the solution itself changes slowly.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from leslie_gui.core.arrays import Array
from leslie_gui.core.dynamics.ode.lsoda import Stuck


@np.errstate(all="ignore")
def radau(
    slope: Callable[[Array, float], Any],
    start: Array,
    times: Array,
    rtol: float,
    atol: Array,
    max_steps: int,
) -> tuple[Array, Stuck | None]:
    """The state at each of `times`, which begin at 0, or at as many as `max_steps` steps reach."""
    from scipy.integrate import Radau
    from scipy.linalg import LinAlgWarning

    # The method then takes a shorter step. catch_warnings is not safe on threads, so this stays.
    warnings.filterwarnings("ignore", "Diagonal number .* is exactly zero", LinAlgWarning)

    tolerances: dict[str, Any] = {"rtol": rtol, "atol": atol}
    method: Any = Radau(lambda time, state: slope(state, time), 0.0, start, times[-1], **tolerances)
    rows = [start]
    for _ in range(max_steps):
        try:
            method.step()
        except ValueError:  # SciPy will not factorise a Jacobian that has overflowed.
            break
        if method.status == "failed":
            break
        passed = times[len(rows) : np.searchsorted(times, method.t, "right")]
        if passed.size:
            rows += list(method.dense_output()(passed).T)
        if method.status == "finished":
            return np.array(rows), None
    return np.array(rows), Stuck(float(method.t), method.y, float(method.step_size or 0.0))
