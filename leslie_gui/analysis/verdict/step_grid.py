"""Which steps h a scan tries: the span of the model's time scales, and lattices in log h."""

import math

import numpy as np

from leslie_gui.analysis.attractors.time_scales import fastest_time, forcing_time
from leslie_gui.analysis.attractors.window import NEGATIVE
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.analysis.verdict.accuracy import judged_starts
from leslie_gui.analysis.verdict.trials import reference
from leslie_gui.core.arrays import Array, Range
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.schemes import EXACT, Scheme
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME
from leslie_gui.core.task import Task

# The span of the grid.

# It reaches about this factor beyond the time on which the state moves, either way,
_MARGIN = 100
# and at least this factor beyond the time of the slowest mode, which a stiff model hides.
_SLOW_MARGIN = 10
# An eigenvalue below this share of the largest is a rounded 0, and has no time scale.
_ZERO_EIGENVALUE = 1e-12
# Time scales are clipped to these, so that no step overflows or underflows.
_SHORTEST_TIME = 1e-100
_LONGEST_TIME = 1e100
# `forcing_time` is eight half turns of a sinusoid, or about so many times its time scale 1/ω.
_RADIANS_OF_FORCING = 25

# The steps.

# So many to a decade of h in the grid. A finer lattice has a multiple, and so holds the grid.
PER_DECADE = 8
# A span of more decades than this is covered more thinly, which bounds the cost.
_DENSE_DECADES = 16
# A resonant step is rounded to so many digits, so that a period measured as 0.9999999 gives 1.
_RESONANT_DIGITS = 6
# Steps that are closer than this ratio are moved to round numbers of up to so many digits. A bound
# that is rounded down for print is then a step that was tried.
_FINE_SPACING = 1.01
_ROUND_DIGITS = 3

# The search for an early negative value is cheap, so it tries so many steps to a decade of h.
_EARLY_PER_DECADE = 100
# It follows each orbit for so many steps, or for fewer if it would hold more numbers than this.
_EARLY_ORBIT_LENGTH = 100
_EARLY_MOST_VALUES = 1_000_000
# The whole scan's work on this map is reckoned as so many such searches, to tell if compiling pays.
_EARLY_REPEATS = 16


def step_span(run: Run, critical: float | None, task: Task) -> Range:
    """The least and greatest step of the grid, each a power of 10.

    They are _MARGIN beyond the extremes of these time scales: the fastest at each start and at each
    equilibrium that a start leads to, period/2π of each cycle, and 1/ω of any forcing. The span
    also holds _SLOW_MARGIN times the slowest at those states, and any `critical` step.
    """
    fates = reference(run, task).fates
    equilibria = [fate.state for fate in fates if fate.state]
    sweep = Sweep(run, EXACT, starts=np.column_stack([judged_starts(run), *equilibria]))
    local = fastest_time(sweep)
    of_cycles = [fate.period / (2 * math.pi) for fate in fates if fate.period]
    forcing = forcing_time(sweep, local, task)
    of_forcing = forcing[forcing > 0] / _RADIANS_OF_FORCING
    scales = np.clip([*local, *of_cycles, *of_forcing], _SHORTEST_TIME, _LONGEST_TIME)
    slowest = np.clip(_slowest_time(sweep), _SHORTEST_TIME, _LONGEST_TIME)
    first = round(math.log10(scales.min() / _MARGIN))
    last = max(
        round(math.log10(_MARGIN * scales.max())), math.ceil(math.log10(_SLOW_MARGIN * slowest))
    )
    if critical:
        first = min(first, math.ceil(math.log10(critical)) - 1)
        last = max(last, math.ceil(math.log10(critical)))
    return 10.0**first, 10.0**last


