"""A run's orbits and the ODE's curves under them, computed once for all views."""

import math
from dataclasses import dataclass

from leslie_gui.analysis.orbits.sampling import curves_until, smooth_curves
from leslie_gui.core.dynamics.orbit import Orbit
from leslie_gui.core.dynamics.running import run_orbits
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.memo import Memo
from leslie_gui.core.schemes import EXACT, Scheme
from leslie_gui.core.session.estimates import as_fitted
from leslie_gui.core.session.run import Part, Run
from leslie_gui.core.task import Task

ORBITS_IGNORE = Part.SCHEMES | Part.COUNTS | Part.CRITERIA

# The ODE's solution does not depend on h. So h is rounded up to one of so many values to a
# doubling, and nearby steps share a solution that is a little longer than they need.
_SHARED_PER_DOUBLING = 4
_LARGEST_POWER = 1023  # of 2, in floating point

# Remembered orbits hold at most so many numbers, and each entry counts for so many more.
_REMEMBERED_VALUES = 20_000_000
_ENTRY_WEIGHT = 500_000

_orbits: Memo[list[Orbit]] = Memo(
    _REMEMBERED_VALUES, lambda orbits: _ENTRY_WEIGHT + sum(orbit.states.size for orbit in orbits)
)
_curves: Memo[list[Orbit]] = Memo(6)


@dataclass(frozen=True)
class Comparison:
    """An orbit for each start under each scheme that applies."""

    orbits: dict[Scheme, list[Orbit]]
    refusals: dict[Scheme, SchemeError]  # of the other schemes
    fitted: bool  # each scheme is at its own estimates, if it has any


def scheme_orbits(run: Run, scheme: Scheme, task: Task) -> list[Orbit]:
    """The scheme's orbit from each start. Raises SchemeError if it does not apply."""
    run = run.ignoring(ORBITS_IGNORE)
    return _orbits.get(
        (run.key(), scheme),
        lambda: run_orbits(run.model, scheme, run.values, run.starts, run.steps, task, run.t0),
    )


def compare_schemes(run: Run, task: Task, fitted: bool = False) -> Comparison:
    """The schemes at the run's values or, if `fitted`, each at its own estimates."""
    orbits, refusals = {}, {}
    for scheme in run.schemes:
        try:
            orbits[scheme] = scheme_orbits(as_fitted(run, scheme) if fitted else run, scheme, task)
        except SchemeError as error:
            refusals[scheme] = error
    return Comparison(orbits, refusals, fitted)


def ode_curves(run: Run, task: Task) -> list[Orbit]:
    """The ODE's solution from each start, sampled finely enough to be drawn as a line.

    The number of samples is bounded, so at a very large step the curves stop before the orbits.
    If the ODE was fitted, they are at its own estimates.
    """
    if run.model.is_map:
        return []
    run = as_fitted(run, EXACT).ignoring(ORBITS_IGNORE)

    def cut() -> list[Orbit]:
        return curves_until(run, run.t0 + run.h * run.steps, _sample_curves(run, task), task)

    return _curves.get((run.key(), "cut"), cut)


def _sample_curves(run: Run, task: Task) -> list[Orbit]:
    """The curves for the next shared step at or above h, which reach at least as far as the run."""
    power = math.ceil(_SHARED_PER_DOUBLING * math.log2(run.h)) / _SHARED_PER_DOUBLING
    longer = run.replace(h=2 ** min(power, _LARGEST_POWER))
    return _curves.get(longer.key(), lambda: smooth_curves(longer, task))
