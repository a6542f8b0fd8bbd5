"""One row for each lane of a sweep: what `leslie sweep --measure` prints."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from leslie_gui.analysis.deviation import mean_deviation
from leslie_gui.analysis.lyapunov import exponents_and_ends
from leslie_gui.analysis.period import periods
from leslie_gui.analysis.sweep import Sweep
from leslie_gui.core.arrays import Array
from leslie_gui.core.errors import InputError
from leslie_gui.core.task import Task


@dataclass(frozen=True)
class Measure:
    """`compute` gives a row for each column. The first is NaN where an orbit is not finite.

    A row after those is 1 where a population has reached 0, from which it cannot return.
    """

    columns: tuple[str, ...]
    compute: Callable[[Sweep, Task], Array]


def _lyapunov(sweep: Sweep, task: Task) -> Array:
    found = []
    for part, own in sweep.batches(task):
        exponents, ends = exponents_and_ends(part, own)
        lost = ((ends == 0) & (part.start > 0)).any(axis=0) & (not sweep.session.model.signed)
        found.append(np.array([exponents, lost]))
    return np.concatenate(found, axis=1)


def _deviation(sweep: Sweep, task: Task) -> Array:
    if sweep.transient or sweep.starts is not None:
        raise InputError("Deviation is measured from the start: skip no transient, carry no state.")
    session = sweep.session.replace(steps=sweep.keep, schemes=(sweep.scheme,))
    found = [mean_deviation(session, part.values, own) for part, own in sweep.batches(task)]
    return np.concatenate(found, axis=1)


MEASURES = {
    "lyapunov": Measure(("lyapunov",), _lyapunov),
    "period": Measure(("period",), lambda sweep, task: periods(sweep, task)[None]),
    "deviation": Measure(("distance", "invariant"), _deviation),
}
