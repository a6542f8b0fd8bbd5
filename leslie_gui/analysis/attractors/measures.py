"""The measures of `leslie sweep --measure`, each a few numbers for every lane of a sweep.

Steps that the user left open are chosen so that each orbit settles. Steps that the user gave are
taken exactly, and some lanes are then settled as well, to see whether those steps were enough.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from leslie_gui.analysis.attractors.fate import FOR_NUMBERS, FOR_PICTURES, Effort, Fates, Kind
from leslie_gui.analysis.attractors.lyapunov import converged_exponents
from leslie_gui.analysis.attractors.period import periods_at_end
from leslie_gui.analysis.attractors.settling import settle, settled_periods
from leslie_gui.analysis.attractors.tangent import lyapunov_exponents
from leslie_gui.analysis.orbits.deviation import mean_deviation
from leslie_gui.analysis.sweeps.cautions import (
    CHECKED_LANES,
    SUPERSTABLE_EXPONENT,
    Caution,
    Cautions,
)
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.dynamics.extinction import spread_steps
from leslie_gui.core.errors import InputError
from leslie_gui.core.task import Task

# A sweep of more lanes than this is settled only as closely as a picture needs.
_MANY_LANES = 2048

# An exponent over the user's steps agrees with the converged one within the sum of: this share of
# it, so many of its standard errors, and this much per step for an exponent of 0.
_EXPONENT_SHARE = 0.25
_STANDARD_ERRORS = 3
_EXPONENT_NOISE = 1e-9
# A closed curve's exponent of 0 comes out as fewer than so many e-folds over the whole run.
_GROWTH_ON_CURVE = 10


@dataclass(frozen=True)
class Given:
    """Which of a sweep's numbers of steps the user gave."""

    transient: bool = False
    keep: bool = False


@dataclass(frozen=True)
class Measured:
    columns: Array  # columns × lanes; the first is NaN where an orbit is not finite
    cautions: Cautions = field(default_factory=dict)


@dataclass(frozen=True)
class Measure:
    columns: tuple[str, ...]  # their names
    compute: Callable[[Sweep, Given, Task], Measured]


def _effort(sweep: Sweep) -> Effort:
    return FOR_NUMBERS if sweep.lanes <= _MANY_LANES else FOR_PICTURES


def _fate_cautions(fates: Fates) -> Cautions:
    """The lanes that reach no true attractor. One that is rounded gets no other caution."""
    return {
        Caution.UNSETTLED: ~fates.settled & ~fates.rounded,
        Caution.ESCAPES: (fates.kind == Kind.ESCAPE) & ~fates.rounded,
        Caution.ROUNDED: fates.rounded,
    }


def _measure_cautions(sweep: Sweep, fates: Fates) -> Cautions:
    """Those on the fates, and the lanes that are measured without a population that reached 0."""
    lost = ((fates.state == 0) & (sweep.start > 0)).any(axis=0) & (not sweep.run.model.signed)
    return _fate_cautions(fates) | {Caution.AT_ZERO: lost & ~fates.rounded}


def _spot_check(sweep: Sweep, check: Callable[[Sweep, Mask], Cautions]) -> Cautions:
    """The cautions that `check` finds in up to CHECKED_LANES, spread evenly over the sweep.

    It is given the sweep of those lanes, and their mask in the whole.
    """
    chosen = np.zeros(sweep.lanes, bool)
    chosen[spread_steps(sweep.lanes, CHECKED_LANES)] = True
    cautions: Cautions = {}
    for caution, among_chosen in check(replace(sweep.part(chosen), repeats=1), chosen).items():
        cautions[caution] = np.zeros(sweep.lanes, bool)
        cautions[caution][chosen] = among_chosen
    return cautions


def past_transient(sweep: Sweep, given: Given, task: Task) -> tuple[Sweep, Cautions]:
    """The sweep whose kept states are to be printed, and the cautions on them."""
    if not given.transient:
        settling = settle(sweep, _effort(sweep), task)
        return settling.onward, _fate_cautions(settling.fates)
    if not sweep.transient:  # With none to skip, it is the transient that was asked for.
        return sweep, {}

    def check(sample: Sweep, _: Mask) -> Cautions:
        settling = settle(sample, FOR_PICTURES, task, extend=False)
        cautions = _fate_cautions(settling.fates)
        rounded, escapes = cautions[Caution.ROUNDED], cautions[Caution.ESCAPES]
        return {
            Caution.ROUNDED: rounded,
            Caution.ESCAPES: escapes,
            Caution.TOO_SHORT: settling.unsettled & ~rounded & ~escapes,
        }

    return sweep, _spot_check(sweep, check)


