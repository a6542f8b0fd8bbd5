"""The measures of `leslie sweep --measure`, each a few numbers for every lane of a sweep.

Steps that the user left open are chosen so that each orbit settles. Steps that the user gave are
taken exactly, and some lanes are then settled as well, to see whether those steps were enough.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from leslie_gui.analysis.attractors.fate import FOR_NUMBERS, FOR_PICTURES, Effort, Fates, Kind
from leslie_gui.analysis.attractors.lyapunov import converged_exponents
from leslie_gui.analysis.attractors.period import MAX_PERIOD, last_states, period_of
from leslie_gui.analysis.attractors.settling import settle, settled_periods
from leslie_gui.analysis.attractors.tangent import lyapunov_exponents
from leslie_gui.analysis.orbits.deviation import mean_deviation
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.dynamics.extinction import spread_steps
from leslie_gui.core.errors import InputError
from leslie_gui.core.task import Task

UNSETTLED = "has not settled within the longest run that is tried, so this may be a transient"
TOO_SHORT = "has not settled in the steps given (leave them out to run until it does)"
ROUNDED = (
    "has a population round to 0 that could grow again, or lands on a cycle that repels, so its "
    "end is an artefact of rounding"
)
ESCAPES = "grows without bound, so it settles on nothing"
_AT_ZERO = "has a population round to 0, and is measured without it from then on"
_TOO_STABLE = "is superstable to within rounding, so its exponent is only known to be below -30"
_MANY_LANES = 2048
CHECKED_LANES = 256


@dataclass(frozen=True)
class Given:
    """Which of a sweep's numbers of steps the user gave."""

    transient: bool = False
    keep: bool = False


@dataclass(frozen=True)
class Measured:
    """Columns × lanes, the first NaN where an orbit is not finite; and each caution's lanes."""

    columns: Array
    cautions: dict[str, Mask] = field(default_factory=dict)


@dataclass(frozen=True)
class Measure:
    columns: tuple[str, ...]
    compute: Callable[[Sweep, Given, Task], Measured]


def _effort(sweep: Sweep) -> Effort:
    return FOR_NUMBERS if sweep.lanes <= _MANY_LANES else FOR_PICTURES


def _fate_cautions(fates: Fates) -> dict[str, Mask]:
    found = {UNSETTLED: ~fates.settled, ESCAPES: fates.kind == Kind.ESCAPE}
    return {what: lanes & ~fates.rounded for what, lanes in found.items()} | {
        ROUNDED: fates.rounded
    }


def _measure_cautions(sweep: Sweep, fates: Fates) -> dict[str, Mask]:
    lost = ((fates.state == 0) & (sweep.start > 0)).any(axis=0) & (not sweep.run.model.signed)
    return _fate_cautions(fates) | {_AT_ZERO: lost & ~fates.rounded}


def _checked(sweep: Sweep, check: Callable[[Sweep, Mask], dict[str, Mask]]) -> dict[str, Mask]:
    """The cautions that `check` finds in some of the lanes, which it is given with their mask."""
    chosen = np.zeros(sweep.lanes, bool)
    chosen[spread_steps(sweep.lanes, CHECKED_LANES)] = True
    cautions = {}
    for caution, found in check(replace(sweep.part(chosen), repeats=1), chosen).items():
        cautions[caution] = chosen.copy()
        cautions[caution][chosen] = found
    return cautions


def past_transient(sweep: Sweep, given: Given, task: Task) -> tuple[Sweep, dict[str, Mask]]:
    """The sweep whose kept states are to be printed, and the cautions on them."""
    if not given.transient:
        settling = settle(sweep, _effort(sweep), task)
        return settling.onward, _fate_cautions(settling.fates)

    def check(some: Sweep, _: Mask) -> dict[str, Mask]:
        settling = settle(some, FOR_PICTURES, task, extend=False)
        cautions = _fate_cautions(settling.fates)
        early = settling.unsettled & ~cautions[ROUNDED] & ~cautions[ESCAPES]
        return {ROUNDED: cautions[ROUNDED], ESCAPES: cautions[ESCAPES], TOO_SHORT: early}

    # With no transient to skip, it is the transient that was asked for.
    return sweep, _checked(sweep, check) if sweep.transient else {}


