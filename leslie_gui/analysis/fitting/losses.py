"""What a fit can maximise. Each likelihood is written as a sum of squared residuals.

For counts these are the deviance residuals, ±√(2 (ln L(y; y) − ln L(y; μ))), so one search serves
all. Sessions store a loss by its id, so a new one is also named in `LossId`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.session.observations import LossId

# A mean of 0 could never give a count. This lets the search go on, and is warned of.
LEAST_MEAN = 1e-12
MOST_DISPERSION = 1e7


@dataclass(frozen=True)
class Loss:
    """Least squares: normal errors of one variance, on the `scale`."""

    id: LossId
    caption: str  # after "Fit" in the window
    method: str  # with {} for the number of counts
    residual_column: str
    residual_label: str  # with {} for the variable
    scale: Callable[[Array], Array]  # on which the errors are all of about one size
    relative: bool = False  # it weighs errors in proportion, so counts must be positive
    dispersion: float | None = None  # k, where the variance is μ + μ²/k

    is_discrete = False
    further_unknowns = 1  # the variance

    def scaled(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.scale(values)

    def residuals(self, counts: Array, predicted: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.scale(counts) - self.scale(predicted)

    def log_likelihood(self, counts: Array, predicted: Array) -> float:
        """Of the counts themselves, with all constants."""
        n, rss = len(counts), float((self.residuals(counts, predicted) ** 2).sum())
        stretch = float(np.log(counts).sum()) if self.relative else 0.0
        return -n / 2 * (math.log(2 * math.pi * max(rss / n, 1e-300)) + 1) - stretch

    def unfit(self, counts: Array) -> tuple[Mask, str]:
        """The counts that it cannot take, and what it needs."""
        return (counts <= 0) & self.relative, "positive counts"

    def refitted(self, counts: Array, predicted: Array) -> "Loss":
        """With the dispersion that is likeliest for these means."""
        return self


@dataclass(frozen=True)
class CountLoss(Loss):
    """The negative binomial likelihood or, with no dispersion, Poisson's."""

    is_discrete = True

    @property
    def further_unknowns(self) -> int:  # type: ignore[override]
        return self.dispersion is not None

    def scaled(self, values: Array) -> Array:
        k = self.dispersion or MOST_DISPERSION**2
        return np.asarray(2 * k**0.5 * np.arcsinh(np.sqrt(_means(values) / k)))

    @np.errstate(all="ignore")
    def residuals(self, counts: Array, predicted: Array) -> Array:
        means, k = _means(predicted), self.dispersion
        half = _divergence(counts, means) - (_divergence(counts + k, means + k) if k else 0)
        return np.asarray(np.sign(counts - means) * np.sqrt(2 * np.maximum(half, 0)))

    def log_likelihood(self, counts: Array, predicted: Array) -> float:
        from scipy.special import betaln, gammaln, xlogy

        means, k = _means(predicted), self.dispersion
        if k is None:
            return float((xlogy(counts, means) - means - gammaln(counts + 1)).sum())
        ways = -betaln(counts + 1, k) - np.log(counts + k)
        return float((ways - k * np.log1p(means / k) - counts * np.log1p(k / means)).sum())

    def unfit(self, counts: Array) -> tuple[Mask, str]:
        return (counts < 0) | (counts % 1 != 0), "whole counts that are not negative"

    def refitted(self, counts: Array, predicted: Array) -> Loss:
        from scipy.optimize import minimize_scalar

        if self.dispersion is None:
            return self

        def cost(log_k: float) -> float:
            return -replace(self, dispersion=math.exp(log_k)).log_likelihood(counts, predicted)

        ends = math.log(1e-4), math.log(MOST_DISPERSION)
        best = minimize_scalar(cost, bounds=ends, method="bounded", options={"xatol": 1e-8})
        k = MOST_DISPERSION if cost(ends[1]) <= best.fun + 1e-6 else math.exp(best.x)
        return replace(self, dispersion=k)


def _means(predicted: Array) -> Array:
    """A mean that is negative beyond a solver's error has no likelihood."""
    return np.where(predicted < -1e-6, np.nan, np.maximum(predicted, LEAST_MEAN))


def _divergence(y: Array, mean: Array) -> Array:
    """y ln(y/μ) − (y − μ), which keeps its digits as μ nears y."""
    u = (y - mean) / mean
    series = u * u * (1 / 2 - u * (1 / 6 - u * (1 / 12 - u / 20)))
    direct = np.where(y > 0, y * np.log(y / mean), 0.0) - (y - mean)
    return np.where(np.abs(u) < 1e-3, mean * series, direct)


_DEVIANCE = "deviance_residual", "deviance of {}", np.sqrt
LOSSES = {
    loss.id: loss
    for loss in (
        Loss("squares", "to counts", "least squares on {} counts", "residual", "Δ{}", np.asarray),
        Loss(
            "log",
            "to logs",
            "least squares on {} logarithms",
            "log_residual",
            "Δ ln {}",
            np.log,
            True,
        ),
        CountLoss("poisson", "Poisson", "the Poisson likelihood of {} counts", *_DEVIANCE),
        CountLoss(
            "negative-binomial",
            "Neg. bin.",
            "the negative binomial likelihood of {} counts",
            *_DEVIANCE,
            dispersion=10.0,
        ),
    )
}
