"""The likelihoods that a fit can maximise, each written as a sum of squared residuals.

For counts these are the deviance residuals, ±√(2 (ln L(y; y) − ln L(y; μ))), so one search serves
all. Sessions store a loss by its id, so a new one is also named in `LossId`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.session.observations import LossId

# A mean of 0 could never give a count. This floor lets the search go on, and is warned of.
LEAST_MEAN = 1e-12
# A mean further below 0 than this is no error of the solver, and has no likelihood.
_NEGATIVE_MEAN = -1e-6
# The floor under rss/n, so that a perfect fit has a finite logarithm.
LEAST_VARIANCE = 1e-300

# The range in which the dispersion k is sought. At the top, the distribution is as Poisson's.
_LEAST_DISPERSION = 1e-4
MOST_DISPERSION = 1e7
# The k with which a search begins.
_FIRST_DISPERSION = 10.0
# How closely ln k is found.
_DISPERSION_TOLERANCE = 1e-8
# k is put at the top of its range if that costs no more log-likelihood than this.
_AS_LIKELY = 1e-6

# Where |y − μ|/μ is below this, y ln(y/μ) − (y − μ) cancels, and its series is used.
_SERIES_BELOW = 1e-3


@dataclass(frozen=True)
class Loss:
    """Least squares: the errors are normal and have one variance, after the transform `scale`."""

    id: LossId
    scale: Callable[[Array], Array]
    relative: bool = False  # the scale is the logarithm, so counts must be positive
    dispersion: float | None = None  # k, where the variance is μ + μ²/k

    is_discrete = False  # whether it is a distribution of whole counts

    @property
    def further_unknowns(self) -> int:
        """How many parameters of the errors are estimated too: here, their variance."""
        return 1

    def scaled(self, values: Array) -> Array:
        """The values on the scale where all errors have about the same size."""
        with np.errstate(all="ignore"):
            return self.scale(values)

    def residuals(self, counts: Array, predicted: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.scale(counts) - self.scale(predicted)

    def log_likelihood(self, counts: Array, predicted: Array) -> float:
        """ln L with all its constants, at the likeliest variance, rss/n.

        It is the density of the counts themselves, even where their logarithms are fitted.
        """
        n, rss = len(counts), float((self.residuals(counts, predicted) ** 2).sum())
        log_jacobian = float(np.log(counts).sum()) if self.relative else 0.0
        return -n / 2 * (math.log(2 * math.pi * max(rss / n, LEAST_VARIANCE)) + 1) - log_jacobian

    def refuses(self, counts: Array) -> Mask:
        """Which counts are impossible under this loss, whatever the model."""
        return (counts <= 0) & self.relative

    def refitted(self, counts: Array, predicted: Array) -> "Loss":
        """This loss with the dispersion, if it has one, that is likeliest for these means."""
        return self


@dataclass(frozen=True)
class CountLoss(Loss):
    """The negative binomial likelihood or, with no dispersion, Poisson's."""

    is_discrete = True

    @property
    def further_unknowns(self) -> int:
        return 0 if self.dispersion is None else 1

    def scaled(self, values: Array) -> Array:
        """2√k asinh √(μ/k), on which the variance is 1. For Poisson's it is 2√μ, as k → ∞."""
        k = self.dispersion or MOST_DISPERSION**2
        return np.asarray(2 * k**0.5 * np.arcsinh(np.sqrt(_usable_means(values) / k)))

    @np.errstate(all="ignore")
    def residuals(self, counts: Array, predicted: Array) -> Array:
        means, k = _usable_means(predicted), self.dispersion
        half_deviance = _divergence(counts, means)
        if k:
            half_deviance = half_deviance - _divergence(counts + k, means + k)
        return np.asarray(np.sign(counts - means) * np.sqrt(2 * np.maximum(half_deviance, 0)))

    def log_likelihood(self, counts: Array, predicted: Array) -> float:
        from scipy.special import betaln, gammaln, xlogy

        means, k = _usable_means(predicted), self.dispersion
        if k is None:
            return float((xlogy(counts, means) - means - gammaln(counts + 1)).sum())
        log_binomial = -betaln(counts + 1, k) - np.log(counts + k)
        return float((log_binomial - k * np.log1p(means / k) - counts * np.log1p(k / means)).sum())

    def refuses(self, counts: Array) -> Mask:
        return np.asarray((counts < 0) | (counts % 1 != 0))

    def refitted(self, counts: Array, predicted: Array) -> Loss:
        from scipy.optimize import minimize_scalar

        if self.dispersion is None:
            return self

        def cost(log_k: float) -> float:
            return -replace(self, dispersion=math.exp(log_k)).log_likelihood(counts, predicted)

        low, high = math.log(_LEAST_DISPERSION), math.log(MOST_DISPERSION)
        best = minimize_scalar(
            cost, bounds=(low, high), method="bounded", options={"xatol": _DISPERSION_TOLERANCE}
        )
        k = MOST_DISPERSION if cost(high) <= best.fun + _AS_LIKELY else math.exp(best.x)
        return replace(self, dispersion=k)


def _usable_means(predicted: Array) -> Array:
    """The predictions as means of counts: at least LEAST_MEAN, or NaN if truly negative."""
    return np.where(predicted < _NEGATIVE_MEAN, np.nan, np.maximum(predicted, LEAST_MEAN))


def _divergence(y: Array, mean: Array) -> Array:
    """y ln(y/μ) − (y − μ), computed so that it keeps its digits as μ nears y."""
    u = (y - mean) / mean
    series = u * u * (1 / 2 - u * (1 / 6 - u * (1 / 12 - u / 20)))
    direct = np.where(y > 0, y * np.log(y / mean), 0.0) - (y - mean)
    return np.where(np.abs(u) < _SERIES_BELOW, mean * series, direct)


LOSSES = {
    loss.id: loss
    for loss in (
        Loss("squares", np.asarray),
        Loss("log", np.log, relative=True),
        CountLoss("poisson", np.sqrt),
        CountLoss("negative-binomial", np.sqrt, dispersion=_FIRST_DISPERSION),
    )
}