@np.errstate(all="ignore")
def _slowest_time(sweep: Sweep) -> float:
    """The greatest 1/|λ| over the Jacobian's eigenvalues λ ≠ 0 at the starts; 0 if it has none."""
    model, n = sweep.run.model, len(sweep.start)
    state = dict(zip(model.variables, sweep.start, strict=True))
    at = {**sweep.values, TIME: sweep.times, **state}
    entries = evaluate(tuple(jacobian(model.rhs, model.variables)), at)
    entries[~(np.abs(entries) < 1 / _SHORTEST_TIME)] = 0.0
    rates = np.abs(np.linalg.eigvals(entries.T.reshape(-1, n, n)))
    moving = rates > _ZERO_EIGENVALUE * rates.max(axis=1, keepdims=True)
    return float((1 / rates[moving]).max(initial=0.0))


def lattice(low: float, high: float, per_decade: int = PER_DECADE) -> list[float]:
    """The steps 10^(k/per_decade) from `low` to `high`, thinned if that spans very many decades."""
    first, last = (per_decade * math.log10(step) for step in (low, high))
    stride = max(math.ceil((last - first) / (per_decade * _DENSE_DECADES)), 1)
    steps = (
        10.0 ** (k / per_decade) for k in range(math.floor(first), math.ceil(last) + 1, stride)
    )
    return [step for step in steps if low <= step <= high]


def grid_step_above(step: float) -> float:
    """The least step of the grid's lattice that is no less than this one."""
    return lattice(step, 10 * step)[0]


def inner_steps(low: float, high: float, count: int) -> list[float]:
    """So many steps strictly between `low` and `high`, about evenly spaced in log h."""
    spacing = (high / low) ** (1 / (count + 1))

    def roundest(step: float) -> float:
        numbers = (float(f"{step:.{digits + 1}g}") for digits in range(_ROUND_DIGITS))
        return next((near for near in numbers if 1 / spacing < (near / step) ** 2 < spacing), step)

    steps: list[float] = np.geomspace(low, high, count + 2)[1:-1].tolist()
    return [roundest(step) for step in steps] if spacing < _FINE_SPACING else steps


def round_steps(low: float, high: float) -> list[float]:
    """The numbers of _ROUND_DIGITS digits strictly within a narrow bracket."""
    unit = 10.0 ** (math.floor(math.log10(low)) + 1 - _ROUND_DIGITS)
    multiples = range(math.floor(low / unit), math.ceil(high / unit) + 1)
    steps = {float(f"{k * unit:.{_ROUND_DIGITS}g}") for k in multiples}
    return sorted(step for step in steps if low < step < high)


def resonant_steps(run: Run, searched: Range, task: Task) -> list[float]:
    """For a forced model, the period of the ODE's first cycle and half of it, if within `searched`.

    Such a step meets a season in the same phases each time, and so can miss it altogether.
    """
    periods = [fate.period for fate in reference(run, task).fates if fate.period]
    if not (run.model.depends_on_time and periods):
        return []
    low, high = searched
    steps = periods[0], periods[0] / 2
    return [float(f"{step:.{_RESONANT_DIGITS}g}") for step in steps if low < step < high]


def early_negative_step(run: Run, scheme: Scheme, searched: Range, task: Task) -> list[float]:
    """The least step at which a population is negative early in an orbit; empty if there is none.

    The steps tried are far denser than the grid. Only starts that the ODE keeps positive count.
    """
    starts = judged_starts(run)[:, reference(run, task).positive]
    if run.model.signed or not starts.size:
        return []
    steps: Array = np.array(lattice(*searched, _EARLY_PER_DECADE))
    values = run.values | {STEP: np.repeat(steps, starts.shape[1])}
    state = np.tile(starts, len(steps))
    length = min(_EARLY_ORBIT_LENGTH, max(_EARLY_MOST_VALUES // state.size, 1))
    orbits = np.empty((length, *state.shape))
    system = build_system(run.model, scheme, values, run.t0, repeats=_EARLY_REPEATS)
    system.advance(state, length, task, out=orbits)
    negative = (orbits < NEGATIVE).any(axis=(0, 1)).reshape(len(steps), -1)  # steps × starts
    return [float(step) for step in steps[negative.any(axis=1)][:1]]