def _period(sweep: Sweep, given: Given, task: Task) -> Measured:
    """Each lane's period in steps, or 0 if it has none."""
    if not given.transient:
        return _period_once_settled(sweep, task)
    periods = periods_at_end(sweep, task.part(0, 2))

    def check(sample: Sweep, chosen: Mask) -> Cautions:
        settled = _period_once_settled(sample, task.part(1, 2))
        differs = np.nan_to_num(settled.columns[0]) != np.nan_to_num(periods[chosen])
        return settled.cautions | {Caution.TOO_SHORT: differs & ~settled.cautions[Caution.ROUNDED]}

    return Measured(periods[None], _spot_check(sweep, check))


def _period_once_settled(sweep: Sweep, task: Task) -> Measured:
    """The period of each lane's attractor. One longer than the kept steps counts as none."""
    fates = settle(sweep, _effort(sweep), task.part(0, 2)).fates
    periods = settled_periods(sweep, fates, task.part(1, 2))
    periods[periods > sweep.keep] = 0
    return Measured(periods[None], _measure_cautions(sweep, fates))


def _lyapunov(sweep: Sweep, given: Given, task: Task) -> Measured:
    """Each lane's largest Lyapunov exponent, per step."""
    if given.transient:
        exponents, cautions = _exponents_over_given_steps(sweep, task)
    else:
        exponents, cautions = _exponents_once_settled(sweep, given, task)
    superstable = exponents < SUPERSTABLE_EXPONENT
    return Measured(exponents[None], cautions | {Caution.SUPERSTABLE: superstable})


def _exponents_over_given_steps(sweep: Sweep, task: Task) -> tuple[Array, Cautions]:
    exponents = lyapunov_exponents(sweep, task.part(0, 2))

    def check(sample: Sweep, chosen: Mask) -> Cautions:
        fates = settle(sample, FOR_PICTURES, task.part(1, 2)).fates
        return _exponent_cautions(sample, fates, exponents[chosen], task)

    return exponents, _spot_check(sweep, check)


def _exponents_once_settled(sweep: Sweep, given: Given, task: Task) -> tuple[Array, Cautions]:
    """The exponents on the attractors: over the kept steps if those were given, else converged."""
    fates = settle(sweep, _effort(sweep), task.part(0, 2)).fates
    if given.keep:
        onward = replace(sweep.resumed(fates.state, fates.time), transient=sweep.transient)
        exponents = lyapunov_exponents(onward, task.part(1, 2))
        cautions = _exponent_cautions(sweep, fates, exponents, task)
    else:
        exponents, _ = converged_exponents(sweep, fates, _effort(sweep), task.part(1, 2))
        cautions = _measure_cautions(sweep, fates)
    # An orbit that escapes has no attractor, and is measured while it may still be finite.
    escapes = fates.kind == Kind.ESCAPE
    if escapes.any():
        exponents[escapes] = lyapunov_exponents(sweep.part(escapes), Task(whole=task))
    return exponents, cautions


def _exponent_cautions(sweep: Sweep, fates: Fates, exponents: Array, task: Task) -> Cautions:
    """The cautions on `exponents` over the user's steps: TOO_SHORT if not yet converged."""
    converged, error = converged_exponents(sweep, fates, FOR_PICTURES, Task(whole=task))
    allowed = _EXPONENT_SHARE * np.abs(converged) + _STANDARD_ERRORS * error + _EXPONENT_NOISE
    differs = np.abs(exponents - converged) > allowed
    as_good_as_zero = fates.on_closed_curve & (np.abs(exponents) * sweep.keep < _GROWTH_ON_CURVE)
    known = (fates.kind != Kind.ESCAPE) & ~fates.rounded & (converged > SUPERSTABLE_EXPONENT)
    too_short = differs & known & ~as_good_as_zero
    return _measure_cautions(sweep, fates) | {Caution.TOO_SHORT: too_short}


def _deviation(sweep: Sweep, given: Given, task: Task) -> Measured:
    """Each lane's mean distance from the ODE, and the drift of the model's invariant."""
    if sweep.transient or sweep.starts is not None:
        raise InputError("Deviation is measured from the start: skip no transient, carry no state.")
    run = sweep.run.replace(steps=sweep.keep).with_schemes([sweep.scheme])
    means = [
        mean_deviation(run, batch.values, batch_task) for batch, batch_task in sweep.batches(task)
    ]
    return Measured(np.concatenate(means, axis=1))


MEASURES = {
    "lyapunov": Measure(("lyapunov",), _lyapunov),
    "period": Measure(("period",), _period),
    "deviation": Measure(("distance", "invariant"), _deviation),
}
