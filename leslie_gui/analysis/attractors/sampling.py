"""How finely an ODE is sampled in the search for its fate, and how closely samples can agree."""

import numpy as np

from leslie_gui.analysis.attractors.time_scales import fastest_time
from leslie_gui.analysis.attractors.window import Window
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array
from leslie_gui.core.dynamics.ode.forcing import forcing_of

# An ODE's first sampling interval, as a share of its fastest time scale at the start.
_FIRST_INTERVAL = 0.2
# The roughness of its samples is their largest second difference over their range. These are the
# bounds for very smooth, smooth and too rough, each with its factor on the next interval.
_VERY_SMOOTH = 2e-3
_VERY_SMOOTH_FACTOR = 8.0
_SMOOTH = 0.03
_SMOOTH_FACTOR = 2.0
_ROUGH = 0.6
_ROUGH_FACTOR = 0.5
# This share of the size is added to the range, so that the noise of a constant is not rough.
_LEAST_RANGE = 1e-6
_TINY = 1e-300  # is added too, for a variable that is 0

# Where an ODE's right side jumps, the orbit has kinks and its averages converge slowly. So once a
# quarter has this many samples, the quarters need agree only to this share of a standard deviation.
_KINKED_QUARTER = 1024
_KINKED_PRECISION = 1e-3


def first_interval(sweep: Sweep) -> Array:
    """The time between each lane's first samples. A map's is its h."""
    return _FIRST_INTERVAL * fastest_time(sweep) if sweep.scheme.is_flow else sweep.steps.copy()


def attainable_precision(sweep: Sweep, window: Window, precision: float) -> float:
    """The `precision` that is asked for, relaxed in long windows if the model `_has_jumps`."""
    if window.quarter >= _KINKED_QUARTER and _has_jumps(sweep):
        return max(precision, _KINKED_PRECISION)
    return precision


def sampling_factor(window: Window) -> Array:
    """By how much to multiply an ODE's sampling interval, so that its samples are just smooth.

    The roughest variable in the last quarter decides. Between _SMOOTH and _ROUGH the factor is 1.
    """
    ranges = window.high[-1] - window.low[-1] + _LEAST_RANGE * window.size + _TINY
    roughness = np.nan_to_num(window.bend / ranges).max(axis=0)
    return np.select(
        [roughness < _VERY_SMOOTH, roughness < _SMOOTH, roughness > _ROUGH],
        [_VERY_SMOOTH_FACTOR, _SMOOTH_FACTOR, _ROUGH_FACTOR],
        default=1.0,
    )


def _has_jumps(sweep: Sweep) -> bool:
    """Whether the model is an ODE whose right side jumps, whichever scheme runs it.

    A corner, as of abs, min or max, counts too if it is in time alone, but not if in the state.
    """
    model = sweep.run.model
    if model.is_map:
        return False
    forcing = forcing_of(model.rhs, model.variables)
    return forcing.switches or any(event.jumps for event in forcing.events)
