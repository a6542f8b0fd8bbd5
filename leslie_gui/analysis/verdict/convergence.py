"""A scheme's order, measured from its error e(h) as the step is halved.

The observed order at h is log₂(e(2h)/e(h)). The measured order is the slope of log e against log h
over the three finest steps at which the error is small, above the noise, and falls at one rate.
"""

from dataclasses import dataclass

import numpy as np

from leslie_gui.analysis.verdict.accuracy import (
    MAX_ERROR_STEPS,
    errors,
    horizon,
    ode_alone,
    ode_ranges,
)
from leslie_gui.core.arrays import Array
from leslie_gui.core.memo import Memo
from leslie_gui.core.models.traits import Domain, Trait
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.run import Run, default_run
from leslie_gui.core.task import Task

CONVERGENCE_DOMAIN = Domain(
    "Convergence",
    {Trait.ODE, Trait.FORCED},
    {Trait.MAP: "This model is a map, so it has no ODE to converge to."},
)

# The default steps.
_FEWEST_HALVINGS = 10
_MOST_HALVINGS = 13
_USUAL_STEPS = 2**18  # the most that the finest orbit takes, unless the user asks for more
_USUAL_DOUBLINGS = 3  # from the model's own step to the largest
_FEWEST_STEPS = 4  # that the coarsest orbit takes

_NOISE = 1e-10  # of a variable's size: a hundred times the solver's tolerance
_CONSTANT = 1e9  # a variable so many times as large as its range does not move, and adds no noise
_AMPLIFIED = 1e3  # the factor by which a long orbit may raise the noise
_EXACT = 10  # an exact scheme's errors are within this factor of the noise
_LONG_STEPS = (3.0, 17.0, 101.0)  # T is cut into so many steps, to confirm that a scheme is exact
_SMALL = 0.25  # a larger error is limited by the orbit's range, and not by the step
_STEADY = 0.05  # the relative change between two observed orders that are taken for one
_LEAST_ORDER = 0.2  # at a lower observed order the error is not falling


@dataclass(frozen=True)
class Convergence:
    """One scheme's errors as the step is halved."""

    scheme: Scheme
    steps: Array  # each half the one before
    errors: Array  # infinite where the map is not finite
    observed: Array  # the order; NaN at the first step, and where an error is noise or not finite
    order: float | None  # the measured one
    exact: bool  # the error is noise even at steps of up to a third of T


_studies: Memo[Convergence] = Memo(64)


def usual_largest(run: Run) -> float:
    """The default largest step: eight times the model's own, or as near as suits T.

    It is the model's step times a power of 2, large enough for the finest orbit to be cheap, and
    small enough for the coarsest to have a few steps.
    """
    step, span = default_run(run.definition).h, horizon(run)
    most_steps = _USUAL_STEPS / 2**_FEWEST_HALVINGS  # of the coarsest orbit
    least, most = np.log2(span) - np.log2([step * most_steps, step * _FEWEST_STEPS])
    return float(step * 2.0 ** np.clip(_USUAL_DOUBLINGS, np.ceil(least), np.floor(most)))


def usual_halvings(run: Run) -> int:
    """As many halvings as are cheap, since on a cycle a scheme is slow to show its order."""
    cheap = np.log2(_USUAL_STEPS * (usual_largest(run) / horizon(run)))
    return int(np.clip(cheap, _FEWEST_HALVINGS, _MOST_HALVINGS))


def halved(run: Run, largest: float, halvings: int) -> Array:
    """`largest` and its halves, without those too small to reach T in MAX_ERROR_STEPS."""
    steps = largest / 2.0 ** np.arange(halvings + 1)
    return steps[steps >= horizon(run) / MAX_ERROR_STEPS]


def converge(run: Run, scheme: Scheme, steps: Array, task: Task) -> Convergence:
    """The scheme's errors and order over these halved steps, cached.

    Raises NotApplicable if the model is a map, and SchemeError if the scheme does not apply.
    """
    CONVERGENCE_DOMAIN.require(run.model)
    run = ode_alone(run)

    def compute() -> Convergence:
        step_errors, noise = errors(run, scheme, steps, task), _noise(run, task)
        # Any scheme is within the noise at steps that are small enough.
        long_steps = horizon(run) / np.array(_LONG_STEPS)
        exact = bool(
            step_errors.max() <= _EXACT * noise
            and errors(run, scheme, long_steps, task).max() <= _EXACT * noise
        )
        observed, order = orders(step_errors, np.inf if exact else noise)
        return Convergence(scheme, steps, step_errors, observed, order, exact)

    return _studies.get((run.key(), scheme, steps.tobytes()), compute)


@np.errstate(all="ignore")
def _noise(run: Run, task: Task) -> float:
    """The error that the ODE's solver alone may cause.

    The solver's error is relative to a variable's size and the map's to its range, so the noise
    grows with the ratio of the two.
    """
    low, high = ode_ranges(run, task)
    ratios = np.maximum(np.abs(low), np.abs(high)) / (high - low)
    return _NOISE * float(ratios[ratios < _CONSTANT].max(initial=1.0))


@np.errstate(all="ignore")
def orders(step_errors: Array, noise: float) -> tuple[Array, float | None]:
    """The observed order at each of the halved steps, and the measured one if there is one."""
    usable = np.where(np.isfinite(step_errors) & (step_errors > noise), step_errors, np.nan)
    observed = np.append(np.nan, -np.diff(np.log2(usable)))
    for last in range(len(step_errors) - 1, 1, -1):
        coarse, fine = observed[last - 1 : last + 1]
        is_steady = fine > _LEAST_ORDER and abs(fine - coarse) <= _STEADY * fine
        if is_steady and step_errors[last - 2] < _SMALL:
            # Through three evenly spaced points, this is the slope of least squares.
            return observed, float(coarse + fine) / 2
        if step_errors[last] > _AMPLIFIED * noise:
            break  # Noise did not spoil this step, so a steady rate at larger ones is no limit.
    return observed, None
