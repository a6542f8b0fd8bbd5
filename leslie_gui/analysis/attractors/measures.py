"""The measures of `leslie sweep --measure`, each a few numbers for every lane of a sweep."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from leslie_gui.analysis.attractors.lyapunov import exponents_and_ends
from leslie_gui.analysis.attractors.period import MAX_PERIOD, periods_and_ends
from leslie_gui.analysis.orbits.deviation import mean_deviation
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.errors import InputError
from leslie_gui.core.task import Task

_AT_ZERO = "has a population round to 0, and is measured without it from then on"
_TOO_STABLE = "is superstable to within rounding, so its exponent is only known to be below -30"


@dataclass(frozen=True)
class Measure:
    """A quantity measured along each orbit, with its column names and possible cautions.

    `compute` gives a row for each column, then a row for each caution: 1 where it applies.
    The first row is NaN where an orbit is not finite.
    """

    columns: tuple[str, ...]
    compute: Callable[[Sweep, Task], Array]
    cautions: tuple[str, ...] = ()


def _at_zero(sweep: Sweep, ends: Array) -> Mask:
    lost = ((ends == 0) & (sweep.start > 0)).any(axis=0)
    return np.asarray(lost & (not sweep.session.model.signed))


def _lyapunov(sweep: Sweep, task: Task) -> Array:
    found = []
    for part, own in sweep.batches(task):
        exponents, ends = exponents_and_ends(part, own)
        found.append(np.array([exponents, _at_zero(part, ends), exponents < -30]))
    return np.concatenate(found, axis=1)


def _period(sweep: Sweep, task: Task) -> Array:
    found = []
    for part, own in sweep.batches(task, MAX_PERIOD + 1):
        periods, ends = periods_and_ends(part, own)
        found.append(np.array([periods, _at_zero(part, ends)]))
    return np.concatenate(found, axis=1)


def _deviation(sweep: Sweep, task: Task) -> Array:
    if sweep.transient or sweep.starts is not None:
        raise InputError("Deviation is measured from the start: skip no transient, carry no state.")
    session = sweep.session.replace(steps=sweep.keep).with_schemes([sweep.scheme])
    found = [mean_deviation(session, part.values, own) for part, own in sweep.batches(task)]
    return np.concatenate(found, axis=1)


MEASURES = {
    "lyapunov": Measure(("lyapunov",), _lyapunov, (_AT_ZERO, _TOO_STABLE)),
    "period": Measure(("period",), _period, (_AT_ZERO,)),
    "deviation": Measure(("distance", "invariant"), _deviation),
}