def _periods(sweep: Sweep, origin: Array, task: Task) -> Array:
    found, done = [], 0
    for part, own in sweep.batches(task, MAX_PERIOD + 1):
        found.append(period_of(last_states(part, own), origin[:, done : done + part.lanes]))
        done += part.lanes
    return np.concatenate(found)


def _settled_periods(sweep: Sweep, task: Task) -> Measured:
    fates = settle(sweep, _effort(sweep), task.part(0, 2)).fates
    periods = settled_periods(sweep, fates, task.part(1, 2))
    periods[periods > sweep.keep] = 0
    return Measured(periods[None], _measure_cautions(sweep, fates))


def _period(sweep: Sweep, given: Given, task: Task) -> Measured:
    if not given.transient:
        return _settled_periods(sweep, task)
    periods = _periods(sweep, sweep.start, task.part(0, 2))

    def check(some: Sweep, chosen: Mask) -> dict[str, Mask]:
        settled = _settled_periods(some, task.part(1, 2))
        differs = np.nan_to_num(settled.columns[0]) != np.nan_to_num(periods[chosen])
        return settled.cautions | {TOO_SHORT: differs & ~settled.cautions[ROUNDED]}

    return Measured(periods[None], _checked(sweep, check))


def _lyapunov(sweep: Sweep, given: Given, task: Task) -> Measured:
    if given.transient:
        exponents = lyapunov_exponents(sweep, task.part(0, 2))

        def check(some: Sweep, chosen: Mask) -> dict[str, Mask]:
            fates = settle(some, FOR_PICTURES, task.part(1, 2)).fates
            return _exponent_cautions(some, fates, exponents[chosen], task)

        cautions = _checked(sweep, check)
    else:
        fates = settle(sweep, _effort(sweep), task.part(0, 2)).fates
        if given.keep:
            ended = sweep.resumed(fates.state, fates.time)
            exponents = lyapunov_exponents(
                replace(ended, transient=sweep.transient), task.part(1, 2)
            )
            cautions = _exponent_cautions(sweep, fates, exponents, task)
        else:
            exponents, _ = converged_exponents(sweep, fates, _effort(sweep), task.part(1, 2))
            cautions = _measure_cautions(sweep, fates)
        # An orbit that escapes has no attractor, and is measured while it may still be finite.
        if (gone := fates.kind == Kind.ESCAPE).any():
            exponents[gone] = lyapunov_exponents(sweep.part(gone), Task(whole=task))
    return Measured(exponents[None], cautions | {_TOO_STABLE: exponents < -30})


def _exponent_cautions(sweep: Sweep, fates: Fates, found: Array, task: Task) -> dict[str, Mask]:
    converged, error = converged_exponents(sweep, fates, FOR_PICTURES, Task(whole=task))
    differs = np.abs(found - converged) > 0.25 * np.abs(converged) + 3 * error + 1e-9
    # A closed curve's exponent of 0 comes out as a few e-folds over the whole run.
    closed = (fates.kind == Kind.CYCLE) & (fates.period == 0) & (np.abs(found) * sweep.keep < 10)
    known = (fates.kind != Kind.ESCAPE) & ~fates.rounded & (converged > -30)
    return _measure_cautions(sweep, fates) | {TOO_SHORT: differs & known & ~closed}


def _deviation(sweep: Sweep, given: Given, task: Task) -> Measured:
    if sweep.transient or sweep.starts is not None:
        raise InputError("Deviation is measured from the start: skip no transient, carry no state.")
    run = sweep.run.replace(steps=sweep.keep).with_schemes([sweep.scheme])
    found = [mean_deviation(run, part.values, own) for part, own in sweep.batches(task)]
    return Measured(np.concatenate(found, axis=1))


MEASURES = {
    "lyapunov": Measure(("lyapunov",), _lyapunov),
    "period": Measure(("period",), _period),
    "deviation": Measure(("distance", "invariant"), _deviation),
}
