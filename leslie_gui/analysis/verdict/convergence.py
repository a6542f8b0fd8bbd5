"""A scheme's order, measured from its error e(h) as the step is halved.

The observed order at h is log₂(e(2h)/e(h)). The measured order is the slope of log e against log h
over the three finest steps at which the error is small, above the noise, and falls at one rate.
"""

from collections.abc import Sequence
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
from leslie_gui.report.columns import Columns
from leslie_gui.report.tabular import latex_number, latex_text, tabular

CONVERGENCE_DOMAIN = Domain(
    "Convergence",
    {Trait.ODE, Trait.FORCED},
    {Trait.MAP: "This model is a map, so it has no ODE to converge to."},
)

_FEWEST_HALVINGS, _MOST_HALVINGS = 10, 13  # by default
_USUAL_STEPS = 2**18  # the most that the finest orbit takes, unless the user asks for more
_NOISE = 1e-10  # of a variable's size: a hundred times the solver's tolerance
_AMPLIFIED = 1e3  # how far a long orbit may raise the noise
_SMALL = 0.25  # a larger error is limited by the orbit's range, and not by the step
_STEADY = 0.05  # the relative change between two observed orders that are taken for one
_LEAST_ORDER = 0.2


@dataclass(frozen=True)
class Convergence:
    scheme: Scheme
    steps: Array  # each half the one before
    errors: Array  # infinite where the map is not finite
    observed: Array  # NaN at the first step, and where an error is noise or not finite
    order: float | None
    exact: bool  # the error is noise even at steps as long as the orbit

    @property
    def finding(self) -> str:
        if self.order is not None:
            return f"order {self.order:.2f}"
        return "exact" if self.exact else "no order measured"


_studies: Memo[Convergence] = Memo(64)


def usual_largest(run: Run) -> float:
    """Eight times the model's own step, or that times a power of 2 if it does not suit T."""
    step, span = default_run(run.definition).h, horizon(run)
    least, most = np.log2(span) - np.log2([step * _USUAL_STEPS / 2**_FEWEST_HALVINGS, step * 4])
    return float(step * 2.0 ** np.clip(3, np.ceil(least), np.floor(most)))


def usual_halvings(run: Run) -> int:
    """As many as are cheap: a first-order scheme on a cycle needs them all to show its order."""
    cheap = np.log2(_USUAL_STEPS * (usual_largest(run) / horizon(run)))
    return int(np.clip(cheap, _FEWEST_HALVINGS, _MOST_HALVINGS))


def halved(run: Run, largest: float, halvings: int) -> Array:
    """The steps, without those too small to reach T within the limit."""
    steps = largest / 2.0 ** np.arange(halvings + 1)
    return steps[steps >= horizon(run) / MAX_ERROR_STEPS]


def converge(run: Run, scheme: Scheme, steps: Array, task: Task) -> Convergence:
    """Raises SchemeError if the scheme does not apply."""
    CONVERGENCE_DOMAIN.require(run.model)
    run = ode_alone(run)

    def compute() -> Convergence:
        found, noise = errors(run, scheme, steps, task), _noise(run, task)
        # Any scheme is within the noise at steps that are small enough.
        long = horizon(run) / np.array([3.0, 17.0, 101.0])
        exact = bool(
            found.max() <= 10 * noise and errors(run, scheme, long, task).max() <= 10 * noise
        )
        observed, order = orders(found, np.inf if exact else noise)
        return Convergence(scheme, steps, found, observed, order, exact)

    return _studies.get((run.key(), scheme, steps.tobytes()), compute)


@np.errstate(all="ignore")
def _noise(run: Run, task: Task) -> float:
    """The solver's error is relative to a variable's size, and the map's to its range."""
    low, high = ode_ranges(run, task)
    ratios = np.maximum(np.abs(low), np.abs(high)) / (high - low)
    return _NOISE * float(ratios[ratios < 1e9].max(initial=1.0))


@np.errstate(all="ignore")
def orders(found: Array, noise: float) -> tuple[Array, float | None]:
    """The observed order at each of the halved steps, and the measured one if there is one."""
    usable = np.where(np.isfinite(found) & (found > noise), found, np.nan)
    observed = np.append(np.nan, -np.diff(np.log2(usable)))
    for last in range(len(found) - 1, 1, -1):
        coarse, fine = observed[last - 1 : last + 1]
        if (
            fine > _LEAST_ORDER
            and abs(fine - coarse) <= _STEADY * fine
            and found[last - 2] < _SMALL
        ):
            # Through three evenly spaced points, this is the slope of least squares.
            return observed, float(coarse + fine) / 2
        if found[last] > _AMPLIFIED * noise:
            break  # Noise did not spoil this step, so a steady rate at larger ones is no limit.
    return observed, None


def convergence_table(studies: Sequence[Convergence]) -> Columns:
    names = "scheme", "h", "error", "observed_order", "measured_order"
    return Columns(names, [[s.scheme.id, s.steps, s.errors, s.observed, s.order] for s in studies])


def convergence_latex(studies: Sequence[Convergence], comments: Sequence[str]) -> str:
    """A row for each step, with each scheme's error and observed order."""

    def cell(value: float, form: str) -> str:
        return latex_number(format(value, form)) if np.isfinite(value) else "--"

    titles = [rf"\multicolumn{{2}}{{c}}{{{latex_text(s.scheme.title)}}}" for s in studies]
    body = [[cell(step, ".6g")] for step in studies[0].steps]
    for study in studies:
        for row, error, order in zip(body, study.errors, study.observed, strict=True):
            row += [cell(error, ".2e"), cell(order, ".2f")]
    heading = [["", *titles], ["$h$", *["Error", "Order"] * len(studies)]]
    return tabular(comments, "l" + "rr" * len(studies), heading, body)
